"""The commands and their help."""

import re
import textwrap
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from functools import partial
from typing import Any, NoReturn

from .. import __version__
from ..graph._names import POLICIES, SCALAR_ATTRIBUTES
from . import _flags, _values
from ._console import printable

# For each command: what it does, the arguments that it needs, and examples.
_HELP = {
    "open": (
        "remove small bright components",
        "IN... OUT --area N",
        "photo.png clean.png --area 20",
        "scene.tif clean.tif --area 0.5 --units ha --bands 4,3,2",
        "pet.nii ct.nii both.nii --stack --directions 1,-1 --area 500 --units mm3",
    ),
    "close": (
        "remove small dark components",
        "IN... OUT --area N",
        "scan.png clean.png --area 20",
        "photo.png clean.png --area 50 --order lexicographic",
    ),
    "denoise": (
        "remove small bright and dark components",
        "IN... OUT --area N",
        "photo.png clean.png --area 20",
        "*.jpg cleaned/ --area 20 --format png",
        "mosaic.tif clean.tif --area 20 --patches 256",
    ),
    "filter": (
        "keep the components whose attribute is within bounds",
        "IN... OUT --attribute NAME [--min A] [--max B] [--keep-fraction F]",
        "photo.png flat.png --attribute contrast --min 40",
        "photo.cgraph long.png --attribute elongation --min 3 --policy max",
        "photo.png adaptive.png --attribute area --keep-fraction 0.1 --patches 64",
    ),
    "sieve": (
        "remove the small regions of a label map",
        "IN... OUT --area N",
        "labels.png clean.png --area 10 --fill neighbor",
        "cover.tif clean.tif --area 0.5 --units ha --hierarchy classes.csv",
        "cover.tif clean.tif --area 50 --area water=5 --hierarchy classes.csv",
    ),
    "binarize": (
        "turn a scanned page into black text on white",
        "IN... OUT [--ink COLOR...]",
        "page.jpg text.png",
        "page.jpg text.png --ink black '#102070'",
    ),
    "build": (
        "store the graph of an image, for open, filter and info",
        "IN... GRAPH",
        "photo.png photo.cgraph",
        "photo.png dark.cgraph --dual",
    ),
    "info": (
        "describe images and stored graphs",
        "IN... [--json]",
        "scene.tif",
        "photo.png --graph --json",
    ),
    "view": ("filter interactively, in napari", "[IN]", "photo.png"),
    "demo": ("denoise a sample photograph, and write a picture of it", "[FOLDER]", "pictures"),
}
_OVERVIEW = ("denoise", "sieve", "filter")


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        formatter = partial(RawDescriptionHelpFormatter, max_help_position=28)
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"compgraph: error: {printable(message)} (see {self.prog} --help)\n")


def _examples(lines: Sequence[str]) -> str:
    return "examples:\n" + textwrap.indent("\n".join(lines), "  compgraph ")


def _add_area_filter(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--area",
        "--min-area",
        type=_values.area,
        required=True,
        metavar="N",
        help="the smallest area that stays",
    )
    _add_filtering(parser)


def _add_attribute_filter(parser: ArgumentParser) -> None:
    add, names = parser.add_argument, (*SCALAR_ATTRIBUTES, "mean", "variance")
    add("--attribute", choices=names, required=True, metavar="NAME", help="%(choices)s")
    add("--min", type=_values.number, metavar="A", help="the least value that stays")
    add("--max", type=_values.number, metavar="B", help="the greatest value that stays")
    add(
        "--keep-fraction",
        type=_values.fraction,
        metavar="F",
        help="keep this share of the nodes, those with the largest attribute",
    )
    add("--policy", choices=POLICIES, help="what becomes of the relatives of a node that fails")
    _add_filtering(parser)


def _add_filtering(parser: ArgumentParser) -> None:
    _flags.add_units(parser)
    _flags.add_order(parser)
    _flags.add_graph(parser, filters=True)
    _flags.add_large(parser, blends=True)


