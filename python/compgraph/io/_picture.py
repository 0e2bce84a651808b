"""Fitting an array to the formats that hold one flat picture of 8 or 16 bits."""

import io
import math
import warnings
from dataclasses import replace

import numpy as np
from PIL import Image

from .._image import Array
from ._axes import arrange, row_major
from ._errors import Unsupported
from ._info import ImageInfo, color_of, lengths

_ADVICE = "write a TIFF, NIfTI or NPY file"


def cmyk_to_rgb(inks: Array, profile: bytes | None) -> Array:
    """(rows, columns, 4) inks as they look, in sRGB if they have a profile."""
    if profile is None or inks.dtype != np.uint8:
        white = np.iinfo(inks.dtype).max if inks.dtype.kind in "iu" else 1
        light = (white - inks[..., :3]) * (1 - inks[..., 3:4] / white)
        return np.asarray(light if white == 1 else np.rint(light), inks.dtype)
    from PIL import ImageCms

    image = Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())
    screen = ImageCms.createProfile("sRGB")
    return np.array(ImageCms.profileToProfile(image, io.BytesIO(profile), screen, outputMode="RGB"))


def _narrow(array: Array, format: str, bits: int) -> Array:
    if array.dtype.kind == "b" or (array.dtype.kind == "u" and array.itemsize * 8 <= bits):
        return array
    if array.dtype.kind == "f" or array.min() < 0 or int(array.max()) >= 2**bits:
        raise Unsupported(
            f"{format} holds integers from 0 to {2**bits - 1}, and would lose values of this "
            f"{array.dtype} image: {_ADVICE}"
        )
    dtype = np.min_scalar_type(int(array.max()))
    warnings.warn(f"{format} has no {array.dtype}: the values are written as {dtype}", stacklevel=6)
    return array.astype(dtype)


def as_picture(
    array: Array, info: ImageInfo, format: str, *, bits: int, alpha: bool, cmyk: bool = False
) -> tuple[Array, ImageInfo]:
    """The image as (rows, columns, channels), given what the format can hold."""
    axes = row_major(info.axes)
    if math.prod(lengths(replace(info, axes=axes), "YXC")) != array.size:
        raise Unsupported(
            f"{format} holds one flat picture, not axes {info.axes} of {info.shape}: {_ADVICE}"
        )
    array = arrange(array, axes, "YXC")
    if info.color == "cmyk" and not (cmyk and info.channels == 4):
        warnings.warn(f"{format} has no CMYK: the picture is converted to RGB", stacklevel=5)
        array = np.dstack([cmyk_to_rgb(array[..., :4], info.icc_profile), array[..., 4:]])
        info = replace(info, icc_profile=None, **color_of(array.shape[2]))
    channels = array.shape[2]
    array = _narrow(array, format, bits)
    if array.dtype.kind == "b" and channels > 1:
        array = array * np.uint8(255)
    if channels > 4 or (channels in (2, 4) and info.color != "cmyk" and info.alpha != channels - 1):
        raise Unsupported(f"{format} holds grey or RGB, not {channels} bands: {_ADVICE}")
    if info.alpha is not None and not alpha:
        if array[..., -1].min() < np.iinfo(array.dtype).max:
            raise Unsupported(f"{format} would lose the alpha channel: write a PNG or TIFF file")
        array, info = array[..., :-1], replace(info, alpha=None)
    return np.ascontiguousarray(array), info
