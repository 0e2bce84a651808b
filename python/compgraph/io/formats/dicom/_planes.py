"""The frames of DICOM files, each with the tags that apply to it."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...._checks import optional_import
from ....image._array import Array

_AXIAL = (1, 0, 0, 0, 1, 0)
_CINE = {0x00181063, 0x00181065}  # FrameTime and FrameTimeVector, as FrameIncrementPointer has them


@contextmanager
def library() -> Iterator[Any]:
    pydicom = optional_import("pydicom", "a DICOM image")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the many tags that scanners write against the rules
        yield pydicom


class _File(io.BufferedReader):
    """Python takes the memory for a read first, and a damaged tag may ask for gigabytes."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(size and min(size, self._size))


def load(path: Path, *, pixels: bool = True) -> Any:
    with library() as pydicom, _File(path) as file:
        return pydicom.dcmread(file, force=True, stop_before_pixels=not pixels)


def as_list(value: Any) -> list[Any]:
    """pydicom gives a lone value bare, however many the tag may have."""
    if value is None:
        return []
    return [value] if isinstance(value, str | bytes | int | float) else list(value)


def functional_groups(group: Any) -> Iterator[Any]:
    """The items in which an enhanced image has its tags. Makers' own ones repeat some, wrongly."""
    sequences = (one for one in group if one.VR == "SQ" and not one.is_private)
    return (item for sequence in sequences for item in sequence.value)


@dataclass(frozen=True, eq=False)
class Plane:
    path: Path
    header: Any
    frame: int

    @cached_property
    def _sources(self) -> list[Any]:
        """Where its tags are, the most specific first."""
        own = self.header.get("PerFrameFunctionalGroupsSequence") or []
        groups = [own[self.frame]] if self.frame < len(own) else []
        groups += self.header.get("SharedFunctionalGroupsSequence") or []
        items = [item for group in groups for item in functional_groups(group)]
        detectors = self.header.get("DetectorInformationSequence") or []
        number = self.index("DetectorVector") or 1
        return [*items, self.header, *detectors[number - 1 : number]]

    def get(self, keyword: str, default: Any = None) -> Any:
        values = (source.get(keyword) for source in self._sources)
        return next((value for value in values if value is not None and value != ""), default)

    def index(self, vector: str) -> int | None:
        """Its entry, from 1, in one of the vectors that number the frames of nuclear medicine."""
        entries = self.header.get(vector)
        entries = [entries] if isinstance(entries, int) else entries or ()
        return int(entries[self.frame]) if self.frame < len(entries) else None

    @cached_property
    def directions(self) -> Array:
        """Of X, Y and Z, a row each."""
        x, y = np.array(self.get("ImageOrientationPatient", _AXIAL), float).reshape(2, 3)
        return np.array([x, y, np.cross(x, y)])

    @cached_property
    def pixel_size(self) -> tuple[float, float]:
        """Between rows and between columns, in millimetres; 0 if unknown."""
        sizes = as_list(self.get("PixelSpacing") or self.get("ImagerPixelSpacing", 0))
        return float(sizes[0]), float(sizes[-1])

    @property
    def _depth(self) -> float:
        """How far it lies along Z from the one position that its file gives for all frames."""
        if "PerFrameFunctionalGroupsSequence" in self.header:
            return 0
        if self.frame and (offsets := self.get("GridFrameOffsetVector")):
            return float(offsets[self.frame] - offsets[0])
        step = float(self.get("SpacingBetweenSlices", 0))  # negative if the slices go backwards
        if (number := self.index("SliceVector")) is not None:
            return (step or float(self.get("SliceThickness", 0))) * (number - 1)
        projections = self.get("Modality") == "NM" and "RECON" not in str(self.get("ImageType"))
        in_time = _CINE.intersection(as_list(self.get("FrameIncrementPointer")))
        return 0 if projections or in_time else step * self.frame

    @cached_property
    def position(self) -> Array:
        """Of its first pixel."""
        start = np.array(self.get("ImagePositionPatient", (0, 0, 0)), float)
        return np.asarray(start + self.directions[2] * self._depth)


def planes_of(path: Path) -> list[Plane]:
    header = load(path, pixels=False)
    if "Rows" not in header or "BitsAllocated" not in header:
        return []
    frames = int(header.get("NumberOfFrames") or 1)
    if not 0 < frames <= path.stat().st_size:
        raise ValueError(f"it claims {frames:,} frames")
    return [Plane(path, header, frame) for frame in range(frames)]
