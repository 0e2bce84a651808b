"""Writing by GDAL. The pixels go to a scratch TIFF, and a driver copies them with the metadata.

What a driver keeps differs from one to the next, so the result is read again to find out.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from .._messages import warn
from . import _geo, _rasterio
from ._axes import arrange
from ._errors import Unsupported, check_name
from ._info import ImageInfo, band_axis, band_count, dpi_of, lengths
from ._meaning import split_mask, white_of
from ._names import FORMATS
from ._staging import scratch_folder
from ._tiff_tiles import TILE, library, write_pages

# Pixel scale, tie points, matrix, three of GeoKeys, GDAL's metadata, and RPC coefficients.
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 50844)
TEXT_TAGS = {"269": "DOCUMENTNAME", "270": "IMAGEDESCRIPTION", "306": "DATETIME"}
TEXT_TAGS |= {"315": "ARTIST", "316": "HOSTCOMPUTER", "33432": "COPYRIGHT"}
_LOSSLESS = {1: "NONE", 2: "CCITTRLE", 3: "CCITTFAX3", 4: "CCITTFAX4", 5: "LZW", 32773: "PACKBITS"}
_LOSSLESS |= {34887: "LERC", 34925: "LZMA", 50000: "ZSTD"}
_DEFLATE_LEVEL = 5  # on land cover, GDAL's 6 takes over twice the time to save 4%
_CACHE_BYTES = 2**28  # by default it is a share of the machine's memory
_CHECKED_PIXELS = 2**24  # at a time


class _Verbatim(str):
    """The value of an option, which rasterio would otherwise put in capitals."""

    def __str__(self) -> str:
        return self

    def upper(self) -> str:
        return self


def is_flat(info: ImageInfo) -> bool:
    """Whether it is what GDAL calls a dataset: bands of rows and columns."""
    return set(info.axes) - {band_axis(info)} == {"Y", "X"}


def _tiff_options(info: ImageInfo, count: int) -> dict[str, Any]:
    stored, structure = info._storage, info._storage.get("structure", {})
    codec, white = _LOSSLESS.get(stored.get("compression", 0), "DEFLATE"), white_of(info)
    bits = 1 if info.dtype.kind == "b" else 16 if info.dtype == np.float16 else 0
    if white and white & (white + 1) == 0:
        bits = white.bit_length()
    if codec == "LERC" and not bits and info.dtype.name not in ("int64", "uint64"):
        codec = structure.get("COMPRESSION", codec)  # with its second codec, and no error allowed
    elif codec == "LERC" or (codec.startswith("CCITT") and (bits, count) != (1, 1)):
        codec = "DEFLATE"
    options: dict[str, Any] = {
        "COMPRESS": codec,
        "BIGTIFF": "YES" if stored.get("bigtiff") else "IF_SAFER",
    }
    options |= {"NBITS": bits} if bits else {}
    options |= {"ZLEVEL": _DEFLATE_LEVEL} if codec == "DEFLATE" else {}
    if stored.get("predictor") and codec in ("LZW", "DEFLATE", "ZSTD", "LZMA") and not bits:
        options["PREDICTOR"] = 3 if info.dtype.kind == "f" else 2
    return options


def _gtiff_options(info: ImageInfo, count: int, *, streamed: bool) -> dict[str, Any]:
    options = _tiff_options(info, count)
    options["INTERLEAVE"] = "PIXEL" if count == 1 or info.axes.endswith("C") else "BAND"
    if tile := info._storage.get("tile") or (streamed and (TILE, TILE)):
        rows, columns = (TILE, TILE) if tile[0] % 16 or tile[1] % 16 else tile
        options |= {"TILED": "YES", "BLOCKYSIZE": rows, "BLOCKXSIZE": columns}
    if info.color != "palette":
        options["PHOTOMETRIC"] = "RGB" if info.color == "rgb" else "MINISBLACK"
    if info._storage.get("premultiplied") and info.alpha is not None:
        options["ALPHA"] = "PREMULTIPLIED"
    return options | {"SPARSE_OK": bool(info._storage.get("sparse"))}


def _cog_options(info: ImageInfo, count: int) -> dict[str, Any]:
    options = _tiff_options(info, count)
    if "PREDICTOR" in options:
        options["PREDICTOR"] = "YES"
    if "ZLEVEL" in options:
        options["LEVEL"] = options.pop("ZLEVEL")
    # One band of integers may be classes, of which a mean would make up others.
    labels = info.dtype.kind != "f" and count - (info.alpha is not None) == 1
    levels = info._storage.get("overviews", 0)
    options |= {"OVERVIEW_COUNT": levels} if levels else {"OVERVIEWS": "NONE"}
    side = (info._storage.get("tile") or [TILE])[0]
    return options | {"BLOCKSIZE": side, "RESAMPLING": "NEAREST" if labels else "AVERAGE"}


def _options(path: Path, info: ImageInfo, format: str, quality: int | None) -> dict[str, Any]:
    if format == "JPEG 2000":
        exact = {"QUALITY": quality or 100, "REVERSIBLE": "NO" if quality else "YES"}
        white = white_of(info) or 0
        depth = {"NBITS": white.bit_length()} if white and white & (white + 1) == 0 else {}
        return exact | depth | {"YCBCR420": "NO", "WRITE_METADATA": "YES"}
    if format == "ENVI":
        order = {"LINE": "bil", "PIXEL": "bip"}.get(
            info._storage.get("structure", {}).get("INTERLEAVE")
        )
        named = path.suffix[1:].lower()
        return {"INTERLEAVE": (named if named in ("bsq", "bil", "bip") else order or "bsq").upper()}
    if format == "NetCDF":
        names = [band[3].get("NETCDF_VARNAME") for band in info._native.get("band metadata", ())]
        distinct = all(names) and len(set(names)) > 1
        own = {"BAND_NAMES": _Verbatim(",".join(names))} if distinct else {}
        return own | {"FORMAT": "NC4", "COMPRESS": "DEFLATE", "WRITE_GDAL_HISTORY": "NO"}
    if format == "ASCII grid":
        return {"SIGNIFICANT_DIGITS": 17}
    return {"COMPRESSED": "YES"} if format == "ERDAS" else {}


def _tiff_texts(info: ImageInfo) -> dict[str, str]:
    texts = info._native.get("TIFF tags", {})
    tags = {name: texts[code] for code, name in TEXT_TAGS.items() if code in texts}
    if software := info._storage.get("software"):
        tags["SOFTWARE"] = software
    if dpi := dpi_of(info):
        tags |= {"XRESOLUTION": repr(dpi[0]), "YRESOLUTION": repr(dpi[1]), "RESOLUTIONUNIT": "2"}
    return {f"TIFFTAG_{name}": text for name, text in tags.items()}


def _add_source(band: Element, path: Path, index: int) -> None:
    source = SubElement(band, "SimpleSource")
    SubElement(source, "SourceFilename").text = str(path)
    SubElement(source, "SourceBand").text = str(index)


def _store(path: Path, array: Any, axes: str) -> None:
    """By tifffile, as rasterio does not report a write that fails when the file is closed."""
    options: dict[str, Any] = {"photometric": "minisblack", "metadata": None, "rowsperstrip": 16}
    if not isinstance(array, np.ndarray):
        options |= {"tile": (TILE, TILE), "compression": "zlib", "compressionargs": {"level": 1}}
    axes = re.sub("[^YX]", "S", axes)
    order = "YXS" if axes[-1] == "S" else "SYX"
    if array.size == array.shape[axes.index("Y")] * array.shape[axes.index("X")]:
        order = "YX"
    options["planarconfig"] = {"YXS": "contig", "SYX": "separate"}.get(order)
    with library().TiffWriter(path, bigtiff=True) as writer:
        write_pages(writer, arrange(array, axes, order), order, **options)


@contextmanager
def _dataset(root: Element) -> Iterator[Any]:
    with (
        _rasterio.library(
            GDAL_TIFF_INTERNAL_MASK=True, GDAL_PAM_ENABLED=True, GDAL_CACHEMAX=_CACHE_BYTES
        ) as rasterio,
        rasterio.MemoryFile(tostring(root, "unicode").encode(), ext="vrt") as memory,
        _rasterio.open_quietly(rasterio, memory.name, driver="VRT") as dataset,
    ):
        yield dataset


def _copy(dataset: Any, path: Path, driver: str, **options: Any) -> None:
    import rasterio.shutil

    check_name(path.absolute(), "GDAL")
    # Asked for all domains of metadata, the TIFF drivers leave out the bands' own tags. Those
    # can be added afterwards, but not to a COG, whose tags must stay in front.
    tags = {k: dataset.tags(k) for k in dataset.indexes if dataset.tags(k)}
    domains = {name for k in (0, *dataset.indexes) for name in dataset.tag_namespaces(k)}
    usual = domains <= {"IMAGE_STRUCTURE", "DERIVED_SUBDATASETS", "IMAGERY", "RPC", "xml:VRT"}
    every = not (tags and (driver == "COG" or (driver == "GTiff" and usual)))
    try:
        rasterio.shutil.copy(
            dataset,
            path.absolute(),
            driver=driver,
            COPY_SRC_MDD="YES" if every else "AUTO",
            **options,
        )
        if every and tags and driver == "GTiff":
            with _rasterio.open_quietly(rasterio, path.absolute(), "r+", driver=driver) as written:
                for band, own in tags.items():
                    written.update_tags(band, **own)
    except Exception as error:  # rasterio's classes for GDAL's errors are private
        cause = str(error).replace(f"{path.absolute().parent}/", "")
        if re.search("support|data ?type|only|must|opj_read", cause, re.IGNORECASE):
            raise Unsupported(f"{cause.rstrip('. ')}: write a TIFF file") from error
        raise OSError(f"GDAL failed ({cause}); is the disk full?") from error


def _check_values(path: Path, source: Any, format: str) -> None:
    """Drivers round or clip what their format cannot hold, in silence."""
    rows = max(_CHECKED_PIXELS // (source.width * source.count), 1)
    with _rasterio.opened(path, FORMATS[format].driver) as written:
        for top in range(0, source.height, rows):
            window = ((top, min(top + rows, source.height)), (0, source.width))
            if written.count != source.count or not np.array_equal(
                written.read(window=window), source.read(window=window), equal_nan=True
            ):
                raise Unsupported(
                    f"{format} would lose values of these {source.count} bands of "
                    f"{source.dtypes[0]}: write a TIFF file"
                )


def _holds(found: Any, wanted: Any) -> bool:
    """Whether all that is wanted was found. Drivers add entries, and round numbers."""
    if isinstance(wanted, dict):
        return isinstance(found, dict) and all(_holds(found.get(k), v) for k, v in wanted.items())
    if isinstance(wanted, list | tuple):
        listed = isinstance(found, list | tuple) and len(found) >= len(wanted)
        return listed and all(map(_holds, found, wanted))
    if isinstance(wanted, float | int) and isinstance(found, float | int):
        return math.isclose(found, wanted, rel_tol=1e-12) or (found != found and wanted != wanted)
    if isinstance(wanted, str) and isinstance(found, str):  # ERDAS decides a table's type itself
        found, wanted = (re.sub(r' tableType="\w+"', "", text) for text in (found, wanted))
    return wanted in (None, "") or bool(found == wanted)


def _same_control(found: Any, wanted: Any) -> bool:
    """But for the points' names and the digits of the coefficients, which GeoTIFF does not hold."""

    def numbers(control: Any) -> dict[str, Any]:
        words = {
            key: re.findall(r"[-+.\d]+(?:[eE][-+]?\d+)?", text)
            for key, text in control["rpcs"].items()
        }
        rpcs = {key: list(map(float, found)) for key, found in words.items()}
        return {"points": [point[:5] for point in control["points"]], "rpcs": rpcs}

    same_crs = not wanted["crs"] or (found["crs"] and _geo.same_crs(found["crs"], wanted["crs"]))
    return bool(same_crs) and _holds(numbers(found), numbers(wanted))


