"""Arrays of every shape, dtype and layout go through the filters, whole and in pieces."""

import multiprocessing
import os

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import compgraph as cg
from compgraph.image._context import Context
from compgraph.image._process import cpu_quota
from expected import inexact_in_chunks

LINE, OPENED = np.array([0, 5, 5, 0, 9, 0]), np.array([0, 5, 5, 0, 0, 0])
DTYPES = ["u1", "i1", "u2", ">u2", ">i4", "u8", "f2", ">f2", "f4", ">f8", "g"]


def in_patches(image, area, **options):
    return cg.area_opening(image, area, patches=cg.Patches(2), **options)


def in_chunks(image, area, **options):
    lazy = cg.area_opening(da.from_array(np.asanyarray(image), 2, asarray=False), area, **options)
    return lazy.compute(scheduler="sync").astype(lazy.dtype)


def by_graph(image, area, **options):
    return cg.area_opening(image, area, method="flood", **options)


def marginal(image, area, **options):
    return cg.area_opening(image, area, strategy="marginal", **options)


@pytest.fixture(params=[cg.area_opening, by_graph, marginal, in_patches, in_chunks])
def opening(request):
    return request.param


@pytest.mark.parametrize("shape", [(6,), (1, 6), (6, 1), (1, 6, 1), (6, 1, 1), (1, 1, 6)])
def test_a_line_along_any_axis(opening, shape):
    result = opening(LINE.reshape(shape), 2, channel_axis=None)
    assert_array_equal(result, OPENED.reshape(shape), strict=True)


@pytest.mark.parametrize("dtype", DTYPES)
@inexact_in_chunks
def test_any_dtype(opening, dtype):
    assert_array_equal(opening(LINE.astype(dtype), 2), OPENED.astype(dtype), strict=True)
    color = np.stack([LINE] * 3)[:, None].astype(dtype)
    expected = np.stack([OPENED] * 3)[:, None].astype(dtype)
    assert_array_equal(opening(color, 2, channel_axis=0), expected, strict=True)


def test_booleans(opening):
    assert_array_equal(opening(LINE > 0, 2), OPENED > 0, strict=True)


@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (4, 5), (4, 5, 3), (0, 5), (3, 0, 3), (0,)])
@inexact_in_chunks
def test_constant_and_empty_images_come_back(opening, shape):
    image = np.full(shape, 7, np.uint8)
    result = opening(image, 3)
    assert_array_equal(result, image, strict=True)
    assert not np.shares_memory(result, image)


@inexact_in_chunks
def test_a_wholly_masked_image_comes_back(opening):
    assert_array_equal(opening(LINE, 2, mask=np.zeros(6, bool)), LINE)
    assert np.isnan(opening(np.full((3, 3, 3), np.nan), 2)).all()


@pytest.mark.parametrize("area", [17, 1e30, np.inf])
def test_the_root_stays(opening, area):
    image = np.full((4, 4), 3)
    image[1, 2] = 9
    assert_array_equal(opening(image, area), np.full((4, 4), 3))


@pytest.mark.parametrize("channels", [1, 2])
@inexact_in_chunks
def test_nan_connects_nothing_and_infinities_are_values(opening, channels):
    def check(line, expected):
        image, expected = (np.tile(np.array(x)[None, :, None], channels) for x in (line, expected))
        assert_array_equal(opening(image, 2), expected)

    inf = np.inf
    check([1, 5, np.nan, 5, 5, 1], [1, 1, np.nan, 5, 5, 1])
    check([-inf, inf, -inf, inf, inf, 2], [-inf, -inf, -inf, inf, inf, 2])
    check([-1, -0.0, 0.0, -1], [-1, 0, 0, -1])


def test_any_memory_layout(opening, tmp_path):
    image = np.array([[1, 256, 1, 300, 300], [1, 1, 1, 1, 1]], ">u2")
    expected = np.array([[1, 1, 1, 300, 300], [1, 1, 1, 1, 1]], ">u2")
    np.save(tmp_path / "image.npy", image)
    mapped = np.load(tmp_path / "image.npy", mmap_mode="r")
    backwards = image[::-1, ::-1].copy()[::-1, ::-1]
    for array in (image, np.asfortranarray(image), backwards, mapped):
        assert_array_equal(opening(array, 2), expected, strict=True)
        assert array[0, 1] == 256


def test_masked_arrays_keep_their_mask_and_hidden_values(opening):
    image = np.ma.array([1, 5, 99, 5, 5, 1], mask=[0, 0, 1, 0, 0, 0], fill_value=-7)
    result = opening(image, 2)
    assert_array_equal(result.data, [1, 1, 99, 5, 5, 1])
    assert_array_equal(result.mask, image.mask)
    assert result.fill_value == -7


@pytest.mark.parametrize("channels", [1, 2])
@inexact_in_chunks
def test_integers_near_the_top_stay_distinct(opening, channels):
    image = 2**63 - 2 + np.tile(np.array([0, 1, 1, 0, 1, 0])[None, :, None], channels)
    expected = image.copy()
    expected[0, 4] -= 1
    assert_array_equal(opening(image, 2), expected)


def test_an_ambiguous_shape_asks_for_the_channel_axis(opening):
    with pytest.raises(ValueError, match="channel_axis"):
        opening(np.zeros((5, 6, 7), np.uint8), 2)


def threaded_results():
    image = np.random.default_rng(0).integers(0, 9, (70, 70, 3), np.uint8)
    choices = [{}, {"strategy": "marginal"}, {"patches": cg.Patches(32)}]
    return [cg.denoise(image, 5, threads=2, **options) for options in choices]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_filter_on_threads():
    expected = threaded_results()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(threaded_results).get(timeout=60), expected)


def test_default_threads_follow_the_quota_and_the_environment(monkeypatch, tmp_path):
    (tmp_path / "cpu.max").write_text("200000 100000\n")
    quota = cpu_quota(tmp_path, tmp_path / "none")
    monkeypatch.setattr("compgraph.image._process.cpu_quota", lambda: quota)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert Context.of().threads == 2
    monkeypatch.setenv("OMP_NUM_THREADS", "5")
    assert Context.of().threads == 5
