"""Document binarisation on generated pages, beside Otsu's and Sauvola's thresholds."""

import itertools
import sys
from pathlib import Path

import numpy as np
from skimage import filters

import compgraph as cg
import harness

sys.path.append(str(Path(__file__).parents[1] / "tests" / "python"))
import pages

WANTED = {"black": "#000000", "blue": "#102070"}
SEEDS = range(10, 14)
A4 = (3508, 2480)
CASES = {
    "Black and blue wanted, red not": {},
    "Green not wanted either": {"inks": tuple(pages.INKS)},
    "No unwanted ink": {"inks": tuple(WANTED)},
    "Noise of deviation 20": {"noise": 20},
    "Light falls by 65%": {"shade": 0.65},
    "14-pixel type": {"size": 14},
    "18-pixel type, blur 0.8": {"size": 18, "blur": 0.8},
}


def to_grey(image):
    return image @ np.array([0.299, 0.587, 0.114], np.float32)


def otsu(image):
    grey = to_grey(image)
    return grey <= filters.threshold_otsu(grey)


def sauvola(image, window, k):
    grey = to_grey(image)
    return grey <= filters.threshold_sauvola(grey, window, k, r=128)


def score(name, settings):
    made = [pages.generate(seed, **settings) for seed in SEEDS]

    def mean(method, *arguments):
        return np.mean(
            [pages.f_measure(method(p.image, *arguments), p.text(*WANTED)) for p in made]
        )

    choices = itertools.product((15, 31, 61), (0.1, 0.2, 0.35, 0.5))
    best = max(mean(sauvola, *choice) for choice in choices)
    scores = [mean(cg.binarize_document, list(WANTED.values())), mean(otsu), best]
    return [name, *(f"{value:.3f}" for value in scores)]


def time_a4():
    page = pages.generate(0, A4, size=46, blur=1.0)
    jobs = {
        "compgraph, black": lambda: cg.binarize_document(page.image),
        "compgraph, black and blue": lambda: cg.binarize_document(page.image, [*WANTED.values()]),
        "Otsu": lambda: otsu(page.image),
        "Sauvola": lambda: sauvola(page.image, 61, 0.35),
    }
    times, found = harness.race(jobs, 1)
    truth = dict.fromkeys(jobs, page.text(*WANTED)) | {"compgraph, black": page.text("black")}
    return [
        [job, f"{times[job]:.2f} s", f"{pages.f_measure(found[job], truth[job]):.3f}"]
        for job in jobs
    ]


def report() -> str:
    header = ["Pages", "compgraph", "Otsu", "Sauvola, tuned"]
    return f"""## Document binarisation

The mean F-measure on {len(SEEDS)} generated pages of 500×700 pixels: 28-pixel type in black, blue
and red on paper of two tints, light that falls by 40%, a blur of 0.6 and noise of deviation 8.
`binarize_document` is given the two wanted inks, roughly, and nothing else. The thresholds are
scikit-image's, on the luma, and cannot tell inks apart; Sauvola's has the best of twelve settings
for each row. Our method was developed on such generated pages, so go by
[the real ones](#real-degraded-pages).

{harness.table(header, [score(name, settings) for name, settings in CASES.items()])}

One such page of A4 at 300 dpi ({A4[0]}×{A4[1]}), on all threads:

{harness.table(["Method", "Time", "F-measure"], time_a4())}
"""


if __name__ == "__main__":
    print(report())
