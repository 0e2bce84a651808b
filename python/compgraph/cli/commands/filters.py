"""`compgraph open`, `close`, `denoise` and `filter`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

import compgraph as cg

from ... import _names
from .. import _flags, _values
from .._command import FileCommand
from .._operation import Operation
from .._options import building_options, criterion_of, given, patches_of

if TYPE_CHECKING:
    from .._source import Source


def _add_area_filter(parser: ArgumentParser) -> None:
    _flags.add_area(parser)
    _add_filtering(parser)


def _add_attribute_filter(parser: ArgumentParser) -> None:
    add, names = parser.add_argument, _names.GREY_ATTRIBUTES
    add("--attribute", choices=names, required=True, metavar="NAME", help="%(choices)s")
    add("--min", type=_values.number, metavar="A", help="the least value that stays")
    add("--max", type=_values.number, metavar="B", help="the greatest value that stays")
    add(
        "--keep-fraction",
        type=_values.fraction,
        metavar="F",
        help="keep this share of the nodes, those with the largest attribute",
    )
    add(
        "--policy",
        choices=_names.POLICIES,
        help="what becomes of the relatives of a node that fails",
    )
    _add_filtering(parser)


def _add_filtering(parser: ArgumentParser) -> None:
    _flags.add_units(parser)
    _flags.add_order(parser)
    _flags.add_graph(parser, filters=True)
    _flags.add_large(parser, blends=True)


def _check_bounds(args: Namespace) -> None:
    if args.min is None and args.max is None and args.keep_fraction is None:
        raise ValueError("give --min, --max or --keep-fraction")
    if args.min is not None and args.max is not None and args.min > args.max:
        raise ValueError(f"--min {args.min} is greater than --max {args.max}")


def _operation(function: str, args: Namespace, source: Source) -> Operation:
    from ...tiling._exact import why_inexact

    options = building_options(args, source) | patches_of(args)
    options |= given(args, "rule", "strategy", "color_space")
    options |= given(args, "attribute", "min", "max", "keep_fraction", "policy")
    if args.area is not None:
        options["min_area"] = args.area
    choices = given(args, "rule", "variant", "strategy")
    inexact = why_inexact(criterion_of(args), options["order"], len(source.bands), **choices)
    return Operation(source, partial(getattr(cg, function), **options), inexact is None)


OPEN = FileCommand(
    name="open",
    summary="remove small bright components",
    usage="IN... OUT --area N",
    examples=(
        "photo.png clean.png --area 20",
        "scene.tif clean.tif --area 0.5 --units ha --bands 4,3,2",
        "pet.nii ct.nii both.nii --stack --directions 1,-1 --area 500 --units mm3",
    ),
    add_flags=_add_area_filter,
    operation=partial(_operation, "area_opening"),
    sums_areas=True,
    takes_graphs=True,
)
CLOSE = FileCommand(
    name="close",
    summary="remove small dark components",
    usage="IN... OUT --area N",
    examples=(
        "scan.png clean.png --area 20",
        "photo.png clean.png --area 50 --order lexicographic",
    ),
    add_flags=_add_area_filter,
    operation=partial(_operation, "area_closing"),
    sums_areas=True,
)
DENOISE = FileCommand(
    name="denoise",
    summary="remove small bright and dark components",
    usage="IN... OUT --area N",
    examples=(
        "photo.png clean.png --area 20",
        "*.jpg cleaned/ --area 20 --format png",
        "mosaic.tif clean.tif --area 20 --patches 256",
    ),
    add_flags=_add_area_filter,
    operation=partial(_operation, "denoise"),
    sums_areas=True,
)
FILTER = FileCommand(
    name="filter",
    summary="keep the components whose attribute is within bounds",
    usage="IN... OUT --attribute NAME [--min A] [--max B] [--keep-fraction F]",
    examples=(
        "photo.png flat.png --attribute contrast --min 40",
        "photo.cgraph long.png --attribute elongation --min 3 --policy max",
        "photo.png adaptive.png --attribute area --keep-fraction 0.1 --patches 64",
    ),
    add_flags=_add_attribute_filter,
    check=_check_bounds,
    operation=partial(_operation, "attribute_filter"),
    sums_areas=True,
    takes_graphs=True,
)
