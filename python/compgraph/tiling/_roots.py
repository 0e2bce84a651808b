"""The whole image's root values, for its patches.

A pixel that no kept node holds takes the root's value, and no overlap can show that to a patch.
It happens to a small island in a mask, and to the background under an upper bound. So the patches
first find their own roots, in one pass for each step of the filter: a step moves the next root.
"""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..graph._criterion import Criterion
from ..image._array import Array, Image, Mask
from ..image._context import Context
from ..orders import Order, Product
from ._filter import Filter
from ._patches import Block, Box, box_inside, crop_rows, grow_box, in_parallel


class CoreRoot(NamedTuple):
    value: Array  # of one patch's core, as one row; no row if no pixel is valid
    needed: bool  # whether a pixel there takes the whole image's root


@dataclass(frozen=True, kw_only=True)
class RootedFilter(Filter):
    """A filter in steps, each of which keeps some nodes under an order."""

    criterion: Criterion
    orders: tuple[Order, ...]
    roots: tuple[Array, ...] = ()  # the whole image's under each order, where known and needed
    needs_roots: bool = True  # until the summaries show otherwise

    @abstractmethod
    def next_input(self, image: Image, context: Context) -> Array:
        """The rows that the first step without a root is given."""

    def summarize(
        self, block: Block, cores: list[Box], overlap: int, context: Context
    ) -> list[Any]:
        def summarize_core(core: Box, context: Context) -> CoreRoot:
            box = grow_box(core, overlap, block.layout.shape)
            image = block.read(box)
            if image.is_blank:
                return CoreRoot(image.samples[:0], False)
            shape, inner = image.layout.shape, box_inside(core, box)
            rows = crop_rows(self.next_input(image, context), shape, inner)
            if image.valid is not None:
                rows = rows[crop_rows(image.valid, shape, inner)]
            pixels = self.criterion.min_pixels
            needed = (
                pixels is None
                or crop_rows(small_islands(image, pixels, context), shape, inner).any()
            )
            return CoreRoot(_root_of(rows, self.orders[len(self.roots)], context), bool(needed))

        return in_parallel(summarize_core, cores, context) if self.needs_roots else []

    def with_summaries(self, summaries: Iterable[CoreRoot], context: Context) -> Self:
        """A copy of the filter with the next step's root, or with none if no pixel needs them."""
        found = [core for core in summaries if len(core.value)]
        if not any(core.needed for core in found):
            return replace(self, roots=(), needs_roots=False)
        rows = np.concatenate([core.value for core in found])
        root = _root_of(rows, self.orders[len(self.roots)], context)[0]
        return replace(self, roots=(*self.roots, root))


def small_islands(image: Image, min_pixels: int, context: Context) -> Mask:
    """The valid pixels that invalid ones cut off in groups of fewer than `min_pixels`."""
    if image.valid is None:
        return np.zeros(image.layout.size, bool)
    validity = replace(image.with_samples(image.valid[:, None]), valid=None)
    small: Mask = image.valid & (
        Product()._open(validity, min_pixels, context.part(1, 1))[:, 0] == 0
    )
    return small


def _root_of(rows: Array, order: Order, context: Context) -> Array:
    """The root's value, as one row, in any image of these pixels."""
    if len(rows) == 0:
        return rows
    if isinstance(order, Product):
        columns = zip(rows.T, order._signs(rows.shape[1]), strict=True)
        return np.array([[c.min() if sign > 0 else c.max() for c, sign in columns]], rows.dtype)
    structure = order._build(
        Image.of(rows, channel_axis=1), "generators", "auto", context.part(1, 1)
    )
    root: Array = structure.palette[structure.core.level[:1]]
    return root
