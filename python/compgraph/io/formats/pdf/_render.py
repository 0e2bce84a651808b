"""Drawing a page so that each pixel of its scan becomes one pixel, with its own value."""

import math
from typing import Any

import numpy as np

from ....image._array import Array
from ._layout import as_array, box_of, is_straight, library, objects_of

# PDFium stretches an image over every pixel that it touches, so its edges keep clear of the next.
_INSET = 0.05
_START_OF_SCAN, _END_OF_JPEG = b"\xff\xda", b"\xff\xd9"
_PACKED_DEPTHS = (1, 2, 3, 4, 6, 8, 12, 16)
_SPARE_BYTES = 16  # which some programs leave after an image's data


def _to_pixels(box: Array, size: Array) -> Array:
    scale = size / (box[1] - box[0])
    matrix = np.diag([*scale, 1])
    matrix[:2, 2] = -box[0] * scale
    return matrix


def _as_matrix(array: Array) -> Any:
    return library().PdfMatrix(*array[:2].T.ravel().tolist())


def _snap(image: Any, outer: Array) -> None:
    """Move an image's edges to the nearest ones between pixels. `outer` leads to the pixels."""
    matrix = outer @ as_array(image.get_matrix())
    box = box_of(matrix)
    whole = np.rint(box)
    if is_straight(matrix) and (whole[1] > whole[0]).all():
        whole += [[_INSET], [-_INSET]]
        move = np.linalg.inv(_to_pixels(whole, np.ones(2))) @ _to_pixels(box, np.ones(2))
        image.set_matrix(_as_matrix(np.linalg.inv(outer) @ move @ matrix))


def _check_whole(image: Any) -> None:
    """PDFium draws what it can of an image whose data stop short, and leaves the rest blank."""
    codecs, (columns, rows) = image.get_filters(skip_simple=True), image.get_px_size()
    if codecs == ["DCTDecode"]:
        data = bytes(image.get_data(decode_simple=True))
        if data.rfind(_END_OF_JPEG) < data.rfind(_START_OF_SCAN):
            raise EOFError("one of its JPEG images lacks its end")
    elif not codecs:
        size = library().raw.FPDFImageObj_GetImageDataDecoded(image, None, 0)
        # PDFium tells the depth that it decodes to. Fewer bits may be stored, as with a palette.
        depths = (image.get_metadata().bits_per_pixel, *_PACKED_DEPTHS)
        full, *packed = (rows * math.ceil(columns * bits / 8) for bits in depths)
        if size < full and not any(0 <= size - length <= _SPARE_BYTES for length in packed):
            raise EOFError("the data of one of its images stop short")


def render(page: Any, box: Array, rows: int, columns: int) -> Array:
    """The part of a page in `box`, as RGB. The page is changed, in memory."""
    pdfium = library()
    raw, to_pixels = pdfium.raw, _to_pixels(box, np.array([columns, rows]))
    for one, outer in objects_of(page):
        if one.type == raw.FPDF_PAGEOBJ_IMAGE and np.linalg.det(outer):
            _check_whole(one)
            _snap(one, to_pixels @ outer)
    bitmap = pdfium.PdfBitmap.new_native(columns, rows, raw.FPDFBitmap_BGR, rev_byteorder=True)
    bitmap.fill_rect((255, 255, 255, 255), 0, 0, columns, rows)
    flags = raw.FPDF_ANNOT | raw.FPDF_REVERSE_BYTE_ORDER
    matrix, clip = _as_matrix(to_pixels).to_raw(), raw.FS_RECTF(0, 0, columns, rows)
    raw.FPDF_RenderPageBitmapWithMatrix(bitmap, page, matrix, clip, flags)
    return np.asarray(bitmap.to_numpy())
