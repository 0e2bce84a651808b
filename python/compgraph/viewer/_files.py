"""Files as napari layers."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import optional_import
from ..graph._storage import is_stored_graph, load
from ..image._array import Array, find_channel_axis
from ..image._axes import SPACE
from ..io import iminfo, imread
from ..io._graph_info import graph_info
from ..io._info import METRES, ImageInfo, is_map, with_channels
from ..io._names import FilePath, split_ending
from ..io.formats import formats
from ..io.formats._protocol import Kind
from ._source import ORIGIN, Origin, Reading, digest

Layer = tuple[Array, dict[str, Any], str]  # data, options and type, as napari's readers give them

# Of a composite's channels. Two are green and magenta, which colour-blind users can tell apart.
_TWO_INKS = ("green", "magenta")
_INKS = ("red", "green", "blue", "gray", "cyan", "magenta", "yellow")


def is_picture(info: ImageInfo) -> bool:
    """Whether its format knows a pixel's size only in print."""
    return info.format not in formats() or formats()[info.format].kind in (
        Kind.PICTURE,
        Kind.DOCUMENT,
    )


def _origin(
    shape: tuple[int, ...], info: ImageInfo | None, axis: int | None, **known: Any
) -> Origin:
    """Of an array along its file's axes."""
    axes = info.axes if info and len(info.axes) == len(shape) else ""
    frames = tuple(k for k, letter in enumerate(axes) if letter not in SPACE + "C")
    return Origin(shape, Reading(axis, frames), info, axis, **known)


def _with_channels_at(axis: int, data: Array, origin: Origin) -> tuple[Array, Origin]:
    """napari wants RGB last, and other channels first."""
    old, code = origin.channel_axis, origin.code
    if old is None:
        return data, origin
    if old != axis % data.ndim:
        code = (*code, f"data = np.moveaxis(data, {old}, {axis})")
    data = np.moveaxis(data, old, axis)
    frames = tuple(k - (k > old) + (axis == 0) for k in origin.reading.frames)
    reading = Reading(axis, frames)
    return data, replace(origin, shape=data.shape, reading=reading, channel_axis=axis, code=code)


def _place(origin: Origin, ndim: int) -> dict[str, Any]:
    """The size of a pixel along each of a layer's dimensions, and its unit."""
    info = origin.info
    space = [k for k in range(ndim) if k not in (*origin.reading.frames, origin.channel_axis)]
    if not info or not info.spacing or len(info.spacing) != len(space) or info.unit == "degree":
        return {}
    if is_picture(info) and not is_map(info):
        return {}
    steps = dict(zip(space, info.spacing, strict=True))
    unit = info.unit if info.unit in METRES else "pixel"
    return {
        "scale": tuple(steps.get(k, 1.0) for k in range(ndim)),
        "units": tuple(unit if k in steps else "pixel" for k in range(ndim)),
    }


def _layer(name: str, data: Array, origin: Origin, *, rgb: bool, labels: bool = False) -> Layer:
    if data.ndim - (origin.channel_axis is not None) < 2:
        raise ValueError(f"the viewer shows 2-D and 3-D images, and {name} has shape {data.shape}")
    data, origin = _with_channels_at(-1 if rgb else 0, data, origin)
    options = {"name": name, "metadata": {ORIGIN: replace(origin, digest=digest(data))}}
    options |= _place(origin, data.ndim - rgb)
    return (data, options, "labels") if labels else (data, options | {"rgb": rgb}, "image")


