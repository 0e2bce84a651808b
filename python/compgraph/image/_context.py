"""How a call runs: its threads, its progress callback and its limits."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Self

from .. import _checks, _core
from .._exports import public
from ._array import Image, Layout
from ._memory import MemoryWatch, reserve
from ._process import check_not_stopped, default_threads

Progress = Callable[[float], object]


@public("compgraph")
@dataclass(frozen=True, kw_only=True)
class Limits:
    """Budgets past which a builder or filter raises `LimitError`.

    Parameters
    ----------
    pixels
        Of an image, or a patch, under a partial order.
    nodes
        Of the "maximal" and "full" variants.
    edges
        Of any graph.
    memory
        The bytes that a call may take besides its input; under Dask, each task. By default, nine
        tenths of what the machine, the container and the process's own limit have left.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> try:
    ...     cg.area_opening(np.eye(1000), 5, limits=cg.Limits(memory=1e6))
    ... except cg.LimitError as error:
    ...     print("the limit is 1.0 MB" in str(error))
    True
    """

    pixels: int = 64_000_000
    nodes: int = 10_000_000
    edges: int = 200_000_000
    memory: int | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None and field.name == "memory":
                continue
            if isinstance(value, float) and value.is_integer():
                value = int(value)
            object.__setattr__(self, field.name, _checks.integer(field.name, value, minimum=1))


@dataclass(frozen=True)
class Context:
    """The checked `threads`, `progress` and `limits` of a call, or of one step of it."""

    threads: int
    progress: Progress | None
    limits: Limits

    @classmethod
    def of(
        cls,
        threads: int | None = None,
        progress: Progress | None = None,
        limits: Limits | None = None,
    ) -> Self:
        if progress is not None and not callable(progress):
            raise TypeError(f"progress must be a function of the fraction done, not {progress!r}")
        if limits is not None and not isinstance(limits, Limits):
            raise TypeError(f"limits must be a compgraph.Limits, not {limits!r}")
        count = default_threads() if threads is None else _checks.integer("threads", threads, 1)
        return cls(count, progress, limits or Limits())

    def part(self, start: float, stop: float) -> Self:
        """The context of a step that takes the call from one fraction to another."""
        if self.progress is None:
            return self
        return replace(self, progress=lambda done: self.report(start + done * (stop - start)))

    def report(self, fraction: float) -> None:
        if self.progress is not None:
            self.progress(min(fraction, 1.0))

    def reserve(self, step: str, image: Image | Layout) -> None:
        """Raise `LimitError` unless a step, named in `_memory.COSTS`, fits the memory."""
        reserve(step, image, self.limits.memory)

    @property
    def core(self) -> _core.Job:
        """This context as the functions of `_core` take it."""
        budgets = (self.limits.pixels, self.limits.nodes, self.limits.edges)
        pixels, nodes, edges = (min(budget, 2**31 - 1) for budget in budgets)
        check_not_stopped()
        watch = MemoryWatch(self.limits.memory)

        def poll(fraction: float) -> None:
            check_not_stopped()
            watch.check()
            self.report(fraction)

        return _core.Job(min(self.threads, 2**15), poll, pixels, nodes, edges)
