from collections.abc import Sequence

from ..image._array import Array, Indices, Mask
from . import Job

def rank(samples: Array, mask: Mask | None, job: Job, /) -> tuple[Indices, int]: ...

class Poset:
    labels: list[int]
    def __init__(self, pairs: Sequence[tuple[int, int]], /) -> None: ...
