"""PBM, PGM and PPM. Pillow rescales or truncates those whose maximum is not 255."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image, PpmImagePlugin

from ...image._array import Array
from .._details import Details, Storage
from .._info import FURTHER_IMAGES, ImageInfo, color_of
from .._meaning import white_of
from .._picture import as_picture
from ._protocol import Feature, Format, Kind, Missed, Pixels

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d+)"
_HEADER = re.compile(rb"P([14])%s%s|P([2356])%s%s%s(?:#[^\r\n]*+)?\s" % ((_NUMBER,) * 5))


@dataclass(frozen=True)
class PnmLayout(Details):
    text: bool = False  # the samples are written out in decimal
    offset: int = 0  # where they start


class Pnm(Format):
    name = "PNM"
    kind = Kind.PICTURE
    endings = (".pbm", ".pgm", ".ppm", ".pnm")
    signature = rb"P[1-6][\s#]"
    usual = plain_colours = True
    keeps = frozenset({Feature.BIT_DEPTH})
    rows = "down"

    def describe(self, path: Path) -> ImageInfo:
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
        info = ImageInfo(
            format=self.name,
            shape=(rows, columns, 3) if colour else (rows, columns),
            dtype=np.min_scalar_type(maximum[0]) if maximum else np.dtype(bool),
            axes="YXC" if colour else "YX",
            **color_of(3 if colour else 1),
            _omitted=(FURTHER_IMAGES,) * follows,
        )
        info = Storage(white=max(maximum, default=1)).on(info)
        return PnmLayout(text=kind < 4, offset=header.end()).on(info)

    def read(self, path: Path, info: ImageInfo) -> Array:
        if info.dtype.kind == "b":
            with PpmImagePlugin.PpmImageFile(path) as image:
                return np.asarray(image.convert("L")).astype(bool)
        data = memoryview(path.read_bytes())[PnmLayout.of(info).offset :]
        count = int(np.prod(info.shape))
        if PnmLayout.of(info).text:
            return np.array(re.sub(rb"#[^\r\n]*", b"", data).split()[:count]).astype(info.dtype)
        return np.frombuffer(data, info.dtype.newbyteorder(">"), count)

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        array, info = as_picture(array, info, "PNM", bits=16, alpha=False)
        if array.dtype.kind == "b":
            encoded = io.BytesIO()  # given a file, Pillow takes a short write for a whole one
            Image.fromarray(array[..., 0]).save(encoded, "PPM")
            path.write_bytes(encoded.getbuffer())
            return ()
        white = white_of(replace(info, dtype=array.dtype)) or np.iinfo(array.dtype).max
        rows, columns, channels = array.shape
        with path.open("wb") as file:
            file.write(f"P{5 if channels == 1 else 6}\n{columns} {rows}\n{white}\n".encode())
            file.write(array.astype(array.dtype.newbyteorder(">")).data)
        return ()


FORMATS = (Pnm(),)
