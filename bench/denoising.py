"""Table 1 of Naegel and Passat, "Component-trees and multivalued images", with more methods."""

from functools import cache, partial

import numpy as np
from scipy import ndimage

import compgraph as cg
import harness
from compgraph.orders import Distance, Lexicographic
from specks import impulses, new_colors

AREA = 100
AREAS = (2, 3, 5, 10, 20, 50, AREA, 200, 500, 1000, 2000, 5000)
WHITE = (255, 255, 255)
CROSS = ndimage.generate_binary_structure(2, 1)[..., None]


def gaussian_noise(image, rng):
    return np.rint(image + rng.normal(0, 32, image.shape)).clip(0, 255).astype(np.uint8)


def psi(image, area, **options):
    """The paper's filter: the same opening on the image, then on its complement."""
    return ~cg.area_opening(~cg.area_opening(image, area, **options), area, **options)


def occo(image):
    opening = partial(ndimage.grey_opening, footprint=CROSS)
    closing = partial(ndimage.grey_closing, footprint=CROSS)
    return np.rint(opening(closing(image)) / 2 + closing(opening(image)) / 2).astype(np.uint8)


# Each method, and the paper's two figures for it on Lenna. Those in PLAIN take no area.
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
    "`despeckle`": (cg.despeckle, None),
}
PLAIN = ("None", "OCCO", "Median, 3×3")


def nmse(clean, result):
    clean = clean.astype(float)
    return 100 * np.square(clean - result).sum() / np.square(clean).sum()


def best_area(error, start):
    """Down the list of areas, to the first that is no worse than its neighbours."""
    at = AREAS.index(start)
    for step in (-1, 1):
        while 0 <= at + step < len(AREAS) and error(AREAS[at + step]) < error(AREAS[at]):
            at += step
    return min(AREAS[at], AREA, key=error)


def method_row(method, pairs, column, start):
    denoise, printed = METHODS[method]

    @cache
    def scores(*area):
        results = [(clean, noisy, denoise(noisy, *area)) for clean, noisy in pairs]
        return np.array([(nmse(a, result), new_colors(b, result)) for a, b, result in results]).T

    if method in PLAIN:
        (errors, made), best = scores(), ["–", "–"]
    else:
        area = best_area(lambda area: scores(area)[0].mean(), start)
        (errors, made), best = scores(AREA), [f"{area:,}", f"{scores(area)[0].mean():.2f}"]
    cells = [f"{error:.2f}" for error in (*errors, errors.mean())]
    return [method, *cells, printed[column] if printed else "–", f"{made.mean():,.0f}", *best]


def noise_table(noise, column, start):
    clean = harness.photographs()
    pairs = [(image, noise(image, np.random.default_rng(0))) for image in clean.values()]
    header = ["Method", *clean, "Mean", "Paper (Lenna)", "New colours", "Best area", "Mean there"]
    return harness.table(header, [method_row(name, pairs, column, start) for name in METHODS])


def report() -> str:
    return f"""## Denoising

Table 1 of Naegel and Passat's "Component-trees and multivalued images", redone on photographs from
`skimage.data`. Each connected filter is an area opening of {AREA} pixels with 8-connectivity, on
the image and then on its complement; distances are to white. OCCO uses a 3×3 cross on each channel.
The figures are 100 × the normalised mean square error, so less is better. "New colours" counts the
distinct colours that the noisy image lacks, as a mean over the photographs. The last two columns
have each method's best area, found by descent along {", ".join(map(str, AREAS[:4]))}, …,
{AREAS[-1]}. `despeckle` is called once, with its default contrast; it is not meant for Gaussian
noise. The photographs are real, and the noise is generated. The best areas are tuned on these very
images, and `despeckle` was developed with them at hand.

15% of the pixels replaced by random colours:

{noise_table(partial(impulses, share=0.15), 0, start=10)}

Gaussian noise of deviation 32:

{noise_table(gaussian_noise, 1, start=50)}
"""


if __name__ == "__main__":
    print(report())
