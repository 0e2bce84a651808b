"""The budget in bytes."""

from functools import partial

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import compgraph as cg
from compgraph.image import _memory, _process
from compgraph.orders import Lexicographic
from expected import few_comparable

NOISE = np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8)
WORK = {
    "graph": cg.component_graph,
    "tree": partial(cg.component_graph, order=Lexicographic()),
    "multivariate": cg.multivariate_tree,
    "opening": partial(cg.area_opening, min_area=5),
    "total": partial(cg.area_opening, min_area=5, order=Lexicographic()),
    "marginal": partial(cg.denoise, min_area=5, strategy="marginal"),
    "hsv": partial(cg.denoise, min_area=5, color_space="hsv"),
    "contrast": partial(cg.attribute_filter, attribute="contrast", min=9),
}


@pytest.mark.parametrize("work", WORK.values(), ids=WORK)
def test_each_step_has_a_budget(work):
    with pytest.raises(cg.LimitError, match=r"4,096 pixels.*is 15.0 kB.*Patches.*Limits\(memory"):
        work(NOISE, limits=cg.Limits(memory=15_000))
    work(NOISE, limits=cg.Limits(memory=2e6))


@few_comparable
def test_the_estimate_counts_channels_dtype_and_flatness():
    build = partial(cg.component_graph, channel_axis=-1, limits=cg.Limits(memory=1e6))
    bands = np.tile(NOISE, 7)[:, :, :20]
    for fits in NOISE, np.zeros_like(bands), np.zeros(bands.shape, np.uint32):
        build(fits)
    for large in np.tile(bands, 10), bands / 3:
        with pytest.raises(cg.LimitError, match="needs about"):
            build(large)


def test_patches_and_chunks_fit_where_the_whole_does_not():
    image, limits = np.tile(NOISE[..., 0], (4, 4)), cg.Limits(memory=150_000)
    expected, opening = (
        cg.area_opening(image, 5),
        partial(cg.area_opening, min_area=5, limits=limits),
    )
    with pytest.raises(cg.LimitError):
        opening(image)
    assert_array_equal(opening(image, patches=cg.Patches(32)), expected)
    assert_array_equal(opening(da.from_array(image, 32)), expected)


@pytest.mark.parametrize(
    ("area", "options"),
    [(20_000, {}), (20_000, {"patches": cg.Patches()}), (2_000, {"limits": cg.Limits(memory=1e8)})],
)
def test_a_task_that_would_not_fit_is_refused_before_any_runs(area, options):
    with pytest.raises(cg.LimitError, match="overlap"):
        cg.denoise(da.zeros((100_000, 100_000), dtype="u1", chunks=2048), area, **options)


@pytest.mark.parametrize("memory", [10**8, None])
def test_a_step_that_outgrows_its_estimate_is_stopped(monkeypatch, memory):
    held = iter(range(0, 10**12, 10**9))
    monkeypatch.setattr(_memory, "held_memory", lambda: next(held))
    monkeypatch.setattr(_memory, "free_memory", lambda: 10**8)
    with pytest.raises(cg.LimitError, match=r"has grown to \d\.0 GB"):
        cg.component_graph(np.tile(NOISE, (16, 16, 1)), limits=cg.Limits(memory=memory))


@pytest.mark.parametrize(
    ("name", "membership"),
    [("job/memory.max", "0::/job/step"), ("memory/x/memory.limit_in_bytes", "4:memory:/x")],
)
def test_a_containers_quota_bounds_the_default(name, membership, tmp_path, monkeypatch):
    for path, text in (name, "1100000000"), ("memory.max", "max"), ("cgroup", membership):
        (tmp_path / path).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / path).write_text(text + "\n")
    quota = _process.memory_quota(tmp_path, tmp_path / "cgroup")
    monkeypatch.setattr(_process, "memory_quota", lambda: quota)
    monkeypatch.setattr(_process, "held_memory", lambda: 10**9)
    with pytest.raises(cg.LimitError, match=r"90\.0 MB can be had"):
        cg.component_graph(np.zeros((5000, 5000), np.uint8))


@pytest.mark.parametrize("memory", [0, 0.5, "1 GB"])
def test_a_bad_budget_is_named(memory):
    with pytest.raises((TypeError, ValueError), match="memory"):
        cg.Limits(memory=memory)
