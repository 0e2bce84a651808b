from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

from . import Job

_Poll = Callable[[float], None]

def for_each(count: int, task: Callable[[int, _Poll], object], job: Job, /) -> None: ...
def blend(
    shape: Sequence[int],
    begin: Sequence[int],
    end: Sequence[int],
    size: int,
    overlap: int,
    weighted: bool,
    out: NDArray[Any],
    filter: Callable[[tuple[slice, ...], int, _Poll], NDArray[Any]],
    job: Job,
    /,
) -> None: ...
