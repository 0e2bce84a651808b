"""The four one-call filters against the oracle, and their arguments."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import data

import compgraph as cg
from compgraph.orders import Hierarchy, Lexicographic, Product
from expected import taken_for_a_volume
from oracle.graph import Oracle, ProductOrder, as_image

PHOTO = data.astronaut()[100:124, 180:210]


def random_image(seed, channels=2):
    return np.random.default_rng(seed).integers(0, 4, (4, 5, channels))


def opened(image, area, signs, rule="nearest", **options):
    oracle = Oracle.of_image(image, ProductOrder(signs), **options)
    kept = {node for node in oracle.nodes if len(node[0]) >= area}
    return as_image(oracle.reconstruct(kept, rule), image)


@pytest.mark.parametrize("variant", ["generators", "maximal", "full"])
@pytest.mark.parametrize("rule", ["nearest", "inherit", "supremum"])
def test_area_filters_follow_the_definition(variant, rule):
    for seed in range(6):
        image, signs = random_image(seed), [1, (-1) ** (seed // 2)]
        dual = [-sign for sign in signs]
        mask = np.random.default_rng(seed).random((4, 5)) < 0.8 if seed % 2 else None
        shared = {"rule": rule, "variant": variant, "connectivity": 1 + seed % 2, "mask": mask}
        options = {
            "order": Product(signs),
            "method": ["auto", "flood", "exhaustive"][seed // 2],
            **shared,
        }
        opening = opened(image, 3, signs, **shared)
        assert_array_equal(cg.area_opening(image, 3, **options), opening)
        assert_array_equal(cg.area_closing(image, 3, **options), opened(image, 3, dual, **shared))
        assert_array_equal(cg.denoise(image, 3, **options), opened(opening, 3, dual, **shared))


@pytest.mark.parametrize("policy", ["direct", "max", "min", "min_any"])
def test_an_interval_follows_the_definition(policy):
    for seed in range(5):
        image = random_image(seed)
        oracle = Oracle.of_image(image)
        met = {node for node in oracle.nodes if 2 <= len(node[0]) <= 13}
        expected = as_image(oracle.reconstruct(oracle.select(met, policy)), image)
        result = cg.attribute_filter(image, "area", min=2, max=13, policy=policy)
        assert_array_equal(result, expected)


@pytest.mark.parametrize("attribute", ["area", "contrast", "diameter", "elongation", "perimeter"])
@pytest.mark.parametrize("build", [cg.component_graph, cg.multivariate_tree])
def test_attribute_filter_is_build_select_and_reconstruct(attribute, build):
    graph = build(PHOTO, spacing=(0.5, 2))
    values = graph.attribute(attribute)
    ranked = np.sort(values)[::-1]
    options = {
        "strategy": "graph" if build is cg.component_graph else "multivariate",
        "spacing": (0.5, 2),
    }
    low, high = ranked[len(ranked) // 2], ranked[len(ranked) // 10]
    result = cg.attribute_filter(PHOTO, attribute, min=low, max=high, **options)
    assert_array_equal(result, graph.reconstruct((low <= values) & (values <= high)))
    result = cg.attribute_filter(PHOTO, attribute, keep_fraction=0.25, **options)
    assert_array_equal(result, graph.reconstruct(values >= ranked[-(-len(ranked) // 4) - 1]))


@pytest.mark.parametrize("threads", [1, 3])
def test_marginal_filters_each_channel_in_its_direction(threads):
    image = random_image(0, 3).astype(float)
    image[1, 2, 0] = np.nan  # invalid in every channel
    signs, mask = (1, -1, 1), ~np.isnan(image[..., 0])
    channels = [opened(image[..., [c]], 3, [sign], mask=mask) for c, sign in enumerate(signs)]
    result = cg.area_opening(image, 3, strategy="marginal", order=Product(signs), threads=threads)
    assert_array_equal(result, np.concatenate(channels, axis=2))


def test_the_mean_of_one_channel_is_a_criterion():
    result = cg.attribute_filter([0, 4, 0, 3, 9, 0], "mean", min=5)
    assert result.tolist() == [0, 0, 0, 3, 9, 0]


@pytest.mark.parametrize("method", ["auto", "flood"])
@taken_for_a_volume
def test_areas_are_inclusive_in_physical_units(method):
    volume = np.zeros((1, 3, 7), np.uint8)
    volume[0, 0, :6] = volume[0, 2, :5] = 1
    options = {"channel_axis": None, "method": method}
    for spacing, area in [((2, 0.5, 0.5), 3), (0.1, 0.006), (0.3, 0.162), (None, 5.5)]:
        assert cg.area_opening(volume, area, spacing=spacing, **options).sum() == 6
    assert cg.attribute_filter(volume, "area", max=0.005, spacing=0.1, **options).sum() == 5


@pytest.mark.parametrize("patches", [None, cg.Patches(8)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rule": "inherit"},
        {"strategy": "marginal"},
        {"strategy": "multivariate"},
        {"order": Lexicographic()},
    ],
)
def test_progress_rises_to_one(options, patches):
    seen = []
    mask = np.random.default_rng(0).random(PHOTO.shape[:2]) < 0.4
    cg.denoise(PHOTO, 4, progress=seen.append, patches=patches, mask=mask, **options)
    assert len(seen) > 1
    assert seen == sorted(seen)
    assert seen[-1] == 1


@pytest.mark.parametrize(
    ("error", "cause", "options"),
    [
        (ValueError, "min_area", {"min_area": -1}),
        (ValueError, "min_area", {"min_area": np.nan}),
        (TypeError, "min_area", {"min_area": "20"}),
        (TypeError, "order", {"order": "lexicographic"}),
        (TypeError, "dual", {"order": Hierarchy({1: 0}), "image": [0, 1]}),
        (ValueError, "directions", {"order": Product([1, -1])}),
        (ValueError, "rule", {"rule": "best"}),
        (ValueError, "rule", {"rule": "subtractive"}),
        (ValueError, "variant", {"variant": "all"}),
        (ValueError, "method", {"method": "fast"}),
        (ValueError, "strategy", {"strategy": "vector"}),
        (ValueError, "Product", {"strategy": "marginal", "order": Lexicographic()}),
        (ValueError, "variant", {"strategy": "multivariate", "variant": "full"}),
        (ValueError, "color_space", {"color_space": "lab"}),
        (ValueError, "3 channels", {"color_space": "sv", "image": PHOTO[..., 0]}),
        (TypeError, "Patches", {"patches": 256}),
        (ValueError, "mask", {"mask": np.ones(3, bool), "patches": cg.Patches()}),
        (TypeError, "complex", {"image": [1j]}),
    ],
)
def test_bad_arguments_are_named(error, cause, options):
    with pytest.raises(error, match=cause):
        cg.denoise(**{"image": PHOTO, "min_area": 3, **options})


@pytest.mark.parametrize(
    ("cause", "options"),
    [
        ("give min, max or keep_fraction", {}),
        ("greater than max", {"min": 5, "max": 4}),
        ("between 0 and 1", {"keep_fraction": 50}),
        ("policy", {"min": 5, "policy": "any"}),
        ("attribute", {"min": 5, "attribute": "size"}),
        ("attribute", {"min": 5, "attribute": "mean"}),
    ],
)
def test_bad_criteria_are_named(cause, options):
    with pytest.raises(ValueError, match=cause):
        cg.attribute_filter(**{"image": PHOTO, "attribute": "area", **options})


@pytest.mark.parametrize(
    "attribute", ["diameter", "perimeter", "elongation", "compactness", "inertia"]
)
@pytest.mark.parametrize("spacing", [0.1, 0.7, 1e-5 / 3])
def test_bounds_on_shapes_are_inclusive_under_a_spacing(attribute, spacing):
    image = np.pad(np.full((3, 6), 5), 2)
    exact = cg.component_graph(image).attribute(attribute)[1]
    bound = exact * spacing if attribute in ("diameter", "perimeter") else exact
    for factor, stays in (1 - 2e-16, True), (1 + 4e-16, True), (1 + 1e-9, False):
        both = {"min": bound * factor, "max": bound * factor}
        assert cg.attribute_filter(image, attribute, spacing=spacing, **both).any() == stays


def test_extreme_numbers_give_results_or_clear_errors():
    image = np.array([[0, 5], [5, 5]])
    assert not cg.area_opening(image, 10**400).any()
    assert_array_equal(cg.attribute_filter(image, "inertia", min=-(10**400), max=10**400), image)
    for spacing in 1e-200, 1e200, 10**400:
        with pytest.raises(ValueError, match="spacing"):
            cg.area_opening(image, 2, spacing=spacing)
