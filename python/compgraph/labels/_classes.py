"""The labels that arguments name, checked and turned into classes with a number each."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks
from .._messages import option
from ..image._array import Array, Layout
from ..orders import Hierarchy
from ..orders.hierarchy._classes import Classes, holds

Label = float | Sequence[float]  # an id, or a colour
Bound = float | Mapping[Any, float]

UNBOUNDED = 2**62  # what `Layout.pixels_for` makes of an infinite area


def _as_id(name: str, value: Any, dtype: np.dtype[Any]) -> float:
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    number = _checks.number(name, value)
    return float(dtype.type(number)) if holds(dtype, number) else number


def as_label(name: str, value: Any, layout: Layout) -> Any:
    """An id as the map's dtype has it, or in a picture a tuple of them. A number is a grey."""
    if layout.channels == 1:
        return _as_id(name, value, layout.dtype)
    parts = list(value) if np.ndim(value) else [value] * layout.channels
    if len(parts) != layout.channels:
        raise ValueError(f"{name} must be a colour of {layout.channels} channels, not {value!r}")
    return tuple(_as_id(name, part, layout.dtype) for part in parts)


def fits(label: Any, dtype: np.dtype[Any]) -> bool:
    return all(holds(dtype, part) for part in (label if isinstance(label, tuple) else [label]))


def as_background(value: Label, layout: Layout) -> Any:
    label = as_label(option("background"), value, layout)
    if not fits(label, layout.dtype):
        name = option("background")
        raise ValueError(f"{name} is {value}, which {layout.dtype.name} cannot hold")
    return label


class PerLabel:
    """An argument that is one number, or maps labels to numbers, and None to that of the rest."""

    def __init__(
        self, name: str, given: Any, layout: Layout, convert: Callable[[str, Any], int]
    ) -> None:
        self.name = name = option(name)
        self.named: dict[Any, int] = {}
        self.others: int | None = None
        for key, value in given.items() if isinstance(given, Mapping) else [(None, given)]:
            if key is None:
                self.others = convert(name, value)
            else:
                label = as_label(f"a label in {name}", key, layout)
                self.named[label] = convert(f"{name} of label {key}", value)

    @classmethod
    def areas(cls, name: str, bound: Bound | None, layout: Layout, *, upper: bool) -> "PerLabel":
        """In pixels."""

        def pixels(name: str, area: Any) -> int:
            return layout.pixels_for(_checks.number(name, area, minimum=0), upper=upper)

        return cls(name, math.inf if upper and bound is None else bound, layout, pixels)

    def check_known(self, classes: Classes) -> None:
        if unknown := self.named.keys() - set(classes.ids):
            raise ValueError(f"{self.name} has label {min(unknown)}, which is not in the hierarchy")

    def at_root(self, classes: Classes, default: int) -> int:
        return self.named.get(classes.ids[0], default) if self.others is None else self.others

    def inherited(self, classes: Classes, default: int) -> Array:
        """A number for each class: its own, or its nearest named ancestor's."""
        self.check_known(classes)
        found = [self.at_root(classes, default)]
        if not self.named:
            return np.full(len(classes.ids), found[0], np.uint64)
        for label, parent in zip(classes.ids[1:], classes.parent[1:].tolist(), strict=True):
            found.append(self.named.get(label, found[parent]))
        return np.array(found, np.uint64)


def flat_classes(root: Any, named: set[Any], layout: Layout) -> Classes:
    """Without a hierarchy: the root, one class for all unnamed labels, and one a named label."""
    ids = [root, None, *sorted(named - {root})]
    parents = [0] * len(ids)
    if layout.channels == 1:
        return Classes.of(ids, parents, layout.dtype, others=1)
    labelled = [label is not None and fits(label, layout.dtype) for label in ids]
    coded = Classes.of([None] * len(ids), parents, np.dtype(np.uint32), others=1)
    return replace(coded, ids=ids, labelled=np.array(labelled))


def hierarchy_classes(hierarchy: Hierarchy, layout: Layout) -> Classes:
    if not isinstance(hierarchy, Hierarchy):
        raise TypeError(
            "hierarchy must be a compgraph.orders.Hierarchy, as from Hierarchy(parents) or "
            f"Hierarchy.read(path), not a {type(hierarchy).__name__}"
        )
    if layout.channels != 1:
        raise ValueError(
            f"under a hierarchy a label map has one channel, not {layout.channels}: "
            "turn the colours into its ids first"
        )
    return hierarchy._classes(layout.dtype)


def classes_under(
    background: Label, hierarchy: Hierarchy | None, named: set[Any], layout: Layout
) -> Classes:
    """The classes with the background as their root, wherever the hierarchy has it, if at all."""
    root = as_background(background, layout)
    if hierarchy is None:
        return flat_classes(root, named, layout)
    classes = hierarchy_classes(hierarchy, layout)
    if classes.ids[0] == root:
        return classes
    ids = [root, *(label for label in classes.ids if label != root)]
    level = {label: k for k, label in enumerate(ids)}
    above: Mapping[Any, int] = hierarchy.parents
    parents = [level[above.get(label, root)] for label in ids[1:]]
    return Classes.of(ids, [0, *parents], layout.dtype)
