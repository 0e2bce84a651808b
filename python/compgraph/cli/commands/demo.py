"""`compgraph demo`."""

from argparse import ArgumentParser, Namespace

from .. import _flags
from .._command import Command
from .._console import Console


def _add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", default="demo", metavar="FOLDER", help="where to write (demo)"
    )
    _flags.add_running(parser)


def _run(args: Namespace, console: Console) -> None:
    from .._demo import run

    run(args, console)


DEMO = Command(
    name="demo",
    summary="denoise and despeckle a sample photograph, and draw both",
    usage="[FOLDER]",
    examples=("pictures",),
    add_flags=_add_flags,
    run=_run,
)
