"""A filter over an image: whole, in patches in memory, or lazily in the chunks of a Dask array."""

import itertools
from functools import partial
from typing import Any

import numpy as np

from .._messages import spelled
from ..image._array import Array
from ..image._call import Call, DaskArray
from ..image._context import Context
from ._dask import Blocks, boxed, in_one_chunk
from ._filter import Filter
from ._patches import Block, Box, Patches, Tiling, box_inside, crop_rows, filter_patches
from ._roots import CoreRoot, RootedFilter

_ROOT_PASSES_END = (0.05, 0.35)  # in the call's progress; the second pass has to filter


def run_filter(filter: Filter, call: Call, patches: Patches | None = None) -> Any:
    """The filtered image, of the input's shape, dtype and kind."""
    layout, tiling = call.layout, None
    if patches is not None:
        tiling = Tiling.of(patches, layout, filter.reach(layout), labels=filter.on_labels)
    if call.is_lazy:
        return _run_lazily(filter, call, tiling) if layout.size else call.array.copy()
    if tiling is None or layout.size == 0:
        image = call.read()
        return image.restore(filter.apply(image, call.context))
    return run_in_patches(filter, Block.of(layout, call.array, call.mask), tiling, call.context)


def run_in_patches(filter: Filter, block: Block, tiling: Tiling, context: Context) -> Array:
    done = 0.0
    if isinstance(filter, RootedFilter):
        array = block.array
        masked = block.mask is not None or np.ma.isMaskedArray(array)
        masked = masked or (array.dtype.kind == "f" and bool(np.isnan(array.min())))
        for end in _ROOT_PASSES_END[: filter.root_passes(may_be_masked=masked)]:
            cores = tiling.cores(block.box)
            found = filter.core_roots(block, cores, tiling.overlap, context.part(done, end))
            filter, done = filter.with_next_root(found, context.part(end, end)), end
            if not filter.roots:
                break
    return filter_patches(filter.apply, block, tiling, context.part(done, 1))


def _run_lazily(filter: Filter, call: Call, tiling: Tiling | None) -> DaskArray:
    """With a tiling the result is that of `run_in_patches`; without, each chunk is a patch."""
    layout, array, context = call.layout, call.array, call.context
    if tiling is not None:
        blocks = Blocks.of(layout, array, call.mask, tiling.margin, tiling.size)
    elif (reason := filter.why_inexact(layout)) is None:
        blocks = Blocks.of(layout, array, call.mask, filter.reach(layout) or 0)
    else:
        raise ValueError(
            f"this filter is not exact in chunks, as {reason}: "
            + spelled(
                "pass patches=compgraph.Patches() to accept an approximate result, "
                "or compute the array first",
                "give --patches 256 to accept an approximate result, or --no-stream",
            )
        )
    rooted: tuple[DaskArray, ...] = ()  # the filter with its roots, once a pass has been made
    reading = blocks
    if isinstance(filter, RootedFilter):
        masked = (
            call.mask is not None or np.ma.isMaskedArray(array._meta) or array.dtype.kind == "f"
        )
        for _ in range(filter.root_passes(may_be_masked=masked)):
            look = partial(_roots_of_block, filter, tiling, blocks.margin, context)
            found = in_one_chunk(reading.gather(look, *rooted))
            merge = partial(boxed, partial(_add_root, filter, context), array.ndim)
            rooted = (found.map_blocks(merge, *rooted, chunks=found.numblocks, meta=found._meta),)
            reading = blocks.after(*rooted)
    return reading.map(partial(_filter_block, filter, tiling, context), *rooted)


def _roots_of_block(
    filter: RootedFilter,
    tiling: Tiling | None,
    margin: int,
    context: Context,
    block: Block,
    region: Box,
    rooted: Array | None = None,
) -> list[CoreRoot]:
    if rooted is not None:
        filter = rooted.item()
        if not filter.roots:  # the first pass found no need for them
            return []
    if tiling is None:
        return filter.core_roots(block, [region], margin, context)
    return filter.core_roots(block, tiling.cores(region), tiling.overlap, context)


def _add_root(
    filter: RootedFilter, context: Context, found: Array, rooted: Array | None = None
) -> RootedFilter:
    filter = filter if rooted is None else rooted.item()
    return filter.with_next_root(itertools.chain.from_iterable(found.flat), context)


def _filter_block(
    filter: Filter,
    tiling: Tiling | None,
    context: Context,
    block: Block,
    region: Box,
    rooted: Array | None = None,
) -> Array:
    filter = filter if rooted is None else rooted.item()
    if tiling is not None:
        return filter_patches(filter.apply, block, tiling, context, region)
    image = block.read(block.box)
    rows = crop_rows(
        filter.apply(image, context), image.layout.shape, box_inside(region, block.box)
    )
    return block.restore(rows, region)
