"""ERDAS Imagine."""

from pathlib import Path
from typing import Any

from .._info import ImageInfo
from ._gdal import GdalFormat


class Erdas(GdalFormat):
    name = "ERDAS"
    endings = (".img",)
    signature = rb"EHFA_HEADER_TAG"
    gdal_driver = "HFA"

    def may_read(self, path: Path, side: Path) -> bool:
        return side.suffix.lower() == ".hdr"  # which makes an .img file ENVI, NIfTI or Analyze

    def options(self, path: Path, info: ImageInfo, quality: int | None) -> dict[str, Any]:
        return {"COMPRESSED": "YES"}


FORMATS = (Erdas(),)
