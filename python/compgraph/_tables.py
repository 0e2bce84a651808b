"""The attributes and the kinds of tree, a row each. The command reads them without NumPy.

The names that Python, the flags and the viewer offer, the budgets and the stored forms all follow
from these rows. docs/architecture.md says how to add one.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple


class Attribute(NamedTuple):
    """What Python knows of an attribute. Its header lists its plan under the same name."""

    # "faces" are those of a grid's pixels, and "positions" their coordinates, which `wrap` voids.
    needs: tuple[Literal["values", "faces", "positions"], ...] = ()
    columns: Literal["one", "channels", "axes", "bounds"] = "one"
    # A "count" is an integer. So is a "size", until a spacing or weights scale it. The spacing
    # enters a "scaled" number too, and never a "plain" one.
    units: Literal["count", "size", "scaled", "plain"] = "plain"
    increases: bool = False  # from a node to its parents, so that it has extinction values
    is_local: bool = False  # a support that reaches a bound does so within a known distance
    by_flood: bool = False  # a colour opening measures it without building the graph


ATTRIBUTES = {
    "area": Attribute(units="size", increases=True, is_local=True),
    "contrast": Attribute(("values",), increases=True, by_flood=True),
    "height": Attribute(("values",), increases=True, by_flood=True),
    "mean": Attribute(("values",), "channels"),
    "variance": Attribute(("values",), "channels"),
    "bbox": Attribute(("positions",), "bounds", "count"),
    "diameter": Attribute(
        ("positions",), units="size", increases=True, is_local=True, by_flood=True
    ),
    "centroid": Attribute(("positions",), "axes", "scaled"),
    "inertia": Attribute(("positions",), units="scaled"),
    "elongation": Attribute(("positions",), units="scaled"),
    "perimeter": Attribute(("faces",), units="size"),
    "compactness": Attribute(("faces",), units="scaled"),
    "depth": Attribute(units="count"),
    "volume": Attribute(("values",), units="scaled", increases=True),
    "sharpness": Attribute(("values", "faces"), "channels"),
    "border": Attribute(("faces",), units="count", increases=True),
}

GRAPH_RULES = ("nearest", "inherit", "supremum", "upper", "lower")


class Tree(NamedTuple):
    """A kind of tree with a builder of its own. Its key is a `strategy`, and a stored `kind`."""

    title: str  # in messages
    summary: str  # in the viewer
    builder: str  # a module of `graph`, and its subclass of `StrategyTree`
    function: str  # the public function that builds it
    rules: tuple[str, ...]  # of `reconstruct`
    grey_rules: tuple[str, ...]  # likewise, on one channel
    budget: Mapping[str, float]  # the fields of a `Cost`
    version: int  # of the stored format, the first that has it
    has_depths: bool = False  # a number for each node, which is stored with it
    is_self_dual: bool = False  # it takes no order, and one filter removes bright and dark nodes
    faces_only: bool = False  # it takes no connectivity
    needs_border: bool = False  # it takes no wrap
    is_local: bool = False  # a piece with enough context removes the right components


TREES = {
    "multivariate": Tree(
        "multivariate tree",
        "one tree from the channels' trees",
        "_multivariate.MultivariateTree",
        "multivariate_tree",
        rules=("nearest", "infimum"),
        grey_rules=("nearest", "infimum"),
        budget={"pixel": 8, "copies": 1, "channel": 4, "zone_rank": 2, "zone_pair": 0.2},
        version=1,
        has_depths=True,
        is_local=True,
    ),
    "shapes": Tree(
        "tree of shapes",
        "bright and dark objects at once",
        "_shapes.TreeOfShapes",
        "tree_of_shapes",
        rules=("nearest",),
        grey_rules=GRAPH_RULES,
        budget={"pixel": 8, "copies": 1, "channel": 8},
        version=2,
        is_self_dual=True,
        faces_only=True,
        needs_border=True,
    ),
}


def scalar_attributes(*, one_channel: bool) -> tuple[str, ...]:
    """The attributes with one number a node, which a filter can bound."""
    kinds = ("one", "channels") if one_channel else ("one",)
    return tuple(name for kind in kinds for name, row in ATTRIBUTES.items() if row.columns == kind)


def is_self_dual(strategy: str | None) -> bool:
    return strategy in TREES and TREES[strategy].is_self_dual
