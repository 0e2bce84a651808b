"""The segments of a JPEG, which Pillow lists. It opens only 8 bits, so imagecodecs has the rest."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ._info import ImageInfo, as_bytes, as_text

LONGEST_SEGMENT = 65533 - 29  # with the name of XMP, which is the longest
_FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
_UNDERSTOOD = (b"JFIF\0", b"Exif\0", b"http://ns.adobe.com/xap/1.0/\0", b"ICC_PROFILE\0", b"Adobe")
_IPTC = "IPTC data"


def _find(data: bytes, markers: set[int]) -> int:
    """Where the first segment with one of these markers starts."""
    at = 2
    while (at := data.index(b"\xff", at)) and data[at + 1] not in markers:
        at += 1 if data[at + 1] in (0, 0xFF) else 2 + int.from_bytes(data[at + 2 : at + 4])
    return at


def as_8_bits(path: Path) -> tuple[io.BytesIO, int]:
    """The file with a header that Pillow takes, and its true depth."""
    data = path.read_bytes()
    at = _find(data, _FRAMES) + 4
    return io.BytesIO(data if data[at] == 8 else data[:at] + b"\x08" + data[at + 1 :]), data[at]


def describe(image: Any, info: ImageInfo, bits: int) -> ImageInfo:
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
    if end < 0 and bits != 8:  # which imagecodecs would fill with grey
        raise EOFError("it has no end")
    if end > 0 and data[end + 2 :].strip(b"\0\xff\r\n") and "further pictures" not in omitted:
        omitted.append("data after the picture")
    return replace(
        info,
        _native={_IPTC: iptc} if iptc else {},
        _omitted=tuple(dict.fromkeys((*info._omitted, *omitted))),
    )


def with_metadata(encoded: bytes, small: bytes, info: ImageInfo) -> tuple[bytes, set[str]]:
    """With the carried segments, and those of any `small` JPEG in place of its own."""
    tables = {0xDB, 0xC4, *_FRAMES}
    start = (small or encoded)[: _find(small or encoded, tables)]
    for content in map(as_bytes, info._native.get(_IPTC, ())):
        start += b"\xff\xed" + (len(content) + 2).to_bytes(2) + content
    return start + encoded[_find(encoded, tables) :], {_IPTC}
