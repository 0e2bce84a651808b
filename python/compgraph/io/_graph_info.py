"""The description of the file that a stored graph was built from."""

from typing import Any

from ._axes import name_axes
from ._errors import reading
from ._info import ImageInfo, from_json
from ._names import FilePath

METADATA_KEY = "compgraph.cli"


def graph_info(graph: Any, path: FilePath) -> ImageInfo:
    if METADATA_KEY in graph.metadata:
        with reading(path, "graph"):
            return from_json(graph.metadata[METADATA_KEY]["file"])
    layout, image = graph._image.layout, graph.image  # saved from Python
    axes = name_axes(image.shape, layout.channel_axis)
    color = {1: "grey", 3: "rgb"}.get(layout.channels, "bands")
    storage = {"unnamed": True}
    return ImageInfo(shape=image.shape, dtype=image.dtype, axes=axes, color=color, _storage=storage)
