"""`compgraph info`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from .. import _flags
from .._command import Command
from .._console import Console

if TYPE_CHECKING:
    pass


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="IN", help="image files, or stored graphs")
    add("--json", action="store_true", help="print one JSON object a line")
    add("--graph", action="store_true", help="build the graph too, and count it")
    _flags.add_reading(parser)
    _flags.add_running(parser)


def _run(args: Namespace, console: Console) -> None:
    from .._info import run

    run(args, console)


INFO = Command(
    name="info",
    summary="describe images and stored graphs",
    usage="IN... [--json]",
    examples=("scene.tif", "photo.png --graph --json"),
    add_flags=_add_flags,
    run=_run,
)
