"""NRRD files with an axis of time, which ITK takes for space, misplaces or refuses."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._axes import RAS_FROM_LPS
from ..._details import Storage
from ..._errors import Unsupported
from ..._grid import voxel_size
from ..._info import ImageInfo, with_size
from .._itk import placement, time_of, with_time
from ._header import Header, as_vectors, key_of

_OF_SAMPLES = ("type", "dimension", "sizes", "encoding", "endian", "byteskip")


def letters_of(header: Header) -> str:
    """Of the file's axes, the fastest first."""
    space, own = iter("XYZ"), {header.time_axis: "T", header.channel_axis: "C"}
    letters = "".join(own.get(k) or next(space, "?") for k in range(len(header.words("sizes"))))
    if "?" in letters or "X" not in letters:
        raise Unsupported("besides time and channels, 1 to 3 axes are read")
    return letters


@contextmanager
def samples_only(path: Path, header: Header) -> Iterator[Path]:
    """A header for the same samples that says nothing of their axes but the sizes."""
    lines = [one for one in header.lines[1:] if key_of(one) in _OF_SAMPLES or b":=" in one]
    name, skip = header.values.get("datafile"), int(header.values.get("lineskip", 0))
    if name and name.startswith("LIST"):
        raise Unsupported("it lists a file for each time: join them with unu")
    samples = path.absolute().parent / name if name else path.absolute()
    skip += 0 if name else len(header.lines) + 1
    lines += [b"line skip: %d" % skip, b"data file: " + bytes(samples), b""]
    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder, "samples.nhdr")).write_bytes(b"\n".join([b"NRRD0005", *lines]))
        yield plain


def with_place(info: ImageInfo, header: Header) -> ImageInfo:
    letters = letters_of(header)
    directions = dict(zip(letters, header.vectors("spacedirections"), strict=False))
    given = zip(letters, map(float, header.words("spacings")), strict=False)
    sizes = {letter: size for letter, size in given if size == size}
    units = dict(zip(letters, header.quoted("units"), strict=False))
    units |= dict(zip("XYZT", header.quoted("spaceunits"), strict=False))
    steps = np.diag([sizes.get(letter, 1.0) for letter in "XYZT"])  # a column for each axis
    for k, letter in enumerate("XYZT"):
        if (direction := directions.get(letter)) is not None:
            steps[: len(direction), k] = direction
    if "Z" not in letters:
        normal = np.cross(steps[:3, 0], steps[:3, 1])
        steps[:3, 2] = normal / (np.linalg.norm(normal) or 1)
    origin = np.zeros(4)
    for vector in header.vectors("spaceorigin"):
        if vector is not None:
            origin[: len(vector)] = vector
    affine = np.eye(4)
    affine[:3] = np.column_stack([steps[:3, :3], origin[:3]]) * header.to_lps[:3, None]
    voxel = voxel_size(steps[:3, :3], np.linalg.norm(steps[:3, :3], axis=0).tolist())
    known = {a: (size, units.get(a) or "mm") for a, size in zip("XYZ", voxel, strict=True)}
    info = with_size(replace(info, affine=RAS_FROM_LPS @ affine), known)
    return with_time(info, float(origin[3]), float(steps[3, 3]), units.get("T", ""))


def fields_of(info: ImageInfo, *, volume: bool) -> dict[str, str]:
    """Those that place a series of volumes or planes, which ITK wrote with its channels first."""
    affine, (start, step), first = placement(info), time_of(info), info.channels > 1
    second = '"s"' if Storage.of(info).frame_interval else '""'
    fields = {"kinds": "vector " * first + "domain " * (2 + volume) + "time"}
    if volume:
        steps = np.diag([1.0, 1, 1, step])
        steps[:3, :3] = affine[:, :3].T
        return fields | {
            "space": "left-posterior-superior-time",
            "space directions": "none " * first + as_vectors(steps),
            "space origin": as_vectors(np.array([[*affine[:, 3], start]])),
            "space units": f'"mm" "mm" "mm" {second}',
        }
    return fields | {
        "space": "left-posterior-superior",
        "space directions": "none " * first + as_vectors(affine[:, :2].T) + " none",
        "space origin": as_vectors(affine[:, 3:].T),
        "spacings": "nan " * (2 + first) + repr(float(step)),
        "units": '"" ' * (2 + first) + second,
    }
