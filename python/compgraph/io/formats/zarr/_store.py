"""A Zarr store on the disk: the groups above an array, and the files in it that are not Zarr's."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from .... import _atomic
from ...._checks import optional_import

_MARKS = ("zarr.json", ".zarray", ".zgroup")
_METADATA = (*_MARKS, ".zattrs", ".zmetadata")
_CHUNK = re.compile(r"(c|\d+)([./]\d+)*")


def library() -> Any:
    return optional_import("zarr", "a Zarr store")


def is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in _MARKS)


def version_of(path: Path) -> int:
    return 3 if (path / "zarr.json").exists() else 2


def is_array(path: Path) -> bool:
    return is_store(path) and hasattr(library().open(path, mode="r"), "shape")


def root_of(path: Path) -> Path | None:
    """The outermost group, present or to be made, of which `path` would be a member."""
    root = None
    for folder in Path(os.path.abspath(path)).parents:
        if is_store(folder) or (folder.suffix.lower() == ".zarr" and not folder.exists()):
            root = folder
        elif folder.exists():
            break
    return root


def members(group: Path) -> list[str]:
    return sorted(entry.name for entry in group.iterdir() if is_store(entry))


def other_files(store: Path, *, deep: bool) -> Iterator[Path]:
    """What a user has put in it, relative to it. Unless `deep`, no folder of chunks is searched."""
    chunked = is_array(store)

    def search(folder: Path) -> Iterator[Path]:
        for entry in sorted(folder.iterdir()):
            key = entry.relative_to(store)
            if chunked and _CHUNK.fullmatch(key.as_posix()):
                yield from search(entry) if deep and entry.is_dir() else ()
            elif not chunked and is_store(entry):
                yield from (key / inner for inner in other_files(entry, deep=deep))
            elif folder != store or entry.name not in _METADATA:
                yield key

    return search(store)


def _groups_above(path: Path) -> list[Path]:
    target, root = Path(os.path.abspath(path)), root_of(path)
    return list(target.parents[: len(target.parts) - len(root.parts)]) if root else []


def _count_members(group: Path) -> int:
    inner = (group / name for name in members(group))
    return sum(1 if is_array(one) else 1 + _count_members(one) for one in inner)


def check_target(path: Path) -> None:
    """It replaces nothing but an empty folder, or a store with one array."""
    above = _groups_above(path)
    if any(map(is_array, above)):
        raise OSError(f"cannot write {path}: it would lie inside an array, not a group")
    taken = path.exists() and (path.is_file() or any(path.iterdir()))
    if taken and not (is_store(path) and (is_array(path) or _count_members(path) <= 1)):
        raise OSError(f"cannot write {path}: it exists, and is not a Zarr store of one array")
    _atomic.check_target([path, *(one for one in above if not one.exists())][-1], folder=True)


def _join_groups(path: Path, groups: list[Path]) -> None:
    """Make groups of the folders above a new member, and list it where they list their members."""
    zarr, version = library(), version_of(path)
    for folder in groups:
        group = zarr.open_group(folder, mode="a", zarr_format=version)
        if group.metadata.consolidated_metadata is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that Zarr 3 does not specify this list
                zarr.consolidate_metadata(folder, zarr_format=version)


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    check_target(path)
    above = _groups_above(path)
    made = [folder for folder in above if not folder.exists()]
    keep = list(other_files(path, deep=True)) if is_store(path) else []
    path.absolute().parent.mkdir(parents=True, exist_ok=True)
    try:
        with _atomic.atomic_path(path, folder=True, keep=keep) as new:
            yield new
    except BaseException:
        for folder in made:
            folder.rmdir()
        raise
    _atomic.after_commit(partial(_join_groups, path, above))
