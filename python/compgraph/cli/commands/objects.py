"""`compgraph objects`."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...io._names import format_to_write
from .. import _file_flags, _flags, _values
from .._command import FileCommand
from .._options import given, limits_of, order_of, spacing_of

if TYPE_CHECKING:
    from ...image._context import Progress
    from .._source import Source


def _sharpness(text: str) -> str | tuple[float, ...]:
    return text if text == "auto" else _values.numbers(text)


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--table",
        type=_file_flags.table(),
        metavar="CSV",
        help="write a row for each object; a folder for several inputs",
    )
    add("--min-area", type=float, metavar="A", help="of an object")
    add("--max-area", type=float, metavar="A", help="likewise")
    add(
        "--sharpness",
        type=_sharpness,
        metavar="S",
        help="the least mean step across a contour, or one for each band; by default auto",
    )
    add("--smooth", type=_values.numbers, metavar="S", help="in pixels (1), or one for each axis")
    add("--dual", action="store_true", default=None, help="find dark objects")
    add("--directions", type=_values.directions, metavar="1,-1", help="bright or dark in each band")
    _flags.add_units(parser)
    add("--limits", type=_values.limits, action="extend", metavar="NAME=N", help="as memory=2e9")
    unused = {name for names in _flags.ORDERS.values() for name in names} - {"directions"}
    parser.set_defaults(order=None, **dict.fromkeys(unused))


def _options(args: Namespace, source: Source) -> tuple[dict[str, Any], str]:
    """The keywords, and the table's unit. Without flags for units, the bounds stay in pixels."""
    options = given(args, "min_area", "max_area", "sharpness", "smooth", "connectivity")
    spacing, info = spacing_of(args, source), source.info
    unit = args.units or ("the units of --spacing" if spacing else "pixels")
    if spacing is None and info.spacing is not None and info.unit != "degree":
        spacing = info.spacing
        unit = f"{info.unit}{len(spacing)}" if info.unit else "the file's units"
        for bound, default in ("min_area", 1), ("max_area", math.inf):
            options[bound] = options.get(bound, default) * math.prod(spacing)
    options.setdefault("min_area", 0)
    shared = {"order": order_of(args, source), "limits": limits_of(args), "spacing": spacing}
    return options | shared | {"channel_axis": source.channel_axis}, unit


def _convert(
    inputs: list[Path], outputs: list[Path], args: Namespace, progress: Progress
) -> list[str]:
    import numpy as np

    from ..._atomic import atomic_path
    from ...image._axes import series
    from ...image._context import Context
    from ...io._axes import arrange
    from ...io._files import encode
    from ...io._info import lengths, with_channels
    from ...io._metadata import GAMMA
    from ...objects._columns import join_tables
    from ...objects._csv import named_columns, write_table
    from ...objects._detect import detect_objects
    from .._source import Source

    output = outputs[0]
    if not format_to_write(output).holds_labels:
        raise ValueError(f"{output} could not hold the labels: write a TIFF or a PNG")
    if not output.parent.is_dir():
        raise FileNotFoundError(f"cannot write {output}: there is no folder {output.parent}")
    table_path = args.table
    source = Source.open(inputs, args, labels=False)
    options, unit = _options(args, source)
    with ExitStack() as stack:
        scratch = table_path and stack.enter_context(atomic_path(table_path))
        source = source.load(args)
        frames, context, found = list(source.frames()), Context.of(args.threads, progress), []
        for k, frame in enumerate(frames):
            block, valid = source.read(frame)
            step = context.part(k / len(frames), (k + 1) / len(frames)).progress
            running: dict[str, Any] = {"mask": valid, "threads": context.threads, "progress": step}
            found.append(detect_objects(source.pick(block), **options, **running))
        table = join_tables([one.table for one in found], lengths(source.info, series(source.axes)))
        if scratch:
            names = source.info.channel_names or [""] * source.info.channels
            write_table(scratch, named_columns(table, names, source.bands))

        info, axes = source.info, source.info.axes.replace("C", "")
        dtype = np.dtype(np.uint16 if table["label"].max(initial=0) < 2**16 else np.int32)
        info = GAMMA.on(info, None)
        like = with_channels(replace(info, dtype=dtype, nodata=None), axes, lengths(info, axes))
        labels = np.stack([one.labels.astype(dtype) for one in found])
        labels = labels.reshape(*lengths(info, source.axes[:-1]), 1)
        encode(output, arrange(labels, source.axes, axes), like, args.quality)
    count = len(table["label"])
    return [
        f"found {count:,} object{'s' * (count != 1)}" + f", measured in {unit}," * bool(scratch)
    ]


OBJECTS = FileCommand(
    name="objects",
    summary="label the objects that stand out in every band, and measure them",
    usage="IN... LABELS [--table CSV]",
    examples=(
        "cells.tif labels.tif --table cells.csv",
        "cells.tif spots.tif --bands GFP,RFP --max-area 2 --units um2",
    ),
    add_flags=_add_flags,
    convert=_convert,
    lossless=True,
    in_place=False,
    merges_bands=True,
)
