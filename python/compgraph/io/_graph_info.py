"""The description of the file that a stored graph was built from."""

from dataclasses import replace
from typing import Any

from ._axes import name_axes
from ._details import Storage, without_paths
from ._errors import reading
from ._info import ImageInfo, from_json, to_json
from ._names import FilePath
from ._output import SIDE_FILE
from .formats import formats

METADATA_KEY = "compgraph.cli"


def info_to_store(info: ImageInfo) -> dict[str, Any]:
    """Without the names of files."""
    omitted = ("side files" if name.startswith(SIDE_FILE) else name for name in info._omitted)
    return to_json(replace(without_paths(info), _omitted=tuple(dict.fromkeys(omitted))))


def graph_info(graph: Any, path: FilePath) -> ImageInfo:
    formats()  # which declare what their metadata and details are true of
    if METADATA_KEY in graph.metadata:
        with reading(path, "graph"):
            return from_json(graph.metadata[METADATA_KEY]["file"])
    layout, image = graph._image.layout, graph.image  # saved from Python
    axes = name_axes(image.shape, layout.channel_axis)
    color = {1: "grey", 3: "rgb"}.get(layout.channels, "bands")
    info = ImageInfo(shape=image.shape, dtype=image.dtype, axes=axes, color=color)
    return Storage(unnamed=True).on(info)
