"""GIF: at most 256 colours, of which one can be transparent."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...image._array import Array
from .._errors import Unsupported
from .._info import ImageInfo
from ._pillow import PLACED_BY_SIDE_FILES, SIDE_FILE_METADATA, PillowFormat, comment_of
from ._protocol import Feature


class Gif(PillowFormat):
    name = "GIF"
    endings = (".gif",)
    signature = rb"GIF8[79]a"
    gdal_driver = "GIF"
    usual = True
    keeps = PLACED_BY_SIDE_FILES | {Feature.PALETTE, Feature.PALETTE_ALPHA, Feature.ALPHA}
    carries = (comment_of(name), *SIDE_FILE_METADATA)
    holds_labels = False
    needs_gdal = False
    grey_key = True
    longest_side = 65535

    def amend(self, path: Path, image: Any, info: ImageInfo, found: dict[str, Any]) -> ImageInfo:
        return info if image.mode == "P" else replace(info, nodata=found.get("transparency"))

    def takes_alpha(self, info: ImageInfo) -> bool:
        return info.format == self.name

    def _indexed(self, array: Array, info: ImageInfo) -> tuple[Array, ImageInfo]:
        """The colours that came from a GIF, as indices again."""
        rgba = np.dstack([array, np.full_like(array[..., :1], 255)])[..., :4]
        codes, indices = np.unique(np.ascontiguousarray(rgba).view(np.uint32), return_inverse=True)
        if info.format != self.name or info.color != "rgb" or len(codes) > 256:
            raise Unsupported("GIF holds only 256 colours: write a PNG file")
        palette = codes.view(np.uint8).reshape(-1, 4)
        indices = indices.reshape(*array.shape[:2], 1).astype(np.uint8)
        if (clear := palette[:, 3] == 0).any():  # of which it has one
            indices[clear[indices]] = clear.argmax()
        if not np.isin(palette[:, 3], (0, 255)).all():
            raise Unsupported("GIF would lose the alpha channel: write a PNG file")
        return indices, replace(info, palette=palette)

    def encode(
        self, array: Array, info: ImageInfo, options: dict[str, Any], quality: int | None
    ) -> tuple[bytes, set[str]]:
        if array.shape[2] > 1:
            array, info = self._indexed(array, info)
        array = array * np.uint8(255) if array.dtype.kind == "b" else array
        options = options | {"optimize": False}  # which would renumber the palette
        opacity = np.array([255]) if info.palette is None else info.palette[:256, 3]
        if opacity.min() == 0:
            options["transparency"] = int(opacity.argmin())
        encoded, missed = super().encode(array, info, options, quality)
        holds = opacity[opacity < 255].tolist() == [0]
        return encoded, missed | (set() if holds else {Feature.PALETTE_ALPHA})


FORMATS = (Gif(),)
