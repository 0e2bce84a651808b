"""Filtering in HSV and SV, against scikit-image's conversions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import color, data

import compgraph as cg


def random_colors(dtype):
    """With no two values, saturations or hues so close that rounding could reorder them."""
    rng = np.random.default_rng(1)
    palette = rng.uniform(0.05, 1, (40, 3)) * (1 if dtype == "f8" else np.iinfo(dtype).max)
    return palette.astype(dtype)[rng.integers(0, 40, (14, 15))]


@pytest.mark.parametrize("function", [cg.area_opening, cg.denoise])
@pytest.mark.parametrize("strategy", ["graph", "marginal"])
@pytest.mark.parametrize("space", ["hsv", "sv"])
@pytest.mark.parametrize("dtype", ["u2", "f8"])
def test_it_is_the_filter_between_two_conversions(function, strategy, space, dtype):
    image = random_colors(dtype)
    hsv = color.rgb2hsv(image)
    hsv[..., -len(space) :] = function(hsv[..., -len(space) :], 4, strategy=strategy)
    result = function(image, 4, strategy=strategy, color_space=space)
    assert result.dtype == image.dtype
    assert (result != image).any()
    scale, tolerance = (1, 1e-12) if dtype == "f8" else (65535, 0.5001)
    assert_allclose(result, color.hsv2rgb(hsv) * scale, rtol=0, atol=tolerance)


@pytest.mark.parametrize("space", ["hsv", "sv"])
@pytest.mark.parametrize("dtype", ["u1", "f2", "f4", "f8", "i8"])
def test_pixels_left_alone_come_back_bit_for_bit(space, dtype):
    blocks = random_colors("f8").repeat(2, axis=0).repeat(2, axis=1)
    image = (blocks * (2**62 if dtype == "i8" else 255)).astype(dtype) + (dtype == "i8")
    assert cg.denoise(image, 4, color_space=space).tobytes() == image.tobytes()


def test_hsv_under_the_nearest_rule_makes_no_new_colour_but_the_roots():
    image = data.astronaut()[100:148, 180:228]
    result = cg.area_opening(image, 20, color_space="hsv")
    assert (result != image).any()
    assert len({*map(tuple, result.reshape(-1, 3))} - {*map(tuple, image.reshape(-1, 3))}) <= 1


def test_sv_keeps_the_hue_and_leaves_grey_grey():
    image = np.full((5, 5, 3), (200, 100, 100), np.uint8)
    image[1, 1], image[3, 3] = (80, 80, 100), (50, 50, 50)
    result = cg.area_closing(image, 2, color_space="sv")
    assert result[1, 1].tolist() == [100, 100, 200]
    assert result[3, 3].tolist() == [200, 200, 200]


def test_contrast_is_on_the_images_own_scale():
    image = np.array([[[10] * 3, [50] * 3, [90] * 3, [10] * 3]], np.uint8)
    kept = cg.attribute_filter(image, "contrast", min=40, color_space="sv")
    gone = cg.attribute_filter(image, "contrast", min=41, color_space="sv")
    assert kept[0, :, 0].tolist() == [10, 50, 50, 10]
    assert gone[0, :, 0].tolist() == [10, 10, 10, 10]


def test_the_largest_integers_do_not_wrap():
    image = np.full((3, 3, 3), 2**64 - 1, np.uint64)
    image[1, 1] = 5
    assert cg.area_closing(image, 2, color_space="sv").min() > 2**64 - 2**12


def test_only_valid_pixels_need_to_be_colours():
    image = random_colors("f8")
    image[2, 3], image[5, 5] = -9999, (np.nan, 0.5, 0.5)
    with pytest.raises(ValueError, match="not negative"):
        cg.area_opening(image, 4, color_space="hsv")
    result = cg.area_opening(image, 4, color_space="hsv", mask=image[..., 1] >= 0)
    assert_array_equal(result[[2, 5], [3, 5]], image[[2, 5], [3, 5]])
