"""A document: a TIFF whose pages have their own sizes and tags.

Its `ImageInfo` describes the stack of the pages that are as large as the first, and lists all.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ._details import Metadata, Storage, metadata_of, without_paths
from ._info import FURTHER_IMAGES, ImageInfo, from_json, omitting, to_json
from .formats._tiff_layout import FAX, TiffLayout

OWN_TAGS = "tags of each page"
HAS_OWN_TAGS = Metadata[bool](OWN_TAGS)
_SCANNER_DPI = (100, 150, 200, 204, 240, 300, 400, 600, 1200)
_MEANING = ("shape", "dtype", "color", "alpha", "palette", "nodata")
_FIELDS = (*_MEANING[1:], "spacing", "unit", "crs", "transform", "icc_profile", "channel_names")


def has_scanner_dpi(info: ImageInfo) -> bool:
    dpi = (Storage.of(info).dpi or (0,))[0]
    return any(abs(dpi - usual) < 0.5 for usual in _SCANNER_DPI)


def _is_scan(page: ImageInfo) -> bool:
    marked = page.dtype.kind == "b" or any("PageNumber" in name for name in metadata_of(page))
    return TiffLayout.of(page).compression in FAX or (marked and has_scanner_dpi(page))


def _stacked(pages: Sequence[ImageInfo]) -> list[int]:
    """Those like the first. Arrays that were appended to one file stack only if all do."""
    first = (pages[0].shape, pages[0].dtype)
    alike = [k for k, page in enumerate(pages) if (page.shape, page.dtype) == first]
    if len(alike) == len(pages):
        return alike
    if TiffLayout.of(pages[0]).appended:
        return [0]
    return [k for k in alike if pages[k].color == pages[0].color]


def _tags(page: ImageInfo) -> dict[str, Any]:
    storage = Storage.of(page)
    plain = replace(page, spacing=None, unit=None, _details={})
    return to_json(Storage(dpi=storage.dpi, photometric=storage.photometric).on(plain))


def stack_of(pages: Sequence[ImageInfo]) -> ImageInfo:
    first, stacked = pages[0], _stacked(pages)
    listed = [to_json(without_paths(page)) for page in pages]
    windows = all(Storage.of(page).windows for page in pages)
    info = replace(TiffLayout.of(first), page=None, pages=listed).on(first)
    info = replace(Storage.of(first), paged=True, windows=windows).on(info)
    if any(_tags(pages[k]) != _tags(first) for k in stacked):
        info = HAS_OWN_TAGS.on(info, True)
    info = omitting(info, *(name for k in stacked for name in pages[k]._omitted))
    info = omitting(info, *[FURTHER_IMAGES] * (len(stacked) < len(pages)))
    if len(stacked) == 1:
        return info
    info = replace(info, shape=(len(stacked), *first.shape))
    in_a_row = stacked[-1] == len(stacked) - 1
    if _is_scan(first) or not in_a_row or "Z" in first.axes:
        return replace(info, axes="T" + first.axes)
    return replace(info, axes="Z" + first.axes, spacing=None, unit=None)


def pages_of(info: ImageInfo) -> list[ImageInfo]:
    return [from_json(page) for page in TiffLayout.of(info).pages]


def stacked_pages(info: ImageInfo) -> list[ImageInfo]:
    pages = pages_of(info)
    return [pages[k] for k in _stacked(pages)] if pages else []


def pages_to_write(array: Any, info: ImageInfo) -> list[tuple[Any, ImageInfo]]:
    """Each page with its own tags, and with what the caller changed; none if they do not fit."""
    pages = stacked_pages(info)
    if len(pages) < 2 or info.shape != (len(pages), *pages[0].shape) or len(info.spacing or ()) > 2:
        return []
    now, before = to_json(info), to_json(pages[0])
    changed = {name: getattr(info, name) for name in _FIELDS if now.get(name) != before.get(name)}
    return [(array[k], replace(page, **changed)) for k, page in enumerate(pages)]


def images_of(info: ImageInfo, *, volume: bool) -> list[ImageInfo]:
    """What to filter one by one, so that all is written. With `volume`, a stack stays together."""
    listed = TiffLayout.of(info).pages
    pages, stacked = pages_of(info), stacked_pages(info)
    meanings = {str([page.get(name) for name in _MEANING]) for page in listed[: len(stacked)]}
    if not volume or len(meanings) > 1 or len(stacked) == 1:
        return pages
    omitted = tuple(name for name in info._omitted if name != FURTHER_IMAGES)
    return [replace(info, _omitted=omitted), *pages[len(stacked) :]]
