"""What an `xarray.DataArray` says of its axes and its nodata, and results that are like it."""

import sys
from collections.abc import Hashable
from typing import Any

from . import _cf

DataArray = Any  # xarray is imported only by whoever has made one

_OF_VALUES = [*_cf.MARKS, *_cf.BOUNDS, "scale_factor", "add_offset", "_Unsigned", "actual_range"]
_OF_VALUES += ["units", "long_name", "standard_name"]


def is_data_array(array: object) -> bool:
    return isinstance(array, getattr(sys.modules.get("xarray"), "DataArray", ()))


def _is_dataset(given: object) -> bool:
    return isinstance(given, getattr(sys.modules.get("xarray"), "Dataset", ()))


def refuse_dataset(given: Any) -> None:
    """Its variables may be bands, separate images or no images: only the caller knows."""
    if _is_dataset(given):
        names = [name for name, variable in given.data_vars.items() if variable.ndim]
        raise TypeError(
            f"an xarray.Dataset is not one image: pass one of its variables {names}, as "
            "dataset[name], or several as the bands of one, as dataset[names].to_dataarray('band')"
        )


def _letter(array: DataArray, dim: Hashable, labels: bool) -> str:
    letter = _cf.axis_letter(str(dim), array.coords[dim].attrs if dim in array.coords else {})
    return "T" if letter == "C" and labels and str(dim).lower() not in _cf.COLOR_NAMES else letter


def find_axes(array: DataArray, labels: bool) -> str | None:
    """None if the names say nothing. The bands of a label map are separate maps."""
    letters = [_letter(array, dim, labels) for dim in array.dims]
    if set(letters) <= {"?"}:
        return None
    for k, letter in enumerate(letters):
        if letter == "C" and letters.count("C") > 1 and array.shape[k] == 1:
            letters[k] = "T"
    if not {"X", "Y"} <= set(letters):  # then what has no known name is space
        free = [letter for letter in "XYZ" if letter not in letters]
        unnamed = "?" if set(letters) & set("?XYZ") else "T"  # or, in a signal, time is
        for k in reversed(range(len(letters))):
            if letters[k] == unnamed:
                letters[k] = free.pop(0) if free else "X"
    if any(letters.count(letter) > 1 for letter in "ZYXC") or not set(letters) & set("ZYX"):
        raise ValueError(
            f"the dimensions {array.dims} do not tell space from channels: give axes, with a "
            "letter for each: Z, Y or X for space, C for channels, and T for separate images"
        )
    return "".join(letters).replace("?", "T")


def find_missing(array: DataArray) -> _cf.Missing:
    """Decoding has made NaNs of the marks in its encoding, but leaves the valid range packed."""
    return _cf.Missing.of(array.attrs, array.dtype, array.encoding)


def lay_out(other: DataArray, dims: tuple[Hashable, ...], like: DataArray, name: str) -> Any:
    """The data of another array along `dims` of `like`, repeated along those that it lacks."""
    import xarray

    try:
        xarray.align(like, other, join="exact", copy=False)
        return other.variable.set_dims({dim: like.sizes[dim] for dim in dims}).data
    except ValueError as error:
        raise ValueError(f"{name} is not on the image's grid: {error}") from error


def wrap(result: Any, like: DataArray, dropped: int | None, first: str | None, same: bool) -> Any:
    """Without the axis `dropped`, and with a new dimension `first`. Unless the result's values are
    of the `same` kind as the image's, what describes those is left out."""
    if dropped is not None:
        like = like.isel({like.dims[dropped]: 0}, drop=True)
    encoding = dict(like.encoding)
    if first is not None:
        like = like.expand_dims({first: len(result)})
        encoding = {k: v for k, v in encoding.items() if "chunk" not in k and k != "shards"}
    wrapped = like.copy(deep=False, data=result)
    wrapped.attrs = {k: v for k, v in like.attrs.items() if same or k not in _OF_VALUES}
    wrapped.encoding = {k: v for k, v in encoding.items() if same or k == "grid_mapping"}
    return wrapped
