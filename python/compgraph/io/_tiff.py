"""Reading TIFF by tifffile. The tags give the axes and their meaning; the shape never does."""

import logging
import math
import re
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import optional_import
from .._image import Array
from . import _geo, _ome
from ._axes import SERIES, arrange, spatial, swaps_axes, upright
from ._errors import Unsupported
from ._info import ImageInfo, as_text, pixel_size, size_from_dpi
from ._tiff_writer import NODATA_TAG, TEXT_TAGS, XMP_TAG, invert, library, write

__all__ = ["describe", "read", "read_window", "write"]

_COLORS = {2: "rgb", 5: "cmyk"}  # by photometric interpretation
_JPEG = (6, 7, 33007, 34892)
_IMAGEJ_LAYOUT = {"ImageJ", "images", "channels", "slices", "frames", "hyperstack"}
_IMAGEJ_BINARY = ("LUTs", "ROI", "Overlays")
_DAMAGE = re.compile(r"page offset|offset to first|corrupted|failed to read|missing", re.IGNORECASE)


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    """tifffile only logs that pages are missing, and goes on without them."""
    complaints, thread = [], threading.get_ident()

    def collect(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            complaints.append(record.getMessage())
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(collect)
    try:
        with library().TiffFile(path) as tiff:
            yield tiff
    finally:
        logger.removeFilter(collect)
    for complaint in complaints:
        if _DAMAGE.search(complaint):
            raise ValueError(re.sub(r"<[^>]*> *", "", complaint))


def _is_mask(page: Any) -> bool:
    return bool(page.subfiletype & 4)


def _images(tiff: Any) -> tuple[list[Any], Any, list[str]]:
    """The series that make the image, its mask if it has one, and the names of what is left."""
    first, *others = tiff.series
    masks = [one for one in others if _is_mask(one.keyframe)]
    mask = next((one for one in masks if one.shape == first.keyframe.shaped[2:4]), None)
    others = [one for one in others if not _is_mask(one.keyframe)]
    omitted = ["reduced copies"] if len(first.levels) > 1 else []
    # Pages that were appended one at a time are a series each.
    flat = len(first) == 1 and not tiff.is_ome
    if flat and all((one.shape, one.dtype) == (first.shape, first.dtype) for one in others):
        return [first, *others], mask, omitted
    reduced = all(one.keyframe.is_reduced for one in others)
    if others and not (reduced and omitted):
        omitted.append("reduced copies" if reduced else "further images")
    return [first], mask, omitted


def _name_axes(letters: str) -> str:
    """From tifffile's letters, where S is a pixel's samples and I or Q an axis without a name."""
    if "S" in letters:
        letters = letters.replace("C", "?").replace("S", "C")
    if "Z" not in letters:
        letters = re.sub("[IQ](?=[^IQ]*$)", "Z", letters)
    spare = (letter for letter in SERIES + "ABDE" if letter not in letters)
    return "".join(
        letter if letter in "TZYXC" and letter not in letters[k + 1 :] else next(spare)
        for k, letter in enumerate(letters)
    )


def _check_segments(series: Any) -> None:
    key = series.keyframe
    if series.dataoffset is not None:
        end = series.dataoffset + series.nbytes
    else:
        end = 0
        for page in series:
            if page is None or len(page.dataoffsets) < math.prod(key.chunked):
                raise ValueError(f"it lacks some of the data for its shape of {series.shape}")
            if page.parent is series.parent:
                end = max(end, *map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
    if end > series.parent.filehandle.size:
        raise EOFError(f"it has {series.parent.filehandle.size:,} bytes of {end:,}")


def _check_last_page(tiff: Any) -> None:
    """Not left to tifffile's log, which a program may have turned off."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    (following,) = struct.unpack(tiff.tiff.offsetformat, tiff.filehandle.read(tiff.tiff.offsetsize))
    if following >= tiff.filehandle.size:
        raise EOFError(f"page {len(tiff.pages) + 1} lies past its end")


def _with_colors(info: ImageInfo, page: Any, imagej: bool) -> ImageInfo:
    photometric = 2 if page.photometric == 6 and page.compression in _JPEG else page.photometric
    kinds = [int(kind) for kind in page.extrasamples]
    first_extra = page.samplesperpixel - len(kinds)
    alpha = next((first_extra + k for k, kind in enumerate(kinds) if kind), None)
    grey = photometric in (0, 1, 3) and info.channels - (alpha is not None) == 1
    color = _COLORS.get(photometric, "grey" if grey else "bands")
    if color == "rgb" and page.samplesperpixel == 4 and not kinds:
        alpha = 3
    palette = None
    if page.colormap is not None and info.dtype.kind == "u":
        table = np.asarray(page.colormap).reshape(3, -1).T
        palette = np.full((len(table), 4), 255, np.uint8)
        palette[:, :3] = table >> 8 if table.max() > 255 else table
    if palette is not None and not imagej:  # ImageJ's table only tints a display
        color = "palette"
    storage = {"photometric": int(photometric), "premultiplied": 1 in kinds}
    return replace(
        info, color=color, alpha=alpha, palette=palette, _storage={**info._storage, **storage}
    )


def _with_resolution(info: ImageInfo, tiff: Any, page: Any) -> ImageInfo:
    space = spatial(info.axes)
    dots = [float(count) for count in page.get_resolution()]
    if swaps_axes(info._storage["orientation"]):
        dots.reverse()
    if tiff.is_imagej and not tiff.is_ome:
        found = tiff.imagej_metadata
        native = {k: v for k, v in found.items() if k not in (*_IMAGEJ_LAYOUT, *_IMAGEJ_BINARY)}
        native = {k: list(v) if isinstance(v, tuple) else v for k, v in native.items()}
        for key in set(_IMAGEJ_BINARY) & set(found):
            parts = found[key] if isinstance(found[key], list) else [found[key]]
            native[key] = [as_text(bytes(part)) for part in parts]
        info = replace(info, _native={**info._native, "ImageJ metadata": native})
        if "unit" in found and all(dots):
            sizes = {"X": 1 / dots[0], "Y": 1 / dots[1], "Z": found.get("spacing", 1)}
            units = [found.get(f"{letter.lower()}unit", found["unit"]) for letter in space]
            return replace(info, **pixel_size([sizes[letter] for letter in space], units))
    per_inch = {2: 1, 3: 2.54, 4: 25.4, 5: 25400}.get(page.resolutionunit)
    if per_inch and "XResolution" in page.tags and all(dots):
        dpi = [count * per_inch for count in dots]
        size = size_from_dpi(dpi) if space == "YX" and "ExifTag" not in page.tags else {}
        info = replace(info, _storage={**info._storage, "dpi": dpi}, **size)
    return _ome.describe(info, tiff.ome_metadata) if tiff.is_ome else info


def _native(tiff: Any, page: Any) -> dict[str, Any]:
    texts = {str(code): page.tags.valueof(code) for code in TEXT_TAGS}
    if tiff.is_imagej or tiff.is_ome or tiff.is_shaped:
        del texts["270"]  # the description is the layout
    native: dict[str, Any] = {}
    if texts := {code: text for code, text in texts.items() if text and isinstance(text, str)}:
        native["TIFF tags"] = texts
    if isinstance(xmp := page.tags.valueof(XMP_TAG), bytes):
        native["XMP data"] = as_text(xmp)
    if tiff.is_shaped and not tiff.is_ome:
        own = {k: v for k, v in tiff.shaped_metadata[0].items() if k not in ("shape", "axes")}
        if own:
            native["TIFF description"] = own
    return native


def _nodata(page: Any, info: ImageInfo) -> float | None:
    text = str(page.tags.valueof(NODATA_TAG, "")).strip().replace(",", ".")
    if not text:
        return None
    value = int(text) if re.fullmatch(r"-?\d+", text) else float(text)
    if info._storage["photometric"] == 0:
        value = invert(np.array(value).astype(info.dtype), info).item()
    return value


def describe(path: Path, format: str) -> ImageInfo:
    with _open(path) as tiff:
        parts, mask, omitted = _images(tiff)
        series, page = parts[0], parts[0].keyframe
        if page.dtype is None:
            raise Unsupported(f"its samples of {page.bitspersample} bits are of no known type")
        _check_last_page(tiff)
        for part in parts:
            _check_segments(part)
        letters, shape = series.axes, series.shape
        if len(parts) > 1:
            letters, shape = f"I{letters}", (len(parts), *shape)
        if not (tiff.is_ome or tiff.is_imagej) and letters[-1] == "Q" and shape[-1] == 1:
            letters = letters[:-1] + "S"
        axes = _name_axes(letters)
        geotiff = any(code in page.tags for code in _geo.TAGS)
        orientation = 1 if geotiff or "Y" not in axes else int(page.tags.valueof(274, 1))
        storage = {
            "compression": int(page.compression),
            "predictor": page.predictor != 1,
            "tile": [page.tilelength, page.tilewidth] if page.is_tiled else None,
            "bits": page.bitspersample if isinstance(page.bitspersample, int) else 8,
            "bigtiff": tiff.is_bigtiff,
            "channel pages": "C" in axes and "S" not in letters,
            "orientation": orientation,
            "geotiff": geotiff,
            "windows": orientation == 1 and len(parts) == 1,
        }
        info = ImageInfo(
            format=format,
            shape=upright(np.broadcast_to(False, shape), axes, orientation).shape,
            dtype=page.dtype.newbyteorder("="),
            axes=axes,
            icc_profile=page.tags.valueof(34675),
            _native=_native(tiff, page),
            _storage=storage,
            _omitted=(*omitted, *["EXIF data"] * ("ExifTag" in page.tags)),
        )
        info = _with_resolution(_with_colors(info, page, tiff.is_imagej), tiff, page)
        info = replace(info, nodata=_nodata(page, info))
    if mask is not None and spatial(axes) == axes.replace("C", "") == "YX":
        # GDAL's mask band is read as one more channel, and written as a mask again.
        axes = axes if "C" in axes else "YXC"
        sizes = dict(zip(info.axes, info.shape, strict=True)) | {"C": info.channels + 1}
        shape, storage = tuple(map(sizes.__getitem__, axes)), {**info._storage, "mask": True}
        info = replace(info, shape=shape, axes=axes, alpha=info.channels, _storage=storage)
    return info


def _finish(array: Array, mask: Array | None, info: ImageInfo) -> Array:
    if info._storage["photometric"] == 0:
        array = invert(array, info)
    if mask is None:
        return array
    opaque = np.iinfo(array.dtype).max if array.dtype.kind in "iu" else 1
    opacity = arrange((mask != 0).astype(array.dtype) * opaque, "YX", info.axes)
    array = arrange(array, info.axes if array.ndim == 3 else "YX", info.axes)
    return np.concatenate([array, opacity.astype(array.dtype)], info.axes.index("C"))


def _check_codec(info: ImageInfo) -> None:
    if info._storage["compression"] not in (1, 8, 32946) or info._storage["predictor"]:
        optional_import("imagecodecs", "tiff", "this TIFF's compression")
    if info._storage["compression"] not in library().TIFF.DECOMPRESSORS:
        raise Unsupported(f"imagecodecs cannot decode compression {info._storage['compression']}")


def read(path: Path, info: ImageInfo) -> Array:
    _check_codec(info)
    with _open(path) as tiff:
        parts, mask, _ = _images(tiff)
        array = parts[0].asarray() if len(parts) == 1 else np.stack([p.asarray() for p in parts])
        array = _finish(array, mask.asarray() if "mask" in info._storage else None, info)
    return np.ascontiguousarray(upright(array, info.axes, info._storage["orientation"]))


def read_window(path: Path, info: ImageInfo, index: tuple[slice, ...]) -> Array:
    """Decode only the tiles or strips that a window touches."""
    zarr = optional_import("zarr", "dask", "streaming")
    _check_codec(info)

    def part(series: Any, index: tuple[slice, ...]) -> Array:
        if series.dataoffset is not None:
            dtype = series.dtype.newbyteorder(series.parent.byteorder)
            mapped = np.memmap(path, dtype, "r", series.dataoffset, series.shape)
            return np.array(mapped[index], info.dtype)
        with series.aszarr(level=0, maxworkers=1) as store:
            return np.asarray(zarr.open_array(store, mode="r")[index])

    with _open(path) as tiff:
        parts, mask, _ = _images(tiff)
        plane = tuple(at for at, letter in zip(index, info.axes, strict=True) if letter != "C")
        opacity = part(mask, plane) if "mask" in info._storage else None
        return _finish(part(parts[0], index[: parts[0].ndim]), opacity, info)
