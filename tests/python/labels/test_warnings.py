"""Results that are probably not what is wanted: one warning, however the map is cut."""

import math
import re
import warnings

import dask.array as da
import numpy as np
import pytest
import xarray

import compgraph as cg

FIELDS = np.repeat(np.arange(1, 5, dtype=np.uint8), 6)[None].repeat(20, axis=0)


def with_specks(labels, value=9):
    labels = labels.copy()
    labels[2::5, 2::6] = value
    return labels


def nested():
    labels = FIELDS.copy()
    labels[6:9, 7:10], labels[7, 8] = 8, 9
    return labels


def cells():
    return np.where(np.arange(20)[:, None] % 10 < 2, FIELDS, 0)


def said(tool, labels, how="whole", **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if how == "dask":
            tool(da.from_array(labels, 8), **settings).compute(scheduler="sync")
        elif how == "stack":
            tool(np.stack([labels] * 2), axes="TYX", **settings)
        else:
            tool(labels, patches=cg.Patches(7) if how == "patches" else None, **settings)
    assert all(warning.category is cg.ResultWarning for warning in caught)
    return [str(warning.message) for warning in caught]


HEIGHTS = np.random.default_rng(0).random((20, 24)) * 900
HOLES = with_specks(FIELDS, 255)
WAYS = ["whole", "patches", "dask", "stack"]


@pytest.mark.parametrize("how", WAYS)
@pytest.mark.parametrize(
    ("labels", "settings", "words"),
    [
        (nested(), {"fill": "neighbor"}, "small regions are left.*fill='merge'"),
        (with_specks(FIELDS), {}, "3% of the map becomes 0, a class that it never had.*merge"),
        (HEIGHTS, {}, "continuous.*area_opening"),
        (HEIGHTS.astype(np.int16), {"fill": "neighbor"}, "continuous"),
        (cells(), {"max_area": 50, "fill": "neighbor"}, "removes the background"),
        (cells() + 7, {"max_area": 50}, "removes the background"),
        (HOLES, {"min_area": {255: 5}, "mask": HOLES != 255}, "bound on 255 does nothing"),
    ],
)
def test_a_surprise_is_named_once(how, labels, settings, words):
    (message,) = said(cg.sieve, labels, how, **{"min_area": 10} | settings)
    assert re.search(words, message)


@pytest.mark.parametrize("how", WAYS)
@pytest.mark.parametrize(
    ("labels", "settings"),
    [
        (nested(), {"fill": "merge"}),
        (with_specks(FIELDS), {"fill": "neighbor"}),
        (with_specks(FIELDS), {"background": 255}),
        (with_specks(FIELDS - 1), {}),
        (with_specks(cells()), {"max_area": 50}),
        (cells(), {"max_area": {0: math.inf, None: 50}, "fill": "neighbor"}),
        (HOLES, {"min_area": {255: 5}, "fill": "merge"}),
        (FIELDS, {"min_area": {2: 5}, "mask": np.eye(20, 24) == 0}),
        (HOLES, {"fill": "neighbor", "mask": HOLES == 255}),  # islands
    ],
)
def test_ordinary_work_is_quiet(how, labels, settings):
    assert not said(cg.sieve, labels, how, **{"min_area": 10} | settings)


def test_a_speck_that_its_ring_joins_is_not_left():
    labels = nested()
    labels[7, 8] = FIELDS[7, 8]
    assert not said(cg.sieve, labels, min_area=10, fill="neighbor")


def test_holes_of_nodata():
    (message,) = said(cg.fill_holes, HOLES, background=255, mask=HOLES != 255)
    assert "no hole is filled" in message
    raster = xarray.DataArray(HOLES, dims=("y", "x"), attrs={"_FillValue": 255})
    assert np.array_equal(cg.fill_holes(raster, background=255), FIELDS)
    assert "which is nodata" in said(cg.sieve, raster, min_area=3, background=255)[0]


@pytest.mark.parametrize("tool", [cg.fill_holes, cg.clear_border])
def test_a_band_axis_puts_every_pixel_on_the_border(tool):
    assert "every pixel" in said(tool, FIELDS[None])[0]
    assert not said(tool, FIELDS[None], axes="TYX")


def test_a_colour_with_some_channels_of_nodata_is_a_label():
    picture = np.array([[[0, 0, 0], [9, 0, 0], [9, 0, 0], [0, 9, 0]]], np.uint8)
    raster = xarray.DataArray(picture, dims=("y", "x", "rgb"), attrs={"nodata": 0})
    assert cg.sieve(raster, 2, fill="merge")[0, :, 0].values.tolist() == [0, 9, 9, 9]
