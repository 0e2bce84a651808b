"""Which samples a file marks as missing: the one rule for `imread`, the command and the viewer.

A sample is missing if it has its band's nodata value or a further missing value, or lies outside
the valid range. All of a pixel's samples are missing if they make up a map's nodata colour, or if
a map's alpha or any image's mask band is 0 there.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..image._array import Array, Mask
from ..image._cf import Missing
from . import _geo
from ._details import Storage
from ._info import ImageInfo, is_map, nodata_of_bands, number_in
from ._metadata import BAND_NODATA, MAP_TAGS, MISSING


def missing_colour(info: ImageInfo) -> list[float] | None:
    """GDAL's other kind of nodata: a value for each band, which counts only in all at once."""
    words = (MAP_TAGS.of(info) or {}).get("NODATA_VALUES", "").split()
    try:
        return list(map(float, words)) if len(words) == info.channels else None
    except ValueError:
        return None


def with_missing(info: ImageInfo, missing: Missing) -> ImageInfo:
    """The first mark becomes the nodata value."""
    nodata, *marks = missing.marks or (None,)
    further = [list(map(str, marks)), [str(missing.low), str(missing.high)]]
    return MISSING.on(
        replace(info, nodata=nodata), further if marks or missing.is_bounded else None
    )


def _further(info: ImageInfo) -> Missing:
    marks, bounds = MISSING.of(info) or ([], [])
    return Missing(tuple(map(number_in, marks)), *map(number_in, bounds))


def alpha_masks(info: ImageInfo) -> bool:
    """As GDAL reads a map, or any image with a mask band."""
    return info.alpha is not None and (is_map(info) or Storage.of(info).mask)


def has_nodata(info: ImageInfo) -> bool:
    return info.nodata is not None or missing_colour(info) is not None or bool(_further(info))


def with_nodata(info: ImageInfo, nodata: float | None) -> ImageInfo:
    """With one value, or none, in place of all that the file says about nodata."""
    return MAP_TAGS.on(BAND_NODATA.on(MISSING.on(replace(info, nodata=nodata), None), None), None)


def equal_to(band: Array, value: float | None, info: ImageInfo) -> Mask:
    if value is None:
        return np.zeros(band.shape, bool)
    rounded = Storage.of(info).rounded_nodata and band.dtype in ("f4", "f8") and band.size
    if rounded and 0 < abs(value) <= float(np.finfo(band.dtype).max):
        return np.asarray(_geo.is_nodata(band, value))
    with np.errstate(over="ignore"):
        return np.asarray(band == value)


def missing_in_bands(
    bands: Sequence[Array], info: ImageInfo, channels: Sequence[int] | None = None
) -> list[Mask | None]:
    """Where each band is missing; None if it cannot be. `channels` says which of the file's they
    are, if not all."""
    whole = channels is None or list(channels) == list(range(info.channels))
    channels = range(len(bands)) if channels is None else channels
    found: list[Mask | None] = [None] * len(bands)
    if whole and (colour := missing_colour(info)) and len(colour) == len(bands):
        equal = [band == value for band, value in zip(bands, colour, strict=True)]
        found = [np.logical_and.reduce(equal)] * len(bands)
    elif info.nodata is not None:
        values = nodata_of_bands(info, max(info.channels, len(bands)))
        found = [
            None if k == info.alpha else equal_to(band, values[k], info)
            for band, k in zip(bands, channels, strict=True)
        ]
    if further := _further(info):
        more = map(further.find, bands)
        found = [one if mask is None else mask | one for mask, one in zip(found, more, strict=True)]
    if alpha_masks(info) and info.alpha in channels:
        clear = bands[list(channels).index(info.alpha or 0)] == 0
        found = [clear if mask is None else mask | clear for mask in found]
    return found


def missing_samples(array: Array, info: ImageInfo) -> Mask:
    """Of an array along the file's own axes."""
    missing = np.zeros(array.shape, bool)
    bands, masks = (
        np.moveaxis(one, info.axes.index("C"), 0) if "C" in info.axes else one[None]
        for one in (array, missing)
    )
    for k, found in enumerate(missing_in_bands(list(bands), info)):
        masks[k] = False if found is None else found
    return missing
