"""What xarray keeps in and beside a Zarr array: the names of its axes, nodata and coordinates."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from ....image import _cf
from ..._info import ImageInfo, as_bytes, as_text
from .._coordinates import Coordinate, with_pixel_size, wkt_of
from ._ome import Attributes, as_axes, letter_named
from ._store import is_array, library

DIMENSIONS = "_ARRAY_DIMENSIONS"  # where it names them in Zarr 2
_NODATA_KEYS = ("nodata", "_FillValue", "missing_value")


def missing(array: Any, attributes: Attributes, *, ome: bool) -> _cf.Missing:
    """The fill value counts in Zarr 2. In Zarr 3 an attribute does, in which a float is packed."""
    marks = [mark for key in _NODATA_KEYS for mark in _cf.numbers(attributes, key)]
    if isinstance(packed := attributes.get("_FillValue"), str) and len(packed) == 12:
        marks.append(np.float64(struct.unpack("<d", as_bytes(packed))[0]))
    fill, old = array.metadata.fill_value, array.metadata.zarr_format == 2
    if old and DIMENSIONS in attributes and not ome and fill is not None:
        marks += _cf.numbers({"fill": fill}, "fill")
    bounds = _cf.Missing.of(attributes, array.dtype, {})
    return _cf.Missing(tuple(dict.fromkeys(mark.item() for mark in marks)), bounds.low, bounds.high)


def mark_nodata(info: ImageInfo, attributes: Attributes, version: int) -> float | None:
    """Say it in place of the attributes' own. Returns it, if the dtype holds it."""
    for key in _NODATA_KEYS:
        attributes.pop(key, None)
    nodata, kind = info.nodata, info.dtype.kind
    if nodata is not None and kind != "f":
        fits = kind != "b" and np.iinfo(info.dtype).min <= nodata <= np.iinfo(info.dtype).max
        nodata = int(nodata) if fits and nodata % 1 == 0 else None
    if version == 3 and nodata is not None:
        attributes["_FillValue"] = as_text(struct.pack("<d", nodata)) if kind == "f" else nodata
    return nodata


def arrays_beside(path: Path, names: list[Any], attributes: Attributes) -> dict[str, Any]:
    """Those of its group that place it."""
    related = " ".join(str(attributes.get(key, "")) for key in ("coordinates", "grid_mapping"))
    group = path.absolute().parent
    wanted = {*map(str, names), *related.split()} - {path.name}
    found = (entry for entry in group.iterdir() if entry.name in wanted and is_array(entry))
    return {entry.name: library().open(entry, mode="r") for entry in found}


def axes_of(names: list[Any], beside: dict[str, Any]) -> str:
    """By their names; and if those make no image, by their coordinates' attributes."""
    said = (_cf.axis_letter(str(n), beside[n].attrs if n in beside else {}) for n in names)
    by_name = as_axes([letter_named(name) for name in names])
    return by_name or (as_axes([letter.strip("?") for letter in said]) if beside else "")


def with_size(
    info: ImageInfo, names: list[Any], attributes: Attributes, beside: dict[str, Any]
) -> ImageInfo:
    coordinates = {
        letter: Coordinate(beside[name][...], beside[name].attrs)
        for letter, name, length in zip(info.axes, names, info.shape, strict=False)
        if letter in "ZYX" and name in beside and beside[name].shape == (length,)
    }
    mapping = beside.get(str(attributes.get("grid_mapping")))
    return with_pixel_size(info, coordinates, None if mapping is None else wkt_of(mapping.attrs))
