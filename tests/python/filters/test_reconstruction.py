import numpy as np
import pytest
from skimage import data, morphology

import compgraph as cg
from cases import DTYPES, random_shape, scale_of
from oracle.trees import footprint

DUAL = cg.orders.Product().dual()


@pytest.mark.parametrize("seed", range(120))
def test_it_is_scikit_images_in_each_channel(seed):
    rng = np.random.default_rng(seed)
    shape, dtype = random_shape(rng, 150), np.dtype([*DTYPES, "g"][seed % 15])
    scale = np.unique(scale_of(rng, dtype, 9)).astype(dtype)
    connectivity = int(rng.integers(1, len(shape) + 1))
    valid = rng.random(shape) < rng.choice([0.8, 1])
    image = rng.integers(0, len(scale), (2, *shape))
    marker = np.minimum(image, rng.integers(0, len(scale), image.shape))
    marker *= rng.random(image.shape) < rng.choice([0.03, 0.3, 1])
    around = footprint(len(shape), connectivity)
    slow = [
        morphology.reconstruction(start * valid, plane * valid, footprint=around)
        for start, plane in zip(marker, image, strict=True)
    ]

    def values(ranks):  # the second channel is eroded
        return np.stack([scale[ranks[0]], scale[::-1][ranks[1]]]).astype(dtype)

    options = {"mask": valid, "connectivity": connectivity, "order": cg.orders.Product([1, -1])}
    result = cg.reconstruction(values(marker), values(image), channel_axis=0, **options)
    assert result.dtype == dtype
    np.testing.assert_array_equal(result, values(np.where(valid, slow, image).astype(int)))


def test_a_photograph_by_dilation_and_by_erosion():
    image = data.coins()[:120, :150] + np.random.default_rng(0).random((120, 150))
    np.testing.assert_array_equal(
        cg.reconstruction(image - 30, image), morphology.reconstruction(image - 30, image)
    )
    np.testing.assert_array_equal(
        cg.reconstruction(image + 30, image, order=DUAL),
        morphology.reconstruction(image + 30, image, "erosion"),
    )


def test_a_wider_marker_widens_the_result():
    image = np.array([0, 9, 3, 5, 0], np.uint8)
    assert cg.reconstruction(image - 2.5, image).tolist() == [0, 6.5, 3, 3, 0]
    assert cg.reconstruction(image > 7, image).dtype == np.uint8


def test_missing_pixels_of_either_array_pass_nothing_on():
    image, marker = np.array([5.0, 5, 5, 5]), np.array([4, np.nan, 0, 1])
    assert cg.reconstruction(marker, image).tolist() == [4, 5, 1, 1]
    result = cg.reconstruction([4, 0, 0, 1], np.ma.array(image, mask=[0, 1, 0, 0]))
    assert result.tolist() == [4, None, 1, 1]
    assert cg.reconstruction(np.zeros((0, 3)), np.zeros((0, 3))).shape == (0, 3)


def test_each_frame_has_its_own_marker():
    image, marker = np.array([[4, 1, 4], [4, 4, 4]]), np.array([[3, 0, 0], [0, 0, 2]])
    assert cg.reconstruction(marker, image, axes="TX").tolist() == [[3, 1, 1], [2, 2, 2]]


def test_bad_markers_are_refused():
    with pytest.raises(ValueError, match="at or below the image"):
        cg.reconstruction([0, 3], [1, 2])
    with pytest.raises(ValueError, match="above it for one by erosion"):
        cg.reconstruction([0, 3], [1, 2], order=DUAL)
    with pytest.raises(ValueError, match="shape"):
        cg.reconstruction([0], [1, 2])
    with pytest.raises(TypeError, match="the marker"):
        cg.reconstruction(["a"], [1])
    with pytest.raises(ValueError, match="Product"):
        cg.reconstruction([0], [1], order=cg.orders.Lexicographic())


def test_integers_are_never_rounded_to_a_common_float():
    assert cg.reconstruction([3, 0], np.uint64([3, 9])).tolist() == [3, 3]
    with pytest.raises(ValueError, match="one dtype"):
        cg.reconstruction([2**60 + 1, 0], np.uint64([2**60 + 1, 2**63]))