def kept_in(found: ImageInfo, wanted: ImageInfo) -> set[str]:
    """The names of the metadata that came back when the written file was read."""
    if found.dtype != wanted.dtype:
        warn(f"{found.format} has no {wanted.dtype}: the values are written as {found.dtype}")
    native = {
        name: _holds(found._native.get(name), value) for name, value in wanted._native.items()
    }
    if "control points" in wanted._native and "control points" in found._native:
        native["control points"] = _same_control(
            *(i._native["control points"] for i in (found, wanted))
        )
    same_crs = not wanted.crs or (found.crs is not None and _geo.same_crs(found.crs, wanted.crs))
    unplaced = wanted.transform == (1, 0, 0, 0, 1, 0)
    nodata = wanted.nodata
    if nodata is not None and wanted.dtype.kind == "f" and found.nodata is not None:
        with np.errstate(over="ignore"):
            same = wanted.dtype.type(nodata) == wanted.dtype.type(found.nodata)
        nodata = found.nodata if same else nodata
    same = native | {
        "georeferencing": same_crs and (unplaced or _holds(found.transform, wanted.transform)),
        "pixel size": found.spacing is not None,
        "nodata value": _holds(found.nodata, nodata),
        "colour profile": found.icc_profile == wanted.icc_profile,
        "channel names": _holds(found.channel_names, wanted.channel_names),
        "alpha": found.alpha is not None,
        "bit depth": white_of(found) == white_of(wanted),
        "reduced copies": found._storage.get("overviews"),
        "premultiplied alpha": found._storage.get("premultiplied"),
    }
    if wanted.palette is not None and found.palette is not None:
        a, b = found.palette[: len(wanted.palette)], wanted.palette[: len(found.palette)]
        same["palette"] = np.array_equal(a[:, :3], b[:, :3])
        same["palette's transparency"] = set(np.flatnonzero(a[:, 3] != b[:, 3])) <= {found.nodata}
    return {name for name, there in same.items() if there}


