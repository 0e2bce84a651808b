"""Zarr 2 and 3: an array, or the full-size level of an OME-Zarr image."""

import copy
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import optional_import
from .._messages import option
from ..image._array import Array
from ._axes import SERIES, series, spatial
from ._errors import Unsupported
from ._info import METRES, ImageInfo, as_bytes, as_text, bare_info, from_json, pixel_size, to_json
from ._names import is_zarr
from ._pages import OWN_TAGS

_LETTERS = {
    "X": ("x", "lon", "longitude", "col", "column"),
    "Y": ("y", "lat", "latitude", "row"),
    "Z": ("z", "depth", "plane"),
    "C": ("c", "channel", "channels", "band", "bands", "rgb"),
    "T": ("t", "time"),
}
_OME_UNITS = {"nm": "nanometer", "um": "micrometer", "mm": "millimeter", "cm": "centimeter"}
_OME_UNITS |= {"m": "meter", "km": "kilometer", "inch": "inch"}
# Zarr has no agreed place for these, so those of another format go under one attribute.
_OWN_FIELDS = ["color", "alpha", "channel_names", "spacing", "unit", "nodata", "palette", "crs"]
_OWN_FIELDS += ["transform", "affine", "icc_profile", "_native"]
_OWN_KEY = "compgraph"
_DIMENSIONS = "_ARRAY_DIMENSIONS"  # where xarray names them in Zarr 2
_NODATA_KEYS = ("nodata", "_FillValue", "missing_value")
COORDINATES = "coordinates beside it"
CHUNK = {2: 512, 3: 64}  # by the number of axes of space


def library() -> Any:
    return optional_import("zarr", "a Zarr store")


def _ome(attributes: dict[str, Any]) -> Any:
    return attributes.get("ome", attributes)  # version 0.5 nests what 0.4 does not


def _open(path: Path) -> tuple[Any, Any]:
    """The array, and the OME group that it is the first level of."""
    node = library().open(path, mode="r")
    if hasattr(node, "shape"):
        return node, None
    if "multiscales" not in _ome(dict(node.attrs)):
        names = ", ".join(str(path / name) for name in sorted(node.keys())) or "it has none"
        raise Unsupported(f"it is a group, so name one of its members: {names}")
    return node[_ome(dict(node.attrs))["multiscales"][0]["datasets"][0]["path"]], node


def _name_axes(names: list[Any]) -> str:
    known = {name: letter for letter, group in _LETTERS.items() for name in group}
    spare = iter(SERIES[1:] + "ABDE")
    axes = "".join(known.get(str(name).lower()) or next(spare, "?") for name in names)
    return axes if "X" in axes and len(set(axes)) == len(axes) else ""


def _ome_axes(image: dict[str, Any]) -> tuple[str, list[dict[str, Any]]]:
    described = [{"name": a} if isinstance(a, str) else a for a in image.get("axes", "tczyx")]
    return _name_axes([axis["name"] for axis in described]), described


def _describe_ome(info: ImageInfo, group: Any) -> ImageInfo:
    ome = _ome(dict(group.attrs))
    image = ome["multiscales"][0]
    axes, described = _ome_axes(image)
    steps = [*image["datasets"][0].get("coordinateTransformations", ())]
    steps += image.get("coordinateTransformations", ())
    scales = [step["scale"] for step in steps if "scale" in step]
    space = [axes.index(letter) for letter in spatial(axes)]
    units = [described[k].get("unit") for k in space]
    size = pixel_size(list(np.prod(scales, axis=0)[space]), units) if scales and space else {}
    levels = {level["path"] for level in image["datasets"]}
    omitted = ["reduced copies"] * (len(levels) > 1)
    omitted += ["further images"] * (len(ome["multiscales"]) > 1)
    omitted += [f"member {name!r}" for name in group if name not in levels]
    info = replace(info, axes=axes, _omitted=tuple(omitted), **size)
    names = tuple(one.get("label", "") for one in ome.get("omero", {}).get("channels", ()))
    return (
        replace(info, channel_names=names) if any(names) and len(names) == info.channels else info
    )


def _nodata(array: Any, attributes: dict[str, Any], *, ome: bool) -> float | None:
    """As xarray has it: the fill value in Zarr 2, an attribute in Zarr 3, with floats packed."""
    marks = [attributes.get(key) for key in _NODATA_KEYS]
    if isinstance(packed := attributes.get("_FillValue"), str) and len(packed) == 12:
        marks.append(struct.unpack("<d", as_bytes(packed))[0])
    fill = array.metadata.fill_value
    if (
        array.metadata.zarr_format == 2
        and _DIMENSIONS in attributes
        and not ome
        and fill is not None
    ):
        marks.append(fill.item() if array.dtype.kind != "b" else None)
    return next((mark for mark in marks if isinstance(mark, int | float)), None)


