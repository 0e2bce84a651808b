"""Files larger than memory. Dask's tasks read their own chunks, and write them to a Zarr store.

A file cannot be written in parallel, so it is copied tile by tile from a store beside it.
"""

import itertools
import math
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from threading import get_ident
from typing import Any, TypeVar

import numpy as np

from .._atomic import scratch_folder
from .._checks import optional_import
from ..image._array import Array
from ..image._context import Context, Progress
from ..image._process import stopping
from ..io._axes import arrange, row_major, spatial
from ..io._details import Storage
from ..io._errors import writing
from ..io._files import encode
from ..io._info import ImageInfo
from ..io._meaning import adapt_axes
from ..io._names import format_to_write
from ..io._output import losses, prove, staged, warn_of_losses
from ..io.formats._protocol import TILE
from ._comparisons import Comparison
from ._operation import Operation, Tally
from ._options import patches_of
from ._source import Box, Frame, Source

LARGE = 64_000_000  # pixels, beyond which a file streams unasked
_SIDES = {1: 2**22, 2: 2048, 3: 128}  # of a chunk, by the number of axes
_CONNECT_SECONDS = 10
_Answer = TypeVar("_Answer")
# A store, its axes, and the comparison that it holds if it is not the result itself.
_Target = tuple[Any, str, Comparison | None]


def is_asked(args: Namespace) -> bool:
    if not args.spec.streams:
        return False
    return bool(args.stream or args.scheduler is not None or args.chunks is not None)


def streams(
    sources: Sequence[Source], outputs: Sequence[Path], args: Namespace, *, unasked: bool
) -> bool:
    """Whether the flags ask to stream these files; or, if it may be `unasked`, their size does."""
    if not args.spec.streams:
        return False
    asked, size = is_asked(args), max(source.size for source in sources)
    if args.stream is False and asked:
        raise ValueError("--no-stream does not go with --scheduler or --chunks")
    parts = [part for source in sources for part in source.files]
    obstacles = [str(part.path) for part in parts if not Storage.of(part.stored).windows]
    obstacles += [
        str(path)
        for path in (*outputs, *filter(None, (args.difference, args.changed)))
        if not format_to_write(Path(path), sources[0].info.format).streams
    ]
    if asked and obstacles:
        raise ValueError(
            f"only upright TIFF files, maps and Zarr stores stream, not {obstacles[0]}"
        )
    if asked and len(outputs) > 1:
        raise ValueError("a streamed stack goes to one file, not to a folder")
    if asked or args.stream is False or obstacles or len(outputs) > 1:
        return bool(asked and size)
    return unasked and size > LARGE and all(map(find_spec, ("dask", "zarr")))


def is_wanted(operation: Operation, outputs: Sequence[Path], args: Namespace) -> bool:
    # Chunks are patches, and an approximation is never made unasked.
    unasked = operation.is_exact_in_chunks or bool(patches_of(args))
    return streams([operation.source], outputs, args, unasked=unasked)


def side_of(args: Namespace, source: Source) -> int:
    """Of a chunk."""
    return int(args.chunks or _SIDES[len(source.shape)])


def _box(block_info: dict[Any, Any], which: int | None, ndim: int) -> Box:
    return tuple(slice(*ends) for ends in block_info[which]["array-location"][:ndim])


def _read_chunk(source: Source, frame: Frame, block_info: dict[Any, Any]) -> Array:
    """The bands, then the mask as one more, so that the file is decoded once for both."""
    block, valid = source.read(frame, _box(block_info, None, len(source.shape)))
    block = block[..., source.bands]
    return block if valid is None else np.concatenate([block, valid[..., None]], axis=-1)


def _write_chunk(
    operation: Operation, frame: Frame, targets: Sequence[_Target], result: Array, block_info: Any
) -> Array:
    source = operation.source
    box = _box(block_info, 0, len(source.shape))
    # The input is read again: Dask would keep all of it for a filter that makes two passes.
    block = source.read(frame, box)[0]
    filtered, tally = operation.finish(block, source.protect(block, result, frame, box))
    ranges = dict(zip(source.axes, (*(slice(k, k + 1) for k in frame), *box), strict=False))
    for store, axes, comparison in targets:
        index = tuple(ranges.get(letter, slice(None)) for letter in axes)
        pixels = filtered if comparison is None else comparison.of(block, filtered)
        store[index] = arrange(pixels, source.axes[len(frame) :], axes)
    return np.array(tally, object).reshape((1,) * result.ndim)


def lazy_frame(source: Source, frame: Frame, sides: Sequence[int]) -> tuple[Any, Any]:
    """The bands, along a last axis, and the valid pixels if any can be invalid."""
    da = optional_import("dask.array", "streaming")
    shape = (*source.shape, len(source.bands) + source.has_mask)
    chunks = da.core.normalize_chunks((*sides, -1), shape)
    meta = np.empty((0,) * len(shape), source.info.dtype)
    read = partial(_read_chunk, source, frame)
    image = da.map_blocks(read, chunks=chunks, dtype=meta.dtype, meta=meta)
    return image[..., : len(source.bands)], image[..., -1] != 0 if source.has_mask else None


def _tasks(operation: Operation, targets: Sequence[_Target], args: Namespace) -> Iterator[Any]:
    """For each frame, a lazy array of the tallies of its chunks, which writes them."""
    source, side = operation.source, side_of(args, operation.source)
    stored = [
        dict(zip(axes, store.shards or store.chunks, strict=True)) for store, axes, _ in targets
    ]
    # No two tasks may write to one block of any store.
    blocks = [math.lcm(*(sizes[axis] for sizes in stored)) for axis in spatial(source.axes)]
    sides = [math.ceil(side / block) * block for block in blocks]
    for frame in source.frames():
        pixels, mask = lazy_frame(source, frame, sides)
        pixels = pixels[..., 0] if source.channel_axis is None else pixels
        result = operation.apply(pixels, mask=mask).rechunk(pixels.chunks)
        yield result.map_blocks(
            partial(_write_chunk, operation, frame, targets),
            chunks=(1,) * result.ndim,
            meta=np.empty((0,) * result.ndim, object),
        )


