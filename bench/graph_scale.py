"""The exact graph's time and memory, and what other kinds of image cost."""

import time
from functools import partial

import numpy as np
from scipy import ndimage
from skimage import data

import compgraph as cg
from graph_speed import check_graph
from harness import added_peak, geometric_mean, in_new_process, photographs, race, real_image, table
from openings import check_opening


def noisy(image, sigma, dtype=np.uint8):
    noise = np.random.default_rng(0).standard_normal(image.shape, np.float32) * sigma
    return (image + noise).round().clip(0, np.iinfo(dtype).max).astype(dtype)


def uniform_noise(side):
    return np.random.default_rng(0).integers(0, 256, (side, side, 3), np.uint8)


def bands(count, side):
    """Like a satellite's: each band mixes the photograph's channels, with sensor noise."""
    mixes = np.random.default_rng(count).dirichlet([0.7] * 3, count)
    return noisy(data.astronaut()[:side, :side] @ mixes.T * 16, 16, np.uint16)


def volume(side):
    rng = np.random.default_rng(0)
    first, second = (ndimage.gaussian_filter(rng.normal(size=(side,) * 3), 3) for _ in range(2))
    both = np.stack([first, 0.6 * first + 0.8 * second], axis=-1)
    return noisy(128 + 30 * both / first.std(), 3)


def cost(job, image, threads):
    """Seconds, and the peak bytes a pixel that the call adds. Run it in a new process."""
    cg.component_graph(image[:8, :8])
    work = cg.component_graph if job == "graph" else partial(cg.area_opening, min_area=20)
    start = time.perf_counter()
    result, peak = added_peak(partial(work, image, threads=threads))
    seconds = time.perf_counter() - start
    if job == "graph":
        check_graph(result, image)
    else:
        check_opening(image, result, 20)
    return seconds, peak / (image.size / 3)


def scale_rows():
    cases = {
        "The graphs of the four photographs": ("graph", photographs().values()),
        "The graph of a photograph of 8 Mpx": ("graph", [real_image("photograph_8mpx.jpg")]),
        "`area_opening` of 1024² uniform RGB noise": ("opening", [uniform_noise(1024)]),
    }
    for name, (job, images) in cases.items():
        costs = [in_new_process(cost, job, image, 2) for image in images]
        seconds, size = map(geometric_mean, zip(*costs, strict=True))
        yield [name, f"{seconds:.2f}", f"{size:.0f}"]


KINDS = {  # each as a function of its side; the side for the race with the flood; the full side
    "Gaussian noise, σ 32": (lambda side: noisy(data.astronaut()[:side, :side], 32), 128, 512),
    "True 16-bit RGB": (
        lambda side: noisy(data.astronaut()[:side, :side] * 256.0, 256, np.uint16),
        128,
        512,
    ),
    **{f"{count} bands, 12-bit": (partial(bands, count), 96, 256) for count in (2, 4, 8, 13)},
    "13 bands of uniform noise": (
        lambda side: np.random.default_rng(0).integers(0, 256, (side, side, 13), np.uint8),
        512,
        512,
    ),
    "Eight colours": (lambda side: data.astronaut()[:side, :side] // 128, 512, 512),
    "Two-band volume": (volume, 24, 128),
}


def kind_row(name, make, small_side, side):
    build = partial(cg.component_graph, channel_axis=-1, threads=1)
    small, image = make(small_side), make(side)
    times, graphs = race({m: partial(build, small, method=m) for m in ("auto", "flood")}, rounds=1)
    assert np.array_equal(graphs["auto"].edges, graphs["flood"].edges)
    whole, graphs = race({"auto": partial(build, image, threads=2)}, rounds=1)
    graph = graphs["auto"]
    check_graph(graph, image)
    power = "²³"[image.ndim - 3]
    versus = f"{times['auto'] / times['flood']:.3f} at {small_side}{power}"
    return [
        name,
        f"{side}{power}",
        f"{graph.num_nodes:,}",
        f"{graph.num_edges:,}",
        f"{whole['auto']:.2f}",
        versus,
    ]


def variant_row(name, image, variant):
    start = time.perf_counter()
    try:
        graph = cg.component_graph(image, variant=variant, threads=2)
    except cg.LimitError:
        return [name, variant, "refused", f"{time.perf_counter() - start:.2f}"]
    seconds = time.perf_counter() - start
    check_graph(graph, image)
    return [name, variant, f"{graph.num_nodes:,}", f"{seconds:.2f}"]


def report() -> str:
    images = {
        "Two bands of the astronaut, 256², 32 levels": data.astronaut()[64:320, 128:384, :2] // 8,
        "Two bands of uniform noise, 256², 32 levels": uniform_noise(256)[..., :2] // 8,
        "The astronaut": data.astronaut(),
    }
    variants = [variant_row(n, i, v) for n, i in images.items() for v in ("maximal", "full")]
    return "\n\n".join(
        [
            "## Size and memory of the graph",
            "On two threads. Memory is the peak resident size that the call adds to a new process, "
            "result included.",
            table(["Job", "Seconds", "Bytes a pixel"], scale_rows()),
            "## Other kinds of image",
            "Bands are random mixes of the astronaut's channels, with noise of 0.4 % of the range. "
            "The volume is two correlated smooth fields with noise. The flood is quadratic, so it "
            "races on a smaller image, on one thread.",
            table(
                ["Image", "Size", "Nodes", "Edges", "Seconds, 2 threads", 'Time over "flood"'],
                [kind_row(name, *kind) for name, kind in KINDS.items()],
            ),
            "The other variants, on two threads, with the default limits:",
            table(["Image", "Variant", "Nodes", "Seconds"], variants),
        ]
    )


if __name__ == "__main__":
    print(report())
