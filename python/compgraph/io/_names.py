"""The formats' names, endings and signatures, and the limits on reading. Imports nothing heavy."""

import os
from pathlib import Path
from typing import NamedTuple

FilePath = str | os.PathLike[str]

MAX_PIXELS = 4_000_000_000
MAX_STREAMED_PIXELS = 1_000_000_000_000
MAX_CHANNELS = 4096


class Format(NamedTuple):
    module: str
    endings: str  # with spaces between
    signature: bytes = b""  # a pattern for the file's start; without one, the ending decides
    driver: str = ""  # GDAL's name, where GDAL may open it
    writable: bool = True


def _gdal(driver: str, endings: str, signature: bytes = b"", *, writable: bool = True) -> Format:
    return Format("_gdal", endings, signature, driver, writable)


_JP2 = rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51"
_HDF5 = rb"\x89HDF\r\n"

# Of formats that share an ending, the first is written, unless the image came from another.
FORMATS = {
    "PNG": Format("_pillow", ".png", rb"\x89PNG", "PNG"),
    "JPEG": Format("_pillow", ".jpg .jpeg", rb"\xff\xd8\xff", "JPEG"),
    "TIFF": Format("_tiff", ".ome.tif .ome.tiff .tif .tiff .btf", rb"II[*+]\0|MM\0[*+]", "GTiff"),
    "PNM": Format("_pnm", ".pbm .pgm .ppm .pnm", rb"P[1-6][\s#]"),
    "BMP": Format("_pillow", ".bmp", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0", "BMP"),
    "WebP": Format("_pillow", ".webp", rb"RIFF....WEBP", "WEBP"),
    "GIF": Format("_pillow", ".gif", rb"GIF8[79]a", "GIF"),
    "NPY": Format("_npy", ".npy", rb"\x93NUMPY"),
    "Zarr": Format("_zarr", ".ome.zarr .zarr"),
    "ERDAS": _gdal("HFA", ".img", rb"EHFA_HEADER_TAG"),
    "NIfTI": Format("_nibabel", ".nii .nii.gz .hdr .img", rb".{344}n[+i]1\0|....n[+i]2\0"),
    "Analyze": Format("_nibabel", ".hdr .img"),
    "MGH": Format("_nibabel", ".mgz .mgh"),
    "MINC": Format("_nibabel", ".mnc", writable=False),
    "NRRD": Format("_itk", ".nrrd .nhdr", rb"NRRD000"),
    "MetaImage": Format("_itk", ".mha .mhd", rb"\s*(ObjectType|NDims)\s*="),
    "DICOM": Format("_dicom", ".dcm .dicom .ima", rb".{128}DICM"),
    "FITS": Format("_fits", ".fits .fit .fts .fits.gz .fits.fz", rb"SIMPLE  ="),
    "JPEG 2000": _gdal("JP2OpenJPEG", ".jp2 .j2k", _JP2),
    "ENVI": _gdal("ENVI", ".bsq .bil .bip .dat .envi .img .hdr"),
    "ESRI raster": _gdal("EHdr", ".bil .flt"),
    "NetCDF": _gdal("netCDF", ".nc .nc4", rb"CDF[\x01\x02\x05]|" + _HDF5),
    "HDF5": _gdal("HDF5", ".h5 .hdf5 .he5", _HDF5, writable=False),
    "VRT": _gdal("VRT", ".vrt", rb"[^\0]*<VRTDataset", writable=False),
    "ASCII grid": _gdal("AAIGrid", ".asc", rb"(?i)\s*n(cols|rows)\s"),
    "GeoPackage": _gdal("GPKG", ".gpkg", rb"SQLite format 3\0.{52}GP", writable=False),
    "NITF": _gdal("NITF", ".ntf .nitf", rb"(NITF|NSIF)0", writable=False),
    "GRIB": _gdal("GRIB", ".grib .grib2 .grb .grb2", rb"GRIB", writable=False),
    "SAGA": _gdal("SAGA", ".sdat"),
    "SRTM": _gdal("SRTMHGT", ".hgt", writable=False),
    "DTED": _gdal("DTED", ".dt0 .dt1 .dt2", rb"UHL1", writable=False),
    "USGS DEM": _gdal("USGSDEM", ".dem", writable=False),
    "AVIF": Format("_pillow", ".avif", rb"....ftyp(.{4}){0,8}avi[fs]"),
    "QOI": Format("_pillow", ".qoi", rb"qoif", writable=False),
    "TGA": Format("_pillow", ".tga"),
    "PCX": Format("_pillow", ".pcx", rb"\x0a[\0\x02\x03\x05]\x01[\x01\x02\x04\x08]"),
    "SGI": Format("_pillow", ".sgi", rb"\x01\xda[\0\x01][\x01\x02]", writable=False),
    "Sun": Format("_pillow", ".ras", rb"\x59\xa6\x6a\x95", writable=False),
    "PSD": Format("_pillow", ".psd", rb"8BPS", writable=False),
    "DDS": Format("_pillow", ".dds", rb"DDS \x7c", writable=False),
    "ICO": Format("_pillow", ".ico", writable=False),
    "XBM": Format("_pillow", ".xbm", writable=False),
    "XPM": Format("_pillow", ".xpm", rb"/\* XPM \*/", writable=False),
    "PFM": Format("_pillow", ".pfm", rb"Pf\s", writable=False),
}
LOSSY = ("JPEG", "WebP", "AVIF")  # which hold no labels, or hold them only as colours


def split_ending(path: FilePath) -> tuple[str, str, str | None]:
    """A file name's stem, its ending, and the format that the ending stands for."""
    name = Path(path).name
    for format, facts in FORMATS.items():
        for ending in facts.endings.split():
            if name.lower().endswith(ending):
                return name[: -len(ending)], name[-len(ending) :], format
    return Path(name).stem, Path(name).suffix, None


def is_zarr(path: FilePath) -> bool:
    return any(Path(path, name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def zarr_root(path: FilePath) -> Path | None:
    """The outermost Zarr group, present or to be made, of which `path` would be a member."""
    root = None
    for folder in Path(os.path.abspath(path)).parents:
        if is_zarr(folder) or (folder.suffix.lower() == ".zarr" and not folder.exists()):
            root = folder
        elif folder.exists():
            break
    return root


def format_named(path: FilePath, like: str = "") -> str | None:
    """What an output's name asks for. `like` settles an ending that several formats share."""
    _, ending, format = split_ending(path)
    if like in FORMATS and ending.lower() in FORMATS[like].endings.split():
        return like
    return format or ("Zarr" if zarr_root(path) else None)


def lossless_ending(format: str) -> str:
    """For an image of a format that cannot be written, or cannot hold its result."""
    module = FORMATS[format].module if format in FORMATS else ""
    return {"_dicom": ".nrrd", "_nibabel": ".nii.gz", "_pillow": ".png"}.get(module, ".tif")


def format_to_write(path: FilePath, like: str = "") -> str:
    format = format_named(path, like)
    if format is None:
        endings = (e for facts in FORMATS.values() if facts.writable for e in facts.endings.split())
        listed = ", ".join(dict.fromkeys(endings))
        raise ValueError(f"cannot write {path}: its name must end in one of {listed}")
    if not FORMATS[format].writable:
        raise ValueError(
            f"cannot write {path}: {format} is only read; write a {lossless_ending(format)} file"
        )
    return format
