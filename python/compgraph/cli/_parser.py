"""The commands and their help."""

import re
import textwrap
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ._console import printable
from ._help import FORMATTER, add_helps
from .commands import COMMANDS

_OVERVIEW = ("despeckle", "denoise", "sieve", "objects")


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=FORMATTER, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"compgraph: error: {printable(message)} (see {self.prog} --help)\n")


def _examples(lines: Sequence[str]) -> str:
    return "examples:\n" + textwrap.indent("\n".join(lines), "  compgraph ")


def make_parser() -> tuple[ArgumentParser, dict[str, ArgumentParser]]:
    """The parser, and that of each command."""
    # argparse's own list would break the line after a long name.
    listed = "".join(f"\n  {name:14}{command.summary}" for name, command in COMMANDS.items())
    parser = _Parser(
        prog="compgraph",
        usage="compgraph COMMAND ...",
        description="Connected filtering for colour, multispectral and label images.\n\n"
        f"commands:{listed}",
        epilog=_examples(["demo", *(f"{name} {COMMANDS[name].examples[0]}" for name in _OVERVIEW)])
        + "\n\ncompgraph COMMAND --help has a command's examples and flags.",
    )
    parser.add_argument("--version", action="version", version=f"compgraph {__version__}")
    commands = parser.add_subparsers(
        prog="compgraph", dest="command", metavar="COMMAND", help=SUPPRESS
    )
    for name, command in COMMANDS.items():
        own = commands.add_parser(
            name,
            usage=f"compgraph {name} {command.usage} [flags]",
            description=f"{command.summary[0].upper()}{command.summary[1:]}.\n\n"
            + _examples([f"{name} {example}" for example in command.examples]),
            add_help=False,
        )
        command.add_arguments(own)
        add_helps(own)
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
    args.command, args.spec = argv[0], COMMANDS[argv[0]]
    own = commands[argv[0]]._actions
    args.flags = {name: action.choices for action in own for name in action.option_strings}
    if args.spec.check is not None:
        try:
            args.spec.check(args)
        except ValueError as error:
            commands[argv[0]].error(str(error))
    # A flag that this command lacks reads as one that was not given.
    every = {action.dest: None for command in commands.values() for action in command._actions}
    return Namespace(**every | vars(args))
