"""A pipeline over a large image: in patches in memory, or lazily in the chunks of a Dask array."""

import itertools
from functools import partial
from typing import Any

import numpy as np

from .._execution import Execution
from .._image import Array, Layout
from ._dask import Blocks, DaskArray, boxed, filter_region, in_one_chunk
from ._patches import Box, Source, Tiling, filter_patches
from ._pipeline import Pipeline, Roots
from ._roots import Finding, add_root, count_surveys, survey

_SURVEYS_END = (0.05, 0.35)  # in the call's progress; the second survey has to filter


def run_in_patches(pipeline: Pipeline, source: Source, tiling: Tiling, run: Execution) -> Array:
    array = source.array
    masked = source.mask is not None or np.ma.isMaskedArray(array)
    masked = masked or (array.dtype.kind == "f" and bool(np.isnan(array.min())))
    roots: Roots = ()
    done = 0.0
    for end in _SURVEYS_END[: count_surveys(pipeline, may_be_masked=masked)]:
        cores = tiling.cores(source.box)
        findings = survey(pipeline, source, cores, tiling.overlap, roots, run.part(done, end))
        roots, done = add_root(pipeline, roots, findings, run.part(end, end)), end
        if not roots:
            break
    return filter_patches(partial(pipeline.apply, roots=roots), source, tiling, run.part(done, 1))


def run_lazily(
    pipeline: Pipeline,
    layout: Layout,
    array: DaskArray,
    mask: Any,
    tiling: Tiling | None,
    run: Execution,
) -> DaskArray:
    """With a tiling the result is that of `run_in_patches`; without, each chunk is a patch."""
    if layout.size == 0:
        return array.copy()
    if tiling is not None:
        blocks = Blocks.of(layout, array, mask, tiling.margin, tiling.size)
    elif (reach := pipeline.reach(layout)) is not None:
        blocks = Blocks.of(layout, array, mask, reach)
    else:
        raise ValueError(
            "no overlap between chunks settles this criterion: pass patches=compgraph.Patches() "
            "to accept an approximate result, or compute the array first"
        )
    masked = mask is not None or np.ma.isMaskedArray(array._meta) or array.dtype.kind == "f"
    known: tuple[DaskArray, ...] = ()  # the roots, once a survey has been made
    reading = blocks
    for _ in range(count_surveys(pipeline, may_be_masked=masked)):
        look = partial(_survey_block, pipeline, tiling, blocks.margin, run)
        findings = in_one_chunk(reading.gather(look, *known))
        merge = partial(boxed, partial(_add_root, pipeline, run), array.ndim)
        known = (
            findings.map_blocks(merge, *known, chunks=findings.numblocks, meta=findings._meta),
        )
        reading = blocks.after(*known)
    return reading.map(partial(_filter_block, pipeline, tiling, run), *known)


def _unbox(known: Array | None) -> Roots:
    return () if known is None else known.item()


def _survey_block(
    pipeline: Pipeline,
    tiling: Tiling | None,
    margin: int,
    run: Execution,
    source: Source,
    region: Box,
    known: Array | None = None,
) -> list[Finding]:
    if known is not None and not known.item():  # the first survey found no need for roots
        return []
    cores, overlap = (
        ([region], margin) if tiling is None else (tiling.cores(region), tiling.overlap)
    )
    return survey(pipeline, source, cores, overlap, _unbox(known), run)


def _add_root(
    pipeline: Pipeline, run: Execution, findings: Array, known: Array | None = None
) -> Roots:
    return add_root(pipeline, _unbox(known), itertools.chain.from_iterable(findings.flat), run)


def _filter_block(
    pipeline: Pipeline,
    tiling: Tiling | None,
    run: Execution,
    source: Source,
    region: Box,
    known: Array | None = None,
) -> Array:
    function = partial(pipeline.apply, roots=_unbox(known))
    if tiling is None:
        return filter_region(function, source, region, run)
    return filter_patches(function, source, tiling, run, region)
