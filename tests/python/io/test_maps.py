"""Maps are read as GDAL reads them, and written as GDAL would copy them."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
import xarray
from numpy.testing import assert_array_equal
from rasterio.enums import ColorInterp

import compgraph as cg
from sample_files import copy, look, map_facts, pixels, read_map, warnings_of_copy, write_map

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
TILED = {"tiled": True, "blockxsize": 16, "blockysize": 16}
LEGEND = (
    "<ColorInterp>Palette</ColorInterp>"
    "<CategoryNames><Category>crop</Category><Category>water &amp; ice</Category></CategoryNames>"
    '<ColorTable><Entry c1="255" c2="255" c3="0" c4="255"/>'
    '<Entry c1="0" c2="0" c3="255" c4="255"/></ColorTable>'
    '<GDALRasterAttributeTable><FieldDefn index="0"><Name>Yield</Name><Type>1</Type>'
    '<Usage>0</Usage></FieldDefn><Row index="0"><F>7.5</F></Row></GDALRasterAttributeTable>'
)


def write_aux(name, band):
    Path(f"{name}.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>'
    )


def write_vrt(name, *bands):
    """Each band is its file, its type, and further XML."""
    source = '<SimpleSource><SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource>'
    body = "".join(
        f'<VRTRasterBand dataType="{kind}">{more}{source.format(file)}</VRTRasterBand>'
        for file, kind, more in bands
    )
    Path(name).write_text(f'<VRTDataset rasterXSize="20" rasterYSize="20">{body}</VRTDataset>')


@pytest.mark.parametrize("flags", ["", "--chunks 32"])
@pytest.mark.parametrize("codec", ["LERC", "LERC_ZSTD"])
def test_lerc_keeps_nan(run, codec, flags):
    heights = pixels((40, 40), "f4")
    heights[:9, :9] = np.nan
    write_map("in.tif", heights, compress=codec, nodata=np.nan, **TILED)
    assert_array_equal(cg.imread("in.tif"), heights)
    run(f"open in.tif out.tif --area 1 {flags}")
    with rasterio.open("out.tif") as out:
        assert_array_equal(out.read(1), heights)
        assert out.tags(ns="IMAGE_STRUCTURE")["COMPRESSION"] == codec


def test_empty_tiles_are_nodata():
    bands = np.full((32, 32), -5, "i2")
    bands[:16, :16] = 7
    write_map("in.tif", bands, nodata=-5, sparse_ok=True, **TILED)
    assert_array_equal(cg.imread("in.tif"), bands)


@pytest.mark.parametrize(
    ("text", "value"),
    [("-3.40282e+38", np.finfo("f4").min), ("-1.#INF", -np.inf), ("1.#QNAN", np.nan)],
)
def test_nodata_as_older_programs_wrote_it(run, text, value):
    heights = np.ones((9, 9), "f4")
    heights[4, 4] = value
    tags = [(42113, "s", 0, text), (33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, 5, 5, 0))]
    tifffile.imwrite("in.tif", heights, metadata=None, extratags=tags)
    run("close in.tif out.tif --area 3")
    with rasterio.open("out.tif") as out:
        assert np.argwhere(out.read_masks(1) == 0).tolist() == [[4, 4]]


def test_aux_xml_nodata_overrules_the_tag():
    write_aux(write_map("in.tif", pixels((5, 5)), nodata=0), "<NoDataValue>255</NoDataValue>")
    copy()
    assert cg.iminfo("in.tif").nodata == float(map_facts("out.tif")["nodata"]) == 255


def test_nodata_of_all_bands_at_once(run):
    bands = np.full((3, 9, 9), 9, "u1")
    bands[:, 2, 2], bands[0, 6, 6] = 0, 0
    with rasterio.open(write_map("in.tif", bands), "r+") as dataset:
        dataset.update_tags(NODATA_VALUES="0 0 0")
    run("close in.tif out.tif --area 3")
    assert read_map("out.tif")[0].diagonal()[[2, 6]].tolist() == [0, 9]


@pytest.mark.parametrize("flags", ["", "--chunks 16"])
def test_msk_file_masks_pixels(run, flags):
    band = np.full((20, 20), 5, "u1")
    band[3, 3] = band[9, 9] = 0
    mask = np.ones((20, 20), bool)
    mask[3, 3] = False
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open(write_map("in.tif", band), "r+") as dataset,
    ):
        dataset.write_mask(mask)
    assert os.path.exists("in.tif.msk")
    run(f"close in.tif out.tif --area 5 {flags}")
    with rasterio.open("out.tif") as out:
        assert_array_equal(out.read(1), 5 * mask)
        assert_array_equal(out.read_masks(1), 255 * mask)


@pytest.mark.parametrize("crs", ["EPSG:32632", None])
def test_one_bit_palette(crs):
    colors = {0: (255, 255, 255, 255), 1: (0, 0, 200, 255)}
    place = {} if crs else {"transform": None}
    write_map("in.tif", pixels((6, 9)) % 2, colors, nbits=1, crs=crs, **place)
    assert_array_equal(cg.imread("in.tif"), pixels((6, 9)) % 2, strict=True)
    copy()
    assert_array_equal(look("out.tif"), look("in.tif"))


@pytest.mark.parametrize("between", [None, "between.zarr"])
@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:6349",  # with NAVD88 heights
        "EPSG:32632+5773",
        "EPSG:4979",
        "ESRI:54009",
        "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=39.25 +lon_0=18 +datum=WGS84",
        "+proj=tmerc +lon_0=9 +ellps=bessel +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7",
    ],
)
def test_coordinate_systems_are_kept(crs, between):
    write_map("in.tif", pixels((4, 4)), crs=crs)
    if between:
        copy("in.tif", between)
    copy(between or "in.tif")
    assert map_facts("out.tif") == map_facts("in.tif")


def test_band_colours_domains_and_rpcs_are_kept():
    rpcs = dict.fromkeys(("LINE", "SAMP", "LAT", "LONG", "HEIGHT"), "1.5")
    rpcs = {f"{name}_{part}": value for name, value in rpcs.items() for part in ("OFF", "SCALE")}
    for name in ("LINE_NUM", "LINE_DEN", "SAMP_NUM", "SAMP_DEN"):
        rpcs[f"{name}_COEFF"] = " ".join(str(k / 7) for k in range(20))
    with rasterio.open(write_map("in.tif", pixels((4, 5, 5), "u2")), "r+") as dataset:
        names = ("blue", "green", "red", "undefined")
        dataset.colorinterp = [ColorInterp[name] for name in names]
        dataset.update_tags(ns="RPC", **rpcs)
        dataset.update_tags(ns="PROCESSING", level="<2A>")
        dataset.update_tags(3, GAIN="high")
        dataset.update_tags(2, ns="IMAGERY", CENTRAL_WAVELENGTH_UM="0.56")
        dataset.update_tags(TIFFTAG_ARTIST="A survey", TIFFTAG_SOFTWARE="A mapper")
    copy()
    assert map_facts("out.tif") == map_facts("in.tif")
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        for band, domain in (0, None), (0, "RPC"), (0, "PROCESSING"), (2, "IMAGERY"), (3, None):
            assert after.tags(band, ns=domain) == before.tags(band, ns=domain) != {}
    lost = warnings_of_copy("in.tif", "out.npy")
    assert all(name in lost for name in ("band colours", "PROCESSING metadata", "control points"))


@pytest.mark.parametrize("name", ["out.tif", "in.tif"])
def test_legend_and_attribute_table_are_kept(run, name):
    write_aux(write_map("in.tif", pixels((9, 9)) % 2), LEGEND)
    run(f"sieve in.tif {name} --area 2")
    rasterio.shutil.copy(name, "seen.vrt", driver="VRT")
    seen = Path("seen.vrt").read_text()
    assert all(part in seen for part in ("water &amp; ice", "<F>7.5</F>", 'c1="0" c2="0" c3="255"'))
    assert map_facts(name)["colorinterp"] == (ColorInterp.palette,)


def test_tags_that_gdal_does_not_know_are_kept_too():
    write_map("placed.tif", pixels((5, 5)), crs="EPSG:6349")
    with tifffile.TiffFile("placed.tif") as tiff:
        tags = [tag.astuple() for tag in tiff.pages.first.tags if tag.code > 33000]
    tags.append((271, "s", 0, "A drone"))
    tifffile.imwrite("in.tif", pixels((5, 5)), metadata=None, extratags=tags)
    copy()
    assert map_facts("out.tif") == map_facts("in.tif")
    with tifffile.TiffFile("out.tif") as out:
        assert out.pages.first.tags["Make"].value == "A drone"


@pytest.mark.parametrize("flags", ["", "--chunks 256"])
def test_a_cog_stays_a_cog(run, flags):
    labels = np.kron(pixels((40, 40)) % 3 * 100, np.ones((7, 7), "u1"))
    write_map("plain.tif", labels, nodata=255)
    options = {"blocksize": 128, "compress": "zstd", "resampling": "nearest"}
    rasterio.shutil.copy("plain.tif", "in.tif", driver="COG", **options)
    run(f"sieve in.tif out.tif --area 100 --fill neighbor {flags}")
    assert map_facts("out.tif") == map_facts("in.tif")
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        assert after.tags(ns="IMAGE_STRUCTURE") == before.tags(ns="IMAGE_STRUCTURE")
        assert (after.overviews(1), after.block_shapes) == ([2, 4], [(128, 128)])
        result = after.read(1)
    assert_array_equal(result, cg.sieve(labels, 100, fill="neighbor"))
    with rasterio.open("out.tif", overview_level=0) as half:  # of the result, with its classes
        assert any((half.read(1) == result[k::2, k::2]).all() for k in (0, 1))


@pytest.mark.parametrize("flags", ["", "--chunks 16"])
@pytest.mark.parametrize(
    ("name", "driver", "count", "options"),
    [
        ("a.jp2", "JP2OpenJPEG", 3, {"reversible": True, "quality": 100}),
        ("a.bil", "ENVI", 5, {"interleave": "bil"}),
        ("a.img", "ENVI", 2, {}),
        ("a.img", "HFA", 2, {}),
        ("a.bil", "EHdr", 1, {}),
        ("a.nc", "netCDF", 1, {}),
        ("a.asc", "AAIGrid", 1, {}),
        ("a.sdat", "SAGA", 1, {}),
    ],
)
def test_other_formats_go_back_as_they_came(run, name, driver, count, options, flags):
    bands = pixels((count, 20, 30), "i2") // 8
    rasterio.shutil.copy(write_map("plain.tif", bands, nodata=-9999), name, driver, **options)
    assert_array_equal(cg.imread(name), bands.squeeze())
    run(f"open {name} out/ --area 4 --strategy marginal {flags}")
    expected = cg.area_opening(bands, 4, strategy="marginal", channel_axis=0)
    assert_array_equal(read_map(f"out/{name}"), expected)
    with rasterio.open(name) as before, rasterio.open(f"out/{name}") as after:
        for fact in ("driver", "crs", "transform", "nodata", "dtypes", "interleaving"):
            assert getattr(after, fact) == getattr(before, fact)
    assert not any(b"compgraph-" in path.read_bytes() for path in Path("out").iterdir())


def test_envi_by_its_header_with_its_wavelengths():
    pixels((3, 4, 5), "u2").tofile("cube")
    Path("cube.hdr").write_text(
        "ENVI\ndescription = {A field}\n"
        "samples = 5\nlines = 4\nbands = 3\ndata type = 12\ninterleave = bsq\n"
        "byte order = 0\nwavelength units = nm\nwavelength = {450, 550, 650}\nsensor type = Mine\n"
    )
    assert_array_equal(cg.imread("cube.hdr"), pixels((3, 4, 5), "u2"))
    copy("cube.hdr", "out.dat")
    assert all(
        line in Path("out.hdr").read_text() for line in ("{450, 550, 650}", "= Mine", "A field")
    )
    with pytest.raises(OSError, match=r"would replace cube\.hdr"):
        copy("cube", "cube.dat")
    Path("cube").write_bytes(Path("cube").read_bytes()[:-2])
    with pytest.raises(ValueError, match="cut short"):
        cg.imread("cube")


def test_netcdf_times_are_separate_images():
    rain = pixels((3, 4, 5), "f4")
    y = ("lat", np.arange(4.0)[::-1], {"units": "degrees_north"})
    x = ("lon", np.arange(5.0), {"units": "degrees_east"})
    time = ("time", [0.0, 1, 2], {"units": "days since 2000-01-01"})
    variable = (("time", "lat", "lon"), rain, {"units": "mm"})
    coordinates = {"time": time, "lat": y, "lon": x}
    xarray.Dataset({"rain": variable}, coordinates).to_netcdf("in.nc", engine="scipy")
    assert cg.iminfo("in.nc").axes == "TYX"
    assert_array_equal(cg.imread("in.nc"), rain)
    assert not warnings_of_copy("in.nc", "out.nc")
    with rasterio.open("out.nc") as out:
        assert_array_equal(out.read(), rain)
        assert (out.tags(3)["NETCDF_VARNAME"], out.tags(3)["NETCDF_DIM_time"]) == ("rain", "2")


def test_netcdf_variables_keep_their_names():
    place = {"lat": ("lat", [1.0, 0], {"units": "degrees_north"})}
    place["lon"] = ("lon", [0.0, 1, 2], {"units": "degrees_east"})
    wind = {name: (("lat", "lon"), pixels((2, 3), "f4", ord(name))) for name in "uv"}
    xarray.Dataset(wind, place).to_netcdf("in.nc", engine="scipy")
    assert "metadata" not in warnings_of_copy("in.nc", "out.nc")
    with rasterio.open("out.nc") as out:
        assert [name[-2:] for name in out.subdatasets] == [":u", ":v"]
    assert_array_equal(read_map("netcdf:out.nc:v")[0], wind["v"][1])


def test_netcdf_levels_and_times_are_no_channels():
    time = ("time", [0.0, 1], {"units": "days since 2000-01-01"})
    heat = (("time", "level", "y", "x"), pixels((2, 3, 4, 5), "f4"))
    xarray.Dataset({"heat": heat}, {"time": time}).to_netcdf("in.nc", engine="scipy")
    assert (cg.iminfo("in.nc").axes, cg.iminfo("in.nc").shape) == ("TYX", (6, 4, 5))


def test_text_of_older_programs_is_no_damage():
    pixels((4, 5)).tofile("in.dat")
    Path("in.hdr").write_bytes(
        "ENVI\nsamples = 5\nlines = 4\nbands = 1\ndata type = 1\nband names = {Höhe}\n"
        "wavelength units = µm\nnotes = \x1b[0m\n".encode("latin-1")
    )
    assert cg.iminfo("in.dat").channel_names == ("Höhe",)
    copy("in.dat", "out.dat")
    assert "wavelength units = µm" in Path("out.hdr").read_text("utf-8")
    items = '<Item name="A">Grün</Item><Item name="UNITTYPE" sample="0" role="unittype">°C</Item>'
    tag = (42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>".encode("latin-1"))
    tifffile.imwrite("map.tif", pixels((4, 5)), metadata=None, extratags=[tag])
    copy("map.tif")
    assert (map_facts("out.tif")["tags"]["A"], map_facts("out.tif")["units"]) == ("Grün", ("°C",))


def test_a_grid_without_a_place_stays_upright():
    cg.imwrite("out.asc", np.int32([[1, 2], [3, 4]]))
    assert Path("out.asc").read_text().split()[-4:] == ["1", "2", "3", "4"]


def test_a_format_that_cannot_hold_the_values_refuses():
    write_map("in.tif", pixels((9, 9), "f4"))
    with pytest.raises(ValueError, match="write a TIFF"):
        copy("in.tif", "out.jp2")
    assert os.listdir() == ["in.tif"]


def test_vrt_of_local_files_with_their_own_nodata(run):
    first, second = np.full((2, 20, 20), 9, "u1")
    first[3, 3], second[8, 8], second[12, 12] = 1, 2, 1
    write_map("a.tif", first)
    write_map("b.tif", second.astype("u2"))
    nodata = "<NoDataValue>{}</NoDataValue>".format
    write_vrt("a.vrt", ("a.tif", "Byte", nodata(1)), ("b.tif", "UInt16", nodata(2)))
    assert_array_equal(cg.imread("a.vrt"), np.stack([first, second]).astype("u2"), strict=True)
    run("close a.vrt out/ --area 3", "VRT is only read, so the result is out/a.vrt.tif")
    assert read_map("out/a.vrt.tif").min(axis=0).diagonal()[[3, 8, 12]].tolist() == [1, 2, 9]
    os.remove("b.tif")
    run.fails("close a.vrt out.tif --area 3", "b.tif, which is not there")


def test_a_plain_tiff_needs_no_rasterio(monkeypatch):
    tifffile.imwrite("in.tif", pixels((5, 6)), extratags=[(42113, "s", 0, "7")])
    tifffile.imwrite("lerc.tif", pixels((5, 6), "f4"), compression="lerc")
    Path("in.tif.msk").write_bytes(Path("in.tif").read_bytes())
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert warnings_of_copy("in.tif", "out.tif").endswith("without the side file in.tif.msk")
    assert_array_equal(cg.imread("out.tif"), pixels((5, 6)))
    assert cg.iminfo("out.tif").nodata == 7
    with pytest.warns(UserWarning, match="NaN.*pip install rasterio"):
        cg.imread("lerc.tif")
