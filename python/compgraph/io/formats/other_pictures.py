"""The pictures that Pillow reads, and writes if at all, with next to no help."""

from pathlib import Path
from typing import Any

from .._beside import start_of
from .._errors import Unsupported
from ._pillow import PillowFormat
from ._protocol import Feature


class Tga(PillowFormat):
    name = "TGA"
    endings = (".tga",)
    keeps = frozenset({Feature.PALETTE, Feature.ALPHA})
    longest_side = 65535


class Pcx(PillowFormat):
    name = "PCX"
    endings = (".pcx",)
    signature = rb"\x0a[\0\x02\x03\x05]\x01[\x01\x02\x04\x08]"
    keeps = frozenset({Feature.PALETTE})
    longest_side = 65534


class _OnlyRead(PillowFormat):
    writable = False

    def __init__(self, name: str, ending: str, signature: bytes = b"", plugin: str = "") -> None:
        self.name, self.endings, self.signature, self.plugin = name, (ending,), signature, plugin


class _Sgi(_OnlyRead):
    def header(self, path: Path) -> tuple[Any, int]:
        if start_of(path)[3] == 2:
            raise Unsupported("Pillow reads 8 of its 16 bits: convert it to TIFF with ImageMagick")
        return path, 8


class _Psd(_OnlyRead):
    further = "layers"


FORMATS = (
    _OnlyRead("QOI", ".qoi", rb"qoif"),
    Tga(),
    Pcx(),
    _Sgi("SGI", ".sgi", rb"\x01\xda[\0\x01][\x01\x02]"),
    _OnlyRead("Sun", ".ras", rb"\x59\xa6\x6a\x95"),
    _Psd("PSD", ".psd", rb"8BPS"),
    _OnlyRead("DDS", ".dds", rb"DDS \x7c"),
    _OnlyRead("ICO", ".ico"),
    _OnlyRead("XBM", ".xbm"),
    _OnlyRead("XPM", ".xpm", rb"/\* XPM \*/"),
    _OnlyRead("PFM", ".pfm", rb"Pf\s", plugin="Ppm"),
)
