"""The sums of a frame's objects, and its overlaps with a second label image.

Both add up over the parts of an object. So each chunk of a Dask array is one task, the results are
merged in a tree, and objects may cross chunks.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._core.label_measure import Sums
from ..image._array import Array, is_dask
from ..image._context import Context
from ._aligned import Aligned, Frame, valid_ids
from ._ids import as_ids, id_dtype

_PARTS_IN_A_MERGE = 16


class Totals(NamedTuple):
    sums: Sums | None
    overlaps: Array | None  # as `Overlaps.of` takes them


class Wanted(NamedTuple):
    sums: bool = True
    across_seams: bool = True  # whether the sums need the pairs of pixels across chunks
    other: str = "parents"  # the second label image's name, for errors


def _padded(values: Sequence[int], fill: int) -> tuple[int, ...]:
    return (fill, fill, *values)[-3:]


def sum_ids(ids: Array, samples: Array | None, context: Context) -> Sums:
    return Sums(ids, samples, (0, 0, 0), _padded(ids.shape, 1), False, context.core)


def _overlaps(
    ids: Array, frame: Frame, missing: Array | None, wanted: Wanted, context: Context
) -> Array | None:
    if frame.other is None:
        return None
    other = valid_ids(frame.other, missing, wanted.other)
    return _core.label_measure.overlaps(ids, other, context.core)


def totals_in_memory(frame: Frame, wanted: Wanted, context: Context) -> tuple[Totals, Array]:
    """The totals, and the ids that they are of."""
    missing = frame.missing()
    ids = valid_ids(frame.labels, missing)
    sums = sum_ids(ids, frame.samples(), context) if wanted.sums else None
    return Totals(sums, _overlaps(ids, frame, missing, wanted, context.part(1, 1))), ids


def _ids_of_chunk(labels: Array, image: Any, mask: Any) -> Array:
    return valid_ids(labels, Frame(labels, image, mask).missing())


def _totals_of_chunk(
    wanted: Wanted, context: Context, whole: Sequence[int], offset: Sequence[int], *arrays: Any
) -> Totals:
    """The chunk's labels are valid ids already, with a margin if pairs across seams are wanted."""
    frame, sums = Frame(*arrays), None
    ids = as_ids(frame.labels)
    if wanted.sums:
        place = _padded(offset, 0), _padded(whole, 1)
        sums = Sums(ids, frame.samples(), *place, wanted.across_seams, context.core)
    if frame.other is None:
        return Totals(sums, None)
    inner = as_ids(ids[(slice(1, -1),) * ids.ndim]) if wanted.across_seams else ids
    return Totals(sums, _overlaps(inner, frame, frame.missing(), wanted, context))


def _merge(is_signed: bool, *parts: Totals) -> Totals:
    sums = [part.sums for part in parts if part.sums is not None]
    overlaps = [part.overlaps for part in parts if part.overlaps is not None]
    return Totals(
        _core.label_measure.merge(sums, is_signed) if sums else None,
        _core.label_measure.add_overlaps(np.concatenate(overlaps)) if overlaps else None,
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
    import dask.array as da
    from dask.delayed import delayed

    frame = _chunked_alike(frame)
    labels, axes = frame.labels, "zyx"[-frame.labels.ndim :]
    dtype = as_ids(np.empty(0, labels.dtype)).dtype
    ids = da.blockwise(
        *(_ids_of_chunk, axes, labels, axes),
        *(frame.image, None if frame.image is None else axes + "c"),
        *(frame.mask, None if frame.mask is None else axes),
        concatenate=True,
        meta=np.empty((0,) * labels.ndim, dtype),
    )
    if wanted.across_seams:
        ids = da.overlap.overlap(ids, depth=1, boundary=0, allow_rechunk=False)
    # Unoptimised, the arrays keep sharing the tasks that read or make their chunks.
    blocks = [
        itertools.repeat(None) if array is None else array.to_delayed(optimize_graph=False).flat
        for array in frame._replace(labels=ids)
    ]
    offsets = itertools.product(*(np.cumsum((0, *sizes[:-1])).tolist() for sizes in labels.chunks))
    work = partial(_totals_of_chunk, wanted, context, labels.shape)
    task = delayed(work, name="measure", pure=False)
    parts = [task(*arguments) for arguments in zip(offsets, *blocks, strict=False)]
    merge = delayed(partial(_merge, id_dtype(dtype).kind == "i"), name="merge", pure=False)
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
    return list(compute(*(_lazy_totals(frame, wanted, each) for frame in aligned)))


def computed(frame: Frame) -> Frame:
    return Frame(*(array.compute() if is_dask(array) else array for array in frame))
