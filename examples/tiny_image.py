"""Variants, policies and rules on one image of eight pixels, as in docs/choosing.md.

Usage: python tiny_image.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import compgraph as cg

IMAGE = np.array([[(0, 0), (2, 0), (1, 3), (1, 0)], [(0, 2), (2, 2), (2, 2), (0, 0)]])
INKS = np.array([[1, 0.55, 0], [0, 0.45, 1]])  # orange and blue, as `graph.plot` has them


def build(variant="generators"):
    return cg.component_graph(IMAGE, connectivity=4, variant=variant)


def draw_pixels(ax, image, title, inside=None):
    """Write each pixel's value on its colour; those not `inside` are left blank."""
    inside = np.ones(image.shape[:2], bool) if inside is None else inside
    colors = np.where(inside[..., None], (image / IMAGE.max(axis=(0, 1))) @ INKS, 0.93)
    ax.pcolormesh(colors.clip(0, 1), edgecolors="white", linewidth=1)
    for row, column in np.argwhere(inside):
        ink = "white" if colors[row, column] @ (0.3, 0.59, 0.11) < 0.5 else "black"
        text = "{}, {}".format(*image[row, column])
        ax.text(column + 0.5, row + 0.5, text, color=ink, size=8, ha="center", va="center")
    ax.set(aspect="equal", ylim=(len(image), 0))
    ax.set_title(title, size=10)
    ax.set_axis_off()


def draw_graph(ax, graph, title, keep=None):
    graph.plot(keep, ax=ax)
    ax.set_title(title, size=10)


def nodes():
    graph = build()
    names = [["image", "graph", 4, 5], ["image", "graph", 2, 3], ["image", "graph", 0, 1]]
    figure, axes = plt.subplot_mosaic(
        names, figsize=(8.6, 3.3), width_ratios=(1.3, 1.6, 1, 1), layout="constrained"
    )
    draw_pixels(axes["image"], IMAGE, "The image")
    draw_graph(axes["graph"], graph, "Its graph")
    for node, (value, area) in enumerate(zip(graph.values, graph.attribute("area"), strict=True)):
        flat = np.broadcast_to(value, IMAGE.shape)
        draw_pixels(axes[node], flat, f"Node {node}: area {area}", graph.support(node))
        print(f"node {node}: value {value}, area {area}, parents {graph.parents(node)}")
    return figure


def variants():
    figure, axes = plt.subplots(1, 3, figsize=(8.6, 3), layout="constrained")
    for ax, variant in zip(axes, ("generators", "maximal", "full"), strict=True):
        graph = build(variant)
        draw_graph(ax, graph, variant)
        print(f"{variant}: {graph.values.tolist()}")
    return figure


def policies():
    graph = build()
    criterion = graph.attribute("area") != 5
    figure, axes = plt.subplots(1, 4, figsize=(8.6, 2.8), layout="constrained")
    for ax, policy in zip(axes, ("min", "min_any", "direct", "max"), strict=True):
        keep = graph.select(criterion, policy)
        draw_graph(ax, graph, policy, keep)
        print(f"{policy}: keeps nodes {np.flatnonzero(keep)}")
    return figure


def rules():
    graph = build()
    keep = graph.attribute("area") >= 4
    names = [["graph", "image", "nearest", "inherit"], ["graph", "supremum", "upper", "lower"]]
    figure, axes = plt.subplot_mosaic(names, figsize=(8.6, 2.8), layout="constrained")
    draw_graph(axes["graph"], graph, "area ≥ 4", keep)
    draw_pixels(axes["image"], IMAGE, "The image")
    for rule in graph.rules:
        result = graph.reconstruct(keep, rule)
        draw_pixels(axes[rule], result, rule)
        print(f"{rule}: {result.tolist()}")
    return figure


def main(folder):
    nodes().savefig(folder / "tiny_image.png", dpi=100)
    for draw in variants, policies, rules:
        draw().savefig(folder / f"tiny_image_{draw.__name__}.png", dpi=100)


if __name__ == "__main__":
    output = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    output.mkdir(parents=True, exist_ok=True)
    main(output)
