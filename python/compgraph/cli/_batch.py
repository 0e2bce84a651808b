"""The commands that turn inputs into outputs: running each job of their plan."""

import math
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import starmap
from pathlib import Path

import numpy as np

from .._atomic import together
from .._messages import warn
from ..graph._storage import is_stored_graph
from ..image._array import Array
from ..image._context import Context, Progress
from ..io._axes import arrange
from ..io._details import Storage
from ..io._errors import Unsupported
from ..io._files import encode, encode_pages, pages_of
from ..io._info import FURTHER_IMAGES, ImageInfo, lengths
from ..io._names import format_to_write, split_ending
from . import _graphs, _stream
from ._comparisons import Comparison, comparisons
from ._console import Console
from ._operation import Operation, Tally
from ._options import on_labels, order_name
from ._plan import Job, Plan, make_plan, result_of
from ._source import Source, describe


def _compute(
    operation: Operation, args: Namespace, progress: Progress | None
) -> tuple[Array, Tally]:
    """The whole output, with the source's order of axes."""
    source, context = operation.source, Context.of(args.threads, progress)
    frames, results, tally = list(source.frames()), [], Counter[object]()
    for k, frame in enumerate(frames):
        block, valid = operation.read(frame)
        step = context.part(k / len(frames), (k + 1) / len(frames)).progress
        result = operation.apply(
            source.pick(block), mask=valid, threads=context.threads, progress=step
        )
        result, counts = operation.finish(block, source.protect(block, result, frame))
        results.append(result)
        tally.update(counts)
    whole = results[0] if len(results) == 1 else np.stack(results)
    return whole.reshape(*lengths(source.info, source.axes[:-1]), whole.shape[-1]), tally


def _to_write(path: Path, whole: Array, operation: Operation) -> tuple[Array, ImageInfo]:
    source = operation.source
    info, axes = operation.output(format_to_write(path, source.info.format).name)
    return arrange(whole, source.axes, axes).astype(info.dtype, copy=False), info


def _write(path: Path, whole: Array, operation: Operation, args: Namespace) -> None:
    encode(path, *_to_write(path, whole, operation), args.quality)


def _compared(one: Comparison, whole: Array, source: Source) -> tuple[Array, ImageInfo]:
    frames = [one.of(source.read(frame)[0], whole[frame]) for frame in source.frames()]
    joined = np.reshape(frames, (*whole.shape[:-1], frames[0].shape[-1]))
    return arrange(joined, source.axes, one.axes), one.info


def _write_bands(
    paths: Sequence[Path], whole: Array, operation: Operation, args: Namespace
) -> None:
    """Give each file of a stack its own output."""
    start = 0
    for path, part in zip(paths, operation.source.parts, strict=True):
        alone = Source((part,), part.info, [])
        bands = whole[..., start : start + part.info.channels]
        _write(path, bands, replace(operation, source=alone), args)
        start += part.info.channels


def _check_outputs(outputs: Sequence[Path], operation: Operation) -> None:
    """Refuse before the work what would be refused after it, or would destroy data."""
    for path in outputs:
        format = format_to_write(path, operation.source.info.format)
        format.check_target(path, operation.output(format.name)[0])
        for part in operation.source.parts:
            if not (path.exists() and path.samefile(part.path)):
                continue
            if FURTHER_IMAGES in part.stored._omitted:
                raise ValueError(
                    f"{path} holds further images, which would be lost: write elsewhere"
                )
            if Storage.of(part.stored).level:
                raise ValueError(
                    f"{path} holds larger levels, which would be lost: write elsewhere"
                )


def _pages_to_filter(path: Path, info: ImageInfo, output: Path, args: Namespace) -> list[ImageInfo]:
    """Those of a document that is filtered and written page by page; otherwise none."""
    axes = args.axes or info.axes
    as_one = args.channel_axis != "auto" or args.mask is not None or axes.startswith("C")
    if not Storage.of(info).paged or as_one or _stream.is_asked(args):
        return []
    outputs = [output, *(Path(other) for other in (args.difference, args.changed) if other)]
    if not all(format_to_write(path).takes_pages(path) for path in outputs):
        return []
    pages = pages_of(path, info, volume=axes.startswith("Z") and not args.spec.on_pages)
    alike = FURTHER_IMAGES not in info._omitted and info.dtype.kind != "b"
    streams = args.spec.streams and Storage.of(info).windows and format_to_write(output).streams
    may_stream = alike and streams and math.prod(info.shape) > _stream.LARGE
    return [] if len(pages) == 1 or may_stream else pages


