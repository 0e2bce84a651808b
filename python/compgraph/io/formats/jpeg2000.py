"""JPEG 2000, by GDAL. That clips signed samples of up to 8 bits, so imagecodecs decodes those."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import optional_import
from ...image._array import Array
from .._axes import arrange
from .._details import Storage
from .._info import ImageInfo
from .._meaning import white_of
from ._gdal import GdalFormat
from ._protocol import Feature, Missed, Pixels

_CODESTREAM = b"\xff\x4f\xff\x51"  # the markers of its start, and of its sizes
_FIRST_DEPTH = 42  # bytes into the codestream; the highest bit says that the samples are signed


def _is_signed(path: Path) -> bool:
    with path.open("rb") as file:
        start = 0
        while len(box := file.read(16)) == 16 and not box.startswith(_CODESTREAM):
            length, header = int.from_bytes(box[:4]), 8
            if length == 1:
                length, header = int.from_bytes(box[8:]), 16
            start = file.seek(start + (header if box[4:8] == b"jp2c" else max(length, header)))
        file.seek(start + _FIRST_DEPTH)
        return file.read(1) >= b"\x80"


class Jpeg2000(GdalFormat):
    name = "JPEG 2000"
    endings = (".jp2", ".j2k")
    signature = rb"\0\0\0\x0cjP  |" + _CODESTREAM
    gdal_driver = "JP2OpenJPEG"
    keeps = GdalFormat.keeps | {Feature.BIT_DEPTH}
    plain_colours = True
    rows = "down"

    def amend(self, path: Path, info: ImageInfo, dataset: Any) -> ImageInfo:
        # Its overviews come with the encoding, so none is lost.
        info = replace(info, _omitted=tuple(n for n in info._omitted if n != Feature.OVERVIEWS))
        if info.dtype != np.uint8 or not _is_signed(path):
            return info
        info = replace(Storage.of(info), windows=False, levels=1).on(info)
        return replace(info, dtype=np.dtype(np.int8))

    def read(self, path: Path, info: ImageInfo) -> Array:
        if Storage.of(info).windows:
            return super().read(path, info)
        codecs = optional_import("imagecodecs", "a JPEG 2000 of signed 8-bit samples")
        array = codecs.jpeg2k_decode(path.read_bytes(), planar=False)
        return np.asarray(arrange(array, "YXC"[: array.ndim], info.axes))

    def options(self, path: Path, info: ImageInfo, quality: int | None) -> dict[str, Any]:
        exact = {"QUALITY": quality or 100, "REVERSIBLE": "NO" if quality else "YES"}
        white = white_of(info) or 0
        depth = {"NBITS": white.bit_length()} if white and white & (white + 1) == 0 else {}
        return exact | depth | {"YCBCR420": "NO", "WRITE_METADATA": "YES"}

    def rounds(self, quality: int | None) -> bool:
        return quality is not None

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        wide = array.astype(np.int16) if array.dtype == np.int8 else array
        return super().write(path, wide, info, quality)


FORMATS = (Jpeg2000(),)
