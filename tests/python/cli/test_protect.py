"""--protect: those pixels connect as usual, and never change."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import compgraph as cg
from sample_files import pixels


def test_dots_in_a_zone_stay_and_so_does_text_on_its_edge(run):
    want = np.full((20, 20), 255, np.uint8)
    want[5, 2:14:3] = want[4:9, 16] = 0
    page, zone = want.copy(), np.zeros(want.shape, np.uint8)
    page[15, 5], zone[4:7] = 0, 255
    cg.imwrite("in.png", page)
    cg.imwrite("zone.png", zone)
    assert "changed 1 of" in run("close in.png out.png --area 4 --protect zone.png")
    assert_array_equal(cg.imread("out.png"), want)
    cg.imwrite("zone.png", zone[1:])
    run.fails("close in.png out.png --area 4 --protect zone.png", "not aligned")
    run.fails("close in.png out.png --area 4 --protect none.png", "none.png")


@pytest.mark.parametrize("how", ["", "--stream --chunks 16"])
@pytest.mark.parametrize("zone_shape", [(40, 36), (2, 40, 36)])
def test_frames_and_chunks(run, how, zone_shape):
    image, zone = pixels((2, 3, 40, 36)), pixels(zone_shape) > 127
    tifffile.imwrite(
        "in.ome.tif", image, ome=True, photometric="minisblack", metadata={"axes": "TCYX"}
    )
    tifffile.imwrite("zone.tif", zone.astype(np.uint8), photometric="minisblack")
    run(f"open in.ome.tif out.ome.tif --area 4 --strategy marginal --protect zone.tif {how}")
    opened = cg.area_opening(image, 4, strategy="marginal", axes="TCYX")
    assert_array_equal(cg.imread("out.ome.tif"), np.where(zone[..., None, :, :], image, opened))


def test_label_maps_and_stored_graphs(run):
    labels, zone = pixels((20, 24)) % 3, pixels((24, 20)).T > 127
    cg.imwrite("in.png", labels)
    cg.imwrite("zone.png", zone)
    run("build in.png in.cgraph")
    run("open in.cgraph out.png --area 5 --protect zone.png")
    assert_array_equal(cg.imread("out.png"), np.where(zone, labels, cg.area_opening(labels, 5)))
    assert run.status("sieve in.png out.png --area 5 --protect zone.png") == 0
    assert_array_equal(cg.imread("out.png"), np.where(zone, labels, cg.sieve(labels, 5)))
