"""Sets of nodes, as boolean arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..image._array import Array, Mask


def check_nodes(name: str, flags: ArrayLike, num_nodes: int) -> Mask:
    """A fresh copy of one flag a node, with the root's set."""
    array = np.array(flags, order="C")
    if array.dtype != bool:
        raise TypeError(
            f"{name} must be a boolean array, such as graph.attribute('area') >= 20, "
            f"not of {array.dtype}"
        )
    if array.shape != (num_nodes,):
        raise ValueError(
            f"{name} must have one entry a node, shape ({num_nodes},), not {array.shape}"
        )
    array[0] = True
    return array


def largest_fraction(attribute: Array, fraction: float) -> Mask:
    """The share `fraction` of the nodes with the largest attribute, rounded up, and their ties."""
    known = attribute[attribute == attribute]
    count = min(math.ceil(fraction * len(attribute) * (1 - 1e-12)), len(known))
    if count == 0:
        return np.zeros(len(attribute), bool)
    kept: Mask = attribute >= np.partition(known, -count)[-count]
    return kept
