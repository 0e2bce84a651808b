"""`compgraph profiles`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from ... import _names
from ..._tables import is_self_dual
from .. import _flags, _values
from .._command import FileCommand
from .._operation import Operation, Tally
from .._options import building_options, given

if TYPE_CHECKING:
    from ...image._array import Array
    from ...io._info import ImageInfo
    from .._source import Source


def _add_flags(parser: ArgumentParser) -> None:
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


@dataclass
class Profiles(Operation):
    """The bands of each image of the profile follow one another."""

    steps: tuple[str, ...] = ()

    def output(self, format: str) -> tuple[ImageInfo, str]:
        from ...io._info import lengths, with_channels
        from ...io.formats import formats

        if formats()[format].plain_colours or formats()[format].folder == "series":
            raise ValueError(f"{format} cannot hold a profile's bands: write TIFF, Zarr or NPY")
        info, bands = self.source.info, self.source.bands
        own = info.channel_names or ("",) * info.channels
        names = [f"{own[k] or f'band {k + 1}'}{step}" for step in self.steps for k in bands]
        axes = info.axes if "C" in info.axes else self.source.axes
        shape = [len(names) if letter == "C" else lengths(info, letter)[0] for letter in axes]
        return with_channels(info, axes, tuple(shape), channel_names=tuple(names)), axes

    def finish(self, block: Array, result: Array) -> tuple[Array, Tally]:
        import numpy as np

        stack = result.reshape(len(result), *block.shape[:-1], -1)
        return np.moveaxis(stack, 0, -2).reshape(*block.shape[:-1], -1), Counter()

    def summary(self, tally: Tally) -> str:
        return f"wrote {len(self.steps) * len(self.source.bands)} bands"


def _operation(args: Namespace, source: Source) -> Operation:
    from ...filters._profiles import attribute_profiles

    options = building_options(args, source)
    options |= given(args, "thresholds", "attribute", "policy", "strategy", "rule", "color_space")
    bounds = [f"{args.attribute} {threshold:.12g}" for threshold in sorted(args.thresholds)]
    if is_self_dual(args.strategy):
        steps = ["", *(f" grains {bound}" for bound in bounds)]
    else:
        steps = [*(f" closing {b}" for b in bounds[::-1]), "", *(f" opening {b}" for b in bounds)]
    return Profiles(source, partial(attribute_profiles, **options), steps=tuple(steps))


PROFILES = FileCommand(
    name="profiles",
    summary="write the closings and openings at several thresholds as bands",
    usage="IN... OUT --thresholds A,B,...",
    examples=(
        "scene.tif profiles.tif --thresholds 25,100,400 --bands 4,8",
        "scene.tif profiles.tif --thresholds 0.5,2 --units ha --strategy shapes",
    ),
    add_flags=_add_flags,
    operation=_operation,
    merges_bands=True,
    streams=False,
    sums_areas=True,
)
