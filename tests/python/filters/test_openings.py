"""The openings that build no graph, against the graph of one flood a node."""

import numpy as np
import pytest
from scipy import ndimage

import compgraph as cg
from cases import finish, noisy_photograph, product_case
from compgraph import _core

# Lines longer than a window, several bands of them, and axes of length 1.
SHAPES = [
    (700,),
    (45, 70),
    (70, 33),
    (150, 3),
    (1, 90),
    (90, 1),
    (20, 6, 35),
    (40, 1, 9),
    (5, 9, 2),
]
# With the number of values a channel, which sets how ranks are packed.
SAMPLES = [("u1", 6), ("i1", 40), ("u2", 3000), ("f4", 9), ("i8", 5), ("f8", 600), ("bool", 2)]


def hilly_case(seed):
    """Channels that go together, so that nodes have all sizes."""
    rng = np.random.default_rng(seed)
    shape, (dtype, levels) = SHAPES[seed % len(SHAPES)], SAMPLES[seed % len(SAMPLES)]
    width = int(rng.choice([2, 2, 3, 3, 4, 6, 11, 20, 34]))
    signs = rng.choice([1, -1], width).tolist()
    hills = ndimage.gaussian_filter(rng.normal(size=shape), rng.uniform(0.5, 3))
    field = hills[..., None] / hills.std() + rng.normal(0, 0.6 / width, (*shape, width))
    image = ((field * signs / 5 + 0.5).clip(0, 0.999) * levels).astype(int)
    image = (image / 7 if dtype[0] == "f" else image).astype(dtype)
    return finish(rng, image, cg.orders.Product(signs), None)


def check_openings(case, name, seed, **options):
    graph = case.graph(method="flood", **options)
    measured = graph.attribute(name)
    finite = np.unique(measured[np.isfinite(measured)])
    for least in [
        *np.random.default_rng(seed).choice(finite, 3),
        min(float(finite[-1]), 1e300) * 1.5 + 1,
    ]:
        found = cg.attribute_filter(
            case.image, name, min=least, threads=3, **case.options, **options
        )
        np.testing.assert_array_equal(found, graph.reconstruct(measured >= least))


@pytest.mark.parametrize("seed", range(21))
def test_area_openings_equal_the_graphs(seed, tuning):
    check_openings(hilly_case(seed), "area", seed)


@pytest.mark.parametrize("seed", range(9))
def test_graphs_of_several_bands_equal_the_floods(seed, tuning):
    case = hilly_case(seed)
    graph, flooded = case.graph(threads=3), case.graph(method="flood")
    np.testing.assert_array_equal(graph.edges, flooded.edges)
    np.testing.assert_array_equal(graph.node_map, flooded.node_map)
    np.testing.assert_array_equal(graph.attribute("area"), flooded.attribute("area"))


@pytest.mark.parametrize("name", ["diameter", "height", "contrast"])
@pytest.mark.parametrize("seed", range(14))
def test_other_increasing_criteria_equal_the_graphs(seed, name):
    case = hilly_case(seed)
    spacing = (2.0, 0.5, 1.25)[: case.image.ndim - 1] if seed % 2 else None
    check_openings(case, name, seed, spacing=spacing)


@pytest.mark.parametrize("name", ["area", "diameter", "height", "contrast"])
@pytest.mark.parametrize("seed", range(7))
def test_extreme_values_open_as_on_the_graph(seed, name, tuning):
    check_openings(product_case(seed, pixels=80, channels=(2, 3)), name, seed)


@pytest.mark.parametrize("name", ["area", "diameter", "height", "contrast"])
def test_an_increasing_criterion_builds_no_graph(name, monkeypatch):
    image = noisy_photograph()
    graph = cg.component_graph(image)
    monkeypatch.delattr(_core.build, "product")
    found = cg.attribute_filter(image, name, min=12, policy="min")
    np.testing.assert_array_equal(found, graph.reconstruct(graph.attribute(name) >= 12))


def test_ranks_wider_than_16_bits_open_as_on_the_graph():
    image = noisy_photograph(270) + np.random.default_rng(0).random((270, 270, 3))
    graph = cg.component_graph(image[..., :2])
    expected = graph.reconstruct(graph.attribute("area") >= 30)
    np.testing.assert_array_equal(cg.area_opening(image[..., :2], 30), expected)
