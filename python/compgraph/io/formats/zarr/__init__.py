"""Zarr 2 and 3: an array, or one level of an OME-Zarr image."""

import copy
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...._messages import option
from ....image._array import Array
from ..._axes import series, spatial
from ..._details import Details, Metadata, Storage, metadata_of, with_metadata
from ..._errors import Unsupported
from ..._grid import with_grid
from ..._info import ImageInfo, bare_info, from_json, to_json
from ..._metadata import MISSING
from ..._missing import with_missing
from ..._pages import HAS_OWN_TAGS
from .._protocol import Feature, Format, Kind, Missed, Window
from . import _ome, _store, _xarray
from ._ome import TRANSLATION, Attributes
from ._store import library

ATTRIBUTES = Metadata[dict[str, Any]]("Zarr attributes", of_channels=True)  # "array" and "group"
CHUNK = {2: 512, 3: 64}  # by the number of axes of space
# Zarr has no agreed place for these, so those of another format go under one attribute.
_OWN_FIELDS = ["color", "alpha", "channel_names", "spacing", "unit", "nodata", "palette", "crs"]
_OWN_FIELDS += ["transform", "affine", "icc_profile", "_native"]
_OWN_KEY = "compgraph"
_COORDINATES = "coordinates beside it"
_OTHER_FILE = "file "


@dataclass(frozen=True)
class Layout(Details):
    zarr_format: int | None = None
    chunks: Sequence[int] | None = None
    shards: Sequence[int] | None = None
    dimensions: Sequence[str | None] | None = None  # their names
    fill: str | None = None  # the value of a chunk that is absent
    nodata: str | None = None  # what the attributes or the fill value say that it is
    codecs: Sequence[Any] | None = None  # the compressors

    of_axes = ("chunks", "shards", "dimensions")


def _is_ome_name(path: Path) -> bool:
    return path.name.lower().endswith(".ome.zarr")


def _open(path: Path, level: int) -> tuple[Any, Attributes | None]:
    """The array, and the attributes of the OME group that it is a level of."""
    node = library().open(path, mode="r")
    if hasattr(node, "shape"):
        return node, None
    if "multiscales" not in _ome.block(attributes := dict(node.attrs)):
        names = ", ".join(str(path / name) for name in _store.members(path)) or "it has none"
        raise Unsupported(f"it is a group, so name one of its members: {names}")
    return node[_ome.image_of(attributes)["datasets"][level]["path"]], attributes


def _unread(path: Path, group: Attributes | None) -> list[str]:
    """The members of an OME group that are no levels, and the files that are not Zarr's."""
    others = _store.other_files(path, deep=False)
    files = [_OTHER_FILE + one.as_posix() for one in others if not one.name.startswith(".")]
    if group is None:
        return files
    levels = {Path(level["path"]).parts[0] for level in _ome.image_of(group)["datasets"]}
    return [f"member {name!r}" for name in _store.members(path) if name not in levels] + files


def _layout(array: Any, names: Any, nodata: float | None) -> Layout:
    old = array.metadata.zarr_format == 2
    return Layout(
        zarr_format=array.metadata.zarr_format,
        chunks=list(array.chunks),
        shards=array.shards and list(array.shards),
        dimensions=names and list(names),
        fill=None if array.metadata.fill_value is None else str(array.fill_value or 0),
        nodata=str(nodata),
        codecs=[codec.get_config() if old else codec.to_dict() for codec in array.compressors],
    )


def _describe(path: Path, level: int = 0) -> ImageInfo:
    array, group = _open(path, level)
    attributes = dict(array.attrs)
    own = attributes.pop(_OWN_KEY, {})
    info = bare_info("Zarr", array.shape, array.dtype.newbyteorder("="))
    names = attributes.get(_xarray.DIMENSIONS) or getattr(array.metadata, "dimension_names", None)
    named = group is not None
    if group is not None:
        info = _ome.describe(info, group, level)
    elif names:
        in_group = _store.is_store(path.absolute().parent)
        beside = _xarray.arrays_beside(path, names, attributes) if in_group else {}
        named = bool(axes := _xarray.axes_of(names, beside))
        info = replace(info, axes=axes or info.axes, _omitted=(_COORDINATES,) * bool(beside))
        info = _xarray.with_size(info, names, attributes, beside) if named else info
    info = replace(
        with_missing(info, _xarray.missing(array, attributes, ome=group is not None)),
        color="grey" if info.axes and info.channels == 1 else "bands",
        _omitted=(*info._omitted, *_unread(path, group)),
    )
    said = metadata_of(info)
    info = from_json(to_json(info) | {key: own[key] for key in _OWN_FIELDS if key in own})
    info = with_metadata(info, {**said, **metadata_of(info)})
    # These two are read into fields, and written from them.
    regular = _xarray.DIMENSIONS if array.metadata.zarr_format == 2 else "_FillValue"
    if set(attributes) - {regular} or group is not None:
        parent = group and _ome.of_one_level(group, level)
        info = ATTRIBUTES.on(info, {"array": attributes, "group": parent})
    info = replace(Storage.of(info), unnamed=not named, windows=True).on(info)
    info = _layout(array, names, info.nodata).on(info)
    return with_grid(info) if info.axes and TRANSLATION.of(info) else info


