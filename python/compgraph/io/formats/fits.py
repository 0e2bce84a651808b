"""FITS by astropy, in its order: the first row is the lowest. The WCS travels in the header."""

import gzip
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import optional_import
from ..._messages import warn
from ...image._array import Array
from .._axes import arrange, name_axes, series, spatial
from .._beside import unpacked_start
from .._details import Details, Metadata, Storage
from .._errors import Unsupported
from .._grid import voxel_size
from .._info import FURTHER_IMAGES, ImageInfo, as_bytes, as_text, lengths, with_size
from .._meaning import has_top_row_first
from ._protocol import Claim, Feature, Format, Kind, Missed

HEADER = Metadata[str]("FITS header")
PRIMARY_HEADER = Metadata[str]("FITS primary header")
TABLES = Metadata[str]("FITS tables")
_DISTORTIONS = ("WCSDVARR", "D2IMARR")  # images that are part of a WCS
_STALE = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX")
_LARGEST_CARRIED = 2**24  # bytes of a table
_AXES = "CGAXES"  # our card, for axes that are not all space
_ALIGNED = 0.5  # pixels, by which separate solutions for one registered field may differ


@dataclass(frozen=True)
class Place(Details):
    unit: int = 0  # the index of the image among the file's header-data units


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
    x, y = voxel_size(steps, np.hypot(*steps).tolist())
    info = with_size(info, {"X": (x, None), "Y": (y, None)})
    if page := Storage.of(info).page_size:
        return replace(Storage.of(info), page_size=page | {"unit": "degree"}).on(info)
    return replace(info, unit="degree") if info.spacing else info


def _packed(units: list[Any]) -> str:
    fits, file = _library(), io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(file, output_verify="ignore")
    return as_text(file.getvalue())


def _header_of(info: ImageInfo, kind: Metadata[str] = HEADER) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of cards that the original got wrong
        return _library().Header.fromstring(kind.of(info) or "")


def _shape(header: Any) -> tuple[int, ...]:
    return tuple(header[f"NAXIS{k}"] for k in range(header.get("NAXIS", 0), 0, -1))


def _axes(header: Any) -> str:
    axes, shape = str(header.get(_AXES, "")), _shape(header)
    sound = len(set(axes)) == len(axes) == len(shape) and axes.isupper() and "X" in axes
    return axes if sound else name_axes(shape, None)


def _axes_to_write(info: ImageInfo, header: Any) -> str:
    """The WCS numbers the axes from the fastest, so the header's own stay last and in order."""
    if not header:
        return series(info.axes) + "C" * ("C" in info.axes) + spatial(info.axes)
    if info.shape == _shape(header):
        return info.axes
    if set(own := _axes(header)) == set(info.axes):
        return own
    return "C" * ("C" in info.axes) + info.axes.replace("C", "")


def _fit_wcs(header: Any, axes: str, shape: tuple[int, ...]) -> None:
    """Other channels go without the WCS of their axis. Any other change of size is refused."""
    stored = _shape(header)
    for k, (letter, new, old) in enumerate(
        zip(axes[::-1], shape[::-1], stored[::-1], strict=False), 1
    ):
        if new == old or not any(f"{card}{k}" in header for card in ("CTYPE", "CRVAL", "CDELT")):
            continue
        if letter != "C":
            raise Unsupported(
                f"the array has another size than the image whose WCS it is to take: {shape}, "
                f"not {stored}"
            )
        warn(f"the result has {new} bands, not {old}, so the WCS of axis {k} is left out")
        cards = rf"(C(TYPE|RVAL|DELT|RPIX|UNIT|ROTA){k}|(PC|CD|PV|PS){k}_\d+|(PC|CD)\d+_{k})[A-Z]?"
        for key in [key for key in header if re.fullmatch(cards, key)]:
            del header[key]


def _units(array: Array, info: ImageInfo, header: Any, axes: str, *, tiles: bool) -> list[Any]:
    fits = _library()
    for key in (*_STALE, _AXES):
        header.remove(key, ignore_missing=True, remove_all=True)
    if axes != name_axes(array.shape, None):
        header[_AXES] = (axes, "the array's axes, the slowest first")
    if has_top_row_first(info):
        header["ROWORDER"] = "TOP-DOWN"  # which only some viewers read
    if not tiles and PRIMARY_HEADER.of(info) is None:
        units = [fits.PrimaryHDU(array, header)]
    else:
        primary = _header_of(info, PRIMARY_HEADER)
        for key in ("CHECKSUM", "DATASUM"):
            primary.remove(key, ignore_missing=True)
        exact = {"compression_type": "GZIP_2", "quantize_level": 0}
        image = fits.CompImageHDU(array, header, **exact) if tiles else fits.ImageHDU(array, header)
        units = [fits.PrimaryHDU(header=primary), image]
    if tables := TABLES.of(info):
        units += fits.HDUList.fromstring(as_bytes(tables))[1:]
    return units


