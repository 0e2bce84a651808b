"""`compgraph build`."""

from __future__ import annotations

import io
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ... import _names
from ...io._names import split_ending
from .. import _flags
from .._command import FileCommand
from .._options import on_labels

if TYPE_CHECKING:
    from ...image._context import Progress


def _add_flags(parser: ArgumentParser) -> None:
    _flags.add_units(parser)
    _flags.add_order(parser)
    _flags.add_graph(parser, filters=False)


def _convert(
    inputs: list[Path], outputs: list[Path], args: Namespace, progress: Progress
) -> list[str]:
    import numpy as np

    from ...graph._storage import is_stored_graph
    from ...io._graph_info import METADATA_KEY, info_to_store
    from ...io._info import as_text
    from .._graphs import build_graph
    from .._source import Source

    output = outputs[0]
    if split_ending(output)[2] is not None:
        raise ValueError(f"{output} is named as an image: name a graph *{_names.GRAPH_ENDING}")
    if any(map(is_stored_graph, inputs)):
        raise ValueError("it is a stored graph already")
    source = Source.open(inputs, args, labels=on_labels(args)).load(args)
    graph = build_graph(source, args, progress)
    info = source.info
    metadata: dict[str, Any] = {"file": info_to_store(info), "bands": source.bands}
    if others := sorted(set(range(info.channels)) - set(source.bands)):
        packed = io.BytesIO()
        np.savez_compressed(packed, channels=source.read(next(source.frames()))[0][..., others])
        metadata["others"] = as_text(packed.getvalue())
    graph.save(output, metadata={METADATA_KEY: metadata})
    return [f"built {graph.num_nodes:,} nodes and {graph.num_edges:,} edges"]


BUILD = FileCommand(
    name="build",
    summary="store the graph of an image, for open, filter and info",
    usage="IN... GRAPH",
    examples=("photo.png photo.cgraph", "photo.png dark.cgraph --dual"),
    add_flags=_add_flags,
    convert=_convert,
    ending=_names.GRAPH_ENDING,
    merges_bands=True,
)
