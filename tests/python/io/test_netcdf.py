"""A NetCDF result differs from its input only in the filtered values."""

import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import rasterio
from numpy.testing import assert_array_equal

import compgraph as cg
from sample_files import copy, pixels, warnings_of_copy, write_map

TIME = ("time", np.int32([0, 31, 59]), {"units": "days since 2000-01-01"})
LEVEL = ("level", np.float32([500, 850]), {})
LAT = ("latitude", 40 + 2.0 * np.arange(6), {"units": "degrees_north"})
SOUTHWARDS = (LAT[0], LAT[1][::-1], LAT[2])
UNEVEN = (LAT[0], np.float64([-70, -30, -10, 10, 30, 70]), LAT[2])
LON = ("longitude", 200 + 2.0 * np.arange(8), {"units": "degrees_east"})


def variable(file, name, dimensions, dtype="f4", fill=None, **attributes):
    new = file.createVariable(name, dtype, dimensions, fill_value=fill)
    new[...] = pixels(new.shape, seed=len(name)) // 3
    new.setncatts(attributes)
    return new


def grid(*axes, format="NETCDF4", **options):
    """Still open, for more."""
    file = netCDF4.Dataset("a.nc", "w", format=format)
    for name, values, attributes in axes:
        file.createDimension(name, None if name == axes[0][0] == "time" else len(values))
        file.createVariable(name, values.dtype, [name])[:] = values
        file[name].setncatts(attributes)
    variable(file, "sst", [axis[0] for axis in axes], **options)
    return file


def stored(path, name="sst"):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file[name][...]


def all_but(path, *names):
    """All that a file holds, but for the values of these variables."""

    def of(group):
        variables = [
            (repr(one), repr(one.__dict__), one.filters(), name in names or one[...].tolist())
            for name, one in group.variables.items()
        ]
        return repr(group), repr(group.__dict__), variables, list(map(of, group.groups.values()))

    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return of(file)


@pytest.fixture(params=["", "rasterio"])
def perhaps_without_gdal(request, monkeypatch):
    monkeypatch.setitem(sys.modules, request.param, None)


@pytest.mark.usefixtures("perhaps_without_gdal")
@pytest.mark.parametrize("flags", ["", "--chunks 4"])
@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    "axes", [(SOUTHWARDS, LON), (TIME, LEVEL, UNEVEN, LON), (LON, LAT), (LAT, LON, TIME)]
)
def test_only_the_filtered_values_differ(run, axes, format, flags):
    packing = {"scale_factor": np.float32(0.01), "add_offset": np.float32(273.15)}
    with grid(*axes, format=format, dtype="i2", fill=-9, version="1.10", **packing) as file:
        file.history = "made by hand"
        file.createDimension("ends", 2)
        variable(file, "edges", ["longitude", "ends"], "f8")
        file["longitude"].bounds = "edges"
    before, values = all_but("a.nc", "sst"), stored("a.nc")
    letters = "".join({"latitude": "Y", "longitude": "X"}.get(axis[0], "T") for axis in axes)
    run(f"open a.nc a.nc --area 3 {flags}")
    assert all_but("a.nc", "sst") == before
    assert_array_equal(stored("a.nc"), cg.area_opening(values, 3, axes=letters))


def test_chunks_that_run_along_time(run):
    values = pixels((3, 2, 6, 8), "i2") // 2
    with grid(TIME, LEVEL, LAT, LON, dtype="i1") as file:
        file["sst"].standard_name = "quality_flag"
        layout = {"chunksizes": (2, 1, 3, 4), "endian": "big", "zlib": True}
        file.createVariable("heat", ">i2", file["sst"].dimensions, **layout)[...] = values
    run("open a.nc o.nc --area 3", "only heat is read")
    assert_array_equal(stored("o.nc", "heat"), cg.area_opening(values, 3, axes="TUYX"))


@pytest.mark.parametrize(("name", "dtype"), [("land", "i1"), ("land_mask", "f4")])
def test_a_mask_of_the_same_size_is_not_the_image(run, name, dtype):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("y", 6), file.createDimension("x", 8)
        variable(file, name, ["y", "x"], dtype)
        variable(file, "sst", ["y", "x"])
    run("open a.nc o.nc --area 3", "only sst is read")
    assert all_but("o.nc", "sst") == all_but("a.nc", "sst")
    assert_array_equal(stored("o.nc"), cg.area_opening(stored("a.nc"), 3))


