"""The commands that turn inputs into outputs: which file goes where, and running each."""

import math
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._messages import warn
from ..graph._storage import is_stored_graph
from ..image._array import Array
from ..image._context import Context, Progress
from ..io._axes import arrange
from ..io._errors import Unsupported
from ..io._files import encode, encode_images, iminfo
from ..io._info import ImageInfo, lengths
from ..io._names import FORMATS, format_to_write, split_ending, zarr_root
from ..io._pages import images_of
from . import _graphs, _stream
from ._console import Console
from ._operation import Operation, Tally
from ._options import on_labels, order_name
from ._paths import list_inputs, names_in_folder, output_folder
from ._source import Source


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
    info, axes = operation.output(format_to_write(path, source.info.format))
    return arrange(whole, source.axes, axes).astype(info.dtype, copy=False), info


def _write(path: Path, whole: Array, operation: Operation, args: Namespace) -> None:
    encode(path, *_to_write(path, whole, operation), args.quality)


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
        operation.output(format_to_write(path, operation.source.info.format))
        if not (zarr_root(path) or path).parent.is_dir():
            raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
        for part in operation.source.parts:
            if (
                "further images" in part.stored._omitted
                and path.exists()
                and path.samefile(part.path)
            ):
                raise ValueError(
                    f"{path} holds further images, which would be lost: write elsewhere"
                )


def _pages_to_filter(info: ImageInfo, output: Path, args: Namespace) -> list[ImageInfo]:
    """Those of a document that is filtered and written page by page; otherwise none."""
    axes = args.axes or info.axes
    as_one = args.channel_axis != "auto" or args.mask is not None or axes.startswith("C")
    if "pages" not in info._storage or as_one or _stream.is_asked(args):
        return []
    if split_ending(output)[2] != "TIFF" or ".ome." in output.name.lower():
        return []
    pages = images_of(info, volume=axes.startswith("Z") and not args.spec.on_pages)
    alike = "further images" not in info._omitted and info.dtype.kind != "b"
    may_stream = alike and args.spec.streams and math.prod(info.shape) > _stream.LARGE
    return [] if len(pages) == 1 or may_stream else pages


def _filter_pages(
    path: Path, pages: list[ImageInfo], output: Path, args: Namespace, progress: Progress
) -> list[str]:
    context, images, tally, pixels = Context.of(args.threads, progress), [], Counter[object](), 0
    for k, page in enumerate(pages):
        own = args if "pages" in page._storage else Namespace(**vars(args) | {"axes": None})
        source = Source.open([path], own, labels=on_labels(args), page=page)
        operation = args.spec.operation(own, source)
        _check_outputs([output], operation)
        operation.source = operation.source.load(own)
        step = context.part(k / len(pages), (k + 1) / len(pages)).progress
        whole, counts = _compute(operation, own, step)
        images.append(_to_write(output, whole, operation))
        tally.update(counts)
        pixels += source.size
    encode_images(output, images)
    operation.source = replace(source, other_pixels=pixels - source.size)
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
        info = iminfo(inputs[0]) if len(inputs) == 1 else None
        if info and (pages := _pages_to_filter(info, outputs[0], args)):
            return _filter_pages(inputs[0], pages, outputs[0], args, progress)
        source = Source.open(inputs, args, labels=on_labels(args), page=info)
        operation = args.spec.operation(args, source)
        _check_outputs(outputs, operation)
        streamed = _stream.is_wanted(operation, outputs, args)
        if not streamed:
            operation.source = operation.source.load(args)
    if streamed:
        tally = _stream.run(operation, outputs[0], args, progress)
    else:
        whole, tally = _compute(operation, args, progress)
        if len(outputs) > 1:
            _write_bands(outputs, whole, operation, args)
        else:
            _write(outputs[0], whole, operation, args)
    return [operation.summary(tally) + ", streamed" * streamed, *operation.details(tally)]


def _run_one(inputs: list[Path], outputs: list[Path], args: Namespace, console: Console) -> None:
    start, progress = time.perf_counter(), console.progress(inputs[0].name)
    summary, *details = (args.spec.convert or _filter)(inputs, outputs, args, progress)
    route = " -> ".join(", ".join(map(str, paths)) for paths in (inputs, outputs))
    for line in f"{route}: {summary} in {time.perf_counter() - start:.2f} s", *details:
        console.say(line)


def _outputs_in(folder: Path, group: list[Path], args: Namespace) -> Iterator[dict[Path, Path]]:
    """The output of each input; then others, in formats that hold more."""
    alone = group[:1] if args.spec.merges_bands else group
    names = [names_in_folder(path, args) for path in alone]
    for attempt in range(len(names[0]) if len(alone) == 1 else 1):
        yield {path: folder / own[attempt] for path, own in zip(alone, names, strict=True)}


def _run_into(
    folder: Path, group: list[Path], taken: dict[Path, Path], args: Namespace, console: Console
) -> None:
    """`taken` has the input of each output so far, and each input as its own."""
    refusals: list[Unsupported] = []
    for outputs in _outputs_in(folder, group, args):
        for path, output in outputs.items():
            other = taken.setdefault(output.resolve(), path)
            if other.resolve() == output.resolve():
                raise ValueError(f"{output} is an input, and would be lost: write elsewhere")
            if other != path:
                raise ValueError(f"{path} and {other} would both be {output}")
        try:
            _run_one(group, list(outputs.values()), args, console)
        except Unsupported as refusal:
            refusals.append(refusal)
            continue
        format = split_ending(group[0])[2]
        if refusals:
            cause = str(refusals[0]).partition(": write ")[0]  # without its advice
            warn(f"{cause}; the result is {output}")
        elif format and not FORMATS[format].writable and not (args.format or args.spec.ending):
            warn(f"{format} is only read, so the result is {output}")
        return
    raise refusals[0]


def run(args: Namespace, console: Console) -> None:
    order_name(args)  # flags that contradict one another are one error, not one a file
    inputs = list_inputs(args.inputs)
    several = not args.stack and inputs != [Path(args.inputs[0])]
    folder = output_folder(args, several)
    if folder is not None:
        if args.format is not None:
            format_to_write(folder / f"*.{args.format.lstrip('.')}")
        folder.mkdir(parents=True, exist_ok=True)
    taken = {path.resolve(): path for path in inputs}
    for group in [inputs] if args.stack else [[path] for path in inputs]:
        with console.reporting(group[0] if len(group) == 1 else ""):
            output = Path(args.output)
            if folder is not None:
                _run_into(folder, group, taken, args, console)
            elif len(group) > 1 and output.resolve() in taken:
                # Only a file that is named as its own output is replaced.
                raise ValueError(f"{output} is an input, and would be lost: write elsewhere")
            else:
                _run_one(group, [output], args, console)
