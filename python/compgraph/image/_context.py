"""How a call runs: its threads, its progress callback and its limits."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Self

from .. import _checks, _core
from .._exports import public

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
    """

    pixels: int = 64_000_000
    nodes: int = 10_000_000
    edges: int = 200_000_000

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, float) and value.is_integer():
                value = int(value)
            object.__setattr__(self, field.name, _checks.integer(field.name, value, minimum=1))


def _cgroup_folders(root: Path, membership: Path) -> Iterator[Path]:
    """The process's control groups and those above them: a quota on any of them binds."""
    yield from (root, root / "cpu")
    lines = membership.read_text().splitlines() if membership.exists() else []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if not controllers or "cpu" in controllers.split(","):
            relative = Path(group.lstrip("/"))
            for folder in (relative, *relative.parents):
                yield (root / "cpu" if controllers else root) / folder


@cache
def cpu_quota(
    root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> float:
    """The CPUs that a container's quota is worth; infinite without one."""
    quota = math.inf
    for folder in _cgroup_folders(root, membership):
        for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
            try:
                time, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            except (OSError, ValueError):  # no such file, or "max"
                continue
            if time > 0:
                quota = min(quota, time / period)
    return quota


def default_threads() -> int:
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdecimal() and int(requested) > 0:
        return int(requested)
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cpus or 1, cpu_quota()))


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
        """For a step that takes the call from one fraction to another."""
        if self.progress is None:
            return self
        return replace(self, progress=lambda done: self.report(start + done * (stop - start)))

    def report(self, fraction: float) -> None:
        if self.progress is not None:
            self.progress(min(fraction, 1.0))

    @property
    def core(self) -> _core.Job:
        """What the functions of `_core` take."""
        budgets = (self.limits.pixels, self.limits.nodes, self.limits.edges)
        pixels, nodes, edges = (min(budget, 2**31 - 1) for budget in budgets)
        return _core.Job(min(self.threads, 2**15), self.progress, pixels, nodes, edges)
