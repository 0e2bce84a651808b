"""The builders: from an array and an order to a `ComponentGraph`."""

from dataclasses import replace
from typing import Annotated, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._names import METHODS, VARIANTS
from ..image._array import Image
from ..image._call import Call
from ..image._context import Context
from ..image._keywords import (
    Keyword,
    RunKeywords,
    SizeKeywords,
    ValueKeywords,
    WrapKeywords,
    shared_keywords,
)
from ..image._mesh import check_edges, check_weights
from ..orders._base import Order
from ..orders._poset import Poset
from ..orders._product import Product
from ._graph import ComponentGraph
from ._suitability import warn_if_unsuited


class OrderKeywords(TypedDict, total=False):
    order: Annotated[
        Order | None,
        Keyword(
            'What "brighter" means, from `compgraph.orders`. By default, brighter in every channel.'
        ),
    ]
    variant: Annotated[
        str,
        Keyword(
            '"generators" has the components with a pixel of their own value; "maximal", those of '
            'maximal value for their support; "full", all. "auto" is the first, or "maximal" for '
            "hierarchies.",
            "auto",
        ),
    ]
    method: Annotated[
        str,
        Keyword(
            '"flood" forces the paper\'s Algorithm 2, and "exhaustive" its Algorithm 1. The graph '
            'is the same, and "auto" is far faster.',
            "auto",
        ),
    ]


class GraphKeywords(OrderKeywords, SizeKeywords, WrapKeywords):
    pass


class MeshKeywords(OrderKeywords, ValueKeywords, RunKeywords):
    pass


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
    image: Image, order: Order, variant: str, method: str, context: Context
) -> ComponentGraph:
    variant = resolve_variant(order, variant)
    _checks.one_of("method", method, METHODS)
    partial = isinstance(order, Product) and image.layout.channels > 1
    context.reserve("graph" if partial or isinstance(order, Poset) else "tree", image)
    structure = order._build(image, variant, method, context)
    graph = ComponentGraph(structure, image, variant, context)
    context.report(1.0)
    return graph


@shared_keywords
def component_graph(image: ArrayLike, **keywords: Unpack[GraphKeywords]) -> ComponentGraph:
    """Build the exact component-graph of an image.

    Its nodes are connected components of threshold sets, each with its threshold. Total orders and
    hierarchies give trees.

    Parameters
    ----------
    image
        Of 1 to 3 axes besides its channels, and any bool, integer or float dtype.

    Returns
    -------
    ComponentGraph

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
    order = resolve_order(keywords["order"])
    call = Call.of(image, keywords, labels=order._on_labels)
    read = call.read()
    if keywords["variant"] in ("auto", "generators"):
        warn_if_unsuited(read, order, call.warn)
    return build_graph(read, order, keywords["variant"], keywords["method"], call.context)


@shared_keywords
def component_graph_from_edges(
    values: ArrayLike,
    edges: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    **keywords: Unpack[MeshKeywords],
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

    Returns
    -------
    ComponentGraph
        Its pixels are the vertices, and it has no geometric attributes.

    References
    ----------
    B. Naegel and N. Passat, "Colour image filtering with component-graphs", 2014.

    Examples
    --------
    >>> import compgraph as cg
    >>> graph = cg.component_graph_from_edges([1, 4, 4], [(0, 1), (0, 2)], weights=[9, 2, 5])
    >>> graph.reconstruct(graph.attribute("area") >= 3)
    array([1, 1, 4])
    """
    order = resolve_order(keywords["order"])
    array, channel_axis = np.asanyarray(values), keywords["channel_axis"]
    if channel_axis == "auto":
        channel_axis = 1 if array.ndim == 2 else None
    if array.ndim != (1 if channel_axis is None else 2):
        raise ValueError(
            f"values must have one entry or one row a vertex, not the shape {array.shape}"
        )
    call = Call.of(array, {**keywords, "channel_axis": channel_axis})
    count = call.layout.size
    areas = None if weights is None else check_weights(weights, count)
    read = replace(call.read(), mesh=check_edges(edges, count), weights=areas)
    return build_graph(read, order, keywords["variant"], keywords["method"], call.context)
