"""Table 1 of Naegel and Passat, "Component-trees and multivalued images", with more methods."""

from functools import partial

import numpy as np
from scipy import ndimage

import compgraph as cg
import harness
from compgraph.orders import Distance, Lexicographic

AREA = 100
WHITE = (255, 255, 255)
CROSS = ndimage.generate_binary_structure(2, 1)[..., None]


def random_noise(image, rng):
    hit = rng.random(image.shape[:2]) < 0.15
    return np.where(hit[..., None], rng.integers(0, 256, image.shape, np.uint8), image)


def gaussian_noise(image, rng):
    return np.rint(image + rng.normal(0, 32, image.shape)).clip(0, 255).astype(np.uint8)


def psi(image, **options):
    """The paper's filter: the same opening on the image, then on its complement."""
    return ~cg.area_opening(~cg.area_opening(image, AREA, **options), AREA, **options)


def occo(image):
    opening = partial(ndimage.grey_opening, footprint=CROSS)
    closing = partial(ndimage.grey_closing, footprint=CROSS)
    return np.rint(opening(closing(image)) / 2 + closing(opening(image)) / 2).astype(np.uint8)


# Each method, and the paper's two figures for it on Lenna.
METHODS = {
    "None": (np.copy, None),
    "Marginal": (partial(psi, strategy="marginal"), (0.33, 1.13)),
    "Lexicographic": (partial(psi, order=Lexicographic()), (0.68, 4.07)),
    "Distance, total": (partial(psi, order=Distance(WHITE)), (1.39, 4.08)),
    "Distance, mean": (partial(psi, order=Distance(WHITE, "mean")), (0.99, 1.34)),
    "Distance, median": (partial(psi, order=Distance(WHITE, "median")), (1.27, 3.49)),
    "OCCO": (occo, (2.32, 0.84)),
    "Median, 3×3": (partial(ndimage.median_filter, size=(3, 3, 1)), None),
    "Multivariate tree, nearest": (partial(psi, strategy="multivariate"), None),
    "Multivariate tree, infimum": (partial(psi, strategy="multivariate", rule="infimum"), None),
    "Component-graph": (psi, None),
}


def nmse(clean, result):
    clean = clean.astype(float)
    return 100 * np.square(clean - result).sum() / np.square(clean).sum()


def new_colors(noisy, result):
    before, after = (np.unique(image @ [65536, 256, 1]) for image in (noisy, result))
    return np.count_nonzero(~np.isin(after, before, assume_unique=True))


def noise_table(noise, column):
    clean = harness.photographs()
    noisy = {name: noise(image, np.random.default_rng(0)) for name, image in clean.items()}
    rows = []
    for method, (denoise, printed) in METHODS.items():
        results = {name: denoise(image) for name, image in noisy.items()}
        errors = [nmse(clean[name], results[name]) for name in clean]
        made = np.mean([new_colors(noisy[name], results[name]) for name in clean])
        cells = [f"{error:.2f}" for error in (*errors, np.mean(errors))]
        rows.append([method, *cells, printed[column] if printed else "–", f"{made:,.0f}"])
    return harness.table(["Method", *clean, "Mean", "Paper (Lenna)", "New colours"], rows)


def report() -> str:
    return f"""## Denoising

Table 1 of Naegel and Passat's "Component-trees and multivalued images", redone on photographs from
`skimage.data`. Each connected filter is an area opening of {AREA} pixels with 8-connectivity, on
the image and then on its complement; distances are to white. OCCO uses a 3×3 cross on each channel.
The figures are 100 × the normalised mean square error, so less is better. "New colours" counts the
distinct colours that the noisy image lacks, as a mean over the photographs.

15% of the pixels replaced by random colours:

{noise_table(random_noise, 0)}

Gaussian noise of deviation 32:

{noise_table(gaussian_noise, 1)}
"""


if __name__ == "__main__":
    print(report())
