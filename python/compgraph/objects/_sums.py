"""The sums of a frame's objects, and its overlaps with a second label image.

Both add up over the parts of an object. So each chunk of a Dask array is one task, the results are
merged in a tree, and objects may cross chunks. A task hands on only its chunk's outer layers, for
the perimeters: with overlapping chunks, Dask would hold most of the image in memory.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._core.label_measure import Sums
from ..image._array import Array, is_dask
from ..image._context import Context
from ._aligned import Aligned, Frame, valid_ids
from ._ids import id_dtype

_PARTS_IN_A_MERGE = 16


class Totals(NamedTuple):
    sums: Sums | None
    overlaps: Array | None  # as `Overlaps.of` takes them
    seams: Array | None = None  # the pairs of pixels across chunks, which `sums` still lacks
    faces: Sequence[tuple[Array, Array]] = ()  # a chunk's first and last layer along each axis


class Wanted(NamedTuple):
    sums: bool = True
    across_seams: bool = True  # whether the sums need the pairs of pixels across chunks
    other: str = "parents"  # the second label image's name, for errors


def _padded(values: Sequence[int], fill: int) -> tuple[int, ...]:
    return (fill, fill, *values)[-3:]


def _totals(
    frame: Frame, wanted: Wanted, context: Context, offset: Sequence[int], whole: Sequence[int]
) -> tuple[Totals, Array]:
    missing, sums, overlaps = frame.missing(), None, None
    ids = valid_ids(frame.labels, missing)
    if wanted.sums:
        sums = Sums(ids, frame.samples(), _padded(offset, 0), _padded(whole, 1), context.core)
    if frame.other is not None:
        other = valid_ids(frame.other, missing, wanted.other)
        overlaps = _core.label_measure.overlaps(ids, other, context.part(1, 1).core)
    return Totals(sums, overlaps), ids


def totals_in_memory(frame: Frame, wanted: Wanted, context: Context) -> tuple[Totals, Array]:
    """The totals, and the ids that they are of."""
    return _totals(frame, wanted, context, (0,), frame.labels.shape)


def _totals_of_chunk(
    wanted: Wanted, context: Context, whole: Sequence[int], offset: Sequence[int], *arrays: Any
) -> Totals:
    totals, ids = _totals(Frame(*arrays), wanted, context, offset, whole)
    axes = range(ids.ndim if wanted.across_seams else 0)
    return totals._replace(faces=[(ids.take([0], k), ids.take([-1], k)) for k in axes])


def _totals_of_seam(axis: int, grid: tuple[int, ...], *chunks: Totals) -> Totals:
    """From the chunks before a seam and then those after it, which lie in a grid of this shape."""
    faces = np.empty(len(chunks), object)
    for k, chunk in enumerate(chunks):
        faces[k] = chunk.faces[axis][2 * k < len(chunks)]
    sides = faces.reshape(2, *grid).tolist()
    before, after = (np.ascontiguousarray(np.block(side)) for side in sides)
    across = axis + 3 - before.ndim
    return Totals(
        None, None, _core.label_measure.seam(before, after, _padded(before.shape, 1), across)
    )


def _seam_tasks(chunks: Array) -> Iterator[Any]:
    """A pair of pixels that crosses several seams belongs to that of the first axis. So a seam
    spans one chunk along the axes before its own, and all of them along those after it."""
    from dask.delayed import delayed

    for axis in range(chunks.ndim):
        work = partial(_totals_of_seam, axis, chunks.shape[axis + 1 :])
        task = delayed(work, name="seam", pure=False)
        for *earlier, k in np.ndindex(*chunks.shape[:axis], chunks.shape[axis] - 1):
            yield task(*chunks[(*earlier, slice(k, k + 2))].flat)


def _added(counts: list[Array | None]) -> Array | None:
    rows = [one for one in counts if one is not None]
    return _core.label_measure.add_overlaps(np.concatenate(rows)) if rows else None


def _merge(is_signed: bool, *parts: Totals) -> Totals:
    sums = [part.sums for part in parts if part.sums is not None]
    return Totals(
        _core.label_measure.merge(sums, is_signed) if sums else None,
        _added([part.overlaps for part in parts]),
        _added([part.seams for part in parts]),
    )


def _chunked_alike(frame: Frame) -> Frame:
    """In the chunks of its first Dask array, none of them empty, with all channels in each."""
    import dask.array as da

    model = next(array for array in frame if is_dask(array))
    chunks = tuple(tuple(filter(None, sizes)) for sizes in model.chunks[: frame.labels.ndim])

    def chunked(array: Any) -> Any:
        wanted = (*chunks, array.shape[-1:])[: array.ndim]
        if is_dask(array):
            return array.rechunk(wanted)
        return da.from_array(array, wanted, asarray=False, name=False)

    return Frame(*(None if array is None else chunked(array) for array in frame))


def _lazy_totals(frame: Frame, wanted: Wanted, context: Context) -> Any:
    from dask.delayed import delayed

    frame = _chunked_alike(frame)
    labels = frame.labels
    # Unoptimised, the arrays keep sharing the tasks that read or make their chunks.
    blocks = [
        itertools.repeat(None) if array is None else array.to_delayed(optimize_graph=False).flat
        for array in frame
    ]
    offsets = itertools.product(*(np.cumsum((0, *sizes[:-1])).tolist() for sizes in labels.chunks))
    work = partial(_totals_of_chunk, wanted, context, labels.shape)
    task, chunks = delayed(work, name="measure", pure=False), np.empty(labels.npartitions, object)
    for k, arguments in enumerate(zip(offsets, *blocks, strict=False)):
        chunks[k] = task(*arguments)
    parts = [
        *chunks,
        *(_seam_tasks(chunks.reshape(labels.numblocks)) if wanted.across_seams else ()),
    ]
    merge = delayed(partial(_merge, id_dtype(labels.dtype).kind == "i"), name="merge", pure=False)
    while len(parts) > 1:
        starts = range(0, len(parts), _PARTS_IN_A_MERGE)
        parts = [merge(*parts[k : k + _PARTS_IN_A_MERGE]) for k in starts]
    return parts[0]


def is_lazy(aligned: Aligned) -> bool:
    """Whether there is a Dask array with any pixel in it."""
    arrays = aligned.frames.array, aligned.frames.mask, aligned.labels, aligned.other
    return any(map(is_dask, arrays)) and math.prod(aligned.labels.shape) > 0


def totals_in_chunks(
    aligned: Aligned, wanted: Wanted, context: Context, threads: int | None
) -> list[Totals]:
    """Those of each frame, from one computation."""
    from dask.base import compute

    each = replace(context, threads=context.threads if threads else 1, progress=None)
    found = list(compute(*(_lazy_totals(frame, wanted, each) for frame in aligned)))
    for totals in found:
        if totals.seams is not None:
            totals.sums.add_seams(totals.seams)
    return found


def computed(frame: Frame) -> Frame:
    return Frame(*(array.compute() if is_dask(array) else array for array in frame))
