"""Which samples a file's nodata marks."""

import numpy as np

from ..image._array import Array, Mask
from . import _geo
from ._info import ImageInfo, nodata_of_bands


def missing_colour(info: ImageInfo) -> list[float] | None:
    """GDAL's other kind of nodata: a value for each band, which counts only in all at once."""
    words = info._native.get("map metadata", {}).get("NODATA_VALUES", "").split()
    try:
        return list(map(float, words)) if len(words) == info.channels else None
    except ValueError:
        return None


def equal_to(band: Array, value: float | None, info: ImageInfo) -> Mask:
    if value is None:
        return np.zeros(band.shape, bool)
    by_gdal = "driver" in info._storage and band.dtype in ("f4", "f8") and band.size
    if by_gdal and 0 < abs(value) <= float(np.finfo(band.dtype).max):
        return np.asarray(_geo.is_nodata(band, value))
    with np.errstate(over="ignore"):
        return np.asarray(band == value)


def missing_samples(block: Array, info: ImageInfo) -> list[Mask]:
    """A mask for each channel of a block that has them last; none if the file has no nodata."""
    bands = np.moveaxis(block, -1, 0)
    if (colour := missing_colour(info)) and len(colour) == len(bands):
        return [np.all(block == colour, axis=-1)] * len(bands)
    if info.nodata is None:
        return []
    values = nodata_of_bands(info, len(bands))
    return [equal_to(band, value, info) for band, value in zip(bands, values, strict=True)]