def _coordinates(path: Path, names: list[Any], attributes: dict[str, Any]) -> list[str]:
    """The arrays beside it that place it."""
    related = " ".join(str(attributes.get(key, "")) for key in ("coordinates", "grid_mapping"))
    others = dict.fromkeys([*map(str, names), *related.split()])
    return [name for name in others if name != path.name and is_zarr(path.parent / name)]


def _codecs(array: Any) -> list[Any]:
    two = array.metadata.zarr_format == 2
    return [codec.get_config() if two else codec.to_dict() for codec in array.compressors]


def describe(path: Path, format: str) -> ImageInfo:
    array, group = _open(path)
    attributes = dict(array.attrs)
    own = attributes.pop(_OWN_KEY, {})
    info = bare_info(format, array.shape, array.dtype.newbyteorder("="))
    names = attributes.get(_DIMENSIONS) or getattr(array.metadata, "dimension_names", None)
    if group is not None:
        info = _describe_ome(info, group)
    elif names:
        beside = _coordinates(path, names, attributes) if is_zarr(path.parent) else []
        info = replace(
            info, axes=_name_axes(names) or info.axes, _omitted=(COORDINATES,) * bool(beside)
        )
    info = replace(
        info,
        color="grey" if info.axes and info.channels == 1 else "bands",
        nodata=_nodata(array, attributes, ome=group is not None),
    )
    info = from_json(to_json(info) | {key: own[key] for key in _OWN_FIELDS if key in own})
    native = dict(info._native)
    # These two are read into fields, and written from them.
    regular = _DIMENSIONS if array.metadata.zarr_format == 2 else "_FillValue"
    if set(attributes) - {regular} or group is not None:
        parent = None if group is None else dict(group.attrs)
        native["Zarr attributes"] = {"array": attributes, "group": parent}
    storage = {
        "zarr format": array.metadata.zarr_format,
        "chunks": list(array.chunks),
        "shards": array.shards and list(array.shards),
        "dimensions": names and list(names),
        "fill": None if array.metadata.fill_value is None else str(array.fill_value or 0),
        "nodata": str(info.nodata),
        "codecs": _codecs(array),
        "unnamed": group is None and not (names and _name_axes(names)),
        "windows": True,
    }
    return replace(info, _native=native, _storage=storage)


def read(path: Path, info: ImageInfo) -> Array:
    return read_window(path, info, ())


def read_window(path: Path, info: ImageInfo, index: tuple[slice, ...]) -> Array:
    return np.asarray(_open(path)[0][index or ...])


def _display(info: ImageInfo) -> dict[str, Any]:
    """OME's `omero` block, which is where channels have names."""
    if not (info.channel_names or info.color == "rgb"):
        return {}
    whole = info.dtype.kind in "iu"
    low, high = (np.iinfo(info.dtype).min, np.iinfo(info.dtype).max) if whole else (0, 1)
    window = {"min": low, "max": high, "start": low, "end": high}
    tints = ["FF0000", "00FF00", "0000FF"] * (info.color == "rgb") + ["FFFFFF"] * info.channels
    labels = [{"label": name} for name in info.channel_names or ()] or [{}] * info.channels
    channels = [
        label | {"color": tint, "window": window}
        for label, tint in zip(labels, tints, strict=False)
    ]
    return {"omero": {"channels": channels}}


def _new_ome(info: ImageInfo, version: int) -> dict[str, Any]:
    others = series(info.axes).replace("T", "") + "C" * ("C" in info.axes)
    if len(others) > 1 or len(spatial(info.axes)) < 2:
        raise Unsupported(f"OME-Zarr has no axes {info.axes}: write a plain .zarr")
    sizes = dict(zip(spatial(info.axes), info.spacing or (), strict=False))
    unit = {"unit": _OME_UNITS[info.unit]} if info.unit in METRES else {}
    kinds: dict[str, dict[str, str]] = {"C": {"type": "channel"}, "T": {"type": "time"}}
    kinds |= {letter: {"type": "space"} | unit for letter in "ZYX"}
    scale = {"type": "scale", "scale": [sizes.get(letter, 1.0) for letter in info.axes]}
    image = {
        "axes": [{"name": letter.lower()} | kinds.get(letter, {}) for letter in info.axes],
        "datasets": [{"path": "0", "coordinateTransformations": [scale]}],
    }
    if version == 2:
        return {"multiscales": [image | {"version": "0.4"}]} | _display(info)
    return {"ome": {"version": "0.5", "multiscales": [image]} | _display(info)}