def test_the_largest_variable_is_filtered_in_its_group(run):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("t", 2), file.createDimension("y", 6), file.createDimension("x", 8)
        variable(file, "land", ["y", "x"], "i1")
        group = file.createGroup("science")
        variable(group, "lat", ["y", "x"], "f8", units="degrees_north")
        variable(group, "sst", ["t", "y", "x"], coordinates="lat")
    run("open a.nc o.nc --area 3", "only sst is read")
    assert all_but("o.nc", "sst") == all_but("a.nc", "sst")
    wanted = cg.area_opening(stored("a.nc", "science/sst"), 3, axes="TYX")
    assert_array_equal(stored("o.nc", "science/sst"), wanted)
    run("open a.nc o.tif --area 3", "variables (land), coordinates (science/lat)")
    with pytest.raises(ValueError, match="other variables, which would be lost"):
        cg.imwrite("a.nc", wanted.astype("f8"), like="a.nc")


@pytest.mark.parametrize(
    ("dtype", "options", "missing"),
    [
        ("f4", {"fill": -1, "missing_value": np.float32([-2, -3])}, [-1, -2, -3]),
        ("f4", {"fill": np.nan, "valid_min": np.float32(0)}, [np.nan, -2, -3]),
        ("i2", {"valid_range": np.int16([0, 99])}, [-32767, -2, 100]),
        ("i1", {"_Unsigned": "true", "valid_range": np.int8([0, -9])}, [-1, -2, -3]),
    ],
)
def test_every_kind_of_missing_value_is_masked_and_stays(run, dtype, options, missing):
    with grid(SOUTHWARDS, LON, dtype=dtype, **options) as file:
        file.set_auto_maskandscale(False)
        file["sst"][2, 1:7:2] = missing
    values, valid = stored("a.nc"), np.ones((6, 8), bool)
    valid[2, 1:7:2] = False
    assert_array_equal(cg.imread("a.nc", masked=True).mask, ~valid)
    for command, function in ("open", cg.area_opening), ("close", cg.area_closing):
        run(f"{command} a.nc o.nc --area 3")
        assert_array_equal(stored("o.nc"), function(values, 3, mask=valid))


@pytest.mark.parametrize("axes", [(LAT, LON), (SOUTHWARDS, LON), (TIME, LEVEL, LAT, LON)])
def test_either_library_alone_reads_the_same_image(axes, monkeypatch):
    grid(*axes, valid_range=np.float32([0, 50])).close()
    both, info = cg.imread("a.nc"), cg.iminfo("a.nc")
    for absent in "netCDF4", "rasterio":
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, absent, None)
            assert_array_equal(cg.imread("a.nc"), both, strict=True)
            alone = cg.iminfo("a.nc")
        assert (alone.axes, alone.nodata, alone.spacing) == (info.axes, info.nodata, info.spacing)
        assert_array_equal(np.mod(alone.transform, 360), np.mod(info.transform, 360))


def test_without_netcdf4_gdal_writes_and_says_so(monkeypatch):
    with grid(TIME, LAT, LON) as file:
        variable(file, "land", ["latitude", "longitude"], "i1")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    told = warnings_of_copy("a.nc", "o.nc")
    assert "pip install netCDF4" in told and "sst is read" in told
    assert_array_equal(stored("o.nc"), stored("a.nc"))


@pytest.mark.usefixtures("perhaps_without_gdal")
@pytest.mark.parametrize("axes", [(TIME, UNEVEN, LON), (LEVEL, SOUTHWARDS, LON)])
def test_labels_lie_on_the_coordinates(run, axes):
    with grid(*axes, units="K") as file:
        file["sst"][...] = 0
        file["sst"][:, :2, 1:4] = 9
    run("objects a.nc o.nc")
    assert_array_equal(stored("o.nc") > 0, (stored("a.nc") > 0)[0 if axes[0] is LEVEL else ...])
    assert_array_equal(stored("o.nc", "latitude"), stored("a.nc", "latitude"))
    with netCDF4.Dataset("o.nc") as file:
        assert file["sst"].ncattrs() == []


def test_a_map_becomes_netcdf_and_a_map_again():
    values = pixels((6, 8), "i2")
    copy(write_map("a.tif", values, nodata=-9), "a.nc")
    warnings_of_copy("a.nc", "o.tif")
    with rasterio.open("a.tif") as before, rasterio.open("o.tif") as after:
        assert (after.crs, after.transform, after.nodata) == (before.crs, before.transform, -9)
        assert_array_equal(after.read(1), values)


@pytest.mark.usefixtures("perhaps_without_gdal")
@pytest.mark.parametrize("shape", [(6, 8), (5, 6, 8)])
def test_a_bare_array_becomes_netcdf(shape):
    cg.imwrite("o.nc", pixels(shape, "f4"), channel_axis=None)
    assert_array_equal(cg.imread("o.nc"), pixels(shape, "f4"))


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_a_file_that_is_cut_short(format):
    grid(TIME, LAT, LON, format=format).close()
    assert cg.imread("a.nc").shape == (3, 6, 8)
    Path("a.nc").write_bytes(Path("a.nc").read_bytes()[:-4])
    with pytest.raises(ValueError, match="cut short"):
        cg.imread("a.nc")
