"""A PDF of one image a page, written as the pages come.

PDFium writes no 1-bit images, and Pillow's PDF writer neither places an image nor keeps grey
exact. So Pillow codes the images, and the few objects around them are written here.
"""

import io
import struct
from collections.abc import Mapping, Sequence
from typing import BinaryIO

import numpy as np
from PIL import Image

from ....image._array import Array

_CATALOGUE, _PAGES = 1, 2  # the numbers of those objects
_STRIP_OFFSETS, _STRIP_BYTES = 273, 279  # TIFF's tags


def _saved(pixels: Array, format: str, **options: object) -> io.BytesIO:
    file = io.BytesIO()
    Image.fromarray(np.ascontiguousarray(pixels)).save(file, format, **options)
    return file


def _fax(page: Array) -> tuple[str, bytes]:
    """Group 4, whose codes are made for long runs of zeros, which must therefore be the paper."""
    from PIL import TiffImagePlugin  # slow to import, and every command imports this module

    file = _saved(~page, "TIFF", compression="group4", strip_size=2**31 - 1)
    file.seek(0)
    tags = TiffImagePlugin.TiffImageFile(file).tag_v2
    (start,), (size,) = tags[_STRIP_OFFSETS], tags[_STRIP_BYTES]
    shape = f"/Columns {page.shape[1]}/Rows {page.shape[0]}"
    return f"/CCITTFaxDecode/DecodeParms<</K -1{shape}>>", file.getvalue()[start : start + size]


def _deflated(pixels: Array, bits: int) -> tuple[str, bytes]:
    """The data of a PNG, which PDF takes as they are."""
    png, at, parts = _saved(pixels, "PNG", compress_level=4).getvalue(), 8, []
    while at < len(png):
        size, kind = struct.unpack_from(">I4s", png, at)
        parts += [png[at + 8 : at + 8 + size]] * (kind == b"IDAT")
        at += size + 12
    layout = f"/Columns {pixels.shape[1]}/Colors {pixels[0, 0].size}/BitsPerComponent {bits}"
    return f"/FlateDecode/DecodeParms<</Predictor 15{layout}>>", b"".join(parts)


def _image(pixels: Array, quality: int | None) -> tuple[str, bytes]:
    bits = 1 if pixels.dtype == bool else 8
    if bits == 1:
        codec, data = _fax(pixels)
        if len(data) > pixels.size / 32:  # halftones and noise, on which Group 4 does badly
            codec, data = min((codec, data), _deflated(pixels, bits), key=lambda one: len(one[1]))
    elif quality:
        codec, data = "/DCTDecode", _saved(pixels, "JPEG", quality=quality).getvalue()
    else:
        codec, data = _deflated(pixels, bits)
    size = f"/Width {pixels.shape[1]}/Height {pixels.shape[0]}/BitsPerComponent {bits}"
    space = "/DeviceRGB" if pixels.ndim > 2 else "/DeviceGray"
    return f"/Type/XObject/Subtype/Image{size}/ColorSpace{space}/Filter{codec}", data


def _numbers(*values: float) -> str:
    return " ".join(f"{value:.5f}".rstrip("0").rstrip(".") for value in values)


class Writer:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._offsets = {_CATALOGUE: 0, _PAGES: 0}
        self._pages: list[int] = []
        file.write(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n")

    def _add(self, entries: str, stream: bytes | None = None, number: int = 0) -> int:
        number = number or len(self._offsets) + 1
        self._offsets[number] = self._file.tell()
        length = "" if stream is None else f"/Length {len(stream)}"
        self._file.write(f"{number} 0 obj\n<<{entries}{length}>>\n".encode())
        if stream is not None:
            self._file.writelines((b"stream\n", stream, b"\nendstream\n"))
        self._file.write(b"endobj\n")
        return number

    def add_page(
        self, pixels: Array, paper: Sequence[float], box: Sequence[float], quality: int | None
    ) -> None:
        """`box` is left, top, right and bottom, in points from the paper's top left corner."""
        left, top, right, bottom = box
        place = _numbers(right - left, 0, 0, bottom - top, left, paper[1] - bottom)
        image = self._add(*_image(pixels, quality))
        contents = self._add("", f"q {place} cm /Scan Do Q".encode())
        page = f"/Type/Page/Parent {_PAGES} 0 R/MediaBox[0 0 {_numbers(*paper)}]"
        drawn = f"/Resources<</XObject<</Scan {image} 0 R>>>>/Contents {contents} 0 R"
        self._pages.append(self._add(page + drawn))

    def finish(self, properties: Mapping[str, str]) -> None:
        kids = " ".join(f"{page} 0 R" for page in self._pages)
        self._add(f"/Type/Pages/Kids[{kids}]/Count {len(self._pages)}", number=_PAGES)
        self._add(f"/Type/Catalog/Pages {_PAGES} 0 R", number=_CATALOGUE)
        texts = {key: text.encode("utf-16-be", "replace").hex() for key, text in properties.items()}
        about = self._add("".join(f"/{key}<feff{text}>" for key, text in texts.items()))
        start, count = self._file.tell(), len(self._offsets) + 1
        rows = "".join(f"{self._offsets[number]:010} 00000 n \n" for number in range(1, count))
        trailer = f"<</Size {count}/Root {_CATALOGUE} 0 R/Info {about} 0 R>>"
        table = f"xref\n0 {count}\n0000000000 65535 f \n{rows}"
        self._file.write(f"{table}trailer\n{trailer}\nstartxref\n{start}\n%%EOF\n".encode())
