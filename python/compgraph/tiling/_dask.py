"""Lazy filtering of Dask arrays: each chunk, with its context, is one task of Dask's."""

import bisect
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ..image._array import Array, Layout
from ..image._call import DaskArray, is_dask
from ._patches import Block, Box, box_inside, box_shape, grow_box, with_channels
from ._reread import SUMMARY, read_after

Cuts = tuple[int, ...]  # where the chunks of an axis start, and where the last one ends
Spans = tuple[Cuts, ...]  # the cuts of some adjacent chunks, along each axis

_LEAST_ROW, _MOST_ROWS = 4, 4096


def _find_cuts(chunks: tuple[int, ...], least: int, multiple: int) -> Cuts:
    """Cuts near the chunks' own borders, at multiples of `multiple` and `least` or more apart."""
    length, cuts = sum(chunks), [0]
    for border in itertools.accumulate(chunks):
        cut = int(border) // multiple * multiple
        if min(cut - cuts[-1], length - cut) >= max(least, 1):
            cuts.append(cut)
    return (*cuts, int(length))


@dataclass(frozen=True)
class Blocks:
    """A Dask image cut into regions, each with all its channels and `margin` pixels of context.

    A region's task takes the chunks that it touches, whatever their sizes. `dask.array.overlap`
    would first rechunk, and then add a dozen tasks to each chunk.
    """

    layout: Layout
    array: DaskArray  # as the caller chunked it
    mask: DaskArray | None
    cuts: tuple[Cuts, ...]  # between the regions, along each axis but the channels'
    margin: int

    @classmethod
    def of(
        cls,
        layout: Layout,
        array: DaskArray,
        mask: Any,
        margin: int,
        multiple: int = 1,
        uncut: Sequence[int] = (),
    ) -> Self:
        """The regions start at multiples of `multiple`, and span the axes in `uncut`.

        The image must not be empty.
        """
        import dask.array as da
        from dask import config

        if config.get("array.query-planning", False):
            raise ValueError("Dask's array.query-planning is not supported: turn that setting off")
        chunks = [sizes for axis, sizes in enumerate(array.chunks) if axis != layout.channel_axis]
        if mask is not None:
            mask = mask if is_dask(mask) else np.asanyarray(mask)
            layout.check_mask(mask.shape, mask.dtype)
            mask = mask if is_dask(mask) else da.from_array(mask, tuple(chunks), asarray=False)
        chunks = [(sum(sizes),) if k in uncut else sizes for k, sizes in enumerate(chunks)]
        cuts = tuple(_find_cuts(sizes, margin, multiple) for sizes in chunks)
        return cls(layout, array, mask, cuts, margin)

    @property
    def largest(self) -> Layout:
        """The layout of the largest region with its context."""
        sides = (
            max(box.stop - box.start for _, box in self._sides(k)) for k in range(len(self.cuts))
        )
        return replace(self.layout, shape=tuple(sides))

    def map(self, function: Callable[..., Array], *results: DaskArray) -> DaskArray:
        """The lazy image, chunked like the input, of function(block, region, *shares), which
        returns the region's pixels. Each of `results` holds one object, or one for each region,
        and a share is an array of that one."""
        name, layer, inputs = self._layer("compgraph", function, results)
        lengths = [tuple(b - a for a, b in itertools.pairwise(cuts)) for cuts in self.cuts]
        chunks = with_channels(self.layout, lengths, (self.layout.channels,))
        return _array(name, layer, inputs, chunks, self.array._meta).rechunk(self.array.chunks)

    def gather(self, function: Callable[..., Any], *results: DaskArray) -> DaskArray:
        """A lazy array, in one chunk, of what `function` returns for each region; see `map`."""
        from dask.task_spec import Task, TaskRef

        part, layer, inputs = self._layer("compgraph-region", function, results)
        name, refs = part.replace("compgraph-region", SUMMARY), list(map(TaskRef, layer))
        shape = with_channels(self.layout, [len(cuts) - 1 for cuts in self.cuts], 1)
        # Each row waits for the one before, so that Dask sweeps the image. Asked for all the
        # regions at once, Dask takes them in any order, and keeps a chunk until its last neighbour.
        step = max(len(refs) // (len(self.cuts[0]) - 1), len(refs) // _MOST_ROWS, _LEAST_ROW)
        rows: list[Any] = []
        for start in range(0, len(refs), step):
            key = (f"{name}-row", start)
            layer[key] = Task(key, _row, rows[-1] if rows else None, *refs[start : start + step])
            rows.append(TaskRef(key))
        last = (name, *(0 for _ in shape))
        layer[last] = Task(last, _objects, shape, *rows)
        return _array(
            name, layer, inputs, [(n,) for n in shape], np.empty((0,) * len(shape), object)
        )

    def after(self, result: DaskArray) -> Self:
        """The same blocks, read anew once a result of `gather` is known."""
        array, *mask = read_after(self._arrays, result)
        return replace(self, array=array, mask=mask[0] if mask else None)

    @property
    def _arrays(self) -> list[DaskArray]:
        return [self.array] if self.mask is None else [self.array, self.mask]

    def _sides(self, axis: int) -> list[tuple[slice, slice]]:
        """Each region's range along an axis, without and with its context."""
        regions = [slice(a, b) for a, b in itertools.pairwise(self.cuts[axis])]
        length = self.layout.shape[axis : axis + 1]
        return [(side, grow_box((side,), self.margin, length)[0]) for side in regions]

    def _layer(
        self, prefix: str, function: Callable[..., Any], results: Sequence[DaskArray]
    ) -> tuple[str, dict[Any, Any], list[DaskArray]]:
        """A name, a task for each region, and the arrays that those take."""
        from dask.base import tokenize
        from dask.task_spec import Task, TaskRef

        layout, inputs = self.layout, [*self._arrays, *results]
        name = f"{prefix}-{tokenize(function, layout, self.cuts, self.margin, *inputs)}"
        sides = [self._sides(axis) for axis in range(len(self.cuts))]
        regions, boxes = ([[pair[k] for pair in axis] for axis in sides] for k in (0, 1))
        reads = [_reads(self.array, with_channels(layout, boxes, [slice(0, layout.channels)]))]
        reads += [] if self.mask is None else [_reads(self.mask, boxes)]
        indices = itertools.product(
            *with_channels(layout, [range(len(a)) for a in sides], range(1))
        )
        call, layer = partial(_run_block, function, layout), {}
        for index, region, box, *pieces in zip(
            indices, itertools.product(*regions), itertools.product(*boxes), *reads, strict=True
        ):
            spans, chunks = zip(*pieces, strict=True)
            shares = [TaskRef((r.name, *map(operator.mod, index, r.numblocks))) for r in results]
            key = (name, *index)
            layer[key] = Task(
                key, call, region, box, index, spans, *itertools.chain(*chunks), *shares
            )
        return name, layer, inputs


def _array(name: str, layer: Any, inputs: list[DaskArray], chunks: Any, meta: Any) -> DaskArray:
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    return da.Array(HighLevelGraph.from_collections(name, layer, inputs), name, chunks, meta=meta)


def _reads(array: DaskArray, sides: Sequence[Sequence[slice]]) -> Iterator[tuple[Spans, list[Any]]]:
    """For each box that these sides make, where the chunks that it touches lie, and their keys."""
    from dask.task_spec import TaskRef

    refs = np.empty(array.numblocks, object)
    for place in np.ndindex(refs.shape):
        refs[place] = TaskRef((array.name, *place))
    touched, spans = [], []
    for chunks, along in zip(array.chunks, sides, strict=True):
        at = tuple(itertools.accumulate(map(int, chunks), initial=0))
        ends = [
            (bisect.bisect_right(at, s.start) - 1, bisect.bisect_left(at, s.stop)) for s in along
        ]
        touched.append([slice(first, stop) for first, stop in ends])
        spans.append([at[first : stop + 1] for first, stop in ends])
    for span, which in zip(itertools.product(*spans), itertools.product(*touched), strict=True):
        yield span, refs[which].ravel().tolist()


def _join(box: Box, dtype: np.dtype[Any], spans: Spans, chunks: Iterator[Array]) -> Array:
    """``array[box]``, from as many of the next chunks as the spans have."""
    sides = ([slice(a, b) for a, b in itertools.pairwise(cuts)] for cuts in spans)
    pieces = list(zip(itertools.product(*sides), chunks, strict=False))
    joined: Array = np.empty(box_shape(box), dtype)
    if masked := [chunk for _, chunk in pieces if isinstance(chunk, np.ma.MaskedArray)]:
        joined = np.ma.array(joined, mask=False, fill_value=masked[0].fill_value)
    for place, chunk in pieces:
        part = tuple(
            slice(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(place, box, strict=True)
        )
        joined[box_inside(part, box)] = chunk[box_inside(part, place)]
    return joined


def _run_block(
    function: Callable[..., Any],
    layout: Layout,
    region: Box,
    box: Box,
    index: tuple[int, ...],
    spans: tuple[Spans, ...],
    *inputs: Array,
) -> Any:
    """One region's task. Its inputs are the image's chunks, the mask's, and then the results."""
    rest = iter(inputs)
    array = _join(
        with_channels(layout, box, slice(0, layout.channels)), layout.dtype, spans[0], rest
    )
    mask = _join(box, np.dtype(bool), spans[1], rest) if len(spans) > 1 else None
    shares = [
        r[tuple(slice(k % n, k % n + 1) for k, n in zip(index, r.shape, strict=True))] for r in rest
    ]
    return function(Block(layout, array, mask, box), region, *shares)


def _row(_before: object, *items: object) -> tuple[object, ...]:
    return items


def _objects(shape: tuple[int, ...], *rows: tuple[object, ...]) -> Array:
    return np.fromiter(itertools.chain(*rows), object).reshape(shape)


def as_object_array(function: Callable[..., Any], ndim: int, *arguments: Any) -> Array:
    """What a function returns, as the one object in an array."""
    return _objects((1,) * ndim, (function(*arguments),))
