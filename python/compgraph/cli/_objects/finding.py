"""The run of a command that finds objects: from an image to its labels, and all the results."""

import math
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..._atomic import scratch_folder
from ...image._array import Array, is_dask
from ...image._context import Context, Progress
from ...io._axes import series
from ...io._info import lengths
from ...objects._aligned import Frame
from ...objects._columns import refuse_unmergeable
from ...objects._runs import Runs
from .. import _stream
from .._source import Box, Source
from . import label_files
from .results import Results, Units

_FINDING, _MEASURING = 0.85, 0.95  # the progress at the end of those steps


def _first_pixels(labels: Array, box: Box, shape: tuple[int, ...]) -> Array:
    """The ids in a chunk, and for each the flat index of its first pixel there."""
    runs = Runs.of(labels, box, shape)
    return np.array([runs.ids, runs.first_pixels])


def _computed_once(labels: Any, folder: Path, side: int) -> Any:
    """Lazy labels, from a scratch store: each later step would otherwise find them again.

    They are numbered 1, 2, ... in raster order, as they would be in memory.
    """
    import dask.array as da
    from dask.delayed import delayed

    labels.rechunk(side).to_zarr(str(folder))
    stored = da.from_zarr(str(folder))
    boxes = da.core.slices_from_chunks(stored.chunks)
    parts = zip(stored.to_delayed().flat, boxes, strict=True)
    found = da.compute(*(delayed(_first_pixels)(*part, stored.shape) for part in parts))
    ids, firsts = np.concatenate(found, axis=1)
    ids, ranks = np.unique(ids[np.argsort(firsts)], return_index=True)
    numbers = np.zeros(ids.max(initial=0) + 1, stored.dtype)
    numbers[ids] = np.argsort(np.argsort(ranks)) + 1
    return da.map_blocks(np.take, delayed(numbers), stored, meta=stored._meta)


def label_file(
    source: Source,
    output: Path,
    args: Namespace,
    progress: Progress,
    find: Callable[..., Any],
    *,
    columns: Sequence[str] | None = None,
) -> str:
    """Write the labels and the results of a source that is not loaded yet, and return a summary.

    ``find(image, mask=, threads=, progress=)`` returns the labels of one frame, whose bands are as
    `Source.pick` gives them. If the command `streams`, and its flags or the size of the file
    ask for that, the image and the mask are Dask arrays, `threads` and `progress` are None, and
    the labels may be lazy. `columns` are the table's by default.
    """
    label_files.check_holds_labels(output)
    results = Results.of(args, source, Units.of(args, source), columns)
    streamed = _stream.streams([source], [output], args, unasked=results.adds_up)
    if streamed:
        refuse_unmergeable(results.measured)
    source = label_files.ready(source, args, streamed=streamed)
    context, frames = Context.of(args.threads, progress), list[Frame]()
    count = math.prod(lengths(source.info, series(source.axes)))
    with ExitStack() as stack:
        scratch = stack.enter_context(scratch_folder(output)) if streamed else Path()
        for k, place in enumerate(source.frames()):
            step = context.part(_FINDING * k / count, _FINDING * (k + 1) / count)
            image, valid = label_files.read_frame(source, place, args, streamed=streamed)
            bands = image[..., 0] if source.channel_axis is None else image
            if streamed:
                with _stream.computing(args, step):
                    labels = find(bands, mask=valid, threads=None, progress=None)
                    if is_dask(labels):
                        side = _stream.side_of(args, source)
                        labels = _computed_once(labels, scratch / f"{k}.zarr", side)
            else:
                labels = find(bands, mask=valid, threads=step.threads, progress=step.progress)
            frames.append(Frame(labels, image, valid))
        with _stream.computing(args, context.part(_FINDING, _MEASURING), streamed=streamed):
            kept = results.write(frames)
        info = label_files.info_of_labels(source, int(kept.rows.table["label"].max(initial=0)))
        writing = context.part(_MEASURING, 1)
        label_files.write_labels(output, kept.labels, source, (info, info.axes), args, writing)
    return kept.summary(streamed=streamed)
