"""Grey trees and marginal filters, against Higra and the definitions."""

import higra as hg
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import compgraph as cg
from oracle.trees import components, higra_opening, higra_tree, supports

DTYPES = [kind + size for kind in "ui" for size in "1248"] + [
    "?",
    "f2",
    "f4",
    "f8",
    "g",
    ">u2",
    ">f8",
]


def random_values(rng, shape, dtype):
    """Values over the whole range of the dtype, its extremes among them, with many repeats."""
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        pool = np.array([False, True])
    elif dtype.kind == "f":
        pool = np.r_[rng.normal(size=30) * 100, 1 + np.arange(9) * 1e-6, 0, -np.inf, np.inf]
    else:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        pool = rng.integers(low, high, 30, dtype.newbyteorder("=")).tolist()
        pool = np.array([*pool, low, low + 1, high - 1, high], dtype)
    return rng.choice(rng.choice(pool, rng.integers(2, 40)), shape).astype(dtype)


def random_shape(rng):
    ndim = int(rng.integers(1, 4))
    return tuple(rng.integers(2, [60, 14, 7][ndim - 1], ndim)), int(rng.integers(1, ndim + 1))


@pytest.mark.parametrize("dtype", DTYPES)
def test_openings_and_closings_equal_higras(dtype):
    rng = np.random.default_rng(1)
    for _ in range(25):
        shape, connectivity = random_shape(rng)
        image, area = random_values(rng, shape, dtype), int(rng.integers(1, 25))
        options = {"connectivity": connectivity, "channel_axis": None}
        expected = higra_opening(image, area, connectivity)
        opened = cg.area_opening(image, area, **options)
        assert opened.dtype == image.dtype
        np.testing.assert_array_equal(opened, expected)

        tree = cg.component_graph(image, **options)
        np.testing.assert_array_equal(tree.reconstruct(tree.attribute("area") >= area), expected)

        negate = np.negative if image.dtype.kind == "f" else np.invert
        closed = negate(higra_opening(negate(image), area, connectivity))
        np.testing.assert_array_equal(cg.area_closing(image, area, **options), closed)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("shape", [(270_000,), (530, 510), (75, 60, 61)], ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_stretches_and_ranges_of_levels_change_nothing(dtype, shape, seed):
    """One thread takes such an image whole, and several cut it up."""
    rng = np.random.default_rng(seed)
    field = ndimage.uniform_filter(rng.random(shape), 1 + 4 * seed)
    image = (field * {"u1": 12, "u2": 3000}.get(dtype, 1)).astype(dtype)
    options = {"channel_axis": None, "connectivity": len(shape) if seed else 1}
    options |= {"mask": rng.random(shape) > 0.1} if seed else {"wrap": [0]}

    def results(threads):
        tree = cg.component_graph(image, threads=threads, **options)
        yield from (tree.edges, tree.node_map, tree.values, tree.attribute("area"))
        for area in (3, 150, 1000, 100_000):
            opened = cg.area_opening(image, area, threads=threads, **options)
            np.testing.assert_array_equal(opened, tree.reconstruct(tree.attribute("area") >= area))
        yield cg.h_maxima(image, 0.1 if dtype == "f4" else 2, threads=threads, **options)
        yield cg.reconstruction(image // 2, image, threads=threads, **options)

    for whole, in_parts in zip(results(1), results(3), strict=True):
        np.testing.assert_array_equal(in_parts, whole)


@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f4", "f8"])
def test_a_photograph_equals_higras(dtype):
    grey = data.astronaut()[:300] @ [0.299, 0.587, 0.114]
    image = (grey * {"u2": 257, "i4": -1e6}.get(dtype, 1)).astype(dtype)
    np.testing.assert_array_equal(cg.area_opening(image, 200), higra_opening(image, 200))
    tree, _ = higra_tree(image)
    areas = np.sort(hg.attribute_area(tree)[image.size :])
    np.testing.assert_array_equal(np.sort(cg.component_graph(image).attribute("area")), areas)


def test_an_outlier_that_crowds_all_other_floats_into_one_band():
    image = 1000 + np.random.default_rng(2).random((60, 70)) * 1e-6
    image[0, 0] = -1e300
    np.testing.assert_array_equal(cg.area_opening(image, 30), higra_opening(image, 30))


def test_zeros_are_equal_and_keep_their_signs():
    opened = cg.area_opening(np.array([-1, 0.0, -0.0, -1, 3]), 2)
    assert opened.tolist() == [-1, 0, 0, -1, -1]
    assert np.signbit(opened[1:3]).tolist() == [False, True]


@pytest.mark.parametrize("dtype", ["u1", "i2", "i8", "f4", np.longdouble])
def test_masks(dtype):
    rng = np.random.default_rng(3)
    for _ in range(25):
        shape, connectivity = random_shape(rng)
        image, area = random_values(rng, shape, dtype), int(rng.integers(2, 12))
        valid = rng.random(shape) < 0.7
        valid.flat[0] = True
        options = {"connectivity": connectivity, "channel_axis": None, "mask": valid}
        found = components(image, valid, connectivity)
        expected = np.where(valid, image[valid].min(), image)
        for support in sorted(found, key=len, reverse=True):
            if len(support) >= area:
                expected.flat[list(support)] = image.flat[list(support)].min()
        np.testing.assert_array_equal(cg.area_opening(image, area, **options), expected)
        tree = cg.component_graph(image, **options)
        assert set(supports(tree)) == found | {frozenset(np.flatnonzero(valid).tolist())}
        if image.dtype.kind == "f":
            holed = cg.area_opening(
                np.where(valid, image, np.nan), area, **options | {"mask": None}
            )
            np.testing.assert_array_equal(holed, np.where(valid, expected, np.nan))


@pytest.mark.parametrize("threads", [1, 3])
def test_marginal_filters_equal_higras(threads):
    image = data.astronaut()[100:180, 200:300]
    opened = np.dstack([higra_opening(image[..., c], 20) for c in range(3)])
    both = np.dstack([~higra_opening(~opened[..., c], 20) for c in range(3)])
    options = {"strategy": "marginal", "threads": threads}
    np.testing.assert_array_equal(cg.area_opening(image, 20, **options), opened)
    np.testing.assert_array_equal(cg.denoise(image, 20, **options), both)


@pytest.mark.parametrize("policy", ["direct", "max", "min", "min_any"])
@pytest.mark.parametrize("direction", [1, -1])
def test_every_policy_and_rule_on_a_tree(policy, direction):
    rng = np.random.default_rng(4)
    for _ in range(10):
        image = rng.integers(0, 12, (7, 8))
        tree = cg.component_graph(image, order=cg.orders.Product([direction]))
        sets = supports(tree)
        met = rng.random(tree.num_nodes) < 0.6
        met[0] = True
        kept = {
            "direct": met,
            "max": [any(met[j] for j, t in enumerate(sets) if t <= s) for s in sets],
            "min": [all(met[j] for j, t in enumerate(sets) if t >= s) for s in sets],
        }[policy.removesuffix("_any")]
        keep = tree.select(met, policy)
        np.testing.assert_array_equal(keep, kept)

        direct, subtracted = np.full((2, *image.shape), tree.values[0])
        for node in np.flatnonzero(keep)[1:]:
            direct[tree.support(node)] = tree.values[node]
            subtracted[tree.support(node)] += tree.values[node] - tree.values[tree.parents(node)[0]]
        for rule in ("nearest", "inherit", "supremum", "upper", "lower"):
            np.testing.assert_array_equal(tree.reconstruct(keep, rule), direct)
        np.testing.assert_array_equal(tree.reconstruct(keep, "subtractive"), subtracted)


@pytest.mark.parametrize(
    ("values", "dtype", "top"),
    [
        ([-128, -100, 127], "i1", 99),
        ([-(2**63), 1 - 2**63, 2**63 - 1], "i8", 2**63 - 2),
        ([-3e38, -2.9e38, 3e38], "f4", np.float32(2.9e38)),
        ([0, 1, np.inf], "f8", np.inf),
        ([-np.inf, 1, 2], "f8", -np.inf),
    ],
)
def test_the_subtractive_rule_at_the_ends_of_a_dtype(values, dtype, top):
    image = np.array(values, dtype)
    result = cg.component_graph(image).reconstruct(np.array([True, False, True]), "subtractive")
    assert result.tolist() == [image[0], image[0], top]
