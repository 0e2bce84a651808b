from collections.abc import Sequence
from typing import ClassVar

from ..image._array import Array, Indices, Mask
from . import Domain, Graph, Job, Variant
from .order import Poset

class Method:
    auto: ClassVar[Method]
    flood: ClassVar[Method]
    exhaustive: ClassVar[Method]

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
def tree_of_shapes(
    domain: Domain, samples: Array, mask: Mask | None, job: Job, /
) -> tuple[Graph, Array]: ...
def color_nodes(tree: Graph, samples: Array, median: bool, job: Job, /) -> tuple[Graph, Array]: ...
def multivariate(
    domain: Domain, samples: Array, mask: Mask | None, directions: Sequence[int], job: Job, /
) -> tuple[Graph, Array, Indices]: ...
