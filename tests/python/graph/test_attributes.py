import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import compgraph as cg
from cases import VARIANTS, any_case, noisy_photograph, product_case


def distance(a, b):
    return sum(
        0
        if x == y
        else math.inf
        if math.inf in (abs(x), abs(y))
        else abs(Fraction(x) - Fraction(y))
        for x, y in zip(a, b, strict=True)
    )


def slow_attributes(support, value, image, spacing):
    ndim = support.ndim
    points, rows = np.argwhere(support), image[support].tolist()
    columns = [list(map(Fraction, column)) for column in zip(*rows, strict=True)]
    means = [sum(column) / len(rows) for column in columns]
    area = len(points) * math.prod(spacing)
    covariance = np.atleast_2d(np.cov((points * spacing).T, bias=True))
    axes = np.linalg.eigvalsh(covariance + np.diag(np.square(spacing) / 12))
    padded = np.pad(support, 1).astype(int)
    perimeter = sum(
        np.abs(np.diff(padded, axis=k)).sum() * math.prod(spacing) / spacing[k] for k in range(ndim)
    )
    return {
        "area": area,
        "contrast": max(
            distance(a, b) for a, b in itertools.product(set(map(tuple, rows)), repeat=2)
        ),
        "height": max(distance(value, row) for row in rows),
        "mean": means,
        "variance": [
            sum((x - m) ** 2 for x in c) / len(rows) for c, m in zip(columns, means, strict=True)
        ],
        "bbox": [*points.min(0), *points.max(0) + 1],
        "diameter": ((np.ptp(points, axis=0) + 1) * spacing).max(),
        "centroid": points.mean(0) * spacing,
        "inertia": np.trace(covariance) / area ** (2 / ndim),
        "elongation": math.sqrt(axes[-1] / axes[0]),
        "perimeter": perimeter,
        "compactness": [
            1,
            4 * math.pi * area / perimeter**2,
            36 * math.pi * area**2 / perimeter**3,
        ][ndim - 1],
    }


def check_attributes(graph, image):
    spacing = graph.spacing or (1,) * len(graph.shape)
    values = graph.values.tolist()
    slow = [
        slow_attributes(graph.support(n), values[n], image, spacing) for n in range(graph.num_nodes)
    ]
    for name in slow[0]:
        expected = np.array([node[name] for node in slow], float)
        np.testing.assert_allclose(
            graph.attribute(name), expected, rtol=1e-11, atol=1e-13, err_msg=name
        )
    depths = [0]
    for node in range(1, graph.num_nodes):
        depths.append(1 + max(depths[parent] for parent in graph.parents(node)))
    assert graph.attribute("depth").tolist() == depths


