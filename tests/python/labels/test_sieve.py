"""The sieve of arrays in memory."""

import numpy as np
import pytest
from rasterio import features
from scipy import ndimage

import compgraph as cg
from compgraph.orders import Hierarchy
from expected import bound_on_nodata, new_class, small_regions_left, taken_for_a_volume
from oracle import sieve as oracle
from oracle.label_maps import random_sieve

LAND, CROP, WATER, WHEAT, MAIZE, LAKE = 0, 1, 2, 11, 12, 21
COVER = Hierarchy({CROP: LAND, WATER: LAND, WHEAT: CROP, MAIZE: CROP, LAKE: WATER})
DTYPES = ["u1", "i1", "u2", ">i2", "u4", "i4", "u8", ">i8", "f2", "f4", ">f8", "g"]


def sieved(labels, *arguments, **settings):
    return cg.sieve(labels, *arguments, **settings).tolist()


@pytest.mark.parametrize("first", range(0, 600, 100))
@small_regions_left
@new_class
@taken_for_a_volume
@bound_on_nodata
def test_equals_the_oracle(first):
    changed = 0
    for seed in range(first, first + 100):
        image, parents, settings = random_sieve(seed)
        result = cg.sieve(image, hierarchy=parents and Hierarchy(parents), **settings)
        assert np.array_equal(result, oracle.sieve(image, parents=parents, **settings)), seed
        changed += (result != image).any()
    assert changed > 40


def test_a_speck_rises_only_as_far_as_it_must():
    row = [WHEAT, WHEAT, MAIZE, WHEAT, WHEAT, LAKE, WHEAT, WHEAT]
    assert sieved(row, 2, hierarchy=COVER) == [11, 11, CROP, 11, 11, LAND, 11, 11]


def test_a_neighbor_of_the_same_family_beats_a_larger_one():
    row = [LAKE, LAKE, LAKE, MAIZE, WHEAT, WHEAT]
    assert sieved(row, 2, fill="neighbor", hierarchy=COVER)[3] == WHEAT
    assert sieved(row, 2, fill="neighbor")[3] == LAKE


def test_neighbor_closes_holes_and_leaves_islands():
    assert sieved([4, 4, 0, 4, 4], 2, fill="neighbor") == [4] * 5
    assert sieved([4, 4, 0, 4, 4], 2) == [4, 4, 0, 4, 4]
    assert sieved([4, 4, 9, 5], 2, fill="neighbor", mask=[1, 1, 0, 1]) == [4, 4, 9, 5]


@new_class
def test_a_class_takes_its_nearest_named_ancestors_threshold():
    row = [WHEAT, WHEAT, MAIZE, LAKE]
    assert sieved(row, {CROP: 3}, hierarchy=COVER) == [CROP, CROP, CROP, LAKE]
    assert sieved(row, {CROP: 4, MAIZE: 1}, hierarchy=COVER) == [LAND, LAND, MAIZE, LAKE]
    assert sieved(row, {0: 3, LAKE: 1}) == [0, 0, 0, LAKE]


def test_a_lone_pixel_goes_and_its_block_keeps_the_id():
    labels = np.array([[7, 7, 0, 0], [7, 7, 0, 7]])
    assert sieved(labels, 2) == [[7, 7, 0, 0], [7, 7, 0, 0]]


@pytest.mark.parametrize("large", [4_000_000_000, -3, -(2**63), 2**63 - 2])
@new_class
def test_ids_of_any_size_are_kept(large):
    row = np.array([2, 2, large, large, large + 1, 5, 5])
    assert sieved(row, 2) == [2, 2, large, large, 0, 5, 5]
    family = Hierarchy({2: -1, 5: -1, large: -1, large + 1: large})
    assert sieved(row, 2, hierarchy=family) == [2, 2, large, large, large, 5, 5]


@pytest.mark.parametrize("fill", ["ancestor", "neighbor"])
def test_nodata_stays_and_never_spreads(fill):
    row = np.array([255, 255, 255, MAIZE, WHEAT, WHEAT, 255, WHEAT, WHEAT], np.uint8)
    expected = [255, 255, 255, CROP if fill == "ancestor" else WHEAT, 11, 11, 255, 11, 11]
    assert sieved(row, 2, hierarchy=COVER, fill=fill, mask=row != 255) == expected
    result = cg.sieve(np.ma.masked_equal(row, 255), 2, hierarchy=COVER, fill=fill)
    assert result.data.tolist() == expected
    assert np.array_equal(result.mask, row == 255)
    result = cg.sieve(np.where(row == 255, np.nan, row), 2, hierarchy=COVER, fill=fill)
    assert np.nan_to_num(result, nan=255).tolist() == expected


def test_six_voxels_make_three_cubic_millimetres():
    volume = np.zeros((3, 6, 3), np.uint16)
    volume[0, :, 0], volume[2, :5, 2] = 1, 2
    result = cg.sieve(volume, 3, spacing=(0.5, 0.5, 2))
    assert np.array_equal(result, volume == 1)


