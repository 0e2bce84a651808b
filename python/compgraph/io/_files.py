"""`imread`, `iminfo` and `imwrite`.

A format is a module with `describe(path, format)`, `read(path, info)` and
`write(path, array, info, quality)`, which returns the names of the metadata that it kept.
"""

import math
import os
import warnings
from collections.abc import Collection
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._atomic import atomic_path
from .._image import Array, ChannelAxis, check_dtype
from . import _geo
from ._axes import name_axes
from ._errors import Unsupported, reading, writing
from ._info import ImageInfo, color_of, fit_to, is_map
from ._names import MAX_CHANNELS, MAX_PIXELS, FilePath, format_to_read, format_to_write

_MODULES = {"TIFF": "_tiff", "PNM": "_pnm", "NPY": "_npy", "NIfTI": "_nifti", "Zarr": "_zarr"}


def module_of(format: str) -> ModuleType:
    return import_module(f".{_MODULES.get(format, '_pillow')}", __package__)


def iminfo(path: FilePath) -> ImageInfo:
    """Read what an image file says about its pixels, without decoding them.

    Parameters
    ----------
    path
        A file in any format that `imread` takes.

    Returns
    -------
    ImageInfo
        The axes, alpha, pixel size, nodata, palette and georeferencing.
    """
    format = format_to_read(path)
    with reading(path, format):
        info: ImageInfo = module_of(format).describe(Path(path), format)
        if info.dtype.kind not in "biuf":
            raise Unsupported(f"it holds {info.dtype}, not booleans, integers or floats")
        if min(info.shape) < 0:
            raise ValueError(f"its shape is {info.shape}")
        return _geo.locate(Path(path), info)


def check_size(path: FilePath, info: ImageInfo, max_pixels: int, max_channels: int) -> None:
    guessed = not info.axes and len(info.shape) == 3 and info.shape[2] <= 4
    channels = info.shape[2] if guessed else info.channels
    pixels = math.prod(info.shape) // max(channels, 1)
    for what, count, limit in ("pixels", pixels, max_pixels), ("channels", channels, max_channels):
        if count > _checks.number(f"max_{what}", limit, 1):
            raise _core.LimitError(
                f"{path} has {count:,} {what}, over the limit of {limit:,.0f}: "
                f"if that is right, raise max_{what}"
            )


def _check_memory(path: FilePath, info: ImageInfo) -> None:
    if "SC_PHYS_PAGES" not in getattr(os, "sysconf_names", ()):
        return
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    needed = math.prod(info.shape) * info.dtype.itemsize
    if needed > memory:
        raise _core.LimitError(
            f"{path} holds {needed / 1e9:,.1f} GB, and this machine has {memory / 1e9:,.1f} GB: "
            "the command can stream a tiled TIFF or a Zarr store"
        )


def decode(path: FilePath, info: ImageInfo) -> Array:
    _check_memory(path, info)
    if "further images" in info._omitted:
        warnings.warn(f"{path} holds several images, and only the first is read", stacklevel=3)
    with reading(path, info.format):
        array = module_of(info.format).read(Path(path), info)
        return np.require(array, info.dtype, ["WRITEABLE", "ENSUREARRAY"]).reshape(info.shape)


def decode_window(path: FilePath, info: ImageInfo, index: tuple[slice, ...]) -> Array:
    """Part of a TIFF or a Zarr store, with all its channels."""
    with reading(path, info.format):
        array = module_of(info.format).read_window(Path(path), info, index)
        return np.asarray(array, info.dtype)


def imread(
    path: FilePath, *, max_pixels: int = MAX_PIXELS, max_channels: int = MAX_CHANNELS
) -> Array:
    """Read an image: upright, at full depth, and a palette image as its indices.

    Parameters
    ----------
    path
        A PNG, JPEG, TIFF, PNM, BMP, WebP, GIF, NPY or NIfTI file, or a Zarr store. The content
        decides the format, not the name.
    max_pixels, max_channels
        Limits that are checked from the header, before anything is decoded.

    Returns
    -------
    numpy.ndarray
        In the file's own order of axes, which `iminfo` names.

    Raises
    ------
    ValueError
        If the file is damaged, or is not an image.
    ImportError
        If the format needs an extra. The message has the install command.
    LimitError
        If the image is past a limit, or larger than memory.
    """
    info = iminfo(path)
    check_size(path, info, max_pixels, max_channels)
    return decode(path, info)