def _add_sieve(parser: ArgumentParser) -> None:
    add = parser.add_argument
    bound: dict[str, Any] = {"type": _values.areas, "action": "extend", "metavar": "[CLASS=]N"}
    add(
        "--area",
        "--min-area",
        required=True,
        help="the smallest area that stays; repeat it to give classes their own",
        **bound,
    )
    add("--max-area", help="the largest area that stays", **bound)
    add("--fill", choices=_flags.FILLS, help="a removed region takes that one's label")
    add("--background", type=_values.number, metavar="ID", help="the ancestor of all (0)")
    _flags.add_units(parser)
    _flags.add_hierarchy(parser)
    _flags.add_large(parser, blends=False)


def _add_binarize(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--ink",
        "--inks",
        nargs="+",
        action="extend",
        metavar="COLOR",
        help="of the text to keep: '#rrggbb', a name or 16,32,112; black by default",
    )
    parser.add_argument("--invert", action="store_true", help="write white text on black")


def _add_build(parser: ArgumentParser) -> None:
    _flags.add_units(parser)
    _flags.add_order(parser)
    _flags.add_graph(parser, filters=False)


def _add_arguments(parser: ArgumentParser, command: str) -> None:
    add = parser.add_argument
    if command == "view":
        add("input", nargs="?", metavar="IN", help="an image or a stored graph; else a sample")
        return
    if command == "demo":
        add("folder", nargs="?", default="demo", metavar="FOLDER", help="where to write (demo)")
    elif command == "info":
        add("inputs", nargs="+", metavar="IN", help="image files, or stored graphs")
        add("--json", action="store_true", help="print one JSON object a line")
        add("--graph", action="store_true", help="build the graph too, and count it")
        _flags.add_reading(parser)
    else:
        _flags.add_paths(parser, "GRAPH" if command == "build" else "OUT")
        own = {"filter": _add_attribute_filter, "sieve": _add_sieve}
        own |= {"binarize": _add_binarize, "build": _add_build}
        own.get(command, _add_area_filter)(parser)
        _flags.add_reading(parser)
        if command != "build":
            _flags.add_writing(parser)
    _flags.add_running(parser)


def make_parser() -> tuple[ArgumentParser, dict[str, ArgumentParser]]:
    """The parser, and that of each command."""
    parser = _Parser(
        prog="compgraph",
        description="Connected filtering for colour, multispectral and label images.",
        epilog=_examples(["demo", *(f"{name} {_HELP[name][2]}" for name in _OVERVIEW)])
        + "\n\ncompgraph COMMAND --help lists a command's flags.",
    )
    parser.add_argument("--version", action="version", version=f"compgraph {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, (summary, usage, *examples) in _HELP.items():
        command = commands.add_parser(
            name,
            help=summary,
            usage=f"compgraph {name} {usage} [flags]",
            description=f"{summary[0].upper()}{summary[1:]}.\n\n"
            + _examples([f"{name} {example}" for example in examples]),
        )
        _add_arguments(command, name)
    return parser, dict(commands.choices)


def _join_negatives(argv: Sequence[str]) -> list[str]:
    """argparse would take the value in `--directions -1,1` for a flag."""
    joined: list[str] = []
    for word in argv:
        negative = re.fullmatch(r"-([\d.,+].*|inf|)", word)
        if negative and joined and re.fullmatch(r"--[-a-z]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def parse(argv: Sequence[str]) -> Namespace:
    parser, commands = make_parser()
    if not argv:
        parser.print_help()
        parser.exit(2)
    if argv[0] not in commands:  # --help, --version or a mistake, each of which exits
        parser.parse_args(argv[:1])
        parser.error("give a command first")
    # Not through `parser`, which could not take flags between the paths.
    args = commands[argv[0]].parse_intermixed_args(_join_negatives(argv[1:]))
    args.command = argv[0]
    if args.command == "filter":
        if args.min is None and args.max is None and args.keep_fraction is None:
            commands["filter"].error("give --min, --max or --keep-fraction")
        if args.min is not None and args.max is not None and args.min > args.max:
            commands["filter"].error(f"--min {args.min} is greater than --max {args.max}")
    # A flag that this command lacks reads as one that was not given.
    every = {action.dest: None for command in commands.values() for action in command._actions}
    return Namespace(**every | vars(args))
