"""The napari layers that the widget reads, and the ways in which it can read each."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Image, Labels

from ._files import origin_of_foreign_layer
from ._source import ORIGIN, LayerData, LayerImage, Origin, Reading

AID = "compgraph.aid"  # the id of a layer that is only to be looked at; a copy of it has another
GROUPED = "grouped"  # the choice of several layers as channels

_TIMES = ("t", "time", "frame", "frames")


def _shape(layer: Any) -> tuple[int, ...]:
    return tuple(layer.data.shape)


def origin_of(layer: Any) -> Origin:
    """It is kept in the layer, where napari's copies and conversions carry it along."""
    origin = layer.metadata.get(ORIGIN)
    if not isinstance(origin, Origin) or origin.shape != _shape(layer):
        origin = origin_of_foreign_layer(layer.source.path, _shape(layer))
        if times := tuple(k for k, name in enumerate(layer.axis_labels) if name.lower() in _TIMES):
            origin = replace(origin, reading=origin.reading._replace(frames=times))
        layer.metadata[ORIGIN] = origin
    return origin


def _adopt_split_layers(layers: list[Any]) -> None:
    """Split Stack and Split RGB leave the whole layer's origin in each of its parts."""
    parts: dict[Origin, list[Any]] = {}
    for layer in layers:
        origin = layer.metadata.get(ORIGIN)
        if isinstance(origin, Origin) and origin.shape != _shape(layer):
            parts.setdefault(origin, []).append(layer)
    for origin, found in parts.items():
        count, shape = len(found), _shape(found[0])
        fits = {0: (count, *shape), -1: (*shape, count)}
        axes = [axis for axis, whole in fits.items() if whole == origin.shape]
        for layer, own in zip(found, origin.split(axes[0]) if axes else (), strict=False):
            layer.metadata[ORIGIN] = own


def candidates(viewer: Any) -> list[Any]:
    """The layers that can be filtered."""
    layers = [
        layer
        for layer in viewer.layers
        if isinstance(layer, Image | Labels) and layer.metadata.get(AID) != layer.unique_id
    ]
    _adopt_split_layers(layers)
    return layers


def first_choice(viewer: Any) -> Any:
    """A selected layer, if possible. Never a result, which would be filtered again unasked."""
    layers = [layer for layer in candidates(viewer) if not origin_of(layer).is_result]
    return next(iter([one for one in layers if one in viewer.layers.selection] or layers), None)


def siblings(viewer: Any, layer: Any) -> list[Any]:
    """The layers that can be the channels of one image with this one, itself included."""

    def kind(one: Any) -> object:
        grey = isinstance(one, Image) and not one.rgb
        return (_shape(one), origin_of(one).batch) if grey else one.unique_id

    alike = [one for one in candidates(viewer) if kind(one) == kind(layer)]
    if origin_of(layer).channel is None or any(origin_of(one).channel is None for one in alike):
        return alike
    by_channel = {origin_of(one).channel or 0: one for one in [*alike[::-1], layer]}  # less copies
    return [by_channel[channel] for channel in sorted(by_channel)]


def chosen(viewer: Any, layer: Any, channels: object) -> list[Any]:
    """The layers that make the image, with one of `channel_options`."""
    if layer is None:
        return []
    return siblings(viewer, layer) if channels == GROUPED else [layer]


def watch(old: list[Any], new: list[Any], changed: Any) -> None:
    """Call `changed` when the pixels of the `new` layers change, and no longer for the `old`."""
    for layers, action in (old, "disconnect"), (new, "connect"):
        for layer in layers:
            for name in "data", "scale", *["paint"] * isinstance(layer, Labels):
                getattr(getattr(layer.events, name), action)(changed)


def _axis_title(layer: Any, axis: int) -> str:
    return f"axis {axis} ({_shape(layer)[axis]} long)"


def channel_options(viewer: Any, layer: Any) -> dict[str, Any]:
    """What can make a layer's channels, by title."""
    options: dict[str, Any] = {"none": None}
    if isinstance(layer, Image) and not layer.rgb:
        options |= {_axis_title(layer, k): k for k in range(layer.ndim) if layer.ndim > 2}
        if (count := len(siblings(viewer, layer))) > 1:
            whose = "shape" if origin_of(layer).batch is None else "image"
            options[f"the {count} layers of this {whose}"] = GROUPED
    return options


def frame_options(layer: Any, channels: object) -> dict[str, tuple[int, ...]]:
    """Which dimensions can count separate images, by title: the leading ones, or the file's."""
    leading = tuple(axis for axis in range(layer.ndim - 2) if axis != channels)
    options: dict[str, tuple[int, ...]] = {"none": ()}
    for axes in *((axis,) for axis in leading), leading, origin_of(layer).reading.frames:
        if axes and channels not in axes:
            several = f"axes {', '.join(map(str, axes))}"
            options[several if len(axes) > 1 else _axis_title(layer, axes[0])] = axes
    return options


def put_frames_on_sliders(viewer: Any, layer: Any) -> None:
    """napari draws the last two dimensions, and NIfTI has time there."""
    frames = origin_of(layer).reading.frames
    viewer.dims.order = sorted(range(layer.ndim), key=lambda axis: axis not in frames)


def proposed(layer: Any) -> tuple[object, tuple[int, ...]]:
    """Its channels and its frames, among those options."""
    reading = origin_of(layer).reading
    return GROUPED if reading.grouped else reading.channel_axis, reading.frames


def reading_of(channels: Any, frames: tuple[int, ...]) -> Reading:
    return Reading(None, frames, True) if channels == GROUPED else Reading(channels, frames)


def data_of(layer: Any) -> LayerData:
    return LayerData(
        name=layer.name,
        data=layer.data[0] if layer.multiscale else layer.data,
        origin=origin_of(layer),
        scale=tuple(map(float, layer.scale)),
        multiscale=layer.multiscale,
        rgb=bool(getattr(layer, "rgb", False)),
        labels=isinstance(layer, Labels),
    )


def unit_of(layer: Any) -> str:
    """Of its scale; empty if it names none."""
    return "" if str(layer.units[-1]) == "pixel" else f"{layer.units[-1]:~P}"


def pixel_under(position: Any, layer: Any, source: LayerImage) -> tuple[int, ...] | None:
    """The pixel at a position in the world, if the image has one there."""
    at = source.without_channels(layer.world_to_data(position))
    pixel = tuple(int(np.floor(coordinate + 0.5)) for coordinate in at)
    inside = all(0 <= k < length for k, length in zip(pixel, source.shape, strict=True))
    return pixel if inside else None


def go_to(viewer: Any, layer: Any, source: LayerImage, pixel: tuple[int, ...]) -> None:
    """Move the sliders, but the channels', to the slice that has a pixel."""
    at, axis = list(pixel), source.layer_axis
    if axis is not None:
        at.insert(axis, 0)
    for k, coordinate in enumerate(layer.data_to_world(at)):
        if k != axis:
            viewer.dims.set_point(viewer.dims.ndim - layer.ndim + k, coordinate)
