from collections.abc import Callable, Sequence

from ..image._array import Array, Indices, Mask
from . import Domain, Graph, Job

class Policy:
    max: Policy

class Rule: ...

def select(graph: Graph, criterion: Mask, policy: Policy, /) -> Mask: ...
def union_of_supports(graph: Graph, nodes: Mask, /) -> Mask: ...
def resolve(graph: Graph, keep: Mask, rule: Rule, job: Job, /) -> Mask: ...
def subgraph(graph: Graph, keep: Mask, job: Job, /) -> Graph: ...
def children(graph: Graph, /) -> tuple[Indices, Indices]: ...
def reconstruct(
    graph: Graph,
    palette: Array,
    channelwise: bool,
    samples: Array,
    keep: Mask,
    rule: Rule,
    job: Job,
    /,
) -> Array: ...
def opening(
    domain: Domain,
    samples: Array,
    mask: Mask | None,
    directions: Sequence[int],
    min_area: int,
    job: Job,
    /,
) -> Array: ...
def attribute_opening(
    domain: Domain,
    samples: Array,
    mask: Mask | None,
    directions: Sequence[int],
    name: str,
    min: float,
    spacing: Sequence[float],
    job: Job,
    /,
) -> Array | None: ...
def shape_colors(
    domain: Domain, tree: Graph, palette: Array, samples: Array, keep: Mask, job: Job, /
) -> Array: ...
def grey_reconstruction(
    domain: Domain, marker: Array, samples: Array, mask: Mask | None, erosion: bool, job: Job, /
) -> Array: ...
def subtractive(graph: Graph, palette: Array, keep: Mask, /) -> Array: ...
def nearest_colors(
    domain: Domain, tree: Graph, samples: Array, keep: Mask, root_color: Array, job: Job, /
) -> Array: ...

_Poll = Callable[[float], None]

def for_each(count: int, task: Callable[[int, _Poll], object], job: Job, /) -> None: ...
def blend(
    shape: Sequence[int],
    begin: Sequence[int],
    end: Sequence[int],
    size: int,
    overlap: int,
    weighted: bool,
    out: Array,
    filter: Callable[[tuple[slice, ...], int, _Poll], Array],
    job: Job,
    /,
) -> None: ...
def h_maxima(
    domain: Domain,
    samples: Array,
    mask: Mask | None,
    real: float,
    whole: int,
    minima: bool,
    job: Job,
    /,
) -> Array: ...
def fill_pits(domain: Domain, samples: Array, mask: Mask | None, job: Job, /) -> Array: ...
