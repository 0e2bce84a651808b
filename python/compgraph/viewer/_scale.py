"""An attribute's histogram, and the scale that it shares with the slider."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..image._array import Array

_BINS = 64


@dataclass(frozen=True)
class Scale:
    """Maps an attribute's values, from `low` to `high`, to positions from 0 to 1."""

    low: float
    high: float
    whole: bool  # whether every value is an integer
    unit: float | None  # of a logarithmic scale, which is linear below it and so can hold 0

    @classmethod
    def of(cls, values: Array, *, sizes: bool = False) -> Self:
        """Logarithmic for sizes, or if half of the nodes would crowd into the first tenth."""
        if not len(values):
            return cls(0, 0, True, None)
        low, high = float(values.min()), float(values.max())
        unit = None
        if 0 <= low < high and (sizes or np.median(values) - low < (high - low) / 10):
            unit = low or float(np.percentile(values[values > 0], 1))
        return cls(low, high, bool((values % 1 == 0).all()), unit)

    def position(self, value: Array | float) -> Array:
        """Beyond the ends, 0 or 1."""
        offset, span = np.clip(value, self.low, self.high) - self.low, self.high - self.low
        if self.unit is not None:
            offset, span = np.log1p(offset / self.unit), math.log1p(span / self.unit)
        return np.asarray(offset / (span or 1))

    def _exact(self, position: float) -> float:
        span = self.high - self.low
        if self.unit is None:
            return self.low + position * span
        return self.low + self.unit * math.expm1(position * math.log1p(span / self.unit))

    def value(self, position: float) -> float:
        """With no more digits than a hand on a slider can mean."""
        exact = self._exact(position)
        step = self._exact(position + 0.005) - exact
        rounded = round(exact, -math.floor(math.log10(step))) if step > 0 else exact
        return round(rounded) if self.whole else rounded


@dataclass(frozen=True)
class Histogram:
    scale: Scale
    counts: Array  # of the nodes, in bins of equal width on the scale

    @classmethod
    def of(cls, values: Array, *, sizes: bool = False) -> Self:
        finite = values[np.isfinite(values)].astype(float)
        scale = Scale.of(finite, sizes=sizes)
        return cls(scale, np.histogram(scale.position(finite), _BINS, (0, 1))[0])

    def start_of_largest(self, share: float) -> float:
        """The position, to within a bin, above which this share of the nodes lies."""
        below = np.cumsum(self.counts)
        return float(np.searchsorted(below, (1 - share) * below[-1], "right")) / _BINS
