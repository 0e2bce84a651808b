"""TIFF, whose structure tifffile reads. The tags give the axes; the shape never does.

A file is one image that its description lays out, or else a list of pages. GDAL has the pixels of
a map.
"""

import logging
import math
import re
import struct
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import optional_import
from ..image._array import Array
from . import _gdal, _gdal_writer, _geo, _pages, _tiff_writer
from ._axes import swaps_axes, upright
from ._errors import Unsupported
from ._info import ImageInfo, with_mask_channel
from ._meaning import invert, join_mask
from ._tiff_tags import account_for_tags, describe_page
from ._tiff_tiles import library

_DAMAGE = re.compile(r"page offset|offset to first|corrupted|failed to read|missing", re.IGNORECASE)
_PLAIN = ("generic", "uniform")  # tifffile's kinds of series that no description lays out


@contextmanager
def _open(path: Path, **flags: bool) -> Iterator[Any]:
    """tifffile only logs that pages are missing, and goes on without them."""
    complaints, thread = [], threading.get_ident()

    def collect(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            complaints.append(record.getMessage())
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(collect)
    try:
        with library().TiffFile(path, **flags) as tiff:
            yield tiff
    finally:
        logger.removeFilter(collect)
    for complaint in complaints:
        if _DAMAGE.search(complaint) and "GDAL_NODATA" not in complaint:
            raise ValueError(re.sub(r"<[^>]*> *", "", complaint))


def _is_mask(page: Any) -> bool:
    return bool(page.subfiletype & 4)


def _mask_of(tiff: Any, shape: tuple[int, ...]) -> Any:
    pages = (tiff.pages.get(k) for k in range(1, len(tiff.pages)))
    return next((page for page in pages if _is_mask(page) and page.shape == shape), None)


def _end_of_data(page: Any) -> int:
    if page is None or len(page.dataoffsets) < math.prod(page.keyframe.chunked):
        raise ValueError("it lacks some of the data for its shape")
    if page.keyframe.compression == 1 and len(page.dataoffsets) == 1:  # its count may be too high
        return int(page.dataoffsets[0] + min(page.databytecounts[0], page.keyframe.nbytes))
    return int(max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)), default=0))


def _check_end(tiff: Any, end: int) -> None:
    if end > tiff.filehandle.size:
        raise EOFError(f"it has {tiff.filehandle.size:,} bytes of {end:,}")


