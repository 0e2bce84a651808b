"""Text, long lines and rarer fields in headers: each is read whole, and written as text."""

from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_array_equal

import compgraph as cg
from sample_files import copy, pixels, warnings_of_copy, write_map

GREY = pixels((20, 24))
PAIR = np.stack([GREY, GREY[::-1]])
SIZED = cg.ImageInfo(shape=PAIR.shape, dtype=PAIR.dtype, axes="CYX", spacing=(0.5, 0.5), unit="um")


@pytest.mark.parametrize("name", ['a "b" <c> & d', "&amp; <", "µ\t1\n2", "]]>", "\U0001f52c"])
def test_a_channels_name_stays_text(name):
    cg.imwrite("a.ome.tif", PAIR, replace(SIZED, channel_names=(name, "GFP")))
    copy("a.ome.tif", "b.ome.tif")
    info = cg.iminfo("b.ome.tif")
    assert (info.axes, info.spacing, info.channel_names) == ("CYX", (0.5, 0.5), (name, "GFP"))
    cg.imwrite("c.ome.tif", PAIR, replace(info, channel_names=("DAPI", name)))
    assert cg.iminfo("c.ome.tif").channel_names == ("DAPI", name)


@pytest.mark.parametrize("character", ["\0", "\x1b", "\ud800"], ids=ascii)
@pytest.mark.parametrize("name", ["a.ome.tif", "map.tif"])
def test_a_character_that_xml_lacks_is_replaced_and_named(character, name):
    like = SIZED if ".ome." in name else cg.iminfo(write_map("like.tif", PAIR, interleave="band"))
    with pytest.warns(cg.ResultWarning, match="without the channel names"):
        cg.imwrite(name, PAIR, replace(like, channel_names=(f"DAPI{character}", "GFP")))
    info = cg.iminfo(name)
    assert (info.shape, info.spacing) == (like.shape, like.spacing)
    assert info.channel_names == ("DAPI\ufffd", "GFP")


def test_ome_xml_with_a_forbidden_character_is_read():
    names = {
        "axes": "CYX",
        "Channel": {"Name": ["A\1", "B"]},
        "PhysicalSizeX": 2,
        "PhysicalSizeY": 2,
    }
    tifffile.imwrite("a.ome.tif", PAIR, metadata=names)
    assert warnings_of_copy("a.ome.tif", "b.ome.tif") == ""
    info = cg.iminfo("b.ome.tif")
    assert (info.axes, info.spacing, info.channel_names) == ("CYX", (2, 2), ("A\ufffd", "B"))


def test_noncharacters_in_a_maps_tags_are_kept():
    with rasterio.open(write_map("in.tif", GREY), "r+") as dataset:
        dataset.update_tags(note="a\ufffe")
        dataset.update_tags(ns="OWN", note="b\uffff")
        dataset.set_band_description(1, "c\ufffe")
    copy()
    with rasterio.open("out.tif") as dataset:
        found = dataset.tags()["note"], dataset.tags(ns="OWN")["note"], *dataset.descriptions
    assert found == ("a\ufffe", "b\uffff", "c\ufffe")


def test_xml_with_prefixes_in_a_maps_metadata_is_kept():
    note = '<a:note xmlns:a="urn:notes">Monday</a:note>'
    domain = f'<Metadata domain="xml:notes" format="xml">{note}</Metadata>'
    write_map("in.tif", GREY)
    Path("in.tif.aux.xml").write_text(f"<PAMDataset>{domain}</PAMDataset>")
    copy()
    with rasterio.open("out.tif") as dataset:
        assert note in dataset.tags(ns="xml:notes")["xml:notes"]


@pytest.mark.parametrize("name", ["out.tif", "out.jp2"])
def test_a_jpeg_2000_placed_by_gml_is_copied(name):
    write_map("in.jp2", GREY, driver="JP2OpenJPEG", reversible="YES", quality=100)
    assert warnings_of_copy("in.jp2", name) == ""
    assert cg.iminfo(name).transform == cg.iminfo("in.jp2").transform


def write_envi(bands, fields, encoding="utf-8"):
    np.ones((bands, 4, 5), "u1").tofile("a.dat")
    layout = f"samples = 5\nlines = 4\nbands = {bands}\ndata type = 1\ninterleave = bsq\n"
    Path("a.hdr").write_text(f"ENVI\n{fields}\n{layout}byte order = 0\n", encoding)


@pytest.mark.parametrize("comma", [", ", ",\n"])
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_an_envi_header_is_read_past_a_long_line(comma):
    names = tuple(f"the band at {400 + k / 2:.60f}" for k in range(150))
    numbers = comma.join(name.split()[-1] + "0" * 9 for name in names)
    write_envi(
        150,
        f"wavelength = {{{numbers}}}\nband names = {{{comma.join(names)}}}\ndata ignore value = 7",
    )
    assert cg.iminfo("a.dat").nodata == 7
    copy("a.hdr", "out.dat")
    Path("out.dat.aux.xml").unlink(missing_ok=True)
    with rasterio.open("out.dat") as dataset:
        assert (float(dataset.tags(150)["wavelength"]), dataset.nodata) == (474.5, 7)
        assert dataset.descriptions[-1].startswith(names[-1])


def test_a_long_envi_field_that_cannot_be_split_is_named():
    write_envi(1, f"history = {'x' * 20_000}\ndata ignore value = 7")
    assert warnings_of_copy("a.dat", "out.dat").endswith("without the ENVI field history")
    assert cg.iminfo("out.dat").nodata == 7


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-8-sig"])
def test_a_no_break_space_is_a_space(encoding):
    place = "map info = {UTM,\xa01,\xa01,\xa0500,\xa0900,\xa010,\xa010,\xa032, North, WGS-84}"
    write_envi(2, f"data ignore value\xa0=\xa07\n{place}", encoding)
    info = cg.iminfo("a.dat")
    assert (info.nodata, info.transform) == (7, (10, 0, 500, 0, -10, 900))
    assert warnings_of_copy("a.dat", "out.dat") == ""


@pytest.mark.parametrize(("name", "shape"), [("a.jp2", (20, 24)), ("a.j2k", (20, 24, 3))])
def test_signed_jpeg_2000_keeps_its_negatives(name, shape):
    values = pixels(shape, np.int8)
    Path(name).write_bytes(imagecodecs.jpeg2k_encode(values, reversible=True, codecformat=name[2:]))

    def channels_last(path):
        axis = cg.iminfo(path).channel_axis
        return cg.imread(path) if axis is None else np.moveaxis(cg.imread(path), axis, -1)

    assert_array_equal(channels_last(name), values, strict=True)
    assert "written as int16" in warnings_of_copy(name, "out.jp2")
    assert_array_equal(channels_last("out.jp2"), values)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "metadata": {"axes": "TYX", "finterval": 30}},
        {"imagej": True, "metadata": {"axes": "TYX", "finterval": 0.5, "tunit": "min"}},
        {"ome": True, "metadata": {"axes": "TYX", "TimeIncrement": 3e4, "TimeIncrementUnit": "ms"}},
    ],
)
def test_labels_keep_the_frame_interval(options, run):
    tifffile.imwrite("a.tif", PAIR, **options)
    assert run.status("objects a.tif labels.tif") == 0
    assert 'TimeIncrement="30.0" TimeIncrementUnit="s"' in tifffile.tiffcomment("labels.tif")
    assert "frame interval" in warnings_of_copy("a.tif", "out.npy")
