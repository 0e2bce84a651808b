"""Zarr 2 and 3: an array, or the full-size level of an OME-Zarr image."""

import copy
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import optional_import
from .._image import Array
from ._axes import SERIES, spatial
from ._errors import Unsupported
from ._info import METRES, ImageInfo, bare_info, from_json, is_map, pixel_size, to_json
from ._names import FilePath, is_zarr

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
_NODATA_KEYS = ("nodata", "_FillValue", "missing_value")
CHUNK = {2: 512, 3: 64}  # by the number of axes of space


def _library() -> Any:
    return optional_import("zarr", "dask", "a Zarr store")


def _ome(attributes: dict[str, Any]) -> Any:
    return attributes.get("ome", attributes)  # version 0.5 nests what 0.4 does not


def _open(path: Path) -> tuple[Any, Any]:
    """The array, and the OME group that it is the first level of."""
    node = _library().open(path, mode="r")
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


def _describe_ome(info: ImageInfo, group: Any) -> ImageInfo:
    ome = _ome(dict(group.attrs))
    image = ome["multiscales"][0]
    described = [{"name": a} if isinstance(a, str) else a for a in image.get("axes", "tczyx")]
    axes = _name_axes([axis["name"] for axis in described])
    steps = [*image["datasets"][0].get("coordinateTransformations", ())]
    steps += image.get("coordinateTransformations", ())
    scales = [step["scale"] for step in steps if "scale" in step]
    space = [axes.index(letter) for letter in spatial(axes)]
    units = [described[k].get("unit") for k in space]
    size = pixel_size(list(np.prod(scales, axis=0)[space]), units) if scales and space else {}
    levels = {level["path"] for level in image["datasets"]}
    omitted = ["reduced copies"] * (len(levels) > 1)
    omitted += [f"member {name!r}" for name in group if name not in levels]
    info = replace(info, axes=axes, _omitted=tuple(omitted), **size)
    names = tuple(one.get("label", "") for one in ome.get("omero", {}).get("channels", ()))
    return replace(info, channel_names=names) if len(names) == info.channels else info


def describe(path: Path, format: str) -> ImageInfo:
    array, group = _open(path)
    attributes = dict(array.attrs)
    own = attributes.pop(_OWN_KEY, {})
    info = bare_info(format, array.shape, array.dtype.newbyteorder("="))
    names = attributes.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None)
    if group is not None:
        info = _describe_ome(info, group)
    elif names:
        info = replace(info, axes=_name_axes(names) or info.axes)
    marks = (attributes.get(key) for key in _NODATA_KEYS)
    info = replace(
        info,
        color="grey" if info.axes and info.channels == 1 else "bands",
        nodata=next((mark for mark in marks if isinstance(mark, int | float)), None),
    )
    info = from_json(to_json(info) | {key: own[key] for key in _OWN_FIELDS if key in own})
    native = dict(info._native)
    if attributes or group is not None:
        parent = None if group is None else dict(group.attrs)
        native["Zarr attributes"] = {"array": attributes, "group": parent}
    storage = {
        "zarr format": array.metadata.zarr_format,
        "chunks": list(array.chunks),
        "shards": array.shards and list(array.shards),
        "dimensions": names and list(names),
        "fill": str(array.fill_value or 0),
        "windows": True,
    }
    return replace(info, _native=native, _storage=storage)


def read(path: Path, info: ImageInfo) -> Array:
    return read_window(path, info, ())


def read_window(path: Path, info: ImageInfo, index: tuple[slice, ...]) -> Array:
    return np.asarray(_open(path)[0][index or ...])


@contextmanager
def atomic_store(path: FilePath) -> Iterator[Path]:
    """As `atomic_path`, for a folder. It replaces nothing but a store with one array."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and (target.is_file() or any(target.iterdir())):
        node = _library().open(target, mode="r") if is_zarr(target) else None
        if node is None or not (hasattr(node, "shape") or len(node.members(max_depth=None)) <= 1):
            raise OSError(f"cannot write {path}: it exists, and is not a Zarr store of one array")
    scratch, old = (
        target.with_name(f".{secrets.token_hex(6)}-{Path(path).name[-40:]}") for _ in range(2)
    )
    try:
        yield scratch
        if target.exists():
            target.rename(old)
        scratch.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        for folder in scratch, old:
            shutil.rmtree(folder, ignore_errors=True)


def _new_ome(info: ImageInfo, version: int) -> dict[str, Any]:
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
        return {"multiscales": [image | {"version": "0.4"}]}
    return {"ome": {"version": "0.5", "multiscales": [image]}}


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


def create(path: Path, info: ImageInfo) -> tuple[Any, set[str]]:
    """An empty array with all the metadata, and the names of that metadata."""
    zarr, storage = _library(), info._storage
    version = storage.get("zarr format", 3)
    stored = copy.deepcopy(info._native.get("Zarr attributes", {"array": {}, "group": None}))
    attributes, parent, name = stored["array"], stored["group"], None
    if parent is None and path.name.lower().endswith(".ome.zarr"):
        if not info.axes:
            raise Unsupported("OME-Zarr names its axes: give channel_axis")
        parent = _new_ome(info, version)
    if parent is not None:
        images = _ome(parent)["multiscales"]
        del images[1:], images[0]["datasets"][1:]
        name = images[0]["datasets"][0]["path"]
        zarr.create_group(path, zarr_format=version, attributes=parent)
    names = storage.get("dimensions") or list(info.axes.lower()) or None
    array = zarr.create_array(
        path,
        name=name,
        shape=info.shape,
        dtype=info.dtype,
        chunks=tuple(storage.get("chunks") or chunks_of(info)),
        shards=tuple(storage["shards"]) if storage.get("shards") else None,
        fill_value=_fill_value(info),
        zarr_format=version,
        attributes=attributes,
        **({"dimension_names": names} if version == 3 else {}),
        **(
            {"chunk_key_encoding": {"name": "v2", "separator": "/"}}
            if name and version == 2
            else {}
        ),
    )
    if own := _unsaid(info, describe(path, "Zarr")):
        array.attrs[_OWN_KEY] = own
    kept = {"affine", "pixel size", "nodata value", "palette", "colour profile", "channel names"}
    return array, kept | set(info._native) | ({"georeferencing"} if is_map(info) else set())


def _fill_value(info: ImageInfo) -> Any:
    try:
        return info.dtype.type(info._storage.get("fill", 0) if info.dtype.kind != "b" else 0)
    except (ValueError, OverflowError):  # that of another dtype
        return 0


def write(path: Path, array: Array, info: ImageInfo, quality: int | None) -> set[str]:
    store, kept = create(path, info)
    store[...] = array
    return kept
