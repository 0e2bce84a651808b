from collections.abc import Sequence
from typing import ClassVar

from ..image._array import Array, Indices, Mask
from . import Domain, Graph, Job, Variant

class Method:
    auto: ClassVar[Method]
    flood: ClassVar[Method]
    exhaustive: ClassVar[Method]

class Poset:
    labels: list[int]
    def __init__(self, pairs: Sequence[tuple[int, int]], /) -> None: ...

def product(
    domain: Domain,
    samples: Array,
    mask: Mask | None,
    directions: Sequence[int],
    variant: Variant,
    method: Method,
    job: Job,
    /,
) -> tuple[Graph, Array]: ...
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
def poset(
    domain: Domain,
    labels: Array,
    mask: Mask | None,
    order: Poset,
    variant: Variant,
    method: Method,
    job: Job,
    /,
) -> Graph: ...
def assemble(
    parent_start: Indices,
    parents: Indices,
    level: Indices,
    node_map: Indices,
    area: Indices,
    ranks: Indices,
    /,
) -> Graph: ...
def tune(
    leaf_queries: int | None,
    task_items: int | None,
    flood_zones: int | None,
    window_steps: int | None,
    avx2: bool,
    /,
) -> None: ...
