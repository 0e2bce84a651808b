from .._image import Array, Mask
from . import Domain, Graph, Job

def grey_opening(
    domain: Domain, samples: Array, mask: Mask | None, min_area: int, closing: bool, job: Job, /
) -> Array: ...
def subtractive(graph: Graph, palette: Array, keep: Mask, /) -> Array: ...
