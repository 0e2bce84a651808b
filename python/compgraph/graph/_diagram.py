"""Drawing a small Hasse diagram."""

from collections import defaultdict
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import LimitError
from ..image._array import Array
from ..image._display import display_colors, pyplot, value_text
from ._nodes import Nodes
from ._selection import check_nodes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_NODES = 200
_MAX_CAPTIONS = 40
_SWEEPS = 4


def _arrange(depths: list[int], edges: list[list[int]]) -> tuple[Array, list[list[int]]]:
    """Place each node in the row of its depth; returns the points, and each edge's route.

    An edge gets a point of its own in each row that it crosses, so it passes through no node.
    """
    depths, routes = list(depths), []
    below, above = defaultdict(list), defaultdict(list)
    for parent, child in edges:
        crossed = range(depths[parent] + 1, depths[child])
        routes.append([parent, *range(len(depths), len(depths) + len(crossed)), child])
        depths += crossed
        for lower, upper in pairwise(routes[-1]):
            below[upper].append(lower)
            above[lower].append(upper)
    rows: list[list[int]] = [[] for _ in range(max(depths) + 1)]
    for point, depth in enumerate(depths):
        rows[depth].append(point)
    x = [0.0] * len(depths)
    # Sorting each row by the mean place of its neighbours undoes most crossings.
    for sweep, neighbors in [(rows, below), (rows[::-1], above)] * _SWEEPS + [(rows, below)]:
        for row in sweep:
            row.sort(
                key=lambda p: sum(x[q] for q in neighbors[p] or [p]) / len(neighbors[p] or [p])
            )
            for place, point in enumerate(row):
                x[point] = place - (len(row) - 1) / 2
    return np.column_stack([x, depths]), routes


def draw(graph: Nodes, keep: ArrayLike | None, ax: "Axes | None", most: int = MAX_NODES) -> "Axes":
    count = graph.num_nodes
    if count > most:
        raise LimitError(
            f"the graph has {count:,} nodes, and a plot shows at most {most}: plot a "
            "subgraph(keep), or the graph of a crop, or export it with to_dot()"
        )
    kept = np.ones(count, bool) if keep is None else check_nodes("keep", keep, count)
    figure = pyplot().figure
    from matplotlib.collections import LineCollection

    points, routes = _arrange(graph.attribute("depth").tolist(), graph.edges.tolist())
    columns, rows = np.ptp(points, axis=0) + 1
    if ax is None:
        size = np.clip([1.1 * columns, 0.7 * rows], 2.5, 10)
        ax = figure(figsize=size, layout="constrained").add_subplot()
    width, height = np.multiply(ax.bbox.bounds[2:], 72 / ax.figure.dpi)
    diameter = np.clip(0.6 * min(width / columns, height / rows), 2, 22)

    values = graph.values.reshape(count, -1)
    samples = graph._image.samples.astype(values.dtype, copy=False)
    labels = graph._structure.kind in ("poset", "hierarchy")
    colors = display_colors(values, np.concatenate([values, samples]), labels)
    colors[~kept] += 0.75 * (1 - colors[~kept])
    shades = ["0.35" if kept[route[0]] and kept[route[-1]] else "0.8" for route in routes]
    ax.add_collection(LineCollection([points[r] for r in routes], colors=shades, lw=1, zorder=1))
    ax.scatter(
        points[:count, 0],
        points[:count, 1],
        s=diameter**2,
        facecolors=colors,
        edgecolors=np.where(kept, "0.1", "0.55").tolist(),
        linestyles=["-" if stays else (0, (2, 1.5)) for stays in kept],
        linewidths=min(1, diameter / 8),
    )
    if count <= _MAX_CAPTIONS and diameter >= 12:
        dark = colors @ (0.3, 0.59, 0.11) < 0.5
        for node, point in enumerate(points[:count]):
            style: dict[str, Any] = {"va": "center", "color": "black" if kept[node] else "0.5"}
            inside = style | {"color": "white"} if dark[node] else style
            ax.annotate(str(node), point, ha="center", size=8, **inside)
            if values.shape[1] <= 4:
                plate = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8}
                style |= {"textcoords": "offset points", "size": 7, "bbox": plate}
                ax.annotate(value_text(values[node]), point, (diameter / 2 + 3, 0), **style)
    ax.set(xlim=(-columns / 2, columns / 2 + 0.2), ylim=(-0.5, rows - 0.5))
    ax.set_axis_off()
    return ax
