"""Dask arrays in, lazy ones out: any chunking, any scheduler."""

import os
import time
import weakref
from functools import partial

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from skimage import data

import compgraph as cg
from compgraph.filters._pipeline import Pipeline
from compgraph.orders import Lexicographic
from expected import inexact_in_chunks, small_regions_left

PHOTO = data.astronaut()[100:133, 180:221]
MASK = np.random.default_rng(0).random(PHOTO.shape[:2]) < 0.45
# Smaller than the overlap; a last chunk 1 pixel wide; channels split; uneven, with an empty one.
CHUNKINGS = [(6, 7, 3), (16, 20, 3), (11, 41, 1), ((1, 0, 20, 12), (30, 2, 9), (2, 1)), -1]


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(params=["threads", "cluster"])
def scheduler(request):
    return request.getfixturevalue("client") if request.param == "cluster" else request.param


@pytest.mark.parametrize("chunks", CHUNKINGS)
def test_any_chunking_gives_the_untiled_result(scheduler, chunks):
    image = da.from_array(PHOTO, chunks)
    lazy = cg.denoise(image, 6, strategy="marginal")
    assert (lazy.chunks, lazy.dtype) == (image.chunks, image.dtype)
    assert_array_equal(lazy.compute(scheduler=scheduler), cg.denoise(PHOTO, 6, strategy="marginal"))


def test_a_warning_on_a_worker_reaches_the_client(client):
    bands = da.from_array(np.random.default_rng(0).integers(0, 99, (32, 32, 9)), 16)
    lazy = cg.area_opening(bands, 2, axes="YXC", patches=cg.Patches(16))
    with pytest.warns(cg.ResultWarning, match="comparable") as said:
        client.compute(lazy, workers=min(client.nthreads())).result()
        deadline = time.monotonic() + 30  # events travel apart from results
        while not said and time.monotonic() < deadline:
            time.sleep(0.01)
    assert len(said) == 1


@pytest.mark.parametrize("chunks", [(5, 8), (2, 26), (5, 39)])
def test_lines_of_20_and_19_across_a_border(scheduler, chunks):
    image = np.zeros((5, 80), np.uint8)
    image[1, 25:45] = image[3, 25:44] = 9
    result = cg.area_opening(da.from_array(image, chunks), 20).compute(scheduler=scheduler)
    image[3] = 0
    assert_array_equal(result, image)


@inexact_in_chunks
@pytest.mark.parametrize("chunks", CHUNKINGS)
def test_a_graph_opening_changes_the_same_pixels(chunks):
    result = cg.area_opening(da.from_array(PHOTO, chunks), 6, mask=MASK).compute()
    expected = cg.area_opening(PHOTO, 6, mask=MASK)
    assert_array_equal((result != PHOTO).any(axis=2), (expected != PHOTO).any(axis=2))


@pytest.mark.parametrize("chunks", CHUNKINGS[1:4:2])
@pytest.mark.parametrize("blend", ["center", "weighted"])
def test_with_patches_the_chunks_do_not_matter(chunks, blend):
    image = da.from_array(PHOTO, chunks)
    options = {"patches": cg.Patches(8, 3, blend), "mask": MASK}
    assert_array_equal(cg.denoise(image, 3, **options).compute(), cg.denoise(PHOTO, 3, **options))
    options = {"patches": cg.Patches(6, 7, blend), "keep_fraction": 0.3}
    expected = cg.attribute_filter(PHOTO, "area", **options)
    assert_array_equal(cg.attribute_filter(image, "area", **options).compute(), expected)


def test_volumes_with_channels_first_and_an_area_interval():
    image = np.random.default_rng(0).integers(0, 20, (2, 9, 10, 11)) + np.arange(11)
    options = {"min": 2, "max": 3, "channel_axis": 0, "connectivity": 6, "strategy": "marginal"}
    result = cg.attribute_filter(da.from_array(image, (1, 4, 5, 4)), "area", **options)
    assert_array_equal(result.compute(), cg.attribute_filter(image, "area", **options))


@pytest.mark.parametrize("origin", ["stack", "delayed", "zarr", "persisted", "filtered"])
def test_islands_fall_to_the_whole_images_root_wherever_the_array_comes_from(
    client, origin, tmp_path
):
    image = da.from_array(PHOTO, (17, 21, 3))
    options = {"order": Lexicographic(), "connectivity": 4}
    if origin == "stack":
        image = da.stack([image[..., c] for c in range(3)], axis=-1)
    elif origin == "delayed":
        image = da.from_delayed(dask.delayed(np.copy)(PHOTO), PHOTO.shape, PHOTO.dtype).rechunk(20)
    elif origin == "zarr":
        image.to_zarr(tmp_path / "image.zarr")
        image = da.from_zarr(tmp_path / "image.zarr")
    elif origin == "persisted":
        image = client.persist(image + 0)
    else:
        image = cg.area_opening(image, 1, mask=MASK, **options)
    result = cg.denoise(image, 4, mask=da.from_array(MASK, 25), **options)
    expected = cg.denoise(PHOTO, 4, mask=MASK, **options)
    assert_array_equal(result.compute(scheduler=client), expected)