def _filter_pages(
    path: Path, pages: list[ImageInfo], output: Path, args: Namespace, progress: Progress
) -> list[str]:
    """Each page is read, filtered and written before the next."""
    context, tally, sizes = Context.of(args.threads, progress), Counter[object](), []
    latest: list[Operation] = []
    compared: dict[Path, list[tuple[Array, ImageInfo]]] = {}

    def filtered(k: int, page: ImageInfo) -> tuple[Array, ImageInfo]:
        own = args if Storage.of(page).paged else Namespace(**vars(args) | {"axes": None})
        source = Source.open([path], own, labels=on_labels(args), page=page)
        operation = args.spec.operation(own, source)
        _check_outputs([output], operation)
        operation.source = operation.source.load(own)
        step = context.part(k / len(pages), (k + 1) / len(pages)).progress
        whole, counts = _compute(operation, own, step)
        for one in comparisons(operation.source, args):
            compared.setdefault(one.path, []).append(_compared(one, whole, operation.source))
        tally.update(counts)
        sizes.append(source.size)
        latest[:] = [replace(operation, source=replace(source, other_pixels=sum(sizes[:-1])))]
        return _to_write(output, whole, operation)

    # A palette's index may become four colours.
    size = sum(
        math.prod(p.shape) * (4 if p.color == "palette" else p.dtype.itemsize) for p in pages
    )
    encode_pages(output, starmap(filtered, enumerate(pages)), args.quality, size)
    for other, images in compared.items():
        encode_pages(other, iter(images), None, sum(array.nbytes for array, _ in images))
    (operation,) = latest
    return [operation.summary(tally), *operation.details(tally)]


def _filter(
    inputs: list[Path], outputs: list[Path], args: Namespace, progress: Progress
) -> list[str]:
    """Returns the summary, then any details."""
    streamed = False
    if any(map(is_stored_graph, inputs)):
        operation = _graphs.graph_operation(inputs, args)
        operation.source = operation.source.protecting(args).load(args)
        _check_outputs(outputs, operation)
    else:
        info = describe(inputs[0], args) if len(inputs) == 1 else None
        if info and (pages := _pages_to_filter(inputs[0], info, outputs[0], args)):
            return _filter_pages(inputs[0], pages, outputs[0], args, progress)
        source = Source.open(inputs, args, labels=on_labels(args), page=info)
        operation = args.spec.operation(args, source)
        _check_outputs(outputs, operation)
        streamed = _stream.is_wanted(operation, outputs, args)
        if not streamed:
            operation.source = operation.source.load(args)
    compared = comparisons(operation.source, args)
    if streamed:
        tally = _stream.run(operation, outputs[0], compared, args, progress)
    else:
        whole, tally = _compute(operation, args, progress)
        if len(outputs) > 1:
            _write_bands(outputs, whole, operation, args)
        else:
            _write(outputs[0], whole, operation, args)
        for one in compared:
            encode(one.path, *_compared(one, whole, operation.source))
    return [operation.summary(tally) + ", streamed" * streamed, *operation.details(tally)]


def _run_one(job: Job, outputs: list[Path], plan: Plan, console: Console) -> None:
    start, progress = time.perf_counter(), console.progress(job.inputs[0].name)
    gathered = [
        (value.parts, len(value.parts)) for value in plan.gathered if value.parts is not None
    ]
    try:
        with together():
            convert = job.args.spec.convert or _filter
            summary, *details = convert(job.inputs, outputs, job.args, progress)
    except BaseException:
        for parts, count in gathered:
            del parts[count:]
        raise
    route = " -> ".join(", ".join(map(str, paths)) for paths in (job.inputs, outputs) if paths)
    for line in f"{route}: {summary} in {time.perf_counter() - start:.2f} s", *details:
        console.say(line)


def _fall_back(job: Job, refusal: Unsupported, plan: Plan, console: Console) -> None:
    """Write to a folder in the first format that holds the result."""
    for output in job.fallbacks:
        plan.files.claim(output, result_of(job.inputs[0]))
        with suppress(Unsupported):
            _run_one(job, [output], plan, console)
            cause = str(refusal).partition(": write ")[0]  # without its advice
            return warn(f"{cause}; the result is {output}")
    raise refusal


def _run_job(job: Job, plan: Plan, console: Console) -> None:
    if job.refusal is not None:
        raise job.refusal
    try:
        _run_one(job, job.outputs, plan, console)
    except Unsupported as refusal:
        return _fall_back(job, refusal, plan, console)
    format, chosen = split_ending(job.inputs[0])[2], job.args.format or job.args.spec.ending
    if plan.folder is not None and format and not format.writable and not chosen:
        warn(f"{format.name} is only read, so the result is {job.outputs[-1]}")


def run(args: Namespace, console: Console) -> None:
    order_name(args)  # flags that contradict one another are one error, not one a file
    plan = make_plan(args)
    for job in plan.jobs:
        with console.reporting(job.inputs[0] if len(job.inputs) == 1 else ""):
            _run_job(job, plan, console)
    for value in plan.gathered:
        if value.parts and value.kind.gather:
            value.kind.gather(Path(value), value.parts)
