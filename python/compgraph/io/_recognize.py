"""Which format a file is, and which files of a folder are images."""

import gzip
import re
import zlib
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from ._beside import sibling, side_files
from ._names import FORMATS, FilePath, is_zarr, split_ending

_START = 1024  # bytes, in which a signature lies
_BIO_FORMATS = "convert it to OME-TIFF with Bio-Formats: bfconvert {} out.ome.tif"
_GDAL = "convert it with GDAL: gdal_translate {} out.tif"
# Formats that are known and not read: an ending, a signature, and what to do.
_FOREIGN = {
    "Zeiss CZI": (".czi", rb"ZISRAWFILE", _BIO_FORMATS),
    "Nikon ND2": (".nd2", rb"\xda\xce\xbe\x0a", _BIO_FORMATS),
    "Leica LIF": (".lif", rb"\x70\0\0\0.{4}\x2a", _BIO_FORMATS),
    "Olympus": (".oib .oif .oir .vsi", rb"OLYMPUSRAWFORMAT", _BIO_FORMATS),
    "Imaris": (".ims", b"", _BIO_FORMATS),
    "MRC": (".mrc .dv", rb".{208}MAP ", _BIO_FORMATS),
    "HEIC": (
        ".heic .heif",
        rb"....ftyp(he[iv][cxms]|m[is]f1)",
        "convert it with libheif: heif-convert {} out.png",
    ),
    "JPEG XL": (".jxl", rb"\0\0\0\x0cJXL |\xff\x0a", "convert it with libjxl: djxl {} out.png"),
    "PDF": (".pdf", rb"%PDF-", "take its scans out with Poppler: pdfimages -tiff {} page"),
    "OpenEXR": (".exr", rb"v/1\x01", "convert it with OpenImageIO: oiiotool {} -o out.tif"),
    "GDAL web service": ("", rb"\s*<(GDAL_WM|WCS_GDAL)", "fetch it: gdal_translate {} out.tif"),
    "GIS raster": (".ecw .sid .ers .pix .cub .hdf .rst .grd .adf .mrf .kea", b"", _GDAL),
}
# Files in these formats are tried by their endings alone, so that a damaged one is an error.
_USUAL = re.compile(r"\.(png|jpe?g|tiff?|btf|p[bgpn]m|bmp|webp|gif|npy|nii|nii\.gz|zarr)$")
_NO_IMAGES = (".txt", ".md", ".csv", ".tsv", ".json", ".xml", ".log", ".ini", ".db", ".py")
_LIBRARIES = {"_gdal": "rasterio", "_nibabel": "nibabel", "_itk": "SimpleITK", "_fits": "astropy"}
_LIBRARIES |= {"_dicom": "pydicom"}


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_START)


def _matches(signature: bytes, start: bytes) -> bool:
    return bool(signature and re.match(signature, start, re.DOTALL))


def _by_header(path: Path) -> str | None:
    """Of bare samples, or of the .hdr file that describes them."""
    header = sibling(path, f"{path.name}.hdr") or sibling(path, f"{path.stem}.hdr")
    if header is None:
        return None
    start, ending = _start(header), path.suffix.lower()
    if start.startswith(b"ENVI"):
        return "ENVI" if ending in (*FORMATS["ENVI"].endings.split(), "", ".raw", ".bin") else None
    if ending in (".hdr", ".img") and _matches(FORMATS["NIfTI"].signature, start):
        return "NIfTI"
    if ending in (".hdr", ".img") and start[:4] in (b"\x5c\x01\0\0", b"\0\0\x01\x5c"):
        return "Analyze"
    is_esri = ending in (".bil", ".bip", ".bsq", ".flt", ".dem") and b"ncols" in start.lower()
    return "ESRI raster" if is_esri else None


def _unpacked_format(path: Path) -> str | None:
    try:
        with gzip.open(path) as packed:
            start = packed.read(_START)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"cannot read {path}: it is damaged or cut short ({error})") from error
    return next((f for f in ("NIfTI", "FITS") if _matches(FORMATS[f].signature, start)), None)


