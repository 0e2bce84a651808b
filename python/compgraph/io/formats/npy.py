"""NumPy's own format, which holds any array and nothing else."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...image._array import Array
from .._errors import Unsupported
from .._info import ImageInfo, bare_info
from ._protocol import Format, Kind, Missed, Pixels


class Npy(Format):
    name = "NPY"
    kind = Kind.ARRAY
    endings = (".npy",)
    signature = rb"\x93NUMPY"
    usual = bare = True

    def _header(self, path: Path) -> tuple[tuple[int, ...], np.dtype[Any], int]:
        """The shape, the dtype, and where the samples start."""
        npy = np.lib.format
        with path.open("rb") as file:
            first = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
            shape, _, dtype = read_header(file)
            return shape, dtype, file.tell()

    def describe(self, path: Path) -> ImageInfo:
        shape, dtype, _ = self._header(path)
        if not shape:
            raise Unsupported("it holds one number, not an image")
        return bare_info(self.name, shape, dtype.newbyteorder("="))

    def read(self, path: Path, info: ImageInfo) -> Array:
        with path.open("rb") as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    def file_axes(self, path: Path, axes: str) -> str | None:
        return None

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        with path.open("wb") as file:
            np.save(file, array, allow_pickle=False)
        return ()

    def prove(self, path: Path, array: Pixels | None, info: ImageInfo) -> None:
        """NumPy writes the samples in order, and does not report that the last of them failed."""
        shape, dtype, start = self._header(path)
        size, needed = path.stat().st_size, start + math.prod(shape) * dtype.itemsize
        if size != needed:
            raise EOFError(f"it has {size:,} bytes of {needed:,}")


FORMATS = (Npy(),)