@pytest.mark.parametrize("seed", range(18))
def test_attributes_equal_their_definitions(seed, tuning):
    case = (
        any_case(seed) if seed % 2 else product_case(seed, dtypes=["u1", "i2", "u4", "bool", "i1"])
    )
    if case.image.dtype.itemsize == 8 or case.image.dtype.kind == "f":
        case.image = np.random.default_rng(seed).normal(1e6, 1, case.image.shape).round(0) / 7
    spacing = [0.5, 2, 3][: case.image.ndim - 1] if seed % 4 < 2 else None
    check_attributes(case.graph(variant=VARIANTS[seed // 2 % 3], spacing=spacing), case.image)


@pytest.mark.parametrize("channels", [5, 9, 40])
def test_attributes_of_many_channels(channels, tuning):
    case = product_case(channels, pixels=40, channels=[channels], dtypes=["i2"])
    check_attributes(case.graph(), case.image)


def test_attributes_of_trees_under_other_orders():
    image = noisy_photograph(6)
    check_attributes(cg.component_graph(image, order=cg.orders.Lexicographic()), image)
    check_attributes(cg.multivariate_tree(image), image)
    labels = np.random.default_rng(0).integers(2, 6, (6, 6, 1))
    classes = cg.orders.Hierarchy({1: 0, 2: 0, 3: 1, 4: 1, 5: 2})
    for variant in VARIANTS:
        check_attributes(
            cg.component_graph(labels, order=classes, variant=variant, channel_axis=-1), labels
        )


def test_large_integers_neither_overflow_nor_merge():
    top = 2**63 - 1
    image = np.array([[[-top, -top], [top - 2, top - 1], [top, top]]])
    graph = cg.component_graph(image)
    assert graph.attribute("contrast").tolist() == [4.0 * top, 3, 0]
    assert graph.attribute("height").tolist() == [4.0 * top, 3, 0]
    assert graph.accumulate(image[..., 0], "sum").tolist() == [top - 2.0, 2.0 * top, 1.0 * top]
    assert graph.accumulate(np.array([[-5, 2, top - 2]]), "sum").tolist() == [top - 5, top, top - 2]
    assert cg.component_graph(image[:, 1:]).attribute("variance").tolist() == [[1, 0.25], [0, 0]]


def test_huge_and_infinite_floats():
    graph = cg.component_graph([1e308, 1.5e308])
    assert graph.attribute("mean").tolist() == [1.25e308, 1.5e308]
    graph = cg.component_graph([[[0, 1], [np.inf, 2], [np.inf, 5]]])
    assert graph.attribute("contrast").tolist() == [np.inf, 3, 0]
    assert graph.attribute("height").tolist() == [np.inf, 3, 0]
    assert graph.attribute("mean").tolist() == [[np.inf, 8 / 3], [np.inf, 3.5], [np.inf, 5]]


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float32, np.float64])
def test_accumulate_over_a_photograph(dtype):
    graph = cg.component_graph(noisy_photograph(80))
    rng = np.random.default_rng(0)
    values = (
        (rng.random((80, 80, 2)) * 200 - (dtype is np.int64) * 90)
        .round(dtype is not bool)
        .astype(dtype)
    )
    sums, lows, highs = (graph.accumulate(values, how) for how in ("sum", "min", "max"))
    assert lows.dtype == dtype
    for node in [0, *rng.integers(0, graph.num_nodes, 40)]:
        inside = values[graph.support(node)]
        assert sums[node].tolist() == [math.fsum(column) for column in inside.T.tolist()]
        assert (lows[node].tolist(), highs[node].tolist()) == (
            inside.min(0).tolist(),
            inside.max(0).tolist(),
        )
    np.testing.assert_array_equal(graph.accumulate(np.ones((80, 80), int)), graph.attribute("area"))


def test_weights_are_the_areas_of_a_mesh():
    values = [[0, 0], [2, 1], [4, 4], [1, 2]]
    graph = cg.component_graph_from_edges(values, [(0, 1), (1, 2), (2, 3)], weights=[1, 3, 1, 0.5])
    assert graph.attribute("area").tolist() == [5.5, 1.5, 4, 1]
    assert graph.attribute("mean")[2].tolist() == [2.5, 1.75]
    assert graph.attribute("variance")[2].tolist() == [0.75, 1.6875]
    with pytest.raises(ValueError, match="perimeter"):
        graph.attribute("perimeter")


@pytest.mark.parametrize("dtype", ["i2", "f4", "?"])
@pytest.mark.parametrize("how", ["sum", "min", "max"])
def test_accumulate_skips_masked_values(how, dtype):
    graph = cg.component_graph([0, 1, 1, 0, 2])
    values = np.ma.array([1, 1000, 0, 3, -9], dtype, mask=[0, 1, 0, 0, 1])
    expected = [getattr(values[graph.support(n)], how)() for n in range(graph.num_nodes)]
    assert graph.accumulate(values, how).tolist() == [np.ma.array(x).tolist() for x in expected]


@pytest.mark.parametrize("dtype", ["uint8", "int64", "float32", "float64"])
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("spacing", [None, (0.3, 1.7)])
def test_a_table_has_the_bits_of_each_attribute_alone(dtype, channels, spacing, tuning):
    values = np.random.default_rng(0).integers(0, 6, (14, 17, channels))
    scale = {"uint8": 40, "int64": 2**58 + 1}.get(dtype, 0.1)
    image = (values * scale).astype(dtype)
    graph = cg.component_graph(image, spacing=spacing)
    keep, names = np.ones(graph.num_nodes, bool), [*graph.attribute_names, "sum"]
    together = graph.table(keep, names)
    for name in names:
        for title, column in cg.component_graph(image, spacing=spacing).table(keep, name).items():
            assert column.tobytes() == together[title].tobytes(), title
