"""Reading by netCDF4."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....image import _cf
from ....image._array import Array
from ..._details import Storage
from ..._info import ImageInfo, omitting
from ..._metadata import BAND_NODATA, BANDS, PLAIN_BAND
from ..._missing import with_missing
from .._coordinates import Coordinate, with_pixel_size, wkt_of
from .._protocol import Window
from . import _grid
from ._grid import Grid, Variable

OTHER_VARIABLES, COORDINATES, ATTRIBUTES = "variables ", "coordinates ", "NetCDF attributes"
_MOST_NAMED = 8


def _check_length(path: Path, file: Any) -> None:
    """Past the end of a classic file, the library reads zeros. The sum leaves out some padding."""
    count = 8 if file.data_model.endswith("64BIT_DATA") else 4
    offset = 4 if file.data_model.endswith("CLASSIC") else 8

    def padded(size: int) -> int:
        return count + math.ceil(size / 4) * 4

    def of_attributes(holder: Any) -> int:
        own = _grid.attributes(holder).items()
        sizes = ((k, len(v) if isinstance(v, str | bytes) else v.nbytes) for k, v in own)
        return 4 + count + sum(padded(len(key)) + 4 + padded(size) for key, size in sizes)

    needed = 12 + 3 * count + of_attributes(file)
    needed += sum(padded(len(name)) + count for name in file.dimensions)
    for name, one in file.variables.items():
        needed += padded(len(name)) + count * (2 + one.ndim) + of_attributes(one) + 4 + offset
        needed += math.prod(one.shape) * one.dtype.itemsize
    if path.stat().st_size < needed:
        raise EOFError(f"it has {path.stat().st_size:,} bytes of {needed:,}")


def _with_place(info: ImageInfo, variable: Variable, grid: Grid) -> ImageInfo:
    axes = dict(zip("YX", grid.dimension_order[-2:], strict=True))
    found = {letter: _grid.coordinate(variable, axis) for letter, axis in axes.items()}
    coordinates = {
        letter: Coordinate(one[...], _grid.attributes(one))
        for letter, one in found.items()
        if one is not None and _grid.is_numeric(one)
    }
    names = _grid.named_in(variable, ["grid_mapping"])[:1]
    mappings = [one for name in names if (one := _grid.find(name, variable.group())) is not None]
    crs = wkt_of(_grid.attributes(mappings[0])) if mappings else None
    info = with_pixel_size(replace(info, crs=crs), coordinates, crs)
    steps = {letter: _cf.even_step(one.values) for letter, one in coordinates.items()}
    across, down, letters = steps.get("X"), steps.get("Y"), _grid.sure_letters(variable)
    if not (across and down and all(letters[axis] == letter for letter, axis in axes.items())):
        return info
    left, top = float(coordinates["X"].values[0]), float(coordinates["Y"].values.max())
    transform = (across, 0.0, left - across / 2, 0.0, -abs(down), top + abs(down) / 2)
    return replace(info, transform=transform)


def _with_missing(info: ImageInfo, bands: list[Variable]) -> ImageInfo:
    absent = [_grid.missing(one) for one in bands]
    marks = [one.marks[0] if one.marks else None for one in absent]
    if all(mark is None for mark in marks):  # then `read` has no value to put in their place
        return with_missing(info, absent[0]) if len(set(absent)) == 1 else info
    info = replace(info, nodata=next(mark for mark in marks if mark is not None))
    own = [None if mark is None else str(mark) for mark in marks]
    return BAND_NODATA.on(info, own if len(set(own)) > 1 else None)


def _band(variable: Variable) -> list[Any]:
    own = _grid.attributes(variable)
    return [*map(float, _cf.packing(own)), str(own.get("units", "")) or None, {}]


def _listed(start: str, names: list[str]) -> list[str]:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return [f"{start}({', '.join(names[:_MOST_NAMED])}{more})"] * bool(names)


def _unread(file: Any, bands: list[Variable], grid: Grid, *, placed: bool) -> list[str]:
    placing = {_grid.path_of(one) for band in bands for one in _grid.placing(band)}
    paths = list(map(_grid.path_of, _grid.all_variables(file)))
    others = [path for path in paths if path not in placing and path not in grid.variables]
    told = _grid.named_in(bands[0], ["grid_mapping"])
    told += [bands[0].dimensions[axis] for axis in grid.dimension_order[-2:] if placed]
    coordinates = [path for path in paths if path in placing and Path(path).name not in told]
    return _listed(OTHER_VARIABLES, others) + _listed(COORDINATES, coordinates)


def describe(path: Path) -> ImageInfo:
    with _grid.opened(path) as file:
        if file.data_model.startswith("NETCDF3"):
            _check_length(path, file)
        candidates = _grid.images(file)
        bands = _grid.bands_of(candidates)
        grid, first = _grid.grid_of(bands, path), bands[0]
        count, rows, columns = grid.shape(first)
        letter = "T" if _grid.counts_times(first, grid) else "C"
        axes = letter * (count > 1) + "YX"
        info = ImageInfo(
            format="NetCDF",
            shape=(count, rows, columns)[-len(axes) :],
            dtype=_grid.dtype_of(first),
            axes=axes,
            color="bands" if "C" in axes else "grey",
        )
        info = _with_missing(_with_place(info, first, grid), bands)
        described = [_band(one) for one in bands] * (count // len(bands))
        info = BANDS.on(info, described if any(one != PLAIN_BAND for one in described) else None)
        note = f"it holds several images, and only {first.name} is read"
        storage = Storage(
            note=note * (len(candidates) > len(bands)), windows=True, band_axis=letter
        )
        unread = _unread(file, bands, grid, placed=bool(info.transform))
        unread += [ATTRIBUTES] * bool(file.ncattrs() or first.ncattrs())
    return omitting(grid.on(storage.on(info)), *unread)


def read_window(path: Path, info: ImageInfo, window: Window) -> Array:
    ranges = [range(size)[at] for size, at in zip(info.shape, window, strict=True)]
    bands, rows, columns = [range(1), *ranges][-3:]
    array, grid = np.empty((len(bands), len(rows), len(columns)), info.dtype), Grid.of(info)
    with _grid.opened(path) as file:
        absent = {name: _grid.missing(file[name]) for name in grid.variables}
        for part in grid.parts(file, bands, rows, columns):
            array[part.bands] = _grid.as_read(part.read(), absent[_grid.path_of(part.variable)])
    return array.reshape([len(one) for one in ranges])
