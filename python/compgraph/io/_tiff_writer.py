"""Writing TIFF by tifffile: plain, GeoTIFF, ImageJ or OME, whole or tile by tile."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import optional_import
from .._image import Array
from . import _geo, _ome
from ._axes import arrange, row_major, series, spatial
from ._errors import Unsupported
from ._info import METRES, ImageInfo, as_bytes, dpi_of, is_map

# Document, description, make, model, page name, date, artist and copyright.
TEXT_TAGS = (269, 270, 271, 272, 285, 306, 315, 33432)
XMP_TAG = 700
NODATA_TAG = 42113
TILE = 512

_NONE, _DEFLATE = 1, 8
_LOSSLESS = (_NONE, 5, _DEFLATE, 32773, 34925, 50000)  # and LZW, PackBits, LZMA, Zstandard
_CLASSIC_BYTES = 2**31  # beyond which even a compressed file might not fit 32-bit offsets


def library() -> Any:
    return optional_import("tifffile", "tiff", "a TIFF file")


def _bits(array: Any, info: ImageInfo) -> int:
    """Of a sample in the file."""
    stored = info._storage.get("bits", 0)
    packed = array.dtype.kind == "u" and np.min_scalar_type(2**stored - 1) == array.dtype
    return int(stored if packed and stored > 1 else array.dtype.itemsize * 8)


def invert(array: Any, info: ImageInfo) -> Any:
    """Between "0 is white" and "0 is black", either way. Alpha stays."""
    if array.dtype.kind == "u":
        inverse = array.dtype.type(2 ** _bits(array, info) - 1) - array
    else:
        inverse = -array if array.dtype.kind == "f" else ~array
    if info.alpha is None or array.ndim < len(info.axes):
        return inverse
    is_alpha = np.arange(array.shape[info.axes.index("C")]) == info.alpha
    return np.where(arrange(is_alpha, "C", info.axes), array, inverse)


def _flavor(path: Path, info: ImageInfo, *, streamed: bool) -> str:
    fits_axes = set(series(info.axes)) <= {"T"}
    fits_ome = fits_axes and info.dtype.name not in ("int64", "uint64", "float16")
    if ".ome." in path.name.lower():
        if not fits_ome:
            lacking = info.dtype if fits_axes else f"axes {info.axes}"
            raise Unsupported(f"OME-TIFF has no {lacking}: write a plain .tif")
        return "ome"
    if _geo.is_wanted(info) or not fits_ome:
        return "plain"
    pages = info._storage.get("channel pages") or info.channels == 1
    fits_imagej = info.dtype.char in "BHhf" if pages else info.dtype.char == "B"
    if "ImageJ metadata" in info._native and fits_imagej and not streamed:  # it reads no tiles
        return "imagej"
    has_depth = info.unit in METRES and len(spatial(info.axes)) == 3
    return "ome" if "OME metadata" in info._native or has_depth or info.channel_names else "plain"


def _file_axes(axes: str, info: ImageInfo, flavor: str) -> str:
    """The order in which to write: a page is YX, with its samples just before or after."""
    front = "".join(letter for letter in axes if letter not in "YX")
    if flavor == "imagej":
        front = "".join(letter for letter in "TZC" if letter in axes)
    if "C" not in axes:
        return front + "YX"
    others = front.replace("C", "")
    own_color = info.color in ("rgb", "cmyk") or info.alpha is not None
    pages = flavor != "plain" and not own_color and (info.channel_names or axes[-1] != "C")
    if info._storage.get("channel pages", pages):
        return front + "YX"
    if info.channels == 1:
        return others + ("YXS" if flavor == "plain" and axes[-1] == "C" else "YX")
    if flavor != "imagej" and axes.endswith("CYX"):
        return others + "SYX"
    return others + "YXS" if own_color or axes.endswith("C") else front + "YX"


def _color_options(info: ImageInfo, samples: int) -> dict[str, Any]:
    stored = info._storage.get("photometric", 1)
    photometric = {"rgb": 2, "cmyk": 5}.get(info.color, 1 if stored in (2, 3, 5) else stored)
    own = {0: 1, 1: 1, 5: 4}.get(photometric, 3)
    if samples < own:
        photometric, own = 1, 1
    options: dict[str, Any] = {}
    if info.palette is not None and info.dtype.char in "BH":
        table = np.zeros((3, 256**info.dtype.itemsize), np.uint16)
        colors = info.palette[: table.shape[1], :3].T
        table[:, : colors.shape[1]] = colors * np.uint16(257)
        options["colormap"], photometric = table, 3
    opacity = 1 if info._storage.get("premultiplied") else 2
    extra = [opacity if k == info.alpha else 0 for k in range(own, samples)]
    return options | {"photometric": photometric, "extrasamples": extra or None}


def _imagej_options(info: ImageInfo) -> dict[str, Any]:
    metadata = dict(info._native["ImageJ metadata"])
    for key in {"LUTs", "ROI", "Overlays"} & set(metadata):
        parts = [as_bytes(part) for part in metadata[key]]
        tables = (np.frombuffer(part, np.uint8).reshape(3, -1) for part in parts)
        metadata[key] = list(tables) if key == "LUTs" else parts[0] if key == "ROI" else parts
    if info.spacing is None:
        return {"metadata": metadata}
    metadata = {key: value for key, value in metadata.items() if key not in ("yunit", "zunit")}
    metadata["unit"] = info.unit or metadata.get("unit", "pixel")
    if len(info.spacing) == 3:
        metadata["spacing"] = info.spacing[0]
    resolution = (1 / info.spacing[-1], 1 / info.spacing[-2])
    return {"metadata": metadata, "resolution": resolution, "resolutionunit": "none"}


def _extra_tags(info: ImageInfo, nodata: Any, samples: int) -> list[tuple[Any, ...]]:
    texts = {int(code): text for code, text in info._native.get("TIFF tags", {}).items()}
    texts.pop(270, None)
    if nodata is not None:
        texts[NODATA_TAG] = repr(int(nodata) if float(nodata).is_integer() else float(nodata))
    tags: list[tuple[Any, ...]] = [(code, "s", 0, t.encode(), True) for code, t in texts.items()]
    if "XMP data" in info._native:
        xmp = as_bytes(info._native["XMP data"])
        tags.append((XMP_TAG, "B", len(xmp), xmp, True))
    return tags + (_geo.tiff_tags(info, samples, library()) if _geo.is_wanted(info) else [])


def _compression_options(array: Any, info: ImageInfo) -> dict[str, Any]:
    bits, whole = _bits(array, info), isinstance(array, np.ndarray)
    if bits % 8:
        return {"bitspersample": bits}  # which tifffile cannot compress
    compression = info._storage.get("compression")
    if compression not in _LOSSLESS or compression not in library().TIFF.COMPRESSORS:
        compression = _DEFLATE
    predictor = info._storage.get("predictor", False) and compression not in (_NONE, 32773)
    tile = info._storage.get("tile") or (None if whole else (TILE, TILE))
    return {
        "compression": compression,
        "predictor": predictor and array.dtype.kind != "b" and array.dtype.char not in "lLqQ",
        "tile": tile if not tile or not (tile[0] % 16 or tile[1] % 16) else (TILE, TILE),
    }


def _tiles(array: Any, axes: str, tile: tuple[int, int]) -> Iterator[Array]:
    """Of a Dask array in the file's order, with one row of tiles in memory at a time."""
    for index in np.ndindex(array.shape[: axes.index("Y")]):
        page = array[index]
        for top in range(0, page.shape[0], tile[0]):
            row = page[top : top + tile[0]].compute(scheduler="synchronous")
            for left in range(0, page.shape[1], tile[1]):
                yield row[:, left : left + tile[1]]


