"""The builders: from an array and an order to a `ComponentGraph`."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._execution import Execution, Limits, Progress
from .._image import ChannelAxis, Image, Spacing, check_dtype
from ..orders._base import METHODS, VARIANTS, Order
from ..orders._product import Product
from ._graph import ComponentGraph


def resolve_order(order: Order | None) -> Order:
    if order is None:
        return Product()
    if not isinstance(order, Order):
        raise TypeError(f"order must come from compgraph.orders, as Product() does, not {order!r}")
    return order


def resolve_variant(order: Order, variant: str) -> str:
    _checks.one_of("variant", variant, ("auto", *VARIANTS))
    return order._default_variant if variant == "auto" else variant


def build_graph(
    image: Image, order: Order, variant: str, method: str, run: Execution
) -> ComponentGraph:
    variant = resolve_variant(order, variant)
    structure = order._build(image, variant, _checks.one_of("method", method, METHODS), run)
    graph = ComponentGraph(structure, image, variant, run)
    run.report(1.0)
    return graph


def component_graph(
    image: ArrayLike,
    *,
    variant: str = "auto",
    method: str = "auto",
    order: Order | None = None,
    connectivity: int | None = None,
    channel_axis: ChannelAxis = "auto",
    mask: ArrayLike | None = None,
    spacing: Spacing = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits | None = None,
) -> ComponentGraph:
    """Build the exact component-graph of an image.

    Its nodes are connected components of threshold sets, each with its threshold. Total orders and
    hierarchies give trees.

    Parameters
    ----------
    image
        Of 1 to 3 axes besides its channels, and any bool, integer or float dtype.
    variant
        "generators" has the components with a pixel of their own value; "maximal", those of maximal
        value for their support; "full", all. "auto" is the first, or "maximal" for hierarchies.
    method
        "flood" forces the paper's Algorithm 2, and "exhaustive" its Algorithm 1. The graph is the
        same, and "auto" is far faster.
    order
        From `compgraph.orders`; channel-wise by default.
    connectivity
        1 to the number of axes, or a count of neighbours such as 4 or 8. Full by default.
    channel_axis
        An axis, or None. "auto" takes the last of three axes if it is at most 4 long.
    mask
        True where valid. Other pixels, and those with a NaN, belong to no node.
    spacing
        The size of a pixel along each axis. Attributes are then in its units.
    threads
        By default, the CPUs that the process may use. No result depends on it.
    progress
        Called with the fraction done. An exception that it raises stops the work.
    limits
        The budgets past which `LimitError` is raised.

    References
    ----------
    B. Naegel and N. Passat, "Colour image filtering with component-graphs", 2014.

    Examples
    --------
    >>> import compgraph as cg
    >>> from skimage import data
    >>> graph = cg.component_graph(data.astronaut()[64:128, 128:192])
    >>> graph.num_nodes, graph.num_edges
    (3616, 10953)
    """
    order, run = resolve_order(order), Execution.of(threads, progress, limits)
    read = Image.of(
        image,
        mask=mask,
        channel_axis=channel_axis,
        connectivity=connectivity,
        spacing=spacing,
        labels=order._on_labels,
    )
    return build_graph(read, order, variant, method, run)


def check_edges(edges: ArrayLike, vertices: int) -> NDArray[np.uint32]:
    pairs = np.asarray(edges)
    if pairs.size == 0:
        return np.empty((0, 2), np.uint32)
    if pairs.dtype.kind not in "iu":
        raise TypeError(f"edges must hold vertex numbers, not {pairs.dtype}")
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(f"edges must have the shape (edges, 2), not {pairs.shape}")
    for vertex in (int(pairs.min()), int(pairs.max())):
        if not 0 <= vertex < vertices:
            raise ValueError(f"an edge names vertex {vertex}, but there are {vertices} values")
    return pairs.astype(np.uint32, order="C")


def check_weights(weights: ArrayLike, vertices: int) -> NDArray[np.float64]:
    areas = np.asarray(weights)
    check_dtype(areas.dtype, "weights")
    if areas.shape != (vertices,):
        raise ValueError(
            f"weights must have one entry a vertex, shape ({vertices},), not {areas.shape}"
        )
    if not (np.isfinite(areas) & (areas >= 0)).all():
        raise ValueError("weights are areas: they must be finite and not negative")
    return areas.astype(np.float64, order="C")


def component_graph_from_edges(
    values: ArrayLike,
    edges: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    variant: str = "auto",
    method: str = "auto",
    order: Order | None = None,
    channel_axis: ChannelAxis = "auto",
    mask: ArrayLike | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits | None = None,
) -> ComponentGraph:
    """Build the component-graph of values on any graph, such as a mesh or superpixels.

    Parameters
    ----------
    values
        One entry, or one row of channels, a vertex.
    edges
        Rows of two adjacent vertices. Loops and repeats are harmless.
    weights
        The area of each vertex; 1 by default. They also weigh "mean" and "variance".
    channel_axis
        "auto" takes the second axis, if there is one.
    variant, method, order, mask, threads, progress, limits
        As for `component_graph`.

    Examples
    --------
    >>> import compgraph as cg
    >>> graph = cg.component_graph_from_edges([1, 4, 4], [(0, 1), (0, 2)], weights=[9, 2, 5])
    >>> graph.reconstruct(graph.attribute("area") >= 3)
    array([1, 1, 4])
    """
    order, run = resolve_order(order), Execution.of(threads, progress, limits)
    array = np.asanyarray(values)
    if channel_axis == "auto":
        channel_axis = 1 if array.ndim == 2 else None
    if array.ndim != (1 if channel_axis is None else 2):
        raise ValueError(
            f"values must have one entry or one row a vertex, not the shape {array.shape}"
        )
    read = Image.of(array, mask=mask, channel_axis=channel_axis)
    count = read.layout.size
    areas = None if weights is None else check_weights(weights, count)
    read = replace(read, mesh=check_edges(edges, count), weights=areas)
    return build_graph(read, order, variant, method, run)
