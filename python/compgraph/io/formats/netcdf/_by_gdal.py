"""NetCDF by GDAL: for a user who lacks netCDF4, and to make a new file of a map."""

from pathlib import Path
from typing import Any

from ...._atomic import check_room_for
from ... import _rasterio
from ..._beside import start_of
from ..._details import Storage
from ..._info import ImageInfo, omitting
from ..._metadata import BANDS
from .._gdal import GdalFormat, check_length, largest_variable
from .._protocol import Feature

_HEADER_BYTES = 2**18  # ample for the attributes and the coordinates
_REWRITTEN = (
    "variables that are no rasters (if it has any)",
    "exact coordinates and attributes (a NetCDF copy keeps all after pip install netCDF4)",
)


class _Verbatim(str):
    """The value of an option, which rasterio would otherwise put in capitals."""

    def __str__(self) -> str:
        return self

    def upper(self) -> str:
        return self


class NetCdfByGdal(GdalFormat):
    name = "NetCDF"
    endings = (".nc", ".nc4")
    signature = rb"CDF[\x01\x02\x05]|\x89HDF\r\n"
    gdal_driver = "netCDF"
    keeps = frozenset({Feature.GEOREFERENCING, Feature.NODATA, Feature.CHANNEL_NAMES})

    def choose_variable(self, path: Path) -> tuple[str, int]:
        """GDAL takes the flat variables as bands even where a series lies beside them."""
        with _rasterio.opened(path, self.gdal_driver, VARIABLES_AS_BANDS="NO") as dataset:
            if dataset.count:
                return "", 1
            largest, images = largest_variable(dataset)
        with self.opened(path) as bands, self.opened(path, largest) as alone:
            return ("", 1) if bands.count and alone.count == 1 else (largest, images)

    def amend(self, path: Path, info: ImageInfo, dataset: Any) -> ImageInfo:
        if start_of(path).startswith(b"CDF") and not Storage.of(info).mask:
            check_length(path, info)
        return info if "NC_GLOBAL#GDAL" in dataset.tags() else omitting(info, *_REWRITTEN)

    def begin(self, path: Path) -> None:
        """After a write that failed, HDF5 crashes the process when it ends."""
        pixels = sum(file.stat().st_size for file in path.parent.rglob("*.tif"))
        check_room_for(path, pixels + pixels // 8 + _HEADER_BYTES)

    def options(self, path: Path, info: ImageInfo, quality: int | None) -> dict[str, Any]:
        names = [band[3].get("NETCDF_VARNAME") for band in BANDS.of(info) or ()]
        distinct = all(names) and len(set(names)) > 1
        own = {"BAND_NAMES": _Verbatim(",".join(names))} if distinct else {}
        return own | {"FORMAT": "NC4", "COMPRESS": "DEFLATE", "WRITE_GDAL_HISTORY": "NO"}
