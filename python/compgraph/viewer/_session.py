"""The graphs of a source: built once, then filtered as often as a slider asks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from .._tables import scalar_attributes
from ..filters._pipeline import Pipeline, filter_graph
from ..graph._criterion import Criterion
from ..graph._graph import ComponentGraph, with_spacing
from ..image._array import Array, Image, Layout, Mask
from ..image._context import Context
from ..image._display import value_text
from ..orders import Hierarchy, Product
from ..orders._base import Order
from ..tiling._patches import Block, Box, Patches, Tiling, grow_box, in_parallel, whole_box
from ..tiling._run import run_in_patches
from ._scale import Histogram
from ._source import LayerImage, digest

_SIZES = ("area", "diameter", "perimeter")


@dataclass(frozen=True)
class Recipe:
    """The choices that need a new build."""

    dark: bool = False
    strategy: str = "graph"
    color_space: str | None = None
    variant: str = "auto"
    connectivity: int | None = None
    scaled: bool = False  # whether sizes are in the units of the layer's scale
    hierarchy: str | None = None  # a path; without one, labels hang from 0
    patches: Patches | None = None


@dataclass(frozen=True)
class Piece:
    """One graph: of a whole frame or a patch, and of all channels or one."""

    graph: ComponentGraph
    core: Box  # the pixels whose result it gives
    box: Box  # those that it is built on
    channel: int | None = None
    frame: tuple[int, ...] = ()


@dataclass(frozen=True)
class Nodes:
    """The nodes of one piece that hold a pixel, smallest first."""

    pixel: tuple[int, ...]
    piece: Piece
    numbers: Array
    attributes: dict[str, Array]


class Session(ABC):
    """What the widget asks of its graphs."""

    def __init__(self, source: LayerImage, pieces: list[Piece], order: Order | None = None) -> None:
        self.source, self.pieces, self.order = source, pieces, order
        graph = pieces[0].graph
        scalar = scalar_attributes(one_channel=graph.values[0].size == 1 and not source.labels)
        self.attribute_names = tuple(name for name in graph.attribute_names if name in scalar)
        self.rules = graph.rules
        self.num_nodes = sum(piece.graph.num_nodes for piece in pieces)
        self._histograms: dict[str, Histogram] = {}

    @abstractmethod
    def filter(self, criterion: Criterion, rule: str, context: Context) -> Array:
        """The filtered `source.image`."""

    @abstractmethod
    def kept(self, piece: Piece, criterion: Criterion) -> Mask:
        """The nodes of a piece that `filter` keeps."""

    @property
    def graph_to_save(self) -> ComponentGraph | None:
        """The graph, if there is only one and it gives back the image."""
        return self.pieces[0].graph

    def histogram(self, attribute: str, context: Context) -> Histogram:
        def measure(piece: Piece, _: Context) -> Array:
            return piece.graph.attribute(attribute).reshape(-1)

        if attribute not in self._histograms:
            values = np.concatenate(in_parallel(measure, self.pieces, context))
            self._histograms[attribute] = Histogram.of(values, sizes=attribute in _SIZES)
        return self._histograms[attribute]

    def nodes_at(self, pixel: tuple[int, ...], names: list[str], context: Context) -> list[Nodes]:
        found, (frame, place) = [], self.source.frame_and_place(pixel)
        for piece in self.pieces:
            if piece.frame == frame and all(
                side.start <= at < side.stop for at, side in zip(place, piece.core, strict=True)
            ):
                graph = piece.graph
                inside = tuple(at - side.start for at, side in zip(place, piece.box, strict=True))
                numbers = graph.nodes_at(inside)[::-1]
                numbers = numbers[np.argsort(graph.attribute("area")[numbers], kind="stable")]
                attributes = {}
                for done, name in enumerate(names):
                    context.report(done / len(names))
                    attributes[name] = graph.attribute(name).reshape(-1)[numbers]
                found.append(Nodes(pixel, piece, numbers, attributes))
        return found

    def kept_of(self, found: list[Nodes], criterion: Criterion) -> Mask:
        """Whether each of these nodes is kept."""
        flags = [self.kept(nodes.piece, criterion)[nodes.numbers] for nodes in found]
        return np.concatenate([np.zeros(0, bool), *flags])

    def support(self, piece: Piece, node: int) -> Mask:
        """In the whole image."""
        support = np.zeros(self.source.shape, bool)
        support[self.source.index(piece.frame, piece.box)] = piece.graph.support(node)
        return support

    def describe(self, piece: Piece, node: int) -> str:
        """A node's value, with the name of its class or its channel."""
        value = piece.graph.values[node]
        text = value_text(value)
        if isinstance(self.order, Hierarchy):
            return f"{text} {self.order.names.get(int(np.ravel(value)[0]), '')}".strip()
        return text if piece.channel is None else f"{text} in channel {piece.channel}"


class StoredSession(Session):
    """On a graph that was read from a file."""

    def __init__(self, source: LayerImage, graph: ComponentGraph) -> None:
        whole = whole_box(graph.shape)
        super().__init__(source, [Piece(graph, whole, whole)])

    def kept(self, piece: Piece, criterion: Criterion) -> Mask:
        return piece.graph.select(criterion.met_in(piece.graph), criterion.policy)

    def filter(self, criterion: Criterion, rule: str, context: Context) -> Array:
        return filter_graph(self.pieces[0].graph, criterion, rule, None, self.source.channel_axis)


