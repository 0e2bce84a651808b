from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..labels._sieve_rules import Rules
from ..labels._sieve_tiles import Outline, SeamDecisions
from ..orders.hierarchy._classes import Classes
from . import Domain, Graph, Job, Variant

_Array = NDArray[Any]
_Mask = NDArray[np.bool_] | None

class MissingLabel(ValueError): ...

def tree(
    domain: Domain, samples: _Array, mask: _Mask, classes: Classes, variant: Variant, job: Job, /
) -> Graph: ...
def sieve(domain: Domain, samples: _Array, mask: _Mask, rules: Rules, job: Job, /) -> _Array: ...
def outline(
    domain: Domain, samples: _Array, mask: _Mask, rules: Rules, rim: NDArray[np.int32], job: Job, /
) -> tuple[tuple[_Array, ...], _Array, _Array, NDArray[np.int32]]: ...
def judge(joined: Outline, rules: Rules, job: Job, /) -> tuple[_Array, _Array, _Array]: ...
def finish(
    domain: Domain, samples: _Array, mask: _Mask, rules: Rules, share: SeamDecisions, job: Job, /
) -> _Array: ...
