"""What a subcommand declares. Each is in `commands/`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from . import _flags
from ._console import Console

if TYPE_CHECKING:
    from ..image._context import Progress
    from ._operation import Operation
    from ._source import Source


@dataclass(frozen=True, kw_only=True)
class Command:
    name: str
    summary: str
    usage: str  # the arguments that it needs
    examples: tuple[str, ...]
    add_flags: Callable[[ArgumentParser], None]
    check: Callable[[Namespace], None] | None = None  # raises ValueError for a misuse of the flags
    run: Callable[[Namespace, Console], None] | None = None  # a FileCommand needs none
    on_pages: bool = False  # a stack is pages, not a volume

    def add_arguments(self, parser: ArgumentParser) -> None:
        self.add_flags(parser)


@dataclass(frozen=True, kw_only=True)
class FileCommand(Command):
    """Turns inputs into outputs, and has the flags for paths, reading, writing and running.

    Its `operation` is applied to each frame, in memory or streamed, and the result is written.
    One that reads and writes in its own way has `convert` instead, which returns a summary and
    any lines of detail.
    """

    operation: "Callable[[Namespace, Source], Operation] | None" = None
    convert: "Callable[[list[Path], list[Path], Namespace, Progress], Sequence[str]] | None" = None
    ending: str | None = None  # of its outputs, if they are not images
    on_labels: bool = False  # its inputs are label maps
    takes_graphs: bool = False
    sums_areas: bool = False  # a region's area may be a sum over pixels of several sizes
    lossless: bool = False  # in a folder, it writes PNG for JPEG
    merges_bands: bool = False  # a stack of files gives one output
    in_place: bool = True  # a file that is named as its own output is replaced
    streams: bool = True
    # Which of the files that its inputs name it works on, if not all.
    pick_inputs: "Callable[[Namespace, list[Path]], list[Path]] | None" = None

    def add_arguments(self, parser: ArgumentParser) -> None:
        _flags.add_paths(parser, "GRAPH" if self.ending else "OUT")
        self.add_flags(parser)
        if not self.merges_bands:  # its output is like its input
            _flags.add_protect(parser)
            _flags.add_comparisons(parser)
        _flags.add_reading(parser)
        if self.ending is None:
            _flags.add_writing(parser)
        _flags.add_running(parser)
