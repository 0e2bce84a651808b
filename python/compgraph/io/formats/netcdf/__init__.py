"""NetCDF by netCDF4: a result is a copy of the file in which only the filtered values differ.

The image is laid out as GDAL has it, with north up, so it is the same for a user who has only
rasterio. Where GDAL is at hand, it also tells the coordinate system and what another map carries.
"""

import math
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from enum import Enum, auto
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from .... import _atomic
from ....image._array import Array
from ..._details import Storage, metadata_of, with_metadata
from ..._errors import Unsupported
from ..._info import METRES, ImageInfo, lengths, nodata_of_bands
from ..._metadata import BAND_NODATA, MISSING
from .._gdal_writer import is_flat
from .._protocol import Feature, Missed, Pixels, Window
from . import _reader, _writer
from ._by_gdal import NetCdfByGdal
from ._grid import Grid
from ._reader import ATTRIBUTES, COORDINATES, OTHER_VARIABLES

_PROVED_PIXELS = 2**24  # at a time


class _Way(Enum):
    """Of writing."""

    COPY = auto()  # the original with other values
    ON_GRID = auto()  # the original's coordinates, with a new variable
    BY_GDAL = auto()
    NEW = auto()


def _by_netcdf4() -> bool:
    """Also when neither library is there, so that the error names this one."""
    return bool(find_spec("netCDF4") or not find_spec("rasterio"))


def _plane(info: ImageInfo) -> tuple[int, ...]:
    return lengths(info, "YX")


def _count(info: ImageInfo) -> int:
    return math.prod(info.shape) // math.prod(_plane(info))


class NetCdf(NetCdfByGdal):
    keeps = NetCdfByGdal.keeps | {Feature.PIXEL_SIZE}
    carries = (*NetCdfByGdal.carries, MISSING)

    @property
    def library(self) -> str:  # type: ignore[override]
        return "netCDF4" if _by_netcdf4() else "rasterio"

    def _with_gdals_view(self, path: Path, info: ImageInfo) -> ImageInfo:
        grid = Grid.of(info)
        self.check_sources(path)
        variable = "" if len(grid.variables) > 1 else f"/{grid.variables[0]}"
        seen = self.describe_variable(path, variable)
        info = replace(info, crs=seen.crs or info.crs)
        in_order = list(grid.dimension_order) == sorted(grid.dimension_order)
        if not in_order or seen.shape != info.shape:
            return info
        if seen.transform and (seen.transform[4] < 0 or not info.transform):
            info = replace(info, transform=seen.transform)
            if seen.unit or not info.unit:
                info = replace(info, spacing=seen.spacing, unit=seen.unit)
        if seen.axes == info.axes:
            shown = ("color", "alpha", "palette", "channel_names")
            info = replace(info, **{name: getattr(seen, name) for name in shown})
        own = {**metadata_of(info), **metadata_of(BAND_NODATA.on(seen, None))}
        storage = replace(Storage.of(info), files=Storage.of(seen).files, rounded_nodata=True)
        omitted = tuple(name for name in info._omitted if name != ATTRIBUTES)
        return replace(storage.on(with_metadata(info, own)), _omitted=omitted)

    def describe(self, path: Path) -> ImageInfo:
        if not _by_netcdf4():
            return super().describe(path)
        info = _reader.describe(path)
        if find_spec("rasterio"):
            with suppress(
                OSError, Unsupported
            ):  # the file is sound, so it is GDAL that cannot take it
                return self._with_gdals_view(path, info)
        return info

    def read_window(self, path: Path, info: ImageInfo, window: Window) -> Array:
        read = _reader.read_window if Grid.of(info).variables else super().read_window
        return read(path, info, window)

    def _way(self, info: ImageInfo) -> _Way:
        if not _by_netcdf4():
            return _Way.BY_GDAL
        grid = Grid.of(info)
        if grid.original and Path(grid.original).is_file() and info.axes.endswith("YX"):
            old = self.describe(Path(grid.original))
            same = all(getattr(old, name) == getattr(info, name) for name in ("crs", "transform"))
            same &= _plane(old) == _plane(info) and Grid.of(old) == grid
            alike = (_count(old), old.dtype, str(old.nodata)) == (
                (_count(info), info.dtype, str(info.nodata))
            )
            if same and alike and Storage.of(info).source:
                return _Way.COPY
            if same and _count(info) in (1, _count(old)):
                return _Way.ON_GRID
        return _Way.BY_GDAL if find_spec("rasterio") and is_flat(info) else _Way.NEW

    def prepare(self, path: Path, info: ImageInfo) -> ImageInfo:
        way = self._way(info)
        starts = (COORDINATES, ATTRIBUTES) * (way in (_Way.COPY, _Way.ON_GRID))
        starts += (OTHER_VARIABLES,) * (way is _Way.COPY)
        return replace(info, _omitted=tuple(n for n in info._omitted if not n.startswith(starts)))

    def check_target(self, path: Path, info: ImageInfo) -> None:
        original = Path(Grid.of(info).original)
        if original.is_file() and path.exists() and path.samefile(original):
            lost = self.prepare(path, info)._omitted
            if any(name.startswith(OTHER_VARIABLES) for name in lost):
                raise ValueError(
                    f"{path} holds other variables, which would be lost: write elsewhere"
                )
        _atomic.check_target(path)

    def staged(self, path: Path, info: ImageInfo) -> AbstractContextManager[Path]:
        self.check_target(path, info)
        return _atomic.atomic_path(path)

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        way = self._way(info)
        if way is _Way.BY_GDAL:
            return super().write(path, array, info, quality)
        try:
            if way is _Way.NEW:
                return self._write_new(path, array, info)
            planes = array.reshape(-1, *_plane(info))
            if way is _Way.COPY:
                _writer.write_copy(path, planes, Grid.of(info))
            else:
                _writer.write_on_grid(path, planes, info, same=bool(Storage.of(info).source))
        except RuntimeError as error:
            raise OSError(f"netCDF4 failed ({error}); is the disk full?") from error
        return () if way is _Way.COPY else (MISSING.name,)

    def _write_new(self, path: Path, array: Pixels, info: ImageInfo) -> Missed:
        if not {"Y", "X"} <= set(info.axes):
            raise Unsupported(f"NetCDF is written with rows and columns, not axes {info.axes}")
        turned = bool(info.transform and (info.transform[1] or info.transform[3]))
        _writer.write_new(path, array, replace(info, transform=None) if turned else info)
        kept = {Feature.NODATA} | (set() if turned else {Feature.GEOREFERENCING})
        return self.declared(info) - kept - ({Feature.PIXEL_SIZE} if info.unit in METRES else set())

    def prove(self, path: Path, array: Pixels | None, info: ImageInfo) -> None:
        """A value that the file's attributes call missing comes back as nodata."""
        found = self.describe(path)
        if not isinstance(array, np.ndarray):  # streamed, so no more than a strip is held
            rows, columns = _plane(found)
            step = max(_PROVED_PIXELS // (_count(found) * columns), 1)
            for top in range(0, rows, step):
                window = (slice(None), slice(top, top + step), slice(None))
                self.read_window(path, found, window[-len(found.shape) :])
        elif (values := self.read(path, found)).shape == array.shape and info.axes.endswith("YX"):
            marks = [mark for mark in nodata_of_bands(found, _count(found)) if mark is not None]
            differ = values[(values != array) & (values == values)]
            if not np.isin(differ, marks).all():
                raise ValueError("it has other values than were written")


FORMATS = (NetCdf(),)
