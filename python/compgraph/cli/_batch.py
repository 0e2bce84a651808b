"""The commands that turn inputs into outputs: which file goes where, and running each."""

import os
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._names import GRAPH_ENDING
from ..graph._storage import is_stored_graph
from ..image._array import Array
from ..image._context import Context, Progress
from ..io._axes import arrange
from ..io._files import encode
from ..io._info import lengths
from ..io._names import format_to_write, is_zarr, split_ending
from . import _graphs, _stream
from ._console import Console
from ._operation import Operation, Tally
from ._options import on_labels, order_name
from ._source import Source


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _is_named_as_file(path: Path) -> bool:
    return split_ending(path)[2] is not None or path.suffix == GRAPH_ENDING


def list_inputs(names: Sequence[str]) -> list[Path]:
    """A folder stands for the images in it."""
    paths = []
    for path in map(Path, names):
        if not _is_folder(path):
            paths.append(path)
            continue
        images = [p for p in sorted(path.iterdir()) if _is_named_as_file(p) and p.name[0] != "."]
        if not images:
            raise ValueError(f"the folder {path} has no image")
        paths += images
    return paths


def _output_folder(args: Namespace, several: bool) -> Path | None:
    output = Path(args.output)
    if not _is_named_as_file(output) or (_is_folder(output) and split_ending(output)[2] != "Zarr"):
        if several or _is_folder(output) or args.output.endswith(("/", os.sep)):
            return output
    elif several:
        raise ValueError(
            f"several inputs go to a folder, not to {output}; "
            "if they are the bands of one image, add --stack"
        )
    if args.format is not None:
        raise ValueError(f"--format is for a folder; the ending of {output} decides its format")
    return None


def _name_in_folder(path: Path, args: Namespace) -> str:
    stem, ending, format = split_ending(path)
    if args.spec.ending is not None:
        return f"{stem}{args.spec.ending}"
    if args.format is not None:
        return f"{stem}.{args.format.lstrip('.')}"
    if args.spec.lossless and format in ("JPEG", "WebP"):
        return f"{stem}.png"
    return stem + (ending if format else ".tif")


def _compute(operation: Operation, args: Namespace, progress: Progress) -> tuple[Array, Tally]:
    """The whole output, with the source's order of axes."""
    source, context = operation.source, Context.of(args.threads, progress)
    frames, results, tally = list(source.frames()), [], Counter[object]()
    for k, frame in enumerate(frames):
        block, valid = operation.read(frame)
        step = context.part(k / len(frames), (k + 1) / len(frames)).progress
        result = operation.apply(
            source.pick(block), mask=valid, threads=context.threads, progress=step
        )
        result, counts = operation.finish(block, result)
        results.append(result)
        tally.update(counts)
    whole = results[0] if len(results) == 1 else np.stack(results)
    return whole.reshape(*lengths(source.info, source.axes[:-1]), whole.shape[-1]), tally


def _write(path: Path, whole: Array, operation: Operation, args: Namespace) -> None:
    source = operation.source
    info, axes = operation.output(format_to_write(path))
    encode(
        path, arrange(whole, source.axes, axes).astype(info.dtype, copy=False), info, args.quality
    )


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
        operation.output(format_to_write(path))
        if not path.parent.is_dir():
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


def _filter(
    inputs: list[Path], outputs: list[Path], args: Namespace, progress: Progress
) -> list[str]:
    """Returns the summary, then any details."""
    streamed = False
    if any(map(is_stored_graph, inputs)):
        operation = _graphs.graph_operation(inputs, args)
        _check_outputs(outputs, operation)
    else:
        source = Source.open(inputs, args, labels=on_labels(args))
        operation = args.spec.operation(args, source)
        _check_outputs(outputs, operation)
        streamed = _stream.is_wanted(operation, outputs, args)
        if not streamed:
            operation.source = source.load(args)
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


def run(args: Namespace, console: Console) -> None:
    order_name(args)  # flags that contradict one another are one error, not one a file
    inputs = list_inputs(args.inputs)
    several = not args.stack and (len(inputs) > 1 or _is_folder(Path(args.inputs[0])))
    folder = _output_folder(args, several)
    if folder is not None:
        if args.format is not None:
            format_to_write(folder / f"*.{args.format.lstrip('.')}")
        folder.mkdir(parents=True, exist_ok=True)
    originals = {path.resolve() for path in inputs}
    written: dict[Path, Path] = {}  # the input of each output
    for group in [inputs] if args.stack else [[path] for path in inputs]:
        with console.reporting(group[0] if len(group) == 1 else ""):
            outputs = [Path(args.output)]
            if folder is not None:
                alone = group[:1] if args.spec.merges_bands else group
                outputs = [folder / _name_in_folder(path, args) for path in alone]
                for path, output in zip(alone, outputs, strict=True):
                    if (other := written.setdefault(output.resolve(), path)) != path:
                        raise ValueError(f"{path} and {other} would both be {output}")
            # Only a file that is named as its own output is replaced.
            replaced = [output for output in outputs if output.resolve() in originals]
            if replaced and (folder is not None or len(group) > 1):
                raise ValueError(f"{replaced[0]} is an input, and would be lost: write elsewhere")
            _run_one(group, outputs, args, console)
