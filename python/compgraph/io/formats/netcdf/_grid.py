"""Which variables of a NetCDF file are its image, and how their dimensions become its axes."""

import math
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...._checks import optional_import
from ....image import _cf
from ....image._array import Array
from ..._details import Details
from ..._errors import Unsupported, check_name

Variable = Any

_LOCK = threading.RLock()  # the C library may not be entered by two threads
# The attributes that name the variables which only describe another.
_REFERENCES = ("coordinates", "bounds", "climatology", "grid_mapping")
_FURTHER_REFERENCES = ("cell_measures", "formula_terms", "ancillary_variables")


@dataclass(frozen=True)
class Grid(Details):
    """The image has its bands first, then rows from north to south, then columns."""

    variables: Sequence[str] = ()  # their paths in the file; if several, each is a band
    dimension_order: Sequence[int] = ()  # of a variable: those that count bands, then Y and X
    south_first: bool = False
    original: str = ""  # the file's absolute path, for a result that takes its coordinates

    lasting = ("variables", "dimension_order", "south_first", "original")
    local = ("original",)

    def bands_shape(self, variable: Variable) -> tuple[int, ...]:
        return tuple(variable.shape[k] for k in self.dimension_order[:-2])

    def shape(self, variable: Variable) -> tuple[int, int, int]:
        rows, columns = (variable.shape[k] for k in self.dimension_order[-2:])
        return len(self.variables) * math.prod(self.bands_shape(variable)), rows, columns

    def parts(self, file: Any, bands: range, rows: range, columns: range) -> Iterator["Part"]:
        """What holds a box of the image. All its bands are taken by whole chunks, since a file
        whose chunks run along time would otherwise be unpacked once for each band."""
        first, front = file[self.variables[0]], self.dimension_order[:-2]
        count, height, _ = self.shape(first)
        if self.south_first:
            rows = range(height - rows.stop, height - rows.start)
        plane = [slice(rows.start, rows.stop), slice(columns.start, columns.stop)]

        def part(variable: Variable, ranges: list[slice], start: int, stop: int) -> Part:
            index = tuple([*ranges, *plane][k] for k in np.argsort(self.dimension_order))
            return Part(variable, index, slice(start, stop), self)

        if front and len(bands) == count:
            chunks, length = first.chunking(), first.shape[front[0]]
            step, each = chunks[front[0]] if isinstance(chunks, list) else 1, count // length
            for start in range(0, length, step):
                stop = min(start + step, length)
                ranges = [slice(start, stop), *[slice(None)] * (len(front) - 1)]
                yield part(first, ranges, start * each, stop * each)
            return
        for k, band in enumerate(bands):
            at = map(int, np.unravel_index(band, self.bands_shape(first))) if front else ()
            variable = first if front else file[self.variables[band]]
            yield part(variable, [slice(one, one + 1) for one in at], k, k + 1)


class Part(NamedTuple):
    """A box of one variable, seen as (bands, rows, columns)."""

    variable: Variable
    box: tuple[slice, ...]
    bands: slice  # of those that were asked for
    grid: Grid

    def read(self) -> Array:
        stored = np.asarray(self.variable[self.box]).transpose(self.grid.dimension_order)
        stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
        planes = stored.view(dtype_of(self.variable)).reshape(-1, *stored.shape[-2:])
        return planes[:, ::-1] if self.grid.south_first else planes

    def write(self, planes: Array) -> None:
        order, variable = self.grid.dimension_order, self.variable
        shape = [len(range(variable.shape[k])[self.box[k]]) for k in order]
        planes = (planes[:, ::-1] if self.grid.south_first else planes).astype(dtype_of(variable))
        stored = planes.view(variable.dtype.newbyteorder("=")).reshape(shape)
        variable[self.box] = stored.transpose(np.argsort(order))


def library() -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "numpy.* size changed")  # which NumPy itself silences
        return optional_import("netCDF4", "a NetCDF file")


@contextmanager
def opened(path: Path, mode: str = "r") -> Iterator[Any]:
    """With values as they are stored. The path is absolute, as the library would fetch a URL."""
    check_name(path.absolute(), "netCDF4")
    with _LOCK:
        try:
            file = library().Dataset(str(path.absolute()), mode)
        except OSError as error:
            if (error.errno or 0) >= 0:  # the system's, not the library's
                raise
            raise RuntimeError(error.strerror) from error
        with file:
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            yield file


def attributes(holder: Any) -> dict[str, Any]:
    return {name: holder.getncattr(name) for name in holder.ncattrs()}


def path_of(variable: Variable) -> str:
    return f"{variable.group().path}/{variable.name}".lstrip("/")


def find(name: str, group: Any) -> Variable | None:
    """A variable by its name, in a group or in those above it."""
    while group is not None and name not in group.variables:
        group = group.parent
    return None if group is None else group.variables[name]


def coordinate(variable: Variable, axis: int) -> Variable | None:
    name = variable.dimensions[axis]
    found = find(name, variable.group())
    fits = found is not None and found.dimensions == (name,) and found.size == variable.shape[axis]
    return found if fits else None


def named_in(variable: Variable, keys: Sequence[str]) -> list[str]:
    own = attributes(variable)
    return [word.rstrip(":") for key in keys for word in str(own.get(key, "")).split()]


def placing(variable: Variable) -> list[Variable]:
    """Its coordinates and its grid mapping, and in turn their bounds."""
    found, waiting = {path_of(variable): variable}, [variable]
    while waiting:
        one = waiting.pop()
        for name in (*one.dimensions, *named_in(one, _REFERENCES)):
            if (other := find(name, one.group())) is not None and path_of(other) not in found:
                found[path_of(other)] = other
                waiting.append(other)
    return list(found.values())[1:]


