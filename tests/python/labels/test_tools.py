"""The merging sieve, keep_largest, fill_holes and clear_border: whole, in patches and on Dask."""

import math
from functools import partial

import cc3d
import dask.array as da
import numpy as np
import pytest
from rasterio import features
from scipy import ndimage
from skimage import measure, segmentation

import compgraph as cg
from compgraph.orders import Hierarchy
from expected import all_on_the_border, continuous_values, holes_are_nodata, taken_for_a_volume
from oracle import label_tools as oracle
from oracle.label_maps import random_bound, random_chunks, random_map, random_parents

TOOLS = ["merge", "keep_largest", "fill_holes", "clear_border"]
SIMPLE = {
    "merge": partial(cg.sieve, min_area=4, fill="merge"),
    "keep_largest": cg.keep_largest,
    "fill_holes": cg.fill_holes,
    "clear_border": cg.clear_border,
}


def case(tool, seed, side):
    """A map, the tool with its settings, and the oracle with the same."""
    rng = np.random.default_rng(seed)
    parents, labels = random_parents(rng)
    image, mask = random_map(rng, labels, side + 6 * (tool == "fill_holes"))  # room for holes
    parents = parents if rng.random() < 0.5 else None
    shared = {"connectivity": int(rng.integers(1, image.ndim + 1)), "mask": mask}
    if tool != "merge":
        shared["background"] = int(rng.choice([labels[0], image.flat[-1]]))
    if tool == "merge":
        name, value = "min_area", random_bound(rng, labels, 0, (6, 40)[seed % 2])
    elif tool == "keep_largest":
        name, value = "count", random_bound(rng, labels, 0, 4)
        if isinstance(value, dict) and seed % 3 == 0:
            value[labels[-1]] = math.inf
    elif tool == "fill_holes":
        name, value = "max_area", random_bound(rng, labels, 0, 6) if seed % 2 else None
        image[rng.random(image.shape) < rng.random() + 0.3] = rng.choice(labels)
        image[rng.random(image.shape) < 0.25] = shared["background"]
    else:
        name, value = "along", np.flatnonzero(rng.random(image.ndim) < 0.6) if seed % 2 else None
    hierarchy = parents and Hierarchy(parents)
    ours = partial(SIMPLE[tool], hierarchy=hierarchy, **{name: value}, **shared)
    return image, ours, partial(getattr(oracle, tool), image, value, parents=parents, **shared)


def noisy(shape, classes=4, blur=1.0, seed=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).random(shape), blur)
    cuts = np.quantile(field, np.arange(1, classes) / classes)
    return np.digitize(field, cuts).astype(np.uint8)


def region_areas(labels, connectivity):
    regions = measure.label(labels, background=-1, connectivity=connectivity)
    return np.bincount(regions.ravel())[regions]


@pytest.mark.parametrize("tool", TOOLS)
@taken_for_a_volume
@all_on_the_border
def test_equals_the_oracle(tool):
    changed = 0
    for seed in range(300):
        image, ours, expected = case(tool, seed, side=7)
        result = ours(image)
        assert np.array_equal(result, expected()), seed
        changed += (result != image).any()
    assert changed > 40


@pytest.mark.parametrize("tool", TOOLS)
@taken_for_a_volume
@all_on_the_border
@holes_are_nodata
def test_patches_are_exact(tool):
    for seed in range(150):
        image, ours, _ = case(tool, seed, side=(7, 14)[seed % 3 % 2])
        patches = cg.Patches((3, 4, 5, 7, 9)[seed % 5], overlap=1 if seed % 7 == 0 else None)
        assert np.array_equal(ours(image, patches=patches, threads=1), ours(image)), seed


@pytest.mark.parametrize("tool", TOOLS)
@taken_for_a_volume
@all_on_the_border
def test_dask_is_exact_with_any_chunks(tool):
    for seed in range(15):
        image, ours, _ = case(tool, seed, side=10)
        lazy = da.from_array(image, random_chunks(np.random.default_rng(seed), image.shape))
        result = ours(lazy)
        assert (result.chunks, result.dtype) == (lazy.chunks, lazy.dtype)
        assert np.array_equal(result.compute(scheduler="sync"), ours(image)), seed


