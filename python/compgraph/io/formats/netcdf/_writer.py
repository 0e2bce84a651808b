"""Writing by netCDF4: new values in a copy of the original, or a new file."""

import itertools
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....image import _cf
from ....image._array import Array
from ..._axes import arrange, spatial
from ..._info import METRES, ImageInfo
from .._protocol import Pixels
from . import _grid
from ._grid import Grid, Part, Variable

_OF_THE_PLACE = ("coordinates", "grid_mapping")
_OF_THE_STORED = (*_cf.MARKS, *_cf.BOUNDS, "_Unsigned", "actual_range", "least_significant_digit")
_COMPRESSION = {"compression": "zlib", "complevel": 4}
_DIMENSIONS = {"T": "time", "C": "band"}


def _parts(file: Any, planes: Pixels, grid: Grid) -> Iterator[tuple[Part, Array]]:
    """Each part of (bands, rows, columns) with its values; a Dask array by its rows of chunks."""
    count, height, width = planes.shape
    if isinstance(planes, np.ndarray):
        for part in grid.parts(file, range(count), range(height), range(width)):
            yield part, planes[part.bands]
        return
    edges = np.cumsum([0, *planes.chunks[1]]).tolist()
    for band, (top, bottom) in itertools.product(range(count), itertools.pairwise(edges)):
        (part,) = grid.parts(file, range(band, band + 1), range(top, bottom), range(width))
        yield part, planes[band : band + 1, top:bottom].compute(scheduler="synchronous")


def write_copy(path: Path, planes: Pixels, grid: Grid) -> None:
    """Only the samples that the filter changed are replaced, so every kind of missing one stays."""
    shutil.copyfile(grid.original, path)
    with _grid.opened(path, "r+") as file:
        absent = {name: _grid.missing(file[name]) for name in grid.variables}
        for part, new in _parts(file, planes, grid):
            old = part.read()
            seen = _grid.as_read(old, absent[_grid.path_of(part.variable)])
            same = (new == seen) | ((new != new) & (seen != seen))
            if not same.all():
                part.write(np.where(same, old, new))


def _twin(old: Variable, file: Any, axes: Sequence[int], dtype: Any, fill: Any) -> Variable:
    """An empty variable of the same name and group, along some of the same dimensions."""
    dimensions = [old.get_dims()[axis] for axis in axes]
    for dimension in dimensions:
        group = _group(file, dimension.group().path)
        if dimension.name not in group.dimensions:
            group.createDimension(dimension.name, len(dimension))
    packing = _COMPRESSION if len(axes) > 1 and dtype is not str else {}
    names, group = [one.name for one in dimensions], _group(file, old.group().path)
    new = group.createVariable(old.name, dtype, names, fill_value=fill, **packing)
    new.set_auto_maskandscale(False)
    new.set_auto_chartostring(False)
    return new


def _group(file: Any, path: str) -> Any:
    return file if path == "/" else file.createGroup(path)


def _copy(old: Variable, file: Any) -> None:
    own = _grid.attributes(old)
    new = _twin(old, file, range(old.ndim), old.dtype, own.pop("_FillValue", None))
    new[...] = old[...]
    new.setncatts(own)


def _stored_type(info: ImageInfo) -> tuple[np.dtype[Any], Any]:
    """The dtype, and the fill value. Without one, no value is missing, not even the default."""
    dtype = np.dtype({"?": "u1", "e": "f4"}.get(info.dtype.char, info.dtype))
    marked = info.nodata is not None and _grid.holds(dtype, info.nodata)
    return dtype, dtype.type(info.nodata) if marked else False


def write_on_grid(path: Path, planes: Pixels, info: ImageInfo, *, same: bool) -> None:
    """With the original's coordinates. Values of the `same` kind take their attributes too."""
    grid = Grid.of(info)
    with _grid.opened(Path(grid.original)) as original, _grid.opened(path, "w") as file:
        file.setncatts(_grid.attributes(original))
        bands = [original[name] for name in grid.variables]
        axes = sorted(grid.dimension_order)
        if len(planes) < grid.shape(bands[0])[0]:  # one result of all the bands
            bands, axes = bands[:1], sorted(grid.dimension_order[-2:])
            order = [axes.index(axis) for axis in grid.dimension_order[-2:]]
            grid = replace(grid, variables=grid.variables[:1], dimension_order=order)
        placing = {_grid.path_of(one): one for band in bands for one in _grid.placing(band)}
        for one in placing.values():
            _copy(one, file)
        for old in bands:
            own = _grid.attributes(old).items()
            kept = {
                k: v for k, v in own if k in _OF_THE_PLACE or (same and k not in _OF_THE_STORED)
            }
            _twin(old, file, axes, *_stored_type(info)).setncatts(kept)
        for part, values in _parts(file, planes, grid):
            part.write(values)


def _add_coordinates(file: Any, info: ImageInfo) -> None:
    """Rows run from north to south, which a reader knows by their falling coordinate."""
    sizes = dict(zip(spatial(info.axes), info.spacing or (), strict=False))
    sized = info.unit in METRES and bool(sizes)
    steps = {letter: (0.0, sizes[letter] if sized else 1.0) for letter in spatial(info.axes)}
    steps["Y"] = (0.0, -steps["Y"][1])
    if info.transform:
        a, _, c, _, e, f = info.transform[:6]
        steps |= {"X": (c, a), "Y": (f, e)}
    for letter, (edge, step) in steps.items():
        name = letter.lower()
        values = file.createVariable(name, "f8", (name,))
        values[:] = edge + step * (np.arange(len(file.dimensions[name])) + 0.5)
        values.setncatts(
            {"axis": letter} | ({"units": info.unit} if sized and not info.crs else {})
        )
    if info.crs:
        file.createVariable("crs", "i4").crs_wkt = info.crs


def write_new(path: Path, array: Pixels, info: ImageInfo) -> None:
    front = "".join(letter for letter in info.axes if letter not in "YX")
    array = arrange(array, info.axes, front + "YX")
    names = [_DIMENSIONS.get(letter, letter.lower()) for letter in front + "YX"]
    dtype, fill = _stored_type(info)
    with _grid.opened(path, "w") as file:
        for name, length in zip(names, array.shape, strict=True):
            file.createDimension(name, length)
        _add_coordinates(file, info)
        variable = file.createVariable("image", dtype, names, fill_value=fill, **_COMPRESSION)
        variable.set_auto_maskandscale(False)
        variable.setncatts({"grid_mapping": "crs"} if info.crs else {})
        grid = Grid([variable.name], range(array.ndim))
        for part, values in _parts(file, array.reshape(-1, *array.shape[-2:]), grid):
            part.write(values)
