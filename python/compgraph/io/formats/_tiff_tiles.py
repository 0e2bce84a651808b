"""Handing pixels to tifffile: whole, tile by tile, or coded for a fax."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import Image

from ..._checks import optional_import
from ...image._array import Array
from ._tiff_layout import FAX


def library() -> Any:
    return optional_import("tifffile", "a TIFF file")


def _tiles(array: Any, axes: str, tile: tuple[int, int]) -> Iterator[Array]:
    """Of a Dask array in the file's order, with one row of tiles in memory at a time."""
    for index in np.ndindex(array.shape[: axes.index("Y")]):
        page = array[index]
        for top in range(0, page.shape[0], tile[0]):
            row = page[top : top + tile[0]].compute(scheduler="synchronous")
            for left in range(0, page.shape[1], tile[1]):
                yield row[:, left : left + tile[1]]


def write_pages(writer: Any, array: Any, axes: str, **options: Any) -> None:
    if isinstance(array, np.ndarray):
        writer.write(array, **options)
    else:
        tiles = _tiles(array, axes, options["tile"])
        writer.write(tiles, shape=array.shape, dtype=array.dtype, buffersize=2**25, **options)


def write_fax_page(writer: Any, page: Array, codec: int, **options: Any) -> None:
    """tifffile has no fax coder, and takes a strip that is already coded only under the name of
    a codec that it has. `name_codecs` then puts the right name."""
    coded = io.BytesIO()
    Image.fromarray(page).save(coded, "TIFF", compression=FAX[codec], strip_size=2**31 - 1)
    coded.seek(0)
    with library().TiffFile(coded) as tiff:
        (start,), (size,) = tiff.pages.first.dataoffsets, tiff.pages.first.databytecounts
    options |= {"compression": "zlib", "predictor": False, "tile": None, "rowsperstrip": len(page)}
    strips = iter([coded.getvalue()[start : start + size]])
    writer.write(strips, shape=page.shape, dtype=page.dtype, **options)


def name_codecs(path: Any, codecs: dict[int, int]) -> None:
    """By the index of the page."""
    with library().TiffFile(path, mode="r+b") as tiff:
        for index, codec in codecs.items():
            tiff.pages[index].tags["Compression"].overwrite(codec)
