"""The budget in bytes: an estimate before each step, and a watch while it runs."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core import LimitError
from .._messages import either, less_memory, spelled
from .._tables import TREES
from ._array import Array, Image, Layout, is_dask
from ._process import free_address_space, free_memory, held_memory

_SHARE = 0.9  # of the free memory, for the default budget
_SLACK = 16 * 2**20  # bytes of stacks and of the allocator; smaller needs are not checked
_PROBES = 1024


class Cost(NamedTuple):
    """The bytes a pixel that a step adds at its peak. A flat image takes only the first three."""

    pixel: float
    copies: float = 0  # of a pixel's samples, as they are
    channel: float = 0  # for each channel
    zone: float = 0  # further bytes where a pixel differs from the one before it
    zone_rank: float = 0  # for such a pixel, and each byte of the channels' ranks
    zone_pair: float = 0  # for such a pixel, and each pair of channels

    def of(self, layout: Layout, variety: float) -> float:
        channels, width = layout.channels, layout.dtype.itemsize
        flat = self.pixel + channels * (self.copies * width + self.channel)
        zone = self.zone + channels * (self.zone_rank * min(width, 4) + self.zone_pair * channels)
        return layout.size * (flat + variety * zone)


# The estimates are low, so that work which fits is not refused. bench/memory.py checks them.
COSTS = {
    "copy": Cost(0, copies=1),
    "grey opening": Cost(4, copies=1),
    "opening": Cost(8, copies=1, zone=10, zone_rank=4),
    "tree": Cost(8, copies=1, zone=6),
    "graph": Cost(12, copies=1, zone=30, zone_rank=6),
    **{tree.title: Cost(**tree.budget) for tree in TREES.values()},
    "reconstruction": Cost(4, copies=1),
    "profile": Cost(0, copies=1),
    "marginal filter": Cost(0, copies=2),
    "search for specks": Cost(2, copies=2),
    "binarisation": Cost(8, channel=2, zone=20),
    "search for objects": Cost(12, channel=8),
    "segmentation": Cost(40),  # a pixel of the resampled image
    "colour space": Cost(64),
}


def variety(image: Image) -> float:
    """The share of the pixels that are valid and differ from the one before, from a sample."""
    size = image.layout.size
    if size < 2:
        return 0
    at = np.random.default_rng(0).integers(1, size, _PROBES)
    differs = (image.samples[at] != image.samples[at - 1]).any(axis=1)
    return float(np.mean(differs if image.valid is None else differs & image.valid[at]))


def _default_budget() -> float:
    return _SHARE * min(free_memory(), free_address_space())


def _amount(size: float) -> str:
    for unit, scale in ("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size:.0f} bytes"


def refusal(problem: str, budget: float, *, given: bool, advice: str | None = None) -> LimitError:
    limit = spelled("Limits(memory=)", "--limits memory=BYTES")
    advice = advice or f"use {less_memory()}"
    room = f"the limit is {_amount(budget)}" if given else f"{_amount(budget)} can be had"
    more = either(f"; or {'raise' if given else 'set'} {limit}")
    return LimitError(f"{problem}, and {room}: {advice}{more}")


def reserve(
    step: str, image: Image | Layout, memory: int | None, advice: str | None = None
) -> None:
    """Refuse a step that would not fit. A layout stands for a flat image."""
    cost, layout = COSTS[step], image.layout if isinstance(image, Image) else image
    most = cost.of(layout, 1)
    if memory is None and most < _SLACK:
        return
    budget = memory or _default_budget()
    if most <= budget:
        return
    need = cost.of(layout, variety(image) if isinstance(image, Image) else 0)
    if need > budget:
        channels = f" of {layout.channels:,} channels" * (layout.channels > 1)
        work = f"the {step} of {layout.size:,} pixels{channels}"
        problem = f"{work} needs about {_amount(need)} of memory or more"
        raise refusal(problem, budget, given=memory is not None, advice=advice)


def in_memory(image: ArrayLike) -> Array:
    """The image as an array of NumPy. A Dask array is computed, if it fits."""
    lazy: Any = image
    if is_dask(lazy) and lazy.nbytes > (budget := _default_budget()):
        problem = f"this work computes the whole Dask array, of {_amount(lazy.nbytes)}"
        raise LimitError(
            f"{problem}, and {_amount(budget)} of memory can be had: pass a part of it"
        )
    return np.asanyarray(image)


class MemoryWatch:
    """Stops a step that outgrows the budget after all, as a graph's edges can on noise."""

    def __init__(self, memory: int | None) -> None:
        # The measure is the whole process's, so a step among others, as in Dask, is not charged.
        self._memory = memory if threading.get_ident() == threading.main_thread().ident else None
        self._start: int | None = None

    def check(self) -> None:
        held = held_memory()
        if self._start is None:
            self._start = held
        if (taken := held - self._start) > _SLACK:
            budget = self._memory or _SHARE * (taken + free_memory())
            if taken > budget + _SLACK:
                problem = f"the work has grown to {_amount(taken)} of memory"
                raise refusal(problem, budget, given=self._memory is not None)
