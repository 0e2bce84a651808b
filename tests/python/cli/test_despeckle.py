"""`compgraph despeckle`, and the warning that leads to it."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import compgraph as cg
from sample_files import pixels, read_map, write_map


def test_a_hot_pair_goes_and_an_opening_that_would_erase_the_cells_says_so(run):
    rate = np.ones((20, 32, 32))
    rate[::3, 4:14, 4:14] = rate[1::3, 18:28, 16:28] = 40
    image = np.random.default_rng(0).poisson(rate).astype(np.float32)
    image[2, 16, 5:7] = 900
    tifffile.imwrite("in.tif", image, imagej=True, metadata={"axes": "CYX"})
    run("open in.tif out.tif --area 3", warning="--strategy marginal")
    assert "changed 2 of" in run("despeckle in.tif out.tif --area 3")
    assert cg.imread("out.tif").max() < 100


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--stream --chunks 16", {}),
        ("--patches 20 --contrast auto", {}),
        ("--contrast 9,99 --specks dark", {"contrast": (9, 99), "specks": "dark"}),
        ("--fill channel --connectivity 4", {"fill": "channel", "connectivity": 4}),
    ],
)
def test_the_flags_are_the_librarys_and_nodata_is_masked(run, flags, options):
    image = np.where(pixels((60, 50, 2)).T > 240, pixels((2, 50, 60)), 100)
    image[:, :9] = 0
    write_map("in.tif", image, nodata=0)
    run(f"despeckle in.tif out.tif --area 3 {flags}")
    want = cg.despeckle(image, 3, axes="CYX", mask=image.all(axis=0), **options)
    assert (want != image).any()
    assert_array_equal(read_map("out.tif"), want)


def test_a_contrast_for_each_band_must_fit(run):
    cg.imwrite("in.png", pixels((8, 8, 3)))
    run.fails("despeckle in.png out.png --area 3 --contrast 1,2", "--contrast must be one number")