def chunks_of(info: ImageInfo) -> tuple[int, ...]:
    if stored := Layout.of(info).chunks:
        return tuple(stored)
    side = CHUNK.get(len(spatial(info.axes)), CHUNK[2])
    letters = info.axes or "X" * len(info.shape)
    sides = {"C": info.channels} | dict.fromkeys("ZYX", side if info.axes else CHUNK[3])
    return tuple(min(sides.get(a, 1), size) for a, size in zip(letters, info.shape, strict=True))


def _unsaid(info: ImageInfo, said: ImageInfo) -> dict[str, Any]:
    """What the store's own attributes do not tell."""
    held = metadata_of(ATTRIBUTES.on(info, None)).items()
    rest = {name: value for name, value in held if name not in metadata_of(said)}
    wanted, found = to_json(with_metadata(info, rest)), to_json(with_metadata(said, {}))
    return {key: wanted.get(key) for key in _OWN_FIELDS if wanted.get(key) != found.get(key)}


def _fill_value(info: ImageInfo, version: int) -> Any:
    default, fill = None if version == 2 else 0, Layout.of(info).fill
    try:
        return (
            default
            if fill is None
            else info.dtype.type(fill == "True" if info.dtype.kind == "b" else fill)
        )
    except (ValueError, OverflowError):  # that of another dtype
        return default


def _group_attributes(path: Path, info: ImageInfo, version: int) -> tuple[Attributes | None, bool]:
    """Of the OME group to write, if any; and whether they are those that the image came with."""
    own = (ATTRIBUTES.of(info) or {}).get("group")
    if own is not None and info.axes == _ome.axes_of(_ome.image_of(own)):
        return _ome.of_one_level(own, 0), True
    if own is None and not _is_ome_name(path):
        return None, True
    if not info.axes:
        raise Unsupported(f"OME-Zarr names its axes: give {option('channel_axis')}")
    return _ome.new_attributes(info, version), False