@pytest.mark.parametrize("shape", [(150, 140), (30, 28, 26)])
@continuous_values
def test_merging_over_many_rounds_is_exact_in_large_patches(shape):
    for seed in range(12):
        image = noisy(shape, classes=(5, 12, 60)[seed % 3], blur=(0.1, 0.9)[seed % 2], seed=seed)
        least = dict(enumerate(np.random.default_rng(seed).integers(2, 80, 60).tolist()))
        area = (6, 30, 400, least)[seed % 4]
        merge = partial(cg.sieve, image, area, fill="merge", connectivity=1 + seed // 6)
        assert np.array_equal(merge(patches=cg.Patches(shape[0] // 2 - seed // 3)), merge()), seed


@pytest.mark.parametrize("connectivity", [1, 2])
@pytest.mark.parametrize("blur", [0.1, 1.2])
def test_merging_leaves_no_small_region_and_spares_the_large(connectivity, blur):
    image = noisy((200, 200), classes=6, blur=blur)
    merge = partial(cg.sieve, min_area=20, fill="merge", connectivity=connectivity)
    result = merge(image)
    assert region_areas(result, connectivity).min() >= 20
    large = region_areas(image, connectivity) >= 20
    assert np.array_equal(result[large], image[large])
    assert np.array_equal(merge(result), result)
    assert len(np.unique(result)) == 6


def test_merging_mostly_agrees_with_gdal_where_that_finishes():
    image = noisy((200, 200), classes=5, blur=1.5)
    theirs = features.sieve(image, 12, connectivity=8)
    changed = theirs != image
    assert (cg.sieve(image, 12, fill="merge") == theirs)[changed].mean() > 0.95


def test_small_fields_join_one_another_and_not_the_far_lake():
    row = np.repeat([9, 1, 2, 3, 4, 5], [20, 5, 1, 2, 4, 3])
    assert cg.sieve(row, 6, fill="merge").tolist() == [9] * 26 + [4] * 9


def test_an_island_merges_into_one_region_and_nodata_stays():
    row = np.array([7, 7, 7, 7, 255, 1, 2, 2, 255])
    result = cg.sieve(row, 4, fill="merge", mask=row != 255)
    assert result.tolist() == [7, 7, 7, 7, 255, 2, 2, 2, 255]


@pytest.mark.parametrize("shape", [(130, 131), (20, 30, 66)])
def test_equals_the_peers(shape):
    labels = noisy(shape, blur=0.9)
    binary = labels > 0
    assert np.array_equal(cg.fill_holes(binary), ndimage.binary_fill_holes(binary))
    assert np.array_equal(cg.clear_border(labels), segmentation.clear_border(labels))
    assert np.array_equal(cg.sieve(labels, 9), cc3d.dust(labels, 9))
    sparse = noisy(shape, classes=12, blur=1.5) == 11
    assert np.array_equal(cg.keep_largest(sparse, 3), cc3d.largest_k(sparse, 3) > 0)


def test_ties_go_to_the_first_in_raster_order():
    labels = np.array([[0, 0, 0, 5], [5, 0, 0, 5], [5, 0, 0, 0]])
    for patches in None, cg.Patches(2):
        assert np.argwhere(cg.keep_largest(labels, patches=patches)).tolist() == [[0, 3], [1, 3]]


def test_counts_of_labels_and_of_classes():
    row = [1, 0, 1, 1, 2, 0, 2, 2, 0, 3, 0, 3, 3]
    assert cg.keep_largest(row, {1: 1}).tolist() == [0, *row[1:]]
    assert cg.keep_largest(row, {None: 0, 3: 2}).tolist() == [0] * 9 + row[9:]
    organs = Hierarchy({1: 10, 2: 10, 3: 10})  # which lacks the background
    assert cg.keep_largest(row, {10: 1}, hierarchy=organs).tolist() == [0, 0, 1, 1, 2] + [0] * 8


def test_a_hole_needs_one_label_all_around():
    row = np.array([1, 0, 1, 0, 2, 0, 9, 2, 0, 2])
    assert cg.fill_holes(row, mask=row != 9).tolist() == [1, 1, 1, 0, 2, 0, 9, 2, 2, 2]
    crops = Hierarchy({5: 0, 1: 5, 2: 5})
    assert cg.fill_holes(row[:5], hierarchy=crops).tolist() == [1, 1, 1, 5, 2]


def test_holes_connect_through_faces_and_have_units():
    ring = np.array([[0, 1, 1, 1], [1, 0, 0, 1], [1, 1, 1, 1]], bool)
    assert cg.fill_holes(ring).sum() == 11
    assert cg.fill_holes(ring, connectivity=8).sum() == 9
    assert cg.fill_holes(ring, 0.02, spacing=0.1).sum() == 11
    assert cg.fill_holes(ring, 0.019, spacing=0.1).sum() == 9


@pytest.mark.parametrize("along", ["YX", "xy", (1, 2), [-1, -2]])
def test_a_thin_stack_keeps_what_touches_its_top(along):
    volume = np.zeros((2, 5, 5), np.uint8)
    volume[0, 2, 2], volume[1, 0, 0] = 1, 2
    assert np.unique(cg.clear_border(volume, along=along)).tolist() == [0, 1]


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "i4", "u8", "f2", "f4", ">f8", "g"])
def test_every_dtype_keeps_its_ids(tool, dtype):
    labels = noisy((20, 70), classes=2 if dtype == "?" else 3, blur=0.8).T
    scale = {"u": 2**15 - 1, "i": -50, "f": -0.25, "b": 1}[np.dtype(dtype).kind]
    scaled = (labels * np.array(scale)).astype(dtype)
    ranks = np.unique(scaled, return_inverse=True)[1].reshape(labels.shape)
    ground = {} if tool == "merge" else {"background": ranks[labels == 0][0]}
    expected = np.unique(scaled)[SIMPLE[tool](ranks, **ground)]
    for patches in None, cg.Patches(16):
        result = SIMPLE[tool](scaled, patches=patches)
        assert result.dtype == scaled.dtype
        assert np.array_equal(result, expected)


@pytest.mark.parametrize("tool", TOOLS)
@holes_are_nodata
def test_nans_masked_arrays_and_empty_maps(tool):
    labels = noisy((20, 70), blur=0.8)
    valid = noisy((20, 70), classes=9, seed=1) > 0
    expected = SIMPLE[tool](labels, mask=valid)
    assert np.array_equal(SIMPLE[tool](np.ma.array(labels, mask=~valid)).data, expected)
    result = SIMPLE[tool](np.where(valid, labels, np.nan))
    assert np.array_equal(result, np.where(valid, expected, np.nan), equal_nan=True)
    assert np.array_equal(SIMPLE[tool](labels, mask=labels > 9, patches=cg.Patches(8)), labels)
    assert SIMPLE[tool](np.zeros((3, 0), int)).shape == (3, 0)


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("dtype", ["u1", ">i2", "f8"])
def test_colours_are_labels(tool, dtype):
    labels = noisy((30, 40), blur=0.8)
    palette = np.array([[0, 0, 0], [0, 9, 200], [0, 10, 0], [7, 0, 0]], dtype)
    picture, expected = palette[labels], palette[SIMPLE[tool](labels)]
    assert np.array_equal(SIMPLE[tool](picture, channel_axis=-1), expected)
    assert np.array_equal(SIMPLE[tool](picture, channel_axis=2, patches=cg.Patches(9)), expected)
    planes = da.from_array(picture.transpose(2, 0, 1), (2, 16, 25))
    result = SIMPLE[tool](planes, channel_axis=0).compute(scheduler="sync")
    assert np.array_equal(result.transpose(1, 2, 0), expected)


def test_arguments_name_colours():
    red, blue, white = [255, 0, 0], [0, 0, 255], [255, 255, 255]
    row = np.array([red, blue, blue, red, red], np.uint8)
    result = cg.sieve(row, {(255, 0, 0): 2}, background=255, channel_axis=1)
    assert result.tolist() == [white, blue, blue, red, red]
    result = cg.keep_largest(row, background=(0, 0, 255), channel_axis=1)
    assert result.tolist() == [blue, blue, blue, red, red]
    with pytest.raises(ValueError, match="a colour of 3 channels"):
        cg.fill_holes(row, background=(0, 0), channel_axis=1)


@pytest.mark.parametrize(
    ("tool", "settings", "error", "message"),
    [
        ("keep_largest", {"count": -1}, ValueError, "count must be at least 0"),
        ("keep_largest", {"count": {1: 1.5}}, TypeError, "count of label 1 must be an integer"),
        ("keep_largest", {"count": {5: 1}, "hierarchy": Hierarchy({1: 0})}, ValueError, "label 5"),
        ("keep_largest", {"hierarchy": Hierarchy({2: 0})}, ValueError, "label 1 is not in the"),
        ("fill_holes", {"max_area": -1}, ValueError, "max_area must be at least 0"),
        ("fill_holes", {"background": 256}, ValueError, "256, which uint8 cannot hold"),
        ("clear_border", {"along": 2}, ValueError, "has 2 axes of space"),
        ("clear_border", {"along": "Z"}, ValueError, "of YX, not 'Z'"),
    ],
)
def test_bad_arguments(tool, settings, error, message):
    with pytest.raises(error, match=message):
        SIMPLE[tool](np.eye(2, dtype=np.uint8), **settings)
