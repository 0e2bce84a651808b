"""What the one-call filters do to one image or patch.

colour space → for each order: (graph → attribute → selection → reconstruction) → back to RGB
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._execution import Execution
from .._image import Array, Image, Layout, Mask
from ..graph._build import build_graph
from ..graph._graph import ComponentGraph
from ..graph._selection import largest_fraction
from ..orders._base import Order
from ..orders._product import Product
from ._color import from_color_space, to_color_space
from ._patches import in_parallel

STRATEGIES = ("graph", "marginal", "multivariate")

# The whole image's root value under each order, for patches, whose own roots are higher.
Roots = tuple[Array, ...]


@dataclass(frozen=True)
class Criterion:
    """Which nodes stay. Bounds on the area are in pixels."""

    attribute: str
    min: float | None = None
    max: float | None = None
    keep_fraction: float | None = None
    policy: str = "direct"

    @property
    def min_pixels(self) -> int | None:
        """The threshold, if this is an area opening: then every policy keeps the same nodes."""
        if self.attribute != "area" or self.max is not None or self.keep_fraction is not None:
            return None
        return int(self.min or 0)

    def reach(self, layout: Layout) -> int | None:
        """The pixels of context that settle the criterion, if any number does."""
        if self.keep_fraction is not None or self.attribute not in ("area", "diameter"):
            return None
        if self.attribute == "area":
            return int(max((self.min or 0) - 1, self.max or 0, 0))
        longest = max(self.min or 0, self.max or 0, 0) / min(layout.spacing or (1,))
        return math.ceil(min(longest, max(layout.shape)))

    def met_in(self, graph: ComponentGraph) -> Mask:
        values = graph.attribute(self.attribute).reshape(graph.num_nodes)
        met = np.ones(graph.num_nodes, bool)
        if self.keep_fraction is not None:
            met &= largest_fraction(values, self.keep_fraction)
        if self.min is not None:
            met &= values >= self.min
        if self.max is not None:
            met &= values <= self.max
        return met


@dataclass(frozen=True)
class Pipeline:
    """A filter with checked settings: one step for each order."""

    criterion: Criterion
    orders: tuple[Order, ...]
    rule: str
    variant: str
    method: str
    strategy: str
    color_space: str | None

    def reach(self, layout: Layout) -> int | None:
        """Each step needs the one before it to be right over its own context."""
        reach = self.criterion.reach(layout)
        return None if reach is None else reach * len(self.orders)

    def apply(self, image: Image, run: Execution, roots: Roots = ()) -> Array:
        """The filtered rows."""
        if is_blank(image):
            return image.samples.copy()
        converted = self.convert(image)
        rows = self.run_steps(converted, len(self.orders), roots, run)
        return rows if converted is image else from_color_space(rows, converted, image)

    def convert(self, image: Image) -> Image:
        return image if self.color_space is None else to_color_space(image, self.color_space)

    def run_steps(self, image: Image, count: int, roots: Roots, run: Execution) -> Array:
        """The rows of a converted image after the first `count` steps."""
        step = self._filter_channels if self.strategy == "marginal" else self._filter
        for k, order in enumerate(self.orders[:count]):
            rows = step(
                image, order, roots[k] if roots else None, run.part(k / count, (k + 1) / count)
            )
            image = replace(image, samples=rows)
        return image.samples

    def _filter_channels(
        self, image: Image, order: Order, root: Array | None, run: Execution
    ) -> Array:
        assert isinstance(order, Product)
        signs = order._signs(image.layout.channels)

        def filter_channel(c: int, run: Execution) -> Array:
            channel = image.with_samples(image.samples[:, c : c + 1], image.layout.dtype)
            return self._filter(
                channel, Product((signs[c],)), None if root is None else root[c], run
            )

        return np.concatenate(in_parallel(filter_channel, range(len(signs)), run), axis=1)

    def _filter(self, image: Image, order: Order, root: Array | None, run: Execution) -> Array:
        rows = None
        pixels = self.criterion.min_pixels
        plain = (self.rule, self.variant, self.method) == ("nearest", "generators", "auto")
        if pixels is not None and plain and self.strategy != "multivariate":
            rows = order._open(image, pixels, run)
        if rows is None:
            graph = self._build(image, order, run.part(0, 0.9))
            met = self.criterion.met_in(graph)
            keep = graph.select(met, self.criterion.policy)
            rows = graph._rows(keep, self.rule)
            if root is not None and pixels is None:
                rows[_held_by_root_alone(graph, met, keep)] = root
        if root is not None and pixels is not None:
            rows[small_islands(image, pixels, run)] = root
        return rows

    def _build(self, image: Image, order: Order, run: Execution) -> ComponentGraph:
        if self.criterion.attribute == "area":
            image = replace(image, layout=replace(image.layout, spacing=None))
        if self.strategy == "multivariate":
            from ..graph._multivariate import build_multivariate

            return build_multivariate(image, order, run)
        return build_graph(image, order, self.variant, self.method, run)


def is_blank(image: Image) -> bool:
    return image.layout.size == 0 or (image.valid is not None and not image.valid.any())


def small_islands(image: Image, min_pixels: int, run: Execution) -> Mask:
    """The valid pixels that invalid ones cut off in groups of fewer than `min_pixels`."""
    if image.valid is None:
        return np.zeros(image.layout.size, bool)
    land = replace(image.with_samples(image.valid[:, None]), valid=None)
    small: Mask = image.valid & (Product()._open(land, min_pixels, run.part(1, 1))[:, 0] == 0)
    return small


def _held_by_root_alone(graph: ComponentGraph, met: Mask, keep: Mask) -> Mask:
    """The pixels with no kept node, where the root is kept only because it is the root."""
    nodes = graph._structure.core.node_map
    if met[0] and (nodes == 0).any():
        return np.zeros(len(nodes), bool)
    alone: Mask = (nodes >= 0) & ~graph.segment(keep).reshape(-1)
    return alone
