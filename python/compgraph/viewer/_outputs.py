"""The napari layers that the widget adds."""

import itertools
import math
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from napari.utils import CyclicLabelColormap

from ..image._array import Array, Mask
from ..objects._columns import Table
from ..orders import Hierarchy
from ._layers import AID, origin_of
from ._saving import described_objects
from ._source import ORIGIN, LayerImage, Origin, Reading
from ._views import View

SHOWN = ("Original", "Result", "Removed")

_STACKED = ("Removed", "Result", "Objects", "Node")  # in the order of their insertion
_PLACE = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
_LOOK = ("opacity", "blending")
_IMAGE_LOOK = (*_LOOK, "colormap", "contrast_limits", "gamma", "rendering", "interpolation2d")
_INKS = {"Objects": ["yellow", "cyan", "orange", "#ff8cff", "#8cb4ff"], "Node": ["#00ff66"]}
_MOST_OUTLINED = 2_000_000  # pixels of a slice; more take long, and their contours vanish


def outline_colors(role: str) -> dict[str, Any]:
    # With a dictionary of colours, napari would freeze for seconds to compile its lookup.
    return {"colormap": CyclicLabelColormap(colors=["transparent", *_INKS[role]])}


def placement(like: Any) -> dict[str, Any]:
    """The options that put a new layer where another is."""
    return {name: getattr(like, name) for name in _PLACE} | {"affine": like.affine.affine_matrix}


def draw_as_outlines(layer: Any) -> None:
    pixels = math.prod(layer.data.shape[-2:])
    layer.contour = 0 if pixels > _MOST_OUTLINED else 1 if pixels < 400**2 else 2
    layer.opacity = 1.0 if layer.contour else 0.6


def features_of(view: View) -> Table:
    """The table as a Labels layer takes it. napari finds the row under the mouse by "index"."""
    ids = view.named_table["label"]
    is_ambiguous = len(np.unique(ids)) < len(ids)  # each frame numbers its objects from 1
    return view.named_table | {"index": np.full(len(ids), -1) if is_ambiguous else ids}


