from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from . import attribute as attribute
from . import build as build
from . import core as core
from . import filter as filter
from . import label as label
from . import label_measure as label_measure
from . import learnt as learnt
from . import order as order
from . import restore as restore
from . import segment as segment

class LimitError(RuntimeError): ...

class Job:
    def __init__(
        self,
        threads: int,
        progress: Callable[[float], object] | None,
        pixels: int,
        nodes: int,
        edges: int,
        /,
    ) -> None: ...

class Domain:
    @staticmethod
    def grid(shape: Sequence[int], connectivity: int, wrap: Sequence[int] = (), /) -> Domain: ...
    @staticmethod
    def mesh(vertices: int, ends: NDArray[np.uint32], /) -> Domain: ...

class Variant:
    generators: ClassVar[Variant]
    maximal: ClassVar[Variant]
    full: ClassVar[Variant]

class Graph:
    num_nodes: int
    num_edges: int
    maps_supports: bool
    num_levels: int
    width: int
    parent_start: NDArray[np.int32]
    parents: NDArray[np.int32]
    level: NDArray[np.int32]
    node_map: NDArray[np.int32]
    ranks: NDArray[np.int32]
    area: NDArray[np.int32]
