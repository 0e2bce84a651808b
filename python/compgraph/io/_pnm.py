"""PBM, PGM and PPM. Pillow rescales or truncates those whose maximum is not 255."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, PpmImagePlugin

from ..image._array import Array
from ._info import ImageInfo, color_of
from ._meaning import white_of
from ._picture import as_picture

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d+)"
_HEADER = re.compile(rb"P([14])%s%s|P([2356])%s%s%s(?:#[^\r\n]*+)?\s" % ((_NUMBER,) * 5))


def describe(path: Path, format: str) -> ImageInfo:
    with path.open("rb") as file:
        header = _HEADER.match(file.read(2**16))
    if header is None:
        raise ValueError("the header is incomplete")
    kind, columns, rows, *maximum = (int(group) for group in header.groups() if group)
    if maximum and not 0 < maximum[0] < 2**16:
        raise ValueError(f"the greatest value is given as {maximum[0]}")
    colour = kind in (3, 6)
    row_bytes = columns * (3 if colour else 1) * (1 + (max(maximum, default=0) > 255))
    end = header.end() + rows * (row_bytes if maximum else (columns + 7) // 8) + (not maximum)
    follows = kind > 3 and path.stat().st_size > end + 8  # more than blank lines
    return ImageInfo(
        format=format,
        shape=(rows, columns, 3) if colour else (rows, columns),
        dtype=np.min_scalar_type(maximum[0]) if maximum else np.dtype(bool),
        axes="YXC" if colour else "YX",
        **color_of(3 if colour else 1),
        _storage={"text": kind < 4, "offset": header.end(), "white": max(maximum, default=1)},
        _omitted=("further images",) * follows,
    )


def read(path: Path, info: ImageInfo) -> Array:
    if info.dtype.kind == "b":
        with PpmImagePlugin.PpmImageFile(path) as image:
            return np.asarray(image.convert("L")).astype(bool)
    data = memoryview(path.read_bytes())[info._storage["offset"] :]
    count = int(np.prod(info.shape))
    if info._storage["text"]:
        return np.array(re.sub(rb"#[^\r\n]*", b"", data).split()[:count]).astype(info.dtype)
    return np.frombuffer(data, info.dtype.newbyteorder(">"), count)


def write(path: Path, array: Array, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    array, info = as_picture(array, info, "PNM", bits=16, alpha=False)
    if array.dtype.kind == "b":
        Image.fromarray(array[..., 0]).save(path, "PPM")
        return set()
    white = white_of(replace(info, dtype=array.dtype)) or np.iinfo(array.dtype).max
    rows, columns, channels = array.shape
    with path.open("wb") as file:
        file.write(f"P{5 if channels == 1 else 6}\n{columns} {rows}\n{white}\n".encode())
        file.write(array.astype(array.dtype.newbyteorder(">")).data)
    return {"bit depth", "alpha"}
