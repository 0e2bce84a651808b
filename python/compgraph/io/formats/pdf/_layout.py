"""What a PDF page shows, and the grid of pixels on which its scan lies.

Lengths are in points, on the page as it is shown: turned by its rotation, from the top left corner.
"""

import ctypes
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import RLock
from typing import Any, NamedTuple

import numpy as np

from ...._checks import optional_import
from ....image._array import Array
from ..._errors import Unsupported

Size = tuple[int, int]  # width and height, in pixels

POINTS_AN_INCH = 72
DEFAULT_DPI = 300
_LEAST_SHARE = 0.02  # of a page's images, for one to set the resolution: a logo does not
_LEAST_DPI_OF_TEXT = 150  # below which a page's own text is not drawn at its images' resolution
_ALIKE = 0.05  # the share by which the resolutions of one scan's strips may differ
_BLOCK, _LONGEST_DICTIONARY = 2**22, 2**12
_LOCK = RLock()  # PDFium may not be entered by two threads


def library() -> Any:
    return optional_import("pypdfium2", "a PDF file")


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A document keeps the data of each page that it has loaded, so open one for a few pages."""
    pdfium = library()
    with _LOCK, path.open("rb") as file:
        try:
            document = pdfium.PdfDocument(file)
        except pdfium.PdfiumError as error:
            if error.err_code == pdfium.raw.FPDF_ERR_PASSWORD:
                raise Unsupported("it needs a password: remove that with qpdf --decrypt") from error
            raise
        try:
            yield document
        finally:
            document.close()


class Dictionaries(NamedTuple):
    """What PDFium does not tell of a file's images, which are known here by their sizes."""

    masks: Mapping[Size, Size]
    deep: frozenset[Size]  # of 16 bits


def image_dictionaries(path: Path) -> Dictionaries:
    """The dictionary of a stream is plain text in every PDF, even in one that is encrypted."""
    found: dict[int, dict[bytes, int]] = {}
    with path.open("rb") as file:
        text = b""
        while block := file.read(_BLOCK):
            text = text[-2 * _LONGEST_DICTIONARY :] + block
            for hit in re.finditer(rb"/Subtype\s*/Image\b", text):
                start = text.rfind(b"obj", max(hit.start() - _LONGEST_DICTIONARY, 0), hit.start())
                end = text.find(b"stream", hit.end(), hit.end() + _LONGEST_DICTIONARY)
                number = re.search(rb"(\d+)\s+\d+\s+$", text[max(start - 24, 0) : max(start, 0)])
                if number and end > 0:
                    keys = rb"/(Width|Height|BitsPerComponent|S?Mask)\s+(\d+)"
                    found[int(number[1])] = {
                        k: int(v) for k, v in re.findall(keys, text[start:end])
                    }
    sizes = {n: (one.get(b"Width", 0), one.get(b"Height", 0)) for n, one in found.items()}
    pairs = ((n, one.get(b"SMask") or one.get(b"Mask")) for n, one in found.items())
    masks = {sizes[image]: sizes[mask] for image, mask in pairs if mask in sizes}
    deep = (sizes[n] for n, one in found.items() if one.get(b"BitsPerComponent") == 16)
    return Dictionaries(masks, frozenset(deep))


def as_array(matrix: Any) -> Array:
    a, b, c, d, e, f = matrix.get()
    return np.array([[a, c, e], [b, d, f], [0, 0, 1]])


def _shown(page: Any) -> Array:
    """From the page's own coordinates to those in which it is shown."""
    left, bottom, right, top = page.get_bbox()
    rows = {
        0: [[1, 0, -left], [0, -1, top]],
        90: [[0, 1, -bottom], [1, 0, -left]],
        180: [[-1, 0, right], [0, 1, -bottom]],
        270: [[0, -1, top], [-1, 0, right]],
    }
    return np.array([*rows[page.get_rotation()], [0, 0, 1]], float)


