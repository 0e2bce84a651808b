"""Lexicographic, Distance and Key, as total orders and as pre-orders."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from skimage import data

import compgraph as cg
from compgraph.orders import Distance, Key, Lexicographic
from oracle.trees import components, ordered_opening, supports

REFERENCES = [(9, 0, 2), (1, 8, 8)]


def red_excess(colors):
    return colors[:, 0].astype(float) - colors[:, 1]


def distance(color, references=REFERENCES):
    return math.sqrt(
        min(sum((a - b) ** 2 for a, b in zip(color, r, strict=True)) for r in references)
    )


ORDERS = [
    (Lexicographic(), lambda c: c),
    (Lexicographic([2, 0, 1]), lambda c: (c[2], c[0], c[1])),
    (Lexicographic([-2]), lambda c: (c[1], c[0], c[2])),
    (Distance(REFERENCES[0], step=1), lambda c: (-round(distance(c, REFERENCES[:1])), *c)),
    (Distance(REFERENCES, step=2.5), lambda c: (-round(distance(c) / 2.5), *c)),
    (Distance(REFERENCES, step=0), lambda c: (-distance(c), *c)),
    (Key(red_excess), lambda c: (c[0] - c[1], *c)),
]


@pytest.mark.parametrize(("order", "key"), ORDERS)
@pytest.mark.parametrize("dtype", ["u1", "i2", ">u4", "f4"])
def test_total_orders_equal_higras(order, key, dtype):
    rng = np.random.default_rng(1)
    for shape in [(40,), (9, 11), (9, 11), (4, 5, 4)]:
        image = rng.integers(0, 10, (*shape, 3)).astype(dtype)
        area, connectivity = int(rng.integers(2, 12)), int(rng.integers(1, len(shape) + 1))
        options = {"order": order, "connectivity": connectivity, "channel_axis": -1}
        expected = ordered_opening(image, key, area, connectivity)
        np.testing.assert_array_equal(cg.area_opening(image, area, **options), expected)
        tree = cg.component_graph(image, **options)
        assert tree.is_tree
        for rule in ("nearest", "inherit", "supremum", "upper", "lower"):
            rebuilt = tree.reconstruct(tree.attribute("area") >= area, rule)
            np.testing.assert_array_equal(rebuilt, expected)
        closed = ordered_opening(image, lambda c: [-x for x in key(c)], area, connectivity)
        np.testing.assert_array_equal(cg.area_closing(image, area, **options), closed)


def test_the_automatic_step_is_one_for_integers_and_exact_for_floats():
    image, white = data.astronaut()[100:160, 200:260], [(255, 255, 255)]
    rounded = ordered_opening(image, lambda c: (-round(distance(c, white)), c), 15)
    exact = ordered_opening(image, lambda c: (-distance(c, white), c), 15)
    assert (rounded != exact).any()
    np.testing.assert_array_equal(cg.area_opening(image, 15, order=Distance(white)), rounded)
    np.testing.assert_array_equal(cg.area_opening(image * 1.0, 15, order=Distance(white)), exact)


@pytest.mark.parametrize("dtype", ["u2", "i8", "f8"])
def test_more_channels_than_one_word_holds(dtype):
    image = np.random.default_rng(2).choice([0, 65535], (12, 12, 70), p=[0.97, 0.03]).astype(dtype)
    opened = cg.area_opening(image, 6, order=Lexicographic(), channel_axis=-1)
    np.testing.assert_array_equal(opened, ordered_opening(image, lambda c: c, 6))


@pytest.mark.parametrize("ties", ["mean", "median"])
@pytest.mark.parametrize("variant", ["generators", "maximal", "full"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_pre_orders_nodes_summarise_their_lowest_pixels(ties, variant, sign):
    rng = np.random.default_rng(3)
    order = Distance(REFERENCES, ties) if sign == 1 else Distance(REFERENCES, ties).dual()
    for share in (1, 1, 0.6, 0.4):
        image, valid = rng.integers(0, 10, (7, 8, 3), np.uint8), rng.random((7, 8)) < share
        pixels = list(map(tuple, image.reshape(-1, 3).tolist()))
        score = np.array([-sign * round(distance(pixel)) for pixel in pixels])
        tree = cg.component_graph(image, order=order, mask=valid, variant=variant)
        sets = supports(tree)
        assert set(sets) == components(score.reshape(7, 8), valid) | {sets[0]}
        expected = image.copy()
        for node, support in enumerate(sets):
            lowest = sorted(pixels[p] for p in support if score[p] == score[list(support)].min())
            mean = [round(Fraction(int(total), len(lowest))) for total in np.sum(lowest, axis=0)]
            color = mean if ties == "mean" else list(lowest[(len(lowest) - 1) // 2])
            assert tree.values[node].tolist() == color
            if node == 0 or len(support) >= 4:
                expected[tree.support(node)] = color
        opened = cg.area_opening(image, 4, order=order, mask=valid, variant=variant)
        np.testing.assert_array_equal(opened, expected)


def test_means_are_exact():
    flat = Key(lambda colors: np.zeros(len(colors)), "mean")
    huge = np.array([2**63 - 1, 2**63 - 4, -(2**63), 2**63 - 3])
    mean = round(Fraction(sum(huge.tolist()), 4))
    assert cg.component_graph(huge, order=flat).values.tolist() == [mean]
    assert cg.component_graph(np.full(7, 0.1), order=flat).values.tolist() == [0.1]


@pytest.mark.parametrize("order", [Lexicographic(), Distance((9, 9)), Distance((9, 9), "mean")])
def test_invalid_pixels_and_empty_images(order):
    row = np.array([[[1, 1], [5, 5], [np.nan, 7], [5, 5], [5, 5], [1, 1]]])
    expected = row.copy()
    expected[0, 1] = 1
    np.testing.assert_array_equal(cg.area_opening(row, 2, order=order), expected)
    for image in (row[:, :0], row[:, 2:3]):
        tree = cg.component_graph(image, order=order)
        np.testing.assert_array_equal(tree.reconstruct(np.ones(1, bool)), image)


def test_grey_images():
    image = np.array([0, 100, 0, 210, 0, 0], np.uint8)
    assert cg.area_opening(image, 2, order=Distance(100)).tolist() == [0, 0, 0, 210, 0, 0]
    assert cg.area_opening(image, 2, order=Distance([100, 200])).tolist() == [0] * 6
    assert cg.area_opening(image, 2, order=Key(np.invert)).tolist() == [100] * 3 + [210, 0, 0]
    assert "subtractive" in cg.component_graph(image, order=Lexicographic().dual()).rules


def test_distances_neither_overflow_nor_merge():
    for low, high in [(-1e200, 1e200), (2**62, 2**62 + 1)]:
        order = Distance(low + (low - high), "median")
        assert cg.area_opening(np.array([high, low, high]), 2, order=order).tolist() == [high] * 3
        assert cg.component_graph(np.array([high, low]), order=order).num_nodes == 2


@pytest.mark.parametrize("order", [order for order, _ in ORDERS])
def test_orders_are_values(order):
    assert order.dual() != order
    assert order.dual().dual() == order
    assert {pickle.loads(pickle.dumps(order.dual()))} == {order.dual()}


def test_reprs_show_how_to_make_the_order():
    assert repr(Lexicographic()) == "Lexicographic()"
    order = Distance(np.array([1, 2]), "mean").dual()
    assert repr(order) == "Distance(references=(1, 2), ties='mean').dual()"


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Lexicographic(1), TypeError, "sequence"),
        (lambda: Lexicographic([0.5]), TypeError, "integer"),
        (lambda: Lexicographic([2, -1]), ValueError, "twice"),
        (lambda: Lexicographic([3]), ValueError, "the image has 3"),
        (lambda: Distance([]), ValueError, "finite colour"),
        (lambda: Distance([np.nan, 0, 0]), ValueError, "finite colour"),
        (lambda: Distance("red"), TypeError, "references"),
        (lambda: Distance([(1, 2), (3,)]), ValueError, "same number"),
        (lambda: Distance((1, 2)), ValueError, "the image has 3"),
        (lambda: Distance(0, ties="mode"), ValueError, "ties"),
        (lambda: Distance(0, step=-1), ValueError, "step"),
        (lambda: Key(3), TypeError, "function"),
        (lambda: Key(np.negative), ValueError, "one score a colour"),
        (lambda: Key(lambda colors: colors[:, 0] * np.nan), ValueError, "NaN for the colour"),
    ],
)
def test_bad_orders_are_named(make, error, message):
    with pytest.raises(error, match=message):
        cg.area_opening(np.arange(12).reshape(2, 2, 3), 2, order=make())
