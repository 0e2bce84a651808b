"""The Labels layers of the panel for segmenting: one for each run, which the user may paint in."""

from typing import Any

import numpy as np
from napari.layers import Labels

from ..image._array import Array, Mask
from ._outputs import draw_as_outlines, features_of, outline_colors, placement
from ._saving import described_objects
from ._source import ORIGIN, LayerImage, Origin, Reading
from ._views import View


def _on_layer(source: LayerImage, pixels: Array) -> Array:
    """napari aligns the last axes of layers. So a channel axis goes if it is the first, and else
    has one entry, which `_placement` stretches over the channels."""
    return np.expand_dims(pixels, source.layer_axis) if source.layer_axis else pixels


def _placement(source: LayerImage, like: Any) -> dict[str, Any]:
    place, axis = placement(like), source.layer_axis
    if axis == 0:
        square = {name: np.asarray(place[name])[1:, 1:] for name in ("rotate", "affine")}
        along = ("scale", "translate", "units", "axis_labels")
        return square | {name: place[name][1:] for name in along}
    if axis is not None:
        place["scale"] = np.array(place["scale"])
        place["scale"][axis] *= 2 * like.data.shape[axis]
    return place


def fits(layer: Any, source: LayerImage) -> bool:
    """Whether a layer can be the labels of this image."""
    shape = _on_layer(source, np.broadcast_to(0, source.shape)).shape
    return isinstance(layer, Labels) and not layer.multiscale and layer.data.shape == shape


def labels_of(layer: Any, source: LayerImage) -> Array:
    """A copy, of the shape of the source's pixels."""
    return np.array(layer.data).reshape(source.shape)


def in_view(viewer: Any, layer: Any, source: LayerImage, *, whole_frame: bool) -> Mask:
    """The frame that the sliders show: all of it, or the part of its slice on a 2-D canvas."""
    at = np.rint(layer.world_to_data(viewer.dims.point)).astype(int)
    at = at.clip(0, np.array(layer.data.shape) - 1)
    first = viewer.dims.ndim - layer.ndim
    index = [slice(k, k + 1) for k in at]
    for axis in (k - first for k in viewer.dims.displayed if k >= first):
        index[axis] = slice(layer.corner_pixels[0, axis], layer.corner_pixels[1, axis] + 1)
    if source.layer_axis:
        del index[source.layer_axis]
    frame, place = source.frame_and_place(index)
    whole_frame |= viewer.dims.ndisplay == 3
    shown = np.zeros(source.shape, bool)
    shown[source.index(frame, [slice(None)] * len(place) if whole_frame else place)] = True
    return shown


def go_to(viewer: Any, layer: Any, source: LayerImage, pixel: list[int]) -> None:
    """Show a pixel's slice, with the pixel in the middle of the canvas."""
    if source.layer_axis:
        pixel.insert(source.layer_axis, 0)
    first, point = viewer.dims.ndim - layer.ndim, list(viewer.dims.point)
    for axis, coordinate in enumerate(layer.data_to_world(pixel)):
        if not source.layer_axis or axis != source.layer_axis:
            point[first + axis] = coordinate
    viewer.dims.point = point
    viewer.scene.camera.center = tuple(point[axis] for axis in viewer.dims.displayed)


class Runs:
    """The sliders change the latest layer, but never one that holds the user's corrections."""

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._latest: Any = None
        self._is_open = False  # whether the latest layer may still change
        self._made: dict[Any, Array] = {}  # what each layer held before any correction

    @property
    def has_layer(self) -> bool:
        return self._latest is not None

    def has_made(self, layer: Any) -> bool:
        return layer in self._made

    def start(self) -> None:
        """The next labels get a layer of their own, and hide this one."""
        self._is_open = False

    def leave(self) -> None:
        """The next labels are of another image, so this layer stays as it is."""
        self._latest = None

    def corrected(self, layer: Any, labels: Array) -> Mask:
        """Where the user has changed a layer. All of one from elsewhere counts as the user's."""
        changed: Mask = labels != self._made.get(layer, 0)
        return changed

    def show(self, view: View, like: Any, name: str) -> Any:
        layers, layer, source = self._viewer.layers, self._latest, view.source
        self._made = {one: made for one, made in self._made.items() if one in layers}
        data = _on_layer(source, view.result.copy())
        is_as_made = layer in self._made and np.array_equal(
            layer.data, _on_layer(source, self._made[layer])
        )
        if self._is_open and is_as_made:
            layer.data = data
        else:
            if layer is not None:
                layer.visible = False
            layer = Labels(data, name=name, **_placement(source, like), **outline_colors("Objects"))
            draw_as_outlines(layer)
            if source.layer_axis in (None, 0):
                frames = source.frame_and_place(range(data.ndim))[0]
                reading, info = Reading(None, frames), described_objects(view)[1]
                layer.metadata[ORIGIN] = Origin(data.shape, reading, info, is_result=True)
            layers.append(layer)
        layer.visible, layer.features = True, features_of(view)
        layer.selected_label = int(view.result.max(initial=0)) + 1  # the brush adds an object
        self._latest, self._is_open, self._made[layer] = layer, True, view.result
        return layer
