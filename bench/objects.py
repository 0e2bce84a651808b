"""`detect_objects` on generated spots, beside Otsu's thresholds and a top-hat, and its cost."""

import itertools
import sys
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import filters, measure

import compgraph as cg
import harness

sys.path.append(str(Path(__file__).parents[1] / "tests" / "python"))
import scenes

SEEDS = range(10, 14)
CASES = {
    "Gaussian spots": {},
    "Blurred discs": {"flat": True},
    "Small spots, deviations of 1.2 to 2": {"radii": (1.2, 2.0)},
    "Large spots, 4 to 6": {"radii": (4, 6)},
    "Haze of 100 to 1,000": {"haze": (100, 1000)},
    "One band": {"bands": 1},
    "Three bands": {"bands": 3},
}
TOP_HATS = list(itertools.product((11, 17, 25), (15, 20, 25, 30, 40, 55), (4, 10, 20)))


def smoothed(scene):
    return ndimage.gaussian_filter(scene.image.astype(np.float32), (1, 1, 0))


def otsu(scene):
    bands = np.moveaxis(smoothed(scene), -1, 0)
    return measure.label(np.all([band > filters.threshold_otsu(band) for band in bands], axis=0))


def top_hat_scores(scene):
    smooth = smoothed(scene)
    hats = {w: ndimage.white_tophat(smooth, (w, w, 1)).min(-1) for w in {s[0] for s in TOP_HATS}}
    for window, threshold, area in TOP_HATS:
        labels = measure.label(hats[window] > threshold)
        large = (np.bincount(labels.ravel()) >= area)[labels]
        yield scenes.f_measure(measure.label(labels * large), scene)


def score(name, settings):
    made = [scenes.generate(seed, **settings) for seed in SEEDS]
    scores = [
        np.mean([scenes.f_measure(cg.detect_objects(s.image).labels, s) for s in made]),
        np.mean([scenes.f_measure(otsu(s), s) for s in made]),
        np.mean([list(top_hat_scores(s)) for s in made], axis=0).max(),
    ]
    return [name, *(f"{value:.3f}" for value in scores)]


def cost():
    scene = scenes.generate(0, (1024, 1024))
    jobs = {
        "graph": lambda: cg.component_graph(scene.image).num_nodes,
        "objects": lambda: cg.detect_objects(scene.image).labels,
    }
    times, found = harness.race(jobs, 2)
    return (
        f"On one such scene of 1024×1024 pixels, `detect_objects` takes {times['objects']:.2f} s, "
        f"table included, with F = {scenes.f_measure(found['objects'], scene):.3f}. That is "
        f"{times['objects'] / times['graph']:.2f} times what `component_graph` takes on it."
    )


def report() -> str:
    header = ["Scenes", "compgraph", "Otsu", "Top-hat, tuned"]
    return f"""## Spots

The mean F-measure on {len(SEEDS)} generated scenes of 256×256 pixels and two bands, with
photon noise: spots of 60 to 900 photons, with deviations of 2 to 4 pixels, on a haze of 30 to 300.
A third are decoys in one band only. An object is right if it holds the centre of one spot that is
in every band. `detect_objects` has its defaults. The peers threshold each smoothed band, and
intersect. The top-hat has the best of {len(TOP_HATS)} settings of window, threshold and least area
for each row. The constants of `detect_objects` were chosen on generated scenes like these, so
expect less on real ones.

{harness.table(header, [score(name, settings) for name, settings in CASES.items()])}

{cost()}
"""


if __name__ == "__main__":
    print(report())
