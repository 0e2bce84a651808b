"""The formats that GDAL reads with no help, and that are not written."""

from pathlib import Path

from ._gdal import ReadByGdal
from ._protocol import Claim


class Hdf5(ReadByGdal):
    def claim(self, path: Path, start: bytes) -> Claim:
        """A NetCDF-4 file has its signature, and is taken for one only by its ending."""
        claim = super().claim(path, start)
        return Claim.SPECIFIC if claim == Claim.SIGNATURE else claim


FORMATS = (
    Hdf5("HDF5", "HDF5", ".h5 .hdf5 .he5", rb"\x89HDF\r\n"),
    ReadByGdal("GeoPackage", "GPKG", ".gpkg", rb"SQLite format 3\0.{52}GP"),
    ReadByGdal("NITF", "NITF", ".ntf .nitf", rb"(NITF|NSIF)0"),
    ReadByGdal("GRIB", "GRIB", ".grib .grib2 .grb .grb2", rb"GRIB"),
    ReadByGdal("SRTM", "SRTMHGT", ".hgt"),
    ReadByGdal("DTED", "DTED", ".dt0 .dt1 .dt2", rb"UHL1"),
    ReadByGdal("USGS DEM", "USGSDEM", ".dem"),
)
