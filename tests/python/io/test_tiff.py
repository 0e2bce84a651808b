"""TIFF in its plain, ImageJ, OME and geographic kinds."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import compgraph as cg
from sample_files import copy, map_facts, pixels, read_map, write_map

GREY = {"photometric": "minisblack"}
RGB = {"photometric": "rgb"}


@pytest.mark.parametrize(
    ("shape", "dtype", "options", "axes"),
    [
        ((3, 6, 7), "u1", GREY, "ZYX"),
        ((6, 7, 3), "u1", GREY, "ZYX"),
        ((3, 6, 7), "u1", RGB | {"planarconfig": "separate"}, "CYX"),
        ((6, 7, 4), "u2", RGB | {"extrasamples": [1]}, "YXC"),
        ((6, 7, 2), "u1", GREY | {"extrasamples": [2]}, "YXC"),
        (
            (40, 50, 3),
            "u2",
            RGB | {"tile": (16, 32), "compression": "lzw", "byteorder": ">"},
            "YXC",
        ),
        ((6, 7, 13), "i2", GREY | {"planarconfig": "contig"}, "YXC"),
        ((13, 6, 7), "f4", GREY | {"planarconfig": "separate", "bigtiff": True}, "CYX"),
        ((6, 7), "f8", {"compression": "zstd", "predictor": True}, "YX"),
        ((6, 7), "i8", {}, "YX"),
        ((6, 7), "?", GREY, "YX"),
        ((5, 6, 7, 3), "u1", RGB, "ZYXC"),
        ((2, 5, 6, 7), "u1", GREY | {"metadata": {"note": "kept"}}, "TZYX"),
        ((2, 6, 7), "u1", {"metadata": {"axes": "CYX"}}, "CYX"),
        ((3, 6, 7), "u2", {"imagej": True, "metadata": {"axes": "CYX"}}, "CYX"),
        ((5, 6, 7, 3), "u1", {"imagej": True, "metadata": {"axes": "ZYXS"}}, "ZYXC"),
        ((2, 3, 4, 6, 7), "f4", {"imagej": True, "metadata": {"axes": "TZCYX"}}, "TZCYX"),
        ((3, 4, 6, 7), "u2", GREY | {"ome": True, "metadata": {"axes": "CZYX"}}, "CZYX"),
        ((6, 7, 3), "u1", RGB | {"ome": True}, "YXC"),
    ],
)
def test_axes_come_from_the_tags_and_go_back(shape, dtype, options, axes):
    image = pixels(shape, dtype)
    tifffile.imwrite("in.tif", image, **{"metadata": {} if "ome" in options else None} | options)
    assert cg.iminfo("in.tif").axes == axes
    assert_array_equal(cg.imread("in.tif"), image, strict=True)
    copy()
    assert cg.iminfo("out.tif").axes == axes
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        assert_array_equal(after.asarray(), image, strict=True)
        assert (after.is_imagej, after.is_ome) == (before.is_imagej, before.is_ome)
        for name in ("photometric", "extrasamples", "shape", "compression", "tile"):
            assert getattr(after.pages.first, name) == getattr(before.pages.first, name)


@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif"])
@pytest.mark.parametrize(
    ("shape", "axis", "alpha"),
    [
        ((5, 6, 2), "auto", None),
        ((5, 6, 4), "auto", 3),
        ((5, 6, 9), 2, None),
        ((4, 5, 6), 0, None),
        ((4, 5, 3), None, None),
        ((3, 4, 5, 6), 0, None),
    ],
)
def test_a_bare_array_comes_back_with_its_axes(name, shape, axis, alpha):
    cg.imwrite(name, pixels(shape), channel_axis=axis)
    assert_array_equal(tifffile.imread(name), pixels(shape))
    info = cg.iminfo(name)
    assert (info.channel_axis, info.alpha) == (2 if axis == "auto" else axis, alpha)


def test_pages_written_one_by_one_are_a_volume():
    volume = pixels((3, 6, 7))
    for page in volume:
        tifffile.imwrite("appended.tif", page, append=True)
    first, *others = map(Image.fromarray, volume)
    first.save("pillow.tif", save_all=True, append_images=others, compression="tiff_lzw")
    for name in ("appended.tif", "pillow.tif"):
        assert cg.iminfo(name).axes == "ZYX"
        assert_array_equal(cg.imread(name), volume)
    tifffile.imwrite("appended.tif", volume[0, :4], append=True)
    with pytest.warns(UserWarning, match="only the first"):
        assert_array_equal(cg.imread("appended.tif"), volume[0])


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.uint16])
def test_zero_meaning_white(dtype):
    stored = pixels((6, 9), dtype)
    tifffile.imwrite("in.tif", stored, photometric="miniswhite")
    assert_array_equal(cg.imread("in.tif"), ~stored)
    copy()
    with tifffile.TiffFile("out.tif") as out:
        assert out.pages.first.photometric == 0
        assert_array_equal(out.asarray(), stored)


@pytest.mark.parametrize(("bits", "dtype"), [(4, np.uint8), (12, np.uint16)])
def test_packed_samples_keep_their_depth(bits, dtype):
    image = pixels((6, 9), dtype) % 2**bits
    write_map("in.tif", image, nbits=bits)
    copy()
    with rasterio.open("out.tif") as out:
        assert out.tags(1, "IMAGE_STRUCTURE")["NBITS"] == str(bits)
        assert_array_equal(out.read(1), image)


def test_values_past_the_packed_depth_are_written_whole():
    write_map("in.tif", pixels((6, 9)) % 16, nbits=4, photometric="miniswhite")
    cg.imwrite("out.tif", pixels((6, 9)), like="in.tif")
    assert_array_equal(tifffile.imread("out.tif"), ~pixels((6, 9)))


def test_imagej_calibration_and_notes():
    table = np.tile(np.arange(256, dtype=np.uint8), (3, 1))
    metadata = {"axes": "ZCYX", "unit": "micron", "spacing": 2.0, "Info": "notes"}
    metadata |= {"LUTs": [table, table // 2], "Ranges": (0.0, 9.0, 1.0, 8.0)}
    image = pixels((3, 2, 6, 7), np.uint16)
    tifffile.imwrite("in.tif", image, imagej=True, resolution=(4, 2), metadata=metadata)
    copy()
    for info in map(cg.iminfo, ("in.tif", "out.tif")):
        assert (info.spacing, info.unit) == ((2, 0.5, 0.25), "um")
    with tifffile.TiffFile("out.tif") as out:
        assert out.imagej_metadata["Info"] == "notes"
        assert_array_equal(out.imagej_metadata["LUTs"], [table, table // 2])


def test_ome_keeps_its_xml():
    metadata = {"axes": "CZYX", "Name": "Embryo é", "Channel": {"Name": ["DAPI", "GFP"]}}
    metadata |= {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5}
    metadata |= {"PhysicalSizeZ": 2000, "PhysicalSizeZUnit": "nm"}
    image = pixels((2, 5, 6, 7), np.uint16)
    tifffile.imwrite("in.ome.tif", image, metadata=metadata)
    copy("in.ome.tif", "out.ome.tif")
    for info in map(cg.iminfo, ("in.ome.tif", "out.ome.tif")):
        assert (info.spacing, info.unit) == (pytest.approx((2, 0.5, 0.25)), "um")
        assert info.channel_names == ("DAPI", "GFP")
    with tifffile.TiffFile("out.ome.tif") as out:
        assert tifffile.xml2dict(out.ome_metadata)["OME"]["Image"]["Name"] == "Embryo é"
        assert_array_equal(out.asarray(), image)


@pytest.mark.parametrize(
    ("count", "dtype", "profile"),
    [
        (1, "u1", {"nodata": 255, "colormap": {0: (9, 8, 7), 1: (9, 8, 7), 2: (255, 128, 1)}}),
        (1, "u2", {"colormap": {0: (9, 8, 7), 300: (255, 128, 1)}, "compress": "lzw"}),
        (13, "u2", {"nodata": 0, "tiled": True, "compress": "deflate", "predictor": 2}),
        (4, "i2", {"nodata": -9999, "interleave": "band", "crs": "EPSG:4326"}),
        (4, "u1", {"photometric": "rgb", "alpha": "yes"}),
        (3, "u1", {"photometric": "ycbcr", "compress": "jpeg", "tiled": True}),
        (1, "f4", {"nodata": np.nan, "crs": "+proj=laea +lat_0=12.5 +lon_0=7 +ellps=GRS80"}),
        (1, "f4", {"nodata": np.finfo("f4").min, "transform": rasterio.Affine(3, 4, 5, 4, -3, 6)}),
    ],
)
def test_geotiff_comes_out_identical(count, dtype, profile):
    lossy = profile.get("compress") == "jpeg"  # decoders differ on noise
    bands = pixels((count, 32, 32), dtype)
    write_map("in.tif", np.tile(bands[:, :1, :1], (256, 256)) if lossy else bands, **profile)
    with rasterio.open("in.tif", "r+") as dataset:
        dataset.update_tags(SENSOR="Été <1>", AREA_OR_POINT="Point")
        dataset.descriptions = [f"B{k}" for k in range(count)]
        dataset.scales, dataset.units = [0.5] * count, ["K"] * count
    copy()
    assert map_facts("out.tif") == map_facts("in.tif")
    np.testing.assert_allclose(read_map("out.tif"), read_map("in.tif"), atol=lossy)


@pytest.mark.parametrize(
    ("crs", "size", "unit"),
    [("EPSG:32632", 10, "m"), ("EPSG:2263", 3.048006, "m"), ("EPSG:4326", 10, "degree")],
)
def test_pixel_size_of_a_map(crs, size, unit):
    info = cg.iminfo(write_map("in.tif", pixels((2, 2)), crs=crs))
    assert (info.spacing, info.unit) == (pytest.approx((size, size)), unit)


@pytest.mark.parametrize("count", [1, 3])
def test_mask_band_is_kept(count):
    write_map("in.tif", pixels((count, 20, 30)))
    mask = pixels((20, 30), bool)
    with rasterio.open("in.tif", "r+") as dataset:
        dataset.write_mask(mask)
    assert_array_equal(cg.imread("in.tif")[..., cg.iminfo("in.tif").alpha], mask * 255)
    copy()
    assert map_facts("out.tif") == map_facts("in.tif")
    with rasterio.open("out.tif") as out:
        assert_array_equal(out.dataset_mask(), mask * 255)


def test_control_points_are_kept_and_overviews_named():
    points = [rasterio.control.GroundControlPoint(k, k * k, 7 + k, 48 - k) for k in range(3)]
    write_map("in.tif", pixels((40, 40)), gcps=points, crs="EPSG:4326", transform=None)
    with rasterio.open("in.tif", "r+") as dataset:
        dataset.build_overviews([2, 4])
    with pytest.warns(UserWarning, match="without the reduced copies$"):
        copy()
    with rasterio.open("out.tif") as out:
        assert [(p.col, p.x) for p in out.gcps[0]] == [(p.col, p.x) for p in points]
        assert out.gcps[1] == "EPSG:4326"


def test_stale_overviews_beside_the_output_are_named():
    Path("out.tif.ovr").touch()
    with pytest.warns(UserWarning, match=r"old out\.tif\.ovr"):
        cg.imwrite("out.tif", pixels((2, 2)))


def test_like_places_other_bands_but_no_other_size():
    write_map("in.tif", pixels((5, 6, 7)), interleave="band", nodata=3)
    cg.imwrite("out.tif", np.ma.masked_equal(np.eye(6, 7, dtype="f4"), 0), like="in.tif")
    assert map_facts("out.tif")["transform"] == map_facts("in.tif")["transform"]
    assert_array_equal(read_map("out.tif")[0], 3 - 2 * np.eye(6, 7))
    with pytest.raises(ValueError, match=r"places \(6, 7\)"):
        cg.imwrite("out.tif", pixels((3, 3)), like="in.tif")
