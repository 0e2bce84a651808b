"""Committing an image: its place is checked, its bytes are proved whole, and its losses named."""

import filecmp
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .._messages import warn
from ._beside import namesakes, side_files, world_endings
from ._errors import writing
from ._info import ImageInfo
from ._meaning import contents, explain
from ._names import FilePath
from .formats._protocol import Format, Missed, Pixels

SIDE_FILE = "side file "


def losses(path: FilePath, info: ImageInfo, format: Format, missed: Missed) -> list[str]:
    """All that the image has and its file at `path` lacks. A side file may be in place already."""
    beside = {SIDE_FILE + side.name for side in side_files(Path(path))}
    kept = format.declared(info) - set(missed) | beside
    return [explain(name, info) for name in contents(info, format) if name not in kept]


def warn_of_losses(path: FilePath, lost: Iterable[str]) -> None:
    if names := ", ".join(dict.fromkeys(lost)):
        warn(f"{path} is written without the {names}")


def check_side_file(path: Path, side: Path) -> None:
    """Refuse a side file that may be another image's: a.hdr, of a.img, while a.dat is written."""
    if side.name.startswith(path.name) or not side.exists():
        return
    if not path.exists() or namesakes(path, side):
        raise OSError(f"cannot write {path}: it would replace {side}; choose another name")


def _warn_of_old_side_files(path: Path, written: Collection[str]) -> None:
    endings = (".ovr", ".aux.xml", ".msk", *world_endings(path))
    old = [str(side) for side in side_files(path) if side.name not in written]
    if stale := [name for name in old if name.lower().endswith(endings)]:
        warn(f"GDAL will apply the old {' and '.join(stale)} to {path}")


def prove(format: Format, new: Path, array: Pixels | None, info: ImageInfo) -> None:
    try:
        format.prove(new, array, info)
    except (ImportError, MemoryError, Warning):
        raise
    except Exception as error:  # decoders raise almost any type on damaged data
        cause = str(error).replace(f"{new.parent}{os.sep}", "")
        raise OSError(f"it did not read back whole ({cause}); is the disk full?") from error


@contextmanager
def staged(path: FilePath, format: Format, info: ImageInfo) -> Iterator[Path]:
    """Yield the scratch path to write and to `prove`."""
    target = Path(path)
    with writing(path), format.staged(target, info) as new:
        yield new
        written = os.listdir(new.parent)
        for side in (target.with_name(name) for name in written if name != new.name):
            if not (side.is_file() and filecmp.cmp(side, new.with_name(side.name), shallow=False)):
                check_side_file(target, side)
        _warn_of_old_side_files(target, written)
