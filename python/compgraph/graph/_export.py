"""A graph for other tools: NetworkX and Graphviz."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import _checks
from ._nodes import Nodes

if TYPE_CHECKING:
    import networkx


def _plain_values(graph: Nodes) -> list[Any]:
    values: list[Any] = graph.values.tolist()
    return [tuple(row) for row in values] if graph.values.ndim > 1 else values


def to_networkx(graph: Nodes) -> "networkx.DiGraph[int]":
    exported = _checks.optional_import("networkx", "to_networkx()").DiGraph()
    facts = zip(_plain_values(graph), graph.attribute("area").tolist(), strict=True)
    exported.add_nodes_from((n, {"value": v, "area": a}) for n, (v, a) in enumerate(facts))
    exported.add_edges_from(graph.edges.tolist())
    return exported


# Graphviz reads backslash escapes and HTML entities inside a quoted label.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n", "\r": "", "\0": ""})


def to_dot(graph: Nodes, labels: Sequence[object] | None) -> str:
    if labels is None:
        labels = [f"{node}: {value}" for node, value in enumerate(_plain_values(graph))]
    elif len(labels) != graph.num_nodes:
        raise ValueError(f"there must be {graph.num_nodes} labels, one a node, not {len(labels)}")
    nodes = [f'  {n} [label="{str(text).translate(_ESCAPES)}"];' for n, text in enumerate(labels)]
    edges = [f"  {parent} -> {child};" for parent, child in graph.edges.tolist()]
    return "\n".join(["digraph component_graph {", *nodes, *edges, "}", ""])
