"""Reading by GDAL: its own formats, the pixels of a GeoTIFF, and the place of a picture."""

import math
import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import tostring

import numpy as np

from ..image._array import Array
from . import _gdal_writer, _geo, _rasterio
from ._axes import arrange
from ._beside import sibling, side_files, world_endings
from ._errors import Unsupported
from ._info import ImageInfo, band_axis, with_mask_channel
from ._meaning import join_mask
from ._names import FORMATS

_NO_RASTERS = "variables that are no rasters (if it has any)"
_ENVI_ENDINGS = ("", ".dat", ".img", ".bsq", ".bil", ".bip", ".envi", ".raw", ".bin")


def _samples_file(path: Path, format: str) -> Path:
    """GDAL opens an ENVI image by its samples, and users name its header too."""
    if format != "ENVI" or path.suffix.lower() != ".hdr":
        return path
    for ending in _ENVI_ENDINGS:
        if found := sibling(path, path.stem + ending):
            return found
    raise Unsupported("it is an ENVI header, and its samples are not beside it")


def _has_mask_band(dataset: Any) -> bool:
    return [flag.name for flag in dataset.mask_flag_enums[0]] == ["per_dataset"]


def _with_dataset(info: ImageInfo, dataset: Any, *, pixels: bool) -> ImageInfo:
    """With GDAL's metadata; and, if it is to read the `pixels`, with its colours and its mask."""
    names = [Path(name).name for name in dataset.files]
    storage = {**info._storage, "files": names}
    if not pixels:
        storage["files"] = [name for name in names if not name.lower().endswith((".msk", ".ovr"))]
        return _geo.add_metadata(replace(info, _storage=storage), dataset, colours=False)
    structure = dataset.tags(ns="IMAGE_STRUCTURE")
    storage |= {"driver": dataset.driver, "structure": structure, "windows": True}
    omitted = info._omitted
    if levels := len(dataset.overviews(1)):
        storage["overviews"] = levels
        wavelets = info.format == "JPEG 2000"  # whose overviews come with the encoding
        omitted = tuple(dict.fromkeys((*omitted, *["reduced copies"] * (not wavelets))))
    info = _geo.add_metadata(
        replace(info, _storage=storage, _omitted=omitted), dataset, colours=True
    )
    if _has_mask_band(dataset) and "mask" not in storage and band_axis(info) == "C":
        info = with_mask_channel(info)
    return info


def _largest_variable(dataset: Any) -> tuple[str, int]:
    """Of a file that holds several arrays: the name of one, and how many are images."""
    tags, sizes = dataset.tags(ns="SUBDATASETS"), {}
    for key, name in tags.items():
        shape = re.match(
            r"\[([\dx]+)\](?!.*character)", tags.get(key.replace("_NAME", "_DESC"), "")
        )
        if key.endswith("_NAME") and shape and not name.endswith(("_bnds", "_bounds")):
            sizes[name.rpartition('":')[2]] = math.prod(map(int, shape[1].split("x")))
    if not sizes:
        raise Unsupported("it holds no single raster: take one out with gdal_translate")
    return max(sizes, key=sizes.__getitem__), len(sizes)


def _check_length(path: Path, dataset: Any, info: ImageInfo) -> None:
    """GDAL reads zeros past the end of an ENVI or a classic NetCDF file."""
    header = dataset.tags(ns="ENVI")
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    if classic or (info.format == "ENVI" and header.get("file_compression", "0") == "0"):
        needed = int(header.get("header_offset", 0)) + math.prod(info.shape) * info.dtype.itemsize
        if path.stat().st_size < needed:
            raise EOFError(f"it has {path.stat().st_size:,} bytes of {needed:,}")


