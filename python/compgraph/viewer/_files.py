"""Files as napari layers, and results as files."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import optional_import
from ..graph._storage import is_stored_graph, load
from ..image._array import Array, ChannelAxis, find_channel_axis
from ..io import iminfo, imread, imwrite
from ..io._axes import series
from ..io._graph_info import graph_info
from ..io._info import ImageInfo, is_map, lengths, with_channels
from ..io._names import FilePath, split_ending
from ._source import ORIGIN, LayerImage, Origin, digest

Layer = tuple[Array, dict[str, Any], str]  # data, options and type, as napari's readers give them

# The formats that know a pixel's size in the world, and not only in print; and their endings.
_PHYSICAL_FORMATS = {"TIFF": ".tif", "NIfTI": ".nii.gz", "Zarr": ".zarr"}


def _layer(name: str, data: Array, origin: Origin, *, rgb: bool, labels: bool = False) -> Layer:
    """`origin.channel_axis` is the array's: napari wants RGB last, and other channels first."""
    if data.ndim - (origin.channel_axis is not None) < 2:
        raise ValueError(f"the viewer shows 2-D and 3-D images, and {name} has shape {data.shape}")
    if origin.channel_axis is not None:
        axis = -1 if rgb else 0
        if origin.channel_axis != axis % data.ndim:
            data = np.moveaxis(data, origin.channel_axis, axis)
            moving = f"data = np.moveaxis(data, {origin.channel_axis}, {axis})"
            origin = replace(origin, code=(*origin.code, moving))
        origin = replace(origin, channel_axis=axis)
    options: dict[str, Any] = {
        "name": name,
        "metadata": {ORIGIN: replace(origin, digest=digest(data))},
    }
    info = origin.info
    if info and info.spacing and info.format in _PHYSICAL_FORMATS and not is_map(info):
        options["scale"] = (1.0,) * (data.ndim - rgb - len(info.spacing)) + info.spacing
    return (data, options, "labels") if labels else (data, options | {"rgb": rgb}, "image")


def sample_layers() -> list[Layer]:
    photo = optional_import("skimage.data", "the sample photograph").astronaut()
    code = ("import skimage.data", "data = skimage.data.astronaut()")
    return [_layer("astronaut", photo, Origin(code, b"", channel_axis=2), rgb=True)]


def graph_layers(path: FilePath) -> list[Layer]:
    """The image of a stored graph, which the widget then filters without a build."""
    graph = load(path)
    if graph._image.mesh is not None:
        raise ValueError(f"{path} is the graph of a mesh, and the viewer shows images")
    layout = graph._image.layout
    code = (f"graph = cg.load({os.path.abspath(path)!r})", "data = np.array(graph.image)")
    origin = Origin(code, b"", graph_info(graph, path), layout.channel_axis, graph)
    labels = graph._structure.kind in ("poset", "hierarchy") and layout.dtype.kind != "f"
    data = np.array(graph.image)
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
    if is_map(info):
        return [labels]
    channels = 3 if info.palette[:, 3].min() == 255 else 4
    data = info.palette[:, :channels].take(indices, axis=0, mode="clip")
    alpha = 3 if channels == 4 else None
    described = with_channels(info, info.axes + "C", data.shape, color="rgb", alpha=alpha)
    palette = f"cg.iminfo(path).palette[:, :{channels}]"
    code = (*origin.code, f"data = {palette}.take(data, axis=0, mode='clip')")
    origin = Origin(code, b"", replace(described, nodata=None), indices.ndim)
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
    if info.axes and any(length > 1 for length in lengths(info, series(info.axes))):
        warnings.warn(
            f"{path} is a series ({info.axes}), and the viewer filters across its frames",
            stacklevel=2,
        )
    axis = _channel_axis(info)
    code = (f"path = {os.path.abspath(path)!r}", "data = cg.imread(path)")
    data, origin = imread(path), Origin(code, b"", info, axis)
    if info.palette is not None and axis is None:
        return _palette_layers(name, data, origin)
    rgb = axis is not None and data.shape[axis] in (3, 4) and (info.color == "rgb" or not info.axes)
    return [_layer(name, data, origin, rgb=rgb)]


def origin_of_foreign_layer(path: str | None, shape: tuple[int, ...]) -> Origin | None:
    """Of a layer that another reader opened, so that its nodata and georeferencing hold."""
    if path is None or not os.path.exists(path):
        return None
    try:
        info = iminfo(path)
    except (OSError, ValueError, ImportError):
        return None
    return Origin((), b"", info, _channel_axis(info)) if info.shape == shape else None


def usual_ending(source: LayerImage) -> str:
    """Of a format that loses nothing of the result."""
    format = "" if source.info is None else source.info.format
    if format in _PHYSICAL_FORMATS:
        return _PHYSICAL_FORMATS[format]
    picture = source.layers[0].rgb or source.channel_axis is None
    small = source.image.dtype in (np.uint8, np.uint16)
    return ".png" if picture and small and len(source.spacing) == 2 else ".tif"


def save_result(path: FilePath, source: LayerImage, result: Array) -> None:
    """Write the result with what the source's file said about its pixels."""
    result, info = source.with_alpha(result), source.info
    axis: ChannelAxis = source.channel_axis
    origin = source.layers[0].origin
    if info is not None and origin is not None and len(source.layers) == 1:
        filed = _channel_axis(info)
        if filed is not None and origin.channel_axis is not None:
            result, axis = np.moveaxis(result, origin.channel_axis, filed), filed
        axis = "auto" if info.axes else axis
        if source.stored is not None and info.channels > source.stored._image.layout.channels:
            warnings.warn(
                f"{path} is written without the channels that the graph lacks", stacklevel=2
            )
    imwrite(path, result, info, channel_axis=axis)
