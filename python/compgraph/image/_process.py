"""What the process may use, and stopping the work of its other threads."""

import atexit
import math
import mmap
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from .. import _core

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_EXIT_SECONDS = 10  # for daemon threads to reach their next poll

_initial_threads = cache(_core.core.initial_threads)
_stopped_threads: set[int | None] = set()


def _cgroup_values(
    controller: str, files: Iterable[tuple[str, ...]], root: Path, membership: Path
) -> Iterator[list[int]]:
    """The numbers in each group of files, in the process's control groups and those above them."""
    folders = [root, root / controller]
    lines = membership.read_text().splitlines() if membership.exists() else []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            top, relative = root / controller if controllers else root, Path(group.lstrip("/"))
            folders += [top / folder for folder in (relative, *relative.parents)]
    for names in files:
        for folder in folders:
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield [int(word) for name in names for word in (folder / name).read_text().split()]


@cache
def cpu_quota(root: Path = _CGROUPS, membership: Path = _MEMBERSHIP) -> float:
    """The CPUs that a container's quota is worth; infinite without one."""
    files = [("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")]
    quotas = _cgroup_values("cpu", files, root, membership)
    return min((time / period for time, period in quotas if time > 0), default=math.inf)


@cache
def memory_quota(root: Path = _CGROUPS, membership: Path = _MEMBERSHIP) -> float:
    """The bytes that a container may hold; infinite without one."""
    quotas = _cgroup_values(
        "memory", [("memory.max",), ("memory.limit_in_bytes",)], root, membership
    )
    return min((quota for (quota,) in quotas), default=math.inf)


def default_threads() -> int:
    threads, known_cpus = _core.core.threads_and_cpus()
    if threads != _initial_threads():  # set since, as by threadpoolctl
        return threads
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdecimal() and int(requested) > 0:
        return int(requested)
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Under OMP_PROC_BIND this thread has one CPU, and only OpenMP remembers the others.
    return math.ceil(min(max(cpus or 1, known_cpus), cpu_quota()))


def _sizes(path: str, *fields: str) -> int | None:
    """The sum, in bytes, of these lines of one of Linux's files."""
    try:
        with open(path, "rb") as file:
            text = file.read()
        return sum(int(text.split(f"{field}:".encode())[1].split()[0]) for field in fields) * 1024
    except (OSError, IndexError):
        return None


def held_memory() -> int:
    """The bytes that the process holds, mapped files aside; 0 where the system does not say."""
    try:
        with open("/proc/self/statm", "rb", buffering=0) as file:  # far quicker than `status`
            _, resident, mapped, *_ = file.read(256).split()
    except OSError:
        return 0
    return (int(resident) - int(mapped)) * mmap.PAGESIZE


def free_memory() -> float:
    """The further bytes that the machine and the container can give."""
    machine: float | None = _sizes("/proc/meminfo", "MemAvailable", "SwapFree")
    if machine is None:
        known = "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ())
        machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if known else math.inf
    return max(min(machine, memory_quota() - held_memory()), 0)


def free_address_space() -> float:
    """The further bytes that `ulimit -v` and `ulimit -d` allow."""
    free = math.inf
    if sys.platform == "linux":
        import resource

        for kind, field in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                free = min(free, limit - (_sizes("/proc/self/status", field) or 0))
    return max(free, 0)


def check_not_stopped() -> None:
    if threading.get_ident() in _stopped_threads:
        raise SystemExit  # which ends a thread in silence


@contextmanager
def stopping(threads: Iterable[int]) -> Iterator[None]:
    """End any work of these threads at its next poll. Only the main thread gets Ctrl-C."""
    threads = set(threads)
    _stopped_threads.update(threads)
    try:
        yield
    finally:
        _stopped_threads.difference_update(threads)


@atexit.register
def _stop_daemons() -> None:
    """A thread that calls Python from C++ while the interpreter exits aborts the process."""
    daemons = [thread.ident for thread in threading.enumerate() if thread.daemon]
    _stopped_threads.update(set(daemons) - {threading.get_ident()})
    deadline = time.monotonic() + _EXIT_SECONDS
    while daemons and time.monotonic() < deadline:
        time.sleep(0.002)  # first, for a call that is about to start
        if not _core.core.calls_under_way():
            break
