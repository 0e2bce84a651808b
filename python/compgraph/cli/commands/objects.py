"""`compgraph objects`."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import _flags, _values
from .._command import FileCommand
from .._objects.flags import add_results
from .._options import given, limits_of, order_of

if TYPE_CHECKING:
    from ...image._context import Progress
    from .._source import Source

_DEFAULTS = {"min_area": 0, "max_area": None, "sharpness": "auto", "smooth": 1.0}
_UNSET = dict.fromkeys(("axes", "connectivity"))


def _sharpness(text: str) -> str | tuple[float, ...]:
    return text if text == "auto" else _values.numbers(text)


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_results(parser)
    add("--min-area", type=float, metavar="A", help="of an object")
    add("--max-area", type=float, metavar="A", help="likewise")
    add(
        "--sharpness",
        type=_sharpness,
        metavar="S",
        help="the least mean step across a contour, or one for each band; by default auto",
    )
    add("--smooth", type=_values.numbers, metavar="S", help="in pixels (1), or one for each axis")
    add("--dual", action="store_true", default=None, help="find dark objects")
    add("--directions", type=_values.directions, metavar="1,-1", help="bright or dark in each band")
    _flags.add_units(parser)
    add("--limits", type=_values.limits, action="extend", metavar="NAME=N", help="as memory=2e9")
    unused = {name for names in _flags.ORDERS.values() for name in names} - {"directions"}
    parser.set_defaults(order=None, **dict.fromkeys(unused))


def _options(args: Namespace, source: Source) -> dict[str, Any]:
    """Without flags for units, the bounds stay in pixels."""
    from .._objects.results import Units

    options = given(args, "min_area", "max_area", "sharpness", "smooth", "connectivity")
    spacing, _, of_file = Units.of(args, source)
    if of_file:
        for bound, default in ("min_area", 1), ("max_area", math.inf):
            options[bound] = options.get(bound, default) * math.prod(spacing or ())
    shared = {"order": order_of(args, source), "limits": limits_of(args), "spacing": spacing}
    return options | shared | {"channel_axis": source.channel_axis}


def _convert(
    inputs: list[Path], outputs: list[Path], args: Namespace, progress: Progress
) -> list[str]:
    import numpy as np

    from ...objects._columns import OF_DETECTED
    from ...objects._detect import find_labels
    from .._objects.finding import label_file
    from .._source import Source

    source = Source.open(inputs, args, labels=False)
    options = _options(args, source)

    least, most, sharpness, smooth = (options.pop(*entry) for entry in _DEFAULTS.items())
    thresholds: list[list[float]] = []

    def find(image: Any, **running: Any) -> Any:
        keywords = _UNSET | options | running
        _, labels, chosen = find_labels(image, least, most, sharpness, smooth, keywords)
        thresholds.extend(chosen)
        return labels

    summary = label_file(source, outputs[0], args, progress, find, columns=OF_DETECTED)
    if thresholds:
        typical = ",".join(f"{value:.3g}" for value in np.median(thresholds, axis=0))
        summary += f"; the automatic sharpness was about {typical}"
    return [summary]


OBJECTS = FileCommand(
    name="objects",
    summary="label the objects that stand out in every band, and measure them",
    usage="IN... LABELS [--table CSV]",
    examples=(
        "cells.tif labels.tif --table cells.csv",
        "cells.tif spots.tif --bands GFP,RFP --max-area 2 --units um2",
    ),
    add_flags=_add_flags,
    convert=_convert,
    lossless=True,
    in_place=False,
    merges_bands=True,
    streams=False,
)
