"""Scans in a PDF, by pypdfium2: each page's images at their own resolution, as they are shown."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .... import _atomic
from ...._messages import warn
from ....image._array import Array
from ..._axes import arrange
from ..._details import Details, Metadata, Storage
from ..._errors import Unsupported
from ..._info import FURTHER_IMAGES, ImageInfo, color_of, dpi_of, omitting, size_from_dpi
from .._protocol import Claim, Feature, Format, Kind, Missed
from . import _layout
from ._layout import DEFAULT_DPI, POINTS_AN_INCH, Layout, opened
from ._render import render
from ._writer import Writer

PROPERTIES = Metadata[dict[str, str]]("document properties")
_OF_THE_DOCUMENT = ("Title", "Author", "Subject", "Keywords")
_PAGES_AT_ONCE = 4
_MOST_NAMED = 8  # of the pages in a warning


@dataclass(frozen=True)
class Sheets(Details):
    """The pages that an image is, each as a row: its index; the rows, columns and bits of its
    pixels; the paper's width and height, and the pixels' box on it, in points."""

    sheets: Sequence[Sequence[Any]] = ()
    other_sheets: Sequence[Sequence[Any]] = ()  # of another size or depth than the first
    only_copy_of: str = ""  # the file's absolute path, if it has more than its pixels tell

    lasting = ("sheets", "only_copy_of")
    local = ("only_copy_of",)


def _sheet(index: int, layout: Layout) -> list[Any]:
    return [index, *layout.size[::-1], layout.depth, *layout.paper, *layout.box.ravel().tolist()]


def _info(sheets: Sequence[Sequence[Any]]) -> ImageInfo:
    """Of pages that are alike."""
    _, rows, columns, depth, _, _, left, top, right, bottom = sheets[0]
    sizes = {"T": len(sheets), "Y": rows, "X": columns, "C": 3 if depth == 24 else 1}
    sizes = {letter: size for letter, size in sizes.items() if size > 1 or letter in "YX"}
    dots = np.array([columns / (right - left), rows / (bottom - top)]) * POINTS_AN_INCH
    dpi = np.where(np.isclose(dots, np.rint(dots), rtol=1e-4), np.rint(dots), dots).tolist()
    info = ImageInfo(
        format="PDF",
        shape=tuple(sizes.values()),
        dtype=np.dtype(bool if depth == 1 else np.uint8),
        axes="".join(sizes),
        **color_of(sizes.get("C", 1)),
        **size_from_dpi(dpi),
    )
    return Sheets(sheets).on(Storage(dpi=dpi).on(info))


def _on_pages(found: dict[str, list[int]]) -> list[str]:
    return [
        f"{name} of page{'s' * (len(pages) > 1)} {', '.join(map(str, pages[:_MOST_NAMED]))}"
        + f" and {len(pages) - _MOST_NAMED:,} more" * (len(pages) > _MOST_NAMED)
        for name, pages in found.items()
    ]


def _check_end(path: Path) -> None:
    """PDFium makes do without it, and shows blank pages for the images that are gone."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2**16, 0))
        if b"%%EOF" not in file.read().rstrip(b"\0 \r\n")[-1024:]:
            raise EOFError("it lacks its end")


def _further_parts(document: Any) -> list[str]:
    raw = _layout.library().raw
    has = {
        "bookmarks": raw.FPDFBookmark_GetFirstChild(document, None),
        "attachments": document.count_attachments(),
        "form": document.get_formtype(),
        "signatures": raw.FPDF_GetSignatureCount(document) > 0,
        "encryption": raw.FPDF_GetSecurityHandlerRevision(document) > 0,
    }
    return [name for name, there in has.items() if there]


def _plain_pages(array: Array, info: ImageInfo) -> Array:
    """(pages, rows, columns), and then RGB if they have colours."""
    front = "".join(letter for letter in info.axes if letter not in "YXC")
    pixels: Array = arrange(array, info.axes, front + "YXC")
    pixels = pixels.reshape(-1, *pixels.shape[-3:])
    if info.palette is not None and info.channels == 1:
        pixels = info.palette[pixels[..., 0], :3]
    elif info.alpha is not None:
        if (pixels[..., info.alpha] != (255 if pixels.dtype != bool else 1)).any():
            raise Unsupported("PDF pages are written opaque: write a TIFF or a PNG file")
        pixels = np.delete(pixels, info.alpha, -1)
    if pixels.shape[-1] not in (1, 3):
        raise Unsupported(f"a page is grey or RGB, not {info.channels} bands: write a TIFF file")
    if pixels.dtype == bool and pixels.shape[-1] == 3:
        pixels = pixels * np.uint8(255)
    elif pixels.dtype not in (bool, np.uint8):
        raise Unsupported(f"PDF pages have 1 or 8 bits, not {pixels.dtype}: write a TIFF file")
    return pixels[..., 0] if pixels.shape[-1] == 1 else pixels


def _places(pages: Array, info: ImageInfo) -> list[Sequence[float]]:
    """For each page: the paper's width and height, and the box of the pixels on it."""
    sheets, dpi = Sheets.of(info).sheets, dpi_of(info)
    fit = [tuple(sheet[1:3]) for sheet in sheets] == [pages.shape[1:3]] * len(pages)
    if fit and (dpi is None or np.allclose(dpi, Storage.of(_info(sheets)).dpi)):
        return [sheet[4:] for sheet in sheets]
    if dpi is None or min(dpi) <= 1:
        warn(f"the image has no resolution, so its page is sized for {DEFAULT_DPI} dpi")
        dpi = (DEFAULT_DPI, DEFAULT_DPI)
    paper = [pages.shape[2] / dpi[0] * POINTS_AN_INCH, pages.shape[1] / dpi[1] * POINTS_AN_INCH]
    return [[*paper, 0, 0, *paper]] * len(pages)


