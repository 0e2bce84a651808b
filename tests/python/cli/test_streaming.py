"""Streamed results equal those computed in memory, and keep their metadata."""

import os
import signal
import socket
import threading
import time
from pathlib import Path

import distributed
import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from numpy.testing import assert_array_equal

import compgraph as cg
from compgraph.cli import _stream
from compgraph.filters._pipeline import Pipeline
from compgraph.io import _files
from compgraph.orders import Product
from sample_files import map_facts, pixels, read_map, write_map

TILED = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "deflate"}
LABELS = pixels((65, 50)) % 4


@pytest.fixture
def no_whole_reads(monkeypatch):
    monkeypatch.delattr(_files, "decode")


@pytest.mark.usefixtures("no_whole_reads")
@pytest.mark.parametrize(
    "profile", [TILED, TILED | {"interleave": "band"}, {"compress": "lzw", "blockysize": 5}, {}]
)
def test_geotiff(run, profile):
    bands = pixels((3, 65, 50), np.uint16) % 50
    write_map("in.tif", bands, nodata=0, **profile)
    run("denoise in.tif out.tif --area 5 --strategy marginal --bands 1,3 --chunks 32")
    options = {"strategy": "marginal", "channel_axis": 0, "mask": bands[::2].all(axis=0)}
    bands[::2] = cg.denoise(bands[::2], 5, **options)
    assert_array_equal(read_map("out.tif"), bands)
    assert map_facts("out.tif") == map_facts("in.tif")
    assert sorted(os.listdir()) == ["in.tif", "out.tif"]


@pytest.mark.parametrize("flags", ["--area 9 --fill merge", "--area 9 --area 2=3"])
def test_sieve_in_place_with_the_same_report(run, flags):
    write_map("in.tif", LABELS, {1: (9, 8, 7)}, nodata=3, **TILED)
    report = run(f"sieve in.tif whole.tif {flags}").splitlines()
    assert run(f"sieve in.tif in.tif {flags} --chunks 32").splitlines()[1:] == report[1:]
    assert_array_equal(read_map("in.tif"), read_map("whole.tif"))
    assert map_facts("in.tif") == map_facts("whole.tif")


@pytest.mark.usefixtures("no_whole_reads")
def test_mask_band(run):
    write_map("in.tif", LABELS, **TILED)
    valid = pixels(LABELS.shape, seed=1) > 30
    with rasterio.open("in.tif", "r+") as dataset:
        dataset.write_mask(valid)
    run("open in.tif out.tif --area 5 --chunks 32")
    with rasterio.open("out.tif") as out:
        assert_array_equal(out.read(1), cg.area_opening(LABELS, 5, mask=valid))
        assert_array_equal(out.dataset_mask(), valid * 255)


@pytest.mark.usefixtures("no_whole_reads")
def test_zarr_of_several_times(run):
    movie = pixels((2, 9, 20, 21), np.uint16)
    options = {"chunks": (2, 4, 8, 8), "dimension_names": list("tzyx"), "attributes": {"lab": 3}}
    zarr.create_array("in.zarr", data=movie, **options)
    expected = [cg.area_opening(frame, 3, channel_axis=None) for frame in movie]
    run("open in.zarr out.zarr --area 3 --chunks 16 --progress", "100%")
    assert_array_equal(zarr.open("out.zarr")[...], expected)
    assert zarr.open("out.zarr").attrs["lab"] == 3
    run("open in.zarr out.tif --area 3 --chunks 16", "without the Zarr attributes")
    assert_array_equal(tifffile.imread("out.tif"), expected)


@pytest.mark.usefixtures("no_whole_reads")
@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_microscope_stack(run, kind):
    stack = pixels((5, 2, 20, 21), np.uint16)
    sizes = {"unit": "um", "spacing": 2} | {f"PhysicalSize{a}": 1 + (a == "Z") for a in "ZYX"}
    options = {kind: True, "compression": "zlib" if kind == "ome" else None}
    tifffile.imwrite("in.tif", stack, metadata={"axes": "ZCYX"} | sizes, **options)
    warning = "without the ImageJ metadata" if kind == "imagej" else None
    run("open in.tif out.tif --area 6 --units um3 --strategy marginal --chunks 8", warning)
    expected = cg.area_opening(stack, 3, channel_axis=1, strategy="marginal")
    assert_array_equal(tifffile.imread("out.tif"), expected)
    assert (cg.iminfo("out.tif").axes, cg.iminfo("out.tif").spacing) == ("ZCYX", (2, 1, 1))


def test_only_exact_filters_stream_unasked(run, monkeypatch):
    monkeypatch.setattr(_stream, "LARGE", 100)
    write_map("in.tif", pixels((2, 20, 20)), **TILED)
    for flags, streams in ("--bands 1", True), ("--patches 8", True), ("", False):
        assert ("streamed" in run(f"open in.tif out.tif --area 3 {flags}")) == streams
    bounded = "filter in.tif out.tif --attribute diameter --max 3 --bands 1"
    assert "streamed" in run(bounded)
    assert "streamed" not in run(f"{bounded} --policy max")
    run.fails(f"{bounded} --policy max --stream", "--policy max follows")
    assert "streamed" not in run("open in.tif out.npy --area 3 --bands 1", "without")
    run.fails("open in.tif out.png --area 3 --stream", "not out.png")


def test_a_damaged_tile_leaves_nothing(run):
    write_map("in.tif", LABELS, **TILED)
    with tifffile.TiffFile("in.tif") as tiff:
        offset = tiff.pages.first.dataoffsets[-1]
    with Path("in.tif").open("r+b") as file:
        file.seek(offset)
        file.write(b"damage")
    for name in "out.tif", "out.zarr":
        run.fails(f"open in.tif {name} --area 3 --chunks 16", "damaged")
    assert os.listdir() == ["in.tif"]


def test_ctrl_c_does_not_wait_for_a_chunk(run, monkeypatch):
    ended = []

    def endless(pipeline, image, context):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            Product()._open(image, 3, context)
        ended.append("by itself")

    monkeypatch.setattr(Pipeline, "apply", endless)
    write_map("in.tif", LABELS, **TILED)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run.status("open in.tif out.tif --area 3 --stream") == 130
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (ended, os.listdir()) == ([], ["in.tif"])


def test_on_a_cluster(run):
    write_map("in.tif", LABELS, nodata=3, **TILED)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with distributed.LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster:
        os.mkdir("elsewhere")
        os.chdir("elsewhere")  # the workers stay where they were
        flags = f"--area 9 --chunks 32 --scheduler {cluster.scheduler_address}"
        run(f"sieve ../in.tif out.tif {flags} --progress", "100%")
        run(f"open ../in.tif out.zarr {flags}")
        assert cluster.scheduler.n_tasks > 0
    assert_array_equal(read_map("out.tif")[0], cg.sieve(LABELS, 9, mask=LABELS != 3))
    assert map_facts("out.tif") == map_facts("../in.tif")
    assert_array_equal(cg.imread("out.zarr"), cg.area_opening(LABELS, 9, mask=LABELS != 3))


def test_no_scheduler_at_the_address(run, monkeypatch):
    monkeypatch.setattr(_stream, "_CONNECT_SECONDS", 0.2)
    write_map("in.tif", LABELS, **TILED)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        run.fails(f"sieve in.tif out.tif --area 9 --scheduler {address}", "no Dask scheduler")
    assert os.listdir() == ["in.tif"]
