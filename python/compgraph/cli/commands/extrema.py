"""`compgraph h-maxima`, `h-minima` and `fill-pits`."""

from __future__ import annotations

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

from .. import _flags, _values
from .._command import FileCommand
from .._operation import MARKED, Operation, Tally, mask_output, share
from .._options import given, limits_of, wrap_of

if TYPE_CHECKING:
    from ...image._array import Array
    from ...io._info import ImageInfo
    from .._source import Source


def height(text: str) -> float:
    if not 0 < (value := _values.number(text)) < math.inf:
        raise ArgumentTypeError(f"a height is finite and above 0, not {text}")
    return value


def _add_flags(parser: ArgumentParser) -> None:
    _flags.add_wrap(parser)
    _flags.add_limits(parser)


def _add_height(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--height", type=height, required=True, metavar="H", help="the least, in the image's units"
    )
    _add_flags(parser)


class Marks(Operation):
    """Writes a mask with a band for each band that was searched."""

    def output(self, format: str) -> tuple[ImageInfo, str]:
        return mask_output(self.source, len(self.source.bands))

    def finish(self, block: Array, result: Array) -> tuple[Array, Tally]:
        marks = result.reshape(*block.shape[:-1], -1)
        return marks.astype("uint8") * MARKED, Counter(marked=int(marks.any(axis=-1).sum()))

    def summary(self, tally: Tally) -> str:
        return f"marked {share(tally['marked'], self.source.size)}"


def _options(args: Namespace, source: Source) -> dict[str, Any]:
    reading = {"channel_axis": source.channel_axis, "limits": limits_of(args)}
    return given(args, "connectivity") | wrap_of(args, source) | reading


def _mark(args: Namespace, source: Source, *, minima: bool) -> Operation:
    from ...filters._extrema import h_maxima, h_minima

    function = h_minima if minima else h_maxima
    return Marks(source, partial(function, h=args.height, **_options(args, source)))


def _fill(args: Namespace, source: Source) -> Operation:
    from ...filters._extrema import fill_pits

    return Operation(source, partial(fill_pits, **_options(args, source)))


_marking = partial(
    FileCommand,
    usage="IN... MASK --height H",
    add_flags=_add_height,
    lossless=True,
    merges_bands=True,
    streams=False,
)
H_MAXIMA = _marking(
    name="h-maxima",
    summary="mark the maxima that stand at least so high",
    examples=("cells.tif peaks.tif --height 40",),
    operation=partial(_mark, minima=False),
)
H_MINIMA = _marking(
    name="h-minima",
    summary="mark the minima that lie at least so deep",
    examples=("terrain.tif hollows.tif --height 2.5",),
    operation=partial(_mark, minima=True),
)
FILL_PITS = FileCommand(
    name="fill-pits",
    summary="raise the closed hollows of an elevation model to their rims",
    usage="IN... OUT",
    examples=("terrain.tif filled.tif", "terrain.tif filled.tif --connectivity 4"),
    add_flags=_add_flags,
    operation=_fill,
    streams=False,
)
