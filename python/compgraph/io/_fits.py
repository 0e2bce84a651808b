"""FITS by astropy, in its order: the first row is the lowest. The WCS travels in the header."""

import gzip
import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import optional_import
from .._messages import warn
from ..image._array import Array
from ._axes import arrange, name_axes, series, spatial
from ._errors import Unsupported
from ._info import ImageInfo, as_bytes, as_text, with_size
from ._meaning import has_top_row_first

_DISTORTIONS = ("WCSDVARR", "D2IMARR")  # images that are part of a WCS
_STALE = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX")
_LARGEST_CARRIED = 2**24  # bytes of a table
_AXES = "CGAXES"  # our card, for axes that are not all space


def _library() -> Any:
    return optional_import("astropy.io.fits", "a FITS file")


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    # By an open file, since astropy downloads a name that looks like a URL.
    with path.open("rb") as file, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        with _library().open(file, memmap=False, lazy_load_hdus=False) as units:
            if any("truncated" in str(one.message) for one in complaints):
                raise EOFError("it is shorter than its header says")
            yield units


def _is_image(unit: Any) -> bool:
    return bool(unit.is_image and unit.shape and all(unit.shape) and unit.name not in _DISTORTIONS)


def _dtype(header: Any) -> np.dtype[Any]:
    """As astropy gives it: scaled or blanked integers become floats."""
    bits, scale, zero = header["BITPIX"], header.get("BSCALE", 1), header.get("BZERO", 0)
    if bits < 0:
        return np.dtype(f"f{-bits // 8}")
    if (scale, zero) == (1, -128 if bits == 8 else 2 ** (bits - 1)):
        return np.dtype("i1" if bits == 8 else f"u{bits // 8}")
    if (scale, zero) == (1, 0) and "BLANK" not in header:
        return np.dtype("u1" if bits == 8 else f"i{bits // 8}")
    return np.dtype(np.float32 if bits <= 16 else np.float64)


def _with_pixel_size(info: ImageInfo, header: Any) -> ImageInfo:
    if not str(header.get("CTYPE1", "")).startswith(("RA--", "DEC-", "GLON", "GLAT", "ELON")):
        return info
    if "CD1_1" in header:
        steps = np.array([[header.get(f"CD{i}_{j}", 0) for j in "12"] for i in "12"], float)
    else:
        turn = [[header.get(f"PC{i}_{j}", i == j) for j in "12"] for i in "12"]
        steps = np.array(turn, float) * [[header.get(f"CDELT{i}", 1)] for i in "12"]
    sizes = {letter: (math.hypot(*step), None) for letter, step in zip("XY", steps.T, strict=True)}
    info = with_size(info, sizes)
    return replace(info, unit="degree") if info.spacing else info


def _packed(units: list[Any]) -> str:
    fits, file = _library(), io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(file, output_verify="ignore")
    return as_text(file.getvalue())


def describe(path: Path, format: str) -> ImageInfo:
    with _open(path) as units:
        images = [k for k, unit in enumerate(units) if _is_image(unit)]
        if not images:
            raise Unsupported("it holds no image, only tables")
        header, shape = units[images[0]].header, units[images[0]].shape
        native = {"FITS header": header.tostring()}
        if images[0]:
            native["FITS primary header"] = units[0].header.tostring()
        others = [unit for k, unit in enumerate(units) if k and k not in images]
        omitted = [f"FITS extension {unit.name}" for unit in others if unit.size > _LARGEST_CARRIED]
        if small := [unit for unit in others if unit.size <= _LARGEST_CARRIED]:
            native["FITS tables"] = _packed(small)
    axes = str(header.get(_AXES, ""))
    if not (len(set(axes)) == len(axes) == len(shape) and axes.isupper() and "X" in axes):
        axes = name_axes(shape, None)
    upwards = header.get("ROWORDER") != "TOP-DOWN"
    info = ImageInfo(
        format=format,
        shape=shape,
        dtype=_dtype(header),
        axes=axes,
        color="bands" if "C" in axes else "grey",
        _native=native,
        _storage={"unit": images[0], "FITS shape": list(shape[-2:]), "upwards": upwards},
        _omitted=(*omitted, *["further images"] * (len(images) > 1)),
    )
    if "BLANK" in header and info.dtype.kind != "f":
        info = replace(info, nodata=header["BLANK"] + header.get("BZERO", 0))
    return _with_pixel_size(info, header)


def read(path: Path, info: ImageInfo) -> Array:
    with _open(path) as units:
        return np.asarray(units[info._storage["unit"]].data)


def _units(array: Array, info: ImageInfo, axes: str, *, tiles: bool) -> list[Any]:
    fits = _library()
    header = fits.Header.fromstring(info._native.get("FITS header", ""))
    for key in (*_STALE, _AXES):
        header.remove(key, ignore_missing=True, remove_all=True)
    if axes != name_axes(array.shape, None):
        header[_AXES] = (axes, "the array's axes, the slowest first")
    if has_top_row_first(info):
        header["ROWORDER"] = "TOP-DOWN"  # which only some viewers read
    if not tiles and "FITS primary header" not in info._native:
        units = [fits.PrimaryHDU(array, header)]
    else:
        primary = fits.Header.fromstring(info._native.get("FITS primary header", ""))
        for key in ("CHECKSUM", "DATASUM"):
            primary.remove(key, ignore_missing=True)
        exact = {"compression_type": "GZIP_2", "quantize_level": 0}
        image = fits.CompImageHDU(array, header, **exact) if tiles else fits.ImageHDU(array, header)
        units = [fits.PrimaryHDU(header=primary), image]
    if "FITS tables" in info._native:
        units += fits.HDUList.fromstring(as_bytes(info._native["FITS tables"]))[1:]
    return units


def write(path: Path, array: Array, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    axes = series(info.axes) + "C" * ("C" in info.axes) + spatial(info.axes)
    axes = info.axes if info.format == format else axes
    if (dtype := {"?": "uint8", "e": "float32"}.get(array.dtype.char)) == "float32":
        warn(f"FITS has no float16: the values are written as {dtype}")
    # A copy, as astropy swaps its bytes in place.
    array = np.array(arrange(array, info.axes, axes), dtype, order="C")
    if (
        info._storage.get("FITS shape", list(array.shape[-2:])) != list(array.shape[-2:])
        and info.unit == "degree"
    ):
        raise Unsupported("the array has another size than the image whose WCS it is to take")
    tiles = path.name.lower().endswith(".fz")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of cards that the original got wrong
        units = _library().HDUList(_units(array, info, axes, tiles=tiles))
        file = io.BytesIO()
        units.writeto(file, output_verify="silentfix+ignore")
    path.write_bytes(
        gzip.compress(file.getbuffer(), 1, mtime=0)
        if path.name.lower().endswith(".gz")
        else file.getbuffer()
    )
    kept = {name for name in info._native if name.startswith("FITS ")}
    return kept | ({"pixel size"} if kept and info.unit == "degree" else set())
