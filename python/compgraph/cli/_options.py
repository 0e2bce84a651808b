"""From flags to the library's keyword arguments."""

from __future__ import annotations

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

import compgraph as cg

from .._messages import flag
from . import _values
from ._flags import ORDERS

if TYPE_CHECKING:
    from ..graph._criterion import Criterion
    from ..image._array import Array
    from ._source import Source

_LUMA = (0.299, 0.587, 0.114)
_EVEN_WIDTHS = 0.01  # the spread up to which the pixels of a map in degrees have one size
_SCORES = {"sum": "sum", "min": "min", "max": "max", "chroma": "ptp"}  # NumPy's functions


def given(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def color_of(text: str, source: Source) -> tuple[float, ...]:
    """Numbers are in the image's own units; '#rrggbb' and names are scaled to its dtype."""
    import numpy as np

    from ..orders.hierarchy._color import as_color

    try:
        return _values.numbers(text)
    except ValueError:
        color = np.array(as_color(text)) / 255
    dtype = source.info.dtype
    if len(source.bands) == 1:
        color = np.array([color @ _LUMA])
    scaled = np.rint(color * np.iinfo(dtype).max) if dtype.kind in "iu" else color
    return tuple(scaled.tolist())


def _weighted(weights: tuple[float, ...], colors: Array) -> Array:
    import numpy as np

    if len(weights) != colors.shape[1]:
        raise ValueError(f"--function weighs {len(weights)} bands, not {colors.shape[1]}")
    return np.asarray(colors @ np.array(weights, float))


def _reduced(name: str, colors: Array) -> Array:
    import numpy as np

    return np.asarray(getattr(np, _SCORES[name])(colors.astype(float), axis=1))


def _score(text: str) -> Callable[[Array], Array]:
    if text in _SCORES:
        return partial(_reduced, text)
    if ":" in text:
        module, _, name = text.partition(":")
        sys.path.append(os.getcwd())
        function: Callable[[Array], Array] = getattr(import_module(module), name)
        return function
    try:
        weights = _LUMA if text == "luma" else _values.numbers(text)
    except ValueError:
        choices = f"luma, {', '.join(_SCORES)}, a weight for each band, or MODULE:FUNCTION"
        raise ValueError(f"--function must be {choices}, not {text!r}") from None
    return partial(_weighted, weights)


def hierarchy_of(args: Namespace) -> Any:
    if args.hierarchy is not None and (args.parents or args.names):
        raise ValueError("give either --hierarchy, or --parents and --names")
    if args.hierarchy is not None:
        return cg.orders.Hierarchy.read(args.hierarchy, encoding=args.encoding)
    if args.parents is None:
        return None
    if len(dict(args.parents)) < len(set(args.parents)):
        raise ValueError("--parents gives a label two parents")
    return cg.orders.Hierarchy(dict(args.parents), args.names)


def order_name(args: Namespace) -> str:
    """The order that the flags choose. They must all be its own."""
    flags = set(given(args, *{name for names in ORDERS.values() for name in names}))
    implied = [name for name, own in ORDERS.items() if flags & set(own) - {"ties"}]
    name: str = args.order or (implied[0] if implied else "product")
    if foreign := sorted(flags - set(ORDERS[name])):
        raise ValueError(f"{flag(foreign[0])} does not go with the {name} order")
    needs = name not in ("product", "lexicographic")
    if needs and not flags & {ORDERS[name][0], "parents"}:
        raise ValueError(f"the {name} order needs {flag(ORDERS[name][0])}")
    return name


def on_labels(args: Namespace) -> bool:
    return bool(args.spec.on_labels) or order_name(args) in ("poset", "hierarchy")


def order_of(args: Namespace, source: Source) -> Any:
    name = order_name(args)
    order: Any
    if name == "distance":
        references = [color_of(text, source) for text in args.references]
        order = cg.orders.Distance(references, **given(args, "ties", "step"))
    elif name == "key":
        order = cg.orders.Key(_score(args.function), **given(args, "ties"))
    elif name == "poset":
        order = cg.orders.Poset(args.covers)
    elif name == "hierarchy":
        order = hierarchy_of(args)
    else:
        kind = cg.orders.Product if name == "product" else cg.orders.Lexicographic
        order = kind(args.directions or args.channels)
        if source.info.color == "cmyk" and not args.directions:  # more ink is darker
            order = order.dual()
    return order.dual() if args.dual else order


def wrap_of(args: Namespace, source: Source) -> dict[str, Any]:
    """The keyword, for a frame with its axes of space first."""
    from ..image._axes import spatial

    if args.wrap is None:
        return {}
    letters, named = spatial(source.axes), args.wrap.upper().replace(",", "")
    if not named or not set(named) <= set(letters):
        raise ValueError(f"--wrap must name axes of space, of {letters}, not {args.wrap!r}")
    return {"wrap": tuple(map(letters.index, named))}


def _ground_spacing(args: Namespace, source: Source, side: float) -> tuple[float, ...]:
    """The spacing of a map in degrees, in lengths of `side` metres."""
    from ..image._array import RowSpacing
    from ..image._axes import spatial
    from ..io._ground import cell_sizes

    areas, widths = cell_sizes(source.info)
    by_area = args.spec.sums_areas and args.attribute in (None, "area")
    if by_area and spatial(source.axes) == "YX":
        return RowSpacing.of(areas / side**2)
    if widths.max() > (1 + _EVEN_WIDTHS) * widths.min():
        raise ValueError(
            f"the map is in degrees, and its pixels are from {widths.min():,.4g} to "
            f"{widths.max():,.4g} m wide, where this needs one size: reproject it, give --spacing, "
            "or count in pixels"
        )
    sizes = {"Y": areas.mean() / widths.mean(), "X": widths.mean()}
    return tuple(float(sizes[letter]) / side for letter in spatial(source.axes))


def spacing_of(args: Namespace, source: Source) -> tuple[float, ...] | None:
    """The pixel size, in the length whose square or cube is the unit asked for."""
    from ..io._info import METRES

    info, ndim = source.info, len(source.shape)
    spacing: tuple[float, ...] | None = args.spacing
    if spacing is not None and len(spacing) == 1:
        spacing *= ndim
    if spacing is not None and len(spacing) != ndim:
        raise ValueError(f"--spacing needs one size, or one for each of the {ndim} axes")
    if args.units is None:
        return spacing
    side, axes = _values.UNITS[args.units]
    if axes != ndim:
        fitting = [unit for unit, (_, count) in _values.UNITS.items() if count == ndim]
        advice = f": use {', '.join(fitting)}" if fitting else ""
        raise ValueError(f"--units {args.units} is for {axes}-D, and the image is {ndim}-D{advice}")
    if spacing is not None:
        return tuple(size / side for size in spacing) if args.units == "ha" else spacing
    if info.unit == "degree":
        return _ground_spacing(args, source, side)
    if info.spacing is None or info.unit is None:
        lacks = "no pixel size" if info.spacing is None else "no unit for its pixel size"
        raise ValueError(f"the file has {lacks}, which --units needs: give --spacing, or omit it")
    if "Pseudo" in (info.crs or "") and "Mercator" in (info.crs or ""):
        warnings.warn("Web Mercator exaggerates areas away from the equator", stacklevel=1)
    return tuple(size * METRES[info.unit] / side for size in info.spacing)


def patches_of(args: Namespace) -> dict[str, Any]:
    options = given(args, "overlap", "blend") | ({"size": args.patches} if args.patches else {})
    return {"patches": cg.Patches(**options)} if options else {}


def criterion_of(args: Namespace) -> Criterion:
    from ..graph._criterion import Criterion

    bounds = given(args, "min", "max", "keep_fraction", "policy") or {"min": args.area}
    return Criterion.of(args.attribute or "area", **bounds)


def limits_of(args: Namespace) -> cg.Limits:
    return cg.Limits(**dict(args.limits or ()))


def building_options(args: Namespace, source: Source) -> dict[str, Any]:
    """What the builders and the filters share."""
    return (
        given(args, "connectivity", "variant", "method")
        | wrap_of(args, source)
        | {
            "limits": limits_of(args),
            "order": order_of(args, source),
            "spacing": spacing_of(args, source),
            "channel_axis": source.channel_axis,
        }
    )
