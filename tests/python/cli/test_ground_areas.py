"""--units on maps in degrees."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rasterio import Affine, warp
from scipy import ndimage

import compgraph as cg
from compgraph.io._ground import cell_sizes
from sample_files import read_map, write_map

PLACE = {"crs": "EPSG:4326", "transform": Affine(1, 0, 10, 0, -1, 88)}
TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}


def row_areas(rows):
    """In square kilometres, from an equal-area projection."""
    latitudes = 88.0 - np.arange(rows + 1)
    x, y = warp.transform("EPSG:4326", "EPSG:6933", np.ones(rows + 1), latitudes)
    return -np.diff(y) * x[0] / 1e6


def large_parts(mask, least):
    parts, count = ndimage.label(mask, np.ones((3, 3)))
    weights = np.broadcast_to(row_areas(len(mask))[:, None], mask.shape)
    return mask & (ndimage.sum(weights, parts, np.arange(count + 1)) >= least)[parts]


@pytest.mark.parametrize(
    ("crs", "transform", "expected"),
    [
        ("EPSG:4326", Affine(2, 0, -180, 0, -2, 90), 510_065_622e6),
        ("EPSG:4326", Affine(2, 0, 0, 0, 2, -90), 510_065_622e6),
        ("+proj=longlat +R=3389500", Affine(2, 0, 0, 0, -2, 90), 4 * np.pi * 3389500**2),
    ],
)
def test_the_cells_of_a_world_add_up_to_its_surface(tmp_path, crs, transform, expected):
    path = write_map(tmp_path / "in.tif", np.zeros((90, 180), "u1"), crs=crs, transform=transform)
    assert_allclose(180 * cell_sizes(cg.iminfo(path))[0].sum(), expected, 1e-8)


@pytest.mark.parametrize(
    "command",
    [
        "sieve --area 30000 --units km2",
        "sieve --area 3000000 --units ha --chunks 16",
        "sieve --area 30000 --units km2 --patches 16",
        "open --area 30000 --units km2",
        "open --area 30000 --units km2 --chunks 16",
        "open --area 30000 --units km2 --patches 16",
        "filter --attribute area --min 30000 --units km2 --strategy multivariate",
    ],
)
def test_each_row_has_its_own_area(run, command):
    mask = np.random.default_rng(0).random((100, 40)) < 0.3
    write_map("in.tif", mask.astype(np.uint8), **PLACE, **TILES)
    run(f"{command} in.tif out.tif")
    assert_array_equal(read_map("out.tif")[0], large_parts(mask, 30_000))


def test_ranks_holes_profiles_and_stored_graphs(run):
    cover = np.zeros((90, 9), np.uint8)
    cover[2:6, 2:6] = cover[85:87, 2:4] = 1  # 16 cells by the pole are less than 4 by the equator
    equator = cover * (np.arange(90) > 50)[:, None]
    write_map("in.tif", cover, **PLACE)
    write_map("holes.tif", 1 - cover, **PLACE)
    run("build in.tif in.cgraph")
    for command, expected in {
        "keep-largest in.tif out.tif": equator,
        "maxima in.tif out.tif --count 1": equator,
        "fill-holes holes.tif out.tif --max-area 30000": 1 - equator,
        "profiles in.tif out.tif --thresholds 30000": equator,
        "open in.cgraph out.tif --area 30000": equator,
    }.items():
        run(f"{command} --units km2")
        assert_array_equal(read_map("out.tif")[-1], expected, command)


def test_lengths_need_pixels_of_one_size(run):
    line = np.zeros((9, 30), np.uint8)
    line[2, :9] = line[6, :11] = 1  # a cell is 55.8 m wide
    write_map("small.tif", line, crs="EPSG:4326", transform=Affine(0.001, 0, 10, 0, -0.001, 60))
    run("filter small.tif out.tif --attribute diameter --min 560 --units m2")
    assert read_map("out.tif").sum() == 11
    write_map("large.tif", line, **PLACE)
    run.fails("filter large.tif out.tif --attribute diameter --min 9 --units km2", "needs one size")
    run.fails("despeckle large.tif out.tif --area 9 --units km2", "needs one size")
    write_map("turned.tif", line, crs="EPSG:4326", transform=Affine.rotation(10))
    run.fails("sieve turned.tif out.tif --area 9 --units km2", "parallels")