def objects_of(page: Any) -> Iterator[tuple[Any, Array]]:
    """All that is drawn, in order, each with the matrix of the forms that it lies in."""
    outer = [_shown(page)]
    for one in page.get_objects(max_depth=32):
        del outer[one.level + 1 :]
        if one.type == library().raw.FPDF_PAGEOBJ_FORM:
            outer.append(outer[-1] @ as_array(one.get_matrix()))
        else:
            yield one, outer[-1]


def box_of(matrix: Array) -> Array:
    """The top left and the bottom right corner of an image, a row each, with x first."""
    corners = (matrix @ [[0, 0, 1, 1], [0, 1, 0, 1], [1, 1, 1, 1]])[:2]
    return np.array([corners.min(axis=1), corners.max(axis=1)])


def is_straight(matrix: Array) -> bool:
    """Whether its edges run along the page's."""
    return bool((np.abs(matrix[:2, :2]).min(axis=0) < 1e-5 * np.abs(matrix[:2, :2]).max()).all())


def density(matrix: Array, size: Size) -> Array:
    """An image's pixels a point, along x and y."""
    own = np.array(size) / np.linalg.norm(matrix[:2, :2], axis=0)
    return np.asarray(own[::-1] if abs(matrix[1, 0]) > abs(matrix[0, 0]) else own)


def _fill(one: Any) -> list[int]:
    parts = [ctypes.c_uint() for _ in "RGBA"]
    library().raw.FPDFPageObj_GetFillColor(one, *parts)
    return [part.value for part in parts[:3]]


def _depth(image: Any) -> int:
    """The bits a pixel that hold its colours: 1 for black and white, 8 for grey, or 24."""
    raw, facts = library().raw, image.get_metadata()
    if not facts.bits_per_pixel:  # PDFium would leave it out in silence
        raise ValueError("one of its images cannot be decoded")
    if facts.colorspace == raw.FPDF_COLORSPACE_INDEXED:
        colours = image.get_bitmap().to_numpy()
        if colours.ndim > 2 and (colours[..., 1:3] != colours[..., :1]).any():
            return 24
        return 1 if np.isin(colours, (0, 255)).all() else 8
    if facts.bits_per_pixel == 1 and facts.colorspace == raw.FPDF_COLORSPACE_UNKNOWN:
        ink = set(_fill(image))  # a stencil, through which the page paints
        return 24 if len(ink) > 1 else 1 if ink <= {0, 255} else 8
    if facts.colorspace in (raw.FPDF_COLORSPACE_DEVICEGRAY, raw.FPDF_COLORSPACE_CALGRAY):
        return 1 if facts.bits_per_pixel == 1 else 8
    if facts.colorspace == raw.FPDF_COLORSPACE_ICCBASED and _has_grey_profile(image):
        return 1 if facts.bits_per_pixel == 1 else 8
    return (
        8 if facts.bits_per_pixel == 8 and facts.colorspace == raw.FPDF_COLORSPACE_UNKNOWN else 24
    )


def _has_grey_profile(image: Any) -> bool:
    read, size = library().raw.FPDFImageObj_GetIccProfileDataDecoded, ctypes.c_size_t()
    read(image, image.page, None, 0, size)
    profile = (ctypes.c_uint8 * size.value)()
    read(image, image.page, profile, size.value, size)
    return bytes(profile[16:20]) == b"GRAY"


def _mark(one: Any, *, first: bool) -> str | None:
    """What kind of thing is drawn, if it is no image. White below all else is only paper."""
    raw = library().raw
    if one.type == raw.FPDF_PAGEOBJ_TEXT:
        unseen = raw.FPDFTextObj_GetTextRenderMode(one) == raw.FPDF_TEXTRENDERMODE_INVISIBLE
        return "searchable text" if unseen else "text"
    filled, stroked = ctypes.c_int(), ctypes.c_int()
    if first and raw.FPDFPath_GetDrawMode(one, filled, stroked) and not stroked.value:
        return None if _fill(one) == [255] * 3 else "drawings"
    return "drawings"


