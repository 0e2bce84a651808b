"""Putting an image in place with its side files, or a Zarr store, so that an error changes none."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._atomic import atomic_path
from ._names import FilePath


@contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(prefix=".compgraph-", dir=beside.absolute().parent))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def staged(path: FilePath) -> Iterator[Path]:
    """Yield a path of the same name in an empty folder. All that is written there is moved."""
    target = Path(path)
    with atomic_path(path) as scratch, scratch_folder(scratch) as folder:
        main = folder / target.name
        yield main
        sides = [side for side in folder.iterdir() if side != main]
        for side in sides:  # a.hdr may be the header of a.img, while a.dat is being written
            place = target.with_name(side.name)
            if place.exists() and not target.exists() and not side.name.startswith(target.name):
                raise OSError(f"cannot write {path}: it would replace {place}; choose another name")
        for side in sides:
            side.replace(target.with_name(side.name))
        main.replace(scratch)


@contextmanager
def staged_series(path: FilePath) -> Iterator[Path]:
    """As `staged_folder`. It replaces nothing but slices that were written in this way."""
    target = Path(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    if target.is_file() or (
        target.exists() and set(target.iterdir()) - set(target.glob("filtered-*.dcm"))
    ):
        raise OSError(f"cannot write {path}: a series is a folder, and that name is taken")
    with staged_folder(path) as new:
        yield new


@contextmanager
def staged_folder(path: FilePath) -> Iterator[Path]:
    """Yield a path for a folder, which then takes the place of `path`."""
    target = Path(os.path.realpath(path))
    with scratch_folder(target) as folder:
        new, old = folder / "new" / Path(path).name, folder / "old"
        new.parent.mkdir()
        try:
            yield new
            if target.exists():
                target.rename(old)
            new.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)
