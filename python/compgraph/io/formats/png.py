"""PNG. Pillow is given only the chunks of the picture: it refuses long texts and
profiles, and finds what follows the pixels only by decoding them."""

import io
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, PngImagePlugin

from ...image._array import Array
from .._details import Details, Metadata, Storage
from .._info import FURTHER_IMAGES, ImageInfo, as_bytes, as_text
from .._metadata import EXIF, GAMMA, XMP
from ._pillow import PLACED_BY_SIDE_FILES, SIDE_FILE_METADATA, PillowFormat, with_picture_channels
from ._protocol import Feature

Chunk = tuple[bytes, bytes]  # its kind and its content

_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PICTURE = (b"IHDR", b"PLTE", b"tRNS", b"pHYs", b"IDAT", b"IEND")
_ANIMATION = (b"acTL", b"fcTL", b"fdAT")
_XMP = b"XML:com.adobe.xmp\0"
_Chunks = Metadata[list[list[str]]]  # the kind of each, and its content
_OF_THE_DEPTH = _Chunks("PNG depth and background", of_channels=True)
_SAFE_TO_COPY = _Chunks("PNG chunk ", family=True)
_CARRIED = {
    GAMMA: (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI"),
    _Chunks("PNG text"): (b"tEXt", b"zTXt", b"iTXt"),
    _Chunks("PNG time"): (b"tIME",),
    _OF_THE_DEPTH: (b"sBIT", b"bKGD"),
}
_LONGEST_TEXT = 2**26


@dataclass(frozen=True)
class PngLayout(Details):
    png_type: Sequence[int] = ()  # the depth, and the colour type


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


def _picture(path: Path, *, pixels: bool) -> io.BytesIO:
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


def _with_chunks(path: Path, info: ImageInfo, found: dict[str, Any]) -> ImageInfo:
    """With all of them, some of which go to `found`."""
    with path.open("rb") as file:
        chunks = list(_chunks(file, pixels=False))
    carried: dict[_Chunks, list[list[str]]] = {}
    omitted = []
    for kind, content in chunks:
        label = _SAFE_TO_COPY.member(kind.decode("ascii", "backslashreplace"))
        name = next((name for name, kinds in _CARRIED.items() if kind in kinds), None)
        try:
            if embedded := _embedded(kind, content):
                found[embedded[0]] = embedded[1]
            elif name or (kind not in _PICTURE and kind.isalpha() and kind[3:].islower()):
                # A small last letter says that a chunk holds whatever becomes of the pixels.
                carried.setdefault(name or label, []).append([kind.decode(), as_text(content)])
            elif kind not in _PICTURE:
                omitted.append(FURTHER_IMAGES if kind in _ANIMATION else label.name)
        except zlib.error:
            omitted.append(f"unreadable {label.name}")
    by_kind = dict(chunks)
    bits, color_type = by_kind[b"IHDR"][8:10]
    if by_kind.get(b"pHYs", b"\1")[-1:] == b"\0" and by_kind[b"pHYs"][:4] != by_kind[b"pHYs"][4:8]:
        omitted.append("pixels' aspect ratio")
    for name, value in carried.items():
        info = name.on(info, value)
    info = PngLayout(png_type=[bits, color_type]).on(Storage().on(info))
    dtype = np.dtype(np.uint16) if bits == 16 else info.dtype
    info = replace(info, dtype=dtype, _omitted=tuple(dict.fromkeys(omitted)))
    key = by_kind.get(b"tRNS")
    if key and color_type == 0:  # Pillow stretches 2 and 4 bits to 8
        info = replace(info, nodata=int.from_bytes(key[:2]) * {2: 85, 4: 17}.get(bits, 1))
    channels = _CHANNELS[color_type] + bool(key and color_type == 2)
    return info if color_type == 3 else with_picture_channels(info, channels)


def _with_metadata(encoded: bytes, small: bytes, info: ImageInfo) -> tuple[bytes, set[str]]:
    """The picture of one PNG, with the other chunks of a `small` one and those that are carried."""
    header, *rest = _chunks(io.BytesIO(encoded), pixels=True)
    extra = [
        c for c in _chunks(io.BytesIO(small), pixels=False) if c[0] in (b"iCCP", b"eXIf", b"pHYs")
    ]
    same_type = list(PngLayout.of(info).png_type) == list(header[1][8:10])
    missed = set() if same_type else {_OF_THE_DEPTH.name}
    held = {k: v for one in (*_CARRIED, _SAFE_TO_COPY) for k, v in one.all_of(info).items()}
    for name in sorted(held.keys() - missed):
        extra += [(kind.encode(), as_bytes(data)) for kind, data in held[name]]
    if xmp := XMP.of(info):
        extra.append((b"iTXt", _XMP + b"\0\0\0\0" + as_bytes(xmp)))
    early, late = ([c for c in extra if (c[0] == b"bKGD") == after] for after in (False, True))
    pixels = next(k for k, (kind, _) in enumerate(rest) if kind == b"IDAT")
    return _joined([header, *early, *rest[:pixels], *late, *rest[pixels:]]).getvalue(), missed


class Png(PillowFormat):
    name = "PNG"
    endings = (".png",)
    signature = rb"\x89PNG"
    gdal_driver = "PNG"
    usual = grey_key = True
    keeps = PLACED_BY_SIDE_FILES | {
        Feature.PIXEL_SIZE,
        Feature.COLOUR_PROFILE,
        Feature.ALPHA,
        Feature.PALETTE,
        Feature.PALETTE_ALPHA,
    }
    carries = (EXIF, XMP, *_CARRIED, _SAFE_TO_COPY, *SIDE_FILE_METADATA)

    def header(self, path: Path) -> tuple[Any, int]:
        return _picture(path, pixels=False), 8

    def amend(self, path: Path, image: Any, info: ImageInfo, found: dict[str, Any]) -> ImageInfo:
        return _with_chunks(path, info, found)

    def decode(self, path: Path, info: ImageInfo) -> Array:
        file = _picture(path, pixels=True)
        if info.dtype == np.uint16 and info.channels > 1:
            return self.by_imagecodecs(file.getvalue(), info)
        return self.by_pillow(file, info)

    def depth(self, info: ImageInfo) -> int:
        return 16

    def coding_options(self, array: Array, quality: int | None) -> dict[str, Any]:
        return {"compress_level": 4}  # on a photograph, the default takes twice as long to save 4%

    def encode(
        self, array: Array, info: ImageInfo, options: dict[str, Any], quality: int | None
    ) -> tuple[bytes, set[str]]:
        missed: set[str] = {Feature.PALETTE, Feature.PALETTE_ALPHA}
        if array.itemsize == 2 and array.shape[2] > 1:
            encoded = bytes(self.codecs().png_encode(array))
        else:
            indexed = info.palette is not None and array.dtype == np.uint8 and array.shape[2] == 1
            opacity = (
                info.palette[:256, 3].tobytes() if indexed and info.palette is not None else b""
            )
            clear = {"transparency": opacity} if opacity.strip(b"\xff") else {}
            encoded, missed = super().encode(array, info, clear, quality)
        # Whichever library codes the pixels, Pillow codes the metadata, in a picture of one pixel.
        small = self.saved(Image.new("RGB", (1, 1)), options)
        encoded, dropped = _with_metadata(encoded, small, info)
        return encoded, missed | dropped


FORMATS = (Png(),)
