"""NumPy's own format, which holds any array and nothing else."""

from pathlib import Path

import numpy as np

from ..image._array import Array
from ._errors import Unsupported
from ._info import ImageInfo, bare_info


def describe(path: Path, format: str) -> ImageInfo:
    npy = np.lib.format
    with path.open("rb") as file:
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    if not shape:
        raise Unsupported("it holds one number, not an image")
    return bare_info(format, shape, dtype.newbyteorder("="))


def read(path: Path, info: ImageInfo) -> Array:
    with path.open("rb") as file:
        return np.lib.format.read_array(file, allow_pickle=False)


def write(path: Path, array: Array, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    with path.open("wb") as file:
        np.save(file, array, allow_pickle=False)
    return set()