@new_class
def test_both_bounds_are_inclusive_in_physical_units():
    row = [[1, 2, 2, 3, 3, 3, 4, 4, 4, 4]]
    assert sieved(row, 0.02, max_area=0.03, spacing=0.1) == [[0, 2, 2, 3, 3, 3, 0, 0, 0, 0]]


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_dtype_and_layout(dtype):
    labels = np.array([[WHEAT, WHEAT, LAKE], [MAIZE, WHEAT, LAKE]], dtype)[::-1].T
    labels.setflags(write=False)
    result = cg.sieve(labels, 2, hierarchy=COVER)
    assert result.dtype == labels.dtype
    assert result.tolist() == [[CROP, WHEAT], [WHEAT, WHEAT], [LAKE, LAKE]]


def test_booleans_fractions_and_zeros():
    row = np.array([1, 1, 0, 1, 1, 0, 0, 1], bool)
    assert sieved(row, 2, fill="neighbor") == [1, 1, 1, 1, 1, 0, 0, 0]
    assert sieved(row, 2, background=True) == [1, 1, 1, 1, 1, 0, 0, 1]
    row = np.array([0.1, 0.1, 0.0, -0.0, np.inf], np.float32)
    result = cg.sieve(row, {0.1: 3, 0: 2}, background=7)
    assert result.tobytes() == np.array([7, 7, 0.0, -0.0, np.inf], np.float32).tobytes()


@pytest.mark.parametrize("shape", [(0,), (0, 4), (4, 0), (2, 0, 2)])
def test_an_empty_map(shape):
    assert cg.sieve(np.zeros(shape, int), 3, hierarchy=COVER, fill="neighbor").shape == shape


@new_class
def test_a_band_axis():
    assert sieved([[[1, 1, 2]]], 2, channel_axis=0, connectivity=4) == [[[1, 1, 0]]]


@pytest.mark.parametrize("shape", [(900, 700), (3, 500, 400), (90, 80, 70)])
@pytest.mark.parametrize("threads", [1, 2, 5])
@taken_for_a_volume
def test_regions_that_span_the_threads_bands(shape, threads):
    # At about the density where regions begin to span the map.
    labels = np.random.default_rng(0).random(shape) < {900: 0.4, 3: 0.17, 90: 0.1}[shape[0]]
    numbers, _ = ndimage.label(labels, np.ones((3,) * len(shape)))
    expected = labels & (np.bincount(numbers.ravel())[numbers] >= 200)
    assert np.array_equal(cg.sieve(labels, 200, threads=threads), expected)


def test_lone_specks_go_as_with_gdal():
    rng = np.random.default_rng(1)
    labels = np.repeat(np.arange(12, dtype=np.uint8), np.arange(12) + 3)[None].repeat(60, axis=0)
    clean = labels.copy()
    labels[1::3, 1::3] = rng.integers(20, 30, labels[1::3, 1::3].shape)
    result = cg.sieve(labels, 5, fill="neighbor", connectivity=4)
    assert np.array_equal(result, features.sieve(labels, 5, connectivity=4))
    assert (result != clean).mean() < 0.03


def test_progress_rises_to_one_and_can_cancel():
    seen = []
    cg.sieve(np.eye(600, dtype=int), 3, progress=seen.append, threads=1)
    assert seen == sorted(seen)
    assert seen[0] < seen[-1] == 1
    with pytest.raises(ZeroDivisionError):
        cg.sieve(np.eye(600, dtype=int), 3, progress=lambda done: 1 / (done == 1), threads=1)


def test_a_label_too_wide_for_the_dtype_matters_only_if_it_is_needed():
    wide = Hierarchy({300: 0, 1: 300, 2: 300})
    row = np.array([1, 1, 2], np.uint8)
    assert sieved(row, 1, hierarchy=wide) == [1, 1, 2]
    assert sieved(row, 2, hierarchy=wide, fill="neighbor") == [1, 1, 1]
    with pytest.raises(ValueError, match="label 300, which uint8 cannot hold"):
        cg.sieve(row, 2, hierarchy=wide)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"hierarchy": COVER}, ValueError, "label 77 is not in the hierarchy"),
        ({"hierarchy": COVER, "min_area": {5: 2}}, ValueError, "min_area has label 5"),
        ({"hierarchy": {1: 0}}, TypeError, r"Hierarchy\(parents\)"),
        ({"min_area": -1}, ValueError, "at least 0"),
        ({"min_area": "3"}, TypeError, "min_area must be a number"),
        ({"min_area": {"wheat": 3}}, TypeError, "a label in min_area"),
        ({"min_area": {11: np.nan}}, ValueError, "min_area of label 11"),
        ({"max_area": 1}, ValueError, "greater than max_area"),
        ({"fill": "nearest"}, ValueError, "'ancestor', 'neighbor'"),
        ({"background": -1}, ValueError, "background is -1, which uint8"),
        ({"background": 0.5}, ValueError, "background is 0.5"),
        ({"channel_axis": 1, "hierarchy": COVER}, ValueError, "one channel, not 2"),
        ({"fill": "merge", "max_area": 9}, ValueError, "takes no max_area"),
    ],
)
def test_bad_arguments(settings, error, message):
    with pytest.raises(error, match=message):
        cg.sieve(np.array([[11, 77]], np.uint8), **{"min_area": 2, **settings})
