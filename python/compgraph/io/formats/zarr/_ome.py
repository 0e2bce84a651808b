"""The attributes of an OME-Zarr image: its axes, its levels, and where they lie."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._axes import SERIES, series, spatial
from ..._details import Details, Metadata, Storage
from ..._errors import Unsupported
from ..._info import FURTHER_IMAGES, METRES, ImageInfo, pixel_size, seconds, with_size
from .._protocol import Feature

Attributes = dict[str, Any]

# Of the first pixel, by the axes' letters: in the unit of the pixel size, and in that of `Frames`.
TRANSLATION = Metadata[dict[str, float]]("translation")
_LETTERS = {
    "X": ("x", "lon", "longitude", "col", "column"),
    "Y": ("y", "lat", "latitude", "row"),
    "Z": ("z", "depth", "plane"),
    "C": ("c", "channel", "channels", "band", "bands", "rgb"),
    "T": ("t", "time"),
}
_NAMED = {name: letter for letter, names in _LETTERS.items() for name in names}
_UNITS = {"nm": "nanometer", "um": "micrometer", "mm": "millimeter", "cm": "centimeter"}
_UNITS |= {"m": "meter", "km": "kilometer", "inch": "inch"}


@dataclass(frozen=True)
class Frames(Details):
    """The axis of time in the file's own terms."""

    time_step: float = 1.0
    time_unit: str | None = None

    lasting = ("time_step", "time_unit")


def as_axes(letters: list[str | None]) -> str:
    """Those without a letter count separate images. Empty if the letters make no image."""
    spare = iter(SERIES[1:] + "ABDE")
    axes = "".join(letter or next(spare, "?") for letter in letters)
    return axes if "X" in axes and len(set(axes)) == len(axes) else ""


def letter_named(name: object) -> str | None:
    return _NAMED.get(str(name).lower())


def block(attributes: Attributes) -> Any:
    return attributes.get("ome", attributes)  # version 0.5 nests what 0.4 does not


def image_of(attributes: Attributes) -> Any:
    return block(attributes)["multiscales"][0]


def _described(image: Attributes) -> list[Attributes]:
    return [{"name": one} if isinstance(one, str) else one for one in image.get("axes", "tczyx")]


def axes_of(image: Attributes) -> str:
    """An axis is what its type says. Its name counts where it has none, and within space."""
    described = _described(image)
    space = [letter_named(axis["name"]) for axis in described if axis.get("type") == "space"]
    usual = list("ZYX"[-len(space) :])
    letters = iter(space if set(space) == set(usual) else usual)

    def letter(axis: Attributes) -> str | None:
        if axis.get("type") == "space":
            return next(letters, "X")
        if kind := axis.get("type"):
            return {"channel": "C", "time": "T"}.get(kind)
        return letter_named(axis["name"])

    return as_axes([letter(axis) for axis in described])


def _placement(image: Attributes, level: int, count: int) -> tuple[Any, Any]:
    """A level's scale, or None if it has none, and its translation."""
    steps = [*image["datasets"][level].get("coordinateTransformations", ())]
    steps += image.get("coordinateTransformations", ())
    scale, shift = np.ones(count), np.zeros(count)
    for step in steps:
        factor = np.array(step.get("scale", 1), float)
        scale, shift = scale * factor, shift * factor + step.get("translation", 0)
    return scale if any("scale" in step for step in steps) else None, shift


def _with_place(info: ImageInfo, image: Attributes, level: int) -> ImageInfo:
    scale, shift = _placement(image, level, len(info.axes))
    if scale is None:
        return info
    units = [axis.get("unit") for axis in _described(image)]
    sizes = dict(zip(info.axes, zip(scale.tolist(), units, strict=True), strict=True))
    info = with_size(info, sizes)
    moved = {letter: float(by) for letter, by in zip(info.axes, shift, strict=True) if by}
    for letter in set(moved) & set("ZYX") if info.unit else ():
        both = pixel_size([1, 1], [sizes[letter][1], info.unit])
        moved[letter] *= both["spacing"][0]
    if "T" in sizes:
        info = replace(Storage.of(info), frame_interval=seconds(*sizes["T"])).on(info)
        info = Frames(*sizes["T"]).on(info)
    return TRANSLATION.on(info, moved or None)


def describe(info: ImageInfo, attributes: Attributes, level: int) -> ImageInfo:
    ome, image = block(attributes), image_of(attributes)
    levels = len(image["datasets"])
    omitted = [Feature.OVERVIEWS.value] * (levels > level + 1)
    omitted += [FURTHER_IMAGES] * (len(ome["multiscales"]) > 1)
    axes = axes_of(image)
    if axes and len(axes) != len(info.shape):
        raise ValueError(f"it names {len(axes)} axes, and its array has {len(info.shape)}")
    info = replace(info, axes=axes, _omitted=tuple(omitted))
    info = replace(Storage.of(info), levels=levels).on(info)
    info = _with_place(info, image, level) if axes else info
    names = tuple(one.get("label", "") for one in ome.get("omero", {}).get("channels", ()))
    named = any(names) and len(names) == info.channels
    return replace(info, channel_names=names) if named else info


def of_one_level(attributes: Attributes, level: int) -> Attributes:
    """For a store that holds only that level, under the name of the first."""
    alone = copy.deepcopy(attributes)
    del block(alone)["multiscales"][1:]
    levels = image_of(alone)["datasets"]
    levels[:] = [levels[level] | {"path": levels[0]["path"]}]
    return alone


def _display(info: ImageInfo) -> Attributes:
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


def new_attributes(info: ImageInfo, version: int) -> Attributes:
    others = series(info.axes).replace("T", "") + "C" * ("C" in info.axes)
    if len(others) > 1 or len(spatial(info.axes)) < 2:
        raise Unsupported(f"OME-Zarr has no axes {info.axes}: write a plain .zarr")
    frames, interval = Frames.of(info), Storage.of(info).frame_interval
    if interval != seconds(frames.time_step, frames.time_unit):  # it came from another format
        frames = Frames(interval, "second") if interval else Frames()
    sizes = dict(zip(spatial(info.axes), info.spacing or (), strict=False))
    sizes["T"] = frames.time_step
    unit = {"unit": _UNITS[info.unit]} if info.unit in METRES else {}
    kinds = {letter: {"type": "space"} | unit for letter in "ZYX"} | {"C": {"type": "channel"}}
    kinds["T"] = {"type": "time"} | ({"unit": frames.time_unit} if frames.time_unit else {})
    steps = [{"type": "scale", "scale": [sizes.get(letter, 1.0) for letter in info.axes]}]
    if moved := TRANSLATION.of(info):
        steps += [{"type": "translation", "translation": [moved.get(a, 0.0) for a in info.axes]}]
    image = {
        "axes": [{"name": letter.lower()} | kinds.get(letter, {}) for letter in info.axes],
        "datasets": [{"path": "0", "coordinateTransformations": steps}],
    }
    if version == 2:
        return {"multiscales": [image | {"version": "0.4"}]} | _display(info)
    return {"ome": {"version": "0.5", "multiscales": [image]} | _display(info)}
