"""ESRI's rasters of bare samples, with a header of text."""

from pathlib import Path

from .._beside import header_start
from ._gdal import GdalFormat
from ._protocol import Claim


class EsriRaster(GdalFormat):
    name = "ESRI raster"
    endings = (".bil", ".flt")
    gdal_driver = "EHdr"
    has_header = True

    def claim(self, path: Path, start: bytes) -> Claim:
        named = path.suffix.lower() in (*self.endings, ".bip", ".bsq", ".dem")
        return Claim.HEADER if named and b"ncols" in header_start(path).lower() else Claim.NONE

    def may_read(self, path: Path, side: Path) -> bool:
        return side.suffix.lower() in (".hdr", ".prj", ".stx", ".clr")

    def companions(self, path: Path) -> list[Path]:
        return [path.with_suffix(".hdr")]


FORMATS = (EsriRaster(),)
