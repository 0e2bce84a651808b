"""Trees of shapes, straight from the definitions, and by Higra."""

import higra as hg
import numpy as np
from scipy import ndimage


def _touching(region):
    return ndimage.binary_dilation(region, np.ones((3,) * region.ndim))


def _filled_components(region):
    """Components connect through faces, and holes leak through corners."""
    labels, count = ndimage.label(region)
    full = np.ones((3,) * region.ndim)
    return [ndimage.binary_fill_holes(labels == k + 1, full) for k in range(count)]


def as_set(region):
    return frozenset(np.flatnonzero(region).tolist())


def outside_value(values, valid):
    labels = ndimage.label(np.pad(~valid, 1, constant_values=True), np.ones((3,) * valid.ndim))[0]
    border = values[_touching(labels == 1)[(slice(1, -1),) * valid.ndim] & valid]
    low, high = np.sort(border)[[(len(border) - 1) // 2, len(border) // 2]]
    excess = np.sum(values[valid] >= high) - np.sum(values[valid] <= low)
    first = border[(border == low) | (border == high)][0]
    return first if excess == 0 else high if excess > 0 else low


def grey_shapes(values, valid):
    """Pairs of a shape, with the invalid pixels that it encloses, and its value.

    A shape's children are the largest filled components inside it, above its value or below.
    """
    shapes = [(np.ones(values.shape, bool), outside_value(values, valid))]
    for shape, level in shapes:
        inside = [
            (child, nearest)
            for side, nearest in ((values > level, np.min), (values < level, np.max))
            for child in _filled_components(shape & valid & side)
        ]
        for child, nearest in inside:
            if not any(as_set(child) < as_set(other) for other, _ in inside):
                rim = _touching(np.pad(~child, 1, constant_values=True))
                shapes.append((child, nearest(values[child & rim[(slice(1, -1),) * valid.ndim]])))
    return shapes


def _subdivided(shape):
    """With the cracks and corners that have only its pixels round them."""
    cells = np.ones([2 * side - 1 for side in shape.shape], bool)
    cells[(slice(None, None, 2),) * shape.ndim] = shape
    return ~_touching(~cells)


def multivariate_shapes(image, valid):
    """The supports of the hole-filled max-tree of the depth map, after Carlinet and Géraud."""
    planes = np.moveaxis(image, -1, 0)
    shapes = {as_set(shape): shape for plane in planes for shape, _ in grey_shapes(plane, valid)}
    depth, depth_map = {}, 0
    for one in sorted(shapes, key=len, reverse=True):
        depth[one] = 1 + max((depth[other] for other in depth if one < other), default=-1)
        depth_map = np.maximum(depth_map, depth[one] * _subdivided(shapes[one]))
    pixels = (slice(None, None, 2),) * valid.ndim
    return {
        as_set(filled[pixels] & valid)
        for level in np.unique(depth_map)
        for filled in _filled_components(depth_map >= level)
    }


def colour_grain_filter(image, tree, keep):
    """For integers, no mask, and a `keep` that has the ancestors of its nodes."""
    gaps = [(tree.support(child), up) for up, child in tree.edges if keep[up] and not keep[child]]
    # A colour is on offer as (0, node) or (1, pixel), which also settles ties.
    offer = {p: (1, p) for p in np.ndindex(tree.shape) if keep[tree.node_map[p]]}
    result = image.copy()

    def colour(source):
        return image[source[1]] if source[0] else tree.values[source[1]]

    def paint(gap, sources):
        rim = image[gap & ndimage.binary_dilation(~gap)]
        best = min(sources, key=lambda s: (((len(rim) * colour(s) - rim.sum(0)) ** 2).sum(), s))
        result[gap] = colour(best)
        return dict.fromkeys(map(tuple, np.argwhere(gap)), best)

    is_first = True
    while True:
        painted = {}
        for gap, up in gaps:
            beside = ndimage.binary_dilation(gap) & ~gap & (is_first | tree.support(up))
            sources = [offer[p] for p in map(tuple, np.argwhere(beside)) if p in offer]
            if tuple(np.argwhere(gap)[0]) not in offer:
                taken = paint(gap, [(0, up), *sources])
                painted |= taken if sources else {}
        if not painted:
            return result
        offer, is_first = offer | painted, False


def higra_grain_filter(image, min_area, outside):
    framed = np.pad(image, 1, constant_values=outside)
    tree, levels = hg.component_tree_tree_of_shapes_image(framed, padding="none")
    small = hg.attribute_area(tree) < min_area
    small[tree.root()] = False
    return hg.reconstruct_leaf_data(tree, levels, small)[(slice(1, -1),) * image.ndim]
