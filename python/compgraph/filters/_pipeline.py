"""What the one-call filters do to one image or patch.

colour space → for each order: (graph → attribute → selection → reconstruction) → back to RGB
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .. import _checks
from .._messages import WarnOnce, option
from .._names import COLOR_SPACES, METHODS, RULES, STRATEGIES
from .._tables import TREES
from ..graph._build import build_graph, resolve_variant
from ..graph._criterion import Criterion
from ..graph._graph import ComponentGraph, StrategyTree, build_tree, with_spacing
from ..graph._suitability import warn_if_unsuited
from ..image._array import Array, Image, Layout, Mask
from ..image._context import Context
from ..orders._base import Order
from ..orders._product import Product
from ..tiling._exact import Inexact, why_inexact
from ..tiling._patches import in_parallel
from ..tiling._roots import RootedFilter, small_islands
from ._color import check_rgb, from_color_space, to_color_space
from ._label_like import warn_if_ids_fused


@dataclass(frozen=True, kw_only=True)
class Pipeline(RootedFilter):
    """An attribute filter: one step for each order."""

    rule: str
    variant: str
    method: str
    strategy: str
    color_space: str | None
    warn: WarnOnce

    @classmethod
    def of(
        cls,
        criterion: Criterion,
        orders: tuple[Order, ...],
        layout: Layout,
        keywords: Mapping[str, Any],
        warn: WarnOnce | None = None,
    ) -> Self:
        """Check the keywords that a pipeline has as fields against the orders and the image."""
        warn = warn or WarnOnce()
        variant = resolve_variant(orders[0], keywords["variant"])
        rule = _checks.one_of("rule", keywords["rule"], RULES)
        method = _checks.one_of("method", keywords["method"], METHODS)
        strategy = _checks.one_of("strategy", keywords["strategy"], STRATEGIES)
        if strategy != "graph" and not isinstance(orders[0], Product):
            raise ValueError(
                f"{option('strategy', strategy)} orders each channel alone, so it takes a Product "
                f"order, not a {type(orders[0]).__name__}"
            )
        if tree := TREES.get(strategy):
            if (variant, method) != ("generators", "auto"):
                raise ValueError(
                    f"{option('strategy', strategy)} builds one kind of tree: "
                    f"omit {option('variant')} and {option('method')}"
                )
            if tree.needs_border and layout.wrap:
                raise ValueError(f"a {tree.title} needs a border all round: omit {option('wrap')}")
            StrategyTree._named(strategy)._check(layout, warn)
            orders = orders[:1] if tree.is_self_dual else orders
            if tree.faces_only and keywords["connectivity"] is not None and layout.connectivity > 1:
                omit = option("connectivity")
                warn(strategy, f"{strategy} always connect through faces: omit {omit}")
        if (space := keywords["color_space"]) is not None:
            check_rgb(layout, _checks.one_of("color_space", space, COLOR_SPACES))
        one_channel = layout.channels == 1 or strategy == "marginal"
        return cls(
            criterion=criterion.fit_to(layout, one_channel=one_channel),
            orders=orders,
            rule=rule,
            variant=variant,
            method=method,
            strategy=strategy,
            color_space=space,
            warn=warn,
        )

    @property
    def on_labels(self) -> bool:
        return self.orders[0]._on_labels

    def reach(self, layout: Layout) -> int | None:
        """The steps' reaches add up, as each needs the one before to be right over its context."""
        reach = self.criterion.reach(layout)
        return None if reach is None else reach * len(self.orders)

    def summary_passes(self, *, may_be_masked: bool) -> int:
        """A pass over the pieces finds the root of each step that may need it."""
        if self.strategy in TREES or self.on_labels:
            return 0  # such trees are approximate in pieces, and labels have a declared root
        if self.criterion.min_pixels is not None:
            return len(self.orders) if may_be_masked else 0
        if self.criterion.max is None:
            return int(may_be_masked and self.criterion.is_local)
        return int(self.rule != "subtractive")

    def why_inexact(self, layout: Layout) -> Inexact | None:
        choices = {"rule": self.rule, "variant": self.variant, "strategy": self.strategy}
        return why_inexact(self.criterion, self.orders[0], layout.channels, **choices)

    def heaviest_step(self, layout: Layout) -> str:
        if self.strategy in TREES:
            return TREES[self.strategy].title
        is_tree = self.strategy == "marginal" or self.orders[0]._is_local(layout.channels, "auto")
        if self.criterion.min_pixels is None:
            return "tree" if is_tree else "graph"
        return "grey opening" if is_tree else "opening"

    def apply(self, image: Image, context: Context) -> Array:
        if image.is_blank:
            return image.samples.copy()
        if self.color_space is not None:
            context.reserve("colour space", image)
        self.warn_if_unsuited(image)
        converted = self.convert(image)
        rows = self._run_steps(converted, len(self.orders), context)
        if isinstance(self.orders[0], Product):
            warn_if_ids_fused(image, rows, self.warn)
        return rows if converted is image else from_color_space(rows, converted, image)

    def warn_if_unsuited(self, image: Image) -> None:
        as_marginal = self.rule == "supremum" and self.variant != "generators"
        if self.strategy == "graph" and self.color_space is None and not as_marginal:
            warn_if_unsuited(image, self.orders[0], self.warn)

    def next_input(self, image: Image, context: Context) -> Array:
        return self._run_steps(self.convert(image), len(self.roots), context)

    def convert(self, image: Image) -> Image:
        return image if self.color_space is None else to_color_space(image, self.color_space)

    def _run_steps(self, image: Image, count: int, context: Context) -> Array:
        """The rows of a converted image after the first `count` steps."""
        step = self._filter_channels if self.strategy == "marginal" else self._filter
        for k, order in enumerate(self.orders[:count]):
            root = self.roots[k] if self.roots else None
            rows = step(image, order, root, context.part(k / count, (k + 1) / count))
            image = replace(image, samples=rows)
        return image.samples

    def _filter_channels(
        self, image: Image, order: Order, root: Array | None, context: Context
    ) -> Array:
        assert isinstance(order, Product)
        signs = order._signs(image.layout.channels)
        context.reserve("marginal filter", image)

        def filter_channel(c: int, context: Context) -> Array:
            channel = image.with_samples(image.samples[:, c : c + 1], image.layout.dtype)
            return self._filter(
                channel, Product((signs[c],)), None if root is None else root[c], context
            )

        return np.concatenate(in_parallel(filter_channel, range(len(signs)), context), axis=1)

    def _filter(self, image: Image, order: Order, root: Array | None, context: Context) -> Array:
        rows = None
        pixels = self.criterion.min_pixels
        plain = (self.rule, self.variant, self.method) == ("nearest", "generators", "auto")
        if plain and self.strategy not in TREES:
            if pixels is not None:
                rows = order._open(image, pixels, context)
            elif self.criterion.is_by_flood and root is None and isinstance(order, Product):
                least = self.criterion.bounds(image.layout.spacing)[0] or 0
                rows = order._open_by(image, self.criterion.attribute, float(least), context)
        if rows is None:
            graph = self.build(image, order, context.part(0, 0.9))
            met = self.criterion.met_in(graph)
            keep = graph.select(met, self.criterion.policy)
            rows = graph._rows(keep, self.rule)
            if root is not None and pixels is None:
                rows[_held_by_root_alone(graph, met, keep)] = root
        if root is not None and pixels is not None:
            rows[small_islands(image, pixels, context)] = root
        return rows

    def build(self, image: Image, order: Order, context: Context) -> ComponentGraph:
        if self.criterion.attribute == "area":
            image = replace(image, layout=replace(image.layout, spacing=None))
        if self.strategy in TREES:
            return build_tree(self.strategy, image, order, context)
        return build_graph(image, order, self.variant, self.method, context)


