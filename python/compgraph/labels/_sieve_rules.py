"""The sieve's arguments, checked and turned into bounds on each class."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._names import FILLS
from ..image._array import Layout
from ..orders import Hierarchy
from ..orders.hierarchy._classes import Classes, holds

Bound = float | Mapping[Any, float]

_UNBOUNDED = 2**62  # what `Layout.pixels_for` makes of an infinite area


def _as_label(name: str, value: Any) -> float:
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    return _checks.number(name, value)


def _by_label(name: str, bound: Bound, dtype: np.dtype[Any]) -> dict[float, float]:
    """The thresholds of a mapping, under the labels as the map's dtype has them."""
    found = {}
    for key, area in bound.items() if isinstance(bound, Mapping) else ():
        label = _as_label(f"a label in {name}", key)
        if isinstance(label, float) and holds(dtype, label):
            label = float(dtype.type(label))
        found[label] = _checks.number(f"{name} of label {key}", area, minimum=0)
    return found


def _flat_classes(named: set[float], background: float | None, dtype: np.dtype[Any]) -> Classes:
    """Without a hierarchy: the root, one class for all unnamed labels, and one a named label."""
    if background is not None:
        if not holds(dtype, background):
            raise ValueError(f"background is {background}, which {dtype.name} cannot hold")
        background = background if isinstance(background, int) else float(dtype.type(background))
    ids = [background, None, *sorted(named - {background})]
    return Classes.of(ids, [0] * len(ids), dtype, others=1)


def _pixel_bounds(
    name: str, bound: Bound, classes: Classes, layout: Layout, *, upper: bool
) -> NDArray[np.uint64]:
    if not isinstance(bound, Mapping):
        pixels = layout.pixels_for(_checks.number(name, bound, minimum=0), upper=upper)
        return np.full(len(classes.ids), pixels, np.uint64)
    named = _by_label(name, bound, layout.dtype)
    if unknown := named.keys() - set(classes.ids):
        raise ValueError(f"{name} has label {min(unknown)}, which is not in the hierarchy")
    counts: list[int] = []
    for label, parent in zip(classes.ids, classes.parent.tolist(), strict=True):
        if label in named:
            counts.append(layout.pixels_for(named[label], upper=upper))
        else:
            counts.append(counts[parent] if counts else _UNBOUNDED if upper else 0)
    return np.array(counts, np.uint64)


@dataclass(frozen=True)
class Rules:
    """What a sieve does, as `_core` takes it."""

    classes: Classes
    least: NDArray[np.uint64]  # pixels, for each class
    most: NDArray[np.uint64]
    neighbor: bool

    @classmethod
    def of(
        cls,
        layout: Layout,
        min_area: Bound,
        max_area: Bound | None,
        hierarchy: Hierarchy | None,
        fill: str,
        background: float,
    ) -> Self:
        if layout.channels != 1:
            raise ValueError(f"a label map has one channel, not {layout.channels}")
        neighbor = _checks.one_of("fill", fill, FILLS) == "neighbor"
        max_area = math.inf if max_area is None else max_area
        if isinstance(hierarchy, Hierarchy):
            classes = hierarchy._classes(layout.dtype)
        elif hierarchy is None:
            named = {*_by_label("min_area", min_area, layout.dtype)}
            named.update(_by_label("max_area", max_area, layout.dtype))
            root = None if neighbor else _as_label("background", background)
            classes = _flat_classes(named, root, layout.dtype)
        else:
            raise TypeError(
                "hierarchy must be a compgraph.orders.Hierarchy, as from Hierarchy(parents) or "
                f"Hierarchy.read(path), not a {type(hierarchy).__name__}"
            )
        least = _pixel_bounds("min_area", min_area, classes, layout, upper=False)
        most = _pixel_bounds("max_area", max_area, classes, layout, upper=True)
        if not (
            isinstance(min_area, Mapping) or isinstance(max_area, Mapping) or min_area <= max_area
        ):
            raise ValueError(f"min_area ({min_area}) is greater than max_area ({max_area})")
        return cls(classes, least, most, neighbor)
