from collections.abc import Sequence
from enum import Enum

from ..image._array import Array, Indices, Mask
from . import Domain, Graph, Job

def cut(graph: Graph, score: Array, job: Job, /) -> Mask: ...
def label(graph: Graph, keep: Mask, /) -> Indices: ...

class Smoothed:
    def __init__(
        self,
        domain: Domain,
        samples: Array,
        valid: Mask | None,
        directions: Sequence[int],
        sigmas: Sequence[float],
        job: Job,
        /,
    ) -> None: ...
    def levels(self) -> Array: ...
    def choose(
        self,
        graph: Graph,
        domain: Domain,
        min_pixels: float,
        max_pixels: float,
        least: Sequence[float],
        with_wholes: bool,
        job: Job,
        /,
    ) -> tuple[Indices, list[float], Array]: ...

class Polarity(Enum):
    auto = ...
    dark = ...
    light = ...

def brightest(samples: Array, valid: Mask | None, /) -> float: ...
def binarize(
    page: Domain,
    samples: Array,
    valid: Mask | None,
    inks: Sequence[Sequence[float]],
    any_color: bool,
    polarity: Polarity,
    job: Job,
    /,
) -> tuple[Mask, Mask, bool]: ...
def find_text(page: Domain, level: Indices, levels: int, rough: Mask, job: Job, /) -> Mask: ...
