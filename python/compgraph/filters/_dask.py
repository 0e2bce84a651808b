"""Lazy filtering of Dask arrays: each chunk, with its context, is one task of Dask's."""

import itertools
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._execution import Execution, Limits, Progress
from .._image import Array, Layout
from ._patches import Box, Source, box_inside, crop_rows, grow_box

DaskArray = Any  # Dask is an extra, imported only once one of its arrays has come in
Cuts = tuple[int, ...]  # where the chunks of an axis start, and where the last one ends


def is_dask(array: object) -> bool:
    module = sys.modules.get("dask.array")
    return isinstance(array, getattr(module, "Array", ()))


def task_execution(
    threads: int | None, progress: Progress | None, limits: Limits | None
) -> Execution:
    """How each task runs: on one thread unless asked, as the scheduler already fills the CPUs."""
    if progress is not None:
        raise ValueError(
            "a lazy result has no progress to report: compute it under "
            "dask.diagnostics.ProgressBar, or use dask.distributed.progress"
        )
    return Execution.of(1 if threads is None else threads, None, limits)


def known_shape(array: DaskArray) -> tuple[int, ...]:
    if any(math.isnan(length) for length in array.shape):
        raise ValueError("the Dask array's chunk sizes are unknown: call compute_chunk_sizes()")
    return tuple(map(int, array.shape))


def _find_cuts(chunks: tuple[int, ...], least: int, multiple: int) -> Cuts:
    """Near the chunks' own borders, but at multiples and at least `least` apart."""
    length, cuts = sum(chunks), [0]
    for border in itertools.accumulate(chunks):
        cut = int(border) // multiple * multiple
        if min(cut - cuts[-1], length - cut) >= max(least, 1):
            cuts.append(cut)
    return (*cuts, int(length))


@dataclass(frozen=True)
class Blocks:
    """A Dask image cut into regions, each with all its channels and `margin` pixels of context."""

    layout: Layout
    array: DaskArray  # as the caller chunked it
    mask: DaskArray | None
    cuts: tuple[Cuts, ...]  # of each axis but the channels'
    margin: int

    @classmethod
    def of(
        cls, layout: Layout, array: DaskArray, mask: Any, margin: int, multiple: int = 1
    ) -> Self:
        """The regions start at multiples of `multiple`. The image must not be empty."""
        import dask.array as da

        chunks = [sizes for axis, sizes in enumerate(array.chunks) if axis != layout.channel_axis]
        if mask is not None:
            mask = mask if is_dask(mask) else np.asanyarray(mask)
            layout.check_mask(mask.shape, mask.dtype)
            mask = mask if is_dask(mask) else da.from_array(mask, tuple(chunks), asarray=False)
        cuts = tuple(_find_cuts(sizes, margin, multiple) for sizes in chunks)
        return cls(layout, array, mask, cuts, margin)

    def map(self, function: Callable[..., Array], *arguments: Any) -> DaskArray:
        """The lazy image, chunked like the input, of function(source, region, *arguments), which
        returns the region's pixels. The arguments may be delayed."""
        chunks = self._with_channels(self._lengths(), (self.layout.channels,))
        return self._map(function, arguments, chunks, self.array._meta).rechunk(self.array.chunks)

    def gather(self, function: Callable[..., Any], *arguments: Any) -> DaskArray:
        """Likewise for any result: a lazy array of objects, one for each region."""
        chunks = self._with_channels([(1,) * (len(cuts) - 1) for cuts in self.cuts], (1,))
        meta = np.empty((0,) * len(chunks), object)
        return self._map(partial(_boxed, function, meta.ndim), arguments, chunks, meta)

    def after(self, result: Any) -> Self:
        """The same blocks, read anew once a lazy result is known. Otherwise Dask would hold every
        chunk in memory from a first pass over the image until the second."""
        from dask.graph_manipulation import bind

        array, mask = bind((self.array, self.mask), result)
        return replace(self, array=array, mask=mask)

    def _lengths(self) -> list[tuple[int, ...]]:
        return [tuple(b - a for a, b in itertools.pairwise(cuts)) for cuts in self.cuts]

    def _with_channels(self, spatial: list[Any], channels: Any) -> tuple[Any, ...]:
        axis = self.layout.channel_axis
        return tuple(spatial if axis is None else [*spatial[:axis], channels, *spatial[axis:]])

    def _with_context(self, array: DaskArray) -> DaskArray:
        import dask.array as da

        depths = [self.margin if len(cuts) > 2 else 0 for cuts in self.cuts]
        array = array.rechunk(self._with_channels(self._lengths(), -1))
        if not any(depths):
            return array
        return da.overlap.overlap(
            array, self._with_channels(depths, 0), "none", allow_rechunk=False
        )

    def _map(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], chunks: Any, meta: Any
    ) -> DaskArray:
        import dask.array as da

        mask, axis = self.mask, self.layout.channel_axis
        if mask is not None:
            mask = self._with_context(mask if axis is None else da.expand_dims(mask, axis))
        task = partial(_run_block, function, self.layout, self.cuts, self.margin)
        array = self._with_context(self.array)
        return da.map_blocks(
            task,
            array,
            mask,
            *arguments,
            chunks=chunks,
            dtype=meta.dtype,
            meta=meta,
            token="compgraph",
        )


def _run_block(
    function: Callable[..., Any],
    layout: Layout,
    cuts: tuple[Cuts, ...],
    margin: int,
    array: Array,
    mask: Array | None,
    *arguments: Any,
    block_id: tuple[int, ...],
) -> Any:
    place = [k for axis, k in enumerate(block_id) if axis != layout.channel_axis]
    region = tuple(slice(at[k], at[k + 1]) for at, k in zip(cuts, place, strict=True))
    if mask is not None and layout.channel_axis is not None:
        mask = mask.squeeze(layout.channel_axis)
    # Joining chunks makes their byte order native.
    array = np.asanyarray(array, layout.dtype)
    source = Source(layout, array, mask, grow_box(region, margin, layout.shape))
    return function(source, region, *arguments)


def _boxed(function: Callable[..., Any], ndim: int, *arguments: Any) -> Array:
    box = np.empty((1,) * ndim, object)
    box[(0,) * ndim] = function(*arguments)
    return box


def filter_region(
    function: Callable[..., Array], source: Source, region: Box, run: Execution
) -> Array:
    """Filter a block as one patch, by function(image, run) -> rows, and drop its context."""
    image = source.read(source.box)
    rows = crop_rows(function(image, run), image.layout.shape, box_inside(region, source.box))
    return source.restore(rows, region)
