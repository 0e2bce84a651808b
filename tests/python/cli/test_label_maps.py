"""The commands on label maps: their flags, colour pictures and stacks of bands."""

import nibabel
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import compgraph as cg
from sample_files import read_map, write_map, write_volume

RED, GREEN, BLUE, WHITE = (255, 0, 0), (10, 210, 80), (0, 0, 255), (255, 255, 255)
LABELS = np.random.default_rng(0).choice(np.uint8([0, 1, 1, 1, 1, 1, 2]), (40, 48))
FAMILY = cg.orders.Hierarchy({1: 10, 2: 10})


@pytest.mark.parametrize("way", ["", "--patches 16", "--chunks 16"])
@pytest.mark.parametrize(
    ("flags", "tool", "settings"),
    [
        ("sieve --area 5 --fill merge", cg.sieve, {"min_area": 5, "fill": "merge"}),
        ("keep-largest --count 2 --count 1=inf", cg.keep_largest, {"count": {2: 2}}),
        (
            "keep-largest --count 10=1 --parents 1:10,2:10 --connectivity 4",
            cg.keep_largest,
            {"count": {10: 1}, "hierarchy": FAMILY, "connectivity": 4},
        ),
        ("fill-holes --max-area 100 --units m2", cg.fill_holes, {"max_area": 1}),
        ("clear-border --along x --background 1", cg.clear_border, {"along": 1, "background": 1}),
    ],
)
def test_equals_the_library(run, flags, tool, settings, way):
    write_map("in.tif", LABELS)
    expected = tool(LABELS, **settings)
    changed = np.count_nonzero(expected != LABELS)
    assert changed
    assert f"changed {changed:,} of 1,920 pixels" in run(f"{flags} in.tif out.tif {way}")
    assert_array_equal(read_map("out.tif")[0], expected)


def test_along_follows_the_letters_of_the_file(run):
    labels = np.zeros((6, 5, 2), np.int16)
    labels[2, 2, 0], labels[0, 2, 1] = 7, 9
    write_volume("in.nii", labels)
    run("clear-border in.nii out.nii --along YX")
    assert np.unique(nibabel.load("out.nii").dataobj).tolist() == [0, 7]
    run.fails("clear-border in.nii out.nii --along T", "--along must name axes of space")
    run.fails("keep-largest in.nii out.nii --count 1.5", "whole numbers")


def test_a_map_without_a_background_is_told_of_the_other_fills(run):
    write_map("in.tif", LABELS + 1)
    run("sieve in.tif out.tif --area 5", "never had: --fill merge or --fill neighbor")
    run("sieve in.tif out.tif --area 9 --fill neighbor --connectivity 4", "--fill merge leaves")


def test_nodata_changes_only_as_the_background_of_holes(run):
    labels = np.full((5, 7), 4, np.uint8)
    labels[:, 0] = labels[2, 3] = 255
    write_map("in.tif", labels, nodata=255)
    run("sieve in.tif out.tif --area 255=3 --fill merge", "--nodata none")
    assert_array_equal(read_map("out.tif")[0], labels)
    run("fill-holes in.tif out.tif --background 255")
    assert read_map("out.tif")[0, 2].tolist() == [255, 4, 4, 4, 4, 4, 4]


def picture(*extra):
    want = np.empty((8, 8, 3 + len(extra)), np.uint8)
    want[:, :4], want[:, 4:] = (*RED, *extra), (*GREEN, *extra)
    given = want.copy()
    given[3, 1] = (*BLUE, *(255,) * len(extra))
    return given, want


@pytest.mark.parametrize("opacity", [(), (0,)])
def test_a_picture_goes_by_its_colours(run, opacity):
    given, want = picture(*opacity)
    Image.fromarray(given).save("in.png")
    assert "  0,0,255" in run("sieve in.png out.png --area 2 --fill neighbor")
    assert_array_equal(cg.imread("out.png"), want)
    run("sieve in.png out.png --area blue=2 --background white")
    assert tuple(cg.imread("out.png")[3, 1]) == WHITE + (255,) * len(opacity)


def test_a_colour_is_nodata_only_in_all_its_bands(run):
    given, want = picture()
    given[7, 7] = want[7, 7] = 0
    write_map("in.tif", given.transpose(2, 0, 1), nodata=0, photometric="RGB")
    run("sieve in.tif out.tif --area 2 --fill merge", "--bands 1,2,3")
    assert_array_equal(read_map("out.tif").transpose(1, 2, 0), want)


@pytest.mark.parametrize("way", ["", "--chunks 16", "--axes TYX"])
@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_bands_are_maps_with_their_own_nodata(run, interleave, way):
    years = np.stack([np.roll(LABELS, k) for k in range(5)])
    write_map("in.tif", years, nodata=2, interleave=interleave)
    assert "of 9,600 pixels" in run(f"sieve in.tif out.tif --area 4 --fill merge {way}")
    expected = [cg.sieve(year, 4, fill="merge", mask=year != 2) for year in years]
    assert_array_equal(read_map("out.tif"), expected)