def _key(image: Image) -> tuple[object, ...]:
    return image.layout.shape, digest(image.samples), image.valid is None or digest(image.valid)


@dataclass(frozen=True)
class _Replay(Pipeline):
    """The filters' own pipeline, which finds its graphs already built."""

    graphs: dict[tuple[object, ...], ComponentGraph] = field(default_factory=dict)

    def build(self, image: Image, order: Order, context: Context) -> ComponentGraph:
        if len(self.graphs) == 1:
            return next(iter(self.graphs.values()))
        return self.graphs[_key(image)]


def _order(source: LayerImage, recipe: Recipe) -> Order:
    if not source.labels:
        return Product().dual() if recipe.dark else Product()
    if recipe.hierarchy is not None:
        return Hierarchy.read(recipe.hierarchy)
    return Hierarchy({label: 0 if label else None for label in np.unique(source.image).tolist()})


class BuiltSession(Session):
    """On the graphs that `attribute_filter` would build, so that the result is the same."""

    def __init__(self, source: LayerImage, recipe: Recipe, context: Context) -> None:
        self.recipe, order = recipe, _order(source, recipe)
        self._frames = frames = source.frames
        self._layout = layout = Layout.of(
            next(iter(frames))[0].shape,
            source.image.dtype,
            channel_axis=frames.own_channel_axis,
            connectivity=recipe.connectivity,
            spacing=source.spacing if recipe.scaled else None,
        )
        self._blocks = {
            frame: Block.of(layout, array, mask)
            for frame, (array, mask) in zip(np.ndindex(frames.shape), frames, strict=True)
        }
        self._tiling = None
        if recipe.patches is not None:
            self._tiling = Tiling.of(recipe.patches, layout, None, labels=source.labels)
        # With any attribute but the area, the pipeline's graphs keep the spacing.
        keywords = vars(recipe) | {"rule": "nearest", "method": "auto"}
        self._pipeline = Pipeline.of(Criterion("depth"), (order,), layout, keywords)
        whole = whole_box(layout.shape)
        cores = [whole] if self._tiling is None else self._tiling.cores(whole)
        built = in_parallel(self._build, list(product(self._blocks, cores)), context)
        pieces = [piece for group in built for piece in group]
        if not pieces:
            raise ValueError(f"{source.layers[0].name} has no valid pixel")
        super().__init__(source, pieces, order)
        self._graphs = {_key(piece.graph._image): piece.graph for piece in pieces}
        self._in_pixels = self._graphs
        if recipe.scaled:
            self._in_pixels = {
                key: with_spacing(graph, None) for key, graph in self._graphs.items()
            }

    def _build(self, part: tuple[tuple[int, ...], Box], context: Context) -> list[Piece]:
        frame, core = part
        overlap = 0 if self._tiling is None else self._tiling.overlap
        box = grow_box(core, overlap, self._layout.shape)
        image = self._blocks[frame].read(box)
        if image.is_blank:
            return []
        image = self._pipeline.convert(image)
        marginal = self.recipe.strategy == "marginal"

        def build(c: int | None, context: Context) -> Piece:
            own = image
            if c is not None:
                own = image.with_samples(image.samples[:, c : c + 1], image.layout.dtype)
            graph = self._pipeline.build(own, self._pipeline.orders[0], context)
            return Piece(graph, core, box, c, frame)

        return in_parallel(build, range(image.layout.channels) if marginal else [None], context)

    def _replay(self, criterion: Criterion, rule: str = "") -> _Replay:
        criterion = criterion.fit_to(self._layout, one_channel="mean" in self.attribute_names)
        graphs = self._in_pixels if criterion.attribute == "area" else self._graphs
        # Only the method "auto" has a shortcut that would pass the graphs by.
        changes: dict[str, Any] = {
            "criterion": criterion,
            "rule": rule,
            "method": "replay",
            "graphs": graphs,
        }
        return _Replay(**vars(self._pipeline) | changes)

    def kept(self, piece: Piece, criterion: Criterion) -> Mask:
        replay = self._replay(criterion)
        graph = replay.graphs[_key(piece.graph._image)]
        return graph.select(replay.criterion.met_in(graph), criterion.policy)

    def filter(self, criterion: Criterion, rule: str, context: Context) -> Array:
        replay = self._replay(criterion, rule)

        def filter_frame(block: Block, context: Context) -> Array:
            if self._tiling is not None:
                return run_in_patches(replay, block, self._tiling, context)
            image = block.read(block.box)
            return image.restore(replay.apply(image, context))

        results = in_parallel(filter_frame, list(self._blocks.values()), context)
        return np.asarray(self._frames.join(results))

    @property
    def graph_to_save(self) -> ComponentGraph | None:
        alone = len(self.pieces) == 1 and self.pieces[0].graph.shape == self.source.shape
        return self.pieces[0].graph if alone and self.recipe.color_space is None else None


def start(source: LayerImage, recipe: Recipe, context: Context) -> Session:
    if source.stored is not None:
        return StoredSession(source, source.stored)
    return BuiltSession(source, recipe, context)
