from collections.abc import Sequence

from ..image._array import Array, Indices
from . import Domain, Graph, Job

def measure(
    names: Sequence[str],
    graph: Graph,
    domain: Domain,
    spacing: Sequence[float],
    weights: Array | None,
    samples: Array | None,
    palette: Array | None,
    directions: Sequence[int],
    job: Job,
    /,
) -> list[Array]: ...
def maxima(graph: Graph, domain: Domain, samples: Array, job: Job, /) -> Array: ...
def extinction(graph: Graph, strength: Indices, job: Job, /) -> Indices: ...