def _check_last_page(tiff: Any) -> None:
    """Not left to tifffile's log, which a program may have turned off."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    (following,) = struct.unpack(tiff.tiff.offsetformat, tiff.filehandle.read(tiff.tiff.offsetsize))
    if following >= tiff.filehandle.size:
        raise EOFError(f"page {len(tiff.pages) + 1} lies past its end")


def _omit(info: ImageInfo, *names: str) -> ImageInfo:
    return replace(info, _omitted=tuple(dict.fromkeys((*info._omitted, *names))))


def _store(info: ImageInfo, **facts: Any) -> ImageInfo:
    return replace(info, _storage={**info._storage, **facts})


def _describe_series(tiff: Any) -> ImageInfo:
    series, *others = tiff.series
    if series.dataoffset is not None:
        _check_end(tiff, series.dataoffset + series.nbytes)
    else:
        ends = [(_end_of_data(page), page.parent) for page in series]
        _check_end(tiff, max((end for end, file in ends if file is tiff), default=0))
    info = describe_page(series.keyframe, series.axes, series.shape)
    others = [one for one in others if not _is_mask(one.keyframe)]
    if len(series.levels) > 1 or any(one.keyframe.is_reduced for one in others):
        info = _omit(info, "reduced copies")
    if not all(one.keyframe.is_reduced for one in others):
        info = _omit(info, "further images")
    if len(series) > 1 and len(tiff.pages) > 1:
        native, omitted = account_for_tags(tiff.pages.get(1))
        if omitted or any(info._native.get(name) != value for name, value in native.items()):
            info = _omit(info, _pages.OWN_TAGS)
    return info


def _is_cloud_optimized(pages: Sequence[Any]) -> bool:
    """Tiled, with overviews, and with all its tags before its pixels."""
    starts = [offset for page in pages for offset in page.dataoffsets if offset]
    has_overviews = pages[0].is_tiled and any(page.is_reduced for page in pages[1:])
    return bool(has_overviews and max(page.offset for page in pages) < min(starts, default=0))


def _describe_pages(tiff: Any, layouts: dict[int, Any]) -> list[ImageInfo]:
    """`layouts` has the series of the pages that are one each."""
    first, *rest = every = [tiff.pages.get(k) for k in range(len(tiff.pages))]
    found, full = (
        [],
        [first, *(p for p in rest if not (_is_mask(p) or p.is_reduced > first.is_reduced))],
    )
    for page in full:
        _check_end(tiff, _end_of_data(page))
        layout = layouts.get(page.index, page)
        info = _store(
            describe_page(page, layout.axes, layout.shape), page=page.index, appended=bool(layouts)
        )
        found.append(info if layout.shape == page.shape else _store(info, windows=False))
    if first.subifds or any(page.is_reduced > first.is_reduced for page in rest):
        found[0] = _omit(found[0], "reduced copies")
    if len(found) > 1 and any(map(_is_mask, rest)):
        found[0] = _omit(found[0], "mask pages")
    return [_store(found[0], cog=_is_cloud_optimized(every)), *found[1:]]


def _describe_laid_out(tiff: Any) -> list[ImageInfo] | None:
    """The image or the pages, unless the description does not fit the file."""
    described = (
        tiff.is_imagej or tiff.is_shaped or (tiff.is_ome and "BinaryOnly" not in tiff.ome_metadata)
    )
    try:
        first = tiff.series[0]
        if first.kind in _PLAIN and described:
            return None
        # Pages that were appended one at a time are a series each.
        appended = first.kind == "shaped" and all(
            len(one) == 1 and not one.is_truncated for one in tiff.series
        )
        pyramid = len(first.levels) > 1 and first.keyframe.is_tiled
        pyramid = pyramid and not first.levels[1].keyframe.is_reduced  # which only its sizes show
        if pyramid or not (appended or first.kind in _PLAIN):
            return [_describe_series(tiff)]
    except (ValueError, IndexError, RuntimeError) as error:
        if not described or isinstance(error, Unsupported):
            raise
        return None
    layouts = [one for one in tiff.series if appended and not one.keyframe.is_subifd]
    return _describe_pages(tiff, {one.keyframe.index: one for one in layouts})


def _describe_stale(path: Path) -> list[ImageInfo]:
    """Editors keep the description of the stack that a slice or a crop came from."""
    with _open(path, is_ome=False) as tiff:
        first = tiff.pages.first
        end, tags_end = (
            _end_of_data(first),
            max(t.valueoffset + t.valuebytecount for t in first.tags),
        )
        if (
            len(tiff.pages) == 1
            and first.offset < end
            and max(end, tags_end) + 64 < tiff.filehandle.size
        ):
            raise EOFError("its stack ends early")  # one page can stand for all that follow it
        pages = _describe_pages(tiff, {})
    note = "its description does not fit its pages, which are read as they are"
    natives = ({k: v for k, v in p._native.items() if k != "ImageJ metadata"} for p in pages)
    pages = [replace(page, _native=native) for page, native in zip(pages, natives, strict=True)]
    return [_store(_omit(pages[0], "stale description"), note=note), *pages[1:]]


def _with_map(path: Path, info: ImageInfo, *, alone: bool) -> ImageInfo:
    stored = info._storage
    flat = alone and _gdal_writer.is_flat(info) and not stored["channel pages"]
    # GDAL would convert other colour models, and leave a picture unturned.
    pixels = flat and stored["photometric"] in (0, 1, 2, 3) and stored["orientation"] == 1
    if flat and stored["photometric"] == 6 and stored["geotiff"]:
        info, pixels = _store(replace(info, color="rgb"), photometric=2), True
    info = _gdal.locate(path, info, pixels=pixels)
    if info._storage.get("structure", {}).get("LAYOUT") == "COG":
        info = _store(info, cog=True)
    if "by GDAL" in stored and "driver" not in info._storage:
        remedy = "pip install rasterio" if pixels else "write its pages as bands"
        info = _store(info, note=f"only GDAL reads {stored['by GDAL']} rightly: {remedy}")
    return info


def _with_bright_nodata(info: ImageInfo) -> ImageInfo:
    if info.nodata is None or info._storage["photometric"] != 0:
        return info
    return replace(info, nodata=invert(np.array(info.nodata).astype(info.dtype), info).item())


def describe(path: Path, format: str) -> ImageInfo:
    pages, masked = None, False
    try:
        with _open(path) as tiff:
            _check_last_page(tiff)
            if (pages := _describe_laid_out(tiff)) is None:
                raise LookupError  # past the complaints about the description
            if len(pages) == 1 and _gdal_writer.is_flat(pages[0]):
                masked = _mask_of(tiff, tiff.pages.first.shaped[2:4]) is not None
    except LookupError:
        pages = _describe_stale(path)
    first = with_mask_channel(pages[0]) if masked else pages[0]
    pages = list(
        map(_with_bright_nodata, [_with_map(path, first, alone=len(pages) == 1), *pages[1:]])
    )
    return pages[0] if len(pages) == 1 else _pages.stack_of(pages)


def _check_codec(info: ImageInfo) -> None:
    if info._storage["compression"] not in (1, 8, 32946) or info._storage["predictor"]:
        optional_import("imagecodecs", "this TIFF's compression")
    if info._storage["compression"] not in library().TIFF.DECOMPRESSORS:
        raise Unsupported(f"imagecodecs cannot decode compression {info._storage['compression']}")


def _window(path: Path, image: Any, info: ImageInfo, index: tuple[slice, ...]) -> Array:
    """Of a series or a page. Only the tiles or strips that it touches are decoded."""
    zarr = optional_import("zarr", "streaming")
    is_series = hasattr(image, "levels")
    offset = image.dataoffset if is_series else image.dataoffsets[0] if image.is_final else None
    if offset is not None:
        dtype = image.dtype.newbyteorder(image.parent.byteorder)
        return np.array(np.memmap(path, dtype, "r", offset, image.shape)[index], info.dtype)
    with image.aszarr(maxworkers=1, **({"level": 0} if is_series else {})) as store:
        return np.asarray(zarr.open_array(store, mode="r")[index])


def _decode(path: Path, tiff: Any, info: ImageInfo, index: tuple[slice, ...] | None) -> Array:
    """A page or a series, or a window of it, upright and with greater meaning brighter."""
    _check_codec(info)
    stored = info._storage
    image = tiff.pages.get(stored["page"]) if "page" in stored else tiff.series[0]
    if index is None:
        array = image.asarray()
        if "mask" not in stored and not swaps_axes(stored["orientation"]):
            array = array.reshape(info.shape)
    else:
        array = _window(path, image, info, index[: image.ndim])
    array = array.astype(info.dtype, copy=False)
    array = invert(array, info) if stored["photometric"] == 0 else array
    if "mask" in stored:
        mask = _mask_of(tiff, image.keyframe.shaped[2:4])
        plane = tuple(
            at for at, letter in zip(index or (), info.axes, strict=False) if letter != "C"
        )
        array = join_mask(
            array, _window(path, mask, info, plane) if plane else mask.asarray(), info
        )
    return np.ascontiguousarray(upright(array, info.axes, stored["orientation"]))


def read(path: Path, info: ImageInfo) -> Array:
    return read_window(path, info, None)


def read_window(path: Path, info: ImageInfo, index: tuple[slice, ...] | None) -> Array:
    pages = _pages.stacked_pages(info)
    if "driver" in info._storage:
        array = _gdal.read(path, info) if index is None else _gdal.read_window(path, info, index)
        return invert(array, info) if info._storage["photometric"] == 0 else array
    with _open(path) as tiff:
        if len(pages) < 2:
            return _decode(path, tiff, pages[0] if pages else info, index)
        if index is not None:
            return np.stack([_decode(path, tiff, page, index[1:]) for page in pages[index[0]]])
        array = np.empty(info.shape, info.dtype)
        for k, page in enumerate(pages):
            array[k] = _decode(path, tiff, page, None)
        return array


def _suits_gdal(path: Path, info: ImageInfo) -> bool:
    """GDAL writes one flat image of plain colours, and only the tags that it knows."""
    stored = info._storage
    if not (_geo.is_wanted(info) and _gdal_writer.is_flat(info)) or ".ome." in path.name.lower():
        return False
    if stored.get("channel pages") or stored.get("photometric", 1) not in (1, 2, 3):
        return False
    if info.color == "cmyk" or (info.dtype.kind == "b" and info.channels > 1):
        return False
    texts = set(info._native.get("TIFF tags", ())) - set(_gdal_writer.TEXT_TAGS)
    others = [name for name in info._native if name.startswith(("TIFF tag ", "TIFF desc", "XMP"))]
    return bool(stored.get("cog")) or not (texts or others or info.icc_profile)


def write(path: Path, array: Any, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    if _suits_gdal(path, info):
        _gdal_writer.copy(path, array, info, format, quality)
        return _gdal_writer.kept_in(describe(path, format), info)
    return write_images(path, [(array, info)])[0]


def write_images(path: Path, images: Sequence[tuple[Any, ImageInfo]]) -> list[set[str]]:
    """One after the other. Returns the names of what each keeps."""
    kept = _tiff_writer.write(path, images)
    if _geo.is_wanted(info := images[0][1]):
        kept[0] |= _gdal_writer.kept_by_gdal(describe(path, "TIFF"), info)
    return kept
