"""`compgraph view`."""

import errno
import os
from argparse import ArgumentParser, Namespace

from .._command import Command
from .._console import Console


def _add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", metavar="IN", help="an image or a stored graph; else a sample"
    )
    parser.add_argument(
        "--segment", action="store_true", help="open the panel that segments and learns"
    )


def _run(args: Namespace, console: Console) -> None:
    if args.input is not None and not os.path.exists(args.input):
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), args.input)
    from ...viewer import _show, launch

    if args.segment:
        _show(args.input, segment=True)
    else:
        launch(args.input)


VIEW = Command(
    name="view",
    summary="filter or segment interactively, in napari",
    usage="[IN]",
    examples=("photo.png", "cells.tif --segment"),
    add_flags=_add_flags,
    run=_run,
)
