"""`compgraph build`, and stored graphs as inputs.

A stored graph's metadata has what the graph itself lacks: the description of the file, and the
channels that were not filtered.
"""

import io
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._execution import Progress
from .._image import Array
from ..filters._attribute import _fit_criterion
from ..filters._pipeline import Criterion
from ..graph._build import component_graph
from ..graph._multivariate import multivariate_tree
from ..graph._storage import is_stored_graph, load
from ..graph._subgraph import Subgraph
from ..io._axes import arrange, name_axes, series
from ..io._errors import reading
from ..io._info import ImageInfo, as_bytes, as_text, from_json, lengths, to_json
from ..io._names import split_ending
from ._console import flag
from ._flags import ORDERS
from ._operation import Operation
from ._options import building_options, given, limits_of, on_labels, spacing_of
from ._source import Part, Source

ENDING = ".cgraph"
_KEY = "compgraph.cli"
# The flags that cannot change once a graph is built.
_SETTLED = (
    *(name for names in ORDERS.values() for name in names),
    *("order", "dual", "strategy", "variant", "method", "color_space", "connectivity"),
    *("patches", "overlap", "blend", "stream", "chunks", "scheduler"),
    *("bands", "axes", "mask", "nodata", "indices"),
)


def build_graph(source: Source, args: Namespace, progress: Progress) -> Any:
    if any(length > 1 for length in lengths(source.info, series(source.axes))):
        raise ValueError(f"a graph is of one image, and axes {source.info.axes} hold several")
    block, valid = source.read(next(source.frames()))
    options = building_options(args, source)
    options |= {"mask": valid, "threads": args.threads, "progress": progress}
    if args.strategy != "multivariate":
        return component_graph(source.pick(block), **options)
    if settled := given(args, "variant", "method"):
        raise ValueError(f"--strategy multivariate builds one kind of tree: omit {flag(*settled)}")
    return multivariate_tree(source.pick(block), **options)


def build(inputs: Sequence[Path], output: Path, args: Namespace, progress: Progress) -> str:
    if split_ending(output)[2] is not None:
        raise ValueError(f"{output} is named as an image: name a graph *{ENDING}")
    if any(map(is_stored_graph, inputs)):
        raise ValueError("it is a stored graph already")
    source = Source.open(inputs, args, labels=on_labels(args)).load(args)
    graph = build_graph(source, args, progress)
    info = source.info
    metadata: dict[str, Any] = {"file": to_json(info), "bands": source.bands}
    if others := sorted(set(range(info.channels)) - set(source.bands)):
        packed = io.BytesIO()
        np.savez_compressed(packed, channels=source.read(next(source.frames()))[0][..., others])
        metadata["others"] = as_text(packed.getvalue())
    graph.save(output, metadata={_KEY: metadata})
    return f"built {graph.num_nodes:,} nodes and {graph.num_edges:,} edges"


def source_of(graph: Any, path: Path) -> Source:
    """The image that a graph was built from."""
    image, layout = np.asarray(graph.image), graph._image.layout
    if _KEY not in graph.metadata:  # saved from Python
        axes = name_axes(image.shape, layout.channel_axis)
        color = {1: "grey", 3: "rgb"}.get(layout.channels, "bands")
        info = ImageInfo(shape=image.shape, dtype=image.dtype, axes=axes, color=color)
        return Source((Part(path, info, info, array=image),), info, list(range(layout.channels)))
    with reading(path, "graph"):
        metadata = graph.metadata[_KEY]
        info, bands = from_json(metadata["file"]), list(metadata["bands"])
        block = np.empty((*layout.shape, info.channels), info.dtype)
        block[..., bands] = image.reshape(*layout.shape, len(bands))
        if others := sorted(set(range(info.channels)) - set(bands)):
            block[..., others] = np.load(io.BytesIO(as_bytes(metadata["others"])))["channels"]
        part = Part(path, info, info)
        array = arrange(block, part.axes[-block.ndim :], info.axes).reshape(info.shape)
    return Source((replace(part, array=array),), info, bands)


def _with_spacing(graph: Any, spacing: tuple[float, ...] | None) -> Any:
    if spacing == graph.spacing:
        return graph
    if isinstance(graph, Subgraph):
        return Subgraph(_with_spacing(graph._whole, spacing), graph._kept)
    image = replace(graph._image, layout=replace(graph._image.layout, spacing=spacing))
    return type(graph)(graph._structure, image, graph.variant, graph._run)


def _filter(
    graph: Any, spacing: tuple[float, ...] | None, args: Namespace, pixels: Array, **unused: Any
) -> Array:
    """`attribute_filter` from the selection on."""
    image = graph._image
    layout = replace(image.layout, spacing=spacing or graph.spacing)
    criterion = Criterion("area", args.area)
    if args.command == "filter":
        criterion = Criterion(
            args.attribute, **given(args, "min", "max", "keep_fraction", "policy")
        )
    if image.mesh is None:
        criterion = _fit_criterion(criterion, layout, layout.channels == 1)
        graph = _with_spacing(graph, None if criterion.attribute == "area" else layout.spacing)
    keep = graph.select(criterion.met_in(graph), criterion.policy)
    result = np.asarray(graph.reconstruct(keep, **given(args, "rule")))
    axis = layout.channel_axis
    if axis is not None:
        result = np.moveaxis(result, axis, -1)
    return result.reshape(pixels.shape)


def graph_operation(inputs: Sequence[Path], args: Namespace) -> Operation:
    if len(inputs) > 1:
        raise ValueError("a stored graph cannot be a band of a stack")
    if args.command not in ("open", "filter"):
        raise ValueError(
            f"{args.command} needs an image, not a stored graph; "
            "for dark objects, build the graph with --dual and use open"
        )
    if settled := given(args, *_SETTLED):
        raise ValueError(f"{flag(next(iter(settled)))} cannot change a graph that is already built")
    graph = load(inputs[0], threads=args.threads, limits=limits_of(args))
    source = source_of(graph, inputs[0])
    return Operation(source, partial(_filter, graph, spacing_of(args, source), args))
