"""h-maxima and the filling of pits beside scikit-image, and what `wrap` costs."""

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
    return f"""## Peaks and pits

Whole calls on {side} × {side} pixels and one thread. scikit-image fills pits by its reconstruction
from the border. The results are equal.

{harness.table(["Function", "Image", "compgraph", "scikit-image", "Ratio"], rows)}
"""


if __name__ == "__main__":
    print(report())
