from collections.abc import Iterable, Sequence
from enum import Enum

from ..image._array import Array, Mask
from . import Domain, Job

class Specks(Enum):
    both = ...
    bright = ...
    dark = ...

class Fill(Enum):
    neighbor = ...
    channel = ...

def probe(
    grid: Domain,
    samples: Array,
    mask: Mask | None,
    whole: Sequence[int],
    origin: Sequence[int],
    begin: Sequence[int],
    end: Sequence[int],
    job: Job,
    /,
) -> tuple[Array, Array, bool]: ...
def fit(
    pieces: Iterable[tuple[Array, Array, bool]], channels: int, whole: Sequence[int], job: Job, /
) -> Array: ...
def despeckle(
    grid: Domain,
    samples: Array,
    mask: Mask | None,
    min_area: int,
    contrast: Sequence[float],
    specks: Specks,
    fill: Fill,
    psf: float,
    models: Array | None,
    job: Job,
    /,
) -> Array: ...
