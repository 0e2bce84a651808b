"""Work on a Dask image whose result in one region can reach into the next, as an object does."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from ..image._array import Array
from ..image._call import DaskArray
from ._dask import Blocks, Cuts, _array, _find_cuts
from ._patches import Box, with_channels


def _wait(*_awaited: object) -> None:
    pass


def _after(_awaited: None, value: Array) -> Array:
    return value


@dataclass(frozen=True)
class Windows(Blocks):
    """Blocks whose boxes are given along each axis, in place of one margin for all."""

    boxes: tuple[tuple[slice, ...], ...]

    @classmethod
    def at(cls, blocks: Blocks, boxes: Sequence[Box]) -> Self:
        """Only these boxes, which make a grid, for `gather`."""
        along = [sorted({(s.start, s.stop) for s in sides}) for sides in zip(*boxes, strict=True)]
        cuts = tuple((*(start for start, _ in ends), ends[-1][1]) for ends in along)
        sides = tuple(tuple(itertools.starmap(slice, ends)) for ends in along)
        return cls(blocks.layout, blocks.array, blocks.mask, cuts, 0, sides)

    @classmethod
    def around(cls, blocks: Blocks, margins: Sequence[int], least: Sequence[int]) -> Self:
        """The regions joined until they are `least` wide, each with these margins."""
        cuts: list[Cuts] = []
        boxes = []
        for own, margin, width in zip(blocks.cuts, margins, least, strict=True):
            cuts.append(_find_cuts(tuple(np.diff(own).tolist()), width, 1))
            ends = itertools.pairwise(cuts[-1])
            boxes.append(
                tuple(slice(max(a - margin, 0), min(b + margin, own[-1])) for a, b in ends)
            )
        return cls(blocks.layout, blocks.array, blocks.mask, tuple(cuts), 0, tuple(boxes))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.boxes))

    def _row_of(self, key: tuple[Any, ...]) -> Any:
        """The index of a region's task along the first axis of space."""
        return key[2 if self.layout.channel_axis == 0 else 1]

    def _sides(self, axis: int) -> list[tuple[slice, slice]]:
        regions = itertools.starmap(slice, itertools.pairwise(self.cuts[axis]))
        return list(zip(regions, self.boxes[axis], strict=True))

    def _layer(
        self, prefix: str, function: Callable[..., Any], results: Sequence[DaskArray]
    ) -> tuple[str, dict[Any, Any], list[DaskArray]]:
        from dask.base import tokenize

        return super()._layer(f"{prefix}-{tokenize(self.boxes)}", function, results)

    def exchange(
        self,
        find: Callable[..., Any],
        draw: Callable[..., Array],
        dtype: DTypeLike,
        *results: DaskArray,
        sweeps: bool,
    ) -> DaskArray:
        """A lazy image with the input's chunks and no channels, made in two steps.

        ``find(block, region, *shares)`` runs as for `map`. ``draw(region, *found)`` then gets what
        that returned for the region and for those that touch it, in raster order.

        Dask takes the regions in an order that keeps many rows of the input's chunks in memory.
        If it `sweeps`, it keeps about three, but a region waits for all the rows before it.
        """
        from dask.base import tokenize
        from dask.task_spec import Task, TaskRef

        layout = self.layout
        part, layer, inputs = self._layer("compgraph-region", find, results)
        name = f"compgraph-{tokenize(part, draw, sweeps)}"
        rows: list[Any] = []
        if sweeps:
            for k, (_, row) in enumerate(itertools.groupby(list(layer), self._row_of)):
                layer[f"{name}-row", k] = Task(
                    (f"{name}-row", k), _wait, *rows[-1:], *map(TaskRef, row)
                )
                rows.append(TaskRef((f"{name}-row", k)))
        for index in np.ndindex(self.counts):
            places = list(zip(index, self.cuts, strict=True))
            region = tuple(slice(cuts[k], cuts[k + 1]) for k, cuts in places)
            near = [range(max(k - 1, 0), min(k + 2, len(cuts) - 1)) for k, cuts in places]
            keys: Any = itertools.product([part], *with_channels(layout, near, range(1)))
            task = Task((name, *index), draw, region, *map(TaskRef, keys))
            if rows:
                task = Task((name, *index), _after, rows[near[0][-1]], task)
            layer[name, *index] = task
        lengths = [tuple(np.diff(cuts).tolist()) for cuts in self.cuts]
        chunks = [sizes for k, sizes in enumerate(self.array.chunks) if k != layout.channel_axis]
        meta = np.empty((0,) * len(lengths), dtype)
        return _array(name, layer, inputs, lengths, meta).rechunk(tuple(chunks))
