"""What a file's name says, and the limits on reading. Importing it loads nothing heavy."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from .formats import formats

if TYPE_CHECKING:
    from .formats._protocol import Format

FilePath = str | os.PathLike[str]

MAX_PIXELS = 4_000_000_000
MAX_STREAMED_PIXELS = 1_000_000_000_000
MAX_CHANNELS = 4096


def split_ending(path: FilePath) -> "tuple[str, str, Format | None]":
    """A file name's stem, its ending, and the format that the ending stands for."""
    name = Path(path).name
    for format in formats().values():
        for ending in format.endings:
            if name.lower().endswith(ending):
                return name[: -len(ending)], name[-len(ending) :], format
    return Path(name).stem, Path(name).suffix, None


def format_named(path: FilePath, like: str = "") -> "Format | None":
    """What an output's name asks for. `like` settles an ending that several formats share."""
    _, ending, format = split_ending(path)
    if like in formats() and ending.lower() in formats()[like].endings:
        return formats()[like]
    return format or next((f for f in formats().values() if f.claims_output(Path(path))), None)


def format_to_write(path: FilePath, like: str = "") -> "Format":
    format = format_named(path, like)
    if format is None:
        endings = (ending for one in formats().values() if one.writable for ending in one.endings)
        listed = ", ".join(dict.fromkeys(endings))
        raise ValueError(f"cannot write {path}: its name must end in one of {listed}")
    if not format.writable:
        raise ValueError(
            f"cannot write {path}: {format.name} is only read; write a {format.fallback} file"
        )
    return format
