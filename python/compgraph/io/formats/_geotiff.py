"""GeoTIFF by GDAL: reading its pixels, and writing it plain or cloud-optimised."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _geo
from .._details import Storage
from .._info import ImageInfo, band_count, dpi_of
from .._meaning import white_of
from .._metadata import XMP
from . import _gdal_writer
from ._gdal import GdalLayout, ReadByGdal, structure_of
from ._protocol import TILE, Pixels
from ._tiff_layout import COPIED_TAGS, DESCRIPTION, TEXTS, TiffLayout, is_geotiff
from ._tiff_tiles import library

READER = ReadByGdal("TIFF", "GTiff", "")
# Pixel scale, tie points, matrix, three of GeoKeys, GDAL's metadata, and RPC coefficients.
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 50844)
_TEXT_TAGS = {"269": "DOCUMENTNAME", "270": "IMAGEDESCRIPTION", "306": "DATETIME"}
_TEXT_TAGS |= {"315": "ARTIST", "316": "HOSTCOMPUTER", "33432": "COPYRIGHT"}
_LOSSLESS = {1: "NONE", 2: "CCITTRLE", 3: "CCITTFAX3", 4: "CCITTFAX4", 5: "LZW", 32773: "PACKBITS"}
_LOSSLESS |= {34887: "LERC", 34925: "LZMA", 50000: "ZSTD"}
_DEFLATE_LEVEL = 5  # on land cover, GDAL's 6 takes over twice the time to save 4%


def _tiff_options(info: ImageInfo, count: int) -> dict[str, Any]:
    layout, structure = TiffLayout.of(info), structure_of(info)
    codec, white = _LOSSLESS.get(layout.compression, "DEFLATE"), white_of(info)
    bits = 1 if info.dtype.kind == "b" else 16 if info.dtype == np.float16 else 0
    if white and white & (white + 1) == 0:
        bits = white.bit_length()
    if codec == "LERC" and not bits and info.dtype.name not in ("int64", "uint64"):
        codec = structure.get("COMPRESSION", codec)  # with its second codec, and no error allowed
    elif codec == "LERC" or (codec.startswith("CCITT") and (bits, count) != (1, 1)):
        codec = "DEFLATE"
    options: dict[str, Any] = {
        "COMPRESS": codec,
        "BIGTIFF": "YES" if layout.bigtiff else "IF_SAFER",
    }
    options |= {"NBITS": bits} if bits else {}
    options |= {"ZLEVEL": _DEFLATE_LEVEL} if codec == "DEFLATE" else {}
    if layout.predictor and codec in ("LZW", "DEFLATE", "ZSTD", "LZMA") and not bits:
        options["PREDICTOR"] = 3 if info.dtype.kind == "f" else 2
    return options


def _gtiff_options(info: ImageInfo, count: int, *, streamed: bool) -> dict[str, Any]:
    options = _tiff_options(info, count)
    options["INTERLEAVE"] = "PIXEL" if count == 1 or info.axes.endswith("C") else "BAND"
    if tile := Storage.of(info).tile or ((TILE, TILE) if streamed else None):
        rows, columns = (TILE, TILE) if tile[0] % 16 or tile[1] % 16 else tile
        options |= {"TILED": "YES", "BLOCKYSIZE": rows, "BLOCKXSIZE": columns}
    if info.color != "palette":
        options["PHOTOMETRIC"] = "RGB" if info.color == "rgb" else "MINISBLACK"
    if Storage.of(info).premultiplied and info.alpha is not None:
        options["ALPHA"] = "PREMULTIPLIED"
    return options | {"SPARSE_OK": TiffLayout.of(info).sparse}


def _cog_options(info: ImageInfo, count: int) -> dict[str, Any]:
    options = _tiff_options(info, count)
    if "PREDICTOR" in options:
        options["PREDICTOR"] = "YES"
    if "ZLEVEL" in options:
        options["LEVEL"] = options.pop("ZLEVEL")
    # One band of integers may be classes, of which a mean would make up others.
    labels = info.dtype.kind != "f" and count - (info.alpha is not None) == 1
    levels = GdalLayout.of(info).overviews
    options |= {"OVERVIEW_COUNT": levels} if levels else {"OVERVIEWS": "NONE"}
    side = (Storage.of(info).tile or [TILE])[0]
    return options | {"BLOCKSIZE": side, "RESAMPLING": "NEAREST" if labels else "AVERAGE"}


def _tiff_texts(info: ImageInfo) -> dict[str, str]:
    texts = TEXTS.of(info) or {}
    tags = {name: texts[code] for code, name in _TEXT_TAGS.items() if code in texts}
    if software := TiffLayout.of(info).software:
        tags["SOFTWARE"] = software
    if dpi := dpi_of(info):
        tags |= {"XRESOLUTION": repr(dpi[0]), "YRESOLUTION": repr(dpi[1]), "RESOLUTIONUNIT": "2"}
    return {f"TIFFTAG_{name}": text for name, text in tags.items()}


def suits_gdal(path: Path, info: ImageInfo) -> bool:
    """GDAL writes one flat image of plain colours, and only the tags that it knows."""
    layout = TiffLayout.of(info)
    if not (is_geotiff(info) and _gdal_writer.is_flat(info)) or ".ome." in path.name.lower():
        return False
    if layout.channel_pages or Storage.of(info).photometric not in (1, 2, 3):
        return False
    if info.color == "cmyk" or (info.dtype.kind == "b" and info.channels > 1):
        return False
    texts = set(TEXTS.of(info) or ()) - set(_TEXT_TAGS)
    others = COPIED_TAGS.all_of(info) or DESCRIPTION.of(info) or XMP.of(info)
    return layout.cog or not (texts or others or info.icc_profile)


def write(path: Path, array: Pixels, info: ImageInfo) -> None:
    with _gdal_writer.as_dataset(path, array, info, "TIFF", _tiff_texts(info)) as (dataset, bands):
        count, streamed = band_count(bands), not isinstance(array, np.ndarray)
        if TiffLayout.of(info).cog:
            _gdal_writer.copy(dataset, path, "COG", _cog_options(bands, count))
        else:
            _gdal_writer.copy(
                dataset, path, "GTiff", _gtiff_options(bands, count, streamed=streamed)
            )


def geo_tags(path: Path, info: ImageInfo, count: int) -> list[tuple[Any, ...]]:
    """For a TIFF that GDAL cannot write: the tags that it gives one pixel with this metadata.

    What no tag holds stays beside `path`, in GDAL's side files.
    """
    bare = replace(info, dtype=np.dtype(np.uint16), nodata=None, palette=None, icc_profile=None)
    photometric = "RGB" if info.color == "rgb" and count > 2 else "MINISBLACK"
    with _gdal_writer.opened_xml(_geo.as_vrt(bare, (1, 1), count, {})) as dataset:
        _gdal_writer.copy(dataset, path, "GTiff", {"PHOTOMETRIC": photometric})
    with library().TiffFile(path) as small:
        return [tag.astuple() for tag in small.pages.first.tags if tag.code in GEO_TAGS]
