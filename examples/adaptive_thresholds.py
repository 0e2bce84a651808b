"""Fixed against adaptive thresholds, as in Figure 3 of Naegel and Passat (2014).

Half the photograph is put in shadow. One threshold on contrast then flattens the dim side
far more than the bright one. `keep_fraction` in patches takes each patch's threshold from
that patch's own nodes, so the shadow keeps its detail.

Usage: python adaptive_thresholds.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

import compgraph as cg

SHARE = 0.45
PATCHES = cg.Patches(size=76, overlap=20, blend="weighted")


def main(folder: Path) -> None:
    photograph = data.chelsea()
    light = np.interp(np.arange(photograph.shape[1]), [225, 255], [0.3, 1])[:, None]
    image = (photograph * light).round().astype(np.uint8)
    keep = {"attribute": "contrast", "keep_fraction": SHARE}
    panels = {
        "Half in shadow": image,
        f"Fixed: the top {SHARE:.0%} of all nodes": cg.attribute_filter(image, **keep),
        f"Adaptive: the top {SHARE:.0%} in each patch": cg.attribute_filter(
            image, **keep, patches=PATCHES
        ),
    }

    figure, axes = plt.subplots(2, 3, figsize=(10.5, 5.2), layout="constrained")
    for (top, bottom), (title, picture) in zip(axes.T, panels.items(), strict=True):
        top.imshow(picture)
        top.set_title(title, fontsize=10)
        bottom.imshow((picture / light / 255).clip(0, 1))
        bottom.set_title("The same, with the light evened out", fontsize=9)
        change = np.abs(picture.astype(int) - image) / light
        dim, _, bright = (third.mean() for third in np.array_split(change, 3, axis=1))
        print(f"{title}: the dim third changes by {dim:.1f} levels, the bright by {bright:.1f}")
    for axis in axes.flat:
        axis.set_axis_off()
    figure.supxlabel("Photograph by Stefan van der Walt (CC0), from skimage.data", fontsize=8)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "adaptive_thresholds.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