def _write_pages(writer: Any, array: Any, axes: str, **options: Any) -> None:
    if isinstance(array, np.ndarray):
        writer.write(array, **options)
    else:
        tiles = _tiles(array, axes, options["tile"])
        writer.write(tiles, shape=array.shape, dtype=array.dtype, buffersize=2**25, **options)


def write(path: Path, array: Any, info: ImageInfo, quality: int | None) -> set[str]:
    tifffile, mask, nodata = library(), None, info.nodata
    info = replace(info, axes=row_major(info.axes))
    if (bits := _bits(array, info)) % 8:
        packs = isinstance(array, np.ndarray) and info.palette is None and array.max() < 2**bits
        info = info if packs else replace(info, _storage={**info._storage, "bits": 0})
    if info._storage.get("photometric") == 0:
        array = invert(array, info)
        if nodata is not None:
            nodata = invert(np.array(nodata).astype(array.dtype), info).item()
    if info._storage.get("mask"):
        planes = arrange(array, info.axes, "YXC")
        array, mask = arrange(planes[..., :-1], "YXC", info.axes), planes[..., -1] != 0
        info = replace(info, shape=array.shape, alpha=None)
    if array.dtype.kind == "b" and info.channels > 1:  # readers take one bit only for one band
        array, info = array * np.uint8(255), replace(info, dtype=np.dtype(np.uint8))
    flavor = _flavor(path, info, streamed=not isinstance(array, np.ndarray))
    axes = _file_axes(info.axes, info, flavor)
    array = arrange(array, info.axes, axes.replace("S", "C"))
    samples = info.channels if "S" in axes else 1
    options = _color_options(info, samples) | _compression_options(array, info)
    options |= {"iccprofile": info.icc_profile, "extratags": _extra_tags(info, nodata, samples)}
    if samples > 1:
        options["planarconfig"] = "contig" if axes.endswith("S") else "separate"
    kept = {"nodata value", "colour profile", "XMP data", "TIFF tags"}
    kept |= {"palette"} if "colormap" in options else set()
    kept |= _geo.KEPT if _geo.is_wanted(info) else set()
    if (dpi := dpi_of(info)) and max(dpi) < 2**32:
        options |= {"resolution": dpi, "resolutionunit": "inch"}
        kept |= {"pixel size"} if info.unit in METRES and len(spatial(axes)) == 2 else set()
    if flavor == "imagej":
        options |= _imagej_options(info)
        kept |= {"ImageJ metadata", "pixel size"}
    elif flavor == "ome":
        sized = replace(info, spacing=None) if is_map(info) else info
        options["metadata"] = _ome.metadata(sized, spatial(info.axes), "S" not in axes)
        kept |= {"OME metadata"} | ({"pixel size"} if info.unit in METRES else set())
        kept |= {"channel names"} if "S" not in axes else set()
    else:
        description = info._native.get("TIFF tags", {}).get("270", "")
        own = dict(info._native.get("TIFF description", {}))
        flat = axes == "YX" or (len(axes) == 3 and samples > 1)  # the tags say it all
        options["metadata"] = None if flat and not own else own
        options["description"] = description.encode() if description else None
        kept.add("TIFF description")
    if options["metadata"] is not None:
        options["metadata"]["axes"] = axes
    big = array.nbytes >= _CLASSIC_BYTES or info._storage.get("bigtiff", False)
    kinds = {"imagej": flavor == "imagej", "ome": flavor == "ome"}
    with tifffile.TiffWriter(path, bigtiff=big, **kinds) as writer:
        _write_pages(writer, array, axes, software="compgraph", **options)
        if mask is not None:
            layout = {"tile": options.get("tile"), "compression": _DEFLATE, "metadata": None}
            _write_pages(writer, mask, "YX", photometric="mask", subfiletype=4, **layout)
    if flavor == "ome" and "OME metadata" in info._native:
        xml = _ome.graft(info._native["OME metadata"], tifffile.tiffcomment(path))
        tifffile.tiffcomment(path, xml)
    return kept
