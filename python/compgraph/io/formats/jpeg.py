"""JPEG. Pillow lists its segments, but opens only 8 bits, so imagecodecs has the rest."""

import io
import re
from pathlib import Path
from typing import Any

from PIL import Image

from ...image._array import Array
from .._details import Metadata, Storage
from .._info import ImageInfo, as_bytes, as_text, omitting
from .._meaning import white_of
from .._metadata import EXIF, XMP
from ._pillow import PLACED_BY_SIDE_FILES, SIDE_FILE_METADATA, PillowFormat, comment_of
from ._protocol import Feature

_LONGEST_SEGMENT = 65533 - 29  # with the name of XMP, which is the longest
_FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
_UNDERSTOOD = (b"JFIF\0", b"Exif\0", b"http://ns.adobe.com/xap/1.0/\0", b"ICC_PROFILE\0", b"Adobe")
_IPTC = Metadata[list[str]]("IPTC data")
_QUALITY = 95


def _find(data: bytes, markers: set[int]) -> int:
    """Where the first segment with one of these markers starts."""
    at = 2
    while (at := data.index(b"\xff", at)) and data[at + 1] not in markers:
        at += 1 if data[at + 1] in (0, 0xFF) else 2 + int.from_bytes(data[at + 2 : at + 4])
    return at


def _with_segments(image: Any, info: ImageInfo) -> ImageInfo:
    iptc, omitted = [], []
    for marker, content in image.applist:
        if content.startswith(b"Photoshop 3.0\0"):
            iptc.append(as_text(content))
        elif content.startswith(b"MPF\0"):
            omitted.append("further pictures")
        elif marker != "COM" and not content.startswith(_UNDERSTOOD):
            maker = re.match(rb"[\w:/. -]{0,40}", content)
            omitted.append(f"JPEG segment {marker} {maker[0].decode() if maker else ''}".strip())
    if sum(marker == "COM" for marker, _ in image.applist) > 1:
        omitted.append("further JPEG comments")
    data = image.fp.getvalue()
    end = data.find(b"\xff\xd9", _find(data, {0xDA}))
    if end < 0 and Storage.of(info).bits != 8:  # which imagecodecs would fill with grey
        raise EOFError("it has no end")
    if end > 0 and data[end + 2 :].strip(b"\0\xff\r\n") and "further pictures" not in omitted:
        omitted.append("data after the picture")
    return omitting(_IPTC.on(info, iptc or None), *omitted)


def _with_metadata(encoded: bytes, small: bytes, info: ImageInfo) -> bytes:
    """With the carried segments, and those of any `small` JPEG in place of its own."""
    tables = {0xDB, 0xC4, *_FRAMES}
    start = (small or encoded)[: _find(small or encoded, tables)]
    for content in map(as_bytes, _IPTC.of(info) or ()):
        start += b"\xff\xed" + (len(content) + 2).to_bytes(2) + content
    return start + encoded[_find(encoded, tables) :]


class Jpeg(PillowFormat):
    name = "JPEG"
    endings = (".jpg", ".jpeg")
    signature = rb"\xff\xd8\xff"
    gdal_driver = "JPEG"
    usual = lossy = True
    keeps = PLACED_BY_SIDE_FILES | {
        Feature.PIXEL_SIZE,
        Feature.COLOUR_PROFILE,
        Feature.COLOUR_MODEL,
        Feature.BIT_DEPTH,
    }
    carries = (EXIF, XMP, _IPTC, comment_of(name), *SIDE_FILE_METADATA)
    holds_labels = False
    longest_side = 65500
    dpi_step = 1
    most_dots = 2**16

    def header(self, path: Path) -> tuple[Any, int]:
        data = path.read_bytes()
        at = _find(data, _FRAMES) + 4
        return io.BytesIO(data if data[at] == 8 else data[:at] + b"\x08" + data[at + 1 :]), data[at]

    def amend(self, path: Path, image: Any, info: ImageInfo, found: dict[str, Any]) -> ImageInfo:
        return _with_segments(image, info)

    def depth(self, info: ImageInfo) -> int:
        """Few programs read 12 bits, so they are for a picture that came so."""
        return 16 if info.format == self.name and white_of(info) == 4095 else 8

    def holds_block(self, data: bytes) -> bool:
        return len(data) <= _LONGEST_SEGMENT

    def coding_options(self, array: Array, quality: int | None) -> dict[str, Any]:
        return {"quality": quality or _QUALITY, "subsampling": 0}

    def encode(
        self, array: Array, info: ImageInfo, options: dict[str, Any], quality: int | None
    ) -> tuple[bytes, set[str]]:
        if array.itemsize == 1:
            encoded, missed = super().encode(array, info, options, quality)
            return _with_metadata(encoded, b"", info), missed
        exact = {"level": quality or _QUALITY, "bitspersample": 12, "subsampling": "444"}
        deep = self.codecs().jpeg8_encode(array if array.shape[2] > 1 else array[..., 0], **exact)
        # Pillow codes the metadata, in a picture of one pixel.
        small = self.saved(Image.new("RGB", (1, 1)), options)
        return _with_metadata(bytes(deep), small, info), {Feature.COLOUR_MODEL}


FORMATS = (Jpeg(),)
