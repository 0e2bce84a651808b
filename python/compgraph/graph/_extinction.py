"""How long each maximum lasts under the openings by an increasing attribute."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._names import INCREASING_ATTRIBUTES
from ..image._array import Array, Mask, as_samples, check_dtype
from ._nodes import Nodes


def _strength(graph: Nodes, name: str | ArrayLike) -> Array:
    if isinstance(name, str):
        names = tuple(n for n in INCREASING_ATTRIBUTES if n in graph.attribute_names)
        return graph.attribute(_checks.one_of("the attribute, to be increasing,", name, names))
    strength = np.asarray(name)
    check_dtype(strength.dtype, "an attribute")
    if strength.shape != (graph.num_nodes,):
        raise ValueError(
            f"an attribute must have one number a node, shape ({graph.num_nodes},), "
            f"not {strength.shape}"
        )
    parents, children = graph.edges.T
    if not (strength[parents] >= strength[children]).all() or strength[0] != strength[0]:
        raise ValueError("the attribute must be increasing: no NaN, and no node above its parent")
    return strength


def extinction(graph: Nodes, name: str | ArrayLike) -> Array:
    strength = _strength(graph, name)
    samples = as_samples(strength)[:, None]
    ranks = _core.order.rank(samples, None, graph._context.core)[0]  # exact in any dtype
    return strength[_core.attribute.extinction(graph._structure.core, ranks, graph._context.core)]


def most_persistent(graph: Nodes, name: str | ArrayLike, count: int) -> Mask:
    """The `count` leaves of greatest extinction, without their ancestors."""
    count = _checks.integer("count", count, minimum=0)
    core = graph._structure.core
    leaves = np.flatnonzero(np.bincount(core.parents, minlength=graph.num_nodes) == 0)
    ranking = np.lexsort((core.level[leaves], extinction(graph, name)[leaves]))
    chosen = np.zeros(graph.num_nodes, bool)
    chosen[leaves[ranking[::-1][:count]]] = True
    return chosen
