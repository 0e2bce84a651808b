"""`compgraph sieve`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from ... import _names
from .. import _flags, _values
from .._command import FileCommand

if TYPE_CHECKING:
    from .._operation import Operation
    from .._source import Source


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    bound: dict[str, Any] = {"type": _values.areas, "action": "extend", "metavar": "[CLASS=]N"}
    add(
        "--area",
        "--min-area",
        required=True,
        help="the smallest area that stays; repeat it to give classes their own",
        **bound,
    )
    add("--max-area", help="the largest area that stays", **bound)
    add("--fill", choices=_names.FILLS, help="a removed region takes that one's label")
    add("--background", type=_values.number, metavar="ID", help="the ancestor of all (0)")
    _flags.add_units(parser)
    _flags.add_hierarchy(parser)
    _flags.add_large(parser, blends=False)


def _operation(args: Namespace, source: "Source") -> "Operation":
    from .._sieve import sieve_operation

    return sieve_operation(args, source)


SIEVE = FileCommand(
    name="sieve",
    summary="remove the small regions of a label map",
    usage="IN... OUT --area N",
    examples=(
        "labels.png clean.png --area 10 --fill neighbor",
        "cover.tif clean.tif --area 0.5 --units ha --hierarchy classes.csv",
        "cover.tif clean.tif --area 50 --area water=5 --hierarchy classes.csv",
    ),
    add_flags=_add_flags,
    operation=_operation,
    on_labels=True,
    lossless=True,
)