class Store:
    """An array on disk, which counts its reads and the chunks that are in memory at once."""

    ndim = 2

    def __init__(self, shape, dtype):
        self.shape, self.dtype = shape, np.dtype(dtype)
        self.reads, self.peak, self.alive = 0, 0, weakref.WeakValueDictionary()

    def __getitem__(self, box):
        chunk = np.ones(self.shape, self.dtype)[box].copy()
        self.reads += chunk.size > 0
        self.alive[self.reads] = chunk
        self.peak = max(self.peak, len(self.alive))
        return chunk

    def __setitem__(self, box, chunk):
        pass


def test_nothing_is_read_until_asked_and_then_only_what_is_needed():
    store = Store((40, 40), "u1")
    lazy = cg.denoise(da.from_array(store, 4), 2)
    assert store.reads == 0
    lazy[8:12, 8:12].compute(scheduler="sync")
    assert store.reads == 9


def test_the_search_for_the_root_does_not_keep_the_image_in_memory():
    store = Store((120, 16), "f4")
    cg.area_opening(da.from_array(store, 4), 2).store(store, scheduler="sync")
    assert store.reads == 2 * 120
    assert store.peak < 60


def test_chained_filters_read_each_chunk_a_few_times_each():
    store = Store((16, 16), "f4")
    image = da.from_array(store, 8)
    for area in (2, 3, 4, 5):
        image = cg.denoise(image, area)
    image.compute(scheduler="sync")
    assert store.reads == 4 * (1 + 2 * 4)


@small_regions_left
def test_a_chain_through_islands_is_exact(scheduler):
    image = np.where(MASK, PHOTO[..., 0], np.nan)
    lazy = da.from_array(image, 12).map_blocks(np.copy)
    for work in (
        partial(cg.denoise, min_area=3),
        partial(cg.sieve, min_area=2, fill="neighbor"),
        partial(cg.area_closing, min_area=9),
    ):
        image, lazy = work(image, connectivity=1), work(lazy, connectivity=1)
    assert_array_equal(lazy.compute(scheduler=scheduler), image)


def test_a_second_reading_keeps_its_annotations():
    def predict(chunk):
        return chunk

    with dask.annotate(resources={"GPU": 1}):
        image = da.ones((8, 8), chunks=4).map_blocks(predict)
    layers = cg.denoise(image, 3).dask.layers.values()
    predicting = [one for one in layers if "predict" in map(dask.utils.key_split, one)]
    assert [one.annotations for one in predicting] == [{"resources": {"GPU": 1}}] * 3


@pytest.mark.parametrize(
    ("work", "dtype", "most"),
    [(cg.denoise, "u1", 2), (cg.area_opening, "f4", 4.3), (cg.denoise, "f4", 6.6)],
)
def test_the_task_graph_is_linear_in_the_chunks(work, dtype, most):
    graph = work(da.zeros((8000, 8), dtype=dtype, chunks=8), 3).dask
    assert len(graph.layers) < 16
    assert len(graph) <= most * 1000


def test_query_planning_is_refused_by_name():
    image = da.ones((8, 8), chunks=4)
    with (
        dask.config.set({"array.query-planning": True}),
        pytest.raises(ValueError, match="query-planning"),
    ):
        cg.area_opening(image, 3)


def test_a_task_takes_one_thread_unless_asked(monkeypatch):
    seen, apply = [], Pipeline.apply

    def spy(self, image, context):
        seen.append(context.threads)
        return apply(self, image, context)

    monkeypatch.setattr(Pipeline, "apply", spy)
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    for threads in (None, 3):
        cg.area_opening(da.ones((4, 8), int, chunks=4), 2, threads=threads).compute(
            scheduler="sync"
        )
    assert seen == [1, 1, 3, 3]


def test_refusals_come_before_any_work():
    image = da.from_array(PHOTO, 16)
    with pytest.raises(ValueError, match="approximate"):
        cg.attribute_filter(image, "contrast", min=20)
    with pytest.raises(ValueError, match="ProgressBar"):
        cg.area_opening(image, 5, progress=print)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        cg.area_opening(image[image[:, 0, 0] > 0], 5)
    with pytest.raises(ValueError, match="mask has shape"):
        cg.area_opening(image, 5, mask=MASK[1:])


def test_the_result_survives_a_worker_that_stops_midway(client, tmp_path):
    finished, stopped = tmp_path / "finished", tmp_path / "stopped"

    def stop_once(chunk):
        with finished.open("a") as log:
            log.write(".")
        if finished.stat().st_size >= 12 and not stopped.exists():
            stopped.touch()
            os._exit(1)  # the worker's process, with every chunk that it holds
        return chunk

    workers = set(client.nthreads())
    lazy = cg.denoise(da.from_array(PHOTO, (6, 8, 3)), 3, strategy="marginal", mask=MASK)
    result = lazy.map_blocks(stop_once, meta=lazy._meta).compute(scheduler=client)
    assert workers - set(client.nthreads())
    assert_array_equal(result, cg.denoise(PHOTO, 3, strategy="marginal", mask=MASK))
