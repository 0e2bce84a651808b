"""Where a Zarr array is written: as a store of its own, or as a member of a group."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from .._atomic import after_commit, atomic_path
from ._info import ImageInfo
from ._names import FilePath, is_zarr, zarr_root
from ._zarr import COORDINATES, library


def _group_version(path: FilePath) -> int | None:
    """Of the group that `path` is, or would be, a member of."""
    root = zarr_root(path)
    return None if root is None or not root.exists() else 3 if (root / "zarr.json").exists() else 2


def in_its_group(path: FilePath, info: ImageInfo) -> ImageInfo:
    """To be written as a member: in the group's version, and beside any coordinates."""
    version, stored = _group_version(path), info._storage
    if version is None:
        return info
    parent = Path(path).absolute().parent
    placed = all(is_zarr(parent / str(name)) for name in (stored.get("dimensions") or "?")[-2:])
    omitted = tuple(name for name in info._omitted if name != COORDINATES or not placed)
    if stored.get("zarr format", version) != version:
        stored = {
            key: value
            for key, value in stored.items()
            if key not in ("codecs", "shards", "nodata", "fill")
        }
    return replace(info, _storage={**stored, "zarr format": version}, _omitted=omitted)


def _check_replaceable(path: FilePath) -> None:
    target = Path(os.path.realpath(path))
    if target.exists() and (target.is_file() or any(target.iterdir())):
        node = library().open(target, mode="r") if is_zarr(target) else None
        if node is None or not (hasattr(node, "shape") or len(node.members(max_depth=None)) <= 1):
            raise OSError(f"cannot write {path}: it exists, and is not a Zarr store of one array")


def _join_groups(path: Path, root: Path) -> None:
    """Make groups of the folders above a new member, and list it where they list their members."""
    zarr, version = library(), 3 if (path / "zarr.json").exists() else 2
    for folder in path.parents[: len(path.parts) - len(root.parts)]:
        group = zarr.open_group(folder, mode="a", zarr_format=version)
        if group.metadata.consolidated_metadata is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that Zarr 3 does not specify this list
                zarr.consolidate_metadata(folder, zarr_format=version)


@contextmanager
def staged_store(path: FilePath, keep: list[Path]) -> Iterator[Path]:
    """As `atomic_path`. It replaces nothing but a store with one array."""
    target, root = Path(os.path.abspath(path)), zarr_root(path)
    above = target.parents[: len(target.parts) - len(root.parts)] if root else ()
    if not (root or target).parent.is_dir():
        raise FileNotFoundError(
            f"cannot write {path}: there is no folder {(root or target).parent}"
        )
    if any(
        is_zarr(folder) and hasattr(library().open(folder, mode="r"), "shape") for folder in above
    ):
        raise OSError(f"cannot write {path}: it would lie inside an array, not a group")
    _check_replaceable(path)
    made = [folder for folder in above if not folder.exists()]
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with atomic_path(path, folder=True, keep=keep) as new:
            yield new
    except BaseException:
        for folder in made:
            folder.rmdir()
        raise
    if root:
        after_commit(lambda: _join_groups(target, root))
