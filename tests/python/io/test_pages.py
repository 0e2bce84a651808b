"""A document is its pages, each with its own size and tags."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import compgraph as cg
from sample_files import copy, look, pixels, warnings_of_copy


def write_scan(pages, **options):
    first, *others = map(Image.fromarray, pages)
    first.save("in.tif", save_all=True, append_images=others, **options)


def facts(name, *names):
    with tifffile.TiffFile(name) as tiff:
        return [[page.shape, *map(page.tags.valueof, names)] for page in tiff.pages]


@pytest.mark.parametrize("flags", [None, "", "--axes TYX", "--axes TYX --chunks 16"])
def test_each_page_has_its_own_tags(run, flags):
    page = pixels((20, 30))
    with tifffile.TiffWriter("in.tif") as writer:
        for k, polarity in enumerate(["minisblack", "miniswhite", "minisblack"]):
            tags = {"extratags": [(285, "s", 0, f"Page {k}")], "resolution": (500 + k, 500)}
            writer.write(page, photometric=polarity, metadata=None, **tags)
    assert_array_equal(cg.imread("in.tif"), [page, ~page, page])
    copy() if flags is None else run(f"open in.tif out.tif --area 1 {flags}")
    names = ("PageName", "PhotometricInterpretation", "XResolution")
    assert facts("out.tif", *names) == facts("in.tif", *names)
    assert_array_equal(look("out.tif", 1), look("in.tif", 1))
    assert "tags of each page" in warnings_of_copy("in.tif", "out.npy")


@pytest.mark.parametrize("codec", ["group4", "group3", "tiff_ccitt", "tiff_lzw"])
def test_the_pages_of_a_scan_are_cleaned_one_by_one(run, codec):
    pages = np.ones((2, 20, 21), bool)
    pages[0, 5:12, 5:12] = False
    pages[1, 8, 8] = False  # a speck, where the page before has ink
    write_scan(pages, compression=codec, dpi=(300, 300))
    assert cg.iminfo("in.tif").axes == "TYX"
    run("close in.tif out.tif --area 5")
    assert_array_equal(look("out.tif", 0), look("in.tif", 0))
    assert look("out.tif", 1).all()
    assert facts("out.tif", "Compression") == facts("in.tif", "Compression")
    run("close in.tif out.tif --area 5 --axes ZYX")
    assert_array_equal(cg.imread("out.tif"), pages)


def test_a_stack_that_may_be_a_scan_gets_advice(run):
    write_scan(pixels((2, 9, 9)), dpi=(300, 300))
    run("open in.tif out.tif --area 3", "give --axes TYX")


@pytest.mark.parametrize("flags", ["", "--axes TYX"])
@pytest.mark.parametrize("widths", [(20, 22, 20), (20, 22), (20, 20, 22)])
def test_pages_of_unequal_size_all_come_out(run, widths, flags):
    pages = [pixels((20, width), bool, seed) for seed, width in enumerate(widths)]
    write_scan(pages, compression="group4")
    before = facts("in.tif", "Compression")
    assert "further images" in warnings_of_copy("in.tif", "out.tif")
    assert f"of {20 * sum(widths):,} pixels" in run(f"close in.tif in.tif --area 5 {flags}")
    assert facts("in.tif", "Compression") == before
    for k, page in enumerate(pages):
        assert_array_equal(look("in.tif", k)[..., 0] > 0, cg.area_closing(page, 5))


def test_pages_of_other_colours_and_turns(run):
    table = np.zeros((3, 256), "u2")
    table[0, 1] = 65535
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(pixels((9, 12)), metadata=None)
        writer.write(pixels((9, 12)) % 2, colormap=table, metadata=None)
        writer.write(pixels((9, 12, 3)), metadata=None, extratags=[(274, "H", 1, 3)])
    run("open in.tif out.tif --area 1")
    for k in range(3):
        assert_array_equal(look("out.tif", k), look("in.tif", k))


def test_a_volume_before_another_page_stays_a_volume(run):
    volume, label = pixels((3, 9, 9)), pixels((4, 5))
    write_scan([*volume, label])
    run("open in.tif out.tif --area 4")
    expected = [*cg.area_opening(volume, 4, channel_axis=None), cg.area_opening(label, 4)]
    for k, page in enumerate(expected):
        assert_array_equal(look("out.tif", k)[..., 0], page)


def test_an_overlay_among_other_pages_is_not_stacked():
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(pixels((9, 12)), colormap=np.zeros((3, 256), "u2"), metadata=None)
        writer.write(pixels((9, 12), "f4"), metadata=None)
        writer.write(pixels((9, 12), seed=1), metadata=None)
    with pytest.warns(UserWarning, match="only the first"):
        assert_array_equal(cg.imread("in.tif"), pixels((9, 12)))


def test_a_strip_that_claims_too_many_bytes_is_no_damage():
    tifffile.imwrite("in.tif", pixels((9, 12)), metadata=None)
    with tifffile.TiffFile("in.tif", mode="r+b") as tiff:
        tiff.pages.first.tags["StripByteCounts"].overwrite(50_000)
    assert_array_equal(cg.imread("in.tif"), pixels((9, 12)))


def test_smaller_pictures_below_a_page_are_no_pages():
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(pixels((9, 12)), subifds=2)
        writer.write(pixels((7, 7)))
        writer.write(pixels((5, 5)))
    assert_array_equal(cg.imread("in.tif"), pixels((9, 12)))
    assert "reduced copies" in warnings_of_copy("in.tif", "out.tif")


def test_binarize_takes_every_page(run):
    pages = [np.full((30, width), 240, "u1") for width in (40, 50)]
    for page in pages:
        page[5:25, 10:14] = 10
    write_scan(pages, dpi=(300, 300))
    run("binarize in.tif out.tif")
    assert facts("out.tif", "XResolution") == facts("in.tif", "XResolution")
    assert_array_equal(look("out.tif", 1)[..., 0] > 0, pages[1] > 99)
