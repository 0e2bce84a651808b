"""ENVI: bare samples, and a header of text.

GDAL stops reading a header at a line of 10,000 characters, and takes a number after a no-break
space for 0. It is given a tidied copy of such a header, and ours are written in short lines.
"""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._beside import header_of, header_start, namesakes, sibling, side_files
from .._details import Details, Metadata
from .._errors import Unsupported
from .._info import ImageInfo, legible, omitting
from ._gdal import GdalFormat, GdalLayout, check_length, structure_of
from ._protocol import Claim, Missed, Pixels

_DESCRIPTION = Metadata[str]("ENVI description")
_SAMPLES = ("", ".dat", ".img", ".bsq", ".bil", ".bip", ".envi", ".raw", ".bin")
_LONGEST_LINE = 9000  # bytes
_PIECE = re.compile(r"[^\r\n]{1,2000}(?:,|$)|[^\r\n]{1,2000}", re.MULTILINE)
_FIELD = re.compile(r"^([^=\r\n]*)=[ \t]*(\{[^}]*\}?|[^\r\n]*)", re.MULTILINE)
_ODD_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")


@dataclass(frozen=True)
class EnviLayout(Details):
    header_after_name: bool = False  # a.bil.hdr, not a.hdr


def _is_long(text: str) -> bool:
    return any(len(line.encode()) > _LONGEST_LINE for line in text.split("\n"))


def _tidied(header: str) -> tuple[str, list[str]]:
    """With plain spaces and short lines; and the fields that are too long, and cannot be split."""
    dropped = []

    def short(field: re.Match[str]) -> str:
        if not _is_long(field[0]):
            return field[0]
        if field[2].startswith("{"):
            return f"{field[1]}= " + "\n".join(_PIECE.findall(field[2]))
        dropped.append(f"ENVI field {field[1].strip()[:40]}")
        return ""

    text = _FIELD.sub(short, _ODD_SPACE.sub(" ", header.removeprefix("\ufeff")))
    return "\n".join(line for line in text.split("\n") if not _is_long(line)), dropped


def _samples_file(path: Path) -> Path:
    """GDAL opens an image by its samples, and users name its header too."""
    if path.suffix.lower() != ".hdr":
        return path
    for ending in _SAMPLES:
        if found := sibling(path, path.stem + ending):
            return found
    raise Unsupported("it is an ENVI header, and its samples are not beside it")


def _header_text(path: Path) -> str:
    header = header_of(path)
    return legible(header.read_bytes()) if header else ""


@contextmanager
def _readable(path: Path) -> Iterator[Path]:
    """The samples, or a link to them beside a tidied header."""
    header, text = header_of(path), _header_text(path)
    if header is None or (tidy := _tidied(text)[0]) == text:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for file in {path, *side_files(path)} - {header}:
            try:
                Path(folder, file.name).symlink_to(file.absolute())
            except OSError:  # Windows may allow no links
                shutil.copyfile(file, Path(folder, file.name))
        Path(folder, header.name).write_bytes(tidy.encode())
        yield Path(folder, path.name)


class Envi(GdalFormat):
    name = "ENVI"
    endings = (".bsq", ".bil", ".bip", ".dat", ".envi", ".img", ".hdr")
    gdal_driver = "ENVI"
    has_header = True
    carries = (*GdalFormat.carries, _DESCRIPTION)

    def claim(self, path: Path, start: bytes) -> Claim:
        named = path.suffix.lower() in (*_SAMPLES, ".hdr")
        marked = named and header_start(path).removeprefix(b"\xef\xbb\xbf").startswith(b"ENVI")
        return Claim.HEADER if marked else Claim.NONE

    def may_read(self, path: Path, side: Path) -> bool:
        return side.suffix.lower() in (".hdr", ".prj", ".stx", ".clr")

    @contextmanager
    def opened(self, path: Path, variable: str = "", level: int = 0) -> Iterator[Any]:
        with _readable(_samples_file(path)) as file, super().opened(file, "", level) as dataset:
            yield dataset

    def describe(self, path: Path) -> ImageInfo:
        return super().describe(_samples_file(path))

    def check_sources(self, path: Path) -> None:
        with _readable(path) as file:
            super().check_sources(file)

    def amend(self, path: Path, info: ImageInfo, dataset: Any) -> ImageInfo:
        fields, text = dataset.tags(ns="ENVI"), _header_text(path)
        if fields.get("file_compression", "0") == "0":
            check_length(path, info, int(fields.get("header_offset", 0)))
        found = {name.strip().lower(): value for name, value in _FIELD.findall(text)}
        about = re.sub("[\r\n]", "", found.get("description", "")).strip("{} ")
        if about and not about.endswith(path.name):  # which is what GDAL puts there
            info = _DESCRIPTION.on(info, about)
        return omitting(info, *_tidied(text)[1])

    def companions(self, path: Path) -> list[Path]:
        """An image that is written again keeps its header's name, unless another may read that."""
        shared = path.with_suffix(".hdr")
        if path.suffix.lower() == ".hdr":
            return []
        own = sibling(path, f"{path.name}.hdr") or (path.exists() and namesakes(path, shared))
        return [Path(f"{path}.hdr") if own else shared]

    def prepare(self, path: Path, info: ImageInfo) -> ImageInfo:
        return EnviLayout(self.companions(path) == [Path(f"{path}.hdr")]).on(info)

    def options(self, path: Path, info: ImageInfo, quality: int | None) -> dict[str, Any]:
        order = {"LINE": "bil", "PIXEL": "bip"}.get(structure_of(info).get("INTERLEAVE", ""), "bsq")
        named = path.suffix[1:].lower()
        suffix = {"SUFFIX": "ADD"} if EnviLayout.of(info).header_after_name else {}
        return {"INTERLEAVE": (named if named in ("bsq", "bil", "bip") else order).upper()} | suffix

    def finish(self, path: Path, info: ImageInfo) -> None:
        """GDAL describes an image by the path at which it was written."""
        about = _DESCRIPTION.of(info) or path.name
        for header in path.parent.glob("*.hdr"):
            text = legible(header.read_bytes().replace(bytes(path.absolute()), about.encode()))
            header.write_bytes(_tidied(text)[0].encode())

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        if path.suffix.lower() == ".hdr":
            ending = GdalLayout.of(info).ending
            whole = Path(path.stem).suffix.lower() in _SAMPLES[1:]  # as in a.bil.hdr
            info = replace(EnviLayout.of(info), header_after_name=whole).on(info)
            path = path.with_suffix("" if whole else ending if ending in _SAMPLES[1:] else ".dat")
        return super().write(path, array, info, quality)


FORMATS = (Envi(),)
