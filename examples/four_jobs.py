"""The README's picture: nuclei outlined, a photograph despeckled, a page binarised, a map sieved.

The nuclei and the map are generated, unless COMPGRAPH_DATA names the folder of the benchmarks' real
images. docs/benchmarks.md and docs/models.md say where those come from.

Usage: python four_jobs.py [FOLDER]
"""

import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from skimage import data, segmentation

import compgraph as cg

SIDE = 300  # of the generated images


def generated_nuclei():
    """Bright domes on a shaken grid, so that many of them touch."""
    rng = np.random.default_rng(0)
    grid = np.mgrid[20:SIDE:32, 20:SIDE:32].reshape(2, -1).T
    centres = (grid + rng.uniform(-4, 4, grid.shape))[rng.random(len(grid)) < 0.7]
    distance, nearest = KDTree(centres).query(np.dstack(np.indices((SIDE, SIDE))))
    dome = np.sqrt(np.clip(1 - (distance / 17) ** 2, 0, 1))
    light = ndimage.gaussian_filter(dome * rng.uniform(90, 180, len(centres))[nearest], 1)
    return rng.poisson(15 + light), "Generated nuclei"


def real_nuclei(folder):
    """An image that the shipped model did not learn from."""
    image = cg.imread(folder / "nuclei" / "sbsst265" / "Neuroblastoma_11.png")
    return image[:, 256:], "S-BSST265, Kromp et al. 2020, CC0"


def generated_map():
    """Five classes, from a classifier that is unsure where they meet."""
    rng = np.random.default_rng(0)
    scores = ndimage.gaussian_filter(rng.normal(size=(5, SIDE, SIDE)), (0, 14, 14))
    classes = rng.normal(scores, 0.25 * scores.std()).argmax(axis=0)
    return classes, plt.get_cmap("Set2")(range(5)), "A generated map"


def real_map(folder):
    path = folder / "land_cover.tif"
    credit = "Zion: National Land Cover Database 2011, MRLC"
    return cg.imread(path)[760:920, 400:560], cg.iminfo(path).palette, credit


def outline_nuclei(image, credit):
    labels = cg.segment(image)
    print(f"segment found {labels.max()} nuclei")
    grey = np.dstack([image / image.max()] * 3)
    outlines = segmentation.find_boundaries(labels, mode="inner")
    outlines = ndimage.maximum_filter(outlines, max(len(image) // 250, 1))
    return grey, np.where(outlines[..., None], (1, 0.9, 0), grey), "segment(image)", credit


def despeckle_photograph():
    rng, photo = np.random.default_rng(0), data.astronaut()
    is_hit = rng.random((*photo.shape[:2], 1)) < 0.05
    noisy = np.where(is_hit, rng.integers(0, 256, photo.shape, np.uint8), photo)
    shown = np.s_[20:260, 105:345]
    credit = "Eileen Collins, NASA, public domain; noise added"
    return noisy[shown], cg.despeckle(noisy, 5)[shown], "despeckle(photo, 5)", credit


def binarize_page():
    page, shown = data.page(), np.s_[:, :191]
    paper = ~cg.binarize_document(page)
    return page[shown], paper[shown], "binarize_document(page)", "The sample page of scikit-image"


def sieve_map(classes, palette, credit):
    clean = cg.sieve(classes, 50, fill="merge")
    return palette[classes], palette[clean], 'sieve(map, 50, fill="merge")', credit


def main(folder):
    real = Path(os.environ["COMPGRAPH_DATA"]) if os.environ.get("COMPGRAPH_DATA") else None
    jobs = {
        "Outline touching nuclei": outline_nuclei(
            *(real_nuclei(real) if real else generated_nuclei())
        ),
        "Remove specks": despeckle_photograph(),
        "Binarise a page": binarize_page(),
        "Clean a map": sieve_map(*(real_map(real) if real else generated_map())),
    }
    figure, axes = plt.subplots(2, 4, figsize=(12, 6.9), layout="constrained")
    for (top, bottom), (title, job) in zip(axes.T, jobs.items(), strict=True):
        before, after, call, credit = job
        for axis, panel in (top, before), (bottom, after):
            axis.imshow(panel, cmap="gray")
            axis.set(xticks=[], yticks=[])
        top.set_title(title, fontsize=14, weight="bold")
        bottom.set_title(call, fontsize=11, family="monospace")
        bottom.set_xlabel(credit, fontsize=8, color="#555555")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "four_jobs.png", dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
