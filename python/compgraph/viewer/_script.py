"""The Python statements that reproduce a view, in `result` and perhaps `removed`."""

import numpy as np

from ..graph._criterion import Criterion
from ..io._details import Storage
from ..io._info import ImageInfo
from ._session import BuiltSession, Recipe, Session
from ._source import LayerImage
from ._views import View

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
    if source.is_as_read:
        first, held = source.layers[0].origin, [one.origin.channel for one in source.layers]
        lines = list(first.code)
        if first.info and first.channel is not None and held != list(range(first.info.channels)):
            lines.append(f"data = data[{held if len(held) > 1 else first.channel}]")
    elif len(layers) > 1:
        lines = [f"data = np.stack([{', '.join(layers)}])"]
    else:
        lines = [f"data = np.asarray({layers[0]})"]
    if source.alpha is not None:
        lines.append(f"image = np.delete(data, {source.alpha[0]}, axis={source.channel_axis})")
    return lines


def _order(source: LayerImage, recipe: Recipe, image: str) -> str | None:
    if not source.labels:
        return "cg.orders.Product().dual()" if recipe.dark else None
    if recipe.hierarchy is not None:
        return f"cg.orders.Hierarchy.read({recipe.hierarchy!r})"
    return f"cg.orders.Hierarchy({{k: 0 if k else None for k in np.unique({image}).tolist()}})"


def _missing_in_file(info: ImageInfo, channels: list[int]) -> str:
    code = f"cg.imread({Storage.of(info).source!r}, masked=True).mask"
    if "C" not in info.axes:
        return code
    axis = info.axes.index("C")
    picked = "" if channels == list(range(info.channels)) else f".take({channels}, {axis})"
    return f"{code}{picked}.any(axis={axis})"


def _mask(source: LayerImage, image: str) -> str:
    """A comparison where that is the whole rule; otherwise the masks of the files."""
    axis, values = source.channel_axis, [one.nodata for one in source.layers]
    equal = [data == value for data, value in zip(source.split(source.image), values, strict=True)]
    missing = np.any(equal if len(equal) > 1 else equal[0], axis=() if axis is None else axis)
    files = [(info, own) for info, _, own in source.bands_by_file() if Storage.of(info).source]
    if files and source.mask is not None and (missing == source.mask).any():
        if source.alpha is not None:
            files = [(info, list(range(info.channels))) for info, _ in files]
        return f"~({' | '.join(_missing_in_file(*file) for file in files)})"
    texts = [repr(value).replace("inf", "np.inf").replace("nan", "np.nan") for value in values]
    nodata = texts[0]
    if len(set(texts)) > 1:
        nodata = f"np.reshape([{', '.join(texts)}], {(-1, *[1] * len(source.shape))})"
    valid = f"{image} != {nodata}"
    return valid if axis is None else f"({valid}).all(axis={axis})"


def _layout(source: LayerImage, image: str) -> dict[str, str]:
    """The keywords that say what the array's axes are, and which of its pixels are valid."""
    code, axis = {}, source.channel_axis
    if "T" in source.axes:
        code["axes"] = repr(source.axes)
    elif axis is not None or source.image.ndim > 2:
        code["channel_axis"] = repr(axis)
    if source.mask is not None:
        code["mask"] = _mask(source, image)
    return code


def _calling(view: View, image: str) -> list[str]:
    assert view.call is not None
    source, recipe = view.source, view.call.recipe
    given = view.call.keywords(source)
    code = {name: repr(value) for name, value in given.items()}
    for name in {"order", "hierarchy"} & set(code):
        code[name] = str(_order(source, recipe, image))
    arguments = [image, *map("=".join, (code | _layout(source, image)).items())]
    answer = "result" if view.table is None else "result, table"
    return [_call(f"{answer} = cg.{view.call.function.__name__}", arguments)]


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
    if order := _order(source, recipe, image):
        code["order"] = order
    if recipe.patches is not None:
        code["patches"] = f"cg.{recipe.patches!r}"
    code |= _layout(source, image)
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
    source, choice = view.source, view.selection
    image = "data" if source.alpha is None else "image"
    lines = _reading(source, names)
    if view.call is not None or choice is None:
        lines += _calling(view, image)
    elif isinstance(choice.session, BuiltSession):
        lines += _filtering(choice.session, choice.criterion, choice.rule, image)
    else:
        lines += _filtering_stored(choice.session, choice.criterion, choice.rule)
    if removed:
        lines.append(f"removed = {_removed(source, image)}")
    if source.alpha is not None and view.table is None:
        index, axis = source.alpha[0], source.channel_axis
        lines.append(f"result = np.insert(result, {index}, data.take({index}, {axis}), {axis})")
    imports = ["import compgraph as cg", *(line for line in lines if line.startswith("import "))]
    if any("np." in line for line in lines):
        imports.insert(1, "import numpy as np")
    return "\n".join([*imports, "", *(line for line in lines if line not in imports), ""])
