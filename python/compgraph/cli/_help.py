"""A command's two helps: `--help` explains the common flags, and `--help-all` every one."""

import shutil
import textwrap
from argparse import Action, ArgumentParser, RawDescriptionHelpFormatter
from functools import partial
from typing import Any

FORMATTER = partial(RawDescriptionHelpFormatter, max_help_position=28)

# Besides these, `--help` explains a command's own flags and those in its examples.
_COMMON = {"--units", "--bands", "--mask", "--strategy", "--threads", "--progress", "--quiet"}
_RARE = {"--limits", "--protect", "--wrap"}
_HELPS = {"--help", "--help-all"}


def _short_help(parser: ArgumentParser) -> str:
    common = _COMMON | set((parser.description or "").split())
    paths, own, *shared = parser._action_groups
    explained = list(paths._group_actions)
    named: list[str] = []
    for group in own, *shared:
        for action in group._group_actions:
            flags = set(action.option_strings)
            if flags & common or (group is own and not flags & (_RARE | _HELPS)):
                explained.append(action)
            elif not flags & _HELPS:
                named.append(action.option_strings[0])

    formatter = FORMATTER(parser.prog)
    formatter.add_usage(parser.usage, [], [])
    formatter.add_text(parser.description)
    formatter.start_section("arguments")
    formatter.add_arguments(explained)
    formatter.end_section()
    if named:
        width = max(shutil.get_terminal_size().columns - 4, 20)
        names = textwrap.fill(" ".join(named), width, break_on_hyphens=False)
        formatter.add_text(
            f"more flags, which --help-all explains:\n{textwrap.indent(names, '  ')}"
        )
    return formatter.format_help()


class _ShortHelp(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        print(_short_help(parser), end="")
        parser.exit()


def add_helps(parser: ArgumentParser) -> None:
    parser.add_argument("-h", "--help", action=_ShortHelp, nargs=0, help="show the common flags")
    parser.add_argument("--help-all", action="help", help="show this")
