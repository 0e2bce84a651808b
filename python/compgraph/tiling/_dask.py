"""Lazy filtering of Dask arrays: each chunk, with its context, is one task of Dask's."""

import bisect
import itertools
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, Self

import numpy as np

from ..image._array import Array, Layout
from ..image._call import DaskArray, is_dask
from ._patches import Block, Box, box_inside, box_shape, grow_box, with_channels

Cuts = tuple[int, ...]  # where the chunks of an axis start, and where the last one ends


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
    """A Dask image cut into regions, each with all its channels and `margin` pixels of context.

    A region's task takes the chunks that it touches, whatever their sizes. `dask.array.overlap`
    would first rechunk, and then add a dozen tasks to each chunk.
    """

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

    def map(self, function: Callable[..., Array], *results: DaskArray) -> DaskArray:
        """The lazy image, chunked like the input, of function(block, region, *chunks), which
        returns the region's pixels. Each of `results` has one chunk, or one for each region."""
        lengths = [tuple(b - a for a, b in itertools.pairwise(cuts)) for cuts in self.cuts]
        chunks = with_channels(self.layout, lengths, (self.layout.channels,))
        return self._map(function, results, chunks, self.array._meta).rechunk(self.array.chunks)

    def gather(self, function: Callable[..., Any], *results: DaskArray) -> DaskArray:
        """Likewise for any function: a lazy array of objects, one for each region."""
        chunks = with_channels(self.layout, [(1,) * (len(cuts) - 1) for cuts in self.cuts], (1,))
        meta = np.empty((0,) * len(chunks), object)
        return self._map(partial(boxed, function, meta.ndim), results, chunks, meta)

    def after(self, result: DaskArray) -> Self:
        """The same blocks, read anew once a result is known. Otherwise Dask would hold every chunk
        in memory from the first pass over the image until the second."""
        mask = None if self.mask is None else _read_after(self.mask, result)
        return replace(self, array=_read_after(self.array, result), mask=mask)

    def _map(self, function: Callable[..., Any], results: Any, chunks: Any, meta: Any) -> DaskArray:
        import dask.array as da
        from dask.base import tokenize
        from dask.highlevelgraph import HighLevelGraph
        from dask.task_spec import Task, TaskRef

        inputs = [self.array, *([] if self.mask is None else [self.mask]), *results]
        name = f"compgraph-{tokenize(function, self.layout, self.cuts, self.margin, *inputs)}"
        call = partial(_run_block, function, self.layout)
        layer: dict[Any, Any] = {}
        for place in np.ndindex(*(len(cuts) - 1 for cuts in self.cuts)):
            region = tuple(slice(at[k], at[k + 1]) for at, k in zip(self.cuts, place, strict=True))
            box = grow_box(region, self.margin, self.layout.shape)
            array = _slice_task(
                self.array, with_channels(self.layout, box, slice(0, self.layout.channels))
            )
            mask = None if self.mask is None else _slice_task(self.mask, box)
            index = with_channels(self.layout, place, 0)
            shares = [
                TaskRef((result.name, *map(operator.mod, index, result.numblocks)))
                for result in results
            ]
            layer[name, *index] = Task((name, *index), call, region, box, array, mask, *shares)
        return da.Array(
            HighLevelGraph.from_collections(name, layer, inputs), name, chunks, meta=meta
        )


def in_one_chunk(gathered: DaskArray) -> DaskArray:
    """Joined row by row, which has Dask sweep the image. Asked for all the regions at once, it
    takes them in any order, and keeps each chunk until its last neighbour is done."""
    rows = [gathered.blocks[k].rechunk(-1, method="tasks") for k in range(gathered.numblocks[0])]
    return reduce(lambda *pair: np.concatenate(pair).rechunk(-1, method="tasks"), rows)  # type: ignore[attr-defined]


def boxed(function: Callable[..., Any], ndim: int, *arguments: Any) -> Array:
    """What a function returns, as the one object in an array."""
    box = np.empty((1,) * ndim, object)
    box[(0,) * ndim] = function(*arguments)
    return box


def _run_block(
    function: Callable[..., Any],
    layout: Layout,
    region: Box,
    box: Box,
    array: Array,
    mask: Array | None,
    *results: Any,
) -> Any:
    return function(Block(layout, array, mask, box), region, *results)


def _slice_task(array: DaskArray, box: Box) -> Any:
    """What computes ``array[box]`` from the array's chunks, inside another task."""
    from dask.task_spec import Task, TaskRef
    from dask.utils import cached_cumsum

    spans = []  # along each axis: the chunks that the box touches, and where they lie
    for chunks, side in zip(array.chunks, box, strict=True):
        at = cached_cumsum(chunks, initial_zero=True)
        touched = range(bisect.bisect_right(at, side.start) - 1, bisect.bisect_left(at, side.stop))
        spans.append({k: slice(at[k], at[k + 1]) for k in touched})
    places = list(itertools.product(*(span.values() for span in spans)))
    chunks = [TaskRef((array.name, *index)) for index in itertools.product(*spans)]
    return Task(None, partial(_join, box, array.dtype, places), *chunks)


def _join(box: Box, dtype: np.dtype[Any], places: list[Box], *chunks: Array) -> Array:
    joined: Array = np.empty(box_shape(box), dtype)
    if masked := [chunk for chunk in chunks if isinstance(chunk, np.ma.MaskedArray)]:
        joined = np.ma.array(joined, mask=False, fill_value=masked[0].fill_value)
    for place, chunk in zip(places, chunks, strict=True):
        part = tuple(
            slice(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(place, box, strict=True)
        )
        joined[box_inside(part, box)] = chunk[box_inside(part, place)]
    return joined


def _first(value: object, _awaited: object) -> object:
    return value


def _read_after(array: DaskArray, result: DaskArray) -> DaskArray:
    """A copy of an array's tasks that waits for a result. `dask.graph_manipulation.bind` is meant
    for this, but breaks the graphs of stacked and delayed arrays."""
    import dask.array as da
    from dask._task_spec import Alias, Task, TaskRef, convert_legacy_graph
    from dask.base import tokenize
    from dask.core import flatten
    from dask.highlevelgraph import HighLevelGraph
    from dask.utils import key_split

    name = f"reread-{tokenize(array.name, result.name)}"
    keys = list(flatten(array.__dask_keys__()))
    tasks = convert_legacy_graph(dict(array.dask.cull(set(keys))))
    # Data that the graph or a cluster already holds is shared.
    work = [
        key for key, task in tasks.items() if isinstance(task, Task) or task.dependencies - {key}
    ]
    copies: dict[Any, Any] = {key: f"{key_split(key)}-{tokenize(name, key)}" for key in work}
    awaited = TaskRef(next(flatten(result.__dask_keys__())))
    layer: dict[Any, Any] = {}
    for key, copy in copies.items():
        layer[copy] = tasks[key].substitute(copies, key=copy)
        if copies.keys().isdisjoint(tasks[key].dependencies):
            layer[copy] = Task(copy, _first, layer[copy], awaited)
    for key in keys:
        layer[name, *key[1:]] = Alias((name, *key[1:]), copies.get(key, key))
    graph = HighLevelGraph.from_collections(name, layer, [array, result])
    return da.Array(graph, name, array.chunks, meta=array._meta)
