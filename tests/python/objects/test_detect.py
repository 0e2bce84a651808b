"""`detect_objects`, on generated scenes."""

import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage
from skimage import data, measure

import compgraph as cg
import scenes


@pytest.fixture(scope="module")
def scene():
    return scenes.generate(0, (140, 170))


@pytest.mark.parametrize(
    "settings",
    [{}, {"flat": True}, {"bands": 1}, {"bands": 3}, {"shape": (28, 84, 84)}],
    ids=str,
)
def test_the_spots_in_every_band_are_found(settings):
    scene = scenes.generate(1, **settings)
    assert scenes.f_measure(cg.detect_objects(scene.image, channel_axis=-1).labels, scene) >= 0.95


@pytest.mark.parametrize("shape", [(5000,), (200, 200), (200, 200, 2), (30, 30, 30)])
@pytest.mark.parametrize("smooth", [0, 1, 2])
def test_noise_has_no_objects(shape, smooth):
    noise = np.random.default_rng(0).poisson(100, shape)
    axis = -1 if shape[-1] == 2 else None
    assert not cg.detect_objects(noise, smooth=smooth, channel_axis=axis).labels.any()


def test_the_table_measures_the_unsmoothed_image(scene):
    labels, table = cg.detect_objects(scene.image, spacing=(0.5, 0.2))
    names = ("label", "area", "centroid", "bbox", "intensity_mean")
    for name, column in measure.regionprops_table(
        labels, scene.image, names, spacing=(0.5, 0.2)
    ).items():
        np.testing.assert_allclose(table[name.removeprefix("intensity_")], column)
    sums = ndimage.sum_labels(scene.image[..., 1], labels, table["label"])
    np.testing.assert_array_equal(table["sum-1"], sums)
    np.testing.assert_array_equal(labels, measure.label(labels))


def test_directions_dtypes_layouts_and_threads_agree(scene):
    expected = cg.detect_objects(scene.image, threads=1).labels
    mixed = scene.image * [1, -1]
    for image, options in [
        (scene.image, {"threads": 2}),
        (mixed, {"order": cg.orders.Product([1, -1])}),
        (scene.image * [2.0**-30, 2.0**900], {}),
        (np.moveaxis(scene.image, -1, 0).astype(">u4"), {"axes": "CYX"}),
    ]:
        np.testing.assert_array_equal(cg.detect_objects(image, **options).labels, expected)


def test_bounds_on_area_and_sharpness():
    image = np.zeros((20, 40), np.uint8)
    image[2:5, 2:5], image[10:15, 10:15], image[5:12, 25:32] = 100, 30, 200

    def areas(*bounds, **options):
        return sorted(cg.detect_objects(image, *bounds, smooth=0, **options).table["area"])

    assert areas() == [9, 25, 49]
    assert areas(25, 25) == [25]
    assert areas(2.5, 7, spacing=0.5) == [6.25]
    assert areas(sharpness=99) == [9, 49]


def test_hot_and_invalid_pixels_hide_nothing(scene):
    image, valid = scene.image.astype(float), np.ones(scene.image.shape[:2], bool)
    image[0, 0, 0], image[27, 27, 1], image[:, 167:] = 1e6, np.inf, np.nan
    valid[55:57] = False
    labels = cg.detect_objects(image, mask=valid).labels
    assert scenes.f_measure(labels, scene) >= 0.95
    assert not labels[~valid].any()


def test_separate_images_share_a_table(scene):
    frames = xr.DataArray([scene.image, scene.image * 0, scene.image], dims=("t", "y", "x", "c"))
    (labels, table), one = cg.detect_objects(frames), cg.detect_objects(scene.image)
    assert labels.dims == ("t", "y", "x")
    np.testing.assert_array_equal(labels[2], one.labels)
    assert table["frame"].tolist() == [0] * one.labels.max() + [2] * one.labels.max()
    np.testing.assert_array_equal(table["area"], np.tile(one.table["area"], 2))


