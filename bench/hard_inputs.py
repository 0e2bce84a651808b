"""Inputs on which the time could jump: many channels, noise, and deep hierarchies."""

import time
import warnings
from functools import partial

import numpy as np
from scipy import ndimage

import compgraph as cg
from graph_scale import bands, uniform_noise
from graph_speed import check_graph
from harness import race, table
from openings import check_opening

SIDE = 200


def spots(channels):
    """Sixteen bright discs on a slope, in every channel, each with noise of its own."""
    y, x = np.mgrid[:SIDE, :SIDE]
    discs = np.hypot(y % 50 - 25, x % 50 - 25) < 8
    noise = np.random.default_rng(0).normal(0, 2, (SIDE, SIDE, channels))
    return np.float32((100 * discs + x + y)[..., None] + noise)


def channel_row(channels):
    scene, reading = bands(channels, SIDE), {"channel_axis": -1, "threads": 2}
    jobs = {
        "graph": partial(cg.component_graph, scene, **reading),
        "opening": partial(cg.area_opening, scene, 20, **reading),
        "objects": partial(cg.detect_objects, spots(channels), **reading),
    }
    with warnings.catch_warnings(action="ignore", category=cg.ResultWarning):
        times, answers = race(jobs, 1)
    check_graph(answers["graph"], scene)
    check_opening(scene, answers["opening"], 20)
    assert len(set(answers["objects"].labels[25::50, 25::50].flat) - {0}) == 16
    return [channels, *(f"{seconds:.2f}" for seconds in times.values())]


def seconds_to_refuse(side):
    noise, start = uniform_noise(side), time.perf_counter()
    try:
        cg.component_graph(noise, threads=2)
    except cg.LimitError:
        return time.perf_counter() - start
    raise AssertionError("the graph of the noise was not refused")


def chain_seconds(classes):
    """Each class is inside the one before, and the map has ten pixels of noise for each."""
    chain = cg.orders.Hierarchy({c: c - 1 for c in range(1, classes)})
    labels = np.random.default_rng(0).integers(0, classes, (classes // 10, 100))
    times, answers = race({"keep": partial(cg.keep_largest, labels, hierarchy=chain, threads=1)}, 3)
    for level in (classes // 2, classes * 9 // 10):
        parts, _ = ndimage.label(labels >= level, np.ones((3, 3)))
        largest = parts == 1 + np.argmax(np.bincount(parts.ravel())[1:])
        assert (answers["keep"][largest] >= level).all()
    assert (answers["keep"] <= labels).all() and (answers["keep"] < labels).any()
    return times["keep"]


def report() -> str:
    short, long = chain_seconds(1000), chain_seconds(10_000)
    return "\n\n".join(
        [
            "## Many channels, noise and deep hierarchies",
            f"Seconds for {SIDE}² generated pixels, on two threads. Past 32 channels the builder "
            "[compares values in another way](algorithm.md#more-than-32-channels). The graph and "
            "the opening are of the bands above, and the search is for sixteen discs on a slope.",
            table(
                ["Channels", "Graph", "`area_opening`", "`detect_objects`"],
                map(channel_row, (16, 32, 33, 64, 200)),
            ),
            "The graph of 4 Mpx of uniform RGB noise has too many edges, and is "
            f"[refused](limits.md) after {seconds_to_refuse(2000):.1f} s. `keep_largest` takes "
            f"{long:.3f} s for 100,000 pixels under a chain of 10,000 classes, which is "
            f"{long / short:.0f} times as long as for a tenth of both.",
        ]
    )


if __name__ == "__main__":
    print(report())
