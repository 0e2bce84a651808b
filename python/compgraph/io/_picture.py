"""Fitting an array to the formats that hold one flat picture of 8 or 16 bits."""

import math
from dataclasses import replace

import numpy as np

from .._messages import warn
from ..image._array import Array
from ._axes import arrange
from ._errors import Unsupported
from ._info import ImageInfo, lengths
from ._meaning import white_of

_ADVICE = "write a TIFF, NIfTI or NPY file"


def _narrow(array: Array, format: str, bits: int) -> Array:
    if array.dtype.kind == "b" or (array.dtype.kind == "u" and array.itemsize * 8 <= bits):
        return array
    if array.dtype.kind == "f" or array.min() < 0 or int(array.max()) >= 2**bits:
        raise Unsupported(
            f"{format} holds integers from 0 to {2**bits - 1}, and would lose values of this "
            f"{array.dtype} image: {_ADVICE}"
        )
    dtype = np.min_scalar_type(int(array.max()))
    warn(f"{format} has no {array.dtype}: the values are written as {dtype}")
    return array.astype(dtype)


def as_picture(
    array: Array, info: ImageInfo, format: str, *, bits: int, alpha: bool
) -> tuple[Array, ImageInfo]:
    """The image as (rows, columns, channels), given what the format can hold."""
    if math.prod(lengths(info, "YXC")) != array.size:
        raise Unsupported(
            f"{format} holds one flat picture, not axes {info.axes} of {info.shape}: {_ADVICE}"
        )
    array = arrange(array, info.axes, "YXC")
    channels = array.shape[2]
    array = _narrow(array, format, bits)
    if array.dtype.kind == "b" and channels > 1:
        array = array * np.uint8(255)
    if channels > 4 or (channels in (2, 4) and info.color != "cmyk" and info.alpha != channels - 1):
        raise Unsupported(f"{format} holds grey or RGB, not {channels} bands: {_ADVICE}")
    if info.alpha is not None and not alpha:
        if array[..., -1].min() < (white_of(info) or np.iinfo(array.dtype).max):
            raise Unsupported(f"{format} would lose the alpha channel: write a PNG or TIFF file")
        array, info = array[..., :-1], replace(info, alpha=None)
    return np.ascontiguousarray(array), info
