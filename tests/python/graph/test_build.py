import numpy as np
import pytest
from skimage import data

import compgraph as cg
from cases import VARIANTS, noisy_photograph, poset_case, product_case
from expected import few_comparable
from oracle.graph import Oracle, ProductOrder, assert_same_graph


def assert_same_arrays(graph, other):
    for name in ("values", "edges", "node_map"):
        np.testing.assert_array_equal(getattr(graph, name), getattr(other, name))
    np.testing.assert_array_equal(graph.attribute("area"), other.attribute("area"))


@pytest.mark.parametrize(
    ("photograph", "window", "connectivity", "expected"),
    [
        ("astronaut", np.s_[64:128, 128:192], 8, (3_616, 10_953, 4_699_070)),
        ("chelsea", np.s_[80:176, 120:216], 4, (8_327, 34_545, 13_479_215)),
        ("astronaut", np.s_[64:192, 128:256], 8, (14_097, 52_396, 59_504_742)),
        ("astronaut", np.s_[64:320, 128:384], 8, (50_562, 187_233, 562_207_772)),
        ("chelsea", np.s_[:], 8, (68_989, 303_512, 1_431_199_482)),
        ("astronaut", np.s_[:], 8, (176_149, 646_500, 5_368_572_474)),
    ],
)
def test_counts_match_independent_programs(photograph, window, connectivity, expected):
    graph = cg.component_graph(getattr(data, photograph)()[window], connectivity=connectivity)
    assert (graph.num_nodes, graph.num_edges, graph.attribute("area").sum()) == expected


@pytest.mark.parametrize("seed", range(42))
@few_comparable
def test_generators_equal_the_oracle(seed, tuning):
    case = product_case(seed, pixels=60, channels=(1, 2, 3, 3, 4, 5, 9, 20, 40), levels=6)
    oracle = case.oracle()
    for method in ("auto", "flood"):
        assert_same_graph(case.graph(method=method, threads=1 + seed % 3), oracle)
    for area in (2, 5):
        case.check(cg.area_opening(case.image, area, **case.options), oracle.area_opening(area))


@pytest.mark.parametrize("make", [product_case, poset_case])
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(20))
def test_every_variant_and_method_equals_the_oracle(make, variant, seed, tuning):
    case = make(seed, pixels=20)
    oracle = case.oracle(variant)
    for method in ("auto", "flood", "exhaustive"):
        assert_same_graph(case.graph(variant=variant, method=method), oracle)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(8))
def test_meshes_equal_the_oracle(variant, seed, tuning):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 4, (25, 1 + seed % 3))
    edges = rng.integers(0, 25, (40, 2))
    pixels = dict(enumerate(map(tuple, values.tolist())))
    oracle = Oracle(pixels, edges.tolist(), ProductOrder([1] * values.shape[1]), variant)
    assert_same_graph(cg.component_graph_from_edges(values, edges, variant=variant), oracle)


@pytest.mark.parametrize("channels", [2, 4, 7, 13, 24, 33])
@pytest.mark.parametrize(("side", "dtype"), [(40, np.uint16), (270, np.float32)])
@few_comparable
def test_every_width_of_value_equals_the_flood(channels, side, dtype):
    """Over 256 and over 65,536 ranks a channel, with a few large nodes among many small ones."""
    rng = np.random.default_rng(channels)
    image = rng.uniform(0, 30_000, (side, side, channels))
    image[:30, :30] = 30_000 + 20 * rng.uniform(0, 1000, (30, 30, 1)) + image[:30, :30] / 30
    image = image.astype(dtype)
    mask = np.add.outer(np.arange(side) % 31 == 30, np.arange(side) % 31 == 30) == 0
    options = {"channel_axis": -1, "mask": mask}
    flooded = cg.component_graph(image, method="flood", **options)
    assert_same_arrays(cg.component_graph(image, **options), flooded)
    opened = flooded.reconstruct(flooded.attribute("area") >= 9)
    np.testing.assert_array_equal(cg.area_opening(image, 9, **options), opened)


