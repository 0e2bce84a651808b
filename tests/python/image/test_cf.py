"""What a DataArray's attributes say is missing, and lazy results that stay apart."""

import dask
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import compgraph as cg
from sample_files import pixels


def pit(value, dtype="i2", **attributes):
    image = np.full((8, 8), 50, dtype)
    image[4, 4] = value
    return xarray.DataArray(image, dims=("y", "x"), attrs=attributes)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("attributes", "missing"),
    [
        ({"_FillValue": -999, "missing_value": -5}, True),
        ({"missing_value": [-999, -5]}, True),
        ({"valid_range": [0, 100]}, True),
        ({"valid_min": 0}, True),
        ({"valid_min": -5, "valid_max": 50}, False),
        ({"valid_range": "0 to 100"}, False),
        ({"valid_range": [0.0, 10.0], "scale_factor": 0.1}, True),
        ({"valid_range": [-1.0, 10.0], "scale_factor": 0.1}, False),
    ],
)
def test_missing_pixels_come_back_unchanged(attributes, missing, lazy):
    image = pit(-5, **attributes)
    closed = cg.area_closing(image.chunk() if lazy else image, 3)
    assert_array_equal(closed, pit(-5 if missing else 50))


@pytest.mark.parametrize(("value", "after"), [(9, 9), (10, 50)])
@pytest.mark.parametrize("scale", [0.01, -0.01])
def test_a_valid_range_is_in_stored_values(value, after, scale):
    packing = {"scale_factor": np.float32(scale), "add_offset": np.float32(273.15)}
    packing["valid_range"] = np.int16([10, 50])
    image, wanted = (
        xarray.decode_cf(pit(one, **packing).to_dataset(name="v"))["v"] for one in (value, after)
    )
    assert_array_equal((cg.area_closing if scale > 0 else cg.area_opening)(image, 3), wanted)


def test_a_valid_range_of_unsigned_bytes():
    stored = pit(-2, "i1", _Unsigned="true", valid_range=np.int8([0, -3]))
    image = xarray.decode_cf(stored.to_dataset(name="v"))["v"]
    assert cg.area_opening(image, 3)[4, 4] == 254


def test_pure_delayed_calls_stay_apart():
    image = pixels((20, 20))
    labelled = xarray.DataArray(image, dims=("y", "x")).chunk()
    with dask.config.set(delayed_pure=True):
        lazy = [cg.attribute_profiles(labelled, [area]) for area in (5, 50)]
        results = dask.compute(*lazy, scheduler="sync")
    for result, area in zip(results, (5, 50), strict=True):
        assert_array_equal(result, cg.attribute_profiles(image, [area]))
