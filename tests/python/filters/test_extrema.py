"""h-maxima, h-minima and the filling of pits, against their definitions and scikit-image."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage import data, morphology

import compgraph as cg
from cases import DTYPES, scale_of


def random_case(seed):
    rng = np.random.default_rng(seed)
    ndim = 1 + seed % 3
    shape = tuple(rng.integers(1, (40, 10, 6)[ndim - 1], ndim))
    dtype = np.dtype([*DTYPES, "g"][seed % (len(DTYPES) + 1)])
    is_float = dtype.kind == "f"  # small whole numbers, whose differences are exact
    scale = np.arange(-2, 4).astype(dtype) if is_float else scale_of(rng, dtype, 6)
    valid = rng.random(shape) < (0.85 if seed % 4 == 0 else 1)
    return rng, rng.choice(scale, shape).astype(dtype), valid, int(rng.integers(1, ndim + 1))


def exactly(image):
    return np.array([int(value) for value in image.flat], object).reshape(image.shape)


def slow_h_maxima(values, h, valid, connectivity):
    """No higher pixel lies in the pixel's component of what is less than h below it."""
    near = ndimage.generate_binary_structure(values.ndim, connectivity)
    marks = np.zeros(values.shape, bool)
    for at in map(tuple, np.argwhere(valid)):
        parts = ndimage.label(valid & (values > values[at] - h), near)[0]
        is_top = values[parts == parts[at]].max() == values[at]
        marks[at] = is_top and values[at] - values[valid].min() >= h
    return marks


def slow_fill(values, valid, connectivity):
    """The least level at which a pixel's lake reaches the outside or a missing cell."""
    near = ndimage.generate_binary_structure(values.ndim, connectivity)
    outside, inner = np.pad(~valid, 1, constant_values=True), (slice(1, -1),) * values.ndim
    filled = values.copy()
    for level in sorted(set(values[valid]), reverse=True):
        wet = ndimage.binary_propagation(outside, near, outside | np.pad(values <= level, 1))
        filled[wet[inner] & valid] = level
    return filled


@pytest.mark.parametrize("seed", range(120))
def test_they_follow_their_definitions(seed):
    rng, image, valid, connectivity = random_case(seed)
    options = {"mask": valid, "connectivity": connectivity, "channel_axis": None}
    values = exactly(image)
    gap = abs(rng.choice(values.ravel()) - rng.choice(values.ravel()))
    for h in max(gap, 1), gap + 1, Fraction(3, 2):
        assert_array_equal(
            cg.h_maxima(image, h, **options), slow_h_maxima(values, h, valid, connectivity)
        )
        assert_array_equal(
            cg.h_minima(image, h, **options), slow_h_maxima(-values, h, valid, connectivity)
        )
    filled = cg.fill_pits(image, **options)
    assert filled.dtype == image.dtype
    assert_array_equal(exactly(filled), slow_fill(values, valid, connectivity))


@pytest.mark.parametrize(
    ("convert", "h"),
    [
        (lambda coins: coins, 40),
        (lambda coins: coins.astype(np.int16) * 100 - 12_000, 4000),
        (lambda coins: coins / 255, 40 / 255),
        (lambda coins: np.float32(coins / 255), 40 / 255),
        (lambda coins: ndimage.gaussian_filter(coins / 255, 2), 0.1),
    ],
)
def test_the_extrema_are_those_of_scikit_image(convert, h):
    image = convert(data.coins()[:150])
    assert_array_equal(
        cg.h_maxima(image, h), morphology.h_maxima(image, h).astype(bool), strict=True
    )
    assert_array_equal(
        cg.h_minima(image, h), morphology.h_minima(image, h).astype(bool), strict=True
    )


def test_channels_and_frames_are_taken_alone():
    stack = data.astronaut()[:40, :50].transpose(2, 0, 1)
    for function in cg.fill_pits, lambda image, **axes: cg.h_maxima(image, 9, **axes):
        each = np.stack([function(plane) for plane in stack])
        assert_array_equal(function(stack, channel_axis=0), each, strict=True)
        assert_array_equal(function(stack, axes="TYX"), each, strict=True)


def test_missing_cells_are_outlets_and_never_marked():
    land = np.full((5, 9), 9.0)
    land[2, 1:4], land[2, 6] = (1, np.nan, 2), 3
    expected = np.where(land == 3, 9, land)
    assert_array_equal(cg.fill_pits(land), expected)
    masked = cg.fill_pits(np.ma.masked_equal(np.nan_to_num(land, nan=-99).astype(int), -99))
    assert_array_equal(masked.astype(float).filled(np.nan), expected)
    assert_array_equal(cg.h_minima(land, 5), land < 9)


def test_extreme_values_and_heights():
    assert cg.h_maxima([0, np.inf, 1, np.inf, -np.inf], 1e308).tolist() == [0, 1, 0, 1, 0]
    assert cg.h_maxima(np.float32([0, 1, 0]), 1e-300).tolist() == [0, 1, 0]
    assert not cg.h_maxima(np.float32([0, 1, 0]), 1e300).any()
    assert not cg.h_maxima(np.uint64([0, 2**64 - 1]), 2**64).any()
    assert cg.h_maxima(np.empty((0, 3)), 1).shape == cg.fill_pits(np.empty((0, 3))).shape == (0, 3)
    for h in 0, -1, np.inf, np.nan:
        with pytest.raises(ValueError, match="h must"):
            cg.h_maxima([1, 2], h)


def test_the_commands(run):
    coins = data.coins()[:100]
    cg.imwrite("in.png", coins)
    assert "marked" in run("h-maxima in.png peaks.png --height 40")
    assert_array_equal(cg.imread("peaks.png"), 255 * cg.h_maxima(coins, 40))
    run("fill-pits in.png filled.png --connectivity 4")
    assert_array_equal(cg.imread("filled.png"), cg.fill_pits(coins, connectivity=4))
    colours = data.astronaut()[:40, :50]
    cg.imwrite("rgb.png", colours)
    run("h-minima rgb.png pits.tif --height 9 --bands 1,3")
    assert_array_equal(cg.imread("pits.tif") != 0, cg.h_minima(colours[..., ::2], 9))
    run.fails("h-maxima in.png peaks.png --height 0", "above 0")
