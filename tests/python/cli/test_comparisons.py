"""--difference and --changed."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import compgraph as cg

BOTH = "--difference gap.tif --changed where.tif"


def noise(shape, dtype=np.uint8):
    limits = np.iinfo(dtype)
    return np.random.default_rng(0).integers(limits.min, limits.max, shape, dtype)


def check(before, after, gap="gap.tif", where="where.tif", channel_axis=None):
    expected = np.abs(after.astype(np.int64) - before)
    assert expected.any()
    assert_array_equal(cg.imread(gap), expected)
    changed = expected != 0 if channel_axis is None else expected.any(axis=channel_axis)
    assert_array_equal(cg.imread(where), 255 * changed)


@pytest.mark.parametrize(
    "command",
    [
        "open --area 4",
        "despeckle --area 4 --contrast 9",
        "fill-pits",
        "maxima --count 2",
        "keep-largest",
    ],
)
@pytest.mark.parametrize("dtype", [np.uint8, np.int8])
def test_they_compare_the_result_with_the_input(run, command, dtype):
    tifffile.imwrite("in.tif", image := noise((30, 40), dtype))
    run(f"{command} in.tif out.tif {BOTH}")
    check(image, cg.imread("out.tif"))


def test_colours_in_place_and_without_alpha(run):
    cg.imwrite("in.png", image := noise((20, 30, 4)))
    run("denoise in.png in.png --area 4 --difference gap.png --changed where.png")
    check(image[..., :3], cg.imread("in.png")[..., :3], "gap.png", "where.png", -1)


def test_missing_pixels_have_not_changed(run):
    tifffile.imwrite("in.tif", np.float32([[1, 1, np.nan, np.inf, np.inf, 0, 2.5, 0]] * 2))
    run(f"open in.tif out.tif --area 3 {BOTH}")
    assert cg.imread("gap.tif")[0].tolist() == [0, 0, 0, 0, 0, 0, 2.5, 0]
    assert cg.imread("where.tif")[0].tolist() == [0, 0, 0, 0, 0, 0, 255, 0]


@pytest.mark.parametrize("flags", ["", "--chunks 32"])
def test_frames_and_streams(run, flags):
    image = noise((2, 2, 70, 90), np.uint16)
    tifffile.imwrite("in.ome.tif", image, metadata={"axes": "TCYX"}, tile=(32, 32))
    further = "--difference gap.zarr --changed where.ome.tif"
    said = run(f"open in.ome.tif out.ome.tif --area 4 --strategy marginal {further} {flags}")
    assert ("streamed" in said) == bool(flags)
    check(image, cg.imread("out.ome.tif"), "gap.zarr", "where.ome.tif", 1)


def test_pages_of_several_sizes(run):
    pages = [noise((20, 30)), noise((25, 10))]
    for page in pages:
        tifffile.imwrite("in.tif", page, append=True, metadata=None)
    run(f"open in.tif out.tif --area 4 {BOTH}")
    for k, page in enumerate(pages):
        assert_array_equal(tifffile.imread("gap.tif", key=k), page - cg.area_opening(page, 4))


def test_folders_and_clashes(run):
    for name in "ab":
        cg.imwrite(f"{name}.png", noise((9, 9)))
    run("open a.png b.png out/ --area 4 --difference gap/ --changed where/")
    check(cg.imread("b.png"), cg.imread("out/b.png"), "gap/b.png", "where/b.png")
    run.fails("open a.png c.png --area 4 --changed a.png", "is an input")
    run.fails("open a.png c.png --area 4 --changed c.png", "would both be")
    assert not Path("c.png").exists()
