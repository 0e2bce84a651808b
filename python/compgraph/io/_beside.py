"""The files that lie beside an image and belong to it."""

import gzip
import os
import time
import zlib
from bisect import bisect_left
from functools import lru_cache
from pathlib import Path

from ._names import split_ending

# What may follow an image's stem. Whatever follows its whole name belongs to it too.
_AFTER_STEM = {".aux", ".rrd", ".prj", ".wld", ".tab", ".clr", ".qml", ".sld", ".stx", ".hdr"}
_AFTER_STEM |= {".xml", ".rpb", ".imd", "_rpc.txt", ".xmp", ".json", ".bval", ".bvec", ".mat"}
_AFTER_STEM |= {".raw", ".zraw", ".raw.gz", ".sgrd", ".mgrd", "_metadata.txt"}
_COPIES = (".cgraph", ".gz", ".bz2", ".xz", ".zip", ".bak", ".orig")
_SETTLED_SECONDS = 3  # within which a folder can change without a new time stamp


@lru_cache(maxsize=4)
def _listing(folder: str, stamp: int) -> list[tuple[str, str]]:
    return sorted((name.lower(), name) for name in os.listdir(folder))


def _starting_with(folder: Path, prefix: str) -> list[Path]:
    """In either case. A batch lists its folder once, not once an image."""
    try:
        stamp = folder.stat().st_mtime_ns
        settled = time.time() - stamp / 1e9 > _SETTLED_SECONDS
        names = (_listing if settled else _listing.__wrapped__)(os.path.abspath(folder), stamp)
    except OSError:  # a folder may let us open its files and not list them
        return []
    first, last = (bisect_left(names, (prefix.lower() + end,)) for end in ("", "\U0010ffff"))
    return [folder / name for _, name in names[first:last]]


def sibling(path: Path, name: str) -> Path | None:
    """The file of that name beside `path`, with its ending in either case."""
    stem, ending = os.path.splitext(name)
    both = (path.with_name(stem + case) for case in (ending, ending.upper()))
    return next((one for one in both if os.path.isfile(one)), None)


def start_of(path: Path) -> bytes:
    """In which a signature lies."""
    with path.open("rb") as file:
        return file.read(1024)


def unpacked_start(path: Path, start: bytes) -> bytes:
    """Of what a file holds, if its own `start` is gzip's; otherwise that start."""
    if not start.startswith(b"\x1f\x8b") or header_of(path):  # bare samples start like anything
        return start
    try:
        with gzip.open(path) as packed:
            return packed.read(1024)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"cannot read {path}: it is damaged or cut short ({error})") from error


def header_of(path: Path) -> Path | None:
    """The .hdr file that describes bare samples, which may be `path` itself."""
    return sibling(path, f"{path.name}.hdr") or sibling(path, f"{path.stem}.hdr")


def header_start(path: Path) -> bytes:
    header = header_of(path)
    return start_of(header) if header else b""


def world_endings(path: Path) -> tuple[str, ...]:
    ending = path.suffix[1:].lower()
    return f".{ending[:1]}{ending[-1:]}w", f".{ending}w", ".wld"


def side_files(path: Path) -> list[Path]:
    stem, whole = split_ending(path)[0], path.name.lower() + "."
    found = [other for other in _starting_with(path.parent, stem) if other != path]
    if not found:
        return []
    stems = {stem.lower(), path.stem.lower()}
    names = {one + ending for one in stems for ending in (*_AFTER_STEM, *world_endings(path))}

    def belongs(other: Path) -> bool:
        name = other.name.lower()
        is_a_copy = split_ending(other)[2] or name.endswith(_COPIES)
        return name in names or (name.startswith(whole) and not is_a_copy)

    return [other for other in found if belongs(other) and other.is_file()]


def namesakes(path: Path, side: Path) -> list[Path]:
    """The other images beside `path` that may read `side`, since they share its stem."""
    found = []
    for other in _starting_with(path.parent, side.stem):
        format = split_ending(other)[2]
        if format and other.stem == side.stem and other.name not in (path.name, side.name):
            own = sibling(other, other.name + side.suffix)
            found += [other] * (own is None and format.may_read(other, side))
    return found
