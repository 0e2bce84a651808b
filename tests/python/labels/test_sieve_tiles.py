"""The sieve in patches and on Dask arrays gives the whole map's result."""

import time
import weakref

import dask.array as da
import numpy as np
import pytest
from distributed import Client, Event, LocalCluster, wait

import compgraph as cg
from compgraph.orders import Hierarchy
from expected import bound_on_nodata, new_class, small_regions_left, taken_for_a_volume
from oracle.label_maps import random_chunks, random_sieve

COVER = Hierarchy({1: 0, 2: 0, 3: 1, 4: 1, 5: 2})


def case(seed):
    image, parents, settings = random_sieve(
        seed, side=(6, 12)[seed % 2], area=(6, 40)[seed % 3 % 2]
    )
    settings["hierarchy"] = parents and Hierarchy(parents)
    return image, settings, cg.sieve(image, **settings)


def speckled(shape, seed=0):
    rng = np.random.default_rng(seed)
    fields = rng.integers(1, 6, shape)[np.ix_(*(np.arange(n) // 23 for n in shape))]
    return np.where(rng.random(shape) < 0.2, rng.integers(1, 6, shape), fields).astype(np.uint8)


@small_regions_left
@new_class
@taken_for_a_volume
@bound_on_nodata
def test_patches_are_exact_with_both_fills():
    for seed in range(400):
        image, settings, expected = case(seed)
        patches = cg.Patches(size=(2, 3, 5, 7, 4)[seed % 5])
        result = cg.sieve(image, patches=patches, threads=1 + seed % 2, **settings)
        assert np.array_equal(result, expected), seed


@small_regions_left
@new_class
@taken_for_a_volume
def test_dask_is_exact_with_any_chunks():
    for seed in range(400, 460):
        image, settings, expected = case(seed)
        rng = np.random.default_rng(seed)
        lazy = da.from_array(image, random_chunks(rng, image.shape))
        if settings["mask"] is not None and seed % 2:
            settings["mask"] = da.from_array(settings["mask"], random_chunks(rng, image.shape))
        result = cg.sieve(lazy, **settings)
        assert (result.chunks, result.dtype) == (lazy.chunks, lazy.dtype)
        assert np.array_equal(result.compute(scheduler="synchronous"), expected), seed


def test_a_given_overlap_is_all_that_a_patch_sees():
    image = speckled((60, 50))
    whole = cg.sieve(image, 12, hierarchy=COVER)
    for overlap, exact in [(11, True), (0, False)]:
        patches = cg.Patches(size=16, overlap=overlap)
        result = cg.sieve(image, 12, hierarchy=COVER, patches=patches)
        assert np.array_equal(result, whole) == exact
        lazy = cg.sieve(da.from_array(image, 20), 12, hierarchy=COVER, patches=patches)
        assert np.array_equal(lazy.compute(), result)


def test_labels_are_never_averaged():
    with pytest.raises(ValueError, match="cannot be averaged"):
        cg.sieve([1, 2], 2, patches=cg.Patches(blend="weighted"))


def lines():
    image = np.zeros((5, 33), np.uint8)
    image[1, 6:26], image[3, 6:25] = 1, 2
    return image


@pytest.mark.parametrize("chunks", [(5, 16), (2, 3), (4, 32)])
def test_lines_of_20_and_19_across_a_border(chunks):
    assert np.array_equal(cg.sieve(da.from_array(lines(), chunks), 20).compute(), lines() == 1)
    assert np.array_equal(cg.sieve(lines(), 20, patches=cg.Patches(chunks[1])), lines() == 1)


@pytest.mark.parametrize("dtype", ["?", ">i2", "f2", "f8", "u8"])
@small_regions_left
def test_dtypes_masked_arrays_and_a_band_axis(dtype):
    image = np.ma.masked_equal(speckled((30, 40)) - 1, 4)[None].astype(dtype)
    settings = {"min_area": 9, "fill": "neighbor", "channel_axis": 0}
    expected = cg.sieve(image, **settings)
    lazy = cg.sieve(da.from_array(image, 16, asarray=False), **settings)
    assert lazy.dtype == image.dtype
    for result in lazy.compute(), cg.sieve(image, patches=cg.Patches(16), **settings):
        assert np.array_equal(result.data, expected.data)
        assert np.array_equal(result.mask, image.mask)


def test_a_label_that_only_a_cut_region_would_rise_to_is_no_error():
    wide = Hierarchy({0: 300, 1: 300, 2: 300})
    assert np.array_equal(cg.sieve(lines(), 19, hierarchy=wide, patches=cg.Patches(4)), lines())
    with pytest.raises(ValueError, match="label 300, which uint8 cannot hold"):
        cg.sieve(da.from_array(lines(), 8), 20, hierarchy=wide).compute()


def test_empty_maps():
    assert cg.sieve(da.zeros((0, 5), dtype=int), 2).compute().shape == (0, 5)
    assert cg.sieve(np.zeros((0, 5), int), 2, patches=cg.Patches(2)).shape == (0, 5)


def test_dask_reads_each_chunk_twice_and_holds_few():
    image = speckled((96, 96))
    reads, most_held = [], []

    def read(chunk):
        chunk = chunk.copy()
        reads.append(weakref.ref(chunk))
        most_held.append(sum(earlier() is not None for earlier in reads))
        return chunk

    source = da.from_array(image, 12).map_blocks(read, meta=image[:0, :0])
    lazy = cg.sieve(source, 1500, hierarchy=COVER)
    assert not reads
    assert np.array_equal(lazy.compute(scheduler="sync"), cg.sieve(image, 1500, hierarchy=COVER))
    assert len(reads) == 2 * source.npartitions
    assert max(most_held) <= 4


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("fill", ["ancestor", "neighbor"])
@small_regions_left
def test_on_worker_processes(client, fill):
    image = speckled((97, 90))
    settings = {"min_area": 700, "hierarchy": COVER, "fill": fill}
    expected = cg.sieve(image, mask=image != 5, **settings)
    persisted = da.from_array(image, 24).persist()
    wait(persisted)
    for source in da.from_array(image, (16, 40)), persisted:
        assert np.array_equal(cg.sieve(source, mask=source != 5, **settings).compute(), expected)
    assert np.array_equal(cg.sieve(da.from_array(lines(), (4, 16)), 20).compute(), lines() == 1)


@small_regions_left
def test_a_worker_that_stops_midway_changes_nothing(client):
    image = speckled((64, 64))
    restarted = Event()

    def read(chunk, block_id):
        if block_id == (3, 3):
            restarted.wait(timeout=60)
        return chunk

    def outline_holders(dask_scheduler):
        workers = dask_scheduler.workers.values()
        return [w.address for w in workers if any("compgraph" in str(t.key) for t in w.has_what)]

    source = da.from_array(image, 16).map_blocks(read, meta=image[:0, :0])
    future = client.compute(cg.sieve(source, 700, hierarchy=COVER, fill="neighbor"))
    deadline = time.monotonic() + 60
    while not (holders := client.run_on_scheduler(outline_holders)):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    client.restart_workers(holders[:1])
    restarted.set()
    assert np.array_equal(future.result(), cg.sieve(image, 700, hierarchy=COVER, fill="neighbor"))