def _sky(info: ImageInfo) -> Any:
    """The celestial part of its WCS, without distortions; None if it has none that is sound."""
    from astropy.wcs import WCS

    header = _header_of(info)
    for key in {key for key in header if key.startswith(("CPDIS", "D2IM"))}:
        del header[key]  # they need the file's other images
    try:
        sky = WCS(header, naxis=["celestial"])
    except (ValueError, MemoryError):  # wcslib raises both for cards that make no sense
        return None
    return sky if sky.has_celestial else None


class Fits(Format):
    name = "FITS"
    kind = Kind.STACK
    endings = (".fits", ".fit", ".fts", ".fits.gz", ".fits.fz")
    signature = rb"SIMPLE  ="
    library = "astropy"
    keeps = frozenset({Feature.PIXEL_SIZE})
    carries = (HEADER, PRIMARY_HEADER, TABLES)
    rows = "up"
    save_as = ".fits"

    def claim(self, path: Path, start: bytes) -> Claim:
        return super().claim(path, unpacked_start(path, start))

    def describe(self, path: Path) -> ImageInfo:
        with _open(path) as units:
            images = [k for k, unit in enumerate(units) if _is_image(unit)]
            if not images:
                raise Unsupported("it holds no image, only tables")
            header = units[images[0]].header
            others = [unit for k, unit in enumerate(units) if k and k not in images]
            small = [unit for unit in others if unit.size <= _LARGEST_CARRIED]
            omitted = [f"FITS extension {unit.name}" for unit in others if unit not in small]
            info = ImageInfo(
                format=self.name,
                shape=_shape(header),
                dtype=_dtype(header),
                axes=_axes(header),
                color="bands" if "C" in _axes(header) else "grey",
                _omitted=(*omitted, *[FURTHER_IMAGES] * (len(images) > 1)),
            )
            info = HEADER.on(info, header.tostring())
            info = PRIMARY_HEADER.on(info, units[0].header.tostring() if images[0] else None)
            info = TABLES.on(info, _packed(small) if small else None)
        info = Storage(upwards=header.get("ROWORDER") != "TOP-DOWN").on(Place(images[0]).on(info))
        if "BLANK" in header and info.dtype.kind != "f":
            info = replace(info, nodata=header["BLANK"] + header.get("BZERO", 0))
        return _with_pixel_size(info, header)

    def read(self, path: Path, info: ImageInfo) -> Array:
        with _open(path) as units:
            return np.asarray(units[Place.of(info).unit].data)

    def misalignment(self, first: ImageInfo, other: ImageInfo) -> str | None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the cards that astropy mends
            a, b = _sky(first), _sky(other)
            if a is None or b is None:
                return None
            rows, columns = lengths(first, "YX")
            corners = np.array([[0, 0, columns - 1, columns - 1], [0, rows - 1, 0, rows - 1]])
            points = np.column_stack([corners, corners.mean(axis=1)])
            there, back = (one.world_to_pixel(a.pixel_to_world(*points)) for one in (b, a))
        # The corners of a map of the whole sky lie on no sky, and are NaN.
        same = np.allclose(there, back, rtol=0, atol=_ALIGNED, equal_nan=True)
        return None if same else "their places on the sky differ"

    def write(self, path: Path, array: Array, info: ImageInfo, quality: int | None) -> Missed:
        if (dtype := {"?": "uint8", "e": "float32"}.get(array.dtype.char)) == "float32":
            warn(f"FITS has no float16: the values are written as {dtype}")
        name, file = path.name.lower(), io.BytesIO()
        header = _header_of(info)
        axes = _axes_to_write(info, header)
        _fit_wcs(header, axes, lengths(info, axes))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of cards that the original got wrong
            # A copy, as astropy swaps its bytes in place.
            array = np.array(arrange(array, info.axes, axes), dtype, order="C")
            units = _units(array, info, header, axes, tiles=name.endswith(".fz"))
            _library().HDUList(units).writeto(file, output_verify="silentfix+ignore")
        data = file.getbuffer()
        path.write_bytes(gzip.compress(data, 1, mtime=0) if name.endswith(".gz") else data)
        return [] if HEADER.of(info) and info.unit == "degree" else [Feature.PIXEL_SIZE]


FORMATS = (Fits(),)
