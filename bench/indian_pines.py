"""Classifying Indian Pines from each strategy's attribute profiles."""

import warnings

import numpy as np
from scipy import ndimage
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from tensorly.datasets import load_indian_pines

import compgraph as cg
import harness

THRESHOLDS = [25, 100, 500, 1000, 5000]
COMPONENTS, PER_CLASS, SPLITS, BLOCK, GUARD = 4, 50, 5, 29, 3


def features(cube):
    spectra = cube.reshape(-1, cube.shape[-1])
    image = PCA(COMPONENTS, svd_solver="full").fit_transform(spectra).reshape(*cube.shape[:2], -1)

    def profiles(strategy, axes="YXC"):
        with warnings.catch_warnings(action="ignore", category=cg.ResultWarning):
            stack = cg.attribute_profiles(image, THRESHOLDS, strategy=strategy, axes=axes)
        return np.moveaxis(stack, 0, -1).reshape(len(spectra), -1)

    return {
        "The spectra": spectra,
        "The components alone": image.reshape(len(spectra), -1),
        "Each pixel's row and column alone": np.indices(cube.shape[:2]).reshape(2, -1).T,
        **{f"`{name}`": profiles(name) for name in ("graph", "marginal", "multivariate", "shapes")},
        '`shapes`, each component alone (`axes="YXN"`)': profiles("shapes", "YXN"),
    }


def draw(truth, allowed, rng):
    """Up to PER_CLASS pixels of each class, and at most half of the class."""
    chosen = np.zeros(truth.shape, bool)
    for label in np.unique(truth[truth > 0]):
        pixels = np.flatnonzero((truth == label) & allowed)
        chosen.flat[rng.permutation(pixels)[: min(PER_CLASS, np.sum(truth == label) // 2)]] = True
    return chosen


def random_split(truth, rng):
    train = draw(truth, True, rng)
    return train, (truth > 0) & ~train


def disjoint_split(truth, rng):
    """Half the blocks train. A class that they lack is not tested."""
    side = -(-len(truth) // BLOCK)
    blocks = rng.permutation(side * side).reshape(side, side) < side * side // 2
    near = blocks.repeat(BLOCK, 0).repeat(BLOCK, 1)[: truth.shape[0], : truth.shape[1]]
    train = draw(truth, near, rng)
    far = ~ndimage.maximum_filter(near, 2 * GUARD + 1)
    return train, far & np.isin(truth, truth[train])


def accuracy(table, truth, split):
    scores = []
    for seed in range(SPLITS):
        train, test = (part.ravel() for part in split(truth, np.random.default_rng(seed)))
        forest = RandomForestClassifier(100, random_state=seed)
        forest.fit(table[train], truth.ravel()[train])
        scores.append(100 * forest.score(table[test], truth.ravel()[test]))
    return f"{np.mean(scores):.1f} ± {np.std(scores, ddof=1):.1f}"


def report() -> str:
    scene = load_indian_pines()
    cube, truth = np.asarray(scene.tensor, float), np.asarray(scene.ticks[0])
    rows = [
        [name, table.shape[1], *(accuracy(table, truth, s) for s in (random_split, disjoint_split))]
        for name, table in features(cube).items()
    ]
    return f"""## Classifying from profiles

Indian Pines (Baumgardner, Biehl and Landgrebe, CC BY 3.0; as shipped in `tensorly`) has 145×145
pixels, 200 bands and 16 classes. The profiles are of its first {COMPONENTS} principal components,
at areas of {", ".join(map(str, THRESHOLDS))}. A random forest of 100 trees learns from up to
{PER_CLASS} pixels a class. The figures are the overall accuracy in percent, with its deviation over
{SPLITS} splits. Nothing was tuned.

A random split tests on all other labelled pixels. They share their fields with the training pixels,
so a pixel's position alone scores well. A disjoint split trains in a random half of the
{BLOCK}×{BLOCK} blocks, and tests more than {GUARD} pixels from them, on the classes that it saw.

{harness.table(["Features", "Count", "Random", "Disjoint"], rows)}
"""


if __name__ == "__main__":
    print(report())
