from ..image._array import Indices, Mask
from . import Domain, Job

def find_text(page: Domain, level: Indices, levels: int, rough: Mask, job: Job, /) -> Mask: ...
