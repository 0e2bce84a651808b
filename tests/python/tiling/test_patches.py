"""What is exact in patches, how they blend, and how they stop."""

import threading
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import compgraph as cg
from compgraph.orders import Distance, Hierarchy, Key, Lexicographic, Product

TREES = {
    "grey": (1, {}),
    "grey by its tree": (1, {"rule": "inherit"}),
    "marginal": (3, {"strategy": "marginal", "order": Product((1, -1, 1))}),
    "marginal hsv": (3, {"strategy": "marginal", "color_space": "hsv"}),
    "lexicographic": (2, {"order": Lexicographic()}),
    "distance": (3, {"order": Distance([(9, 0, 4)])}),
}


def random_case(seed, channels):
    """An image with a slope, so that the patches' roots differ from the whole's."""
    rng = np.random.default_rng(seed)
    shape = [(40,), (13, 17), (6, 7, 8)][seed % 3]
    slope = np.indices(shape).sum(axis=0)[..., None] // 3
    image = (rng.integers(0, 5, (*shape, channels)) + slope).astype(np.uint8)
    options = {"channel_axis": -1, "connectivity": int(rng.integers(1, len(shape) + 1))}
    if seed % 2:
        options["mask"] = rng.random(shape) < rng.uniform(0.2, 0.8)
    patches = cg.Patches(int(rng.integers(3, 8)))
    return image, int(rng.integers(2, 6)), patches, options


@pytest.mark.parametrize("function", [cg.area_opening, cg.area_closing, cg.denoise])
@pytest.mark.parametrize("tree", TREES)
def test_area_filters_on_trees_are_exact(function, tree):
    channels, settings = TREES[tree]
    for seed in range(12):
        image, area, patches, options = random_case(seed, channels)
        expected = function(image, area, **options, **settings)
        assert_array_equal(function(image, area, patches=patches, **options, **settings), expected)


