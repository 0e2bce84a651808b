"""`compgraph binarize`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from .._command import FileCommand

if TYPE_CHECKING:
    from .._operation import Operation
    from .._source import Source


def _add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--ink",
        "--inks",
        nargs="+",
        action="extend",
        metavar="COLOR",
        help="of the text to keep: '#rrggbb', a name or 16,32,112, or any; by default its dark ink",
    )
    parser.add_argument("--invert", action="store_true", help="write white text on black")


def _operation(args: Namespace, source: "Source") -> "Operation":
    from .._binarize import binarize_operation

    return binarize_operation(args, source)


BINARIZE = FileCommand(
    name="binarize",
    summary="turn a scanned page into black text on white",
    usage="IN... OUT [--ink COLOR...]",
    examples=("page.jpg text.png", "page.jpg text.png --ink black '#102070'"),
    add_flags=_add_flags,
    operation=_operation,
    on_pages=True,
    lossless=True,
    merges_bands=True,
    streams=False,
)
