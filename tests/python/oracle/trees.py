"""The trees and their filters, straight from the definitions, and by Higra."""

import higra as hg
import numpy as np
from scipy import ndimage


def footprint(ndim, connectivity):
    return ndimage.generate_binary_structure(ndim, connectivity or ndim)


def higra_tree(values, connectivity=None):
    """Higra's max-tree of any sortable values, and the value of each of its nodes and leaves."""
    scale, levels = np.unique(values, return_inverse=True)
    steps = np.argwhere(footprint(values.ndim, connectivity)) - 1
    graph = hg.get_nd_regular_implicit_graph(values.shape, steps[steps.any(axis=1)])
    tree, altitudes = hg.component_tree_max_tree(graph, levels.reshape(values.shape))
    return tree, scale[altitudes]


def higra_opening(values, min_area, connectivity=None):
    tree, altitudes = higra_tree(values, connectivity)
    removed = hg.attribute_area(tree) < min_area
    removed[tree.root()] = False
    nodes = hg.reconstruct_leaf_data(tree, np.arange(tree.num_vertices()), removed)
    return altitudes[nodes].reshape(values.shape)


def ordered_opening(image, key, min_area, connectivity=None):
    """Higra's opening of colours that are sorted by `key`, a function of a tuple."""
    pixels = list(map(tuple, image.reshape(-1, image.shape[-1]).tolist()))
    colors = sorted(set(pixels), key=key)
    rank = {color: k for k, color in enumerate(colors)}
    levels = np.reshape([rank[pixel] for pixel in pixels], image.shape[:-1])
    return np.array(colors, image.dtype)[higra_opening(levels, min_area, connectivity)]


def components(values, valid=None, connectivity=None):
    """The connected components of the upper threshold sets, as sets of flat indices."""
    valid = np.ones(values.shape, bool) if valid is None else valid
    found = set()
    for threshold in np.unique(values[valid]):
        above = valid & (values >= threshold)
        labels, count = ndimage.label(above, footprint(values.ndim, connectivity))
        found |= {frozenset(np.flatnonzero(labels == k + 1).tolist()) for k in range(count)}
    return found


def supports(graph):
    return [frozenset(np.flatnonzero(graph.support(n)).tolist()) for n in range(graph.num_nodes)]


def marginal_components(image, directions, valid, connectivity):
    found = {frozenset(np.flatnonzero(valid).tolist())}
    for c, direction in enumerate(directions):
        found |= components(direction * image[..., c].astype(float), valid, connectivity)
    return found


def depth_map(image, directions, valid, connectivity):
    """Equation 2 of Carlinet and Géraud."""
    depth, result = {}, np.full(valid.size, -1)
    for one in sorted(marginal_components(image, directions, valid, connectivity), key=len)[::-1]:
        depth[one] = 1 + max((depth[other] for other in depth if one < other), default=-1)
        result[list(one)] = np.maximum(result[list(one)], depth[one])
    return result.reshape(valid.shape)


def nearest_colors(image, graph, keep, connectivity):
    """Each removed node under a kept one gives its removed pixels one colour of its border."""
    node_map = graph.node_map
    result = image.copy()

    def run_above(node, kept):
        """The node and its ancestors, for as long as they are all kept, or all removed."""
        run = []
        while node is not None and keep[node] == kept:
            run.append(node)
            node = graph.parents(node)[0] if node else None
        return run

    gaps = {}
    for node in np.flatnonzero(~keep):
        gaps.setdefault(run_above(node, False)[-1], []).append(node)
    for top, removed in gaps.items():
        pixels = np.isin(node_map, removed)
        near = ndimage.binary_dilation(graph.support(top), footprint(node_map.ndim, connectivity))
        border = image[near & np.isin(node_map, run_above(graph.parents(top)[0], True))]
        change = [np.square(image[pixels].astype(int) - color).sum() for color in border]
        result[pixels] = border[np.argmin(change)] if change else graph.values[0]
    return result


def find_text(level, rough):
    """Steps 2 and 3 of the binarisation, on a page whose levels are all distinct."""
    flat = level.ravel()
    nodes = sorted(components(level), key=len, reverse=True)[1:]
    highest = np.argsort(flat)[ndimage.maximum_filter(level, 5, mode="nearest").ravel()]

    def contrast(node):
        around = [q for q in range(flat.size) if q not in node and highest[q] in node]
        inside, outside = flat[list(node)], flat[around]
        spread = inside.var() + outside.var() + 1 / 6 if around else 0
        return (inside.mean() - outside.mean()) ** 2 / spread if around else 0

    def size(node):
        return np.ptp(np.unravel_index(list(node), level.shape), axis=1).max() + 1

    def winners(score):
        branches = ([n for n in score if leaf <= n and score[n] > 0] for leaf in leaves)
        return {max(branch, key=score.get) for branch in branches if branch}

    leaves = [node for node in nodes if len(node) == 1 and rough.flat[min(node)]]
    active = winners({n: contrast(n) for n in nodes if 3 * rough.flat[list(n)].sum() >= len(n)})
    text = np.zeros(flat.size, bool)
    if active:
        sizes = sorted(map(size, active))
        typical = np.repeat(sizes, sizes)[(sum(sizes) - 1) // 2]
        ratio = {n: (size(n), typical) for n in nodes if n in active and 8 * size(n) >= typical}
        for node in winners({n: min(pair) / max(pair) for n, pair in ratio.items()}):
            text[list(node)] = True
    return text.reshape(level.shape)
