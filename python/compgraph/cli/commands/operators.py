"""`compgraph profiles`, `reconstruct` and `maxima`."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING

from ... import _names
from .. import _flags, _values
from .._command import FileCommand

if TYPE_CHECKING:
    from .._operation import Operation
    from .._source import Source


def height(text: str) -> float:
    if not 0 <= (value := _values.number(text)) < math.inf:
        raise ArgumentTypeError(f"a height is finite and at least 0, not {text}")
    return value


def _add_profiles(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--thresholds",
        type=_values.numbers,
        required=True,
        metavar="A,B,...",
        help="the least values of the attribute that stay",
    )
    add(
        "--attribute",
        choices=_names.GREY_ATTRIBUTES,
        default="area",
        metavar="NAME",
        help="%(choices)s; area by default",
    )
    add(
        "--policy",
        choices=_names.POLICIES,
        help="what becomes of the relatives of a node that fails",
    )
    _flags.add_units(parser)
    _flags.add_order(parser)
    _flags.add_graph(parser, filters=True, default="marginal")


def _add_reconstruct(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--marker", metavar="FILE", help="an image like the input; it is cut to the input")
    add("--height", type=height, metavar="H", help="the marker is the image, this much lower")
    add("--border", action="store_true", help="the marker is the image's border")
    add = parser.add_argument
    add("--dual", action="store_true", default=None, help="erode a marker that is above the image")
    add("--directions", type=_values.directions, metavar="1,-1", help="-1 erodes in that band")
    add("--residue", action="store_true", help="write the difference from the image")
    _flags.add_limits(parser)


def _add_maxima(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--count", type=_values.count, required=True, metavar="N", help="how many maxima stay")
    add(
        "--attribute",
        choices=_names.INCREASING_ATTRIBUTES,
        default="area",
        metavar="NAME",
        help="whose extinction values rank them: %(choices)s; area by default",
    )
    _flags.add_units(parser)
    _flags.add_order(parser)
    _flags.add_graph(parser, filters=False)


def _operation(args: Namespace, source: "Source") -> "Operation":
    from .. import _operators

    operation: Operation = getattr(_operators, f"{args.spec.name}_operation")(args, source)
    return operation


PROFILES = FileCommand(
    name="profiles",
    summary="write the closings and openings at several thresholds as bands",
    usage="IN... OUT --thresholds A,B,...",
    examples=(
        "scene.tif profiles.tif --thresholds 25,100,400 --bands 4,8",
        "scene.tif profiles.tif --thresholds 0.5,2 --units ha --strategy shapes",
    ),
    add_flags=_add_profiles,
    operation=_operation,
    merges_bands=True,
    streams=False,
)
RECONSTRUCT = FileCommand(
    name="reconstruct",
    summary="dilate a marker under the image, or erode it above",
    usage="IN... OUT --marker FILE | --height H | --border",
    examples=(
        "cells.tif marked.tif --marker seeds.tif",
        "cells.tif domes.tif --height 40 --residue",
        "terrain.tif filled.tif --border --dual",
    ),
    add_flags=_add_reconstruct,
    operation=_operation,
    streams=False,
)
MAXIMA = FileCommand(
    name="maxima",
    summary="keep the most persistent maxima, at their full height",
    usage="IN... OUT --count N",
    examples=(
        "coins.png largest.png --count 24",
        "scan.png spots.png --count 5 --attribute volume --dual",
    ),
    add_flags=_add_maxima,
    operation=_operation,
    streams=False,
)
