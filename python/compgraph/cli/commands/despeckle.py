"""`compgraph despeckle`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

import compgraph as cg

from ... import _names
from .. import _flags, _values
from .._command import FileCommand
from .._operation import Operation
from .._options import given, limits_of, patches_of, spacing_of

if TYPE_CHECKING:
    from .._source import Source


def _add_flags(parser: ArgumentParser) -> None:
    _flags.add_area(parser)
    add = parser.add_argument
    add(
        "--contrast",
        type=_values.contrast,
        metavar="C",
        help="by how much a speck stands out: a number, one for each band, or auto (the default)",
    )
    add("--specks", choices=_names.SPECKS, help="both by default")
    add(
        "--fill",
        choices=_names.SPECK_FILLS,
        help="with whole colours from nearby (the default), or only in the bands that stand out",
    )
    add("--mosaic", type=int, metavar="N", help="2 for a raw frame with a 2x2 colour mosaic")
    add("--psf", type=float, metavar="W", help="keep stars this many pixels wide at half maximum")
    _flags.add_limits(parser)
    _flags.add_units(parser)
    _flags.add_large(parser, blends=True)


def _operation(args: Namespace, source: Source) -> Operation:
    apply = partial(
        cg.despeckle,
        min_area=args.area,
        spacing=spacing_of(args, source),
        channel_axis=source.channel_axis,
        limits=limits_of(args),
        **given(args, "contrast", "specks", "fill", "mosaic", "psf", "connectivity"),
        **patches_of(args),
    )
    return Operation(source, apply, is_exact_in_chunks=True)


DESPECKLE = FileCommand(
    name="despeckle",
    summary="remove dust and hot pixels, and touch nothing else",
    usage="IN... OUT --area N",
    examples=(
        "photo.png clean.png --area 16",
        "cells.tif clean.tif --area 3 --specks bright --fill channel",
        "raw.fits clean.fits --area 10 --mosaic 2 --psf 3",
        "scan.png clean.png --area 10 --contrast 40 --protect text.png",
    ),
    add_flags=_add_flags,
    operation=_operation,
)
