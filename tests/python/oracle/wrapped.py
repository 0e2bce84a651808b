"""Grids whose axes wrap, for the other oracles."""

import numpy as np
from scipy import ndimage, sparse


def pairs(shape, structure, wrap):
    """Each pixel with each of its neighbours, as flat indices."""
    at = np.indices(shape).reshape(len(shape), -1)
    lengths, found = np.reshape(shape, (-1, 1)), []
    for step in np.argwhere(structure) - 1:
        to = at + step[:, None]
        to[list(wrap)] %= lengths[list(wrap)]
        inside = ((to >= 0) & (to < lengths)).all(axis=0)
        found.append([np.ravel_multi_index(ends[:, inside], shape) for ends in (at, to)])
    return np.concatenate(found, axis=1).T


def edges(shape, connectivity, wrap):
    both_ways = pairs(shape, ndimage.generate_binary_structure(len(shape), connectivity), wrap)
    return both_ways[both_ways[:, 0] < both_ways[:, 1]]


class Ndimage:
    """Stands in for `scipy.ndimage` in the oracles of label maps."""

    generate_binary_structure = staticmethod(ndimage.generate_binary_structure)

    def __init__(self, wrap):
        self.wrap = wrap

    def binary_dilation(self, region, structure):
        first, second = pairs(region.shape, structure, self.wrap).T
        return np.isin(np.arange(region.size), second[region.flat[first]]).reshape(region.shape)

    def label(self, region, structure):
        joined = pairs(region.shape, structure, self.wrap)
        joined = joined[region.ravel()[joined].all(axis=1)]
        adjacency = sparse.coo_array((np.ones(len(joined)), joined.T), (region.size,) * 2)
        parts = sparse.csgraph.connected_components(adjacency)[1]
        numbers = {part: k for k, part in enumerate(dict.fromkeys(parts[region.ravel()]), 1)}
        return np.reshape([numbers.get(part, 0) for part in parts], region.shape), len(numbers)
