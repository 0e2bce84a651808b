"""`detect_objects`, on generated scenes."""

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage
from skimage import measure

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
