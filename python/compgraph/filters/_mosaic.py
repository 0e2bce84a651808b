"""Colour mosaics: filtering the images that one interleaves, and telling one from a grey image."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._messages import option
from ..image._array import Array, Image, Layout, is_dask
from ..image._call import Call
from ..tiling._patches import with_channels

_LOOKED_AT, _FEWEST = 1024, 200  # pixels
_NEAR_OVER_FAR = 1.5  # in an ordinary image, the ratio of those steps is at most about 1


def _places(layout: Layout, period: int) -> list[tuple[slice, ...]]:
    """The pixels at each place of the cell, which repeats in the last two axes."""
    whole = (slice(None),) * (len(layout.shape) - 2)
    starts = itertools.product(*(range(min(period, side)) for side in layout.shape[-2:]))
    return [(*whole, slice(y, None, period), slice(x, None, period)) for y, x in starts]


def _interleave(places: list[tuple[slice, ...]], like: Array, *parts: Array) -> Array:
    result = like.copy()
    for place, part in zip(places, parts, strict=True):
        np.asarray(result)[place] = np.asarray(part)
    return result


def _in_whole_cells(array: Any, layout: Layout, period: int) -> Any:
    """A Dask array in chunks that start at the corner of a cell, and each hold a whole one."""
    chunks: dict[int, Any] = {} if layout.channel_axis is None else {layout.channel_axis: -1}
    for axis in [k for k in range(array.ndim) if k != layout.channel_axis][-2:]:
        side, length = -(-array.chunksize[axis] // period) * period, array.shape[axis]
        cuts = [0, *range(side, length - period + 1, side), length]
        chunks[axis] = tuple(np.diff(cuts).tolist())
    return array.rechunk(chunks)


def each_color(run: Callable[[Call], Any], call: Call, period: int) -> Any:
    """Filter the pixels at each place of a mosaic's cell as an image of their own."""
    layout, mask = call.layout, call.mask
    if len(layout.shape) < 2:
        raise ValueError(f"{option('mosaic')} needs two axes, not the shape {layout.shape}")
    if layout.size == 0:
        return call.array.copy()
    if mask is not None:
        mask = mask if is_dask(mask) else np.asanyarray(mask)
        layout.check_mask(mask.shape, mask.dtype)
    array = _in_whole_cells(call.array, layout, period) if call.is_lazy else call.array
    places = _places(layout, period)
    indices = [with_channels(layout, place, slice(None)) for place in places]

    def part(k: int) -> Any:
        sides = zip(layout.shape, places[k], strict=True)
        own = replace(
            call,
            array=array[indices[k]],
            mask=None if mask is None else mask[places[k]],
            layout=replace(layout, shape=tuple(len(range(n)[side]) for n, side in sides)),
            context=call.context.part(k / len(places), (k + 1) / len(places)),
        )
        return run(own)

    parts = [part(k) for k in range(len(places))]
    if not call.is_lazy:
        return _interleave(indices, array, *parts)
    joined = array.map_blocks(
        partial(_interleave, indices), *parts, chunks=array.chunks, meta=array._meta
    )
    return joined.rechunk(call.array.chunks)


def looks_like_a_mosaic(image: Image) -> bool:
    """Whether, along both axes, a grey image's pixels are much more like those two steps away than
    like their neighbours."""
    if image.layout.channels > 1 or len(image.layout.shape) != 2:
        return False
    height, width = image.layout.shape
    inner = max(height - 2, 0) * max(width - 2, 0)
    if inner < _FEWEST:
        return False
    # Multiples of the golden ratio are in step with no pattern.
    spread = np.arange(min(inner, _LOOKED_AT)) * (math.sqrt(5) - 1) / 2 % 1
    y, x = np.divmod((spread * inner).astype(np.intp), width - 2)
    pixels = y * width + x + np.array([[0], [1], [width], [2], [2 * width]])
    if image.valid is not None:
        pixels = pixels[:, image.valid[pixels].all(axis=0)]
    if pixels.shape[1] < _FEWEST:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        values = image.samples[pixels, 0].astype(float)
        steps = np.sort(np.abs(values[1:] - values[0]), axis=1)[:, 3 * pixels.shape[1] // 4]
    alternates = (steps[:2] / _NEAR_OVER_FAR > steps[2:]).all()
    return bool(alternates) and len(np.unique(values)) > 2  # not a dithered black and white
