"""Shaping: a connected filter on the nodes of a tree, after Xu, Géraud and Najman, "Connected
filtering on tree-based shape-spaces" (2016).

A threshold on roundness takes dozens of nested shapes from each coin, and still misses the less
round ones. But the nodes and edges are a graph too, and roundness is an image on it. The maxima of
that image are the shapes that are rounder than their relatives: one for each object.

Usage: python shaping.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skimage import data, segmentation

import compgraph as cg

THRESHOLD, DYNAMICS = 0.99, 0.75


def roundness(tree: cg.ComponentGraph) -> np.ndarray:
    """1 for a disc. Shapes that are far too small or too large for a coin get 0."""
    area = tree.attribute("area")
    sized = (area >= 600) & (area <= 10_000)
    return np.divide(1, 2 * np.pi * tree.attribute("inertia"), np.zeros(len(area)), where=sized)


def standing_out(graph: cg.ComponentGraph, score: np.ndarray, dynamics: float) -> np.ndarray:
    """The nodes at those maxima of the score that stand this far above their saddles."""
    second = cg.component_graph_from_edges(score, graph.edges)
    parents = np.append(0, second.edges[:, 0])
    lasts = second.extinction(second.accumulate(score, "max") - second.values[parents])
    is_leaf = ~np.isin(np.arange(second.num_nodes), parents)
    return (is_leaf & (lasts >= dynamics))[second.node_map]


def main(folder: Path) -> None:
    coins = data.coins()
    tree = cg.tree_of_shapes(coins)
    score = roundness(tree)
    panels = {
        f"Roundness of {THRESHOLD} or more": score >= THRESHOLD,
        "Its persistent maxima, in the tree": standing_out(tree, score, DYNAMICS),
    }

    figure, axes = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")
    for axis, (title, keep) in zip(axes, panels.items(), strict=True):
        contours = segmentation.find_boundaries(tree.subgraph(keep).node_map)
        axis.imshow(np.where(contours[..., None], (255, 70, 0), coins[..., None]))
        axis.set_title(f"{title}: {keep.sum()} shapes", fontsize=10)
        axis.set_axis_off()
        print(axis.get_title())
    figure.supxlabel("Coins from Pompeii, Brooklyn Museum, from skimage.data", fontsize=8)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "shaping.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
