"""The Python statements that reproduce a view, in `result` and perhaps `removed`."""

import numpy as np

from ..graph._criterion import Criterion
from ._session import BuiltSession, Session, View
from ._source import LayerImage

_LINE = 88


def _call(start: str, arguments: list[str]) -> str:
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= _LINE:
        return line
    return f"{start}(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"


def _reading(source: LayerImage, names: list[str]) -> list[str]:
    """Statements that set `data`, and `image` if that differs."""
    layers = [
        f"viewer.layers[{name!r}].data{'[0]' * layer.multiscale}"
        for name, layer in zip(names, source.layers, strict=True)
    ]
    if source.origin is not None:
        lines = list(source.origin.code)
    elif len(layers) > 1:
        lines = [f"data = np.stack([{', '.join(layers)}])"]
    else:
        lines = [f"data = np.asarray({layers[0]})"]
    if source.alpha is not None:
        lines.append(f"image = np.delete(data, {source.alpha[0]}, axis={source.channel_axis})")
    return lines


def _order(session: BuiltSession, image: str) -> str | None:
    recipe = session.recipe
    if not session.source.labels:
        return "cg.orders.Product().dual()" if recipe.dark else None
    if recipe.hierarchy is not None:
        return f"cg.orders.Hierarchy.read({recipe.hierarchy!r})"
    return f"cg.orders.Hierarchy({{k: 0 if k else None for k in np.unique({image}).tolist()}})"


def _filtering(session: BuiltSession, criterion: Criterion, rule: str, image: str) -> list[str]:
    source, recipe = session.source, session.recipe
    bounds = {name: getattr(criterion, name) for name in ("min", "max", "keep_fraction")}
    if all(bound is None for bound in bounds.values()):
        bounds["keep_fraction"] = 1
    values = bounds | {
        "policy": criterion.policy,
        "rule": rule,
        "variant": recipe.variant,
        "strategy": recipe.strategy,
        "color_space": recipe.color_space,
        "connectivity": recipe.connectivity,
        "spacing": source.spacing if recipe.scaled else None,
    }
    defaults = (None, "direct", "nearest", "auto", "graph")
    code = {name: repr(value) for name, value in values.items() if value not in defaults}
    if order := _order(session, image):
        code["order"] = order
    if recipe.patches is not None:
        code["patches"] = f"cg.{recipe.patches!r}"
    axis = source.channel_axis
    if axis is not None or source.image.ndim > 2:
        code["channel_axis"] = repr(axis)
    if source.mask is not None and source.info is not None:
        valid = f"{image} != {source.info.nodata!r}".replace("inf", "np.inf")
        code["mask"] = valid if axis is None else f"({valid}).all(axis={axis})"
    arguments = [image, repr(criterion.attribute), *map("=".join, code.items())]
    return [_call("result = cg.attribute_filter", arguments)]


def _filtering_stored(session: Session, criterion: Criterion, rule: str) -> list[str]:
    graph = session.pieces[0].graph
    values = graph.attribute(criterion.attribute).reshape(-1)
    low, high = criterion.min, criterion.max
    if criterion.keep_fraction is not None:
        met = values[criterion.met_in(graph)]
        low = met.min().item() if len(met) else np.inf
    tests = [f"values {sign} {x!r}" for sign, x in ((">=", low), ("<=", high)) if x is not None]
    test = "({}) & ({})".format(*tests) if len(tests) == 2 else "".join(tests)
    lines = [
        f"values = graph.attribute({criterion.attribute!r}).reshape(-1)",
        f"keep = graph.select({test.replace('inf', 'np.inf') or 'np.ones(len(values), bool)'}, "
        f"{criterion.policy!r})",
        f"result = graph.reconstruct(keep, {rule!r})",
    ]
    axis, shown = graph._image.layout.channel_axis, session.source.channel_axis
    if shown is not None and axis != shown % session.source.image.ndim:
        lines.append(f"result = np.moveaxis(result, {axis}, {shown})")
    return lines


def _removed(source: LayerImage, image: str) -> str:
    if source.labels:
        return f"np.where(result != {image}, {image}, 0)"
    if source.image.dtype.kind == "u":
        return f"np.maximum({image}, result) - np.minimum({image}, result)"
    return f"np.nan_to_num(np.abs({image}.astype(float) - result))"


def script(view: View, names: list[str], *, removed: bool) -> str:
    """`names` are those that the source's layers have now."""
    session, source = view.session, view.session.source
    image = "data" if source.alpha is None else "image"
    lines = _reading(source, names)
    if isinstance(session, BuiltSession):
        lines += _filtering(session, view.criterion, view.rule, image)
    else:
        lines += _filtering_stored(session, view.criterion, view.rule)
    if removed:
        lines.append(f"removed = {_removed(source, image)}")
    if source.alpha is not None:
        index, axis = source.alpha[0], source.channel_axis
        lines.append(f"result = np.insert(result, {index}, data.take({index}, {axis}), {axis})")
    imports = ["import compgraph as cg", *(line for line in lines if line.startswith("import "))]
    if any("np." in line for line in lines):
        imports.insert(1, "import numpy as np")
    return "\n".join([*imports, "", *(line for line in lines if line not in imports), ""])
