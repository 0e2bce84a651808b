"""The `compgraph` command. Nothing heavy is imported until the arguments are known to be good."""

import logging
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._messages import spelling_as_flags
from ._console import Console
from ._parser import parse

__all__ = ["main"]


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    """Treat `kill` as Ctrl-C, so that no half-written file is left."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run_on_files(args: Namespace, console: Console) -> None:
    from ._batch import run

    run(args, console)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        args = parse(sys.argv[1:] if argv is None else argv)
    except SystemExit as stop:  # after --help, --version or a bad argument
        return int(stop.code or 0)
    # The libraries log what they then raise, and an error is one line.
    logging.basicConfig(handlers=[logging.NullHandler()])
    logging.getLogger("nibabel.global").disabled = True
    console = Console(quiet=args.quiet, progress=args.progress)
    try:
        with _ending_cleanly(), spelling_as_flags(args.flags), console.reporting():
            (args.spec.run or _run_on_files)(args, console)
            sys.stdout.flush()
    except KeyboardInterrupt:
        console.complain("interrupted")
        return 130
    except BrokenPipeError:  # as under `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 1 if console.failures else 0
