"""How the exact graph's time and memory grow, and what other kinds of image cost."""

import time
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import data

import compgraph as cg
from graph_speed import check_graph, higra_trees
from harness import geometric_mean, in_new_process, photographs, race, resident_bytes, table


def noisy(image, sigma, dtype=np.uint8):
    noise = np.random.default_rng(0).standard_normal(image.shape, np.float32) * sigma
    return (image + noise).round().clip(0, np.iinfo(dtype).max).astype(dtype)


def enlarged_motorcycle(times_the_pixels):
    picture = Image.fromarray(data.stereo_motorcycle()[0])
    size = [round(side * times_the_pixels**0.5) for side in picture.size]
    return noisy(np.asarray(picture.resize(size, Image.Resampling.BICUBIC)), 1)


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
    """Seconds, and the peak memory that the call adds. Run it in a new process."""
    cg.component_graph(image[:8, :8])
    with open("/proc/self/clear_refs", "w") as file:
        file.write("5")  # resets the peak
    before, start = resident_bytes("VmRSS"), time.perf_counter()
    if job == "graph":
        result = cg.component_graph(image, threads=threads)
    else:
        result = cg.area_opening(image, 20, threads=threads)
    seconds, peak = time.perf_counter() - start, resident_bytes()
    if job == "graph":
        check_graph(result, image)
    else:
        assert (result <= image).all() and (result != image).any()
    return seconds, (peak - before) / (image.size / 3), peak


def growth():
    small, large = enlarged_motorcycle(1), enlarged_motorcycle(10)
    jobs = {
        (name, size): job
        for size, image in (("small", small), ("large", large))
        for name, job in (
            ("graph", partial(cg.component_graph, image, threads=1)),
            ("Higra", higra_trees(image)),
        )
    }
    times, answers = race(jobs, rounds=2)
    check_graph(answers["graph", "large"], large)
    return [times[name, "large"] / times[name, "small"] for name in ("graph", "Higra")]


def scale_rows():
    ours, higra = growth()
    rows = [["Time for 10 times the pixels, 1 thread", f"{ours:.1f} times (Higra: {higra:.1f})"]]
    for threads in (1, 2):
        sizes = [in_new_process(cost, "graph", p, threads)[1] for p in photographs().values()]
        rows.append(
            [
                f"Peak memory on the four photographs, {threads} thread{'s' * (threads - 1)}",
                f"{geometric_mean(sizes):.0f} bytes a pixel",
            ]
        )
    for threads in (1, 2):
        seconds, size, _ = in_new_process(
            cost, "graph", enlarged_motorcycle(12e6 / 370_500), threads
        )
        rows.append(
            [
                f"12 megapixels, {threads} thread{'s' * (threads - 1)}",
                f"{seconds:.0f} s, {size:.0f} bytes a pixel",
            ]
        )
    seconds, _, peak = in_new_process(cost, "opening", uniform_noise(1024), 2)
    rows.append(
        [
            "`area_opening` of 1024² uniform RGB noise, 2 threads",
            f"{seconds:.1f} s, {peak / 1e6:.0f} MB in all",
        ]
    )
    return rows


KINDS = {  # each as a function of its side; the side for the race with the flood; the full side
    "Gaussian noise, σ 32": (lambda side: noisy(data.astronaut()[:side, :side], 32), 128, 512),
    "True 16-bit RGB": (
        lambda side: noisy(data.astronaut()[:side, :side] * 256.0, 256, np.uint16),
        128,
        512,
    ),
    **{f"{count} bands, 12-bit": (partial(bands, count), 128, 512) for count in (2, 4, 8, 13)},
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
    times, graphs = race({m: partial(build, small, method=m) for m in ("auto", "flood")}, rounds=2)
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
        f"{whole['auto']:.1f}",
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
            "The larger images are the motorcycle enlarged bicubically, plus noise of σ 1. Memory "
            "is the peak resident size that the call adds to a new process, result included.",
            table(["Measure", "Result"], scale_rows()),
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
