"""What the CF conventions say of a variable: which values are missing, and what its axes are.

xarray, NetCDF and the Zarr stores that xarray writes all follow them.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

Attributes = Mapping[str, Any]

MARKS = ("_FillValue", "missing_value", "nodata", "nodatavals")
BOUNDS = ("valid_range", "valid_min", "valid_max")
COLOR_NAMES = ("rgb", "rgba", "color", "colour", "colors", "colours", "samples", "s")
_NAMES = {
    "X": "x lon long longitude rlon easting col cols column columns width",
    "Y": "y lat latitude rlat northing row rows",
    "Z": "z depth plane planes slice slices",
    "C": "c ch channel channels band bands variable wavelength wavelengths spectral",
    "T": "t time times date year month frame frames",
}
_LETTERS = {name: letter for letter, names in _NAMES.items() for name in names.split()}
_LETTERS |= dict.fromkeys(COLOR_NAMES, "C")
# What a coordinate's standard name or units look like along each axis.
_SIGNS = {
    "X": r"(grid_)?longitude|projection_x_\w*coordinate|degrees?_?(east|E)",
    "Y": r"(grid_)?latitude|projection_y_\w*coordinate|degrees?_?(north|N)",
    "T": r"time|\w+ since .*",
}


def numbers(attributes: Attributes, key: str) -> list[Any]:
    """The NumPy scalars in an attribute; none if it is absent or text."""
    values = (np.asarray(value)[()] for value in np.ravel(attributes.get(key, ())))
    return [value for value in values if np.asarray(value).dtype.kind in "iuf"]


def is_unsigned(attributes: Attributes) -> bool:
    """Classic NetCDF has only signed integers, and this attribute for the others."""
    return str(attributes.get("_Unsigned")).lower() == "true"


def _plain(value: Any, unsigned: bool) -> Any:
    return (
        value.view(f"u{value.itemsize}") if unsigned and value.dtype.kind == "i" else value
    ).item()


def packing(attributes: Attributes) -> tuple[Any, Any]:
    """The scale and the offset that turn stored values into physical ones."""
    return [*numbers(attributes, "scale_factor"), 1][0], [*numbers(attributes, "add_offset"), 0][0]


def _bounds(attributes: Attributes, unsigned: bool) -> tuple[list[float], bool]:
    """The least and greatest valid value, and whether they were given as floats."""
    least, greatest = (numbers(attributes, key)[:1] for key in BOUNDS[1:])
    if len(both := numbers(attributes, "valid_range")) == 2:
        least, greatest = both[:1], both[1:]
    low = _plain(least[0], unsigned) if least else -math.inf
    high = _plain(greatest[0], unsigned) if greatest else math.inf
    floats = any(bound.dtype.kind == "f" for bound in least + greatest)
    return [low, high] if low <= high else [-math.inf, math.inf], floats


@dataclass(frozen=True)
class Missing:
    """The values that mark a missing sample, besides NaN, and the range of the valid ones."""

    marks: tuple[float, ...] = ()
    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def of(cls, attributes: Attributes, dtype: np.dtype[Any], decoded: Attributes) -> Self:
        """For values of `dtype`. `decoded` has the packing that was undone to get them, if any."""
        unsigned = dtype.kind != "i" and is_unsigned({**decoded, **attributes})
        marks = [_plain(mark, unsigned) for key in MARKS for mark in numbers(attributes, key)]
        bounds, floats = _bounds(attributes, unsigned)
        # CF wants the bounds in stored values, but floats beside packed integers are physical.
        if (undone := packing(decoded)) != (1, 0):
            whole = np.dtype(decoded.get("dtype", "i")).kind in "iu"
            if not (floats and whole):
                margins = (-0.5 * whole, 0.5 * whole)  # against the rounding of the decoder
                scale, offset = map(float, undone)
                bounds = [(b + m) * scale + offset for b, m in zip(bounds, margins, strict=True)]
        elif floats and dtype.kind in "iu":
            scale, offset = map(float, packing(attributes))
            if (scale, offset) != (1, 0) and scale:
                bounds = [float(np.rint((bound - offset) / scale)) for bound in bounds]
        return cls(tuple(dict.fromkeys(m for m in marks if m == m)), *sorted(bounds))

    def __bool__(self) -> bool:
        return bool(self.marks) or self.is_bounded

    @property
    def is_bounded(self) -> bool:
        return self.low > -math.inf or self.high < math.inf

    def find(self, array: Any) -> Any:
        """Where a NumPy or Dask array is missing, if anything can be."""
        with np.errstate(over="ignore"):
            tests = [array == mark for mark in self.marks]
            if self.is_bounded:
                tests += [array < self.low, array > self.high]
        found = tests[0]
        for test in tests[1:]:
            found = found | test
        return found


def axis_letter(name: str, coordinate: Attributes) -> str:
    """Of a dimension, from its coordinate's attributes or from its name; "?" if unknown."""
    if (declared := str(coordinate.get("axis")).upper()) in ("X", "Y", "Z", "T"):
        return declared
    if name.lower() in _LETTERS:
        return _LETTERS[name.lower()]
    said = [str(coordinate.get(key)) for key in ("standard_name", "units")]
    return next((a for a, sign in _SIGNS.items() if any(re.fullmatch(sign, s) for s in said)), "?")


def even_step(coordinate: Any) -> float | None:
    """The signed step of a coordinate's values, if they are evenly spaced."""
    values = np.asarray(coordinate)
    if values.ndim != 1 or len(values) < 2 or values.dtype.kind not in "iuf":
        return None
    exact = values.astype(np.float64)
    step = (exact[-1] - exact[0]) / (len(exact) - 1)
    rounding = 2 * np.spacing(np.abs(values).max()) if values.dtype.kind == "f" else 0
    even = np.abs(np.diff(exact) - step).max() <= max(abs(step) / 100, rounding)
    return float(step) if even and step else None