@pytest.mark.parametrize("seed", range(8))
def test_large_nodes_of_many_channels_are_those_of_a_few(seed, tuning):
    """Repeated channels change neither the order nor the levels, but are too wide to be packed."""
    rng = np.random.default_rng(seed)
    few = noisy_photograph(40)[..., : 2 + seed % 2] // (1, 8, 32, 128)[seed % 4]
    many = np.repeat(few, 17, axis=-1)
    options = {"channel_axis": -1, "mask": rng.random((40, 40)) > seed % 3 / 10}
    options |= {"connectivity": 1 + seed // 4, "wrap": [1] * (seed == 2), "threads": 1 + seed % 3}
    narrow, wide = (cg.component_graph(image, **options) for image in (few, many))
    np.testing.assert_array_equal(wide.edges, narrow.edges)
    np.testing.assert_array_equal(wide.node_map, narrow.node_map)
    for name in ("area", "perimeter"):
        np.testing.assert_array_equal(wide.attribute(name), narrow.attribute(name))
    np.testing.assert_array_equal(wide.attribute("mean")[:, ::17], narrow.attribute("mean"))
    for area in (4, 700):
        opened = cg.area_opening(many, area, **options)
        np.testing.assert_array_equal(opened[..., ::17], cg.area_opening(few, area, **options))


@pytest.mark.parametrize("variant", ["maximal", "full"])
def test_variants_of_a_larger_image_equal_the_exhaustive_method(variant):
    image = noisy_photograph(32)[..., :2] // 4
    fast, slow = (
        cg.component_graph(image, variant=variant, method=m) for m in ("auto", "exhaustive")
    )

    def named_edges(graph):
        first = graph.accumulate(np.arange(32 * 32).reshape(32, 32), "min")
        return sorted(np.column_stack([graph.values, first])[graph.edges].reshape(-1, 6).tolist())

    assert fast.num_nodes > 200
    assert named_edges(fast) == named_edges(slow)


def test_no_array_depends_on_the_threads_or_the_method():
    image = noisy_photograph(256)
    graph = cg.component_graph(image, threads=1)
    weights = np.random.default_rng(0).random(graph.shape)
    for threads in (2, 5):
        other = cg.component_graph(image, threads=threads)
        assert_same_arrays(other, graph)
        np.testing.assert_array_equal(other.accumulate(weights), graph.accumulate(weights))
    crop = image[:64, :64]
    assert_same_arrays(cg.component_graph(crop, method="flood"), cg.component_graph(crop))


def test_a_node_is_not_split_by_neighbours_that_are_not_comparable():
    """The configuration that a union-find over comparable neighbours gets wrong."""
    graph = cg.component_graph([[[1, 1], [3, 2], [2, 3], [1, 1]]])
    assert graph.node_map.tolist() == [[0, 2, 1, 0]]
    assert graph.edges.tolist() == [[0, 1], [0, 2]]


def test_the_full_variant_orders_nested_supports_whatever_their_values():
    graph = cg.component_graph([[[1, 1], [0, 1], [0, 0]]], variant="full")
    assert graph.values.tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert graph.edges.tolist() == [[0, 1], [1, 2], [2, 3]]


def test_many_separate_nodes_of_one_value():
    image = np.zeros((120, 120, 2), np.uint8)
    image[::2, ::2] = 7
    graph = cg.component_graph(image)
    assert graph.attribute("area").tolist() == [120 * 120] + [1] * 3600
    assert graph.is_tree


@pytest.mark.parametrize("variant", ["generators", "maximal"])
def test_a_grey_image_gives_its_max_tree(variant):
    grey = noisy_photograph(12)[..., 0]
    tree = cg.component_graph(grey)
    twice = cg.component_graph(np.dstack([grey, grey]), variant=variant)
    assert twice.is_tree
    for area in (1, 4, 30):
        expected = tree.reconstruct(tree.attribute("area") >= area)
        result = twice.reconstruct(twice.attribute("area") >= area)
        np.testing.assert_array_equal(result, np.dstack([expected, expected]))
    assert sorted(twice.attribute("area")) == sorted(tree.attribute("area"))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("method", ["auto", "flood", "exhaustive"])
@pytest.mark.parametrize("shape", [(0, 4, 3), (3, 4, 3), (3, 4)])
def test_an_image_without_valid_pixels_has_only_its_root(variant, method, shape):
    image = np.full(shape, 9, np.uint8)
    mask = np.zeros(shape[:2], bool)
    graph = cg.component_graph(image, mask=mask, variant=variant, method=method)
    assert (graph.num_nodes, graph.num_edges) == (1, 0)
    for rule in graph.rules:
        np.testing.assert_array_equal(graph.reconstruct([True], rule), image)
    assert all(len(graph.attribute(name)) == 1 for name in graph.attribute_names)
