"""The edges and weights of an image on any graph."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._array import check_dtype


def check_edges(edges: ArrayLike, vertices: int) -> NDArray[np.uint32]:
    pairs = np.asarray(edges)
    if pairs.size == 0:
        return np.empty((0, 2), np.uint32)
    if pairs.dtype.kind not in "iu":
        raise TypeError(f"edges must hold vertex numbers, not {pairs.dtype}")
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(f"edges must have the shape (edges, 2), not {pairs.shape}")
    for vertex in (int(pairs.min()), int(pairs.max())):
        if not 0 <= vertex < vertices:
            raise ValueError(f"an edge names vertex {vertex}, but there are {vertices} values")
    return pairs.astype(np.uint32, order="C")


def check_weights(weights: ArrayLike, vertices: int) -> NDArray[np.float64]:
    areas = np.asarray(weights)
    check_dtype(areas.dtype, "weights")
    if areas.shape != (vertices,):
        raise ValueError(
            f"weights must have one entry a vertex, shape ({vertices},), not {areas.shape}"
        )
    if not (np.isfinite(areas) & (areas >= 0)).all():
        raise ValueError("weights are areas: they must be finite and not negative")
    return areas.astype(np.float64, order="C")