def _annotations(page: Any) -> Iterator[str]:
    raw = library().raw
    for k in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation = raw.FPDFPage_GetAnnot(page, k)
        kind = raw.FPDFAnnot_GetSubtype(annotation)
        raw.FPDFPage_CloseAnnot(annotation)
        yield "links" if kind == raw.FPDF_ANNOT_LINK else "annotations"


class _Image(NamedTuple):
    box: Array  # of the part that is on the page
    density: Array
    depth: int
    plain: bool  # straight and without a mask, so that drawing it makes no new shades


@dataclass(frozen=True)
class Layout:
    paper: tuple[float, float]
    box: Array  # of the pixels
    size: Size
    depth: int
    flattened: tuple[str, ...]  # what is drawn into the pixels besides images
    dropped: tuple[str, ...]  # what the page has that is not to be seen


def _of_strips(images: list[_Image]) -> Array:
    """The density of images that have nearly the same. Their sizes on the page are rounded, so
    where they are strips that join, it is measured over them all."""
    boxes = np.array([image.box for image in images])
    sides = boxes[:, 1] - boxes[:, 0]
    counts = np.rint(sides * [image.density for image in images]).sum(axis=0)
    whole = boxes[:, 1].max(axis=0) - boxes[:, 0].min(axis=0)
    join = np.isclose(sides.sum(axis=0), whole, rtol=0.01) & (len(images) > 1)
    return np.where(join, counts / whole, images[int(sides.prod(axis=1).argmax())].density)


def _resolution(images: list[_Image]) -> Array:
    """The finest of the images that matter, where strips of one resolution count together."""
    groups: list[list[_Image]] = []
    for image in sorted(images, key=lambda image: -image.density.prod()):
        if not groups or not np.allclose(image.density, groups[-1][0].density, rtol=_ALIKE):
            groups.append([])
        groups[-1].append(image)
    areas = np.array([sum(np.diff(one.box, axis=0).prod() for one in group) for group in groups])
    return _of_strips(groups[int(np.argmax(areas >= _LEAST_SHARE * areas.max()))])


def layout_of(page: Any, dictionaries: Dictionaries) -> Layout:
    paper = np.array(page.get_size())
    images: list[_Image] = []
    marks, dropped = dict.fromkeys(_annotations(page)), []
    for one, outer in objects_of(page):
        if one.type != library().raw.FPDF_PAGEOBJ_IMAGE:
            if mark := _mark(one, first=not images and not set(marks) & {"text", "drawings"}):
                marks[mark] = None
            continue
        matrix, size = outer @ as_array(one.get_matrix()), one.get_px_size()
        box, mask = box_of(matrix).clip(0, paper), dictionaries.masks.get(size)
        if np.diff(box, axis=0).all() and all(size):
            finest = density(matrix, max(size, mask or size, key=math.prod))
            images.append(_Image(box, finest, _depth(one), is_straight(matrix) and not mask))
            dropped += ["16-bit depth"] * (size in dictionaries.deep)
    dropped += [mark for mark in marks if mark in ("searchable text", "links")]
    flattened = tuple(mark for mark in marks if mark not in dropped)
    box, scale = np.array([[0, 0], paper]), np.full(2, DEFAULT_DPI / POINTS_AN_INCH)
    depth = 24 if flattened else max((image.depth for image in images), default=1)
    if images:
        corners = np.concatenate([image.box for image in images])
        scan, own = np.array([corners.min(axis=0), corners.max(axis=0)]), _resolution(images)
        if not flattened:
            box, scale = scan, own
        elif np.diff(scan, axis=0).prod() > paper.prod() / 2:  # a scan with a stamp on it
            scale = own * math.ceil(_LEAST_DPI_OF_TEXT / POINTS_AN_INCH / own.min() - 1e-3)
            box = scan + np.rint((box - scan) * scale) / scale
        if not all(one.plain and np.allclose(one.density, scale, rtol=_ALIKE) for one in images):
            depth = max(depth, 8)
    width, height = np.rint((box[1] - box[0]) * scale).clip(1).astype(int).tolist()
    return Layout(
        tuple(paper.tolist()), box, (width, height), depth, flattened, tuple(dict.fromkeys(dropped))
    )
