"""Scores of nodes in, and tables of their measures out."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..image._array import Array, Mask, check_dtype
from ._nodes import Nodes

# No "perimeter": scikit-image has a column of that name, measured in another way.
COLUMNS = ("area", "centroid", "bbox", "elongation", "compactness", "border", "mean", "sum")


def check_score(score: ArrayLike, num_nodes: int) -> Array:
    array = np.ma.filled(score, 0) if np.ma.isMaskedArray(score) else np.asarray(score)
    check_dtype(array.dtype, "score")
    if array.shape != (num_nodes,):
        advice = ": combine its columns, as with .min(axis=1)" if array.ndim == 2 else ""
        raise ValueError(
            f"score must have one number a node, shape ({num_nodes},), not {array.shape}{advice}"
        )
    return np.ascontiguousarray(array, np.float64)


def table(graph: Nodes, kept: Mask, names: str | Iterable[str] | None) -> dict[str, Array]:
    known = ("label", *graph.attribute_names, "sum")
    if names is None:
        names = [name for name in COLUMNS if name in known]
    names = [names] if isinstance(names, str) else names
    chosen = [_checks.one_of("each of names", name, known) for name in names]
    rows = np.flatnonzero(kept[1:]) + 1
    columns: dict[str, Array] = {"label": np.arange(1, len(rows) + 1)}
    for name, measured in graph._attributes([name for name in chosen if name != "label"]).items():
        values = measured[rows]
        if values.ndim == 1:
            columns[name] = values
        else:
            columns |= {f"{name}-{k}": column.copy() for k, column in enumerate(values.T)}
    return columns
