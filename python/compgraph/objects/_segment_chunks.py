"""`segment` on a Dask array, lazily.

One task surveys a sample. Then each region finds the objects whose centres lie in it, and a second
task paints the region from its own objects and its neighbours'. No task waits for a distant one.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._core import LimitError
from .._messages import WarnOnce, option
from ..image._array import Array, Layout
from ..image._call import Call, DaskArray
from ..image._context import Context
from ..image._memory import reserve
from ..tiling._dask import Blocks, as_object_array
from ..tiling._patches import Block, Box
from ..tiling._windows import Windows
from ._model import Model, shipped
from ._parameters import Parameters
from ._runs import Runs, corners
from ._segment_tiles import MARGINS, Tiles, check_growth, find_objects, in_pixels
from ._survey import Survey, Window, check_fit, sample_boxes, survey

_BLOCK_PIXELS = {2: 9 * 1024**2, 3: 2**26}  # of a region as wide as its margins, with those
_LEAST_MARGIN = 3  # in diameters, below which objects at the seams begin to differ
_REGION_MARGINS = {2: 4, 3: 2}  # the width to which small chunks are joined, to save work


def _likely_parameters(model: Model | str, layout: Layout) -> Parameters:
    """Before the survey has chosen a model. The shipped 2-D ones resample alike."""
    if not isinstance(model, Model):
        model = shipped("nuclei-3d" if len(layout.shape) == 3 and layout.shape[0] > 1 else "nuclei")
    return model._parameters


def _window(block: Block, _region: Box) -> Window:
    return Window(block.read(block.box), tuple(side.start for side in block.box))


@dataclass(frozen=True)
class _Question:
    """The arguments of `survey`, but for its windows."""

    shape: tuple[int, ...]
    model: Model | str
    diameter: float | None
    context: Context
    warn: WarnOnce

    def __call__(self, windows: Any) -> Survey:
        asked = self.shape, self.model, self.diameter, self.context, self.warn
        return survey(list(windows), *asked)

    def of_gathered(self, windows: Array) -> Survey:
        return self(windows.flat)

    def lazily(self, blocks: Blocks) -> DaskArray:
        """An array whose one object is the survey."""
        windows = Windows.at(blocks, sample_boxes(self.shape)).gather(_window)
        answer = partial(as_object_array, self.of_gathered, windows.ndim)
        return windows.map_blocks(answer, chunks=windows.numblocks, meta=windows._meta)


def _affordable_margin(layout: Layout, ndim: int) -> float:
    """The widest, in the units of the spacing, with which a task's block stays small."""
    steps = layout.spacing or [1.0] * len(layout.shape)
    margin = min(steps)
    for _ in range(8 * 64):
        sides = np.minimum(3 * np.array(in_pixels(margin, layout)), layout.shape)
        if math.prod(sides.tolist()) >= _BLOCK_PIXELS[ndim]:
            break
        margin *= 2 ** (1 / 8)
    return margin


@dataclass(frozen=True)
class _Regions:
    """The two tasks of each region."""

    survey: Survey | _Question  # a question is answered by a task's share, or else by its block
    threshold: float
    cuts: tuple[tuple[int, ...], ...]
    margin: float
    dtype: type[np.signedinteger[Any]]
    context: Context
    warn: WarnOnce

    def find(self, block: Block, region: Box, share: Array | None = None) -> Runs:
        settled = self.survey if share is None else share.item()
        if not isinstance(settled, Survey):
            settled = settled([_window(block, region)])
        counts = [len(cuts) - 1 for cuts in self.cuts]
        if self.margin < _LEAST_MARGIN * settled.diameter and max(counts) > 1:
            self.warn(
                "chunks",
                f"the objects are {settled.diameter:.3g} across, so some may be missed at the "
                f"seams between chunks: give {option('diameter')}, which widens the overlap",
            )
        found = find_objects(block, region, settled, self.threshold, self.context)
        # An object that is painted in another region, and any that overlaps it, must come from
        # a neighbour of that region. That holds for those of up to two thirds of a region.
        widths = np.array([min(np.diff(cuts)) for cuts in self.cuts])
        low, high = corners(region)
        fits = (3 * (found.high - found.low) <= 2 * widths) | (
            (low <= found.low) & (found.high <= high)
        )
        # The regions take turns at the ids, so that none needs to know another's count.
        index = [cuts.index(side.start) for cuts, side in zip(self.cuts, region, strict=True)]
        first, step = int(np.ravel_multi_index(index, counts)) + 1, math.prod(counts)
        if len(found) * step > np.iinfo(self.dtype).max:
            raise LimitError("the objects' ids would not fit in 32 bits: use chunks of one size")
        return found.only(fits.all(axis=1)).numbered(first, step)

    def paint(self, region: Box, *found: Runs) -> Array:
        near = Runs.joined([part.only(part.meets(region)) for part in found])
        if len(near):
            near = Runs.joined([part.only(part.meets(near.hull)) for part in found]).parted()
        return near.paint(region, self.dtype)


def survey_now(call: Call, model: Model | str, diameter: float | None) -> Survey:
    """Compute the sample of a lazy image that is not empty."""
    check_fit(model, layout := call.layout)
    question = _Question(layout.shape, model, diameter, call.context, call.warn)
    settled: Survey = question.lazily(Blocks.of(layout, call.array, call.mask, 0)).compute().item()
    return settled


def segment_lazily(
    call: Call, model: Model | str, diameter: float | None, threshold: float
) -> DaskArray:
    import dask.array as da

    check_fit(model, layout := call.layout)
    if layout.size == 0:
        return da.zeros(layout.shape, dtype=np.int32)
    question = _Question(layout.shape, model, diameter, call.context, call.warn)
    return label_lazily(call, question, threshold)


def label_lazily(
    call: Call, settled: Survey | _Question, threshold: float, *, sweeps: bool = False
) -> DaskArray:
    """`sweeps` is for a caller that will compute all of it; see `Windows.exchange`."""
    layout, context, diameter = call.layout, call.context, settled.diameter
    parameters = (
        settled.parameters
        if isinstance(settled, Survey)
        else _likely_parameters(settled.model, layout)
    )
    ndim = parameters.ndim
    width = margin = _affordable_margin(layout, ndim)
    if diameter is not None:
        check_growth(layout, diameter, parameters, context)
        margin = min(MARGINS[ndim] * diameter, max(margin, _LEAST_MARGIN * diameter))
        width = max(min(_REGION_MARGINS[ndim] * margin, width), margin)
    blocks = Blocks.of(layout, call.array, call.mask, 0)
    windows = Windows.around(blocks, in_pixels(margin, layout), in_pixels(width, layout))
    if diameter is not None:
        region, box = zip(*(windows._sides(k)[0] for k in range(len(layout.shape))), strict=True)
        sized = diameter, parameters, context
        Tiles.of(layout, region, box, *sized).check(layout, *sized)
    reserve("copy", windows.largest, context.limits.memory, "use smaller chunks")

    shares = []
    if isinstance(settled, _Question) and max(windows.counts) > 1:
        shares = [settled.lazily(blocks)]
        windows = windows.after(*shares)
    dtype = np.int32 if layout.size <= 2**34 else np.int64
    tasks = _Regions(settled, threshold, windows.cuts, margin, dtype, context, call.warn)
    return windows.exchange(tasks.find, tasks.paint, dtype, *shares, sweeps=sweeps)
