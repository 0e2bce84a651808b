"""Whatever the rule calls exact in pieces is so, and the rest never runs lazily in silence."""

import itertools

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import compgraph as cg
from compgraph._names import GREY_ATTRIBUTES, POLICIES, RULES, STRATEGIES, VARIANTS
from compgraph.graph._criterion import Criterion
from compgraph.orders import Distance, Hierarchy, Key, Lexicographic, Poset, Product
from compgraph.tiling._exact import why_inexact

# The order, and the channels.
ORDERS = {
    "grey": (Product(), 1),
    "colour": (Product((1, -1)), 2),
    "lexicographic": (Lexicographic().dual(), 2),
    "distance": (Distance([(3, 1)]), 2),
    "pre-order": (Key(lambda colors: colors.sum(axis=1), "mean"), 2),
    "hierarchy": (Hierarchy({1: 0, 2: 0, 3: 1, 4: 1, 5: 2, 6: 3, 7: 3, 8: 5, 9: 8}), 1),
    "poset": (Poset([(k // 2, k) for k in range(1, 10)]), 1),
}
BOUNDS = [{"min": 3}, {"max": 3}, {"min": 2, "max": 4}, {"keep_fraction": 0.5}]


def called_exact(name):
    """Every valid combination of the arguments that the rule calls exact."""
    order, channels = ORDERS[name]
    rules = set(RULES) - {"infimum"} - (set() if name in ("grey", "colour") else {"subtractive"})
    strategies = STRATEGIES if name == "colour" else ["graph"]
    for attribute, bounds, policy, rule, strategy in itertools.product(
        GREY_ATTRIBUTES, BOUNDS, POLICIES, sorted(rules), strategies
    ):
        criterion = Criterion.of(attribute, **bounds, policy=policy)
        for variant in VARIANTS:
            choices = {"rule": rule, "strategy": strategy, "variant": variant}
            if why_inexact(criterion, order, channels, **choices) is None:
                yield {"attribute": attribute, **bounds, "policy": policy, **choices}


def random_case(rng, channels, masked):
    """Plateaus on a slope, so that components cross seams and the pieces' roots differ."""
    shape = [(30,), (7, 16), (3, 4, 12)][rng.integers(3)]
    noise = rng.integers(0, 4, (*shape, channels)).repeat(rng.integers(1, 3), axis=-2)
    slope = np.arange(shape[-1])[:, None] * 6 // shape[-1]
    image = (noise[..., : shape[-1], :] + slope + 1).astype(np.uint8)
    options = {"channel_axis": -1, "connectivity": int(rng.integers(1, len(shape) + 1))}
    options["spacing"] = [None, 1.1][rng.integers(2)]
    return image, options | {"mask": rng.random(shape) < rng.uniform(0.3, 0.9) if masked else None}


@pytest.mark.parametrize("masked", [False, True], ids=["whole", "masked"])
@pytest.mark.parametrize("name", ORDERS)
def test_what_is_called_exact_is(name, masked):
    rng = np.random.default_rng(masked)
    order, channels = ORDERS[name]
    combinations = list(called_exact(name))
    assert (len(combinations) >= 80) == (name not in ("pre-order", "poset"))
    for count, options in enumerate(combinations):
        image, reading = random_case(rng, channels, masked)
        options |= reading | {"order": order, "threads": 1}
        expected = cg.attribute_filter(image, **options)
        if count % 13:
            result = cg.attribute_filter(image, patches=cg.Patches(rng.integers(4, 9)), **options)
        else:
            lazy = cg.attribute_filter(da.from_array(image, rng.integers(3, 7)), **options)
            result = lazy.compute(scheduler="sync")
        assert_array_equal(result, expected, str(options))


@pytest.mark.parametrize(
    ("image", "options"),
    [
        ([0] * 6 + [5] * 16 + [8, 5], {"max": 2, "policy": "max"}),
        ([0] * 6 + [5] * 16 + [8, 5], {"max": 2, "rule": "subtractive"}),
        ([[0, 1]] * 24, {"min": 2, "rule": "inherit", "channel_axis": 1}),
        ([1] * 24, {"max": 2, "order": Hierarchy({1: 0})}),
        ([1] * 24, {"keep_fraction": 0.5}),
    ],
)
def test_the_rest_is_refused_unless_patches_are_asked_for(image, options):
    lazy, patches = da.from_array(np.uint8(image), 6), cg.Patches(6)
    with pytest.raises(ValueError, match="not exact in chunks"):
        cg.attribute_filter(lazy, "area", **options)
    result = cg.attribute_filter(lazy, "area", patches=patches, **options)
    assert_array_equal(result, cg.attribute_filter(image, "area", patches=patches, **options))


@pytest.mark.parametrize("strategy", ["graph", "multivariate"])
def test_a_colour_opening_in_chunks_warns(strategy):
    lazy = da.zeros((8, 8, 3), chunks=4)
    with pytest.warns(cg.ResultWarning, match="marginal"):
        cg.denoise(lazy, 3, strategy=strategy)
    cg.denoise(lazy, 3, strategy=strategy, patches=cg.Patches())
