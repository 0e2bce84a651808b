"""`compgraph build`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ... import _names
from .. import _flags
from .._command import FileCommand

if TYPE_CHECKING:
    from ...image._context import Progress


def _add_flags(parser: ArgumentParser) -> None:
    _flags.add_units(parser)
    _flags.add_order(parser)
    _flags.add_graph(parser, filters=False)


def _convert(
    inputs: list[Path], outputs: list[Path], args: Namespace, progress: "Progress"
) -> list[str]:
    from .._graphs import build

    return [build(inputs, outputs[0], args, progress)]


BUILD = FileCommand(
    name="build",
    summary="store the graph of an image, for open, filter and info",
    usage="IN... GRAPH",
    examples=("photo.png photo.cgraph", "photo.png dark.cgraph --dual"),
    add_flags=_add_flags,
    convert=_convert,
    ending=_names.GRAPH_ENDING,
    merges_bands=True,
)