def filter_graph(
    graph: ComponentGraph,
    criterion: Criterion,
    rule: str = "nearest",
    spacing: tuple[float, ...] | None = None,
    channel_axis: int | None = -1,
) -> Array:
    """`attribute_filter` from the selection on. Any channels come back along `channel_axis`."""
    layout = graph._image.layout.with_spacing(spacing or graph.spacing)
    if graph._image.mesh is None:
        criterion = criterion.fit_to(layout, one_channel=layout.channels == 1)
        spacing = None if criterion.attribute == "area" else layout.spacing
        graph = with_spacing(graph, spacing, layout.row_weights)
    keep = graph.select(criterion.met_in(graph), criterion.policy)
    result = np.asarray(graph.reconstruct(keep, rule))
    if layout.channel_axis is None or channel_axis is None:
        return result
    return np.moveaxis(result, layout.channel_axis, channel_axis)


def _held_by_root_alone(graph: ComponentGraph, met: Mask, keep: Mask) -> Mask:
    """The pixels with no kept node, where the root is kept only because it is the root."""
    nodes = graph._structure.core.node_map
    if met[0] and (nodes == 0).any():
        return np.zeros(len(nodes), bool)
    alone: Mask = (nodes >= 0) & ~graph.segment(keep).reshape(-1)
    return alone
