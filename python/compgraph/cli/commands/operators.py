"""`compgraph profiles`, `reconstruct` and `maxima`."""

from __future__ import annotations

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections import Counter
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ... import _names
from ..._messages import warn
from ..._tables import is_self_dual
from .. import _flags, _values
from .._command import FileCommand
from .._operation import Operation, Tally
from .._options import building_options, given, limits_of, order_of

if TYPE_CHECKING:
    import numpy as np

    from ...graph._graph import ComponentGraph
    from ...image._array import Array, Mask
    from ...io._info import ImageInfo
    from .._source import Frame, Source


def height(text: str) -> float:
    if not 0 <= (value := _values.number(text)) < math.inf:
        raise ArgumentTypeError(f"a height is finite and at least 0, not {text}")
    return value


def _add_profiles(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--thresholds",
        type=_values.numbers,
        required=True,
        metavar="A,B,...",
        help="the least values of the attribute that stay",
    )
    add(
        "--attribute",
        choices=_names.GREY_ATTRIBUTES,
        default="area",
        metavar="NAME",
        help="%(choices)s; area by default",
    )
    add(
        "--policy",
        choices=_names.POLICIES,
        help="what becomes of the relatives of a node that fails",
    )
    _flags.add_units(parser)
    _flags.add_order(parser)
    _flags.add_graph(parser, filters=True, default="marginal")


