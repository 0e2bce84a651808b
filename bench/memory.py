"""The estimates behind `Limits(memory=)`, against measured peaks; and refusals under a cap."""

import ctypes
import os
import resource
import time
from functools import partial
from pathlib import Path

import numpy as np
from skimage import data

import compgraph as cg
from compgraph.image._array import Image
from compgraph.image._memory import COSTS, variety
from harness import in_new_process, resident_bytes, table

SIDE = 320
CAP = 500 * 10**6
READING = {"channel_axis": -1, "threads": 1}
# For each entry of COSTS that is measured: whether it is of one channel, and the call.
STEPS = {
    "grey opening": (True, partial(cg.area_opening, min_area=20)),
    "tree": (True, cg.component_graph),
    "opening": (False, partial(cg.area_opening, min_area=20)),
    "graph": (False, cg.component_graph),
    "multivariate tree": (False, cg.multivariate_tree),
    "tree of shapes": (False, cg.tree_of_shapes),
}


def images():
    rng, photo = np.random.default_rng(0), data.astronaut()[:SIDE, :SIDE]
    found = {
        "flat": np.zeros_like(photo),
        "blocks": photo[::8, ::8].repeat(8, 0).repeat(8, 1),
        "photograph": photo,
        "floats": np.float32(photo + rng.random(photo.shape))[: SIDE // 2],
        "noise": rng.integers(0, 256, (SIDE // 2, SIDE // 2, 3), np.uint8),
        "60 bands": rng.integers(0, 256, (SIDE // 4, SIDE // 4, 60), np.uint8),
    }
    if folder := os.environ.get("COMPGRAPH_DATA"):
        path = Path(folder, "sentinel2_6band.tif")
        scene = np.moveaxis(cg.imread(path), cg.iminfo(path).channel_axis, -1)
        found["6-band scene"] = scene[: SIDE // 2, :SIDE]
    return {name: np.ascontiguousarray(image) for name, image in found.items()}


def peak_of(work):
    ctypes.CDLL(None).malloc_trim(0)  # or freed memory would be used again unseen
    Path("/proc/self/clear_refs").write_text("5")
    before = resident_bytes("VmRSS")
    work()
    return resident_bytes() - before


def estimates():
    """Rows of a step, then of each image's estimate and peak, in bytes a pixel."""
    for step, (is_grey, work) in STEPS.items():
        work(data.astronaut()[:40, :40], **READING)
        cells = []
        for image in images().values():
            image = np.tile(image[..., :1], (2, 2, 1)) if is_grey else image
            read = Image.of(image, channel_axis=-1)
            estimate = COSTS[step].of(read.layout, variety(read))
            peak = peak_of(partial(work, image, **READING))
            cells.append((estimate / read.layout.size, peak / read.layout.size))
        yield step, cells


def refusals():
    """Under a cap on the address space. Run it in a new process."""
    rng = np.random.default_rng(0)
    photo = np.tile(data.astronaut(), (12, 12, 1))
    cube = rng.integers(0, 4096, (600, 600, 200), np.uint16)
    grey = np.broadcast_to(photo[:1, :, 0], (50_000, photo.shape[1]))
    cg.denoise(photo[:99, :99], 20)
    size = resident_bytes("VmSize")
    resource.setrlimit(resource.RLIMIT_AS, (size + CAP, resource.RLIM_INFINITY))
    rows = []
    for name, work in {
        "Graph of 38 megapixels of RGB": partial(cg.component_graph, photo),
        "Opening of 600² pixels of 200 bands": partial(cg.area_opening, cube, 20, channel_axis=-1),
        "Their multivariate tree": partial(cg.multivariate_tree, cube, channel_axis=-1),
        "Grey opening of 307 megapixels": partial(cg.area_opening, grey, 20),
        "Graph of 512² pixels of RGB": partial(cg.component_graph, data.astronaut()),
    }.items():
        start, outcome = time.perf_counter(), "runs"
        try:
            work()
        except cg.LimitError:
            outcome = "refused"
        assert (outcome == "runs") == ("512²" in name), name
        rows.append([name, outcome, f"{time.perf_counter() - start:.2f}"])
    return rows


def report():
    measured = list(estimates())
    for step, cells in measured:
        assert all(estimate <= peak for estimate, peak in cells), f"too high: {step}, {cells}"
    rows = [[step, *(f"{e:,.0f} / {p:,.0f}" for e, p in cells)] for step, cells in measured]
    return "\n\n".join(
        [
            "## Memory budgets",
            "The estimate by which a step is [refused](limits.md#memory), and its measured peak on "
            "one thread, in bytes a pixel. No estimate may be above its peak, or work that fits "
            "would be refused. The first two rows take one channel of each image.",
            table(["Step", *images()], rows),
            f"With {CAP // 10**6} MB of address space left, and the default limits:",
            table(["Work", "Outcome", "Seconds"], in_new_process(refusals)),
        ]
    )
