"""Cuts, labels, tables and the attributes of contours, against their definitions."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from skimage import measure

import compgraph as cg
from cases import VARIANTS, any_case, noisy_photograph, product_case


def supports_of(graph):
    return [frozenset(np.flatnonzero(graph.support(node))) for node in range(graph.num_nodes)]


def are_disjoint(supports):
    return sum(map(len, supports)) == len(frozenset().union(*supports))


def slow_greedy(supports, score):
    taken = []
    for node in np.argsort(-score, kind="stable"):
        if node > 0 and score[node] > 0 and not any(supports[node] & supports[n] for n in taken):
            taken.append(node)
    return sorted(taken)


def check_cut(graph, rng):
    supports, score = supports_of(graph), rng.integers(-3, 10, graph.num_nodes)
    chosen = np.flatnonzero(graph.cut(score)).tolist()
    assert 0 not in chosen
    assert (score[chosen] > 0).all()
    assert are_disjoint([supports[node] for node in chosen])
    if not graph.is_tree:
        assert chosen == slow_greedy(supports, score)
    elif all(are_disjoint([supports[c] for c in graph.children(n)]) for n in range(len(score))):
        good = [node for node in range(1, len(score)) if score[node] > 0]
        cuts = (c for size in range(len(good) + 1) for c in itertools.combinations(good, size))
        totals = (score[list(c)].sum() for c in cuts if are_disjoint([supports[n] for n in c]))
        assert score[chosen].sum() == max(totals)


@pytest.mark.parametrize("build", [cg.component_graph, cg.tree_of_shapes])
def test_the_cut_of_a_tree_is_the_best(build):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        check_cut(build(rng.integers(0, 8, (2, 6))), rng)


@pytest.mark.parametrize("variant", VARIANTS)
def test_cuts_and_labels_of_graphs_and_subgraphs(variant):
    for seed in range(45):
        rng = np.random.default_rng(seed)
        whole = any_case(seed, 14).graph(variant=variant)
        for graph in whole, whole.subgraph(rng.random(whole.num_nodes) < 0.4):
            check_cut(graph, rng)
            keep, expected = rng.random(graph.num_nodes) < 0.4, np.zeros(graph.shape, int)
            for label, node in enumerate(np.flatnonzero(keep[1:]) + 1, 1):
                expected[graph.support(node)] = label
            np.testing.assert_array_equal(graph.label(keep), expected)


def test_siblings_of_a_subgraph_may_overlap():
    graph = cg.component_graph([[[0, 0], [5, 1], [6, 6], [1, 4], [1, 4]]])
    tree = graph.subgraph([True, True, True, False])
    assert tree.is_tree
    assert tree.cut([0, 1, 2]).tolist() == [False, False, True]


def test_scores_that_are_not_numbers_or_not_finite():
    tree = cg.component_graph([0, 1, 2, 1, 3])
    assert tree.label(tree.cut([np.inf, np.nan, 1, np.inf])).tolist() == [0, 0, 1, 0, 2]
    assert tree.label(tree.cut(tree.attribute("area") > 1)).tolist() == [0, 1, 1, 1, 1]
    with pytest.raises(ValueError, match="one number a node"):
        tree.cut([1, 2])
    with pytest.raises(TypeError, match="score must hold"):
        tree.cut(list("abcd"))


def slow_sharpness(support, valid, image, spacing):
    steps, perimeter = [Fraction(0)] * image.shape[-1], 0
    for p, axis, way in itertools.product(np.argwhere(support), range(support.ndim), (-1, 1)):
        q = tuple(p + way * (np.arange(support.ndim) == axis))
        inside = 0 <= q[axis] < support.shape[axis] and valid[q]
        if not (inside and support[q]):
            size = Fraction(math.prod(spacing) / spacing[axis])
            perimeter += size
            for c in range(len(steps) if inside else 0):
                steps[c] += size * (Fraction(image[*p, c].item()) - Fraction(image[*q, c].item()))
    return [float(step / perimeter) for step in steps]


@pytest.mark.parametrize("variant", VARIANTS)
def test_sharpness_and_border_follow_their_definitions(variant, tuning):
    for seed in range(15):
        case = product_case(seed, 20, dtypes=["u1", "i8", "u8", "i2"])
        spacing = (0.5, 2, 3)[: case.image.ndim - 1] if seed % 3 == 0 else None
        graph = case.graph(variant=variant, spacing=spacing)
        inner = np.zeros(graph.shape, bool)
        inner[(slice(1, -1),) * inner.ndim] = True
        for node in range(graph.num_nodes):
            support = graph.support(node)
            steps = slow_sharpness(support, graph.support(0), case.image, spacing or [1] * 3)
            expected = np.multiply(steps, case.slow_order.signs)
            np.testing.assert_allclose(graph.attribute("sharpness")[node], expected, 1e-12, 1e-9)
            assert graph.attribute("border")[node] == (support & ~inner).sum()


@pytest.mark.parametrize(
    ("shape", "channel_axis", "spacing"),
    [((24, 24, 3), -1, None), ((3, 24, 24), 0, (0.5, 2)), ((3, 24, 24), None, (3, 1, 0.2))],
)
def test_the_table_agrees_with_scikit_image(shape, channel_axis, spacing):
    image = noisy_photograph(24).reshape(shape)
    graph = cg.component_graph(image, channel_axis=channel_axis, spacing=spacing)
    keep = graph.cut(graph.attribute("area") * (graph.attribute("area") < 20))
    table = graph.table(keep)
    theirs = measure.regionprops_table(
        graph.label(keep),
        image if channel_axis is None else np.moveaxis(image, channel_axis, -1),
        ("label", "area", "centroid", "bbox", "intensity_mean"),
        spacing=spacing,
    )
    assert len(theirs["label"]) > 10
    for name, column in theirs.items():
        np.testing.assert_allclose(table[name.removeprefix("intensity_")], column)
    mean, total = ("mean", "sum") if channel_axis is None else ("mean-1", "sum-1")
    pixels = table["area"] / math.prod(spacing or ())
    np.testing.assert_allclose(table[total], table[mean] * pixels)


def test_the_columns_of_a_table():
    mesh = cg.component_graph_from_edges([1, 4, 5], [(0, 1), (0, 2)])
    everything = np.ones(3, bool)
    assert list(mesh.table(everything)) == ["label", "area", "mean", "sum"]
    assert list(mesh.table(everything, "depth")) == ["label", "depth"]
    assert {column.shape for column in mesh.table(~everything).values()} == {(0,)}
    with pytest.raises(ValueError, match="not 'bbox'"):
        mesh.table(everything, ["area", "bbox"])
