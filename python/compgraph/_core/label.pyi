from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..labels._tiles import Outline
from ..labels._tool import Tool, Verdict
from ..orders.hierarchy._classes import Classes
from . import Domain, Graph, Job, Variant

_Array = NDArray[Any]
_Mask = NDArray[np.bool_] | None
_Place = tuple[tuple[int, ...], tuple[int, ...]]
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
    place: _Place,
    rim: NDArray[np.int32],
    job: Job,
    /,
) -> tuple[tuple[_Array, ...], _Array, _Array, NDArray[np.int32], _Census]: ...
def judge(
    outlines: Outline, tool: Tool, job: Job, /
) -> tuple[_Array, _Array, _Array, _Array, _Census]: ...
def settle(
    domain: Domain,
    samples: _Array,
    mask: _Mask,
    tool: Tool,
    place: _Place,
    share: Verdict | None,
    job: Job,
    /,
) -> tuple[_Array, bool, _Census | None]: ...
