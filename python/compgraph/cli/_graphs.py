"""The graphs that commands build, and stored graphs as inputs.

A stored graph's metadata has what the graph itself lacks: the description of the file, and the
channels that were not filtered.
"""

import io
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import compgraph as cg

from .._messages import flag
from .._tables import TREES
from ..filters._pipeline import filter_graph
from ..graph._build import component_graph
from ..graph._storage import load
from ..image._array import Array
from ..image._context import Progress
from ..io._axes import arrange, series
from ..io._errors import reading
from ..io._graph_info import METADATA_KEY, graph_info
from ..io._info import as_bytes, lengths
from ._flags import ORDERS
from ._operation import Operation
from ._options import building_options, criterion_of, given, limits_of, spacing_of
from ._source import Part, Source

_ORDER_FLAGS = (*(name for names in ORDERS.values() for name in names), "order", "dual")
# The flags that cannot change once a graph is built.
_SETTLED = (
    *_ORDER_FLAGS,
    *("strategy", "variant", "method", "color_space", "connectivity", "wrap"),
    *("patches", "overlap", "blend", "stream", "chunks", "scheduler"),
    *("bands", "axes", "mask", "nodata", "indices", "level"),
)


def graph_builder(args: Namespace, source: Source) -> Callable[..., Any]:
    """A function that takes the bands of a frame, and mask, threads and progress."""
    options = building_options(args, source)
    if args.strategy not in TREES:
        return partial(component_graph, **options)
    tree = TREES[args.strategy]
    unused = _ORDER_FLAGS * tree.is_self_dual + ("connectivity",) * tree.faces_only
    unused += ("wrap",) * tree.needs_border
    options = {name: value for name, value in options.items() if name not in unused}
    if settled := given(args, "variant", "method", *unused):
        raise ValueError(
            f"--strategy {args.strategy} builds one kind of tree: omit {flag(next(iter(settled)))}"
        )
    return partial(getattr(cg, tree.function), **options)


def build_graph(source: Source, args: Namespace, progress: Progress) -> Any:
    if any(length > 1 for length in lengths(source.info, series(source.axes))):
        raise ValueError(f"a graph is of one image, and axes {source.info.axes} hold several")
    block, valid = source.read(next(source.frames()))
    builder = graph_builder(args, source)
    return builder(source.pick(block), mask=valid, threads=args.threads, progress=progress)


def source_of(graph: Any, path: Path) -> Source:
    """The image that a graph was built from."""
    image, info = np.asarray(graph.image), graph_info(graph, path)
    if METADATA_KEY not in graph.metadata:  # saved from Python
        return Source((Part(path, info, info, array=image),), info, list(range(info.channels)))
    with reading(path, "graph"):
        metadata = graph.metadata[METADATA_KEY]
        bands = list(metadata["bands"])
        block = np.empty((*graph.shape, info.channels), info.dtype)
        block[..., bands] = image.reshape(*graph.shape, len(bands))
        if others := sorted(set(range(info.channels)) - set(bands)):
            block[..., others] = np.load(io.BytesIO(as_bytes(metadata["others"])))["channels"]
        part = Part(path, info, info)
        array = arrange(block, part.axes[-block.ndim :], info.axes).reshape(info.shape)
    return Source((replace(part, array=array),), info, bands)


def _filter(
    graph: Any, spacing: tuple[float, ...] | None, args: Namespace, pixels: Array, **unused: Any
) -> Array:
    criterion = criterion_of(args)
    return filter_graph(graph, criterion, spacing=spacing, **given(args, "rule")).reshape(
        pixels.shape
    )


def graph_operation(inputs: Sequence[Path], args: Namespace) -> Operation:
    if len(inputs) > 1:
        raise ValueError("a stored graph cannot be a band of a stack")
    if not args.spec.takes_graphs:
        raise ValueError(
            f"{args.command} needs an image, not a stored graph; "
            "for dark objects, build the graph with --dual and use open"
        )
    if settled := given(args, *_SETTLED):
        raise ValueError(f"{flag(next(iter(settled)))} cannot change a graph that is already built")
    graph = load(inputs[0], threads=args.threads, limits=limits_of(args))
    source = source_of(graph, inputs[0])
    return Operation(source, partial(_filter, graph, spacing_of(args, source), args))
