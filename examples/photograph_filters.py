"""Area, contrast and saturation-value filters on photographs.

These are the experiments of Naegel and Passat, "Colour image filtering with component-graphs"
(2014), with their reconstruction, the rule "inherit". An adaptive filter keeps a share of the
nodes of each patch, so its threshold follows the local texture.

Usage: python photograph_filters.py [FOLDER]
"""

import sys
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image
from skimage import data

import compgraph as cg

CREDIT = (
    "Shown in 256 colours. Photographs from scikit-image: Stefan van der Walt (CC0), "
    "Rachel Michetti (CC0), Center for Microscopy and Molecular Imaging."
)
PATCHES = cg.Patches(size=80, overlap=20, blend="weighted")


def adaptive(share, **options):
    return {"keep_fraction": share, "patches": PATCHES, **options}


# For each photograph: a title, the attribute, and the filter's other arguments.
EXPERIMENTS = [
    (
        data.chelsea()[60:280, 90:390],
        [
            ("Area ≥ 500", "area", {"min": 500}),
            ("Adaptive area, α = 0.3", "area", adaptive(0.3)),
        ],
    ),
    (
        data.coffee()[150:370, 260:560],
        [
            ("Contrast ≥ 300", "contrast", {"min": 300}),
            ("Adaptive contrast, α = 0.5", "contrast", adaptive(0.5)),
        ],
    ),
    (
        data.immunohistochemistry()[20:240, 20:320],
        [
            (f"Saturation-value area, α = {share}", "area", adaptive(share, color_space="sv"))
            for share in (0.3, 0.05)
        ],
    ),
]


def main(folder):
    figure, rows = plt.subplots(3, 3, figsize=(8.4, 6.9), dpi=100, layout="constrained")
    for axes, (photo, filters) in zip(rows, EXPERIMENTS, strict=True):
        panels = {"Original": photo}
        for title, attribute, options in filters:
            start = time.perf_counter()
            panels[title] = cg.attribute_filter(photo, attribute, rule="inherit", **options)
            seconds = time.perf_counter() - start
            changed = (panels[title] != photo).any(axis=-1).mean()
            print(f"{attribute}, {title.split(', ')[-1]}: {changed:.0%} changed, {seconds:.2f} s")
        for ax, (title, panel) in zip(axes, panels.items(), strict=True):
            ax.imshow(panel)
            ax.set_title(title, size=10)
            ax.set_axis_off()
    figure.supxlabel(CREDIT, size=8)
    figure.canvas.draw()
    picture = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    picture.quantize(256).save(folder / "photograph_filters.png", optimize=True)  # a third the size


if __name__ == "__main__":
    output = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    output.mkdir(parents=True, exist_ok=True)
    main(output)