def kept_by_gdal(found: ImageInfo, wanted: ImageInfo) -> set[str]:
    """As `kept_in`, of a file whose pixels another library wrote."""
    names = {"georeferencing", "channel names", "nodata value", *_geo.names(wanted)}
    return kept_in(replace(found, dtype=wanted.dtype), wanted) & names


def _describe_envi_image(path: Path, info: ImageInfo) -> None:
    """GDAL describes it by the path at which it was written."""
    about = info._native.get("ENVI description", path.name).encode()
    for header in path.parent.glob("*.hdr"):
        header.write_bytes(header.read_bytes().replace(bytes(path.absolute()), about))


def copy(path: Path, array: Any, info: ImageInfo, format: str, quality: int | None) -> None:
    check_name(path.absolute(), "GDAL")
    if not is_flat(info):
        raise Unsupported(f"{format} holds bands, not axes {info.axes}: write a TIFF file")
    if format == "ENVI" and path.suffix.lower() == ".hdr":
        path = path.with_suffix(info._storage.get("ending", ".dat"))
    array, mask, info = split_mask(array, info)
    array = array.astype({"?": "u1", "e": "f4"}.get(array.dtype.char, array.dtype), copy=False)
    count, is_cog = band_count(info), format == "TIFF" and bool(info._storage.get("cog"))
    if format != "TIFF":
        options = _options(path, info, format, quality)
    elif is_cog:
        options = _cog_options(info, count)
    else:
        options = _gtiff_options(info, count, streamed=not isinstance(array, np.ndarray))
    if format == "ASCII grid" and not info.transform:  # GDAL would turn it upside down
        info = replace(info, transform=(1, 0, 0, 0, -1, lengths(info, "Y")[0]))
    texts = _tiff_texts(info) if format == "TIFF" else {}
    root = _geo.as_vrt(replace(info, dtype=array.dtype), lengths(info, "YX"), count, texts)
    with scratch_folder(path) as folder:
        _store(folder / "bands.tif", array, info.axes)
        for index, band in enumerate(root.findall("VRTRasterBand"), 1):
            _add_source(band, folder / "bands.tif", index)
        if mask is not None:
            _store(folder / "mask.tif", mask * np.uint8(255), "YX")
            band = SubElement(SubElement(root, "MaskBand"), "VRTRasterBand", dataType="Byte")
            _add_source(band, folder / "mask.tif", 1)
        with _dataset(root) as dataset:
            _copy(dataset, path, "COG" if is_cog else FORMATS[format].driver, **options)
            if format != "TIFF" and not (quality and format == "JPEG 2000"):
                _check_values(path, dataset, format)
    if format == "ENVI":
        _describe_envi_image(path, info)


def geo_tags(path: Path, info: ImageInfo, count: int) -> list[tuple[Any, ...]]:
    """For a TIFF that GDAL cannot write: the tags that it gives one pixel with this metadata.

    What no tag holds stays beside `path`, in GDAL's side files.
    """
    bare = replace(info, dtype=np.dtype(np.uint16), nodata=None, palette=None, icc_profile=None)
    with _dataset(_geo.as_vrt(bare, (1, 1), count, {})) as dataset:
        _copy(
            dataset,
            path,
            "GTiff",
            PHOTOMETRIC="RGB" if info.color == "rgb" and count > 2 else "MINISBLACK",
        )
    with library().TiffFile(path) as small:
        return [tag.astuple() for tag in small.pages.first.tags if tag.code in GEO_TAGS]
