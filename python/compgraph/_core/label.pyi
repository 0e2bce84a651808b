from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..labels._tiles import Tile
from ..labels._tool import Decision, Place, Tool
from ..orders.hierarchy._classes import Classes
from . import Domain, Graph, Job, Variant

_Array = NDArray[Any]
_Mask = NDArray[np.bool_] | None
_Census = tuple[_Array, int, int]

class MissingLabel(ValueError): ...

def tree(
    domain: Domain, samples: _Array, mask: _Mask, classes: Classes, variant: Variant, job: Job, /
) -> Graph: ...
def outline(
    domain: Domain,
    samples: _Array,
    mask: _Mask,
    tool: Tool,
    place: Place,
    job: Job,
    /,
) -> tuple[_Array, tuple[_Array, ...], _Array, _Array, _Array, _Census]: ...
def judge(
    tiles: Sequence[Tile], labels: _Array, connectivity: int, tool: Tool, job: Job, /
) -> tuple[_Array, _Array, _Array, _Array, _Census]: ...
def settle(
    domain: Domain,
    samples: _Array,
    mask: _Mask,
    tool: Tool,
    place: Place,
    share: Decision | None,
    job: Job,
    /,
) -> tuple[_Array, bool, _Census | None]: ...