@contextmanager
def _computing_here(context: Context) -> Iterator[None]:
    from dask import config
    from dask.callbacks import Callback

    def report(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
        left = sum(len(state[name]) for name in ("ready", "waiting", "running"))
        context.report(len(state["finished"]) / (len(state["finished"]) + left))

    # A pool of our own, to end its tasks before their store is removed after an error or Ctrl-C.
    workers: list[int] = []
    pool = ThreadPoolExecutor(context.threads, initializer=lambda: workers.append(get_ident()))
    try:
        with Callback(posttask=report), config.set(scheduler="threads", pool=pool):
            yield
    finally:
        with stopping(workers):
            pool.shutdown(cancel_futures=True)


def _compute_here(tasks: list[Any], context: Context) -> Sequence[Array]:
    from dask.base import compute

    with _computing_here(context):
        results: Sequence[Array] = compute(*tasks)
    return results


def _compute_on_cluster(tasks: list[Any], client: Any, context: Context) -> Sequence[Array]:
    import distributed

    futures = distributed.futures_of(client.persist(tasks))
    results = []
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            results.append(future.result())
            context.report(len(results) / len(futures))
    finally:
        client.cancel(futures)
    return results


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = optional_import("distributed", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except OSError as error:
        raise RuntimeError(f"no Dask scheduler answers at {address}") from error
    with client:
        if not client.nthreads():
            raise RuntimeError(f"the cluster at {address} has no worker")
        yield client


@contextmanager
def computing(args: Namespace, context: Context, *, streamed: bool = True) -> Iterator[None]:
    """Have Dask compute on the cluster of --scheduler, or on the context's threads."""
    if not streamed:
        yield
        return
    with _cluster(args.scheduler) if args.scheduler else _computing_here(context):
        yield


def _fill(
    operation: Operation, args: Namespace, targets: Sequence[_Target], context: Context
) -> Tally:
    with _cluster(args.scheduler) as client:
        tasks = list(_tasks(operation, targets, args))
        results = (
            _compute_on_cluster(tasks, client, context) if client else _compute_here(tasks, context)
        )
    tally: Tally = Counter()
    for counts in itertools.chain.from_iterable(result.flat for result in results):
        tally.update(counts)
    return tally


def _copy_to_file(store: Any, info: ImageInfo, path: Path, context: Context) -> None:
    import dask.array as da

    height = (Storage.of(info).tile or [TILE])[0]
    axes = row_major(info.axes)
    whole = "XC" if axes.endswith("C") else "X"
    rows = [height if letter == "Y" else -1 if letter in whole else 1 for letter in axes]
    array, done = da.from_zarr(store, chunks=rows), itertools.count(1)

    def counted(block: Array) -> Array:
        context.report(next(done) / array.npartitions)
        return block

    encode(path, array.map_blocks(counted, meta=array._meta), info)


def write(
    path: Path,
    source: Source,
    described: tuple[ImageInfo, str],
    args: Namespace,
    context: Context,
    fill: Callable[[Any, str, Context], _Answer],
) -> _Answer:
    """Write the image that `described` gives the facts and the axes of, on the source's pixels.

    ``fill(store, its axes, context)`` writes the chunks, and its answer is returned.
    """
    format, (info, axes) = format_to_write(path, source.info.format), described
    if format.parallel:
        info, order = adapt_axes(info, format, path)
        info, axes = format.prepare(path, info), "".join(axes[k] for k in order)
        with staged(path, format, info) as new:
            store, missed = format.create(new, info)
            warn_of_losses(path, losses(path, info, format, missed))
            answer = fill(store, axes, context)
            prove(format, new, None, info)
        return answer
    # Rows of tiles are copied out a page at a time, so a block is one page deep.
    side = min(side_of(args, source), TILE)
    sides = dict.fromkeys(spatial(axes)[-2:], side)
    sides["C"] = info.channels if axes.endswith("C") else 1
    chunks = [sides.get(letter, 1) for letter in axes]
    zarr = optional_import("zarr", "streaming")
    with writing(path), scratch_folder(path) as folder:
        store = zarr.create_array(folder, shape=info.shape, dtype=info.dtype.name, chunks=chunks)
        answer = fill(store, axes, context.part(0, 0.85))
        _copy_to_file(store, info, path, context.part(0.85, 1))
    return answer


def run(
    operation: Operation,
    path: Path,
    compared: Sequence[Comparison],
    args: Namespace,
    progress: Progress,
) -> Tally:
    optional_import("dask.array", "streaming")
    source, context = operation.source, Context.of(args.threads, progress)
    source.check_size(args, streamed=True)
    operation = replace(operation, source=source.anywhere())
    described = operation.output(format_to_write(path, source.info.format).name)
    outputs: list[tuple[Path, tuple[ImageInfo, str], Comparison | None]] = [(path, described, None)]
    outputs += [(one.path, (one.info, one.axes), one) for one in compared]

    def open_next(targets: list[_Target], context: Context) -> Tally:
        """Each output is opened inside the one before, so that one pass fills them all."""
        if len(targets) == len(outputs):
            return _fill(operation, args, targets, context)
        file, facts, comparison = outputs[len(targets)]

        def fill(store: Any, axes: str, context: Context) -> Tally:
            return open_next([*targets, (store, axes, comparison)], context)

        return write(file, source, facts, args, context, fill)

    return open_next([], context)