@pytest.mark.parametrize("image", [np.zeros((0, 4)), np.ones((1, 1)), np.full((5, 5), np.nan)])
def test_blank_images(image):
    done = []
    labels, table = cg.detect_objects(image, progress=done.append)
    assert (labels.shape, labels.any(), done[-1]) == (image.shape, False, 1)
    assert table["area"].shape == table["centroid-1"].shape == (0,)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"min_area": 5, "max_area": 4}, ValueError, "max_area must be at least 5"),
        ({"smooth": -1}, ValueError, "smooth must be at least 0"),
        ({"smooth": (1, 1, 1)}, ValueError, "one for each axis"),
        ({"sharpness": (1, 2, 3)}, ValueError, "one for each channel"),
        ({"sharpness": "high"}, ValueError, "'auto'"),
        ({"order": cg.orders.Lexicographic()}, TypeError, "Product"),
        ({"limits": cg.Limits(pixels=10)}, cg.LimitError, "pixels"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        cg.detect_objects(np.zeros((9, 9, 2)), **options)


def test_a_disc_is_circular_and_a_bar_is_not():
    y, x = np.ogrid[:100, :160]
    image = 200 * (np.hypot(y - 45, x - 45) <= 25).astype(np.uint8)
    image[50:58, 85:155] = 200
    table = cg.detect_objects(image, smooth=0).table
    assert table["circularity"][0] == pytest.approx(1, abs=0.03)
    assert table["circularity"][1] < 0.5
    assert list(table)[-5:] == ["compactness", "circularity", "border", "mean", "sum"]


def test_a_series_of_no_images_has_its_columns():
    none, one = (cg.detect_objects(np.zeros((n, 4, 4)), axes="TYX").table for n in (0, 1))
    assert list(none) == list(one)


def discs(shape, *circles):
    y, x = np.indices(shape)
    return np.any([np.hypot(y - cy, x - cx) < radius for cy, cx, radius in circles], axis=0)


def photons(light, seed=0):
    return np.random.default_rng(seed).poisson(100 + light)


def two_cells(seed=0, blur=2):
    shapes = discs((100, 160), (50, 50, 25), (50, 120, 10))
    return photons(ndimage.gaussian_filter(1000.0 * shapes, blur), seed)


@pytest.mark.parametrize("crop", [np.s_[:, :], np.s_[:161, :240]])
def test_a_mirror_has_the_same_objects(crop):
    coins = data.coins()[crop]
    want = cg.detect_objects(coins, 5).labels
    for view in np.flipud, np.fliplr, np.transpose:
        got = cg.detect_objects(view(coins), 5).labels
        assert got.max() == want.max()
        assert ((got > 0) != view(want > 0)).mean() < 0.001


@pytest.mark.parametrize("blur", [0, 2, 4])
@pytest.mark.parametrize("channels", [1, 2])
def test_bounds_reject_an_object_and_do_not_resize_it(blur, channels):
    image = np.dstack([two_cells(seed, blur) for seed in range(channels)])
    large, small = cg.detect_objects(image, 100).table["area"]
    for bounds, want in [
        ((100, large - 1), [small]),
        ((100, 1000), [small]),
        ((small + 1,), [large]),
        ((600,), [large]),
        ((large + 1,), []),
        ((20, small - 1), []),
    ]:
        assert cg.detect_objects(image, *bounds).table["area"].tolist() == want, bounds


@pytest.mark.parametrize("brightness", [500, 5000])
def test_bounds_choose_between_a_nucleus_and_its_foci(brightness):
    nucleus, foci = discs((90, 90), (45, 45, 30)), discs((90, 90), (35, 40, 3), (55, 52, 3))
    image = photons(ndimage.gaussian_filter(1000.0 * nucleus + brightness * foci, 1))
    assert cg.detect_objects(image, 200).table["area"] == pytest.approx([nucleus.sum()], rel=0.1)
    assert len(cg.detect_objects(image, max_area=200).table["area"]) == 2


@pytest.mark.parametrize("place", [np.s_[2, 150], np.s_[50, 50], np.s_[2:4, 150:152]])
@pytest.mark.parametrize("value", [2**32 - 1, -(2**40)])
def test_wild_pixels_hide_no_object(place, value):
    image = two_cells()
    want = cg.detect_objects(image, 100).table["area"]
    image[place] = value
    assert cg.detect_objects(image, 100).table["area"] == pytest.approx(want, rel=0.1)


def test_a_bright_bead_in_an_empty_field_is_not_wild():
    y, x = np.indices((300, 300))
    bead = np.exp(-((y - 99) ** 2 + (x - 150) ** 2) / 4.5)
    faint, bright = (cg.detect_objects(photons(peak * bead)).table["area"] for peak in (1e3, 1e7))
    assert len(bright) == 1
    assert bright == pytest.approx(faint, rel=0.5)


def test_a_constant_channel_gets_a_warning():
    image = np.dstack([two_cells(), np.full((100, 160), 255)])
    with pytest.warns(cg.ResultWarning, match="channel 1 is constant"):
        assert not cg.detect_objects(image).labels.any()


def test_texture_gets_a_warning_unless_there_is_a_bound():
    nuclei = discs((130, 260), (65, 65, 45), (65, 195, 45))
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=nuclei.shape), 2)
    mottle = np.maximum(1 + 0.2 * grain / grain.std(), 0.1)
    image = photons(ndimage.gaussian_filter(1000.0 * nuclei, 4) * mottle)
    with pytest.warns(cg.ResultWarning, match="texture.*min_area.*segment"):
        cg.detect_objects(image)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        areas = cg.detect_objects(image, 3000).table["area"]
    assert areas == pytest.approx([nuclei.sum() / 2] * 2, rel=0.2)
