"""The flags that say which objects to keep, and what to write about them."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from .. import _file_flags, _values
from .conditions import condition


def _gather(path: Path, parts: list[Any]) -> None:
    from .plate import write_plate

    write_plate(path, parts)


def add_results(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--table",
        type=_file_flags.table(_gather),
        metavar="CSV",
        help="write a row for each object: one file for all the inputs, or a folder with one each",
    )
    add(
        "--columns",
        type=_values.items,
        action="extend",
        metavar="A,B,...",
        help="of the table, as in area,mean,solidity",
    )
    add(
        "--keep",
        type=condition,
        action="append",
        metavar="TEST",
        help='only the objects that pass, as in "area>=50", in the table\'s units; can be repeated',
    )
    add(
        "--overlay",
        type=_file_flags.Output(".png", only=(".png",)),
        metavar="PNG",
        help="draw the outlines on the image",
    )
    add(
        "--outlines",
        type=_file_flags.Output(".geojson", only=(".geojson", ".json")),
        metavar="GEOJSON",
        help="write the outlines as polygons, for QuPath or a GIS",
    )
