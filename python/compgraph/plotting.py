"""Pictures for notebooks and papers. They need matplotlib: ``pip install 'compgraph[plot]'``."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import optional_import
from ._core import LimitError
from ._display import difference, value_text
from ._image import Array, ChannelAxis, Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .graph._graph import ComponentGraph

__all__ = ["MAX_NODES", "compare", "plot_graph"]

MAX_NODES = 200
"""The most nodes that `plot_graph` draws."""

_MAX_CAPTIONS = 40
_SWEEPS = 4
# Two channels are orange and blue, which add up to white and suit colour-blind readers.
_TWO_INKS = np.array([[1, 0.55, 0], [0, 0.45, 1]])


def _pyplot() -> Any:
    return optional_import("matplotlib.pyplot", "plot", "plotting")


def _colors(rows: Array, reference: Array, labels: bool = False) -> Array:
    """RGB from 0 to 1 for rows of channels, on the scale of the rows `reference`."""
    if labels:
        table = np.array(_pyplot().get_cmap("tab20").colors)
        rank = np.searchsorted(np.unique(reference), rows[:, 0]) % len(table)
        strong_first: Array = np.concatenate([table[::2], table[1::2]])[rank]
        return strong_first
    channels = rows.shape[1]
    finite = reference[np.isfinite(reference).all(axis=1), :3].astype(float)
    if not finite.size:
        return np.zeros((len(rows), 3))
    low, high = finite.min(axis=0), finite.max(axis=0)
    if channels in (3, 4):  # one scale for red, green and blue keeps the hues
        white = {"uint8": 255, "bool": 1}.get(rows.dtype.name, rows.dtype.kind == "f")
        low, high = np.minimum(low.min(), 0), np.maximum(high.max(), white)
    shares = (np.nan_to_num(rows[:, :3].astype(float)).clip(low, high) - low) / np.where(
        high > low, high - low, 1
    )
    inks = {1: np.ones((1, 3)), 2: _TWO_INKS}.get(channels, np.eye(3))
    rgb: Array = (shares @ inks).clip(0, 1)
    return rgb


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


def plot_graph(
    graph: "ComponentGraph", keep: ArrayLike | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw the Hasse diagram of a small graph in its nodes' colours, with the root at the bottom.

    Up to 40 nodes also show their number and, with at most 4 channels, their value. Colours are
    those of `compare`.

    Parameters
    ----------
    graph
        Of at most `MAX_NODES` (200) nodes.
    keep
        One boolean a node. The others are drawn pale, with a dashed rim.
    ax
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    LimitError
        If the graph has too many nodes.

    Examples
    --------
    >>> import compgraph as cg
    >>> graph = cg.component_graph([[[0, 0], [2, 1], [2, 2], [1, 2]]])
    >>> cg.plotting.plot_graph(graph, graph.attribute("area") >= 2)
    <Axes: >
    """
    count = graph.num_nodes
    if count > MAX_NODES:
        raise LimitError(
            f"the graph has {count:,} nodes, and a plot shows at most {MAX_NODES}: plot a "
            "subgraph(keep), or the graph of a crop, or export it with to_dot()"
        )
    kept = np.ones(count, bool) if keep is None else graph.select(keep)
    pyplot = _pyplot()
    from matplotlib.collections import LineCollection

    points, routes = _arrange(graph.attribute("depth").tolist(), graph.edges.tolist())
    columns, rows = np.ptp(points, axis=0) + 1
    if ax is None:
        size = np.clip([1.1 * columns, 0.7 * rows], 2.5, 10)
        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    width, height = np.multiply(ax.bbox.bounds[2:], 72 / ax.figure.dpi)
    diameter = np.clip(0.6 * min(width / columns, height / rows), 2, 22)

    values = graph.values.reshape(count, -1)
    samples = graph._image.samples.astype(values.dtype, copy=False)
    labels = graph._structure.kind in ("poset", "hierarchy")
    colors = _colors(values, np.concatenate([values, samples]), labels)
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


def compare(
    before: ArrayLike,
    after: ArrayLike,
    *,
    channel_axis: ChannelAxis = "auto",
    labels: bool = False,
    axes: "Sequence[Axes] | None" = None,
) -> "Figure":
    """Show an image, its filtered version on the same scale, and their difference.

    One channel is grey, two are orange and blue, and of more the first three are red, green and
    blue. The difference is the sum over all channels of the absolute change.

    Parameters
    ----------
    before, after
        2-D images of one shape.
    channel_axis
        As for the filters.
    labels
        Give each value a colour of its own, and show only whether a pixel changed.
    axes
        Three axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import compgraph as cg
    >>> image = [[0, 5, 5, 0, 9]]
    >>> figure = cg.plotting.compare(image, cg.area_opening(image, 2))
    >>> figure.axes[2].get_title()
    'Difference: 20% of pixels'
    """
    first, second = np.asarray(before), np.asarray(after)
    if first.shape != second.shape:
        raise ValueError(f"before has shape {first.shape}, but after has {second.shape}")
    layout = Layout.of(first.shape, first.dtype, channel_axis=channel_axis, labels=labels)
    if len(layout.shape) != 2 or layout.size == 0:
        raise ValueError(
            f"compare shows 2-D images, not pixels of shape {layout.shape}: pass one slice of each"
        )
    if axes is not None and len(axes) != 3:
        raise ValueError(f"axes must be three, for before, after and difference, not {len(axes)}")
    pair = np.concatenate([layout.to_rows(first), layout.to_rows(second)])
    old, new = np.split(pair, 2)
    pictures = _colors(pair, pair, labels).reshape(2, *layout.shape, 3)
    changed = ((old != new) & ~(np.isnan(old) & np.isnan(new))).any(axis=1)
    change = changed if labels else difference(old, new).astype(float).clip(0, 1e300).sum(axis=1)

    if axes is None:
        height = np.clip(3.6 * layout.shape[0] / layout.shape[1], 1, 6) + 0.4
        axes = _pyplot().figure(figsize=(11.5, height), layout="constrained").subplots(1, 3)
    share = f"{100 * changed.mean():.3g}% of pixels"
    for ax, title in zip(axes, ("Before", "After", f"Difference: {share}"), strict=True):
        ax.set(title=title, xticks=[], yticks=[])
    axes[0].imshow(pictures[0])
    axes[1].imshow(pictures[1])
    # A few large changes must not hide the many small ones.
    top = np.percentile(change[changed].astype(float), 99) if changed.any() else 0
    shown = axes[2].imshow(change.reshape(layout.shape), cmap="magma", vmin=0, vmax=top or 1)
    figure = axes[2].get_figure(root=True)
    assert figure is not None
    if not labels:
        extend = "max" if change.max() > top else "neither"
        figure.colorbar(shown, cax=axes[2].inset_axes((1.03, 0, 0.04, 1)), extend=extend)
    return figure