def chunks_of(info: ImageInfo) -> tuple[int, ...]:
    """The blocks of a store written for `info` that no two writers may share."""
    if stored := info._storage.get("shards") or info._storage.get("chunks"):
        return tuple(stored)
    side = CHUNK.get(len(spatial(info.axes)), CHUNK[2])
    letters = info.axes or "X" * len(info.shape)
    sides = {"C": info.channels} | dict.fromkeys("ZYX", side if info.axes else CHUNK[3])
    return tuple(min(sides.get(a, 1), size) for a, size in zip(letters, info.shape, strict=True))


def _unsaid(info: ImageInfo, said: ImageInfo) -> dict[str, Any]:
    """What the store's own attributes do not tell."""
    native = {key: value for key, value in info._native.items() if key != "Zarr attributes"}
    wanted, found = to_json(replace(info, _native=native)), to_json(replace(said, _native={}))
    return {key: wanted.get(key) for key in _OWN_FIELDS if wanted.get(key) != found.get(key)}


def _fill_value(info: ImageInfo, version: int) -> Any:
    fill = info._storage.get("fill", None if version == 2 else 0)
    try:
        return (
            None
            if fill is None
            else info.dtype.type(fill if info.dtype.kind != "b" else fill == "True")
        )
    except (ValueError, OverflowError):  # that of another dtype
        return None if version == 2 else 0


def _mark_nodata(info: ImageInfo, attributes: dict[str, Any], version: int) -> dict[str, Any]:
    """Say it as xarray does, unless the attributes came with it. Returns any option for that."""
    if info._storage.get("nodata") == str(info.nodata) and (version == 2 or attributes):
        return {}
    for key in _NODATA_KEYS:
        attributes.pop(key, None)
    nodata, kind = info.nodata, info.dtype.kind
    if nodata is not None and kind != "f":
        fits = kind != "b" and np.iinfo(info.dtype).min <= nodata <= np.iinfo(info.dtype).max
        nodata = int(nodata) if fits and nodata % 1 == 0 else None
    if version == 2:
        return {"fill_value": nodata} if nodata is not None or "nodata" in info._storage else {}
    if nodata is not None:
        attributes["_FillValue"] = as_text(struct.pack("<d", nodata)) if kind == "f" else nodata
    return {}


def _layout_options(info: ImageInfo, version: int) -> dict[str, Any]:
    storage = info._storage
    options = {
        "chunks": tuple(storage.get("chunks") or chunks_of(info)),
        "shards": tuple(storage["shards"]) if storage.get("shards") else None,
        "fill_value": _fill_value(info, version),
    }
    if "codecs" in storage:
        options["compressors"] = storage["codecs"] or None
    return options


def create(path: Path, info: ImageInfo) -> tuple[Any, set[str]]:
    """An empty array with all the metadata, and the names of that metadata."""
    zarr, storage = library(), info._storage
    version = storage.get("zarr format", 3)
    stored = copy.deepcopy(info._native.get("Zarr attributes", {"array": {}, "group": None}))
    attributes, parent, name = stored["array"], stored["group"], None
    names = storage.get("dimensions") or list(info.axes.lower()) or None
    kept = {"Zarr attributes"}
    if parent is not None and info.axes != _ome_axes(_ome(parent)["multiscales"][0])[0]:
        parent, kept = _new_ome(info, version), set()
    elif parent is None and path.name.lower().endswith(".ome.zarr"):
        if not info.axes:
            raise Unsupported(f"OME-Zarr names its axes: give {option('channel_axis')}")
        parent, names = _new_ome(info, version), list(info.axes.lower())
    options = _layout_options(info, version)
    if parent is not None:
        images = _ome(parent)["multiscales"]
        del images[1:], images[0]["datasets"][1:]
        name = images[0]["datasets"][0]["path"]
        zarr.create_group(path, zarr_format=version, attributes=parent)
        if version == 2:
            options["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
    else:
        options |= _mark_nodata(info, attributes, version)
    if version == 3:
        options["dimension_names"] = names
    elif names and parent is None and (storage.get("dimensions") or "fill" not in storage):
        attributes[_DIMENSIONS] = names
    array = zarr.create_array(
        path,
        name=name,
        shape=info.shape,
        dtype=info.dtype.name,  # Zarr knows only one of the two types that are called int64
        zarr_format=version,
        attributes=attributes,
        **options,
    )
    if own := _unsaid(info, describe(path, "Zarr")):
        array.attrs[_OWN_KEY] = own
    kept |= {"affine", "pixel size", "nodata value", "palette", "palette's transparency", "alpha"}
    kept |= {"colour profile", "channel names", "georeferencing"}
    kept |= {"colour model"} if info.color == "cmyk" else set()
    return array, kept | (set(info._native) - {"Zarr attributes", OWN_TAGS})


def write(path: Path, array: Array, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    store, kept = create(path, info)
    store[...] = array
    return kept
