"""Bounds on an attribute, as the filters, the command and the viewer take them."""

import math
import numbers
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .. import _checks
from .._names import POLICIES
from .._tables import ATTRIBUTES, scalar_attributes
from ..image._array import Layout, Mask
from ._attributes import check_wrap
from ._nodes import Nodes
from ._selection import largest_fraction

_ROUNDING = 1e-12


def _bound(name: str, value: float | None) -> float | None:
    if value is None:
        return None
    bound = _checks.number(name, value)
    is_whole = isinstance(value, numbers.Integral) and math.isfinite(bound)
    return int(value) if is_whole else bound  # floats would round it


@dataclass(frozen=True)
class Criterion:
    """Which nodes stay. Bounds on the area are in pixels once `fit_to` an image."""

    attribute: str
    min: float | None = None
    max: float | None = None
    keep_fraction: float | None = None
    policy: str = "direct"
    by_rows: bool = False  # a pixel counts as its row's weight

    @classmethod
    def of(
        cls,
        attribute: str,
        min: float | None = None,
        max: float | None = None,
        keep_fraction: float | None = None,
        policy: str = "direct",
    ) -> Self:
        """The criterion of a user's arguments, which are checked."""
        if min is None and max is None and keep_fraction is None:
            raise ValueError("give min, max or keep_fraction, to say which components to keep")
        low, high = _bound("min", min), _bound("max", max)
        if low is not None and high is not None and low > high:
            raise ValueError(f"min ({min}) is greater than max ({max})")
        if (
            keep_fraction is not None
            and not 0 <= _checks.number("keep_fraction", keep_fraction) <= 1
        ):
            raise ValueError(f"keep_fraction must be between 0 and 1, not {keep_fraction}")
        policy = _checks.one_of("policy", policy, POLICIES)
        return cls(attribute, low, None if high == math.inf else high, keep_fraction, policy)

    def fit_to(self, layout: Layout, *, one_channel: bool) -> Self:
        """Check the attribute against the image, and count areas in pixels."""
        check_wrap(self.attribute, layout)
        names = scalar_attributes(one_channel=one_channel)
        if _checks.one_of("attribute", self.attribute, names) != "area":
            return self
        return replace(
            self,
            by_rows=bool(layout.row_weights),
            min=None if self.min is None else layout.pixels_for(max(self.min, 0)),
            max=None if self.max is None else layout.pixels_for(max(self.max, 0), upper=True),
        )

    @property
    def min_pixels(self) -> int | None:
        """The threshold, if this is an area opening: then every policy keeps the same nodes."""
        if self.attribute != "area" or self.max is not None or self.keep_fraction is not None:
            return None
        return None if self.by_rows else int(self.min or 0)

    @property
    def is_local(self) -> bool:
        """Whether some context around a pixel settles the criterion."""
        return self.keep_fraction is None and ATTRIBUTES[self.attribute].is_local

    def reach(self, layout: Layout) -> int | None:
        """The pixels of context that settle the criterion, if any number does."""
        if not self.is_local:
            return None
        if self.attribute == "area":
            return int(max((self.min or 0) - 1, self.max or 0, 0)) // min(
                layout.row_weights or (1,)
            )
        longest = max(self.min or 0, self.max or 0, 0) / min(layout.spacing or (1,))
        return math.ceil(min(longest, max(layout.shape)))

    @property
    def is_by_flood(self) -> bool:
        """Whether this is an opening by another attribute that a flood can measure."""
        only_min = self.max is None and self.keep_fraction is None
        return only_min and ATTRIBUTES[self.attribute].by_flood

    def bounds(self, spacing: tuple[float, ...] | None) -> tuple[float | None, float | None]:
        """The minimum and the maximum, widened so that 3 * 0.1 counts as 0.3."""
        if not spacing or ATTRIBUTES[self.attribute].units not in ("size", "scaled"):
            return self.min, self.max
        return (
            None if self.min is None else self.min * (1 - _ROUNDING),
            None if self.max is None else self.max * (1 + _ROUNDING),
        )

    def met_in(self, graph: Nodes) -> Mask:
        values = graph.attribute(self.attribute).reshape(graph.num_nodes)
        met = np.ones(graph.num_nodes, bool)
        if self.keep_fraction is not None:
            met &= largest_fraction(values, self.keep_fraction)
        low, high = self.bounds(graph.spacing)
        if low is not None:
            met &= values >= low
        if high is not None:
            met &= values <= high
        return met