def _brightest(change: Array) -> float:
    """A contrast limit under which a few large changes do not hide the many small ones."""
    sample = change.reshape(-1)[:: change.size // 100_000 | 1]
    moved = sample[sample > 0]
    return min(float(np.percentile(moved, 99)) if len(moved) else float(change.max()), 1e30) or 1


def _label_colors(like: Any, classes: Hierarchy | None) -> Any:
    if classes is None or not classes.colors:
        return like.colormap
    labels = np.array(classes.labels).astype(like.dtype)
    return (
        {None: np.zeros(4)}
        | dict(zip(classes.labels, like.colormap.map(labels), strict=True))
        | {label: np.append(rgb, 255) / 255 for label, rgb in classes.colors.items()}
    )


def _look_names(layer: Any) -> tuple[str, ...]:
    return _IMAGE_LOOK if isinstance(layer, Image) else _LOOK


def _look(like: Any, classes: Hierarchy | None) -> dict[str, Any]:
    """How to draw what is computed from a layer."""
    own = (
        {"rgb": like.rgb} if isinstance(like, Image) else {"colormap": _label_colors(like, classes)}
    )
    return {name: getattr(like, name) for name in _look_names(like)} | own


class _SameLook:
    """Keeps two layers' display settings equal, so that they differ only by the filter."""

    def __init__(self, one: Any, other: Any) -> None:
        self._busy = False
        self._links = [
            (getattr(source.events, name), partial(self._copy, name, source, target))
            for name in _look_names(one)
            for source, target in ((one, other), (other, one))
        ]
        for emitter, copy in self._links:
            emitter.connect(copy)

    def _copy(self, name: str, source: Any, target: Any, event: object) -> None:
        if not self._busy:
            self._busy = True
            try:
                setattr(target, name, getattr(source, name))
            finally:
                self._busy = False

    def end(self) -> None:
        for emitter, copy in self._links:
            emitter.disconnect(copy)


class Outputs:
    """Just above each input layer, one with its result and one with what was removed; and above
    them all, the objects and an outline.

    They are hidden, never removed: on a removal napari 0.9 runs its pending OpenGL commands in
    whichever context is current, which can crash it.
    """

    def __init__(self, viewer: Any) -> None:
        # napari's first outline imports for seconds: better now than at the first click.
        Labels(np.zeros((2, 2), np.uint8)).contour = 1
        self._viewer = viewer
        self._inputs: list[Any] = []
        self._layers: dict[tuple[str, Any], Any] = {}  # by role and input
        self._links: dict[Any, _SameLook] = {}  # by input
        self._batch = uuid.uuid4()
        self._searched: View | None = None  # whose objects are in their layer
        self._classes: Hierarchy | None = None  # that gave the labels their colours

    def follow(self, inputs: list[Any]) -> None:
        """Turn to other layers. The last result stays, as a layer like any other."""
        narrowed = any(like in inputs for like in self._inputs)  # to fewer of the channels
        if inputs != self._inputs and self._inputs:  # the objects of other channels stay in view
            self._layers.pop(("Objects", self._inputs[0]), None)
        for role, like in [key for key in self._layers if key[1] not in inputs]:
            layer = self._layers.pop((role, like))
            if like in self._links:
                self._links.pop(like).end()
            if narrowed or role in ("Removed", "Node"):
                like.visible |= layer.visible and role in SHOWN
                layer.visible = False
        if inputs != self._inputs:
            self._inputs, self._batch = inputs, uuid.uuid4()

    def show(self, view: View, shown: str) -> None:
        if not self._has_inputs():
            return
        if view.table is None:
            visible = self._show_images(view, shown)
        else:
            objects = self._show_objects(view)
            visible = [*self._inputs, *[objects] * (shown != "Original")]
        own = [layer for (role, _), layer in self._layers.items() if role != "Node"]
        for layer in self._viewer.layers:
            is_managed = layer in own or layer in self._inputs or self._is_another_version(layer)
            if is_managed and layer.visible != (layer in visible):
                layer.visible = layer in visible
        self._stack()

    def _has_inputs(self) -> bool:
        return all(like in self._viewer.layers for like in self._inputs)

    def _is_another_version(self, layer: Any) -> bool:
        """Of an input. It would cover the result, or add its light to it."""
        origin = layer.metadata.get(ORIGIN)
        return isinstance(origin, Origin) and any(
            origin.is_version_of(origin_of(like)) for like in self._inputs
        )

    def _show_images(self, view: View, shown: str) -> list[Any]:
        source, classes = view.source, view.hierarchy
        images = {"Result": source.with_alpha(view.result)}
        if shown == "Removed" and view.removed is not None:
            images["Removed"] = view.removed
        for role, image in images.items():
            for like, data in zip(self._inputs, source.split(image), strict=True):
                layer = self._put(role, like, data, partial(_look, like, classes))
                if role == "Result":
                    layer.metadata[ORIGIN] = origin_of(like).of_result(source.reading, self._batch)
                elif not source.labels:
                    layer.contrast_limits = (0, _brightest(data))
        for (role, like), layer in self._layers.items():
            if source.labels and role in SHOWN and classes is not self._classes:
                layer.colormap = _label_colors(like, classes)
        self._classes = classes
        return (
            [self._layers[shown, like] for like in self._inputs]
            if shown in images
            else self._inputs
        )

    def _show_objects(self, view: View) -> Any:
        source, (labels, info) = view.source, described_objects(view)
        data = source.on_layer(labels)
        layer: Any = self._layers.get(key := ("Objects", self._inputs[0]))
        if layer not in self._viewer.layers or view is not self._searched:
            if layer in self._viewer.layers and not np.array_equal(layer.data, data):
                self._retire(self._layers.pop(key))
            layer = self._put(*key, data, partial(outline_colors, "Objects"))
            layer.features, self._searched = features_of(view), view
        if source.layer_axis is None:
            reading = Reading(None, source.reading.frames)
            layer.metadata[ORIGIN] = Origin(data.shape, reading, info, is_result=True)
        else:  # it repeats itself for each channel, and so is no map to be filtered
            layer.metadata[AID] = layer.unique_id
        return layer

    def _retire(self, layer: Any) -> None:
        """The objects of an earlier search stay, hidden and numbered."""
        layer.visible = False
        names = (f"{layer.name} {k}" for k in itertools.count(1))
        layer.name = next(name for name in names if name not in self._viewer.layers)

    def outline(self, source: LayerImage, support: Mask) -> None:
        if self._has_inputs():
            data = source.on_layer(support.view(np.uint8))
            self._put("Node", self._inputs[0], data, partial(outline_colors, "Node")).visible = True
            self._stack()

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
        options = placement(like) | look()
        kind = "labels" if role not in SHOWN or isinstance(like, Labels) else "image"
        layer = Layer.create(data, options | {"name": f"{like.name} {role.lower()}"}, kind)
        if role not in SHOWN:
            draw_as_outlines(layer)
        if role in ("Removed", "Node"):
            layer.metadata[AID] = layer.unique_id
        if role == "Result":
            if like in self._links:
                self._links[like].end()
            self._links[like] = _SameLook(like, layer)
        self._layers[role, like] = layer
        selected = set(layers.selection)  # napari's menus must go on meaning the input
        layers.append(layer)
        layers.selection = selected
        return layer

    def _stack(self) -> None:
        layers = self._viewer.layers
        own = {key: layer for key, layer in self._layers.items() if layer in layers}
        wanted = [layer for layer in layers if layer not in own.values()]
        for role in _STACKED:
            for like in self._inputs:
                if (layer := own.get((role, like))) is not None:
                    wanted.insert(wanted.index(like) + 1 if role in SHOWN else len(wanted), layer)
        for place, layer in enumerate(wanted):
            if layers[place] is not layer:
                layers.move(layers.index(layer), place)
