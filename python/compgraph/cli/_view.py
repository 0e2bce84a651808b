"""`compgraph view`."""

import errno
import os
from argparse import Namespace

from ._console import Console


def run(args: Namespace, console: Console) -> None:
    if args.input is not None and not os.path.exists(args.input):
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), args.input)
    from ..viewer import launch

    launch(args.input)