def warn_of_losses(path: FilePath, info: ImageInfo, kept: Collection[str]) -> None:
    present = {
        "georeferencing": is_map(info),
        "affine": info.affine is not None,
        "pixel size": info.spacing is not None and not is_map(info),
        "nodata value": info.nodata is not None,
        "palette": info.palette is not None,
        "colour profile": info.icc_profile is not None,
        "channel names": info.channel_names is not None,
    } | dict.fromkeys((*info._native, *info._omitted), True)
    lost = [name for name, there in present.items() if there and name not in kept]
    if lost:
        warnings.warn(f"{path} is written without the {', '.join(lost)}", stacklevel=4)


def encode(path: FilePath, array: Any, info: ImageInfo, quality: int | None = None) -> None:
    """Write an array that `info` describes. A TIFF can be written from a Dask array."""
    format = format_to_write(path)
    module = module_of(format)
    atomic = module.atomic_store if format == "Zarr" else atomic_path
    with writing(path), atomic(path) as scratch:
        warn_of_losses(path, info, module.write(scratch, array, info, quality))
    if stale := [name for name in (f"{path}.ovr", f"{path}.aux.xml") if os.path.exists(name)]:
        warnings.warn(f"GDAL will apply the old {' and '.join(stale)} to {path}", stacklevel=3)


def _guess_info(array: Array, format: str, channel_axis: ChannelAxis) -> ImageInfo:
    """For an array that is like no file."""
    info = ImageInfo(shape=array.shape, dtype=array.dtype)
    if format in ("NPY", "Zarr") and channel_axis == "auto":
        return info
    info = replace(info, axes=name_axes(array.shape, channel_axis))
    # A format that can hold bands takes them for colours only where they look like colours.
    colors = (1, 3, 4) if channel_axis == "auto" else (1, 3) if info.axes[-1] == "C" else (1,)
    if format in ("NPY", "Zarr", "NIfTI") or (format == "TIFF" and info.channels not in colors):
        return info
    return replace(info, **color_of(info.channels))


def imwrite(
    path: FilePath,
    array: ArrayLike,
    like: FilePath | ImageInfo | None = None,
    *,
    channel_axis: ChannelAxis = "auto",
    quality: int | None = None,
) -> None:
    """Write an image, so that the file is either whole or as it was.

    A format that would lose metadata warns, and one that would lose values refuses.

    Parameters
    ----------
    path
        Its ending decides the format.
    array
        The pixels. Those hidden in a masked array are written as the nodata value of `like`.
    like
        A file, or its `ImageInfo`, whose axes, alpha, pixel size, nodata, palette, colour
        profile and georeferencing are carried over.
    channel_axis
        As for the filters. By default that of `like`.
    quality
        From 1 to 100, for JPEG (95 by default) and WebP (lossless by default).

    Examples
    --------
    >>> import numpy as np, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     imwrite(f"{folder}/ramp.png", np.array([[0, 1000, 65535]], np.uint16))
    ...     imread(f"{folder}/ramp.png").tolist()
    [[0, 1000, 65535]]
    """
    format = format_to_write(path)
    pixels = np.asarray(array)
    check_dtype(pixels.dtype)
    pixels = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    if quality is not None and _checks.integer("quality", quality, 1) > 100:
        raise ValueError(f"quality must be at most 100, not {quality}")
    if pixels.itemsize > 8 and format != "NPY":
        raise ValueError(f"cannot write {path}: only NPY holds {pixels.dtype}")
    if pixels.size == 0 and format != "NPY":
        raise ValueError(f"cannot write {path}: an array of shape {pixels.shape} has no pixels")
    if like is not None and not isinstance(like, ImageInfo):
        like = iminfo(like)
    if like is not None and (like.axes or like._native):
        info = fit_to(like, pixels, channel_axis)
    else:
        info = _guess_info(pixels, format, channel_axis)
    if np.ma.is_masked(array):
        if info.nodata is None:
            warnings.warn(f"{path} is written without the mask: it has no nodata", stacklevel=2)
        else:
            pixels = np.ma.filled(array, info.nodata).astype(pixels.dtype)
    encode(path, pixels, info, quality)