def _create(path: Path, info: ImageInfo) -> tuple[Any, Missed]:
    zarr, layout = library(), Layout.of(info)
    version, stored = layout.zarr_format or 3, ATTRIBUTES.of(info) or {"array": {}, "group": None}
    attributes = copy.deepcopy(stored["array"])
    group, as_it_came = _group_attributes(path, info, version)
    names = (layout.dimensions if as_it_came else None) or list(info.axes.lower()) or None
    options: dict[str, Any] = {"fill_value": _fill_value(info, version), "chunks": chunks_of(info)}
    options |= {"shards": tuple(layout.shards)} if layout.shards else {}
    options |= {} if layout.codecs is None else {"compressors": layout.codecs or None}
    if group is not None:
        zarr.create_group(path, zarr_format=version, attributes=group)
        options["name"] = _ome.image_of(group)["datasets"][0]["path"]
        if version == 2:
            options["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
    elif layout.nodata != str(info.nodata) or not (version == 2 or attributes):
        nodata = _xarray.mark_nodata(info, attributes, version)
        if version == 2 and (nodata is not None or layout.nodata):
            options["fill_value"] = nodata
    if version == 3:
        options["dimension_names"] = names
    elif names and group is None and (layout.dimensions or not layout.nodata):
        attributes[_xarray.DIMENSIONS] = names
    array = zarr.create_array(
        path,
        shape=info.shape,
        dtype=info.dtype.name,  # Zarr knows only one of the two types that are called int64
        zarr_format=version,
        attributes=attributes,
        **options,
    )
    said = _describe(path)
    if own := _unsaid(info, said):
        array.attrs[_OWN_KEY] = own
    missed = {
        HAS_OWN_TAGS.name: True,
        ATTRIBUTES.name: stored["group"] is not None and not as_it_came,
        Feature.COLOUR_MODEL: info.color != "cmyk",
        Feature.FRAME_INTERVAL: Storage.of(said).frame_interval is None,
    }
    return array, [name for name, lost in missed.items() if lost]


def _as_member(path: Path, info: ImageInfo, root: Path) -> ImageInfo:
    """In the group's version, and with what its coordinates there tell left to them."""
    layout, version = Layout.of(info), _store.version_of(root)
    if layout.zarr_format not in (None, version):
        layout = replace(layout, codecs=None, shards=None, nodata=None, fill=None)
    info = replace(layout, zarr_format=version).on(info)
    names, parent = list(layout.dimensions or "?"), path.absolute().parent
    if not all(_store.is_store(parent / str(name)) for name in names[-2:]):
        return info
    attributes = (ATTRIBUTES.of(info) or {}).get("array", {})
    bare = replace(info, spacing=None, unit=None)
    told = _xarray.with_size(
        bare, names, attributes, _xarray.arrays_beside(path, names, attributes)
    )
    info = bare if (told.spacing, told.unit) == (info.spacing, info.unit) else info
    return replace(info, _omitted=tuple(name for name in info._omitted if name != _COORDINATES))


class Zarr(Format):
    name = "Zarr"
    kind = Kind.ARRAY
    endings = (".ome.zarr", ".zarr")
    usual = True
    folder = "store"
    keeps = frozenset(Feature) - {Feature.PREMULTIPLIED, Feature.BIT_DEPTH, Feature.OVERVIEWS}
    carries = (ATTRIBUTES, TRANSLATION, MISSING, Metadata[Any]("", family=True))
    streams = parallel = True
    save_as = ".zarr"

    def claims_folder(self, path: Path) -> bool:
        return _store.is_store(path)

    def claims_output(self, path: Path) -> bool:
        return _store.root_of(path) is not None

    def describe(self, path: Path) -> ImageInfo:
        return _describe(path)

    def describe_level(self, path: Path, info: ImageInfo, level: int) -> ImageInfo:
        return _describe(path, level)

    def read(self, path: Path, info: ImageInfo) -> Array:
        return self.read_window(path, info, ())

    def read_window(self, path: Path, info: ImageInfo, window: Window) -> Array:
        return np.asarray(_open(path, Storage.of(info).level)[0][window or ...])

    def file_axes(self, path: Path, axes: str) -> str | None:
        if not _is_ome_name(path):
            return None
        space = sorted(spatial(axes), reverse=True)
        return "".join([*sorted(series(axes)), *"C" * ("C" in axes), *space])

    def prepare(self, path: Path, info: ImageInfo) -> ImageInfo:
        there = {name for name in info._omitted if name.startswith(_OTHER_FILE)}
        there = {name for name in there if (path / name.removeprefix(_OTHER_FILE)).exists()}
        info = replace(info, _omitted=tuple(name for name in info._omitted if name not in there))
        root = _store.root_of(path)
        return _as_member(path, info, root) if root and root.exists() else info

    def check_target(self, path: Path, info: ImageInfo) -> None:
        _store.check_target(path)

    def staged(self, path: Path, info: ImageInfo) -> AbstractContextManager[Path]:
        return _store.staged(path)

    def write(self, path: Path, array: Array, info: ImageInfo, quality: int | None) -> Missed:
        store, missed = _create(path, info)
        store[...] = array
        return missed

    def create(self, path: Path, info: ImageInfo) -> tuple[Any, Missed]:
        def one_frame(sizes: Sequence[int]) -> list[int]:
            pairs = zip(info.axes or "X" * len(sizes), sizes, strict=True)
            return [1 if series(letter) else size for letter, size in pairs]

        layout = Layout.of(info)
        shards = layout.shards and one_frame(layout.shards)
        return _create(
            path, replace(layout, chunks=one_frame(chunks_of(info)), shards=shards).on(info)
        )

    def prove(self, path: Path, array: Array | None, info: ImageInfo) -> None:
        """Zarr writes through Python's files, which report every failure."""
        _describe(path)


FORMATS = (Zarr(),)
