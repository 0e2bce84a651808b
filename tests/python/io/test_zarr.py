"""xarray and ome-zarr-models read what is written as they read the input."""

import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
import xarray
import zarr
from numpy.testing import assert_array_equal
from ome_zarr_models import open_ome_zarr

import compgraph as cg
from sample_files import copy, pixels, warnings_of_copy, write_map, write_volume

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(("dtype", "nodata"), [("u1", None), ("i2", -9999), ("f4", -1.5)])
def test_a_result_joins_its_dataset(run, version, dtype, nodata):
    values = (pixels((9, 12)) % 3).astype(dtype)
    values[4, 4] = nodata or 0
    dataset = xarray.Dataset({"raw": (("y", "x"), values)}, {"y": range(9), "x": range(12)})
    dataset.to_zarr("in.zarr", zarr_format=version, encoding={"raw": {"_FillValue": nodata}})
    assert cg.iminfo("in.zarr/raw").nodata == nodata
    run("close in.zarr/raw in.zarr/whole --area 3")
    run("close in.zarr/raw in.zarr/streamed --area 3 --chunks 8")
    after = xarray.open_zarr("in.zarr", chunks=None)
    valid = values != nodata
    for name in "whole", "streamed":
        assert after[name].dims == ("y", "x")
        assert_array_equal(
            after[name], np.where(valid, cg.area_closing(values, 3, mask=valid), np.nan)
        )
    assert warnings_of_copy("in.zarr/raw", "alone.zarr").endswith("coordinates beside it")
    assert str(zarr.open("alone.zarr").metadata) == str(zarr.open("in.zarr/raw").metadata)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("nodata", [None, 1])
def test_xarray_sees_a_maps_nodata(version, nodata):
    values = pixels((4, 5)) % 3
    zarr.create_group("out.zarr", zarr_format=version)
    copy(write_map("in.tif", values, nodata=nodata), "out.zarr/maps/cover")
    found = xarray.open_zarr("out.zarr", group="maps", consolidated=False, chunks=None)["cover"]
    assert_array_equal(found, np.where(values == nodata, np.nan, values))


def test_groups_are_made_and_never_replaced():
    cg.imwrite("new.zarr/a/b", pixels((4, 5)))
    cg.imwrite("new.zarr/a/c", pixels((4, 5)))
    assert_array_equal(zarr.open("new.zarr")["a/b"], pixels((4, 5)))
    with pytest.raises(OSError, match="not a Zarr store of one array"):
        cg.imwrite("new.zarr/a", pixels((4, 5)))
    with pytest.raises(OSError, match="inside an array"):
        cg.imwrite("new.zarr/a/b/d", pixels((4, 5)))
    assert sorted(os.listdir("new.zarr/a")) == ["b", "c", "zarr.json"]


def ome_image(name):
    image = open_ome_zarr(zarr.open_group(name, mode="r")).ome_attributes
    return image, "".join(axis.name for axis in image.multiscales[0].axes)


@pytest.mark.parametrize("flags", ["", "--chunks 8"])
def test_ome_zarr_has_its_channels_first(run, flags):
    picture = pixels((9, 12, 3))
    tifffile.imwrite("in.tif", picture)
    run(f"open in.tif out.ome.zarr --area 1 --strategy marginal {flags}")
    assert ome_image("out.ome.zarr")[1] == "cyx"
    assert_array_equal(zarr.open("out.ome.zarr")["0"], np.moveaxis(picture, 2, 0))
    assert "Zarr attributes" in warnings_of_copy("out.ome.zarr", "back.png")
    assert_array_equal(cg.imread("back.png"), picture)


@pytest.mark.parametrize(("shape", "axes"), [((4, 5), "yx"), ((4, 5, 3), "cyx")])
def test_a_bare_array_becomes_ome_zarr(shape, axes):
    cg.imwrite("out.ome.zarr", pixels(shape))
    assert ome_image("out.ome.zarr")[1] == axes


def test_ome_zarr_has_names_and_sizes_in_their_places():
    metadata = {"axes": "ZCYX", "Channel": {"Name": ["DAPI", "GFP"]}}
    tifffile.imwrite("in.ome.tif", pixels((3, 2, 8, 9)), metadata=metadata)
    copy("in.ome.tif", "out.ome.zarr")
    assert ome_image("out.ome.zarr")[1] == "czyx"
    channels = zarr.open("out.ome.zarr").attrs["ome"]["omero"]["channels"]
    assert [channel["label"] for channel in channels] == ["DAPI", "GFP"]
    copy(write_volume("in.nii", pixels((4, 5, 6))), "volume.ome.zarr")
    image, axes = ome_image("volume.ome.zarr")
    scale = image.multiscales[0].datasets[0].coordinateTransformations[0].scale
    assert (axes, scale) == ("zyx", [2, 0.5, 0.5])
    assert "Zarr attributes" in warnings_of_copy("volume.ome.zarr", "back.nii")
    assert Path("back.nii").read_bytes() == Path("in.nii").read_bytes()
