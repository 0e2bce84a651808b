"""Pictures for notebooks and papers. They need matplotlib: ``pip install matplotlib``."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .graph import _diagram
from .graph._graph import ComponentGraph
from .image._array import ChannelAxis, Layout
from .image._display import difference, display_colors, pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["MAX_NODES", "compare", "plot_graph"]

MAX_NODES = _diagram.MAX_NODES
"""The most nodes that `plot_graph` draws."""


def plot_graph(
    graph: ComponentGraph, keep: ArrayLike | None = None, *, ax: "Axes | None" = None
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
    return _diagram.draw(graph, keep, ax, MAX_NODES)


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
    pictures = display_colors(pair, pair, labels).reshape(2, *layout.shape, 3)
    changed = ((old != new) & ~(np.isnan(old) & np.isnan(new))).any(axis=1)
    change = changed if labels else difference(old, new).astype(float).clip(0, 1e300).sum(axis=1)

    if axes is None:
        height = np.clip(3.6 * layout.shape[0] / layout.shape[1], 1, 6) + 0.4
        axes = pyplot().figure(figsize=(11.5, height), layout="constrained").subplots(1, 3)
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
