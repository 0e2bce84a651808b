"""What each strategy's opening does to real images."""

import warnings

import numpy as np

import compgraph as cg
import harness
from specks import SCENES, photon_counts

AREA, SIDE = 10, 256
STRATEGIES = ("graph", "multivariate", "marginal")


def comparable_share(image):
    wide = image.astype(int)
    steps = np.concatenate([np.diff(wide, axis=a).reshape(-1, image.shape[2]) for a in (0, 1)])
    steps = steps[steps.any(axis=1)]
    return np.mean((steps >= 0).all(axis=1) | (steps <= 0).all(axis=1))


def colors(image):
    return np.ascontiguousarray(image).view(f"V{image[0, 0].nbytes}").ravel()


def row(name, image):
    top, left = ((length - SIDE) // 2 for length in image.shape[:2])
    image = image[top : top + SIDE, left : left + SIDE]
    with warnings.catch_warnings(action="ignore", category=cg.ResultWarning):
        results = [cg.area_opening(image, AREA, channel_axis=-1, strategy=s) for s in STRATEGIES]
    graph, multivariate, marginal = results
    assert (graph <= marginal).all()
    made = ~np.isin(colors(graph), colors(image))
    assert (graph.reshape(len(made), -1)[made] == image.min(axis=(0, 1))).all()
    assert np.isin(colors(multivariate), colors(image)).all()
    changes = [(np.abs(r - 1.0 * image) / image.std(axis=(0, 1))).mean() for r in results]
    raised = (multivariate > image).any(axis=-1).mean()
    new = [1 - np.isin(colors(r), colors(image)).mean() for r in (graph, marginal)]
    cells = [f"{change:.3f}" for change in changes] + [f"{x:.1%}" for x in (*new, raised)]
    return [name, f"{comparable_share(image):.0%}", *cells]


def report() -> str:
    images = {
        "Photograph, astronaut": harness.photographs()["astronaut"],
        "Photograph, landscape": harness.real_image("photograph_8mpx.jpg"),
    } | {name: harness.real_image(file) for name, file in SCENES.items()}
    images["Photon counts, 20 channels"] = photon_counts()
    header = ["Image", "Comparable", *(f"Change: {strategy}" for strategy in STRATEGIES)]
    header += ["New colour: graph", "New colour: marginal", "Raised: multivariate"]
    return f"""## The strategies on real images

An area opening of {AREA} pixels, on the middle {SIDE}² of each image. "Comparable" is the share of
unequal neighbours of which one is at or above the other in every channel. The change is the mean
absolute one, over each channel's deviation. The other columns are shares of the pixels: those with
a colour that the image lacks, and those that became brighter in some channel. The graph's only new
colour is the root's, and the multivariate tree makes none; only that tree raises pixels.

{harness.table(header, [row(*entry) for entry in images.items()])}

The photon counts are generated, and the other images are real. Nothing was tuned on them.
"""


if __name__ == "__main__":
    print(report())
