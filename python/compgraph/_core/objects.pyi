from collections.abc import Sequence

from ..image._array import Array, Indices, Mask
from . import Domain, Graph, Job

def cut(graph: Graph, score: Array, job: Job, /) -> Mask: ...
def label(graph: Graph, keep: Mask, /) -> Indices: ...
def sharpness(
    graph: Graph,
    domain: Domain,
    spacing: Sequence[float],
    samples: Array,
    directions: Sequence[int],
    job: Job,
    /,
) -> Array: ...
def border(graph: Graph, domain: Domain, job: Job, /) -> Array: ...
def tree_of_labels(labels: Indices, /) -> Graph: ...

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
        job: Job,
        /,
    ) -> Indices: ...
