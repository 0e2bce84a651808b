"""h-maxima and the filling of pits beside scikit-image, and what `wrap` costs."""

from functools import partial

import numpy as np
from scipy import ndimage
from skimage import color, morphology

import compgraph as cg
import harness

SIDE = 2000


def filled_by_scikit_image(image):
    seed = image.copy()
    seed[1:-1, 1:-1] = image.max()
    return morphology.reconstruction(seed, image, method="erosion")


def operator_rows(name, image, h):
    races = {
        "`h_maxima`": (
            lambda: cg.h_maxima(image, h, threads=1),
            lambda: morphology.h_maxima(image, h),
        ),
        "`fill_pits`": (
            lambda: cg.fill_pits(image, threads=1),
            lambda: filled_by_scikit_image(image),
        ),
    }
    for operator, (ours, peer) in races.items():
        times, made = harness.race({"ours": ours, "peer": peer}, 2)
        assert np.array_equal(made["ours"], made["peer"])
        seconds = (f"{times[who]:.2f} s" for who in times)
        yield [operator, f"{name}, {image.dtype}", *seconds, f"{times['ours'] / times['peer']:.2f}"]


def wrap_rows(photograph, grey):
    labels, crop = grey // 32, photograph[: len(grey) // 3, : len(grey) // 3].copy()
    cube = grey.ravel()[: (len(grey) // 13) ** 3].reshape((len(grey) // 13,) * 3)
    jobs = {
        "Grey opening": (grey, partial(cg.area_opening, min_area=20)),
        "Grey opening of a volume": (
            cube,
            partial(cg.area_opening, min_area=20, channel_axis=None),
        ),
        "Max-tree": (grey, cg.component_graph),
        "Colour opening": (crop, partial(cg.area_opening, min_area=20)),
        "Colour graph": (crop, cg.component_graph),
        "Sieve": (labels, partial(cg.sieve, min_area=20, fill="merge")),
        "Sieve of a volume": (cube // 32, partial(cg.sieve, min_area=20, fill="merge")),
    }
    for name, (image, job) in jobs.items():
        wrap = tuple(range(image.ndim - (image is crop)))
        plain, wrapped = partial(job, image, threads=1), partial(job, threads=1, wrap=wrap)
        times, made = harness.race({"plain": plain, "wrapped": partial(wrapped, image)}, 3)
        shifted = wrapped(np.roll(image, 7, wrap))
        if isinstance(shifted, cg.ComponentGraph):
            assert shifted.num_edges == made["wrapped"].num_edges
        elif job.func is cg.area_opening:
            assert np.array_equal(shifted, np.roll(made["wrapped"], 7, wrap))
        else:  # merging breaks ties by place, so the check is that no small region is left
            assert np.array_equal(wrapped(made["wrapped"]), made["wrapped"])
        size = "×".join(map(str, image.shape))
        yield [name, size, f"{times['plain']:.3f} s", f"{times['wrapped'] / times['plain']:.2f}"]


def report(side: int = SIDE) -> str:
    photograph = np.ascontiguousarray(harness.real_image("photograph_8mpx.jpg")[:side, :side])
    grey = (color.rgb2gray(photograph) * 255).round().astype(np.uint8)
    noise = np.random.default_rng(0).random((side, side))
    images = {
        "A landscape": (grey, 20),
        "Smoothed noise": (ndimage.gaussian_filter(noise, 4), 0.01),
        "White noise": ((noise * 65535).astype(np.uint16), 20_000),
    }
    rows = [row for name, case in images.items() for row in operator_rows(name, *case)]
    header = ["Work", "Size", "Without `wrap`", "With it, as a ratio"]
    return f"""## Peaks and pits

Whole calls on {side} × {side} pixels and one thread. scikit-image fills pits by its reconstruction
from the border. The results are equal.

{harness.table(["Function", "Image", "compgraph", "scikit-image", "Ratio"], rows)}

## Axes that wrap

Whole calls on one thread, with every axis of space wrapped and with none.

{harness.table(header, wrap_rows(photograph, grey))}
"""


if __name__ == "__main__":
    print(report())
