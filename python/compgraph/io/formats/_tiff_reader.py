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

from ..._checks import optional_import
from ...image._array import Array
from .. import _pages
from .._axes import swaps_axes, upright
from .._details import Storage, metadata_of
from .._errors import Unsupported
from .._info import FURTHER_IMAGES, ImageInfo, omitting, with_mask_channel
from .._meaning import invert, join_mask
from .._xml import as_xml_text
from . import _gdal, _gdal_writer, _geotiff
from ._gdal import GdalLayout
from ._protocol import Feature, Window
from ._tiff_layout import IMAGEJ, TiffLayout
from ._tiff_tags import account_for_tags, describe_page
from ._tiff_tiles import library

_DAMAGE = re.compile(r"page offset|offset to first|corrupted|failed to read|missing", re.IGNORECASE)
_PLAIN = ("generic", "uniform")  # tifffile's kinds of series that no description lays out


def _tiff_file(path: Path, flags: dict[str, bool]) -> Any:
    """Programs put characters in OME's XML that XML forbids, and tifffile then ignores it all."""
    tiff = library().TiffFile(path, **flags)
    xml = tiff.ome_metadata if tiff.pages else None
    if not xml or (mended := as_xml_text(xml)) == xml:
        return tiff
    tiff.close()
    return library().TiffFile(path, omexml=mended, **flags)


@contextmanager
def open_tiff(path: Path, **flags: bool) -> Iterator[Any]:
    """tifffile only logs that pages are missing, and goes on without them."""
    complaints, thread = [], threading.get_ident()

    def collect(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            complaints.append(record.getMessage())
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(collect)
    try:
        with _tiff_file(path, flags) as tiff:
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


def end_of_data(page: Any) -> int:
    if page is None or len(page.dataoffsets) < math.prod(page.keyframe.chunked):
        raise ValueError("it lacks some of the data for its shape")
    if page.keyframe.compression == 1 and len(page.dataoffsets) == 1:  # its count may be too high
        return int(page.dataoffsets[0] + min(page.databytecounts[0], page.keyframe.nbytes))
    return int(max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)), default=0))


def check_end(tiff: Any, end: int) -> None:
    if end > tiff.filehandle.size:
        raise EOFError(f"it has {tiff.filehandle.size:,} bytes of {end:,}")


def check_last_page(tiff: Any) -> None:
    """Not left to tifffile's log, which a program may have turned off."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    (following,) = struct.unpack(tiff.tiff.offsetformat, tiff.filehandle.read(tiff.tiff.offsetsize))
    if following >= tiff.filehandle.size:
        raise EOFError(f"page {len(tiff.pages) + 1} lies past its end")


def levels_of(tiff: Any) -> list[Any]:
    """The series of the first image's pyramid, from the full size down."""
    first, *others = tiff.series
    rows, columns = first.keyframe.imagelength, first.keyframe.imagewidth

    def is_level(series: Any) -> bool:
        """tifffile finds only those that shrink by 2, 3 or 4. A slide's label is reduced too."""
        page = series.keyframe
        similar = abs(page.imagelength * columns - page.imagewidth * rows) <= max(rows, columns)
        alike = (series.axes, series.dtype) == (first.axes, first.dtype) and not _is_mask(page)
        return bool(page.is_reduced and similar and alike and series.size < first.size)

    more = [level for one in others if is_level(one) for level in one.levels]
    return sorted([*first.levels, *more], key=lambda one: -one.size)


