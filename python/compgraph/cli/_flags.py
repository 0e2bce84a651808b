"""The flags that several commands share. A flag that is not given is None: the library decides."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable

from .._names import (
    BLENDS,
    COLOR_SPACES,
    LIMITS,
    METHODS,
    RULES,
    STRATEGIES,
    TIES,
    VARIANTS,
)
from .._tables import TREES
from ..io._names import MAX_CHANNELS, MAX_PIXELS, MAX_STREAMED_PIXELS
from . import _values
from ._file_flags import Input, Output

# The flags that belong to each order. The first of them is enough to choose it.
ORDERS = {
    "product": ("directions",),
    "lexicographic": ("channels",),
    "distance": ("references", "ties", "step"),
    "key": ("function", "ties"),
    "poset": ("covers",),
    "hierarchy": ("hierarchy", "parents", "names", "encoding"),
}


def add_paths(parser: ArgumentParser, out: str = "OUT") -> None:
    parser.add_argument("inputs", nargs="+", metavar="IN", help="image files, or folders of them")
    parser.add_argument("output", metavar=out, help="a file, or a folder for several inputs")


def add_area(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--area",
        "--min-area",
        type=_values.area,
        required=True,
        metavar="N",
        help="the smallest area that stays",
    )


def add_protect(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--protect",
        type=Input,
        metavar="FILE",
        help="an image that is not 0 where pixels must not change; they connect as usual",
    )


def add_comparisons(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("what changed").add_argument
    add(
        "--difference",
        type=Output(),
        metavar="FILE",
        help="write the absolute difference from the input",
    )
    add("--changed", type=Output(), metavar="FILE", help="write a mask of the pixels that changed")


def add_limits(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--limits",
        type=_values.limits,
        action="extend",
        metavar="NAME=N",
        help=f"budgets of {', '.join(LIMITS)}, as in edges=5e8",
    )


def add_wrap(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--wrap", metavar="AXES", help="those whose two ends touch, as X on a map of the world"
    )


def add_units(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("sizes, which are in pixels by default").add_argument
    add("--units", choices=_values.UNITS, help="measure with the file's pixel size")
    add(
        "--spacing",
        type=_values.sizes,
        metavar="[Z,]Y,X",
        help="the pixel size, in place of the file's; in the length of --units (metres for ha)",
    )


def add_hierarchy(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("class hierarchy, for label maps").add_argument
    add(
        "--hierarchy",
        type=Input,
        metavar="FILE",
        help="CSV, TSV or JSON with id, parent, name and colour",
    )
    add("--encoding", metavar="NAME", help="of that file, if it is in an old code page")
    add("--parents", type=_values.label_pairs, metavar="ID:PARENT,...", help="in place of a file")
    add("--names", type=_values.names, metavar="ID=NAME,...", help="of the classes of --parents")


def add_order(parser: ArgumentParser) -> None:
    add = parser.add_argument_group('order: what "brighter" means').add_argument
    add("--order", choices=ORDERS, metavar="NAME", help="%(choices)s; or as a flag below implies")
    add("--dual", action="store_true", default=None, help="reverse the order: dark objects")
    add("--directions", type=_values.directions, metavar="1,-1", help="product: one for each band")
    add(
        "--channels",
        type=_values.integers,
        metavar="1,0,2",
        help="lexicographic: the channels to compare first, counted from 0",
    )
    add(
        "--references",
        "--reference",
        action="append",
        metavar="COLOR",
        help="distance: '#rrggbb', a name or 255,0,0; repeat the flag for several",
    )
    add("--step", type=_values.step, metavar="S", help="distance: round it to a multiple of this")
    add(
        "--function",
        "--key",
        metavar="SCORE",
        help="key: luma, sum, min, max, chroma, weights such as 2,1,-1, or MODULE:FUNCTION",
    )
    add("--ties", choices=TIES, help="distance and key: what equal scores become")
    add("--covers", type=_values.label_pairs, metavar="LOW:HIGH,...", help="poset: label pairs")
    add_hierarchy(parser)


def add_graph(
    parser: ArgumentParser, *, filters: bool, default: str = "the component-graph"
) -> None:
    add = parser.add_argument_group("graph").add_argument
    add(
        "--strategy",
        choices=STRATEGIES if filters else ("graph", *TREES),
        help=f"{default} by default",
    )
    add("--variant", choices=("auto", *VARIANTS), help="which nodes the graph has")
    add("--method", choices=METHODS, help="how it is built; the graph is the same")
    add_limits(parser)
    add_wrap(parser)
    if filters:
        add("--rule", choices=RULES, metavar="NAME", help="of reconstruction: %(choices)s")
        add("--color-space", choices=COLOR_SPACES, help="filter an RGB image in this space")


def add_large(parser: ArgumentParser, *, blends: bool) -> None:
    add = parser.add_argument_group("large images").add_argument
    add(
        "--patches",
        "--size",
        type=_values.count,
        nargs="?",
        const=256,
        metavar="SIZE",
        help="filter overlapping patches of this side (256), in little memory",
    )
    add("--overlap", type=int, metavar="N", help="their context; by default enough for the area")
    if blends:
        add("--blend", choices=BLENDS, help="how patches are joined")
    _add_streaming(add)


def add_streaming(parser: ArgumentParser) -> None:
    _add_streaming(parser.add_argument_group("large images").add_argument)


def _add_streaming(add: Callable[..., object]) -> None:
    add(
        "--stream",
        action=BooleanOptionalAction,
        help="pass a TIFF or Zarr through Dask in chunks; by default, if it is large",
    )
    add("--chunks", type=_values.count, metavar="SIDE", help="of those chunks")
    add("--scheduler", metavar="ADDRESS", help="stream on this running dask.distributed cluster")


def add_reading(parser: ArgumentParser, *, connects: bool = True) -> None:
    add = parser.add_argument_group("reading, where the file does not say or is wrong").add_argument
    add("--stack", action="store_true", default=None, help="the inputs are the bands of one image")
    add(
        "--bands",
        type=_values.items,
        metavar="4,3,2",
        help="use only these, by name or counted from 1; the others are copied",
    )
    if connects:
        add(
            "--connectivity",
            type=int,
            metavar="N",
            help="4 or 8; in 3-D 6, 18 or 26; full by default",
        )
    add("--channel-axis", type=_values.axis, default="auto", metavar="N", help="an axis, or none")
    add("--axes", type=_values.axes, help="a letter each, as in ZCYX; TYX filters page by page")
    add("--mask", type=Input, metavar="FILE", help="an image that is not 0 where pixels are valid")
    add("--nodata", type=_values.nodata, metavar="V", help="the value of missing pixels, or none")
    add("--indices", action="store_true", default=None, help="use a palette image's indices")
    add("--level", type=_values.level, metavar="N", help="of a pyramid; 0 is the full size")
    add(
        "--max-pixels",
        type=_values.count,
        metavar="N",
        help=f"refuse larger files ({MAX_PIXELS:,}; if streamed, {MAX_STREAMED_PIXELS:,})",
    )
    add("--max-channels", type=_values.count, metavar="N", help=f"likewise ({MAX_CHANNELS})")


def add_writing(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("writing").add_argument
    add("--format", metavar="ENDING", help="of the files written to a folder, as in png")
    add("--quality", type=_values.quality, metavar="Q", help="of JPEG (95) and WebP (lossless)")


def add_running(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--threads", type=_values.count, metavar="N", help="by default, all the CPUs")
    add("--progress", action=BooleanOptionalAction, help="a bar; by default, on a terminal")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")