def all_variables(group: Any) -> Iterator[Variable]:
    yield from group.variables.values()
    for inner in group.groups.values():
        yield from all_variables(inner)


def is_numeric(variable: Variable) -> bool:
    plain = isinstance(variable.datatype, np.dtype) or hasattr(variable.datatype, "enum_dict")
    return plain and variable.dtype.kind in "iuf"


def dtype_of(variable: Variable) -> np.dtype[Any]:
    unsigned = variable.dtype.kind == "i" and _cf.is_unsigned(attributes(variable))
    return np.dtype(f"{'u' if unsigned else variable.dtype.kind}{variable.dtype.itemsize}")


def _is_mask(variable: Variable) -> bool:
    names = f"{variable.name} {attributes(variable).get('standard_name', '')}".lower()
    return bool(re.search(r"mask|flag", names)) or "flag_masks" in attributes(variable)


def images(file: Any) -> list[Variable]:
    """The variables that may be the image, the likeliest first."""
    found = list(all_variables(file))
    named = {name for one in found for name in named_in(one, (*_REFERENCES, *_FURTHER_REFERENCES))}

    def only_describes(variable: Variable) -> bool:
        own = attributes(variable)
        place = _cf.axis_letter("", own) in "XY" and "coordinates" not in own
        return variable.name in named or place or variable.name.endswith(("_bnds", "_bounds"))

    def rank(variable: Variable) -> tuple[int, bool, bool]:
        return -variable.size, _is_mask(variable), variable.dtype.itemsize == 1

    rasters = [one for one in found if one.ndim >= 2 and one.size and is_numeric(one)]
    if not rasters:
        raise Unsupported("it holds no raster: no variable of numbers has two dimensions")
    return sorted([one for one in rasters if not only_describes(one)] or rasters, key=rank)


def bands_of(candidates: list[Variable]) -> list[Variable]:
    """Flat variables of one size and type are bands, but not a mask. Otherwise the first."""
    candidates = [one for one in candidates if _is_mask(one) <= _is_mask(candidates[0])]
    kinds = {(one.group().path, one.dimensions, dtype_of(one)) for one in candidates}
    if len(kinds) > 1 or candidates[0].ndim > 2:
        return candidates[:1]
    names = {one.name for one in candidates}
    return [one for one in candidates[0].group().variables.values() if one.name in names]


def letters(variable: Variable, *, by_name: bool) -> str:
    """Of its dimensions, from their coordinates' attributes; "?" where those tell nothing."""
    found = (coordinate(variable, k) for k in range(variable.ndim))
    said = [{} if one is None else attributes(one) for one in found]
    names = [name * by_name for name in variable.dimensions]
    return "".join(map(_cf.axis_letter, names, said))


def sure_letters(variable: Variable) -> str:
    """Names count only beside a grid mapping: an array's `x` and `y` need be no place."""
    return letters(variable, by_name="grid_mapping" in attributes(variable))


def counts_times(variable: Variable, grid: Grid) -> bool:
    others = grid.dimension_order[:-2]
    named = any(re.search(r"(?i)time", variable.dimensions[k]) for k in others)
    return named or any(letters(variable, by_name=True)[k] == "T" for k in others)


def grid_of(bands: list[Variable], path: Path) -> Grid:
    first, count = bands[0], bands[0].ndim
    sure, guessed = sure_letters(first), letters(first, by_name=True)
    told = guessed if set(guessed[-2:]) != {"X", "Y"} else sure
    plane = [count - 2, count - 1]
    if told.count("X") == told.count("Y") == 1:
        plane = [told.index("Y"), told.index("X")]
    rows = coordinate(first, plane[0])
    # As in GDAL, the first row is the lowest unless its coordinate says otherwise.
    falls = rows is not None and sure[plane[0]] == "Y" and is_numeric(rows) and rows[0] > rows[-1]
    order = [k for k in range(count) if k not in plane] + plane
    return Grid([path_of(one) for one in bands], order, not falls, str(path.absolute()))


def missing(variable: Variable) -> _cf.Missing:
    """Its first mark is its nodata: `_FillValue`, `missing_value`, or the library's default."""
    own, dtype = attributes(variable), dtype_of(variable)
    if "_FillValue" not in own and dtype.itemsize > 1 and variable.get_fill_value() is not None:
        own["nodatavals"] = variable.dtype.type(library().default_fillvals[variable.dtype.str[1:]])
    found = _cf.Missing.of(own, dtype, {})
    marks = [mark for mark in found.marks if holds(dtype, mark)]
    is_nan = np.isnan(_cf.numbers(own, "_FillValue") or _cf.numbers(own, "missing_value")).any()
    marks = [math.nan] * bool(is_nan and dtype.kind == "f") + marks
    return _cf.Missing(tuple(dtype.type(mark).item() for mark in marks), found.low, found.high)


def holds(dtype: np.dtype[Any], value: float) -> bool:
    if dtype.kind == "f":
        return not float(np.finfo(dtype).max) < abs(value) < math.inf
    return bool(value % 1 == 0 and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max)


def as_read(stored: Array, absent: _cf.Missing) -> Array:
    """With the nodata value in every missing sample, as GDAL and other formats know only one."""
    if len(absent.marks) < 2 and not (absent.marks and absent.is_bounded):
        return stored
    return np.where(absent.find(stored), stored.dtype.type(absent.marks[0]), stored)
