"""Segmenting a part of a large image in tiles, each of which takes a bounded amount of memory.

A tile is segmented with a margin around it, and keeps the objects whose boxes have their centre in
it. It keeps them whole, so no object is cut at a seam.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._core import LimitError
from .._messages import option, spelled
from ..image._array import Indices, Layout
from ..image._context import Context
from ..tiling._patches import Block, Box, box_shape
from ._parameters import Parameters
from ._runs import Runs, corners
from ._survey import Survey, Window, check_size

# By the model's dimensions. A margin costs far more in a volume, so there it is narrower.
MARGINS = {2: 6.0, 3: 4.0}  # in diameters
_WORKING_PIXELS = {2: 2_000_000, 3: 6_000_000}  # of a tile with its margin, once resampled
_BYTES = 130  # of a working pixel, at most
_PIXELS = 2**24  # of a tile with its margin, as it is in the image
_MOST_GROWTH = 64  # in pixels, by resampling: past it, the diameter is taken for a mistake


def in_pixels(length: float, layout: Layout) -> tuple[int, ...]:
    """Along each axis, of a length in the units of the spacing; at most the image's own."""
    steps = layout.spacing or [1.0] * len(layout.shape)
    return tuple(
        math.ceil(min(length / step, whole))
        for step, whole in zip(steps, layout.shape, strict=True)
    )


def growth(layout: Layout, diameter: float, parameters: Parameters) -> float:
    """The working pixels for each pixel of the image."""
    steps = layout.spacing or [1.0] * len(layout.shape)
    return math.prod(
        max(min(step / diameter * parameters.size, 1e15), 1 / whole)
        for step, whole in zip(steps, layout.shape, strict=True)
        if whole > 1
    )


def check_growth(layout: Layout, diameter: float, parameters: Parameters, context: Context) -> None:
    """Refuse a diameter of a pixel or two: tiles would bound the memory, but not the time."""
    if growth(layout, diameter, parameters) >= _MOST_GROWTH:
        units = spelled("the units of spacing", "pixels unless --units or --spacing is given")
        advice = f"give a larger {option('diameter')}, which is in {units}"
        check_size(layout, diameter, parameters, context, advice)


def grown(side: slice, margin: int, within: slice) -> slice:
    return slice(max(side.start - margin, within.start), min(side.stop + margin, within.stop))


def _split(side: slice, count: int) -> list[slice]:
    cuts = (side.start + (side.stop - side.start) * k // count for k in range(count + 1))
    return list(itertools.starmap(slice, itertools.pairwise(cuts)))


@dataclass(frozen=True)
class Tiles:
    """Those of one region."""

    sides: list[list[slice]]  # along each axis
    margins: Sequence[int]
    within: Box  # the pixels that are at hand

    @classmethod
    def of(
        cls,
        layout: Layout,
        region: Box,
        within: Box,
        diameter: float,
        parameters: Parameters,
        context: Context,
    ) -> Self:
        """As few as the budget allows, and none narrower than its margin."""
        limits, ndim = context.limits, parameters.ndim
        working = min(_WORKING_PIXELS[ndim], 0.9 * limits.pixels)
        working = min(working, (limits.memory or math.inf) / _BYTES)
        most = min(working / growth(layout, diameter, parameters), _PIXELS)
        margins, lengths = in_pixels(MARGINS[ndim] * diameter, layout), box_shape(region)
        counts = [1] * len(region)
        while True:
            tiles = cls(list(map(_split, region, counts)), margins, within)
            room = [n // (k + 1) / m for n, k, m in zip(lengths, counts, margins, strict=True)]
            if math.prod(tiles.largest) <= most or max(room) < 1:
                return tiles
            counts[int(np.argmax(room))] += 1

    @property
    def largest(self) -> tuple[int, ...]:
        """The shape of the largest one with its margin."""
        return tuple(
            max(box_shape(tuple(grown(side, margin, within) for side in sides)))
            for sides, margin, within in zip(self.sides, self.margins, self.within, strict=True)
        )

    def check(
        self, layout: Layout, diameter: float, parameters: Parameters, context: Context
    ) -> None:
        """Refuse tiles that are too large even at their narrowest."""
        if (pixels := math.prod(self.largest)) > (most := 4 * context.limits.pixels):
            coarser = spelled("a reduced copy of the image", "a --level of its pyramid")
            raise LimitError(
                f"for objects {diameter:.4g} across, a single tile would have {pixels:,} pixels, "
                f"and may have {most:,}: segment {coarser}, or raise the limit on pixels"
            )
        advice = f"that is a single tile, so raise {spelled('limits', '--limits')}"
        check_size(replace(layout, shape=self.largest), diameter, parameters, context, advice)


def find_objects(
    block: Block, region: Box, survey: Survey, threshold: float, context: Context
) -> Runs:
    """The objects whose centres lie in a region of the block. Their ids mean nothing yet."""
    layout, model = block.layout, (survey.diameter, survey.parameters, context)
    tiles = Tiles.of(layout, region, block.box, *model)
    tiles.check(layout, *model)
    found, cores = [], list(itertools.product(*tiles.sides))
    for k, core in enumerate(cores):
        box = tuple(map(grown, core, tiles.margins, block.box))
        image, (first, last) = block.read(box), corners(box)
        if image.is_blank:
            labels = np.zeros((1,) * len(box), np.int32)
        else:
            step = context.part(k / len(cores), (k + 1) / len(cores))
            labels = survey.label(Window(image, tuple(first.tolist())), threshold, step)
        runs, (low, high) = Runs.of(labels, box, layout.shape), corners(core)
        centres = (runs.low + runs.high - 1) // 2
        is_cut = ((runs.low == first) & (first > 0)) | ((runs.high == last) & (last < layout.shape))
        found.append(runs.only(((low <= centres) & (centres < high) & ~is_cut).all(axis=1)))
    return Runs.joined(found).parted()


def label_in_tiles(block: Block, survey: Survey, threshold: float, context: Context) -> Indices:
    """Of a whole image in memory."""
    check_growth(block.layout, survey.diameter, survey.parameters, context)
    found = find_objects(block, block.box, survey, threshold, context)
    return found.numbered().paint(block.box, np.int32)
