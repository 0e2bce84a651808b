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
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ..._atomic import check_room, scratch_folder
from ..._messages import warn
from .. import _geo, _rasterio
from .._axes import arrange
from .._details import Storage, metadata_of
from .._errors import Unsupported, check_name
from .._info import ImageInfo, band_axis, band_count, lengths
from .._meaning import split_mask, white_of
from .._metadata import CONTROL_POINTS
from ._protocol import TILE, Feature, Pixels
from ._tiff_tiles import library, write_pages

_CACHE_BYTES = 2**28  # by default it is a share of the machine's memory
_CHECKED_PIXELS = 2**24  # at a time


def is_flat(info: ImageInfo) -> bool:
    """Whether it is what GDAL calls a dataset: bands of rows and columns."""
    return set(info.axes) - {band_axis(info)} == {"Y", "X"}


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
    check_room(path)


@contextmanager
def opened_xml(root: Element) -> Iterator[Any]:
    with (
        _rasterio.library(
            GDAL_TIFF_INTERNAL_MASK=True, GDAL_PAM_ENABLED=True, GDAL_CACHEMAX=_CACHE_BYTES
        ) as rasterio,
        rasterio.MemoryFile(_geo.as_bytes(root), ext="vrt") as memory,
        _rasterio.open_quietly(rasterio, memory.name, driver="VRT") as dataset,
    ):
        yield dataset


def copy(dataset: Any, path: Path, driver: str, options: dict[str, Any]) -> None:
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
    # Now, before the scratch files give their room back. GDAL reports no error at closing.
    for file in filter(Path.is_file, path.parent.iterdir()):
        check_room(file)


def check_values(written: Any, source: Any, format: str) -> None:
    """Drivers round or clip what their format cannot hold, in silence."""
    rows = max(_CHECKED_PIXELS // (source.width * source.count), 1)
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
    held = metadata_of(found)
    carried = {name: _holds(held.get(name), value) for name, value in metadata_of(wanted).items()}
    if all(controls := [CONTROL_POINTS.of(one) for one in (found, wanted)]):
        carried[CONTROL_POINTS.name] = _same_control(*controls)
    same_crs = not wanted.crs or (found.crs is not None and _geo.same_crs(found.crs, wanted.crs))
    unplaced = wanted.transform == (1, 0, 0, 0, 1, 0)
    nodata = wanted.nodata
    if nodata is not None and wanted.dtype.kind == "f" and found.nodata is not None:
        with np.errstate(over="ignore"):
            equal = wanted.dtype.type(nodata) == wanted.dtype.type(found.nodata)
        nodata = found.nodata if equal else nodata
    same: dict[str, object] = {
        **carried,
        Feature.GEOREFERENCING: same_crs
        and (unplaced or _holds(found.transform, wanted.transform)),
        Feature.PIXEL_SIZE: found.spacing is not None,
        Feature.NODATA: _holds(found.nodata, nodata),
        Feature.COLOUR_PROFILE: found.icc_profile == wanted.icc_profile,
        Feature.CHANNEL_NAMES: _holds(found.channel_names, wanted.channel_names),
        Feature.ALPHA: found.alpha is not None,
        Feature.BIT_DEPTH: white_of(found) == white_of(wanted),
        Feature.OVERVIEWS: Storage.of(found).levels > 1,
        Feature.PREMULTIPLIED: Storage.of(found).premultiplied,
    }
    if wanted.palette is not None and found.palette is not None:
        a, b = found.palette[: len(wanted.palette)], wanted.palette[: len(found.palette)]
        same[Feature.PALETTE] = np.array_equal(a[:, :3], b[:, :3])
        same[Feature.PALETTE_ALPHA] = set(np.flatnonzero(a[:, 3] != b[:, 3])) <= {found.nodata}
    return {name for name, there in same.items() if there}


def kept_by_gdal(found: ImageInfo, wanted: ImageInfo) -> set[str]:
    """As `kept_in`, of a file whose pixels another library wrote."""
    names = {Feature.GEOREFERENCING, Feature.CHANNEL_NAMES, Feature.NODATA, *_geo.names(wanted)}
    return kept_in(replace(found, dtype=wanted.dtype), wanted) & names


@contextmanager
def as_dataset(
    path: Path, array: Pixels, info: ImageInfo, format: str, tags: dict[str, str] | None = None
) -> Iterator[tuple[Any, ImageInfo]]:
    """The image as a driver can `copy` it to `path`, and what describes it without a mask band."""
    check_name(path.absolute(), "GDAL")
    if not is_flat(info):
        raise Unsupported(f"{format} holds bands, not axes {info.axes}: write a TIFF file")
    array, mask, info = split_mask(array, info)
    array = array.astype({"?": "u1", "e": "f4"}.get(array.dtype.char, array.dtype), copy=False)
    typed = replace(info, dtype=array.dtype)
    root = _geo.as_vrt(typed, lengths(info, "YX"), band_count(info), tags or {})
    with scratch_folder(path) as folder:
        _store(folder / "bands.tif", array, info.axes)
        for index, band in enumerate(root.findall("VRTRasterBand"), 1):
            _add_source(band, folder / "bands.tif", index)
        if mask is not None:
            _store(folder / "mask.tif", mask * np.uint8(255), "YX")
            band = SubElement(SubElement(root, "MaskBand"), "VRTRasterBand", dataType="Byte")
            _add_source(band, folder / "mask.tif", 1)
        with opened_xml(root) as dataset:
            yield dataset, info
