"""AVIF. Pillow reduces its 10 and 12 bits to 8 without a word, so imagecodecs decodes those."""

import re
from pathlib import Path
from typing import Any

from ..._messages import option, warn
from ...image._array import Array
from .._metadata import EXIF, XMP
from ._pillow import PillowFormat
from ._protocol import Feature


class Avif(PillowFormat):
    name = "AVIF"
    endings = (".avif",)
    signature = rb"....ftyp(.{4}){0,8}avi[fs]"
    keeps = frozenset({Feature.ALPHA, Feature.COLOUR_PROFILE})
    carries = (EXIF, XMP)
    lossy = True
    holds_labels = False

    def header(self, path: Path) -> tuple[Any, int]:
        with path.open("rb") as file:
            coding = re.search(rb"av1C\x81.(.)", file.read(2**16), re.DOTALL)
        return path, {0x40: 10, 0x60: 12}.get(coding[1][0] & 0x60, 8) if coding else 8

    def coding_options(self, array: Array, quality: int | None) -> dict[str, Any]:
        colour = array.shape[2] > 1
        if quality is None and colour:
            warn(f"AVIF rounds colours: write a PNG file, or give {option('quality')}")
        return {"quality": quality or 100, "subsampling": "4:4:4" if colour else "4:0:0"}


FORMATS = (Avif(),)
