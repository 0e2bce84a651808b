"""The sieve: beside GDAL's, against the size and the number of labels, and on a very large map.

Usage: python sieve.py [SIDE]   (the side of the very large map, 20,000 by default)
"""

import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio import features
from skimage import measure

import compgraph as cg
from harness import in_new_process, race, resident_bytes, table

AREA, FIELD, SIDE, CHUNK = 20, 40, 2646, 2000
Map = NDArray[np.integer]


def four_levels(branches: int = 3) -> tuple[cg.orders.Hierarchy, range]:
    """Four levels under the root, numbered breadth first, and the leaves."""
    inner = sum(branches**depth for depth in range(4))
    labels = range(1, inner * branches + 1)
    return cg.orders.Hierarchy({c: (c - 1) // branches for c in labels}), labels[inner - 1 :]


HIERARCHY, LEAVES = four_levels()


def speckled(side: int, share: float = 0.05, leaves: range = LEAVES, seed: object = 0) -> Map:
    rng = np.random.default_rng(seed)
    draw = partial(rng.integers, leaves.start, leaves.stop, dtype=np.min_scalar_type(leaves.stop))
    fields = (
        draw(size=(-(-side // FIELD),) * 2).repeat(FIELD, 0).repeat(FIELD, 1)[:side, :side].copy()
    )
    specks = rng.random(fields.shape, np.float32) < share
    fields[specks] = draw(size=int(specks.sum()))
    return fields


def is_small(labels: Map, rank: int) -> NDArray[np.bool_]:
    regions = measure.label(labels, background=-1, connectivity=rank)
    return np.bincount(regions.ravel())[regions] < AREA


def check(labels: Map, neighbor: Map, risen: Map, branches: int = 3, rank: int = 2) -> None:
    """Against scikit-image's regions, a level of the hierarchy at a time."""
    expected, level = labels.astype(np.int32), labels.astype(np.int32)
    rising = is_small(level, rank)
    changed = neighbor != labels
    assert not (changed & ~rising).any() and changed.sum() > 0.9 * rising.sum()
    for _ in range(4):
        level = (level - 1) // branches
        expected[rising] = level[rising]
        rising &= is_small(level, rank)
    assert np.array_equal(risen, expected)


def both_fills(labels: Map, hierarchy: cg.orders.Hierarchy = HIERARCHY, **settings: int) -> dict:
    sieve = partial(cg.sieve, labels, AREA, **settings)
    return {
        "neighbor": partial(sieve, fill="neighbor"),
        "risen": partial(sieve, hierarchy=hierarchy),
    }


def beside_gdal() -> str:
    rows = []
    for share, connectivity in [(0.01, 4), (0.05, 4), (0.05, 8), (0.2, 4), (0.2, 8)]:
        labels = speckled(SIDE, share)
        jobs = {"GDAL": partial(features.sieve, labels, AREA, connectivity=connectivity)}
        jobs |= both_fills(labels, connectivity=connectivity)
        alone = both_fills(labels, connectivity=connectivity, threads=1)
        times, answers = race(jobs | {f"{name} alone": job for name, job in alone.items()}, 3)
        check(labels, answers["neighbor"], answers["risen"], rank=connectivity // 4)
        gdal = times.pop("GDAL")
        ours = [f"{seconds * 1e3:.0f} ms ({seconds / gdal:.2f})" for seconds in times.values()]
        same = (answers["neighbor"] == answers["GDAL"]).mean()
        rows.append([f"{share:.0%}", connectivity, f"{gdal * 1e3:.0f} ms", *ours, f"{same:.2%}"])
    ours = ["Neighbor", "Hierarchy", "Neighbor, one thread", "Hierarchy, one thread"]
    return (
        f"### Beside GDAL\n\n7 Mpx, beside `rasterio.features.sieve` "
        f"(GDAL {rasterio.__gdal_version__}), which uses one thread. In brackets, the share of its "
        "time.\n\n"
        + table(
            ["Specks", "Connectivity", "GDAL", *ours, "Pixels where neighbor equals GDAL"], rows
        )
    )


def per_pixel(labels: Map, branches: int) -> list[str]:
    jobs = both_fills(labels, four_levels(branches)[0])
    times, answers = race(jobs, 3)
    if labels.size <= SIDE**2:
        check(labels, **answers, branches=branches)
    else:  # a corner, less the pixels whose small regions it may cut
        corner, inner = np.s_[-SIDE:, -SIDE:], np.s_[AREA:, AREA:]
        expected = cg.sieve(labels[corner], AREA, hierarchy=HIERARCHY)
        assert np.array_equal(answers["risen"][corner][inner], expected[inner])
    return [f"{seconds / labels.size * 1e9:.1f} ns" for seconds in times.values()]


def scaling() -> str:
    rows = [
        [f"{side**2 / 1e6:.1f} Mpx", len(LEAVES), "uint8", *per_pixel(speckled(side), 3)]
        for side in (837, SIDE, 8367)
    ]
    for branches in 2, 5, 15:
        leaves = four_levels(branches)[1]
        labels = speckled(SIDE, leaves=leaves).astype(np.uint16)
        rows.append(["7.0 Mpx", f"{len(leaves):,}", "uint16", *per_pixel(labels, branches)])
    return "### Size and number of labels\n\nTime per pixel, with 5% specks.\n\n" + table(
        ["Map", "Labels", "Dtype", "Neighbor", "Hierarchy"], rows
    )


def sieve_store(folder: Path, settings: dict) -> tuple[float, int]:
    start = time.perf_counter()
    result = cg.sieve(da.from_zarr(folder / "map"), hierarchy=HIERARCHY, **settings)
    result.to_zarr(folder / "clean", overwrite=True)
    return time.perf_counter() - start, resident_bytes()


def very_large(side: int) -> str:
    def chunk(block_id: tuple[int, int]) -> Map:
        return speckled(CHUNK, seed=block_id)

    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        chunks = ((CHUNK,) * (side // CHUNK),) * 2
        da.map_blocks(chunk, chunks=chunks, meta=np.empty((0, 0), np.uint8)).to_zarr(folder / "map")
        labels = da.from_zarr(folder / "map").compute()
        for area, fill in (AREA, "neighbor"), (1_000_000, "ancestor"):
            settings = {"min_area": area, "fill": fill}
            seconds, peak = in_new_process(sieve_store, folder, settings)
            expected = cg.sieve(labels, hierarchy=HIERARCHY, **settings)
            assert np.array_equal(da.from_zarr(folder / "clean").compute(), expected)
            rows.append([f"{area:,}", fill, f"{seconds:.1f} s", f"{peak / 1e6:.0f} MB"])
    return (
        f"### A map of {side:,}² pixels\n\nWith the hierarchy, from one Zarr store to another in "
        f"chunks of {CHUNK:,}², on Dask's threads in a new process. The result equals that of the "
        "whole map in memory.\n\n" + table(["Least area", "Fill", "Time", "Peak memory"], rows)
    )


def report(side: int = 20_000) -> str:
    method = (
        f"## Label maps\n\n`sieve` at area {AREA} on generated maps: fields of {FIELD}² pixels, "
        'and a share of pixels with a random label. "Neighbor" is that fill without a hierarchy; '
        '"hierarchy" is the ancestor fill with four levels under the root. Times are the best of '
        "three, on all threads unless stated."
    )
    with warnings.catch_warnings(action="ignore", category=cg.ResultWarning):
        return "\n\n".join([method, beside_gdal(), scaling(), very_large(side)])


if __name__ == "__main__":
    print(report(*map(int, sys.argv[1:])))
