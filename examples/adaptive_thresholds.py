"""Fixed against adaptive thresholds, as in Figure 3 of Naegel and Passat (2014).

One threshold for the whole picture flattens the faint regions before it touches the strong
textures. `keep_fraction` in patches sets a threshold for each patch from that patch's own nodes.

Usage: python adaptive_thresholds.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

import compgraph as cg

SHARE = 0.4
PATCHES = cg.Patches(size=112, overlap=24, blend="weighted")


def main(folder: Path) -> None:
    image = data.coffee()[30:366, 130:578]
    graph = cg.component_graph(image)
    panels = {"Original": image}
    # The fixed threshold keeps the same share of the nodes, but of the whole image's.
    fixed = np.quantile(graph.attribute("contrast"), 1 - SHARE, method="lower")
    panels[f"Fixed: contrast ≥ {fixed:g}"] = cg.attribute_filter(image, "contrast", min=fixed)
    for attribute in ("area", "contrast"):
        panels[f"Adaptive {attribute}: the top {SHARE:.0%} of each patch"] = cg.attribute_filter(
            image, attribute, keep_fraction=SHARE, patches=PATCHES
        )

    figure, axes = plt.subplots(2, 2, figsize=(8, 6.6), layout="constrained")
    for axis, (title, picture) in zip(axes.flat, panels.items(), strict=True):
        axis.imshow(picture)
        axis.set_title(title, fontsize=10)
        axis.set_axis_off()
        change = np.abs(picture.astype(int) - image).mean(axis=2)
        print(
            f"{title}: {np.mean(change > 0):.0%} of pixels change, by {change.mean():.1f} levels"
        )
    figure.supxlabel("Photograph by Rachel Michetti (CC0), from skimage.data", fontsize=8)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "adaptive_thresholds.png", dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
