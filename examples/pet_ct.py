"""Find lesions in a PET/CT phantom with both bands at once.

The method is that of Naegel and Passat, "Towards connected filtering based on component-graphs"
(2013): lesions are bright in CT and dark in PET as it is displayed, so the order runs up in one
band and down in the other. Nodes are kept by their area and height, under the rule "lower". A
cut of those nodes then gives each lesion its sharpest contour, and a row in a table.

The phantom is generated, and made to be hard for one band. Some lesions touch both a vessel, which
is brighter in CT, and a loop of bowel, which is darker in PET: at no threshold of one band are
they a component. There are also harmless spots that show in one band only.

Usage: python pet_ct.py [FOLDER]
"""

import sys
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skimage import draw, filters, measure

import compgraph as cg

SHAPE = (1318, 864)
DIRECTIONS = (1, -1)
AREA = (400, 1700)  # in pixels
CONTRASTS = (70, 80)  # of a lesion, in CT and in PET
# Bounds on the height, as shares of a lesion's contrast: tuned on this phantom, as the area's are.
HEIGHTS = (0.7, 0.85)

# Rows, columns and radii.
FREE_LESIONS = [(150, 330, 17), (1130, 600, 19)]
HIDDEN_LESIONS = [(760, 330, 20), (860, 540, 18), (990, 330, 19)]
CT_SPOTS = [(170, 540, 17), (1130, 265, 19), (640, 600, 16)]
PET_SPOTS = [(110, 432, 18), (880, 215, 18), (1010, 650, 17)]


def ellipse(row, column, height, width=None):
    inside = np.zeros(SHAPE, bool)
    inside[draw.ellipse(row, column, height, width or height, SHAPE)] = True
    return inside


def discs(spots):
    return np.any([ellipse(*spot) for spot in spots], axis=0)


def phantom(seed=0):
    """A coronal slice of shape (1318, 864, 2): CT, then PET with uptake dark."""
    ct, pet = np.full(SHAPE, 10.0), np.full(SHAPE, 245.0)

    def paint(where, density=None, shade=None):
        for band, value in (ct, density), (pet, shade):
            if value is not None:
                band[where] = value

    tissue = (100, 205)
    paint(ellipse(330, 432, 300, 340) | ellipse(720, 432, 520, 310), *tissue)
    paint(ellipse(1080, 432, 215, 335), *tissue)
    paint(ellipse(380, 255, 160, 95) | ellipse(380, 610, 160, 95), 35, 230)  # lungs
    paint(ellipse(610, 280, 70, 115), 115, 170)  # liver
    paint(ellipse(440, 450, 85, 75), 125, 110)  # heart
    paint(ellipse(1200, 432, 55, 70), 90, 115)  # bladder

    dense, active = tissue[0] + CONTRASTS[0], tissue[1] - CONTRASTS[1]
    paint(np.s_[560:1090, 420:446], density=dense + 10)  # the aorta
    for row, column, _ in HIDDEN_LESIONS:
        paint(np.s_[row - 7 : row + 8, min(column, 432) : max(column, 432)], density=dense + 10)
        side = 60 if column > 432 else -60  # the loop of bowel lies away from the aorta
        loop = ellipse(row, column + side, 56, 72) & ~ellipse(row, column + side, 32, 48)
        paint(loop, shade=active - 10)
    paint(discs(CT_SPOTS), density=dense)
    paint(discs(PET_SPOTS), shade=active)
    paint(discs(FREE_LESIONS + HIDDEN_LESIONS), dense, active)

    rng = np.random.default_rng(seed)
    # PET is the blurrier. Noise goes in before the blur, as in a scanner's reconstruction.
    bands = [
        filters.gaussian(band + rng.normal(0, noise, SHAPE), blur)
        for band, blur, noise in ((ct, 1.5, 10), (pet, 3, 25))
    ]
    return np.stack(bands, axis=-1).round().clip(0, 255).astype(np.uint8)


def build(image, bands):
    order = cg.orders.Product([DIRECTIONS[band] for band in bands])
    return cg.component_graph(image[..., bands], order=order)


def candidates(graph, bands):
    """The nodes that have a lesion's size and its contrast in these bands."""
    low, high = np.multiply(HEIGHTS, sum(CONTRASTS[band] for band in bands))
    area, height = graph.attribute("area"), graph.attribute("height")
    return graph.select((AREA[0] <= area) & (area <= AREA[1]) & (low <= height) & (height <= high))


def detect(graph, bands):
    return graph.segment(graph.resolve(candidates(graph, bands), "lower"))


def measure_lesions(graph, bands):
    sharpness = graph.attribute("sharpness").min(axis=1)
    return graph.table(graph.cut(candidates(graph, bands) * sharpness))


def score(detected):
    """The lesions that a detected region matches, by half of their union; and the other regions."""
    regions = measure.label(detected)
    found = []
    for lesion in FREE_LESIONS + HIDDEN_LESIONS:
        truth, label = ellipse(*lesion), regions[lesion[:2]]
        if label and (truth & (regions == label)).sum() > (truth | (regions == label)).sum() / 2:
            found.append(lesion)
    return found, regions.max() - len(found)


def print_table(table):
    titles = {"label": "Lesion", "centroid-0": "Row", "centroid-1": "Column", "area": "Area"}
    titles |= {"elongation": "Elongation", "mean-0": "Mean CT", "mean-1": "Mean PET"}
    print(*(f"{title:>10}" for title in titles.values()))
    for row in zip(*(table[name] for name in titles), strict=True):
        print(*(f"{value:10.4g}" for value in row))


def main(folder):
    image = phantom()
    lesions = FREE_LESIONS + HIDDEN_LESIONS
    figure, axes = plt.subplots(1, 3, figsize=(8.4, 5.0), layout="compressed")
    pictures = {
        "CT alone": ([0], image[..., 0]),
        "PET alone": ([1], image[..., 1]),
        "Both bands": ([0, 1], (image[..., 0] + (255.0 - image[..., 1])) / 1.6),
    }
    for ax, (name, (bands, picture)) in zip(axes, pictures.items(), strict=True):
        start = time.perf_counter()
        graph = build(image, bands)
        seconds = time.perf_counter() - start
        detected = detect(graph, bands)
        found, false = score(detected)
        verdict = f"{len(found)} of {len(lesions)} lesions, {false} false alarms"
        print(
            f"{name}: {verdict}; {graph.num_nodes:,} nodes and {graph.num_edges:,} edges "
            f"built in {seconds:.2f} s"
        )
        ax.imshow(picture, cmap="gray", vmin=0, vmax=255)
        ax.contour(detected, [0.5], colors="#ff2d2d", linewidths=1.2)
        for row, column, radius in lesions:
            ring = plt.Circle((column, row), radius + 22, fill=False, color="#00b7ff", ls="--")
            ax.add_patch(ring)
        ax.set_title(f"{name}\n{verdict}", size=10)
        ax.set_axis_off()
    figure.supxlabel("Generated phantom. Red: detected. Dashed blue: the true lesions.", size=9)
    figure.savefig(folder / "pet_ct.png", dpi=100, bbox_inches="tight")
    print_table(measure_lesions(graph, bands))  # the last graph is of both bands


if __name__ == "__main__":
    output = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    output.mkdir(parents=True, exist_ok=True)
    main(output)