def _describe_series(tiff: Any) -> ImageInfo:
    series, *others = tiff.series
    if series.dataoffset is not None:
        check_end(tiff, series.dataoffset + series.nbytes)
    else:
        ends = [(end_of_data(page), page.parent) for page in series]
        check_end(tiff, max((end for end, file in ends if file is tiff), default=0))
    info = describe_page(series.keyframe, series.axes, series.shape)
    others = [one for one in others if not _is_mask(one.keyframe)]
    if len(series.levels) > 1 or any(one.keyframe.is_reduced for one in others):
        info = omitting(info, Feature.OVERVIEWS.value)
    if not all(one.keyframe.is_reduced for one in others):
        info = omitting(info, FURTHER_IMAGES)
    if len(series) > 1 and len(tiff.pages) > 1:
        own, omitted = account_for_tags(tiff.pages.get(1))
        if omitted or any(metadata_of(info).get(name) != value for name, value in own.items()):
            info = omitting(info, _pages.OWN_TAGS)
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
        check_end(tiff, end_of_data(page))
        layout = layouts.get(page.index, page)
        info = describe_page(page, layout.axes, layout.shape)
        info = replace(TiffLayout.of(info), page=page.index, appended=bool(layouts)).on(info)
        if layout.shape != page.shape:
            info = replace(Storage.of(info), windows=False).on(info)
        found.append(info)
    if first.subifds or any(page.is_reduced > first.is_reduced for page in rest):
        found[0] = omitting(found[0], Feature.OVERVIEWS.value)
    if len(found) > 1 and any(map(_is_mask, rest)):
        found[0] = omitting(found[0], "mask pages")
    head = replace(TiffLayout.of(found[0]), cog=_is_cloud_optimized(every)).on(found[0])
    return [head, *found[1:]]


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
    with open_tiff(path, is_ome=False) as tiff:
        first = tiff.pages.first
        end, tags_end = (
            end_of_data(first),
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
    head, *rest = (IMAGEJ.on(page, None) for page in pages)
    return [replace(Storage.of(head), note=note).on(omitting(head, "stale description")), *rest]


def _with_map(path: Path, info: ImageInfo, *, alone: bool) -> ImageInfo:
    storage, layout = Storage.of(info), TiffLayout.of(info)
    flat = alone and _gdal_writer.is_flat(info) and not layout.channel_pages
    # GDAL would convert other colour models, and leave a picture unturned.
    pixels = flat and storage.photometric in (0, 1, 2, 3) and storage.orientation == 1
    if flat and storage.photometric == 6 and layout.geotiff:
        info, pixels = replace(storage, photometric=2).on(replace(info, color="rgb")), True
    needed, helpful = layout.geotiff or _gdal.is_placed(path), bool(layout.by_gdal)
    info = _gdal.locate(path, info, "GTiff", needed=needed, helpful=helpful, pixels=pixels)
    if _gdal.structure_of(info).get("LAYOUT") == "COG":
        info = replace(layout, cog=True).on(info)
    if layout.by_gdal and not GdalLayout.of(info).driver:
        remedy = "pip install rasterio" if pixels else "write its pages as bands"
        note = f"only GDAL reads {layout.by_gdal} rightly: {remedy}"
        info = replace(Storage.of(info), note=note).on(info)
    return info


def _with_bright_nodata(info: ImageInfo) -> ImageInfo:
    if info.nodata is None or Storage.of(info).photometric != 0:
        return info
    return replace(info, nodata=invert(np.array(info.nodata).astype(info.dtype), info).item())


def describe_tiff(path: Path) -> ImageInfo:
    pages, masked = None, False
    try:
        with open_tiff(path) as tiff:
            check_last_page(tiff)
            if (pages := _describe_laid_out(tiff)) is None:
                raise LookupError  # past the complaints about the description
            if len(pages) == 1 and _gdal_writer.is_flat(pages[0]):
                masked = _mask_of(tiff, tiff.pages.first.shaped[2:4]) is not None
            if len(pages) == 1 and Feature.OVERVIEWS in pages[0]._omitted:
                pages = [replace(Storage.of(pages[0]), levels=len(levels_of(tiff))).on(pages[0])]
    except LookupError:
        pages = _describe_stale(path)
    first = with_mask_channel(pages[0]) if masked else pages[0]
    pages = list(
        map(_with_bright_nodata, [_with_map(path, first, alone=len(pages) == 1), *pages[1:]])
    )
    return pages[0] if len(pages) == 1 else _pages.stack_of(pages)


def _check_codec(page: Any) -> None:
    if page.compression not in (1, 8, 32946) or page.predictor != 1:
        optional_import("imagecodecs", "this TIFF's compression")
    if page.compression not in library().TIFF.DECOMPRESSORS:
        raise Unsupported(f"imagecodecs cannot decode compression {int(page.compression)}")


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
    stored, page = Storage.of(info), TiffLayout.of(info).page
    image = tiff.series[0] if page is None else tiff.pages.get(page)
    image = levels_of(tiff)[stored.level] if stored.level else image
    _check_codec(image.keyframe)
    if index is None:
        array = image.asarray()
        if not stored.mask and not swaps_axes(stored.orientation):
            array = array.reshape(info.shape)
    else:
        array = _window(path, image, info, index[: image.ndim])
    array = array.astype(info.dtype, copy=False)
    array = invert(array, info) if stored.photometric == 0 else array
    if stored.mask:
        mask = _mask_of(tiff, image.keyframe.shaped[2:4])
        if mask is None:
            raise Unsupported("this level has no mask, as the full size has")
        plane = tuple(
            at for at, letter in zip(index or (), info.axes, strict=False) if letter != "C"
        )
        array = join_mask(
            array, _window(path, mask, info, plane) if plane else mask.asarray(), info
        )
    return np.ascontiguousarray(upright(array, info.axes, stored.orientation))


def read_pixels(path: Path, info: ImageInfo, window: Window | None) -> Array:
    pages = _pages.stacked_pages(info)
    if GdalLayout.of(info).driver:
        array = _geotiff.READER.read_window(path, info, window or (slice(None),) * len(info.shape))
        return invert(array, info) if Storage.of(info).photometric == 0 else array
    with open_tiff(path) as tiff:
        if len(pages) < 2:
            return _decode(path, tiff, pages[0] if pages else info, window)
        if window is not None:
            return np.stack([_decode(path, tiff, page, window[1:]) for page in pages[window[0]]])
        array = np.empty(info.shape, info.dtype)
        for k, page in enumerate(pages):
            array[k] = _decode(path, tiff, page, None)
        return array


def check_blocks(tiff: Any, page: Any, *, sparse: bool) -> None:
    """That each strip or tile of a page that was just written has its bytes in the file."""
    check_end(tiff, end_of_data(page))
    if not sparse and not (all(page.databytecounts) and all(page.dataoffsets)):
        raise EOFError("some of its strips or tiles are empty")