def _add_reconstruct(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--marker", metavar="FILE", help="an image like the input; it is cut to the input")
    add("--height", type=height, metavar="H", help="the marker is the image, this much lower")
    add("--border", action="store_true", help="the marker is the image's border")
    add = parser.add_argument
    add("--dual", action="store_true", default=None, help="erode a marker that is above the image")
    add("--directions", type=_values.directions, metavar="1,-1", help="-1 erodes in that band")
    add("--residue", action="store_true", help="write the difference from the image")
    _flags.add_limits(parser)


def _add_maxima(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--count", type=_values.count, required=True, metavar="N", help="how many maxima stay")
    add(
        "--attribute",
        choices=_names.INCREASING_ATTRIBUTES,
        default="area",
        metavar="NAME",
        help="whose extinction values rank them: %(choices)s; area by default",
    )
    _flags.add_units(parser)
    _flags.add_order(parser)
    _flags.add_graph(parser, filters=False)


@dataclass
class Profiles(Operation):
    """The bands of each image of the profile follow one another."""

    steps: tuple[str, ...] = ()

    def output(self, format: str) -> tuple[ImageInfo, str]:
        from ...io._info import lengths, with_channels

        if format not in ("TIFF", "NPY", "NIfTI", "Zarr"):
            raise ValueError(f"{format} cannot hold a profile's bands: write TIFF, Zarr or NPY")
        info, bands = self.source.info, self.source.bands
        own = info.channel_names or ("",) * info.channels
        names = [f"{own[k] or f'band {k + 1}'}{step}" for step in self.steps for k in bands]
        axes = info.axes if "C" in info.axes else self.source.axes
        shape = [len(names) if letter == "C" else lengths(info, letter)[0] for letter in axes]
        return with_channels(info, axes, tuple(shape), channel_names=tuple(names)), axes

    def finish(self, block: Array, result: Array) -> tuple[Array, Tally]:
        import numpy as np

        stack = result.reshape(len(result), *block.shape[:-1], -1)
        return np.moveaxis(stack, 0, -2).reshape(*block.shape[:-1], -1), Counter()

    def summary(self, tally: Tally) -> str:
        return f"wrote {len(self.steps) * len(self.source.bands)} bands"


def _profiles_operation(args: Namespace, source: Source) -> Operation:
    from ...filters._profiles import attribute_profiles

    options = building_options(args, source)
    options |= given(args, "thresholds", "attribute", "policy", "strategy", "rule", "color_space")
    bounds = [f"{args.attribute} {threshold:.12g}" for threshold in sorted(args.thresholds)]
    if is_self_dual(args.strategy):
        steps = ["", *(f" grains {bound}" for bound in bounds)]
    else:
        steps = [*(f" closing {b}" for b in bounds[::-1]), "", *(f" opening {b}" for b in bounds)]
    return Profiles(source, partial(attribute_profiles, **options), steps=tuple(steps))


def _lowest(dtype: np.dtype[Any], sign: int) -> Any:
    import numpy as np

    if dtype.kind in "iu":
        return np.iinfo(dtype).min if sign > 0 else np.iinfo(dtype).max
    return sign < 0 if dtype.kind == "b" else -sign * math.inf


def _lowered(plane: Array, height: float, sign: int) -> Array:
    """It stops at the end of the dtype's range."""
    import numpy as np

    if plane.dtype.kind == "f":
        return np.asarray(plane - plane.dtype.type(sign * height))
    if plane.dtype.kind == "b" or height != int(height):
        raise ValueError(f"--height {height:g} is not a difference of {plane.dtype} values")
    floor, span = _lowest(plane.dtype, sign), 256**plane.dtype.itemsize
    step = sign * min(int(height), span - 1)
    held = np.maximum(plane, floor + step) if sign > 0 else np.minimum(plane, floor + step)
    return np.asarray(held - np.array(step % span, np.uint64).astype(plane.dtype))  # it wraps back


def _border(valid: Mask) -> Mask:
    """The pixels that have a face on the outside, or on a missing pixel."""
    import numpy as np

    padded = np.pad(valid, 1)
    around = [np.roll(padded, step, axis) for axis in range(valid.ndim) for step in (1, -1)]
    border: Mask = ~np.logical_and.reduce(around)[(slice(1, -1),) * valid.ndim]
    return border


def _difference(image: Array, result: Array) -> Array:
    import numpy as np

    if image.dtype.kind == "b":
        return np.asarray(image != result)
    with np.errstate(invalid="ignore", over="ignore"):
        gap = np.where(image == result, 0, np.maximum(image, result) - np.minimum(image, result))
    return np.where(gap < 0, np.iinfo(gap.dtype).max, gap) if gap.dtype.kind == "i" else gap


def _marker_of(plane: Array, seeds: Array, is_seed: Mask | bool, sign: int) -> Array:
    """The seeds in the image's dtype, cut to the image."""
    import numpy as np

    floor = plane.dtype.type(_lowest(plane.dtype, sign))
    reaches = np.greater_equal if sign > 0 else np.less_equal
    with np.errstate(invalid="ignore", over="ignore"):
        cut = np.where(reaches(seeds, plane), plane, seeds.astype(plane.dtype))
    return np.where(is_seed & reaches(seeds, floor), cut, floor)


def _reconstruct(
    args: Namespace,
    source: Source,
    marker: tuple[Array, Mask | None] | None,
    image: Array,
    *,
    mask: Mask | None,
    **running: Any,
) -> Array:
    import numpy as np

    from ...filters._reconstruction import reconstruction

    order, pixels = order_of(args, source), image.reshape(*source.shape, -1)
    valid = (pixels == pixels).all(axis=-1) & (True if mask is None else mask)
    seeds, is_seed = marker or (pixels, _border(valid) if args.border else None)
    start = np.empty_like(pixels)
    for c, sign in enumerate(order._signs(pixels.shape[-1])):
        plane, own = pixels[..., c], seeds[..., c % seeds.shape[-1]]
        if args.height is not None:
            own = _lowered(plane, args.height, sign)
        start[..., c] = _marker_of(plane, own, True if is_seed is None else is_seed, sign)
    running |= given(args, "connectivity") | {"limits": limits_of(args), "mask": mask}
    result = reconstruction(start, pixels, order=order, channel_axis=-1, **running)
    if args.residue:
        result = np.where(valid[..., None], _difference(pixels, result), pixels)
    return result.reshape(image.shape)


@dataclass(kw_only=True)
class FromMarker(Operation):
    marker: Source
    reconstruct: Callable[..., Array]

    def read(self, frame: Frame) -> tuple[Array, Mask | None]:
        """A frame may have a marker of its own, which is read with it."""
        from ...io._axes import series

        block, valid = self.marker.read(frame if series(self.marker.axes) else ())
        self.apply = partial(self.reconstruct, (block[..., self.marker.bands], valid))
        return self.source.read(frame)


def _open_marker(args: Namespace, source: Source) -> Source:
    """Axes that the flags gave the image are the marker's too, but it may lack some."""
    from ...io._axes import series, spatial
    from ...io._files import iminfo
    from .._source import Source, check_aligned

    path, plain = Path(args.marker), copy(args)
    plain.bands = plain.mask = plain.protect = plain.nodata = None
    stored, axes = iminfo(path), source.info.axes
    if args.axes is not None or args.channel_axis != "auto" or not stored.axes:
        fewer = (axes, axes.replace("C", ""), spatial(axes))
        plain.axes = next((one for one in fewer if len(one) == len(stored.shape)), None)
        plain.channel_axis = "auto"
    marker = Source.open([path], plain, labels=False)
    check_aligned(source.parts[0], marker.parts[0], frames=bool(series(marker.axes)))
    return marker


def _reconstruct_operation(args: Namespace, source: Source) -> Operation:
    if args.residue and source.info.nodata == 0:
        warn("the file's nodata value is 0, so pixels with no residue will read as missing")
    reconstruct = partial(_reconstruct, args, source)
    if args.marker is None:
        return Operation(source, partial(reconstruct, None))
    marker = _open_marker(args, source)
    if len(marker.bands) not in (1, len(source.bands)):
        raise ValueError(
            f"the marker has {len(marker.bands)} bands: it needs one, or the {len(source.bands)} "
            "that are filtered"
        )
    return FromMarker(source, reconstruct, marker=marker.load(args), reconstruct=reconstruct)


def _maxima_operation(args: Namespace, source: Source) -> Operation:
    from .._graphs import graph_builder

    build = graph_builder(args, source)

    def keep_maxima(image: Array, **options: Any) -> Array:
        graph: ComponentGraph = build(image, **options)
        return graph.reconstruct(graph.most_persistent(args.attribute, args.count))

    return Operation(source, keep_maxima)


PROFILES = FileCommand(
    name="profiles",
    summary="write the closings and openings at several thresholds as bands",
    usage="IN... OUT --thresholds A,B,...",
    examples=(
        "scene.tif profiles.tif --thresholds 25,100,400 --bands 4,8",
        "scene.tif profiles.tif --thresholds 0.5,2 --units ha --strategy shapes",
    ),
    add_flags=_add_profiles,
    operation=_profiles_operation,
    merges_bands=True,
    streams=False,
)
RECONSTRUCT = FileCommand(
    name="reconstruct",
    summary="dilate a marker under the image, or erode it above",
    usage="IN... OUT --marker FILE | --height H | --border",
    examples=(
        "cells.tif marked.tif --marker seeds.tif",
        "cells.tif domes.tif --height 40 --residue",
        "terrain.tif filled.tif --border --dual",
    ),
    add_flags=_add_reconstruct,
    operation=_reconstruct_operation,
    streams=False,
)
MAXIMA = FileCommand(
    name="maxima",
    summary="keep the most persistent maxima, at their full height",
    usage="IN... OUT --count N",
    examples=(
        "coins.png largest.png --count 24",
        "scan.png spots.png --count 5 --attribute volume --dual",
    ),
    add_flags=_add_maxima,
    operation=_maxima_operation,
    streams=False,
)
