"""Filter a generated land-cover map by area, under a hierarchy of 40 classes.

This redoes Figure 5 of Kurtz, Naegel and Passat, "Connected filtering based on multivalued
component-trees": four thresholds and four intervals in m², on 1000 × 1000 pixels of 8 m.

Usage: python land_cover.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Patch
from scipy.spatial import KDTree

import compgraph as cg

SIDE, PIXEL = 1000, 8
THRESHOLDS = [10_000, 50_000, 100_000, 500_000]
INTERVALS = [(0, 10_000), (10_000, 50_000), (50_000, 100_000), (100_000, 200_000)]

# An id is its parent's with one more digit.
CLASSES = {
    0: ("land", "#ffffff"),
    1: ("built", "#f2b8b8"),
    11: ("housing", "#e57f7f"),
    111: ("dense", "#a50f15"),
    112: ("scattered", "#ef3b2c"),
    12: ("industry", "#8e44ad"),
    13: ("quarry", "#6d6d6d"),
    2: ("water", "#bcdcf5"),
    21: ("river", "#2b8cff"),
    22: ("lake", "#0b3d91"),
    23: ("marsh", "#3fb8c9"),
    3: ("farmland", "#f7efc9"),
    31: ("grass", "#d5ebb0"),
    311: ("pasture", "#9acd32"),
    312: ("hay meadow", "#6fbf4a"),
    313: ("fallow", "#b5b878"),
    32: ("winter crop", "#f3df8a"),
    321: ("cereal", "#e8c95a"),
    3211: ("wheat", "#d9a400"),
    3212: ("barley", "#b58a2e"),
    3213: ("oats", "#8f7420"),
    322: ("rapeseed", "#fff200"),
    33: ("summer crop", "#fbd0a0"),
    331: ("maize", "#f9a85d"),
    3311: ("grain maize", "#f07800"),
    3312: ("silage maize", "#c2520a"),
    332: ("sunflower", "#ffbf00"),
    333: ("soybean", "#a8642d"),
    334: ("sorghum", "#7a3b1d"),
    34: ("fruit", "#efc3e0"),
    341: ("vineyard", "#b0307f"),
    342: ("orchard", "#f06eb4"),
    4: ("forest", "#a9d3b8"),
    41: ("conifer", "#5aa391"),
    411: ("pine", "#0d6b5c"),
    412: ("fir", "#06403a"),
    42: ("broadleaf", "#66b36f"),
    421: ("oak", "#1e6b22"),
    422: ("beech", "#2e9e3f"),
    423: ("poplar", "#00c878"),
}
COVER = cg.orders.Hierarchy(
    {label: label // 10 for label in CLASSES if label},
    names={label: name for label, (name, _) in CLASSES.items()},
    colors={label: color for label, (_, color) in CLASSES.items()},
)


def generate_map():
    """Parcels that pick their classes from ever smaller districts, a river, and a classifier's
    mistakes, which mostly stay in the family."""
    rng = np.random.default_rng(3)
    children = {up: [c for c in CLASSES if c and c // 10 == up] for up in COVER.parents.values()}
    children[0] = [1, 1, 2, *[3] * 11, 4, 4, 4]

    def refine(label, chance):
        choices = children.get(label, [label])
        return choices[int(chance * len(choices))]

    def any_leaf(label):
        return any_leaf(refine(label, rng.random())) if label in children else label

    centers = rng.random((2600, 2)) * SIDE
    parcels = np.zeros(len(centers), int)
    for districts in 130, 500, 1500, 2600:
        chances = rng.random(districts)[KDTree(centers[:districts]).query(centers)[1]]
        parcels = np.array(list(map(refine, parcels, chances)))
    y, x = np.indices((SIDE, SIDE))
    cover = parcels[KDTree(centers).query(np.dstack([y, x]), p=np.inf)[1]].astype(np.uint16)
    cover[np.abs(x - 300 - 0.3 * y - 70 * np.sin(y / 90)) < 6] = 21
    for top, left, height, width in rng.integers([0, 0, 1, 1], [SIDE, SIDE, 5, 5], (16_000, 4)):
        family = cover[top, left] // 10 ** rng.choice([1, 2, 4], p=[0.75, 0.2, 0.05])
        cover[top : top + height, left : left + width] = any_leaf(family)
    return cover


def draw(panels, path):
    palette = np.zeros((max(CLASSES) + 1, 3), np.uint8)
    palette[list(COVER.colors)] = list(COVER.colors.values())
    figure, axes = plt.subplot_mosaic("mLLL;abcd;efgh", figsize=(13, 10.6), layout="constrained")
    for place, (title, labels) in zip("mabcdefgh", panels.items(), strict=True):
        axes[place].imshow(palette[labels], interpolation="nearest")
        axes[place].set(title=title, xticks=[], yticks=[])
    entries = [
        Patch(facecolor=color, edgecolor="grey", label="·  " * len(str(label or "")) + name)
        for label, (name, color) in CLASSES.items()
    ]
    axes["L"].legend(handles=entries, ncols=4, loc="center", frameon=False, fontsize=12)
    axes["L"].axis("off")
    figure.savefig(path, dpi=90, bbox_inches="tight")


def main(folder):
    cover = generate_map()
    settings = {"hierarchy": COVER, "spacing": PIXEL}
    filtered = {f"At least {area:,} m²": cg.sieve(cover, area, **settings) for area in THRESHOLDS}
    for low, high in INTERVALS:
        filtered[f"{low:,} to {high:,} m²"] = cg.sieve(cover, low, max_area=high, **settings)
    for title, labels in filtered.items():
        kept, lost = (labels == cover).mean(), (labels == COVER.root).mean()
        print(
            f"{title}: {kept:.1%} keep their class, {1 - kept - lost:.1%} get a broader one, "
            f"{lost:.1%} become {COVER.names[COVER.root]}"
        )
    folder.mkdir(parents=True, exist_ok=True)
    draw({"A generated map, 8 × 8 km": cover, **filtered}, folder / "land_cover.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
