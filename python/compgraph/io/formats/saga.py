"""SAGA's grids: bare samples, with a header in an .sgrd file."""

from pathlib import Path

from ._gdal import GdalFormat
from ._protocol import Feature


class Saga(GdalFormat):
    name = "SAGA"
    endings = (".sdat",)
    gdal_driver = "SAGA"
    keeps = frozenset({Feature.GEOREFERENCING, Feature.NODATA})

    def may_read(self, path: Path, side: Path) -> bool:
        return side.suffix.lower() in (".sgrd", ".prj")

    def companions(self, path: Path) -> list[Path]:
        return [path.with_suffix(".sgrd")]


FORMATS = (Saga(),)
