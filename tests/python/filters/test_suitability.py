"""The warning that the component-graph does not suit an image."""

import warnings

import dask.array as da
import numpy as np
import pytest
from skimage import data

import compgraph as cg

ADVICE = "multivariate.*marginal.*despeckle"


def cells(background=1.0):
    rate = np.full((32, 32, 20), background)
    rate[2:14, 2:14, ::3] = rate[18:30, 16:30, 1::3] = 40
    return np.random.default_rng(0).poisson(rate)


@pytest.mark.parametrize(
    "call",
    [
        lambda image: cg.denoise(image, 3, axes="YXC"),
        lambda image: cg.denoise(cells(0.005), 3, axes="YXC"),
        lambda image: cg.area_closing(image, 3, axes="YXC", patches=cg.Patches(16), threads=2),
        lambda image: cg.area_opening([image] * 3, 3, axes="TYXC"),
        lambda image: cg.attribute_filter(image, "contrast", min=9, axes="YXC"),
        lambda image: cg.attribute_profiles(image, [3], strategy="graph", axes="YXC"),
        lambda image: cg.component_graph(image, axes="YXC"),
    ],
)
def test_many_noisy_channels_warn_once(call):
    with pytest.warns(cg.ResultWarning, match=ADVICE) as said:
        call(cells())
    assert len(said) == 1


def test_a_lazy_result_warns_once_as_it_is_computed():
    frames = da.from_array(np.stack([cells()] * 2), (1, 16, 16, 20))
    with warnings.catch_warnings(action="error"):
        lazy = cg.area_opening(frames, 3, axes="TYXC", patches=cg.Patches(16))
    with pytest.warns(cg.ResultWarning, match=ADVICE) as said:
        lazy.compute()
    assert len(said) == 1


def test_what_suits_the_graph_or_avoids_it_does_not_warn():
    rng, photo = np.random.default_rng(0), data.astronaut()[:128, 100:228]
    noisy = np.clip(photo + rng.normal(0, 32, photo.shape), 0, 255).astype(np.uint8)
    drawing = rng.integers(0, 256, (8, 8, 6)).repeat(4, 0).repeat(4, 1)
    opposed = rng.random((32, 32, 1)) * [1, -1, 1, -1]
    for image in photo, np.dstack([noisy, noisy[..., :1] * 0]), opposed[..., :2], drawing:
        cg.area_opening(image, 3, axes="YXC", patches=cg.Patches(32))
    cg.area_opening(opposed, 3, order=cg.orders.Product([1, -1, 1, -1]))
    cg.area_opening(cells(), 3, axes="YXC", order=cg.orders.Lexicographic())
    for strategy in ("marginal", "multivariate"):
        cg.area_opening(cells(), 3, axes="YXC", strategy=strategy)
