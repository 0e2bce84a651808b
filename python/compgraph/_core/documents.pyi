from collections.abc import Sequence

from ..image._array import Array, Indices, Mask
from . import Domain, Job

def binarize(
    page: Domain,
    samples: Array,
    valid: Mask | None,
    inks: Sequence[Sequence[float]],
    any_color: bool,
    job: Job,
    /,
) -> tuple[Mask, Mask]: ...
def find_text(page: Domain, level: Indices, levels: int, rough: Mask, job: Job, /) -> Mask: ...
