"""Which format a file is, and which files of a folder are images."""

import re
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from ._beside import side_files, start_of
from ._names import FilePath, split_ending
from .formats import formats
from .formats._protocol import Claim, Format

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
    "OpenEXR": (".exr", rb"v/1\x01", "convert it with OpenImageIO: oiiotool {} -o out.tif"),
    "GDAL web service": ("", rb"\s*<(GDAL_WM|WCS_GDAL)", "fetch it: gdal_translate {} out.tif"),
    "GIS raster": (".ecw .sid .ers .pix .cub .hdf .rst .grd .adf .mrf .kea", b"", _GDAL),
}
# Those that are files of a format that is read, and mean something else.
_INSIDE = {".ims": rb"\x89HDF"}
_NO_IMAGES = (".txt", ".md", ".csv", ".tsv", ".json", ".xml", ".log", ".ini", ".db", ".py")


def _matches(signature: bytes, start: bytes) -> bool:
    return bool(signature and re.match(signature, start, re.DOTALL))


def _file_format(path: Path) -> Format:
    start, (_, ending, named) = start_of(path), split_ending(path)
    claims = {format: format.claim(path, start) for format in formats().values()}
    best = max(claims, key=claims.__getitem__)
    if claims[best] > Claim.NONE and not _matches(_INSIDE.get(ending.lower(), b""), start):
        return best
    for name, (endings, signature, advice) in _FOREIGN.items():
        if _matches(signature, start) or (start and ending.lower() in endings.split()):
            raise ValueError(f"cannot read {path}: {name} is not read; {advice.format(path.name)}")
    if not start:
        cause = "it is empty"
    elif ending.lower() != ".hdr" and any(f.has_header and f.is_named(path) for f in claims):
        cause = f"it needs a header beside it, {path.stem}.hdr"
    elif named:
        cause = f"it does not start as a {named.name} file does, or as any other image"
    else:
        cause = "it is in no format that compgraph knows; convert it to TIFF"
    raise ValueError(f"cannot read {path}: {cause}")


def _format_or_none(path: Path) -> Format | None:
    try:
        return _file_format(path) if path.is_file() else None
    except (OSError, ValueError):
        return None


def _is_usual(path: Path) -> bool:
    """Such a file is tried by its ending alone, so that a damaged one is an error."""
    _, ending, format = split_ending(path)
    return format is not None and format.usual and ending.lower() not in (".hdr", ".img")


def _visible(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def store_format(path: Path) -> Format | None:
    """Of a folder that is marked as a store."""
    return next((format for format in formats().values() if format.claims_folder(path)), None)


def series_format(path: Path) -> Format | None:
    """Of a folder whose only images are slices, which make one image."""
    if not path.is_dir() or store_format(path) or any(map(_is_usual, files := _visible(path))):
        return None
    found = set(filter(None, map(_format_or_none, files)))
    return found.pop() if [format.folder for format in found] == ["series"] else None


def dicom_files(folder: Path) -> list[Path]:
    """The slices in a folder that holds a series."""
    found = ((path, _format_or_none(path)) for path in _visible(folder))
    return [path for path, format in found if format and format.folder == "series"]


def format_to_read(path: FilePath) -> Format:
    """By the content, whatever the name says, unless the format has no signature."""
    path = Path(path)
    if format := store_format(path) or series_format(path):
        return format
    if path.exists() and not path.is_file():
        raise ValueError(f"cannot read {path}: it is no regular file, Zarr store or DICOM series")
    return _file_format(path)


def _obstacle(path: Path) -> str | None:
    """Why a file of a folder is not taken."""
    try:
        format = _file_format(path)
    except (OSError, ValueError) as error:
        return str(error).removeprefix(f"cannot read {path}: ")
    if format.folder == "series":
        return f"{format.name} slices are read from a folder of their own, or named as inputs"
    if format.library and not find_spec(format.library):
        return f"{format.name} needs {format.library}: pip install {format.library}"
    if split_ending(path)[2] or format.has_header:
        return None
    return f"it is a {format.name} file under another ending; name it as an input"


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
