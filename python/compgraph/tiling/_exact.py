"""The one rule of which attribute filters give, in pieces, the whole image's result.

A piece with enough context sees whether a component reaches a size. On a tree, a pixel's result
under bounds on a size depends on nothing else but the root's value, which `_roots` finds.
"""

from typing import NamedTuple

from .._messages import option
from .._tables import TREES
from ..graph._criterion import Criterion
from ..orders import Order


class Inexact(NamedTuple):
    reason: str
    is_slight: bool = False  # the right components go, though perhaps to other colours


def why_inexact(
    criterion: Criterion,
    order: Order,
    channels: int,
    *,
    rule: str = "nearest",
    variant: str = "auto",
    strategy: str = "graph",
) -> Inexact | None:
    """Why pieces with the criterion's `reach` around them may be wrong; None if they are exact."""
    if criterion.keep_fraction is not None:
        return Inexact(f"{option('keep_fraction')} counts all the nodes")
    if not criterion.is_local:
        return Inexact(f"a component's {criterion.attribute} depends on pixels at any distance")
    if criterion.max is not None:
        for name, value in ("policy", criterion.policy), ("rule", rule):
            if value in ("max", "min", "min_any", "subtractive"):
                return Inexact(f"{option(name, value)} follows an upper bound to any distance")
        if order._on_labels:
            return Inexact("a class's region over an upper bound can have any extent")
    if strategy == "marginal" or (strategy == "graph" and order._is_local(channels, variant)):
        return None
    if (strategy in TREES and not TREES[strategy].is_local) or rule != "nearest":
        return Inexact("the nodes that hold a pixel depend on pixels at any distance")
    return Inexact("the colour that a removed component takes can lie at any distance", True)