@pytest.mark.parametrize("attribute", ["area", "diameter"])
@pytest.mark.parametrize("tree", ["grey", "marginal", "lexicographic"])
def test_intervals_on_trees_are_exact(attribute, tree):
    channels, settings = TREES[tree]
    for seed in range(12):
        image, top, patches, options = random_case(seed, channels)
        options |= {"min": seed % 4 / 2, "max": top, "spacing": [1, 0.8][seed // 6], **settings}
        result = cg.attribute_filter(image, attribute, patches=patches, **options)
        assert_array_equal(result, cg.attribute_filter(image, attribute, **options))


def test_hierarchies_are_exact_and_never_averaged():
    order = Hierarchy({1: 0, 2: 0, 3: 1, 4: 1, 5: 2, 6: 3})
    labels = np.random.default_rng(0).integers(1, 7, (20, 21))
    result = cg.area_opening(labels, 5, order=order, patches=cg.Patches(4))
    assert_array_equal(result, cg.area_opening(labels, 5, order=order))
    with pytest.raises(ValueError, match="averaged"):
        cg.area_opening(labels, 5, order=order, patches=cg.Patches(4, blend="weighted"))


@pytest.mark.parametrize("seed", range(18))
def test_a_graph_opening_changes_the_same_pixels_to_a_kept_ancestor_or_a_root(seed):
    image, area, patches, options = random_case(seed, 3)
    result = cg.area_opening(image, area, patches=patches, **options)
    changed = (result != image).any(axis=-1)
    assert_array_equal(changed, (cg.area_opening(image, area, **options) != image).any(axis=-1))

    graph = cg.component_graph(image, **options)
    kept = graph.select(graph.attribute("area") >= area)
    valid = options.get("mask", np.ones_like(changed))
    for at in zip(*np.nonzero(changed), strict=True):
        starts = np.array(at) // patches.size * patches.size
        seen = tuple(slice(max(x - area + 1, 0), x + patches.size + area - 1) for x in starts)
        allowed = [graph.values[node] for node in graph.nodes_at(at) if kept[node]]
        allowed.append(image[seen][valid[seen]].min(axis=0))
        assert (result[at] == allowed).all(axis=1).any()


@pytest.mark.parametrize("start", [7, 8, 15])
def test_lines_of_20_and_19_across_a_border(start):
    image = np.zeros((5, 40), np.uint8)
    image[1, start : start + 20] = image[3, start : start + 19] = 9
    expected = image.copy()
    expected[3] = 0
    assert_array_equal(cg.area_opening(image, 20, patches=cg.Patches(8)), expected)
    assert_array_equal(cg.area_opening(image, 5, spacing=0.5, patches=cg.Patches(8)), expected)
    assert not cg.area_opening(image, 20, patches=cg.Patches(8, overlap=5)).any()


def test_denoise_takes_twice_the_context():
    line = np.random.default_rng(0).integers(0, 9, 400)
    expected = cg.denoise(line, 3)
    assert_array_equal(cg.denoise(line, 3, patches=cg.Patches(2)), expected)
    assert (cg.denoise(line, 3, patches=cg.Patches(2, overlap=2)) != expected).any()


def test_a_small_island_falls_to_the_whole_images_root():
    line = np.array([1, 1, 30, 4, 4, 5, 5, 5, 5, np.nan, 7, np.nan, 6, 6, 6, 6, 6, 6, 8, 8])
    assert cg.area_opening(line, 2, patches=cg.Patches(2))[10] == 1
    assert cg.denoise(line, 2, patches=cg.Patches(2))[10] == 8  # the opening took the 30


def by_hand(function, image, size, overlap):
    """Yield each patch's core, its box with the context, and its filtered pixels."""
    for top in range(0, image.shape[0], size):
        for left in range(0, image.shape[1], size):
            core = tuple(slice(x, x + size) for x in (top, left))
            box = tuple(slice(max(x - overlap, 0), x + size + overlap) for x in (top, left))
            yield core, box, function(image[box])


@pytest.mark.parametrize("strategy", ["graph", "marginal", "multivariate"])
@pytest.mark.parametrize("attribute", ["area", "contrast", "elongation"])
def test_keep_fraction_applies_to_each_patch(attribute, strategy):
    def adaptive(image, **more):
        return cg.attribute_filter(image, attribute, keep_fraction=0.3, strategy=strategy, **more)

    image = data.astronaut()[100:130, 180:220]
    expected, scratch = np.empty_like(image), np.empty_like(image)
    for core, box, filtered in by_hand(adaptive, image, 16, 2):
        scratch[box] = filtered
        expected[core] = scratch[core]
    assert_array_equal(adaptive(image, patches=cg.Patches(16)), expected)


@pytest.mark.parametrize("dtype", ["u1", "f8"])
@pytest.mark.parametrize(("size", "overlap"), [(16, 4), (7, 9)])
def test_weighted_is_the_weighted_mean_on_any_threads(dtype, size, overlap):
    def adaptive(image, **more):
        return cg.attribute_filter(image, "area", keep_fraction=0.2, **more)

    image = data.astronaut()[100:130, 180:213].astype(dtype)
    total, weights = np.zeros(image.shape), np.zeros((*image.shape[:2], 1))
    for core, box, filtered in by_hand(adaptive, image, size, overlap):
        ramps = []
        for side, length in zip(core, image.shape, strict=False):
            center = np.arange(length) + 0.5
            inside = np.minimum(center - side.start, side.stop - center) + overlap
            ramps.append(np.clip(inside, 0, 2 * overlap))
        weight = np.outer(*ramps)[box][..., None]
        total[box] += weight * filtered
        weights[box] += weight
    patches = cg.Patches(size, overlap, "weighted")
    result = adaptive(image, patches=patches, threads=1)
    assert_allclose(result, total / weights, rtol=0, atol=0.50001 if dtype == "u1" else 1e-10)
    assert_array_equal(adaptive(image, patches=patches, threads=5), result, strict=True)


def test_weighted_leaves_invalid_and_agreed_pixels_alone():
    image = np.random.default_rng(0).random((6, 6)).repeat(3, axis=0).repeat(3, axis=1)
    image[:3, 3:6], image[6:9, 6:9] = np.nan, np.inf
    result = cg.area_opening(image, 2, patches=cg.Patches(4, 3, "weighted"))
    assert result.tobytes() == image.tobytes()


@pytest.mark.parametrize("blend", ["center", "weighted"])
def test_no_copy_of_a_mapped_image_is_made(tmp_path, blend):
    image = np.memmap(tmp_path / "image", ">f4", "w+", shape=(2, 600, 600))
    image[:, ::7, ::5], image[:, 9::50] = 1, np.nan
    patches = cg.Patches(64, blend=blend)
    options = {"channel_axis": 0, "strategy": "marginal", "patches": patches, "threads": 2}
    tracemalloc.start()
    result = cg.area_opening(image, 3, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.nanmax(result) == 0
    assert peak < 1.25 * result.nbytes


def test_the_pixel_limit_points_to_patches_and_applies_to_each():
    image, limits = data.astronaut()[:60, :60], cg.Limits(pixels=1000)
    with pytest.raises(cg.LimitError, match=r"[Pp]atches"):
        cg.area_opening(image, 3, limits=limits)
    with pytest.raises(cg.LimitError):
        cg.area_opening(image, 3, limits=limits, patches=cg.Patches(40), threads=2)
    result = cg.area_opening(image, 3, limits=limits, patches=cg.Patches(20))
    assert_array_equal(result, cg.area_opening(image, 3, patches=cg.Patches(20)))


def test_patches_run_on_several_threads_at_once():
    both = threading.Barrier(2)

    def score(colors):
        both.wait(timeout=30)
        return colors[:, 0]

    image = np.arange(8).reshape(2, 2, 2)
    patches = cg.Patches(1, overlap=0)
    assert_array_equal(
        cg.area_opening(image, 1, order=Key(score), patches=patches, threads=2), image
    )


@pytest.mark.parametrize("threads", [1, 3])
def test_an_interrupt_stops_the_remaining_patches(threads):
    started = []

    def score(colors):
        started.append(None)
        return colors[:, 0]

    def interrupt(_):
        raise KeyboardInterrupt

    image = np.zeros((200, 200, 2), np.uint8)
    with pytest.raises(KeyboardInterrupt):
        cg.area_opening(
            image, 2, order=Key(score), patches=cg.Patches(2), threads=threads, progress=interrupt
        )
    assert len(started) < 5000


@pytest.mark.parametrize(
    ("error", "settings"),
    [
        (ValueError, {"size": 0}),
        (TypeError, {"size": 2.5}),
        (ValueError, {"overlap": -1}),
        (ValueError, {"blend": "mean"}),
    ],
)
def test_bad_settings_are_named(error, settings):
    with pytest.raises(error, match=next(iter(settings))):
        cg.Patches(**settings)


@pytest.mark.parametrize("patches", [cg.Patches(10**30), cg.Patches(1, 10**30, "weighted")])
def test_a_patch_that_sees_everything_is_the_whole_image(patches):
    image = data.astronaut()[:20, :30]
    assert_array_equal(cg.denoise(image, 9, patches=patches), cg.denoise(image, 9))
