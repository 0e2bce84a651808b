"""BMP. Few programs read its alpha, so that is written only for a picture that came so."""

from typing import Any

from ...image._array import Array
from .._info import ImageInfo
from ._pillow import PLACED_BY_SIDE_FILES, SIDE_FILE_METADATA, PillowFormat
from ._protocol import Feature


class Bmp(PillowFormat):
    name = "BMP"
    endings = (".bmp",)
    signature = rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0"
    gdal_driver = "BMP"
    usual = True
    keeps = PLACED_BY_SIDE_FILES | {Feature.PALETTE, Feature.ALPHA, Feature.PIXEL_SIZE}
    carries = SIDE_FILE_METADATA

    def takes_alpha(self, info: ImageInfo) -> bool:
        return info.format == self.name

    def encode(
        self, array: Array, info: ImageInfo, options: dict[str, Any], quality: int | None
    ) -> tuple[bytes, set[str]]:
        if array.shape[2] == 4:
            return bytes(self.codecs().bmp_encode(array)), {Feature.PIXEL_SIZE}
        return super().encode(array, info, options, quality)


FORMATS = (Bmp(),)
