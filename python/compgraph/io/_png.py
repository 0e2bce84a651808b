"""The chunks of a PNG. Pillow is given only those of the picture: it refuses long texts and
profiles, and finds what follows the pixels only by decoding them."""

import io
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import PngImagePlugin

from ._info import ImageInfo, as_bytes, as_text

Chunk = tuple[bytes, bytes]  # its kind and its content

_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PICTURE = (b"IHDR", b"PLTE", b"tRNS", b"pHYs", b"IDAT", b"IEND")
_ANIMATION = (b"acTL", b"fcTL", b"fdAT")
_XMP = b"XML:com.adobe.xmp\0"
_OF_THE_DEPTH = "PNG depth and background"
_CARRIED = {
    "PNG gamma": (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI"),
    "PNG text": (b"tEXt", b"zTXt", b"iTXt"),
    "PNG time": (b"tIME",),
    _OF_THE_DEPTH: (b"sBIT", b"bKGD"),
}
_LONGEST_TEXT = 2**26


def _chunks(file: BinaryIO, *, pixels: bool) -> Iterator[Chunk]:
    """Up to the end. Without `pixels`, those chunks are left empty."""
    size, kind = file.seek(0, io.SEEK_END), b""
    file.seek(len(_SIGNATURE))
    while kind != b"IEND":
        start = file.read(8)
        length, kind = int.from_bytes(start[:4]), start[4:]
        end = file.tell() + length + 4
        if len(start) < 8 or (end > size and kind != b"IEND"):
            raise EOFError("it has no end")
        skipped = kind in (b"fdAT", b"IEND") or (kind == b"IDAT" and not pixels)
        content = b"" if skipped else file.read(length)
        if (
            kind in _PICTURE
            and not skipped
            and zlib.crc32(content, zlib.crc32(kind)).to_bytes(4) != file.read(4)
        ):
            raise ValueError(f"the checksum of its {kind.decode()} chunk is wrong")
        yield kind, content
        file.seek(end)


def _joined(chunks: list[Chunk]) -> io.BytesIO:
    file = io.BytesIO()
    file.write(_SIGNATURE)
    for chunk in chunks:
        PngImagePlugin.putchunk(file, *chunk)
    file.seek(0)
    return file


def picture(path: Path, *, pixels: bool) -> io.BytesIO:
    with path.open("rb") as file:
        return _joined([chunk for chunk in _chunks(file, pixels=pixels) if chunk[0] in _PICTURE])


def _inflated(data: bytes) -> bytes:
    stream = zlib.decompressobj()
    text = stream.decompress(data, _LONGEST_TEXT)
    if not stream.eof:
        raise zlib.error
    return text


def _embedded(kind: bytes, content: bytes) -> tuple[str, bytes] | None:
    """What other formats hold too, under Pillow's name for it."""
    if kind == b"eXIf":
        return "exif", content
    if kind == b"iCCP":
        return "icc_profile", _inflated(content.partition(b"\0")[2][1:])
    if kind == b"iTXt" and content.startswith(_XMP):
        text = content[len(_XMP) + 2 :].split(b"\0", 2)[-1]
        return "xmp", _inflated(text) if content[len(_XMP) :].startswith(b"\1") else text
    return None


def describe(path: Path, info: ImageInfo, found: dict[str, Any]) -> tuple[ImageInfo, int | None]:
    """With all the chunks, some of which go to `found`; and the channels, if not a palette."""
    with path.open("rb") as file:
        chunks = list(_chunks(file, pixels=False))
    native: dict[str, Any] = {}
    omitted = []
    for kind, content in chunks:
        label = f"PNG chunk {kind.decode('ascii', 'backslashreplace')}"
        name = next((name for name, kinds in _CARRIED.items() if kind in kinds), None)
        try:
            if embedded := _embedded(kind, content):
                found[embedded[0]] = embedded[1]
            elif name or (kind not in _PICTURE and kind.isalpha() and kind[3:].islower()):
                # A small last letter says that a chunk holds whatever becomes of the pixels.
                native.setdefault(name or label, []).append([kind.decode(), as_text(content)])
            elif kind not in _PICTURE:
                omitted.append("further images" if kind in _ANIMATION else label)
        except zlib.error:
            omitted.append(f"unreadable {label}")
    by_kind = dict(chunks)
    bits, color_type = by_kind[b"IHDR"][8:10]
    if by_kind.get(b"pHYs", b"\1")[-1:] == b"\0" and by_kind[b"pHYs"][:4] != by_kind[b"pHYs"][4:8]:
        omitted.append("pixels' aspect ratio")
    info = replace(
        info,
        dtype=np.dtype(np.uint16) if bits == 16 else info.dtype,
        _native=native,
        _storage={"PNG type": [bits, color_type]},
        _omitted=tuple(dict.fromkeys(omitted)),
    )
    key = by_kind.get(b"tRNS")
    if key and color_type == 0:  # Pillow stretches 2 and 4 bits to 8
        info = replace(info, nodata=int.from_bytes(key[:2]) * {2: 85, 4: 17}.get(bits, 1))
    channels = _CHANNELS[color_type] + bool(key and color_type == 2)
    return info, None if color_type == 3 else channels


def with_metadata(encoded: bytes, small: bytes, info: ImageInfo) -> tuple[bytes, set[str]]:
    """The picture of one PNG, with the other chunks of a `small` one and those that are carried."""
    header, *rest = _chunks(io.BytesIO(encoded), pixels=True)
    extra = [
        c for c in _chunks(io.BytesIO(small), pixels=False) if c[0] in (b"iCCP", b"eXIf", b"pHYs")
    ]
    kept = {name for name in info._native if name.startswith("PNG ")}
    if info._storage.get("PNG type") != list(header[1][8:10]):
        kept.discard(_OF_THE_DEPTH)
    extra += [
        (kind.encode(), as_bytes(data))
        for name in sorted(kept)
        for kind, data in info._native[name]
    ]
    if "XMP data" in info._native:
        extra.append((b"iTXt", _XMP + b"\0\0\0\0" + as_bytes(info._native["XMP data"])))
    early, late = ([c for c in extra if (c[0] == b"bKGD") == after] for after in (False, True))
    pixels = next(k for k, (kind, _) in enumerate(rest) if kind == b"IDAT")
    return _joined([header, *early, *rest[:pixels], *late, *rest[pixels:]]).getvalue(), kept
