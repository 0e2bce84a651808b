"""The one way to commit an output, so that it is either whole or as it was.

An output is written in a scratch folder beside its target. Its bytes are forced to the disk, and
only then is it renamed, with any side files. If a rename fails, the earlier ones are undone.
"""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

_PREFIX = ".compgraph-"
_PROBE_BYTES = 2**12  # a block, so that the spare end of a file's last one cannot hold them


class _Move(NamedTuple):
    new: Path
    target: Path


@dataclass
class _Commit:
    """The outputs that are whole, and wait to be renamed together."""

    scratch: ExitStack
    moves: list[_Move] = field(default_factory=list)
    afterwards: list[Callable[[], None]] = field(default_factory=list)


_OPEN: ContextVar[_Commit | None] = ContextVar("commit", default=None)


@contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=beside.absolute().parent))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def check_target(path: str | os.PathLike[str], *, folder: bool = False) -> None:
    """Refuse a place where `atomic_path` would not write."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {Path(path).parent}")
    if target.exists() and not (target.is_dir() if folder else target.is_file()):
        kind = "folder" if folder else "regular file"
        raise OSError(f"cannot write {path}: it exists and is not a {kind}")
    # A rename would replace a file that its owner has protected.
    if not all(os.access(one, os.W_OK) for one in (target.parent, target) if one.exists()):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))


def check_room(path: Path) -> None:
    """Raise if a file that was just closed cannot grow.

    Some libraries do not report a write that fails. Whatever stopped theirs (a full disk, a quota,
    a limit on a file's size) stops this one too.
    """
    with path.open("rb+", buffering=0) as file:
        size, left = file.seek(0, os.SEEK_END), _PROBE_BYTES
        try:
            while left:
                left -= file.write(bytes(left))
        except OSError as error:
            if error.errno != errno.EFBIG or left == _PROBE_BYTES:  # else it is below the limit
                raise
        finally:
            file.truncate(size)


def check_room_for(path: Path, size: int) -> None:
    """Raise unless a new file can have that size: for a library that crashes if a write fails."""
    try:
        with path.open("xb") as file:
            for start in range(0, size, 2**24):
                file.write(bytes(min(size - start, 2**24)))
    finally:
        path.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network drives cannot
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _sync(folder: Path) -> None:
    """Force all that it holds to the disk. Errors that the system had put off come out here."""
    files = [path for path in folder.rglob("*") if path.is_file()]
    if files:
        check_room(max(files, key=os.path.getsize))
    for path in files:
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    for parent in {path.parent for path in files} - {folder}:
        _sync_folder(parent)


def _take_permissions(new: Path, old: Path) -> None:
    """The mode; and the owner, group and access lists, as far as this user may set them."""
    facts = old.stat()
    if hasattr(os, "chown"):
        for owner in (-1, facts.st_gid), (facts.st_uid, -1):
            with suppress(OSError):
                os.chown(new, *owner)
    if hasattr(os, "listxattr"):
        with suppress(OSError):
            for name in os.listxattr(old):
                os.setxattr(new, name, os.getxattr(old, name))
    with suppress(PermissionError):  # a drive that has no modes
        shutil.copymode(old, new)


def _carry_over(old: Path, new: Path) -> None:
    new.parent.mkdir(parents=True, exist_ok=True)
    if old.is_dir() and not old.is_symlink():
        shutil.copytree(old, new, symlinks=True, dirs_exist_ok=True)
    else:
        shutil.copy2(old, new, follow_symlinks=False)


def _set_aside(target: Path) -> Path:
    """Give it a second name. A file stays in place meanwhile, where the drive has hard links."""
    old = target.with_name(f"{_PREFIX}{secrets.token_hex(6)}-{target.name[-40:]}")
    try:
        os.link(target, old)
    except OSError:
        target.rename(old)
    return old


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _rename(moves: Sequence[_Move]) -> None:
    """All of them, or none. If even the undoing fails, the old files stay under hidden names."""
    alone = len(moves) == 1 and moves[0].new.is_file()
    started: list[tuple[_Move, Path | None]] = []
    try:
        for move in moves:
            old = _set_aside(move.target) if move.target.exists() and not alone else None
            started += [(move, old)] * (not alone)
            move.new.replace(move.target)
    except BaseException:
        for move, old in reversed(started):
            if not move.new.exists() and (old is None or old.is_dir()):
                move.target.rename(move.new)
            if old is not None:
                old.replace(move.target)
                old.unlink(missing_ok=True)  # renaming a file onto its own hard link leaves both
        raise
    for parent in {move.target.parent for move in moves}:
        _sync_folder(parent)
    for _, old in started:
        if old is not None:
            _remove(old)


@contextmanager
def together() -> Iterator[None]:
    """Put off the renames of the block's outputs until its end, so that all appear or none."""
    if _OPEN.get() is not None:
        yield
        return
    with ExitStack() as scratch:
        commit = _Commit(scratch)
        token = _OPEN.set(commit)
        try:
            yield
        finally:
            _OPEN.reset(token)
        _rename(commit.moves)
    for step in commit.afterwards:
        step()


def after_commit(step: Callable[[], None]) -> None:
    """Call it once the outputs so far are in place, which is now unless they are put off."""
    if (commit := _OPEN.get()) is None:
        step()
    else:
        commit.afterwards.append(step)


def _move_of_side(side: Path, path: Path, scratch: ExitStack) -> _Move:
    """A side file goes beside the name that the user gave, which a link may put on another disk."""
    check_target(path.with_name(side.name))
    target = Path(os.path.realpath(path.with_name(side.name)))
    if target.parent != side.parent.parent:
        folder = scratch.enter_context(scratch_folder(target))
        side = Path(shutil.copy(side, folder))
        _sync(folder)
    return _Move(side, target)


@contextmanager
def atomic_path(
    path: str | os.PathLike[str], *, folder: bool = False, keep: Iterable[Path] = ()
) -> Iterator[Path]:
    """Yield a path of the same name in an empty folder. It replaces `path` if the block succeeds.

    The block must close what it writes. Whatever else it leaves in that folder is a side file,
    and goes beside `path`. A link is written through, and stays. A `folder` replaces the old one,
    from which the entries in `keep`, relative to it, are carried over.
    """
    check_target(path, folder=folder)
    target = Path(os.path.realpath(path))
    with together(), ExitStack() as scratch:
        try:
            new = scratch.enter_context(scratch_folder(target)) / Path(path).name
            yield new
            new.stat()  # the block must have written it
            sides = sorted(set(new.parent.iterdir()) - {new})
            _sync(new.parent)
            moves = [
                *(_move_of_side(one, Path(path), scratch) for one in sides),
                _Move(new, target),
            ]
            for entry in keep:
                _carry_over(target / entry, new / entry)
            for move in moves:
                if move.target.exists():
                    _take_permissions(*move)
        except OSError as error:
            if error.errno is None or _PREFIX not in str(error.filename or _PREFIX):
                raise
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
        commit = _OPEN.get()
        assert commit is not None
        commit.moves += moves
        commit.scratch.push(scratch.pop_all())
