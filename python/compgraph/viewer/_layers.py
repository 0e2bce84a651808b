"""The napari layers that the widget reads, and those that it adds."""

import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from napari.utils import CyclicLabelColormap

from ..image._array import Array, Mask
from ..orders import Hierarchy
from ._files import origin_of_foreign_layer
from ._session import Session, View
from ._source import ORIGIN, LayerData, LayerImage, Origin

SHOWN = ("Original", "Result", "Removed")

_LIVE = "compgraph.live"  # in the metadata of a layer that a widget still writes to
_BATCH = "compgraph.batch"  # and of one left behind: equal for the channels of one image
_PLACE = ("scale", "translate", "rotate", "shear", "affine", "units")
_LOOK = ("opacity", "blending", "colormap")
_IMAGE_LOOK = (*_LOOK, "contrast_limits", "gamma", "rendering")
# With a dictionary of colours, napari would freeze for seconds to compile its lookup.
_OUTLINE = {"colormap": CyclicLabelColormap(colors=["transparent", "#00ff66"]), "opacity": 1.0}


def candidates(viewer: Any) -> list[Any]:
    """The layers that can be filtered: a copy of a result is one, the result itself is not."""
    return [
        layer
        for layer in viewer.layers
        if isinstance(layer, Image | Labels) and layer.metadata.get(_LIVE) != layer.unique_id
    ]


def siblings(viewer: Any, layer: Any) -> list[Any]:
    """The layers that can be the channels of one image with this one, itself included."""

    def kind(one: Any) -> object:
        grey = isinstance(one, Image) and not one.rgb
        return (one.data.shape, one.metadata.get(_BATCH)) if grey else one.unique_id

    return [one for one in candidates(viewer) if kind(one) == kind(layer)]


def origin_of(layer: Any) -> Origin | None:
    origin = layer.metadata.get(ORIGIN)
    if isinstance(origin, Origin):
        return origin
    return origin_of_foreign_layer(layer.source.path, tuple(layer.data.shape))


def data_of(layer: Any) -> LayerData:
    return LayerData(
        name=layer.name,
        data=layer.data[0] if layer.multiscale else layer.data,
        multiscale=layer.multiscale,
        rgb=bool(getattr(layer, "rgb", False)),
        labels=isinstance(layer, Labels),
        scale=tuple(map(float, layer.scale)),
        origin=origin_of(layer),
    )


def pixel_under(position: Any, layer: Any, session: Session) -> tuple[int, ...] | None:
    """The pixel at a position in the world, if the image has one there."""
    at = session.source.without_channels(layer.world_to_data(position))
    pixel = tuple(int(np.floor(coordinate + 0.5)) for coordinate in at)
    inside = all(0 <= k < length for k, length in zip(pixel, session.shape, strict=True))
    return pixel if inside else None


def _brightest(change: Array) -> float:
    """A contrast limit under which a few large changes do not hide the many small ones."""
    sample = change.reshape(-1)[:: change.size // 100_000 | 1]
    moved = sample[sample > 0]
    return min(float(np.percentile(moved, 99)) if len(moved) else float(change.max()), 1e30) or 1


def _look(like: Any, session: Session) -> dict[str, Any]:
    """How to draw what is computed from a layer."""
    if isinstance(like, Image):
        return {name: getattr(like, name) for name in _IMAGE_LOOK} | {"rgb": like.rgb}
    look, order = {name: getattr(like, name) for name in _LOOK}, session.order
    if isinstance(order, Hierarchy) and order.colors:
        look["colormap"] = (
            {None: np.zeros(4)}
            | dict(zip(order.labels, like.colormap.map(np.array(order.labels)), strict=True))
            | {label: np.append(rgb, 255) / 255 for label, rgb in order.colors.items()}
        )
    return look


class Outputs:
    """For each input layer, one with its result and one with what was removed; and an outline.

    They are hidden, never removed: on a removal napari 0.9 runs its pending OpenGL commands in
    whichever context is current, which can crash it.
    """

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._inputs: list[Any] = []
        self._layers: dict[tuple[str, Any], Any] = {}  # by role and input
        self._styled_for: Session | None = None

    def follow(self, inputs: list[Any]) -> None:
        """Turn to other layers. The last result stays, as a layer like any other."""
        batch = uuid.uuid4()
        for role, like in [key for key in self._layers if key[1] not in inputs]:
            layer = self._layers.pop((role, like))
            layer.visible, like.visible = role == "Result", True
            if role != "Node":
                layer.metadata = {_BATCH: (batch, role)}
        self._inputs, self._styled_for = inputs, None

    def show(self, view: View, shown: str) -> None:
        source = view.session.source
        images = {"Result": source.with_alpha(view.result)}
        if shown == "Removed":
            images["Removed"] = view.removed
        for role, image in images.items():
            for like, data in zip(self._inputs, source.split(image), strict=True):
                layer = self._put(role, like, data, partial(_look, like, view.session))
                if role == "Removed" and not source.labels:
                    layer.contrast_limits = (0, _brightest(data))
        for (role, like), layer in self._layers.items():
            if source.labels and role in SHOWN and view.session is not self._styled_for:
                layer.colormap = _look(like, view.session)["colormap"]  # of a new hierarchy
        self._styled_for = view.session
        visible = [(layer, shown == "Original") for layer in self._inputs]
        visible += [(v, role == shown) for (role, _), v in self._layers.items() if role in SHOWN]
        for layer, wanted in visible:
            if layer.visible != wanted:
                layer.visible = wanted

    def outline(self, source: LayerImage, support: Mask) -> None:
        data = source.on_layer(support.view(np.uint8))
        layer = self._put("Node", self._inputs[0], data, lambda: _OUTLINE)
        layer.contour, layer.visible = 1, True

    def clear_outline(self) -> None:
        for (role, _), layer in self._layers.items():
            if role == "Node":
                layer.visible = False

    def _put(self, role: str, like: Any, data: Array, look: Callable[[], dict[str, Any]]) -> Any:
        """Update a layer, or add it if it is new or the user has deleted it."""
        layer, layers = self._layers.get((role, like)), self._viewer.layers
        if layer is not None and layer in layers:
            layer.data = data
            return layer
        options = {name: getattr(like, name) for name in _PLACE} | look()
        kind = "labels" if role == "Node" or isinstance(like, Labels) else "image"
        layer = Layer.create(data, options | {"name": f"{like.name} {role.lower()}"}, kind)
        layer.metadata[_LIVE] = layer.unique_id
        self._layers[role, like] = layer
        selected = set(layers.selection)
        outline = self._layers.get(("Node", self._inputs[0]))
        layers.insert(layers.index(outline) if outline in list(layers) else len(layers), layer)
        if role != "Result":
            layers.selection = selected
        return layer
