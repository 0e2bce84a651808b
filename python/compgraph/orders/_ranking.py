"""Ranking rows of samples by one column after another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from ..image._array import Array, Indices, Mask, as_samples
from ..image._context import Context


@dataclass(frozen=True)
class Ranking:
    rank: Indices  # of each row, from 0 with no gaps; -1 where invalid
    count: int

    def then(self, outer: "Ranking") -> "Ranking":
        """The ranks that `outer`, a ranking of these ranks, gives the rows."""
        return Ranking(np.append(outer.rank, np.int32(-1)).take(self.rank), outer.count)

    def reverse(self) -> "Ranking":
        return self.then(Ranking(np.arange(self.count, dtype=np.int32)[::-1], self.count))

    def colors(self, samples: Array) -> Array:
        """A row of each rank; a row of zeros if there is no rank."""
        if self.count == 0:
            return np.zeros((1, samples.shape[1]), samples.dtype)
        row = np.empty(self.count + 1, np.intp)  # invalid rows go to the last entry
        row[self.rank] = np.arange(len(self.rank))
        return samples.take(row[:-1], axis=0)


def _rank(values: Array, valid: Mask | None, context: Context) -> Ranking:
    return Ranking(*_core.order.rank(as_samples(values)[:, None], valid, context.core))


def rank_columns(columns: Sequence[Array], valid: Mask | None, context: Context) -> Ranking:
    """Rank rows lexicographically, by packing their columns into as few sorts as possible."""
    if len(columns) == 1:
        return _rank(columns[0], valid, context)
    key, bits = np.zeros(len(columns[0]), np.uint64), 0
    for column in columns:
        if column.dtype.kind != "u" or column.itemsize > 2:
            column = _rank(column, valid, context).rank.clip(0).view(np.uint32)
        width = int(column.max(initial=0)).bit_length()
        if bits + width > 64:
            packed = _rank(key, valid, context)
            key, bits = packed.rank.astype(np.uint64), packed.count.bit_length()
        key <<= np.uint64(width)
        key |= column
        bits += width
    return _rank(key.astype(np.uint32) if bits <= 32 else key, valid, context)
