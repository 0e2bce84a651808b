import numpy as np
import pytest
import xarray as xr

import compgraph as cg
from cases import noisy_photograph, product_case
from expected import flat_volume

STRATEGIES = ["marginal", "graph", "multivariate", "shapes"]


def separately(image, thresholds, attribute, order, **options):
    def under(order):
        return [
            cg.attribute_filter(image, attribute, min=least, order=order, **options)
            for least in sorted(thresholds)
        ]

    closings = [] if options["strategy"] == "shapes" else under(order.dual())[::-1]
    return np.array([*closings, image, *under(order)])


@pytest.mark.parametrize("seed", range(56))
@flat_volume
def test_profiles_are_the_separate_filters(seed):
    case, strategy = product_case(seed, pixels=60), STRATEGIES[seed // 14]
    options = case.options | {"strategy": strategy, "policy": ["direct", "min", "max"][seed % 3]}
    image = case.image
    if strategy == "shapes":
        image = image if image.ndim > 2 else np.stack([image, image[::-1]])
        options |= {"connectivity": None, "mask": case.mask if image is case.image else None}
    for attribute, thresholds in (("area", [7, 2, 3.5]), ("perimeter", [6, 12])):
        profile = cg.attribute_profiles(image, thresholds, attribute, **options)
        assert profile.dtype == image.dtype
        np.testing.assert_array_equal(profile, separately(image, thresholds, attribute, **options))


def test_the_image_keeps_its_axes_units_and_mask():
    image = np.ma.masked_greater(np.moveaxis(noisy_photograph(20), -1, 0), 230)
    options = {"channel_axis": 0, "spacing": (0.1, 0.1)}
    profile = cg.attribute_profiles(image, [0.05, 0.2], **options)
    assert profile.shape == (5, *image.shape) and (profile.mask == image.mask).all()
    for k, one in ((0, cg.area_closing), (4, cg.area_opening)):
        expected = one(image, 20, strategy="marginal", channel_axis=0)
        np.testing.assert_array_equal(profile[k].data, expected.data)


def test_a_colour_space_is_converted_once():
    image = noisy_photograph(20)
    options = {"color_space": "sv", "strategy": "graph", "order": cg.orders.Product()}
    expected = separately(image, [4, 30], "area", **options)
    np.testing.assert_array_equal(cg.attribute_profiles(image, [4, 30], **options), expected)


def test_a_profile_that_cannot_fit_is_refused():
    with pytest.raises(cg.LimitError, match="profile"):
        cg.attribute_profiles(np.zeros((99, 99)), range(500), limits=cg.Limits(memory=10**7))


def test_frames_and_data_arrays():
    frames = xr.DataArray(noisy_photograph(12), dims=("y", "x", "time"))
    profile = cg.attribute_profiles(frames.chunk(time=1), 5, strategy="shapes")
    assert profile.dims == ("profile", "y", "x", "time")
    for k, frame in enumerate(np.moveaxis(frames.values, -1, 0)):
        expected = [frame, cg.denoise(frame, 5, strategy="shapes")]
        np.testing.assert_array_equal(profile[..., k], expected)


def test_a_blank_image_is_its_own_profile():
    assert np.isnan(cg.attribute_profiles(np.full((2, 2), np.nan), [2])).all()
    assert cg.attribute_profiles(np.zeros((0, 2)), [2]).shape == (3, 0, 2)


@pytest.mark.parametrize("thresholds", [[], [[2, 3]], [2, np.nan], [-1], ["2"], None])
def test_bad_thresholds_are_refused(thresholds):
    with pytest.raises((ValueError, TypeError), match="threshold"):
        cg.attribute_profiles([[1, 2]], thresholds)
