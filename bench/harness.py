"""What the benchmarks share: timing, memory, the photographs, and Markdown tables.

Each benchmark module has a function `report()` that returns its section of the benchmarks page.
"""

import ctypes
import math
import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from skimage import data

import compgraph as cg

PICTURES = Path(__file__).parents[1] / "docs" / "images"


def photographs() -> dict[str, NDArray[np.uint8]]:
    return {
        "astronaut": data.astronaut(),
        "coffee": data.coffee(),
        "immunohistochemistry": data.immunohistochemistry(),
        "motorcycle": data.stereo_motorcycle()[0],
    }


class NoDataError(Exception):
    pass


def real_path(name: str) -> Path:
    path = Path(os.environ.get("COMPGRAPH_DATA", ""), name)
    if "COMPGRAPH_DATA" not in os.environ or not path.exists():
        raise NoDataError(f"set COMPGRAPH_DATA to a folder that has {name}")
    return path


def real_image(name: str) -> NDArray[Any]:
    """A file of the folder in COMPGRAPH_DATA, with any channels last."""
    path = real_path(name)
    image, axis = cg.imread(path), cg.iminfo(path).channel_axis
    return image if axis is None else np.ascontiguousarray(np.moveaxis(image, axis, -1))


def race(
    jobs: Mapping[str, Callable[[], Any]], rounds: int = 5
) -> tuple[dict[str, float], dict[str, Any]]:
    """Each job's best time in seconds, and its answer. The jobs take turns, to share any noise."""
    times = dict.fromkeys(jobs, math.inf)
    answers: dict[str, Any] = {}
    for _ in range(rounds):
        for name, job in jobs.items():
            answers.pop(name, None)
            start = time.perf_counter()
            answers[name] = job()
            times[name] = min(times[name], time.perf_counter() - start)
    return times, answers


def resident_bytes(field: str = "VmHWM") -> int:
    """This process's peak memory, or with "VmRSS" its present memory. Linux only."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def added_peak(work: Callable[[], Any]) -> tuple[Any, int]:
    """The work's answer, and the bytes that it adds to this process at its peak."""
    ctypes.CDLL(None).malloc_trim(0)  # or freed memory would be used again unseen
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = resident_bytes("VmRSS")
    return work(), resident_bytes() - before


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a module-level function in a fresh interpreter, whose peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
