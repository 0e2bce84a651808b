"""Patches and chunks: memory on a very large image, threads, accuracy, and time against size.

Usage: python large_images.py [SIDE]   (the large image's side, 10,000 by default; slides: twice)
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import tifffile
from numpy.typing import NDArray
from skimage import data

import compgraph as cg
from compgraph.cli import main
from harness import PICTURES, in_new_process, photographs, race, real_path, resident_bytes, table

AREA = 20
Picture = NDArray[np.uint8]


def mosaic(side: int) -> Picture:
    """A photograph mirrored to any size, which keeps its detail per pixel."""
    tile = data.astronaut()[:side, :side]
    return np.pad(tile, [(0, side - len(tile))] * 2 + [(0, 0)], mode="symmetric")


def changed(result: Picture, image: Picture) -> NDArray[np.bool_]:
    return (result != image).any(axis=2)


def open_large(side: int) -> tuple[float, int]:
    image = mosaic(side)
    start = time.perf_counter()
    result = cg.area_opening(image, AREA, patches=cg.Patches())
    seconds, peak = time.perf_counter() - start, resident_bytes()
    corner, inner = np.s_[-600:, -600:], np.s_[AREA:, AREA:]
    expected = changed(cg.area_opening(image[corner], AREA), image[corner])
    assert np.array_equal(changed(result[corner], image[corner])[inner], expected[inner])
    return seconds, peak


def memory(side: int) -> str:
    seconds, peak = in_new_process(open_large, side)
    arrays = 2 * 3 * side**2
    row = [
        f"{side**2 / 1e6:g} Mpx",
        f"{seconds:.0f} s",
        f"{peak / 1e6:.0f} MB",
        f"{arrays / 1e6:.0f} MB",
    ]
    return (
        f"### Memory\n\nThe graph opening (area {AREA}) of a mirrored RGB photograph with the "
        "default `Patches()`, on all threads, in a new process.\n\n"
        + table(["Image", "Time", "Peak memory", "Of which input and output"], [row])
    )


def threads() -> str:
    image, patches = mosaic(1536), cg.Patches()
    adaptive = {"keep_fraction": 0.5, "patches": cg.Patches(128, blend="weighted")}
    jobs = {
        "Graph opening, 1536²": partial(cg.area_opening, image, AREA, patches=patches),
        "Marginal opening, 1536²": partial(
            cg.area_opening, image, AREA, strategy="marginal", patches=patches
        ),
        "Adaptive contrast, weighted, 768²": partial(
            cg.attribute_filter, mosaic(768), "contrast", **adaptive
        ),
    }
    rows = []
    for name, job in jobs.items():
        times, answers = race({"1": partial(job, threads=1), "2": partial(job, threads=2)}, 3)
        assert np.array_equal(answers["1"], answers["2"])
        rows.append(
            [name, *(f"{t:.2f} s" for t in times.values()), f"{times['1'] / times['2']:.2f}"]
        )
    return "### Threads\n\n" + table(["In patches", "One thread", "Two threads", "Speed-up"], rows)


def accuracy() -> str:
    opening, default = partial(cg.area_opening, min_area=AREA), cg.Patches()
    contrast = partial(cg.attribute_filter, attribute="contrast", min=40)
    cases = {
        "Marginal denoising": (partial(cg.denoise, min_area=AREA, strategy="marginal"), default),
        "Graph opening": (opening, default),
        "Graph opening, overlap 64": (opening, cg.Patches(overlap=64)),
        "Graph opening, weighted": (opening, cg.Patches(blend="weighted")),
        "Graph denoising": (partial(cg.denoise, min_area=AREA), default),
        "Graph, contrast ≥ 40": (contrast, default),
        "Marginal, contrast ≥ 40": (partial(contrast, strategy="marginal"), default),
        "Multivariate opening": (partial(opening, strategy="multivariate"), default),
    }
    images = list(photographs().values())
    before = np.concatenate([image.reshape(-1, 3) for image in images]).astype(int)
    rows = []
    for name, (job, patches) in cases.items():
        whole, patched = (
            np.concatenate([job(image, patches=how).reshape(-1, 3) for image in images]).astype(int)
            for how in (None, patches)
        )
        error = np.abs(patched - whole)
        assert (whole != before).any()
        if name == "Marginal denoising":
            assert not error.any()
        elif name in ("Graph opening", "Graph opening, overlap 64"):
            assert np.array_equal((patched != before).any(axis=1), (whole != before).any(axis=1))
        rows.append(
            [
                name,
                f"{error.any(axis=1).mean():.2%}",
                f"{error.mean():.3f}",
                error.max(),
                f"{np.abs(whole - before).mean():.2f}",
            ]
        )
    header = [
        "Filter",
        "Pixels that differ",
        "Mean difference",
        "Largest",
        "The filter's own mean change",
    ]
    return (
        "### Accuracy\n\nPatches of 256 against the whole image, over the four photographs. "
        "They are real, and nothing was tuned on them. "
        f"The area is {AREA}; differences are in levels of one channel, out of 255.\n\n"
        + table(header, rows)
    )


def scaling() -> str:
    """Figure 5 of Naegel and Passat (2014). A method drops out once it has taken a few seconds."""
    sides, patience = [64, 96, 128, 192, 256, 384, 512, 768, 1024], 2.5

    def through_graph(image: Picture, method: str = "auto", in_patches: bool = False) -> Picture:
        # Any rule but "nearest" builds the whole graph, edges and all.
        patches = cg.Patches(-(-len(image) // 5), overlap=8) if in_patches else None
        return cg.area_opening(image, 9, method=method, rule="inherit", patches=patches)

    methods = {
        "Grey tree": lambda image: through_graph(image[..., 1]),
        "Algorithm 2": partial(through_graph, method="flood"),
        "Algorithm 2 in 25 patches": partial(through_graph, method="flood", in_patches=True),
        "Exact graph": through_graph,
        "Exact graph in 25 patches": partial(through_graph, in_patches=True),
    }
    times: dict[str, list[float]] = {name: [] for name in methods}
    for side in sides:
        image = mosaic(side)
        jobs = {
            name: partial(method, image)
            for name, method in methods.items()
            if max(times[name], default=0) < patience
        }
        seconds, answers = race(jobs, 2 if side < 192 else 1)
        for name in jobs:
            times[name].append(seconds[name])
            if name.startswith("Algorithm 2"):
                assert np.array_equal(
                    answers[name], answers[name.replace("Algorithm 2", "Exact graph")]
                )

    figure, axis = plt.subplots(figsize=(7, 4.5), layout="constrained")
    for (name, series), style in zip(
        times.items(), ["C0o-", "C4o-", "C4s--", "C1o-", "C1s--"], strict=True
    ):
        axis.loglog(np.square(sides[: len(series)]), series, style, label=name, markersize=4)
    axis.set(xlabel="Pixels", ylabel="Seconds")
    axis.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3)
    PICTURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(PICTURES / "time_against_size.png", dpi=100)
    rows = [
        [name, *(f"{t:.3f}" for t in series[::2]), *["–"] * (len(sides[::2]) - len(series[::2]))]
        for name, series in times.items()
    ]
    return (
        "### Time against size\n\nFigure 5 of Naegel and Passat's \"Colour image filtering with "
        'component-graphs", redone: seconds to build the graph with its edges and filter it, on '
        "all threads. Algorithm 2 is the paper's; it gives the default method's graph.\n\n"
        "![Time against image size](images/time_against_size.png)\n\n"
        + table(["Method", *(f"{side}²" for side in sides[::2])], rows)
    )


def nuclei_mosaic(collection: str, least: float, most: float, tile: int, count: int) -> Picture:
    """Crops of a collection's images whose median nucleus has a diameter between two bounds."""
    crops: list[NDArray[Any]] = []
    for path in sorted(real_path(f"nuclei/{collection}").glob("*_labels.*")):
        labels = cg.imread(path)
        areas = cg.measure(labels, columns=["area"])["area"]
        is_fit = len(areas) >= 8 and least <= 2 * np.sqrt(np.median(areas) / np.pi) <= most
        if is_fit and min(labels.shape) >= tile and len(crops) < count**2:
            crop = cg.imread(path.with_name(path.name.replace("_labels", "")))[:tile, :tile]
            scale = 1 if crop.ndim == 3 else 220 / np.quantile(crop, 0.999)
            crops.append(np.minimum(crop * scale, 255).astype(np.uint8))
    turned = [np.rot90(crops[k % len(crops)], k // len(crops)) for k in range(count**2)]
    return np.vstack([np.hstack(turned[k : k + count]) for k in range(0, count**2, count)])


def embryo_mosaic() -> NDArray[Any]:
    """The middles of the twelve volumes that have the most nuclei, stacked along every axis."""
    paths = sorted(real_path("nuclei/bbbc050").glob("*_labels.tif"))
    paths.sort(key=lambda path: len(np.unique(cg.imread(path))))
    images = [cg.imread(path.with_name(path.name.replace("_labels", ""))) for path in paths[-12:]]
    crops = [np.rot90(images[k % 12][6:46, 22:102, 22:102], k // 12, (1, 2)) for k in range(50)]
    return np.block([[crops[z + y : z + y + 5] for y in range(0, 25, 5)] for z in (0, 25)])


MOSAICS = {
    "BBBC038, small nuclei": partial(nuclei_mosaic, "bbbc038_fluorescence", 8, 15, 250, 5),
    "BBBC038, larger nuclei": partial(nuclei_mosaic, "bbbc038_fluorescence", 20, 30, 250, 7),
    "S-BSST265": partial(nuclei_mosaic, "sbsst265", 40, 200, 1000, 4),
    "TNBC, RGB": partial(nuclei_mosaic, "tnbc", 5, 60, 500, 3),
    "BBBC050, 3-D": embryo_mosaic,
}


def segment_in_chunks() -> str:
    rows = []
    for (name, make), diameter in zip(MOSAICS.items(), (13, 26, 90, 20, 18), strict=True):
        image, volume = make(), {"channel_axis": None, "spacing": (2.2, 1, 1)}
        job = partial(cg.segment, diameter=diameter, **volume if "3-D" in name else {})
        whole, chunked = job(image), np.asarray(job(da.from_array(image, 64)))
        matches = [cg.compare(chunked, whole, overlap) for overlap in (0.5, 1 - 1e-9)]
        shares = [match.matched / max(match.found, match.true) for match in matches]
        assert shares[0] >= 0.99
        shape = " × ".join(map(str, whole.shape))
        rows.append([name, shape, diameter, f"{whole.max():,}", *(f"{x:.2%}" for x in shares)])
    header = ["Mosaic", "Pixels", "Diameter", "Objects", "Matched", "Equal in every pixel"]
    return (
        "### Segmenting in chunks\n\n`segment` on mosaics of real images in Dask chunks of 64 "
        "pixels a side, against its result on the whole mosaic. Objects match at an overlap of "
        "0.5.\n\n" + table(header, rows)
    )


def run_segment(slide: Path, output: Path) -> tuple[float, int]:
    start, paths = time.perf_counter(), [str(slide), str(output)]
    flags = ["--stream", "--threads", "2", "--quiet", "--table", str(slide.with_name("table.csv"))]
    assert main(["segment", *paths, *flags]) == 0
    return time.perf_counter() - start, resident_bytes()


def segment_slides(largest: int) -> str:
    rows = []
    for name, side, ending in (
        ("S-BSST265", largest, ".zarr"),
        ("BBBC038, small nuclei", largest // 2, ".tif"),
        ("TNBC, RGB", largest // 2, ".zarr"),
    ):
        image, steps = MOSAICS[name](), np.arange(512)
        tiles = (
            image[np.ix_((y + steps) % len(image), (x + steps) % len(image))]
            for y in range(0, side, 512)
            for x in range(0, side, 512)
        )
        with tempfile.TemporaryDirectory() as folder:
            slide, shape = Path(folder, "slide.tif"), (side, side, *image.shape[2:])
            tifffile.imwrite(slide, tiles, shape=shape, dtype=image.dtype, tile=(512, 512))
            seconds, peak = in_new_process(run_segment, slide, Path(folder, f"labels{ending}"))
            count = len(Path(folder, "table.csv").read_text().splitlines()) - 1
        assert 0.5 < count / (cg.segment(image).max() * (side / len(image)) ** 2) < 2
        figures = f"{count:,}", f"{seconds:.0f} s", f"{peak / 1e6:,.0f} MB"
        rows.append([name, f"{side:,}²", ending, *figures])
    header = ["Mosaic", "Pixels", "Written as", "Objects", "Time", "Peak memory"]
    return (
        "### Segmenting a slide\n\n`compgraph segment` with a `--table` and no diameter, on a "
        "tiled TIFF that repeats a mosaic, on two threads, in a new process.\n\n"
        + table(header, rows)
    )


def report(side: int = 10_000) -> str:
    segmenting = segment_in_chunks(), segment_slides(2 * side)  # first, as they need the real data
    sections = memory(side), threads(), accuracy(), scaling(), *segmenting
    return "\n\n".join(["## Large images", *sections])


if __name__ == "__main__":
    print(report(*map(int, sys.argv[1:])))
