import math
from fractions import Fraction

import numpy as np
import pytest
from skimage import data, measure, morphology

import compgraph as cg
from cases import VARIANTS, any_case, noisy_photograph, product_case
from expected import flat_volume


def count_maxima(image):
    return max(measure.label(morphology.local_maxima(image)).max(), 1)  # or the image is flat


def leaves_of(graph):
    return np.setdiff1d(np.arange(graph.num_nodes), graph.edges[:, 0])


@pytest.mark.parametrize("name", ["area", "height", "volume", "diameter", "contrast"])
def test_extinction_values_count_the_maxima_that_openings_leave(name):
    image = data.camera()[200:232, 240:280]
    tree = cg.component_graph(image)
    lasts = tree.extinction(name)
    assert lasts.dtype == tree.attribute(name).dtype
    at_leaves = lasts[leaves_of(tree)]
    for threshold in {*at_leaves, *(at_leaves + 1)} - {lasts[0] + 1}:
        opened = cg.attribute_filter(image, name, min=threshold)
        assert np.sum(at_leaves >= threshold) == count_maxima(opened)


def slow_extinction(graph, strength):
    """Follows each node's strongest children down to a leaf."""

    def maximum(node):
        children = graph.children(node).tolist()
        return max((strength[c], *maximum(c)[1:]) for c in children) if children else (0, node)

    def beneath(node):
        return {node}.union(*map(beneath, graph.children(node).tolist()))

    owner = np.array([maximum(node)[1] for node in range(graph.num_nodes)])
    lasts = {leaf: strength[owner == leaf].max() for leaf in leaves_of(graph)}
    return [max(lasts[n] for n in beneath(node) if n in lasts) for node in range(graph.num_nodes)]


@pytest.mark.parametrize("seed", range(40))
def test_extinction_on_a_graph_follows_the_strongest_child(seed):
    graph = any_case(seed).graph()
    for part in (graph, graph.subgraph(np.arange(graph.num_nodes) % 3 != 1)):
        assert part.extinction("area").tolist() == slow_extinction(part, part.attribute("area"))


def test_a_node_is_as_strong_as_its_children_where_the_attribute_falls():
    image = np.full((7, 7), 5)
    image[1:6, 1:6], image[2:5, 2:5], image[3, 3] = 9, 8, 1
    tree = cg.tree_of_shapes(image)
    assert tree.attribute("height").tolist() == [4, 8, 7, 0]
    assert tree.extinction("height").tolist() == [8, 8, 8, 8]


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_exactly_the_most_persistent_maxima_stay_at_their_height(count):
    image = data.camera()[200:232, 240:280]
    tree = cg.component_graph(image)
    keep, lasts, leaves = (
        tree.most_persistent("area", count),
        tree.extinction("area"),
        leaves_of(tree),
    )
    result = tree.reconstruct(keep)
    assert count_maxima(result) == count
    peaks = morphology.local_maxima(result)
    np.testing.assert_array_equal(result[peaks], image[peaks])
    assert lasts[leaves[keep[leaves]]].min() >= lasts[leaves[~keep[leaves]]].max()


def test_any_increasing_numbers_will_do_and_others_are_refused():
    tree = cg.component_graph([0, 3, 4, 3, 1, 9, 0])
    huge = tree.attribute("area") + 2**62
    assert (tree.extinction(huge) - 2**62).tolist() == tree.extinction("area").tolist()
    assert tree.most_persistent("area", 0).tolist() == [True] + [False] * 4
    assert tree.most_persistent("area", 10**30).all()
    for bad in ("perimeter", "mean", -huge, np.full(5, np.nan)):
        with pytest.raises(ValueError, match="increasing"):
            tree.extinction(bad)
    with pytest.raises(ValueError, match="one number a node"):
        tree.extinction([3, 2])
    with pytest.raises(ValueError, match="count"):
        tree.most_persistent("area", -1)


def check_volumes(graph, image, areas=1):
    def distance(x, y):
        if x == y:
            return 0
        return math.inf if math.inf in (abs(x), abs(y)) else abs(Fraction(x) - Fraction(y))

    def volume(support, value):
        rows = zip(
            image[support].tolist(), np.broadcast_to(areas, graph.shape)[support], strict=True
        )
        steps = [(distance(*pair), w) for row, w in rows for pair in zip(row, value, strict=True)]
        if any(step == math.inf for step, _ in steps):
            return math.inf
        total = sum(step * Fraction(float(weight)) for step, weight in steps)
        return float(total) if total < 2**1024 - 2**970 else math.inf

    expected = [volume(graph.support(n), value) for n, value in enumerate(graph.values.tolist())]
    np.testing.assert_allclose(graph.attribute("volume"), expected, rtol=1e-12)


@pytest.mark.parametrize("seed", range(60))
def test_volume_sums_the_distances_from_the_value(seed):
    case = any_case(seed)
    check_volumes(case.graph(variant=VARIANTS[seed // 3 % 3]), case.image)


@pytest.mark.parametrize("seed", range(42))
@flat_volume
def test_volume_where_pixels_lie_on_both_sides_of_the_value(seed):
    case = product_case(seed)
    options = {"mask": case.mask, "channel_axis": -1, "spacing": 0.5}
    unit = 0.5 ** (case.image.ndim - 1)
    check_volumes(
        cg.component_graph(case.image, order=cg.orders.Lexicographic(), **options), case.image, unit
    )
    check_volumes(cg.multivariate_tree(case.image, order=case.order, **options), case.image, unit)
    if case.image.ndim > 2:
        check_volumes(cg.tree_of_shapes(case.image, **options), case.image, unit)


@pytest.mark.parametrize("order", [cg.orders.Product(), cg.orders.Lexicographic()])
def test_volume_weighs_the_vertices_of_a_mesh(order):
    rng, values = np.random.default_rng(0), noisy_photograph(5).reshape(-1, 3)
    edges, weights = rng.integers(0, 25, (40, 2)), rng.random(25)
    graph = cg.component_graph_from_edges(values, edges, weights=weights, order=order)
    check_volumes(graph, values, weights)
