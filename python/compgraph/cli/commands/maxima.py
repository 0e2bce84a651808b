"""`compgraph maxima`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from ... import _names
from .. import _flags, _values
from .._command import FileCommand
from .._operation import Operation

if TYPE_CHECKING:
    from ...graph._graph import ComponentGraph
    from ...image._array import Array
    from .._source import Source


def _add_flags(parser: ArgumentParser) -> None:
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


def _operation(args: Namespace, source: Source) -> Operation:
    from .._graphs import graph_builder

    build = graph_builder(args, source)

    def keep_maxima(image: Array, **options: Any) -> Array:
        graph: ComponentGraph = build(image, **options)
        return graph.reconstruct(graph.most_persistent(args.attribute, args.count))

    return Operation(source, keep_maxima)


MAXIMA = FileCommand(
    name="maxima",
    summary="keep the most persistent maxima, at their full height",
    usage="IN... OUT --count N",
    examples=(
        "coins.png largest.png --count 24",
        "scan.png spots.png --count 5 --attribute volume --dual",
    ),
    add_flags=_add_flags,
    operation=_operation,
    streams=False,
    sums_areas=True,
)
