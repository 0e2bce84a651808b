"""`segment` on images in memory. bench/segmentation.py scores it on real nuclei."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage import data

import compgraph as cg
import fields

IMAGE, TRUTH = fields.field(0)


@pytest.fixture(scope="module")
def labels():
    return cg.segment(IMAGE)


def assert_well_formed(labels):
    """1, 2, ... in raster order, each one piece with no hole."""
    ids, first = np.unique(labels[labels > 0], return_index=True)
    assert labels.dtype == np.int32
    assert_array_equal(ids, np.arange(1, len(ids) + 1))
    assert (np.diff(first) > 0).all()
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        inside = labels[box] == label
        assert ndimage.label(inside)[1] == 1
        assert_array_equal(ndimage.binary_fill_holes(inside), inside)


@pytest.mark.parametrize("diameter", [9, 20, 70])
def test_touching_nuclei_of_any_size_are_parted(diameter):
    image, truth = fields.field(diameter, (6 * diameter, 7 * diameter), diameter, 15)
    assert ndimage.label(truth)[1] < truth.max()
    for given_diameter in None, diameter:
        found = cg.segment(image, given_diameter)
        assert cg.compare(found, truth, 0.6).f1 > 0.9
        assert_well_formed(found)


def test_outlines_are_smooth_at_full_size():
    image, _ = fields.field(1, (400, 400), 110, 4)
    assert cg.measure(cg.segment(image))["circularity"].min() > 0.88


def test_a_stack_of_thick_slices():
    image, truth = fields.field(2, (24, 80, 80), 18, 12, spacing=(2, 1, 1))
    found = cg.segment(image, spacing=(2, 1, 1), channel_axis=None)
    assert cg.compare(found, truth).f1 > 0.85
    assert_well_formed(found)


def test_a_stack_of_one_slice_is_an_image(labels):
    assert_array_equal(cg.segment(IMAGE[None], axes="ZYX"), labels[None])


def test_auto_knows_a_stained_section():
    image, truth = fields.section(3)
    found = cg.segment(image)
    assert cg.compare(found, truth).f1 > 0.85
    assert_array_equal(cg.segment(np.dstack([image, np.full(truth.shape, 255, np.uint8)])), found)
    assert_array_equal(cg.segment(np.moveaxis(image, -1, 0), channel_axis=0), found)
    real = data.immunohistochemistry()[150:400, 100:350]
    assert cg.segment(real).max() > 10
    assert_array_equal(cg.segment(real), cg.segment(real, model="stained"))


def test_auto_finds_the_one_channel_that_has_something(labels):
    blank = np.zeros_like(IMAGE)
    for channels in [IMAGE] * 3, [blank, blank, IMAGE], [IMAGE, IMAGE, IMAGE, blank + 255]:
        assert_array_equal(cg.segment(np.dstack(channels)), labels)


@pytest.mark.parametrize("count", [2, 3])
def test_several_fluorescent_channels_need_a_choice(count):
    image = np.dstack([fields.field(seed)[0] for seed in range(count)])
    with pytest.raises(ValueError, match=r"pick the stain's channel, as in image\[:, :, 0\]"):
        cg.segment(image)


def test_dark_objects_get_a_warning():
    with pytest.warns(cg.ResultWarning, match="invert the image"):
        cg.segment(1000 - IMAGE)


@pytest.mark.parametrize("seed", range(3))
def test_an_empty_well_stays_empty(seed):
    rng, ramp = np.random.default_rng(seed), np.linspace(0, 30, 220)
    noise = rng.normal(size=(200, 220))
    wells = [rng.poisson(100, noise.shape), rng.poisson(0.3, noise.shape), 3 * noise + ramp]
    wells += [
        np.full((50, 50), 7),
        rng.poisson(50, (20, 60, 60)),
    ]
    wells += [rng.normal(240, 2, (200, 200, 3)).astype(np.uint8)]
    for well in wells:
        axis = -1 if well.shape[-1] == 3 else None
        assert [cg.segment(well, one, channel_axis=axis).max() for one in (None, 20)] == [0, 0]
    assert not cg.segment(ndimage.gaussian_filter(noise, 1)).any()


def hot_pixel(image):
    image = image.astype(np.uint32)
    image[5, 7], image[70, 80] = 2**32 - 1, 2**31
    return image


CHANGES = {
    "gain and offset": lambda image: image * 3.7 - 500,
    "tiny floats": lambda image: image * 1e-300,
    "huge floats": lambda image: (image - 150.0) * 5e305,
    "far from zero": lambda image: image.astype(np.int64) - 2**40,
    "hot pixels": hot_pixel,
    "uneven light": lambda image: (
        image * np.linspace(0.4, 1, 170) + np.linspace(0, 60, 150)[:, None]
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_light_changes_next_to_nothing(labels, change):
    assert cg.compare(cg.segment(CHANGES[change](IMAGE)), labels, 0.8).f1 > 0.95


@pytest.mark.parametrize("turn", [np.flipud, np.fliplr, np.transpose])
def test_a_mirror_changes_next_to_nothing(labels, turn):
    assert cg.compare(turn(cg.segment(turn(IMAGE))), labels, 0.9).f1 > 0.95


@pytest.mark.parametrize("dtype", ["u2", ">u2", "i2", "i4", "u8", "f2", "f4", "f8", np.longdouble])
def test_any_dtype(labels, dtype):
    assert_array_equal(cg.segment(IMAGE.astype(dtype)), labels)


def test_threads_and_instruction_sets_change_nothing(tuning):
    image, _ = fields.field(4, (300, 300), count=60)
    assert_array_equal(cg.segment(image, threads=3), cg.segment(image, threads=1))


def test_masked_pixels_are_in_no_object_and_their_values_do_not_count(labels):
    valid = np.ones(IMAGE.shape, bool)
    valid[:, 120:] = valid[40, 40] = False
    found = cg.segment(IMAGE, 20, mask=valid)
    assert not found[~valid].any()
    assert cg.compare(found[:, :100], labels[:, :100]).f1 > 0.9
    for missing in np.nan, np.inf:
        assert_array_equal(cg.segment(np.where(valid, IMAGE, missing), 20), found)
    assert_array_equal(cg.segment(np.ma.array(IMAGE * valid, mask=~valid), 20), found)
    assert not cg.segment(IMAGE, mask=valid & False).any()


def test_a_mask_that_misses_the_sample_of_a_long_image(labels):
    image = np.full((150, 9000), np.nan, np.float32)
    image[:, 2200:2370] = IMAGE
    assert cg.compare(cg.segment(image, 20)[:, 2200:2370], labels).f1 > 0.9


def test_each_image_of_a_series_has_its_own_labels(labels):
    series = xr.DataArray(np.stack([IMAGE, IMAGE[::-1]]), dims=("time", "y", "x"))
    found = cg.segment(series)
    assert found.dims == series.dims
    assert_array_equal(found, [labels, cg.segment(IMAGE[::-1])])


def test_the_diameter_is_in_the_units_of_the_spacing():
    assert_array_equal(cg.segment(IMAGE, 5, spacing=0.25), cg.segment(IMAGE, 20))
    wide = IMAGE[:, ::2]
    assert cg.compare(cg.segment(wide, spacing=(1, 2)), TRUTH[:, ::2]).f1 > 0.9


def test_a_higher_threshold_keeps_fewer_of_the_same_objects():
    image = data.coins()
    low, high = (cg.segment(image, 20, threshold=one) for one in (0.1, 0.6))
    assert high.max() < low.max()
    assert cg.compare(high, low).matched == high.max()


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({"diameter": 0}, ValueError, "diameter must be a positive"),
        ({"diameter": np.inf}, ValueError, "diameter must be a positive"),
        ({"diameter": "20"}, TypeError, "diameter must be a number"),
        ({"diameter": 0.01}, cg.LimitError, "give a larger diameter"),
        ({"diameter": 1e-300}, cg.LimitError, "give a larger diameter"),
        ({"diameter": 2, "limits": cg.Limits(memory=10**7)}, cg.LimitError, "memory"),
        ({"threshold": 1.5}, ValueError, "threshold must be from 0 to 1"),
        ({"model": "cells"}, FileNotFoundError, "there is no model 'cells'"),
        ({"model": 3}, TypeError, "model must be"),
        ({"model": "stained"}, ValueError, "3 channels, and this has 1"),
        ({"model": "nuclei-3d"}, ValueError, "for 3-D images"),
        ({"channel_axis": 0}, ValueError, "2-D and 3-D"),
    ],
)
def test_bad_arguments_are_named(keywords, error, cause):
    with pytest.raises(error, match=cause):
        cg.segment(IMAGE, **keywords)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    arrays.arrays(
        st.sampled_from([bool, np.int8, np.uint64, np.float32, np.float64]),
        arrays.array_shapes(min_dims=2, max_dims=3, min_side=0, max_side=14),
    ),
    st.sampled_from([None, 3, 10, 1e9]),
    st.sampled_from([0, 0.5]),
)
def test_any_small_array_gives_well_formed_labels(image, diameter, threshold):
    found = cg.segment(image, diameter, model="nuclei", threshold=threshold, channel_axis=None)
    assert found.shape == image.shape
    if found.size and np.isfinite(image).all():
        assert_well_formed(found[0] if len(found) == 1 and found.ndim == 3 else found)