def _contrast_limits(data: Array, nodata: float | None) -> tuple[float, float] | None:
    """Those under which a few hot pixels do not leave all the others dark."""
    sample = data.reshape(-1)[:: data.size // 200_000 | 1]
    sample = sample[np.isfinite(sample) & (sample != nodata)].astype(float)
    low, high = np.percentile(sample, (0.1, 99.9)) if len(sample) else (0, 0)
    return (float(low), float(high)) if low < high else None


def _composite(name: str, data: Array, origin: Origin) -> list[Layer]:
    """A layer for each channel, in a colour of its own."""
    data, origin = _with_channels_at(0, data, origin)
    info, layers = origin.info, []
    assert info is not None
    for k, own in enumerate(origin.split(0)):
        title = (info.channel_names and info.channel_names[k]) or f"{name} {k + 1}"
        layers.append(_layer(title, data[k], own, rgb=False))
        layers[-1][1].update(
            colormap=(_TWO_INKS if len(data) == 2 else _INKS)[k],
            blending="additive" if k else "translucent_no_depth",
            contrast_limits=_contrast_limits(data[k], info.nodata),
        )
    return layers


def sample_layers() -> list[Layer]:
    photo = optional_import("skimage.data", "the sample photograph").astronaut()
    code = ("import skimage.data", "data = skimage.data.astronaut()")
    return [_layer("astronaut", photo, _origin(photo.shape, None, 2, code=code), rgb=True)]


def graph_layers(path: FilePath) -> list[Layer]:
    """The image of a stored graph, which the widget then filters without a build."""
    graph = load(path)
    if graph._image.mesh is not None:
        raise ValueError(f"{path} is the graph of a mesh, and the viewer shows images")
    layout, data = graph._image.layout, np.array(graph.image)
    code = (f"graph = cg.load({os.path.abspath(path)!r})", "data = np.array(graph.image)")
    axis = layout.channel_axis
    origin = Origin(
        data.shape, Reading(axis), graph_info(graph, path), axis, code=code, graph=graph
    )
    labels = graph._structure.kind in ("poset", "hierarchy") and layout.dtype.kind != "f"
    return [_layer(Path(path).stem, data, origin, rgb=layout.channels == 3, labels=labels)]


def graph_reader(path: str | list[str]) -> Callable[[str], list[Layer]] | None:
    """napari's reader hook."""
    return graph_layers if isinstance(path, str) and is_stored_graph(Path(path)) else None


def _palette_layers(name: str, indices: Array, origin: Origin) -> list[Layer]:
    """The colours and the labels, since a file does not say which it means. The last is shown."""
    info = origin.info
    assert info is not None and info.palette is not None
    labels = _layer(f"{name} labels", indices, origin, rgb=False, labels=True)
    labels[1]["colormap"] = {None: np.zeros(4), **dict(enumerate(info.palette / 255))}
    labels[1]["opacity"] = 1.0
    if is_map(info):
        return [labels]
    channels = 3 if info.palette[:, 3].min() == 255 else 4
    data = info.palette[:, :channels].take(indices, axis=0, mode="clip")
    alpha = 3 if channels == 4 else None
    described = with_channels(info, info.axes + "C", data.shape, color="rgb", alpha=alpha)
    palette = f"cg.iminfo(path).palette[:, :{channels}]"
    code = (*origin.code, f"data = {palette}.take(data, axis=0, mode='clip')")
    described = replace(described, nodata=None)
    origin = _origin(data.shape, described, indices.ndim, code=code, picture=origin.picture)
    labels[1]["visible"] = False
    return [labels, _layer(name, data, origin, rgb=True)]


def _channel_axis(info: ImageInfo) -> int | None:
    if not info.axes and (len(info.shape) != 3 or info.shape[2] > 4):
        return None  # the widget lets the user name it
    return find_channel_axis(info.shape, info.channel_axis, labels=False)


def read_layers(path: FilePath) -> list[Layer]:
    """An image file, or a stored graph."""
    if is_stored_graph(Path(path)):
        return graph_layers(path)
    info, name = iminfo(path), split_ending(path)[0]
    data, axis = imread(path), _channel_axis(info)
    code = (f"path = {os.path.abspath(path)!r}", "data = cg.imread(path)")
    origin = _origin(data.shape, info, axis, code=code)
    if info.palette is not None and axis is None:
        return _palette_layers(name, data, origin)
    rgb = axis is not None and data.shape[axis] in (3, 4) and (info.color == "rgb" or not info.axes)
    # A map's bands, like a picture's inks or its opacity, are no lights to be added up.
    are_lights = info.color in ("bands", "grey") and info.alpha is None and not is_map(info)
    if are_lights and 1 < info.channels <= len(_INKS):
        return _composite(name, data, origin)
    return [_layer(name, data, origin, rgb=rgb)]


def origin_of_foreign_layer(path: str | None, shape: tuple[int, ...]) -> Origin:
    """Of a layer that another reader opened, so that its nodata and georeferencing hold."""
    try:
        info = iminfo(path) if path is not None and os.path.exists(path) else None
    except (OSError, ValueError, ImportError):
        info = None
    if info is None or info.shape != shape:
        return Origin(shape)
    return _origin(shape, info, _channel_axis(info))
