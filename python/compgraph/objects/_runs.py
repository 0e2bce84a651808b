"""Objects as runs of pixels along the last axis: small enough to pass from tile to tile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from ..image._array import Array
from ..labels._regions import keep_largest
from ..tiling._patches import Box, box_shape


def corners(box: Box) -> tuple[Array, Array]:
    return np.array([side.start for side in box]), np.array([side.stop for side in box])


def _box(low: Array, high: Array) -> Box:
    return tuple(map(slice, low.tolist(), high.tolist()))


@dataclass(frozen=True)
class Runs:
    """Some objects of one image. Each one's runs follow one another, in raster order."""

    shape: tuple[int, ...]  # of the whole image
    ids: Array
    low: Array  # (objects, axes): the first corner of each one's box
    high: Array  # and the corner past its end
    counts: Array  # of each one's runs
    starts: Array  # of the runs, as flat indices in the whole image
    lengths: Array

    @classmethod
    def of(cls, labels: Array, box: Box, shape: tuple[int, ...]) -> Self:
        """The objects of a label image that lies in a box of the whole."""
        begins = np.ones(labels.shape, bool)
        np.not_equal(labels[..., 1:], labels[..., :-1], out=begins[..., 1:])
        at = np.flatnonzero(begins)
        values, lengths = labels.ravel()[at], np.diff(at, append=labels.size)
        order = np.flatnonzero(values)
        order = order[np.argsort(values[order], kind="stable")]
        ids, firsts, counts = np.unique(values[order], return_index=True, return_counts=True)
        places = np.transpose(np.unravel_index(at[order], labels.shape)) + corners(box)[0]
        ends, lengths = places + 1, lengths[order].astype(np.int32)
        ends[:, -1] += lengths - 1
        low, high = np.minimum.reduceat(places, firsts), np.maximum.reduceat(ends, firsts)
        starts = np.asarray(np.ravel_multi_index(tuple(places.T), shape))
        return cls(shape, ids, low, high, counts, starts, lengths)

    @classmethod
    def joined(cls, parts: Sequence["Runs"]) -> Self:
        names = "ids", "low", "high", "counts", "starts", "lengths"
        columns = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
        return cls(parts[0].shape, *columns)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def _firsts(self) -> Array:
        firsts: Array = np.cumsum(self.counts) - self.counts
        return firsts

    @property
    def first_pixels(self) -> Array:
        pixels: Array = self.starts[self._firsts]
        return pixels

    def only(self, kept: Array) -> Self:
        runs = np.repeat(kept, self.counts)
        each = self.ids[kept], self.low[kept], self.high[kept], self.counts[kept]
        return type(self)(self.shape, *each, self.starts[runs], self.lengths[runs])

    def meets(self, box: Box) -> Array:
        """Whether each object's box shares a pixel with this one."""
        low, high = corners(box)
        return np.asarray(((self.low < high) & (self.high > low)).all(axis=1))

    @property
    def hull(self) -> Box:
        return _box(self.low.min(axis=0), self.high.max(axis=0))

    def numbered(self, first: int = 1, step: int = 1) -> Self:
        """With ids that rise in the raster order of the objects' first pixels."""
        ranks = np.argsort(np.argsort(self.first_pixels))
        return replace(self, ids=first + step * ranks)

    def paint(self, box: Box, dtype: DTypeLike) -> Array:
        """The label image of a box. The objects must not overlap."""
        (low, high), shape = corners(box), box_shape(box)
        places = np.transpose(np.unravel_index(self.starts, self.shape)) - low
        ends = np.minimum(places[:, -1] + self.lengths, shape[-1])
        places[:, -1] = np.maximum(places[:, -1], 0)
        inside = ((places >= 0) & (places < high - low)).all(axis=1) & (ends > 0)
        starts = np.asarray(np.ravel_multi_index(tuple(places[inside].T), shape))
        order, lengths = np.argsort(starts), (ends - places[:, -1])[inside]
        edges = np.column_stack([starts, starts + lengths])[order].ravel()
        values = np.zeros(len(edges) + 1, dtype)
        values[1::2] = np.repeat(self.ids, self.counts)[inside][order]
        return np.repeat(values, np.diff(edges, prepend=0, append=np.prod(shape))).reshape(shape)

    def _overlapping(self) -> Array:
        """Whether each object shares a pixel with another."""
        order = np.argsort(self.starts, kind="stable")
        starts = self.starts[order]
        ends, shared = starts + self.lengths[order], np.zeros(len(order), bool)
        shared[1:] = starts[1:] < np.maximum.accumulate(ends)[:-1]
        shared[:-1] |= ends[:-1] > starts[1:]
        found = np.zeros(len(self), bool)
        found[np.repeat(np.arange(len(self)), self.counts)[order[shared]]] = True
        return found

    def parted(self) -> "Runs":
        """Without overlaps, which arise where two tiles see a place differently.

        A shared pixel goes to the larger object. The smaller keeps its largest piece, or goes if
        it loses half of its pixels. Its fate depends on the objects that overlap it and on no
        others, so every tile that it reaches decides alike.
        """
        overlapping = self._overlapping()
        if not overlapping.any():
            return self
        rivals, parts = self.only(overlapping), [self.only(~overlapping)]
        areas, each = np.add.reduceat(rivals.lengths, rivals._firsts), np.arange(len(rivals))
        ranks = np.argsort(np.argsort(-areas, kind="stable"))
        for k in each:
            box = _box(rivals.low[k], rivals.high[k])
            own = rivals.only(each == k).paint(box, bool)
            for other in each[rivals.meets(box) & (ranks < ranks[k])]:
                own &= ~rivals.only(each == other).paint(box, bool)
            if 0 < own.sum() < areas[k]:
                own = keep_largest(own, connectivity=1, channel_axis=None, threads=1)
            if 2 * own.sum() > areas[k]:
                parts.append(replace(Runs.of(own, box, self.shape), ids=rivals.ids[k : k + 1]))
        return Runs.joined(parts)