class Pdf(Format):
    name = "PDF"
    kind = Kind.DOCUMENT
    endings = (".pdf",)
    signature = rb"%PDF-"
    library = "pypdfium2"
    keeps = frozenset({Feature.PIXEL_SIZE})
    carries = (PROPERTIES,)
    holds_labels = False
    plain_colours = True
    rows = "down"

    def claim(self, path: Path, start: bytes) -> Claim:
        """Other bytes may come before its signature."""
        late = self.is_named(path) and self.signature in start
        return Claim.SIGNATURE_AND_ENDING if late else super().claim(path, start)

    def describe(self, path: Path) -> ImageInfo:
        _check_end(path)
        with opened(path) as document:
            count, parts = len(document), _further_parts(document)
            properties = {key: document.get_metadata_value(key) for key in _OF_THE_DOCUMENT}
        dictionaries, layouts = _layout.image_dictionaries(path), []
        for start in range(0, count, _PAGES_AT_ONCE):
            with opened(path) as document:
                for index in range(start, min(start + _PAGES_AT_ONCE, count)):
                    layouts.append(_layout.layout_of(page := document[index], dictionaries))
                    page.close()
        sheets = [_sheet(index, layout) for index, layout in enumerate(layouts)]
        others = [sheet for sheet in sheets if sheet[1:4] != sheets[0][1:4]]
        info = _info([sheet for sheet in sheets if sheet[1:4] == sheets[0][1:4]])
        flattened: dict[str, list[int]] = {}
        dropped: dict[str, list[int]] = {}
        for number, layout in enumerate(layouts, 1):
            for found, names in (flattened, layout.flattened), (dropped, layout.dropped):
                for name in names:
                    found.setdefault(name, []).append(number)
        drawn = "; the ".join(_on_pages(flattened))
        note = drawn and f"besides scans, these are flattened into pixels: the {drawn}"
        only = str(path.absolute()) * bool(flattened or dropped or parts)
        info = replace(Sheets.of(info), other_sheets=others, only_copy_of=only).on(info)
        info = replace(Storage.of(info), paged=count > 1, note=note).on(info)
        info = PROPERTIES.on(info, {key: text for key, text in properties.items() if text} or None)
        return omitting(info, *_on_pages(dropped), *parts, *[FURTHER_IMAGES] * bool(others))

    def pages(self, path: Path, info: ImageInfo, *, volume: bool) -> list[ImageInfo]:
        """The first page has what is said of the whole document."""
        own = Sheets.of(info)
        first, *rest = (
            _info([sheet]) for sheet in sorted(map(list, [*own.sheets, *own.other_sheets]))
        )
        first = replace(Sheets.of(first), only_copy_of=own.only_copy_of).on(first)
        first = replace(Storage.of(first), note=Storage.of(info).note).on(first)
        first = omitting(first, *(name for name in info._omitted if name != FURTHER_IMAGES))
        return [PROPERTIES.on(first, PROPERTIES.of(info)), *rest]

    def read(self, path: Path, info: ImageInfo) -> Array:
        sheets = Sheets.of(info).sheets
        array = np.empty((len(sheets), *info.shape[info.axes.index("Y") :]), info.dtype)
        for k, (index, rows, columns, depth, _, _, *box) in enumerate(sheets):
            with opened(path) as document:
                pixels = render(document[index], np.reshape(box, (2, 2)), rows, columns)
                array[k] = pixels if depth == 24 else pixels[..., 1] // (128 if depth == 1 else 1)
        return array

    def check_target(self, path: Path, info: ImageInfo) -> None:
        original = Path(Sheets.of(info).only_copy_of)
        if original.is_file() and path.exists() and path.samefile(original):
            raise ValueError(
                f"{path} holds text or more besides its scans, which would be lost: write elsewhere"
            )
        _atomic.check_target(path)

    def staged(self, path: Path, info: ImageInfo) -> AbstractContextManager[Path]:
        self.check_target(path, info)
        return _atomic.atomic_path(path)

    def takes_pages(self, path: Path) -> bool:
        return True

    def write_pages(
        self, path: Path, pages: Iterable[tuple[Array, ImageInfo]], quality: int | None, size: int
    ) -> list[Missed]:
        _layout.library()  # which `prove` needs, so ask before the work
        properties: dict[str, str] = {}
        missed: list[Missed] = []
        with path.open("wb") as file:
            writer = Writer(file)
            for array, info in pages:
                plain = _plain_pages(array, info)
                for pixels, place in zip(plain, _places(plain, info), strict=True):
                    writer.add_page(pixels, place[:2], place[2:], quality)
                properties |= PROPERTIES.of(info) or {}
                missed.append([Feature.PIXEL_SIZE] * (dpi_of(info) is None or "Z" in info.axes))
            writer.finish(properties)
        return missed

    def write(self, path: Path, array: Array, info: ImageInfo, quality: int | None) -> Missed:
        return self.write_pages(path, [(array, info)], quality, array.nbytes)[0]

    def prove(self, path: Path, array: Array | None, info: ImageInfo) -> None:
        """Python's files report every failure, so it is enough that each page opens."""
        self.describe(path)


FORMATS = (Pdf(),)
