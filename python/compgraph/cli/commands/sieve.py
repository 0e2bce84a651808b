"""`compgraph sieve`, `keep-largest`, `fill-holes` and `clear-border`."""

from __future__ import annotations

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import compgraph as cg

from ... import _names
from ..._messages import warn
from .. import _flags, _values
from .._command import FileCommand
from .._operation import Operation

if TYPE_CHECKING:
    from .._source import Source


_BY_CLASS: dict[str, Any] = {"type": _values.areas, "action": "extend", "metavar": "[CLASS=]N"}


def counts(text: str) -> list[tuple[str, float]]:
    pairs = _values.areas(text)
    if any(count % 1 > 0 for _, count in pairs):
        raise ArgumentTypeError(f"give whole numbers, or inf, not {text}")
    return [(label, count if count == math.inf else int(count)) for label, count in pairs]


def _sieve_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--area",
        "--min-area",
        required=True,
        help="the smallest area that stays; repeat it to give classes their own",
        **_BY_CLASS,
    )
    add("--max-area", help="the largest area that stays", **_BY_CLASS)
    add(
        "--fill",
        choices=_names.FILLS,
        help="a removed region takes its ancestor's label (the default) or its largest "
        "neighbour's, or merges with neighbours until no small one is left",
    )


def _keep_largest_flags(parser: ArgumentParser) -> None:
    by_class: dict[str, Any] = _BY_CLASS | {"type": counts}
    parser.add_argument(
        "--count",
        help="the regions that each label keeps (1); with only CLASS=N, other labels stay whole",
        **by_class,
    )


def _fill_holes_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--max-area", help="the largest hole to fill", **_BY_CLASS)


def _clear_border_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--along", metavar="AXES", help="those with a border, as in YX; or all")


def _add_flags(own: Callable[[ArgumentParser], None], parser: ArgumentParser) -> None:
    own(parser)
    parser.add_argument(
        "--background",
        metavar="LABEL",
        help="an id (0), a class's name, or in a picture a colour such as white or 255,0,0",
    )
    _flags.add_wrap(parser)
    _flags.add_units(parser)
    _flags.add_hierarchy(parser)
    _flags.add_large(parser, blends=False)


def _sieve(args: Namespace, source: Source) -> Operation:
    import numpy as np

    from .._label_maps import LabelMaps

    maps, fill = LabelMaps.of(args, source), args.fill or "ancestor"
    nodata = [value for value, _ in maps.nodata]
    if 0 in nodata and maps.hierarchy is None and args.fill is None and args.background is None:
        warn("0 is nodata, so small regions take a neighbour's label")
        fill = "neighbor"
    least, most = maps.by_class(args.area), maps.by_class(args.max_area)
    operation = maps.operation(cg.sieve, args, min_area=least, max_area=most, fill=fill)
    chosen: Any = [] if args.background is None else np.ravel(maps.label(args.background))[:1]
    if fill == "ancestor" and any(value is not None and value not in chosen for value in nodata):
        operation.forbidden = nodata
    return operation


def _keep_largest(args: Namespace, source: Source) -> Operation:
    from .._label_maps import LabelMaps

    maps = LabelMaps.of(args, source)
    return maps.operation(cg.keep_largest, args, count=maps.by_class(args.count or [("", 1)]))


def _fill_holes(args: Namespace, source: Source) -> Operation:
    """Nodata that is the background is what the holes are made of."""
    import numpy as np

    from .._label_maps import LabelMaps

    maps = LabelMaps.of(args, source)
    background = np.broadcast_to(maps.label(args.background or "0"), len(maps.nodata))
    nodata = [
        (None if value == ground else value, info)
        for (value, info), ground in zip(maps.nodata, background.tolist(), strict=True)
    ]
    maps = replace(maps, nodata=nodata)
    return maps.operation(cg.fill_holes, args, max_area=maps.by_class(args.max_area))


def _clear_border(args: Namespace, source: Source) -> Operation:
    from .._label_maps import LabelMaps

    return LabelMaps.of(args, source).operation(cg.clear_border, args, along=args.along)


def _command(
    name: str,
    flags: Callable[[ArgumentParser], None],
    operation: Callable[[Namespace, Source], Operation],
    **help: Any,
) -> FileCommand:
    help.setdefault("usage", "IN... OUT")
    return FileCommand(
        name=name,
        add_flags=partial(_add_flags, flags),
        operation=operation,
        on_labels=True,
        sums_areas=True,
        lossless=True,
        **help,
    )


SIEVE = _command(
    "sieve",
    _sieve_flags,
    _sieve,
    summary="remove the small regions of a label map",
    usage="IN... OUT --area N",
    examples=(
        "labels.png clean.png --area 10 --fill merge",
        "cover.tif clean.tif --area 0.5 --units ha --hierarchy classes.csv",
        "cover.tif clean.tif --area 50 --area water=5 --hierarchy classes.csv",
    ),
)
KEEP_LARGEST = _command(
    "keep-largest",
    _keep_largest_flags,
    _keep_largest,
    summary="keep the largest regions of each label",
    examples=(
        "organs.nii.gz clean.nii.gz",
        "organs.nii.gz clean.nii.gz --count 1 --count 2=2",
        "organs.nii.gz clean.nii.gz --count 10=1 --parents 1:10,2:10",
    ),
)
FILL_HOLES = _command(
    "fill-holes",
    _fill_holes_flags,
    _fill_holes,
    summary="give enclosed background the label around it",
    examples=(
        "cells.tif filled.tif",
        "cover.tif filled.tif --background 255 --max-area 2 --units ha",
    ),
)
CLEAR_BORDER = _command(
    "clear-border",
    _clear_border_flags,
    _clear_border,
    summary="remove the regions that touch the border",
    examples=("cells.tif inner.tif", "stack.tif inner.tif --along YX"),
)
