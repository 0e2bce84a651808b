from collections.abc import Sequence

from ..image._array import Array, Indices, Mask
from . import Job

_Ranges = Sequence[tuple[float, float]]

NODE_FEATURES: int
PIXEL_FEATURES: int

class Parameters:
    def __init__(self, numbers: Array, /) -> None: ...

class Picture:
    def __init__(
        self,
        samples: Array,
        valid: Mask | None,
        shape: Sequence[int],
        origin: Sequence[int],
        whole: Sequence[int],
        spacing: Sequence[float],
        /,
    ) -> None: ...

class Examples:
    def __init__(
        self,
        picture: Picture,
        truth: Indices,
        ranges: _Ranges,
        diameter: float,
        model: Parameters,
        job: Job,
        /,
    ) -> None: ...
    def take_features(self) -> Array: ...
    def overlaps(self, nodes: Indices, outlined_by: Parameters | None, job: Job, /) -> Array: ...
    def pixels(self, nodes: Indices, job: Job, /) -> tuple[Array, Array]: ...

def sample_windows(whole: Sequence[int], ndim: int, /) -> list[tuple[list[int], list[int]]]: ...
def ranges(pictures: Sequence[Picture], model: Parameters, /) -> list[tuple[float, float]]: ...
def diameter(
    pictures: Sequence[Picture], ranges: _Ranges, model: Parameters, job: Job, /
) -> float: ...
def working_channels(
    picture: Picture, ranges: _Ranges, diameter: float, model: Parameters, job: Job, /
) -> Array: ...
def label(
    picture: Picture,
    ranges: _Ranges,
    diameter: float,
    threshold: float,
    model: Parameters,
    job: Job,
    /,
) -> tuple[Indices, Array]: ...
