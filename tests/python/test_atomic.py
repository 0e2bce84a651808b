"""Committing outputs: all of them or none, with the old ones' permissions, and through links."""

import errno
import os
from pathlib import Path

import pytest

from compgraph._atomic import after_commit, atomic_path, together


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files():
    return {str(path): path.read_text() for path in Path().rglob("*") if path.is_file()}


def write(name, text, *sides):
    with atomic_path(name) as new:
        for path in new, *map(new.with_name, sides):
            path.write_text(text)


def write_folder(name, text, keep=()):
    with atomic_path(name, folder=True, keep=keep) as new:
        new.mkdir()
        (new / "0").write_text(text)


def no_links(*arguments):
    raise OSError(errno.EPERM, "no hard links on this drive")


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("failing", range(4))
@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_rename_that_fails_undoes_the_others(failing, links, error, monkeypatch):
    write("a.dat", "old", "a.hdr")
    write_folder("b.zarr", "old")
    before, replace, calls = files(), Path.replace, iter(range(99))

    def flaky(path, target):
        if next(calls) == failing:
            raise error
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", flaky)
    if not links:
        monkeypatch.setattr(os, "link", no_links)
    with pytest.raises(error), together():
        write_folder("b.zarr", "new")
        write("a.dat", "new", "a.hdr", "a.dat.aux.xml")
    assert files() == before
    assert sorted(os.listdir()) == ["a.dat", "a.hdr", "b.zarr"]


def test_outputs_appear_together():
    seen = []
    with together():
        write("a", "new")
        after_commit(lambda: seen.append(files()))
        assert not Path("a").exists()
        write("b", "new")
    assert seen == [{"a": "new", "b": "new"}]
    with pytest.raises(ZeroDivisionError), together():
        write("a", "newer")
        write("b", 1 / 0)
    assert files() == seen[0]


def test_an_error_that_the_disk_puts_off_is_seen(monkeypatch):
    write("a.dat", "old", "a.hdr")
    fsync = os.fsync

    def late(handle):
        if os.fstat(handle).st_size == len("the header"):
            raise OSError(errno.EDQUOT, "Disk quota exceeded")
        fsync(handle)

    monkeypatch.setattr(os, "fsync", late)
    with pytest.raises(OSError, match=r"quota exceeded: 'a\.dat'"), atomic_path("a.dat") as new:
        new.write_text("new")
        new.with_name("a.hdr").write_text("the header")
    assert files() == {"a.dat": "old", "a.hdr": "old"}


def test_links_and_permissions_stay():
    os.mkdir("real")
    write("real/b.dat", "old", "b.hdr")
    for link, real, mode in ("a.dat", "real/b.dat", 0o640), ("a.hdr", "real/b.hdr", 0o600):
        os.symlink(real, link)
        os.chmod(real, mode)
    write("a.dat", "new", "a.hdr", "a.prj")
    assert files() == dict.fromkeys(["a.dat", "a.hdr", "a.prj", "real/b.dat", "real/b.hdr"], "new")
    assert Path("a.dat").is_symlink() and Path("a.hdr").is_symlink()
    Path("plain").touch()
    modes = [os.stat(name).st_mode & 0o777 for name in ("a.dat", "a.hdr", "a.prj", "plain")]
    assert modes[:3] == [0o640, 0o600, modes[3]]


def test_a_protected_file_is_not_replaced(monkeypatch):
    write("a", "old")
    monkeypatch.setattr(os, "access", lambda path, mode: path.name != "a")  # root may write any
    with pytest.raises(PermissionError):
        write("a", "new")
    assert files() == {"a": "old"}


def test_a_folder_keeps_what_it_is_told_to():
    write_folder("a.zarr", "old")
    os.mkdir("a.zarr/notes")
    write("a.zarr/notes/monday.txt", "mine")
    write("a.zarr/1", "old")
    write_folder("a.zarr", "new", [Path("notes")])
    assert files() == {"a.zarr/0": "new", "a.zarr/notes/monday.txt": "mine"}
