"""TIFF as a format: what it keeps, and which of its readers and writers does each step."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from ...image._array import Array
from .. import _pages
from .._axes import swaps_axes
from .._details import Storage
from .._info import ImageInfo, reduced_to
from .._metadata import BAND_NODATA, OF_A_MAP, XMP
from . import _gdal_writer, _geotiff, _tiff_writer
from ._gdal import GdalLayout
from ._protocol import Feature, Format, Kind, Missed, Pixels, Window
from ._tiff_layout import COPIED_TAGS, DESCRIPTION, IMAGEJ, OME, TEXTS, TiffLayout, is_geotiff
from ._tiff_reader import (
    check_blocks,
    check_end,
    check_last_page,
    describe_tiff,
    end_of_data,
    levels_of,
    open_tiff,
    read_pixels,
)
from ._tiff_tags import name_tiff_axes


class Tiff(Format):
    name = "TIFF"
    kind = Kind.STACK
    endings = (".ome.tif", ".ome.tiff", ".tif", ".tiff", ".btf")
    signature = rb"II[*+]\0|MM\0[*+]"
    gdal_driver = "GTiff"
    usual = streams = True
    keeps = frozenset(Feature) - {Feature.AFFINE}
    carries = (
        XMP,
        TEXTS,
        COPIED_TAGS,
        DESCRIPTION,
        IMAGEJ,
        OME,
        _pages.HAS_OWN_TAGS,
        *OF_A_MAP,
        BAND_NODATA,
    )
    rows = "down"

    def describe(self, path: Path) -> ImageInfo:
        return describe_tiff(path)

    def describe_level(self, path: Path, info: ImageInfo, level: int) -> ImageInfo:
        if GdalLayout.of(info).driver:
            return _geotiff.READER.describe_level(path, info, level)
        with open_tiff(path) as tiff:
            series = levels_of(tiff)[level]
            check_end(tiff, max(end_of_data(page) for page in series))
            sizes = dict(zip(name_tiff_axes(series.axes), series.shape, strict=True))
        if swaps_axes(Storage.of(info).orientation):
            sizes["Y"], sizes["X"] = sizes["X"], sizes["Y"]
        return reduced_to(info, **{a: sizes.get(a, 1) for a in info.axes if a in "ZYX"})

    def pages(self, path: Path, info: ImageInfo, *, volume: bool) -> list[ImageInfo]:
        return _pages.images_of(info, volume=volume) or [info]

    def read(self, path: Path, info: ImageInfo) -> Array:
        return read_pixels(path, info, None)

    def read_window(self, path: Path, info: ImageInfo, window: Window) -> Array:
        return read_pixels(path, info, window)

    def usual_ending(self, info: ImageInfo) -> str:
        return ".ome.tif" if OME.of(info) else ".tif"

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        if _geotiff.suits_gdal(path, info):
            _geotiff.write(path, array, info)
            return self.declared(info) - _gdal_writer.kept_in(describe_tiff(path), info)
        return self._missed(path, info, _tiff_writer.write(path, array, info))

    def _missed(self, path: Path, info: ImageInfo, kept: set[str]) -> Missed:
        if is_geotiff(info):
            kept = kept | _gdal_writer.kept_by_gdal(describe_tiff(path), info)
        return self.declared(info) - kept

    def takes_pages(self, path: Path) -> bool:
        return ".ome." not in path.name.lower()

    def write_pages(
        self, path: Path, pages: Iterable[tuple[Array, ImageInfo]], quality: int | None, size: int
    ) -> list[Missed]:
        infos: list[ImageInfo] = []

        def noted() -> Iterator[tuple[Array, ImageInfo]]:
            for array, info in pages:
                infos.append(info)
                yield array, info

        first, *rest = _tiff_writer.write_images(path, noted(), size)
        others = (self.declared(info) - kept for info, kept in zip(infos[1:], rest, strict=True))
        return [self._missed(path, infos[0], first), *others]

    def prove(self, path: Path, array: Pixels | None, info: ImageInfo) -> None:
        """Decoding it would take a good part of the time to write it. A TIFF lists where all its
        bytes lie, so it is whole if each list ends, and points only at bytes that are there."""
        with open_tiff(path) as tiff:
            check_last_page(tiff)
            for index in range(len(tiff.pages)):
                page = tiff.pages.get(index, cache=False)
                check_blocks(tiff, page, sparse=TiffLayout.of(info).sparse)
            if tiff.is_imagej and (series := tiff.series[0]).dataoffset is not None:
                check_end(tiff, series.dataoffset + series.nbytes)  # one page can stand for all


FORMATS = (Tiff(),)
