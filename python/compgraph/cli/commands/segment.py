"""`compgraph segment`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._messages import warn
from .. import _flags, _values
from .._command import FileCommand
from .._file_flags import Input
from .._objects.flags import add_results
from .._objects.pairs import first_and_count, labels_among
from .._options import limits_of

if TYPE_CHECKING:
    from ...image._context import Progress
    from .._console import Console
    from .._source import Source

_WHOLE_PIXELS = 12_000_000  # once resampled; a larger image in memory is segmented in tiles


def model_or_file(text: str) -> str:
    return text if text in ("auto", "nuclei", "nuclei-3d", "stained") else Input(text)


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--diameter", type=float, metavar="D", help="of a typical object; by default estimated")
    add(
        "--model",
        type=model_or_file,
        default="auto",
        metavar="NAME",
        help="nuclei, stained, or a file from compgraph learn; by default chosen by the image",
    )
    add(
        "--threshold",
        type=_values.fraction,
        default=0.5,
        metavar="T",
        help="the least score (0.5); lower it to find more",
    )
    add_results(parser)
    _flags.add_units(parser)
    _flags.add_limits(parser)
    _flags.add_streaming(parser)


def in_finest_pixels(source: Source, spacing: tuple[float, ...] | None) -> tuple[float, ...] | None:
    """A spacing that keeps the shape of the voxels, and in which their shortest side is 1."""
    if spacing is None:
        return None
    steps = [step for step, length in zip(spacing, source.shape, strict=True) if length > 1]
    return tuple(step / min(steps or spacing) for step in spacing)


def _scale(args: Namespace, source: Source) -> tuple[tuple[float, ...] | None, str]:
    """The spacing in which the diameter is given and reported, and the name of its unit."""
    from .._objects.results import Units

    units = Units.of(args, source)
    if units.spacing is None or units.of_file:
        return in_finest_pixels(source, units.spacing), "pixels"
    if args.units is None:
        return units.spacing, "in the units of --spacing"
    return units.spacing, "x 100 m" if args.units == "ha" else args.units[:-1]


def _convert(
    inputs: list[Path], outputs: list[Path], args: Namespace, progress: Progress
) -> list[str]:
    from ...image._call import Call
    from ...objects._segment import Segmenter
    from ...objects._segment_chunks import label_lazily, survey_now
    from ...objects._segment_tiles import growth, label_in_tiles
    from ...tiling._patches import Block
    from .._objects.finding import label_file
    from .._source import Source

    source, settings = Source.open(inputs, args, labels=False), args.settings
    spacing, unit = _scale(args, source)
    keywords = {"channel_axis": source.channel_axis, "spacing": spacing, "limits": limits_of(args)}
    diameters: list[float] = []

    def find(image: Any, **running: Any) -> Any:
        call = Call.of(image, keywords | running, lazy=True)
        if call.is_lazy:
            settled = survey_now(call, settings.model, settings.diameter)
            diameters.append(settled.diameter)
            return label_lazily(call, settled, settings.threshold, sweeps=True)
        segmenter, layout = Segmenter(call, settings), call.layout
        if (found := segmenter.survey) is not None:
            diameters.append(found.diameter)
            working = layout.size * growth(layout, found.diameter, found.parameters)
            if working > _WHOLE_PIXELS and args.stream is not False:
                block = Block.of(layout, call.array, call.mask)
                return label_in_tiles(block, found, settings.threshold, call.context)
        return segmenter.labels(settings.threshold)

    summary = label_file(source, outputs[0], args, progress, find)
    if not diameters:
        return [summary]
    ends = dict.fromkeys(f"{size:.4g}" for size in (min(diameters), max(diameters)))
    return [f"{summary.removesuffix(',')}, diameter {' to '.join(ends)} {unit},"]


def _without_labels(args: Namespace, paths: list[Path]) -> list[Path]:
    """A folder of examples holds label images, in which nobody wants to find nuclei."""
    if not (skipped := labels_among(paths)) or args.stack:
        return paths
    warn(f"skipped {first_and_count(list(skipped))}: named as the labels of another input")
    return [path for path in paths if path not in skipped]


def _run(args: Namespace, console: Console) -> None:
    """A bad model or diameter is one error, not one for each file."""
    from ...objects._segment import Settings
    from .. import _batch

    args.settings = Settings.of(args.diameter, args.model, args.threshold)
    _batch.run(args, console)


SEGMENT = FileCommand(
    name="segment",
    summary="outline each nucleus, or each object that a model has learnt",
    usage="IN... LABELS",
    examples=(
        "plate/ labels/ --bands DAPI --table nuclei.csv --overlay checks/",
        "slide.ome.tif labels.zarr --model mine.cgmodel --outlines all.geojson",
    ),
    add_flags=_add_flags,
    run=_run,
    convert=_convert,
    pick_inputs=_without_labels,
    lossless=True,
    in_place=False,
    merges_bands=True,
)
