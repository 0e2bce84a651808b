"""A filter over an image: whole, in patches in memory, or lazily in the chunks of a Dask array."""

import itertools
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core import LimitError
from .._messages import option, spelled
from ..image._array import Array, Layout
from ..image._call import Call, DaskArray
from ..image._context import Context
from ..image._memory import reserve
from ._dask import Blocks, as_object_array
from ._filter import Filter
from ._patches import Block, Box, Patches, Tiling, box_inside, crop_rows, filter_patches

_PASSES_END = (0.05, 0.35)  # the progress after each pass of summaries; the second also filters


def run_filter(filter: Filter, call: Call, patches: Patches | None = None) -> Any:
    """The filtered image, of the input's shape, dtype and kind."""
    layout, tiling = call.layout, None
    if patches is not None:
        tiling = Tiling.of(patches, layout, filter.reach(layout), labels=filter.on_labels)
        _check_wrap(layout, tiling)
        sides = (min(tiling.size + 2 * tiling.overlap, length) for length in layout.shape)
        _check_piece(filter, replace(layout, shape=tuple(sides)), tiling.overlap, call.context)
    if call.is_lazy:
        return _run_lazily(filter, call, tiling) if layout.size else call.array.copy()
    if tiling is None or layout.size == 0:
        image = call.read()
        return image.restore(filter.apply(image, call.context))
    return run_in_patches(filter, Block.of(layout, call.array, call.mask), tiling, call.context)


def _check_wrap(layout: Layout, tiling: Tiling) -> None:
    if (longest := max((layout.shape[axis] for axis in layout.wrap), default=0)) > tiling.size:
        size = spelled(f"Patches(size={longest})", f"--patches {longest}")
        strips = spelled("a Dask array without patches", "--stream without --patches")
        raise ValueError(
            f"a patch sees nothing across the ends of an axis, so with {option('wrap')} it must "
            f"span that axis: use {size}, or {strips}, which works in strips"
        )


def _check_exact(filter: Filter, call: Call) -> None:
    inexact = filter.why_inexact(call.layout)
    if inexact is None:
        return
    problem = f"this filter is not exact in chunks, as {inexact.reason}"
    accept = spelled("pass patches=compgraph.Patches()", "give --patches 256")
    advice = f"{accept} to accept an approximate result, or " + spelled(
        "compute the array first", "--no-stream"
    )
    if not inexact.is_slight:
        raise ValueError(f"{problem}: {advice}")
    exact = f"{option('strategy', 'marginal')} and total orders are exact"
    call.warn("chunks", f"{problem}: {advice}; {exact}")


def _check_piece(filter: Filter, piece: Layout, overlap: int, context: Context) -> None:
    """Refuse, before any work, pieces that are too large even if they are flat."""
    smaller = spelled("Patches(size=, overlap=)", "--patches and --overlap")
    advice = f"the overlap is {overlap:,} pixels, so lower the threshold, the chunks or {smaller}"
    if piece.size >= 2**31:
        raise LimitError(f"a piece would have {piece.size:,} pixels, over 2,147,483,647: {advice}")
    reserve(filter.heaviest_step(piece), piece, context.limits.memory, advice)


def run_in_patches(filter: Filter, block: Block, tiling: Tiling, context: Context) -> Array:
    array, done = block.array, 0.0
    masked = block.mask is not None or np.ma.isMaskedArray(array)
    masked = masked or (array.dtype.kind == "f" and bool(np.isnan(array.min())))
    for end in _PASSES_END[: filter.summary_passes(may_be_masked=masked)]:
        cores = tiling.cores(block.box)
        found = filter.summarize(block, cores, tiling.overlap, context.part(done, end))
        filter, done = filter.with_summaries(found, context.part(end, end)), end
    return filter_patches(filter.apply, block, tiling, context.part(done, 1))


def _run_lazily(filter: Filter, call: Call, tiling: Tiling | None) -> DaskArray:
    """The lazy result: that of `run_in_patches`, or with no tiling, each chunk as a patch."""
    layout, array, context = call.layout, call.array, call.context
    if tiling is not None:
        blocks = Blocks.of(layout, array, call.mask, tiling.margin, tiling.size, layout.wrap)
        reserve("copy", blocks.largest, context.limits.memory, "use smaller chunks or overlap")
    else:
        _check_exact(filter, call)
        blocks = Blocks.of(layout, array, call.mask, filter.reach(layout) or 0, uncut=layout.wrap)
        _check_piece(filter, blocks.largest, blocks.margin, context)
    summarized: tuple[DaskArray, ...] = ()  # the filter with its summaries, after a pass
    reading = blocks
    masked = call.mask is not None or np.ma.isMaskedArray(array._meta) or array.dtype.kind == "f"
    for _ in range(filter.summary_passes(may_be_masked=masked)):
        summarize = partial(_summarize_block, filter, tiling, blocks.margin, context)
        found = reading.gather(summarize, *summarized)
        merge = partial(as_object_array, partial(_with_summaries, filter, context), array.ndim)
        summarized = (
            found.map_blocks(merge, *summarized, chunks=found.numblocks, meta=found._meta),
        )
        reading = blocks.after(*summarized)
    return reading.map(partial(_filter_block, filter, tiling, context), *summarized)


def _summarize_block(
    filter: Filter,
    tiling: Tiling | None,
    margin: int,
    context: Context,
    block: Block,
    region: Box,
    summarized: Array | None = None,
) -> list[Any]:
    filter = filter if summarized is None else summarized.item()
    if tiling is None:
        return filter.summarize(block, [region], margin, context)
    return filter.summarize(block, tiling.cores(region), tiling.overlap, context)


def _with_summaries(
    filter: Filter, context: Context, found: Array, summarized: Array | None = None
) -> Filter:
    filter = filter if summarized is None else summarized.item()
    return filter.with_summaries(itertools.chain.from_iterable(found.flat), context)


def _filter_block(
    filter: Filter,
    tiling: Tiling | None,
    context: Context,
    block: Block,
    region: Box,
    summarized: Array | None = None,
) -> Array:
    filter = filter if summarized is None else summarized.item()
    if tiling is not None:
        return filter_patches(filter.apply, block, tiling, context, region)
    image = block.read(block.box)
    rows = crop_rows(
        filter.apply(image, context), image.layout.shape, box_inside(region, block.box)
    )
    return block.restore(rows, region)