def _file_format(path: Path) -> str:
    start, (_, ending, named) = _start(path), split_ending(path)
    found = [format for format, facts in FORMATS.items() if _matches(facts.signature, start)]
    if named in found:
        return named
    if named != "Zarr" and named and not FORMATS[named].signature and ending.lower() != ".hdr":
        found.append(named)  # but any signature goes first
    if paired := _by_header(path):  # bare samples can start like anything
        return paired
    if named == "MINC":  # which is a NetCDF or HDF5 file
        return named
    if start.startswith(b"\x1f\x8b") and (unpacked := _unpacked_format(path)):
        return unpacked
    if "DICOM" in found or (named == "DICOM" and start and not found):  # its preamble is free
        return "DICOM"
    found = [format for format in found if format not in ("ENVI", "ESRI raster")]
    if "HDF5" in found:
        found = [] if ending.lower() == ".ims" else ["HDF5"]
    if found and start:
        return found[0]
    for name, (endings, signature, advice) in _FOREIGN.items():
        if _matches(signature, start) or (start and ending.lower() in endings.split()):
            raise ValueError(f"cannot read {path}: {name} is not read; {advice.format(path.name)}")
    cause = (
        "it is in no format that compgraph knows; convert it to TIFF" if start else "it is empty"
    )
    if start and named in ("ENVI", "ESRI raster", "ERDAS"):
        cause = f"it needs a header beside it, {path.stem}.hdr"
    elif start and named:
        cause = f"it does not start as a {named} file does, or as any other image"
    raise ValueError(f"cannot read {path}: {cause}")


def _format_or_none(path: Path) -> str | None:
    try:
        return _file_format(path) if path.is_file() else None
    except (OSError, ValueError):
        return None


def _is_usual(path: Path) -> bool:
    return bool(_USUAL.search(path.name.lower()))


def _visible(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def is_series(path: Path) -> bool:
    """Whether it is a folder whose only images are DICOM slices, which make one image."""
    if not path.is_dir() or is_zarr(path) or any(map(_is_usual, files := _visible(path))):
        return False
    return set(map(_format_or_none, files)) - {None} == {"DICOM"}


def dicom_files(folder: Path) -> list[Path]:
    return [path for path in _visible(folder) if _format_or_none(path) == "DICOM"]


def format_to_read(path: FilePath) -> str:
    """By the content, whatever the name says, unless the format has no signature."""
    path = Path(path)
    if is_zarr(path):
        return "Zarr"
    if is_series(path):
        return "DICOM"
    if path.exists() and not path.is_file():
        raise ValueError(f"cannot read {path}: it is no regular file, Zarr store or DICOM series")
    return _file_format(path)


def _obstacle(path: Path) -> str | None:
    """Why a file of a folder is not taken."""
    try:
        format = _file_format(path)
    except (OSError, ValueError) as error:
        return str(error).removeprefix(f"cannot read {path}: ")
    library = _LIBRARIES.get(FORMATS[format].module)
    if format == "DICOM":
        return "DICOM slices are read from a folder of their own, or named as inputs"
    if library and not find_spec(library):
        return f"{format} needs {library}: pip install {library}"
    known = split_ending(path)[2] or format == "ENVI"
    return None if known else f"it is a {format} file under another ending; name it as an input"


def list_images(folder: Path, also: Callable[[Path], bool]) -> tuple[list[Path], dict[Path, str]]:
    """The images of a folder, with the files that `also` picks; and why others are skipped."""
    files = _visible(folder)
    sure = {path for path in files if _is_usual(path) or also(path)}
    others = [path for path in files if path not in sure and path.is_file()]
    obstacles = {path: _obstacle(path) for path in others if path.suffix.lower() != ".hdr"}
    images = sure | {path for path, obstacle in obstacles.items() if obstacle is None}
    beside = {side for path in images for side in side_files(path)} if others else set()
    skipped = {
        path: obstacle
        for path, obstacle in obstacles.items()
        if obstacle and path not in beside and path.suffix.lower() not in _NO_IMAGES
    }
    return sorted(images), skipped
