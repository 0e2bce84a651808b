"""Colours as labels: `_core` gets their ranks."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..image._array import Array


def _differs_from_previous(rows: Array) -> Array:
    differs = np.zeros(len(rows), bool)
    differs[:1] = True
    for channel in rows.T:
        differs[1:] |= channel[1:] != channel[:-1]
    return differs


def number_colors(tables: Sequence[Array]) -> tuple[Array, list[Array]]:
    """The distinct rows of some tables in lexicographic order, and each table's row numbers there.

    Only the first row of each run is sorted, and a picture of labels has few.
    """
    starts = [np.flatnonzero(_differs_from_previous(rows)) for rows in tables]
    heads = np.concatenate([rows[at] for rows, at in zip(tables, starts, strict=True)])
    order = np.lexsort(heads.T[::-1])
    is_new = _differs_from_previous(heads[order])
    ranks = np.empty(len(heads), np.uint32)
    ranks[order] = np.cumsum(is_new, dtype=np.uint32) - 1
    parts = np.split(ranks, list(itertools.accumulate(map(len, starts[:-1]))))
    codes = [
        part.repeat(np.diff(at, append=len(rows)))
        for part, at, rows in zip(parts, starts, tables, strict=True)
    ]
    return heads[order[is_new]], codes
