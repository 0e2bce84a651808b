"""Prints what some extras require, so that pip can fetch it while the extension compiles.

Usage: python tools/requirements.py [--oldest] NAME ...
A name is an extra, a dependency group, or "build". --oldest pins each lower bound.
"""

import re
import sys
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path

SETTINGS = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
EXTRAS = SETTINGS["project"]["optional-dependencies"]
GROUPS = SETTINGS["dependency-groups"]


def required_by(names: Iterable[str]) -> Iterator[str]:
    for name in names:
        if name == "build":
            yield from SETTINGS["build-system"]["requires"]
        listed = GROUPS.get(name) or [*SETTINGS["project"]["dependencies"], *EXTRAS[name]]
        for requirement in listed:
            if own := re.fullmatch(r"compgraph\[(.*)\]", requirement):
                yield from required_by(own[1].split(","))
            else:
                yield requirement


def pinned(requirements: Iterable[str]) -> Iterable[str]:
    """Each package at the highest of its lower bounds."""
    ascending = sorted(requirements, key=lambda line: list(map(int, re.findall(r"\d+", line))))
    return {line.split(">=")[0]: line.replace(">=", "==", 1) for line in ascending}.values()


if __name__ == "__main__":
    needed = set(required_by(word for word in sys.argv[1:] if word != "--oldest"))
    print(*sorted(pinned(needed) if "--oldest" in sys.argv else needed), sep="\n")
