"""Find the spots that are in both of two dyes, and measure them.

Usage: python colocalized_spots.py [FOLDER [IMAGE]]

IMAGE is a file with two channels. Without it, the scene is generated.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skimage import filters

import compgraph as cg


def generated_scene(side=220, spots=150):
    """Photon counts on a haze. About a third of the spots have only one of the dyes."""
    rng = np.random.default_rng(0)
    y, x = np.indices((side, side))
    light = 40 + 200 * np.stack([(x / side) ** 2, np.sin(3 * y / side)], axis=-1)
    for row, column in rng.uniform(4, side - 4, (spots, 2)):
        photons = 100 * 10 ** rng.random(2) * rng.permutation([1, rng.random() > 1 / 3])
        light += np.exp(-((y - row) ** 2 + (x - column) ** 2) / 6)[..., None] * photons
    return rng.poisson(light)


def read(path):
    return np.moveaxis(cg.imread(path), cg.iminfo(path).channel_axis, -1)


def stretched(channel):
    smooth = filters.gaussian(channel.astype(float), 0.7)
    low, high = np.percentile(smooth, (1, 99.7))
    return ((smooth - low) / (high - low)).clip(0, 1) ** 0.7


def main(folder, image):
    labels, table = cg.detect_objects(image, max_area=300)
    in_each = [len(cg.detect_objects(image[..., c], max_area=300).table["label"]) for c in (0, 1)]
    verdict = f"{labels.max()} spots in both dyes, of {in_each[0]} and {in_each[1]} in each"
    print(verdict)

    first, second = stretched(image[..., 0]), stretched(image[..., 1])
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(10, 6.2), width_ratios=(3, 2), layout="constrained"
    )
    left.imshow(np.dstack([first, second, first]))
    left.plot(table["centroid-1"], table["centroid-0"], "o", color="gold", fillstyle="none", ms=11)
    left.set(title=verdict, xticks=[], yticks=[])
    right.plot(table["mean-0"], table["mean-1"], ".")
    right.set(xlabel="Mean of the magenta dye", ylabel="Mean of the green dye", box_aspect=1)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "colocalized_spots.png", dpi=90)


if __name__ == "__main__":
    scene = read(sys.argv[2]) if len(sys.argv) > 2 else generated_scene()
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."), scene)
