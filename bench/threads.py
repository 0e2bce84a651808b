"""What threads give on idle cores and cost on busy ones, and what a small call costs."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial

import numpy as np
from skimage import data

import compgraph as cg
from harness import race, real_image, table

AREA = 20
BUSY_SECONDS = 12  # for each job


def crop(side):
    return data.astronaut()[100 : 100 + side, 200 : 200 + side].copy()


def arrays_of(answer):
    return (answer.edges, answer.node_map) if isinstance(answer, cg.ComponentGraph) else (answer,)


def check_same(first, second):
    assert all(map(np.array_equal, arrays_of(first), arrays_of(second)))


def idle_rows():
    grey = real_image("photograph_8mpx.jpg")[..., 1].copy()
    floats = np.float32(grey + np.random.default_rng(0).random(grey.shape))
    for name, work in {
        "A grey opening of 8 Mpx": partial(cg.area_opening, grey, AREA),
        "The same in floats, with noise": partial(cg.area_opening, floats, AREA),
        "A max-tree of 8 Mpx": partial(cg.component_graph, grey),
    }.items():
        times, answers = race({threads: partial(work, threads=threads) for threads in (1, 2)}, 12)
        check_same(answers[1], answers[2])
        yield [name, f"{times[1]:.3f}", f"{times[2] / times[1]:.2f}"]


@contextmanager
def busy_cores():
    loop = [sys.executable, "-c", "while True: pass"]
    others = [subprocess.Popen(loop) for _ in os.sched_getaffinity(0)]
    try:
        yield
    finally:
        for other in others:
            other.kill()
            other.wait()


def mean_times(jobs):
    """The best time would hide the waits. The jobs take turns of a fifth of a second."""
    seconds, calls, answers = dict.fromkeys(jobs, 0.0), dict.fromkeys(jobs, 0), {}
    while sum(seconds.values()) < BUSY_SECONDS:
        for name, job in jobs.items():
            start = time.perf_counter()
            while (taken := time.perf_counter() - start) < 0.2:
                answers[name] = job()
                calls[name] += 1
            seconds[name] += taken
    return {name: seconds[name] / calls[name] for name in jobs}, answers


def busy_rows():
    land = real_image("land_cover.tif")
    sieve = partial(cg.sieve, land, AREA, fill="merge")
    works = {
        f"A sieve of the land cover, {land.size / 1e6:.1f} Mpx": sieve,
        **{f"A colour opening of {n}²": partial(cg.area_opening, crop(n), AREA) for n in (64, 128)},
        "The astronaut's opening": partial(cg.area_opening, data.astronaut(), AREA),
        "The astronaut's graph": partial(cg.component_graph, data.astronaut()),
    }
    with busy_cores():
        for name, work in works.items():
            times, answers = mean_times({"one": partial(work, threads=1), "default": work})
            check_same(answers["one"], answers["default"])
            yield [name, f"{times['one'] * 1e3:.1f}", f"{times['default'] / times['one']:.2f}"]


def small_call():
    images = {"colour": crop(16), "grey": crop(16)[..., 0].copy()}
    jobs = {name: partial(cg.area_opening, image, 5) for name, image in images.items()}
    times, answers = race(jobs, 2000)
    for name, image in images.items():
        graph = cg.component_graph(image, method="flood")
        check_same(answers[name], graph.reconstruct(graph.attribute("area") >= 5))
    return (
        f"A colour opening of 16² pixels takes {times['colour'] * 1e6:.0f} µs, which is "
        f"{times['colour'] / times['grey']:.1f} times the grey one. Most of both is Python."
    )


def report() -> str:
    return "\n\n".join(
        [
            "## Threads and small images",
            "On idle cores, best of twelve. The colour filters are in the two sections above.",
            table(["Job", "Seconds on one thread", "Two threads over one"], idle_rows()),
            f"While other programs keep every core busy, as means over {BUSY_SECONDS} seconds:",
            table(["Job", "Milliseconds on one thread", "Default threads over one"], busy_rows()),
            small_call(),
        ]
    )


if __name__ == "__main__":
    print(report())
