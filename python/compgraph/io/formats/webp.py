"""WebP, which is written lossless unless a quality is given."""

from typing import Any

from ...image._array import Array
from .._metadata import EXIF, XMP
from ._pillow import PLACED_BY_SIDE_FILES, SIDE_FILE_METADATA, PillowFormat
from ._protocol import Feature


class WebP(PillowFormat):
    name = plugin = "WebP"
    endings = (".webp",)
    signature = rb"RIFF....WEBP"
    gdal_driver = "WEBP"
    usual = True
    keeps = PLACED_BY_SIDE_FILES - {Feature.NODATA} | {Feature.ALPHA, Feature.COLOUR_PROFILE}
    carries = (EXIF, XMP, *SIDE_FILE_METADATA)
    lossy = True
    holds_labels = False
    needs_gdal = False
    longest_side = 16383

    def coding_options(self, array: Array, quality: int | None) -> dict[str, Any]:
        return {"exact": True} | ({"quality": quality} if quality else {"lossless": True})


FORMATS = (WebP(),)
