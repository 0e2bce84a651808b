"""`compgraph reconstruct`."""

from __future__ import annotations

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import _flags, _values
from .._command import FileCommand
from .._file_flags import Input
from .._operation import Operation
from .._options import given, limits_of, order_of, wrap_of

if TYPE_CHECKING:
    import numpy as np

    from ...image._array import Array, Mask
    from .._source import Frame, Source


def height(text: str) -> float:
    if not 0 <= (value := _values.number(text)) < math.inf:
        raise ArgumentTypeError(f"a height is finite and at least 0, not {text}")
    return value


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add(
        "--marker",
        type=Input,
        metavar="FILE",
        help="an image like the input; it is cut to the input",
    )
    add("--height", type=height, metavar="H", help="the marker is the image, this much lower")
    add("--border", action="store_true", help="the marker is the image's border")
    add = parser.add_argument
    add("--dual", action="store_true", default=None, help="erode a marker that is above the image")
    add("--directions", type=_values.directions, metavar="1,-1", help="-1 erodes in that band")
    add("--residue", action="store_true", help="write the difference from the image")
    _flags.add_wrap(parser)
    _flags.add_limits(parser)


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


def _border(valid: Mask, wrap: tuple[int, ...] = ()) -> Mask:
    """The pixels that have a face on the outside, or on a missing pixel."""
    import numpy as np

    widths = [(0, 0) if axis in wrap else (1, 1) for axis in range(valid.ndim)]
    padded = np.pad(valid, widths)
    around = [np.roll(padded, step, axis) for axis in range(valid.ndim) for step in (1, -1)]
    inner = tuple(slice(None) if axis in wrap else slice(1, -1) for axis in range(valid.ndim))
    border: Mask = ~np.logical_and.reduce(around)[inner]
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
    wrap = wrap_of(args, source)
    seeds, is_seed = marker or (pixels, _border(valid, **wrap) if args.border else None)
    start = np.empty_like(pixels)
    for c, sign in enumerate(order._signs(pixels.shape[-1])):
        plane, own = pixels[..., c], seeds[..., c % seeds.shape[-1]]
        if args.height is not None:
            own = _lowered(plane, args.height, sign)
        start[..., c] = _marker_of(plane, own, True if is_seed is None else is_seed, sign)
    running |= given(args, "connectivity") | wrap | {"limits": limits_of(args), "mask": mask}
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


def _operation(args: Namespace, source: Source) -> Operation:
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


RECONSTRUCT = FileCommand(
    name="reconstruct",
    summary="dilate a marker under the image, or erode it above",
    usage="IN... OUT --marker FILE | --height H | --border",
    examples=(
        "cells.tif marked.tif --marker seeds.tif",
        "cells.tif domes.tif --height 40 --residue",
        "cells.tif inner.tif --border --residue",
    ),
    add_flags=_add_flags,
    operation=_operation,
    streams=False,
)
