"""ESRI's grid of numbers in text."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from .._info import ImageInfo, lengths
from ._gdal import GdalFormat
from ._protocol import Missed, Pixels


class AsciiGrid(GdalFormat):
    name = "ASCII grid"
    endings = (".asc",)
    signature = rb"(?i)\s*n(cols|rows)\s"
    gdal_driver = "AAIGrid"

    def may_read(self, path: Path, side: Path) -> bool:
        return side.suffix.lower() == ".prj"

    def options(self, path: Path, info: ImageInfo, quality: int | None) -> dict[str, Any]:
        return {"SIGNIFICANT_DIGITS": 17}

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        if not info.transform:  # GDAL would turn it upside down
            info = replace(info, transform=(1, 0, 0, 0, -1, lengths(info, "Y")[0]))
        return super().write(path, array, info, quality)


FORMATS = (AsciiGrid(),)
