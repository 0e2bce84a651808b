"""`compgraph objects`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from .. import _flags, _values
from .._command import FileCommand

if TYPE_CHECKING:
    from ...image._context import Progress


def _sharpness(text: str) -> str | tuple[float, ...]:
    return text if text == "auto" else _values.numbers(text)


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--table", metavar="CSV", help="write a row for each object; a folder for several inputs")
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


def _convert(
    inputs: list[Path], outputs: list[Path], args: Namespace, progress: "Progress"
) -> list[str]:
    from .._objects import find_objects

    return [find_objects(inputs, outputs[0], args, progress)]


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
    merges_bands=True,
)
