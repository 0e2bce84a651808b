"""Count the foci in each nucleus of a two-channel image, and write one CSV and its overlay.

Usage: python foci_per_nucleus.py [FOLDER [IMAGE]]

IMAGE is a 2-D file with the nuclei in its first channel and the foci in its second. Without it, the
scene is generated.
"""

import csv
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patheffects import withStroke
from skimage import filters, segmentation

import compgraph as cg

LEAST_BRIGHTNESS = 1.15  # of a focus, over the median of its nucleus: less is mottling


def generated_scene(side=400):
    """Photon counts of mottled nuclei with up to 20 foci each. Two of them touch."""
    rng = np.random.default_rng(0)
    y, x = np.indices((side, side))
    nuclei, spots = np.zeros((2, side, side))
    for row, column in (70, 80), (95, 290), (200, 150), (228, 226), (330, 70), (320, 330):
        down, across = rng.uniform(34, 46, 2)
        distance = np.hypot((y - row) / down, (x - column) / across)
        nuclei = np.maximum(nuclei, rng.uniform(0.7, 1) * (distance < 1) * (1 - distance**4 / 3))
        inside = np.flatnonzero((distance < 0.8) & (y % 7 == 0) & (x % 7 == 0))
        spots.flat[rng.choice(inside, rng.integers(21), replace=False)] = rng.uniform(3000, 6000)
    mottled = nuclei * (1 + filters.gaussian(rng.normal(size=nuclei.shape), 3))
    dyes = filters.gaussian(600 * mottled, 1.5), filters.gaussian(60 * nuclei + spots, 1.3)
    return rng.poisson(40 + np.array(dyes))


def read(path):
    info = cg.iminfo(path)
    if info.channels < 2 or len(info.shape) != 3:
        sys.exit(f"{path} must be a 2-D image with two channels")
    return np.moveaxis(cg.imread(path), info.channel_axis, 0)[:2]


def count_foci(image):
    nuclei = cg.segment(image[0])
    foci = cg.detect_objects(image[1], min_area=4, max_area=100).labels
    spots = cg.measure(foci, image[1], parents=nuclei)
    glow = np.full(nuclei.max() + 1, np.inf)  # by id, so no spot outside the nuclei counts
    glow[1:] = cg.measure(nuclei, image[1], columns="median")["median"]
    counts = spots["max"] > LEAST_BRIGHTNESS * glow[spots["parent"]]
    table = cg.measure(nuclei, image, columns=["area", "centroid", "border", "mean"])
    table["foci"] = np.bincount(spots["parent"][counts], minlength=len(glow))[table["label"]]
    return nuclei, cg.keep_objects(foci, spots["label"][counts]), table


def draw(path, image, nuclei, foci, table):
    low, high = np.percentile(image, (1, 99.8), axis=(1, 2))[..., None, None]
    dna, marker = ((image - low) / np.maximum(high - low, 1e-9)).clip(0, 1)
    picture = np.dstack([0.15 * dna, marker, 0.7 * dna])
    picture[segmentation.find_boundaries(nuclei, mode="inner")] = (0, 1, 1)
    picture[segmentation.find_boundaries(foci, mode="outer")] = (1, 0.6, 0)
    figure, axes = plt.subplots(figsize=(7, 7), layout="constrained")
    axes.imshow(picture)
    style = {
        "color": "white",
        "size": 14,
        "path_effects": [withStroke(linewidth=2.5, foreground="k")],
    }
    for y, x, count in zip(table["centroid-0"], table["centroid-1"], table["foci"], strict=True):
        axes.text(x, y, count, ha="center", va="center", **style)
    title = f"{table['foci'].sum()} foci in {len(table['label'])} nuclei"
    axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(path, dpi=100)
    print(title)


def main(folder, image):
    nuclei, foci, table = count_foci(image)
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "foci_per_nucleus.csv", "w", newline="") as file:
        csv.writer(file).writerows([table, *zip(*table.values(), strict=True)])
    draw(folder / "foci_per_nucleus.png", image, nuclei, foci, table)


if __name__ == "__main__":
    scene = read(sys.argv[2]) if len(sys.argv) > 2 else generated_scene()
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."), scene)