def describe(path: Path, format: str) -> ImageInfo:
    path, driver, variable, images = _samples_file(path, format), FORMATS[format].driver, "", 1
    _rasterio.check(path, driver)
    with _rasterio.opened(path, driver) as dataset:
        if not dataset.count:
            variable, images = _largest_variable(dataset)
    with _rasterio.opened(path, driver, variable) as dataset:
        if any("complex" in name for name in dataset.dtypes):
            raise Unsupported("it holds complex numbers, not booleans, integers or floats")
        count, colours = dataset.count, [colour.name for colour in dataset.colorinterp]
        times = re.search(r"(?i)time|\bt\b", dataset.tags().get("NETCDF_DIM_EXTRA", ""))
        letter = "T" if times else "C"
        is_rgb = colours[:3] == ["red", "green", "blue"]
        axes = "YXC" if is_rgb else letter * (count > 1) + "YX"
        sizes = {letter: count, "Y": dataset.height, "X": dataset.width}
        storage: dict[str, Any] = {"variable": variable, "ending": path.suffix, "band axis": letter}
        if bits := dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS"):
            storage["bits"] = int(bits)
        # GDAL shows no other variables, and writes none.
        foreign = format == "NetCDF" and "NC_GLOBAL#GDAL" not in dataset.tags()
        info = ImageInfo(
            format=format,
            shape=tuple(sizes[one] for one in axes),
            dtype=np.result_type(*dataset.dtypes),
            axes=axes,
            color="bands" if "C" in axes else "grey",
            _storage=storage,
            _omitted=(*["further images"] * (images > 1), *[_NO_RASTERS] * foreign),
        )
        _check_length(path, dataset, info)
        return _with_dataset(info, dataset, pixels=True)


def locate(path: Path, info: ImageInfo, *, pixels: bool = False) -> ImageInfo:
    """Add what GDAL finds in a TIFF or beside a picture. With `pixels`, GDAL will read those."""
    sides = [side.name.lower() for side in side_files(path)]
    placed = any(
        name.endswith((f"{path.name.lower()}.aux.xml", *world_endings(path))) for name in sides
    )
    needed = info._storage.get("geotiff") or (placed and info.format not in ("GIF", "WebP"))
    # These are better read by GDAL, and are named as lost without it.
    helpful = placed or bool(info._storage.get("by GDAL"))
    helpful |= any(name.endswith((".msk", ".aux", ".tab", ".rpb", "_rpc.txt")) for name in sides)
    driver = FORMATS[info.format].driver
    if not driver or not (needed or (helpful and find_spec("rasterio"))):
        return info
    _rasterio.check(path, driver)
    with _rasterio.opened(path, driver) as dataset:
        return _with_dataset(info, dataset, pixels=pixels)


def place(path: Path, info: ImageInfo) -> None:
    """Give a picture the side files that placed the one that it is like."""
    Path(f"{path}.aux.xml").write_bytes(tostring(_geo.as_side_file(info), "unicode").encode())
    worlds = {Path(name).suffix.lower() for name in info._storage.get("files", ())}
    for ending in worlds.intersection(world_endings(path)) if info.transform else ():
        a, b, c, d, e, f = map(float, info.transform or ())
        lines = (a, d, b, e, c + (a + b) / 2, f + (d + e) / 2)  # of the first pixel's centre
        path.with_suffix(ending).write_text("".join(f"{number!r}\n" for number in lines))


def read(path: Path, info: ImageInfo) -> Array:
    return read_window(path, info, (slice(None),) * len(info.shape))


def read_window(path: Path, info: ImageInfo, index: tuple[slice, ...]) -> Array:
    ranges = {a: range(size)[at] for a, size, at in zip(info.axes, info.shape, index, strict=False)}
    window = tuple((ranges[letter].start, ranges[letter].stop) for letter in "YX")
    driver, variable = FORMATS[info.format].driver, info._storage.get("variable", "")
    letter = band_axis(info)
    with _rasterio.opened(_samples_file(path, info.format), driver, variable) as dataset:
        bands = [k + 1 for k in ranges.get(letter, range(1)) if k < dataset.count]
        sizes = {letter: len(bands), "Y": len(ranges["Y"]), "X": len(ranges["X"])}
        axes = info.axes if letter in info.axes else letter + info.axes
        array = np.empty([sizes[one] for one in axes], np.result_type(*dataset.dtypes))
        planes = arrange(array, axes, letter + "YX")  # GDAL fills either interleaving
        if len(set(dataset.dtypes)) == 1:
            dataset.read(bands, window=window, out=planes)
        else:
            for plane, band in zip(planes, bands, strict=True):
                plane[...] = dataset.read(band, window=window)
        array = arrange(array.astype(info.dtype, copy=False), axes, info.axes)
        if "mask" in info._storage:
            return join_mask(array, dataset.read_masks(1, window=window), info)
    return np.asarray(array)


def write(path: Path, array: Any, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    _gdal_writer.copy(path, array, info, format, quality)
    return _gdal_writer.kept_in(describe(path, format), info)
