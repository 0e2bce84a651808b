"""The whole image's root values, for its patches.

A pixel that no kept node holds takes the root's value, and no overlap can show that to a patch.
It happens to a small island in a mask, and to the background under an upper bound. So the patches
first survey the image, once for each step of the filter, since a step moves the next one's root.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._execution import Execution
from .._image import Array, Image
from ..orders._base import Order
from ..orders._product import Product
from ._patches import Box, Source, box_inside, crop_rows, grow_box, in_parallel
from ._pipeline import Pipeline, Roots, is_blank, small_islands


class Finding(NamedTuple):
    root: Array  # of one patch's core, as one row; no row if no pixel is valid
    needed: bool  # whether a pixel there takes the whole image's root


def count_surveys(pipeline: Pipeline, *, may_be_masked: bool) -> int:
    criterion = pipeline.criterion
    if pipeline.strategy == "multivariate" or pipeline.orders[0]._on_labels:
        return 0  # the first is approximate anyway, and labels have a declared root
    if criterion.min_pixels is not None:
        return len(pipeline.orders) if may_be_masked else 0
    return int(criterion.max is not None and pipeline.rule != "subtractive")


def survey(
    pipeline: Pipeline, source: Source, cores: list[Box], overlap: int, roots: Roots, run: Execution
) -> list[Finding]:
    """Look at each core, as the steps whose `roots` are known leave it."""

    def look(core: Box, run: Execution) -> Finding:
        box = grow_box(core, overlap, source.layout.shape)
        image = source.read(box)
        if is_blank(image):
            return Finding(image.samples[:0], False)
        shape, inner = image.layout.shape, box_inside(core, box)
        rows = crop_rows(
            pipeline.run_steps(pipeline.convert(image), len(roots), roots, run), shape, inner
        )
        if image.valid is not None:
            rows = rows[crop_rows(image.valid, shape, inner)]
        pixels = pipeline.criterion.min_pixels
        needed = pixels is None or crop_rows(small_islands(image, pixels, run), shape, inner).any()
        return Finding(_root_of(rows, pipeline.orders[len(roots)], run), bool(needed))

    return in_parallel(look, cores, run)


def add_root(
    pipeline: Pipeline, roots: Roots, findings: Iterable[Finding], run: Execution
) -> Roots:
    """The roots with that of the next step, unless no pixel needs them."""
    found = [finding for finding in findings if len(finding.root)]
    if not any(finding.needed for finding in found):
        return ()
    rows = np.concatenate([finding.root for finding in found])
    return (*roots, _root_of(rows, pipeline.orders[len(roots)], run)[0])


def _root_of(rows: Array, order: Order, run: Execution) -> Array:
    """The root's value, as one row, in any image of these pixels."""
    if len(rows) == 0:
        return rows
    if isinstance(order, Product):
        columns = zip(rows.T, order._signs(rows.shape[1]), strict=True)
        return np.array([[c.min() if sign > 0 else c.max() for c, sign in columns]], rows.dtype)
    structure = order._build(Image.of(rows, channel_axis=1), "generators", "auto", run.part(1, 1))
    root: Array = structure.palette[structure.core.level[:1]]
    return root
