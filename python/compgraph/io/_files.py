"""`imread`, `iminfo` and `imwrite`: what is done alike for every format."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._messages import option, warn
from ..image._array import Array, ChannelAxis, check_dtype
from ._axes import name_axes
from ._beside import side_files
from ._details import Storage, metadata_of
from ._errors import Unsupported, reading
from ._info import FURTHER_IMAGES, ImageInfo, color_of, fit_to, omitting
from ._meaning import adapt
from ._missing import missing_samples
from ._names import MAX_CHANNELS, MAX_PIXELS, FilePath, format_to_write
from ._output import SIDE_FILE, losses, prove, staged, warn_of_losses
from ._recognize import format_to_read
from .formats import formats
from .formats._protocol import Format, Kind, Pixels, Window


def _at_level(path: FilePath, format: Format, info: ImageInfo, level: int) -> ImageInfo:
    levels = Storage.of(info).levels
    if level >= levels:
        held = f"its levels are 0 to {levels - 1}" if levels > 1 else "it is no pyramid"
        raise ValueError(f"{path} has no level {level}: {held}")
    with reading(path, format.name):
        info = format.describe_level(Path(path), info, level)
    return replace(Storage.of(info), level=level).on(info)


def iminfo(path: FilePath, *, level: int = 0) -> ImageInfo:
    """Read what an image file says about its pixels, without decoding them.

    Parameters
    ----------
    path
        A file in any format that `imread` takes.
    level
        Of a pyramid, as for `imread`. The pixel size and the transform are that level's.

    Returns
    -------
    ImageInfo
        The axes, alpha, pixel size, nodata, palette and georeferencing.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> cg.imwrite("black.png", np.zeros((2, 5, 3), np.uint8))
    >>> info = cg.iminfo("black.png")
    >>> info.shape, info.axes, info.color
    ((2, 5, 3), 'YXC', 'rgb')
    """
    format = format_to_read(path)
    with reading(path, format.name):
        info = format.describe(Path(path))
        if info.dtype.kind not in "biuf":
            raise Unsupported(f"it holds {info.dtype}, not booleans, integers or floats")
        if min(info.shape) < 0:
            raise ValueError(f"its shape is {info.shape}")
    if _checks.integer("level", level, 0):
        info = _at_level(path, format, info, int(level))
    storage = replace(Storage.of(info), source=os.path.abspath(path))
    unread = (side.name for side in side_files(Path(path)) if side.name not in storage.files)
    return omitting(storage.on(info), *(SIDE_FILE + name for name in unread))


def pages_of(path: FilePath, info: ImageInfo, *, volume: bool) -> list[ImageInfo]:
    """The images of a document, for `decode`. With `volume`, a stack of pages stays together."""
    with reading(path, info.format):
        return formats()[info.format].pages(Path(path), info, volume=volume)


def check_size(path: FilePath, info: ImageInfo, max_pixels: int, max_channels: int) -> None:
    guessed = not info.axes and len(info.shape) == 3 and info.shape[2] <= 4
    channels = info.shape[2] if guessed else info.channels
    pixels = math.prod(info.shape) // max(channels, 1)
    for what, count, limit in ("pixels", pixels, max_pixels), ("channels", channels, max_channels):
        if count > _checks.number(f"max_{what}", limit, 1):
            raise _core.LimitError(
                f"{path} has {count:,} {what}, over the limit of {limit:,.0f}: "
                f"if that is right, raise {option(f'max_{what}')}"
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
    storage = Storage.of(info)
    if FURTHER_IMAGES in info._omitted:
        warn(f"{path} holds several images, and only {storage.variable or 'the first'} is read")
    if storage.note:
        warn(f"{path}: {storage.note}")
    with reading(path, info.format):
        array = formats()[info.format].read(Path(path), info)
        return np.require(array, info.dtype, ["WRITEABLE", "ENSUREARRAY"]).reshape(info.shape)


def decode_window(path: FilePath, info: ImageInfo, window: Window) -> Array:
    """Part of an image that has `Storage.windows`, with all its channels."""
    with reading(path, info.format):
        array = formats()[info.format].read_window(Path(path), info, window)
        return np.asarray(array, info.dtype)


def imread(
    path: FilePath,
    *,
    masked: bool = False,
    level: int = 0,
    max_pixels: int = MAX_PIXELS,
    max_channels: int = MAX_CHANNELS,
) -> Array:
    """Read an image: upright, at full depth, and a palette image as its indices.

    Parameters
    ----------
    path
        A picture, a TIFF, a map, a medical volume, a FITS or NPY file, a Zarr store, or a folder
        with a DICOM series. The content decides the format, wherever it has a signature.
    masked
        Return a masked array that hides what the command leaves alone: each band's nodata, NaN,
        and the pixels where a map's alpha or a mask band is 0.
    level
        Of a pyramid: 0 is the full size, 1 the next smaller, and so on.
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
        If the format needs a library that is not installed. The message has the install command.
    LimitError
        If the image is past a limit, or larger than memory.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> cg.imwrite("ramp.png", np.array([[0, 1000, 65535]], np.uint16))
    >>> cg.imread("ramp.png")
    array([[    0,  1000, 65535]], dtype=uint16)
    """
    info = iminfo(path, level=level)
    check_size(path, info, max_pixels, max_channels)
    array = decode(path, info)
    if not masked:
        return array
    missing = missing_samples(array, info)
    return np.ma.array(
        array, mask=missing | np.isnan(array) if array.dtype.kind == "f" else missing
    )


def _adapted(
    path: FilePath, format: Format, array: Pixels, info: ImageInfo
) -> tuple[Pixels, ImageInfo]:
    array, info = adapt(array, info, format, Path(path))
    return array, format.prepare(Path(path), info)


def encode(path: FilePath, array: Pixels, info: ImageInfo, quality: int | None = None) -> None:
    """Write an array that `info` describes. A format that `streams` takes a Dask array too."""
    format = format_to_write(path, info.format)
    array, info = _adapted(path, format, array, info)
    with staged(path, format, info) as new:
        missed = format.write(new, array, info, quality)
        prove(format, new, None if format.lossy or quality else array, info)
        warn_of_losses(path, losses(path, info, format, missed))


def encode_pages(
    path: FilePath, pages: Iterable[tuple[Array, ImageInfo]], quality: int | None, size: int
) -> None:
    """As `encode`, of a document whose pages are made as they are asked for."""
    format = format_to_write(path)
    infos: list[ImageInfo] = []

    def adapted() -> Iterator[tuple[Array, ImageInfo]]:
        for page in pages:
            array, info = _adapted(path, format, *page)
            infos.append(info)
            yield array, info

    rest = adapted()
    every = chain([next(rest)], rest)
    with staged(path, format, infos[0]) as new:
        each = zip(infos, format.write_pages(new, every, quality, size), strict=True)
        prove(format, new, None, infos[0])
        warn_of_losses(path, (n for info, own in each for n in losses(path, info, format, own)))


def _guess_info(array: Array, path: FilePath, channel_axis: ChannelAxis) -> ImageInfo:
    """For an array that is like no file."""
    format = format_to_write(path)
    info = Storage(unnamed=True).on(ImageInfo(shape=array.shape, dtype=array.dtype))
    if channel_axis == "auto" and format.file_axes(Path(path), "YX") is None:
        return info
    info = replace(info, axes=name_axes(array.shape, channel_axis))
    # A format that can hold bands takes them for colours only where they look like colours.
    colors = (1, 3, 4) if channel_axis == "auto" else (1, 3) if info.axes[-1] == "C" else (1,)
    looks_so = format.rows == "down" and info.channels in colors
    if not looks_so and format.kind not in (Kind.PICTURE, Kind.DOCUMENT):
        return info
    return replace(info, **color_of(info.channels))


def _filled(path: FilePath, pixels: Array, hidden: Array, info: ImageInfo) -> Array:
    """With nodata in the hidden samples, but for those that the file will mark as they are."""
    hidden = hidden & ~missing_samples(pixels, info)
    if info.nodata is not None:
        return np.asarray(np.ma.filled(np.ma.array(pixels, mask=hidden), info.nodata), pixels.dtype)
    if not np.isnan(pixels[hidden]).all():
        warn(f"{path} is written without the mask: it has no nodata")
    return pixels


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
        From 1 to 100, for JPEG (95 by default), AVIF (100), and WebP and JPEG 2000 (lossless).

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
    if pixels.itemsize > 8 and not format.bare:
        raise ValueError(f"cannot write {path}: only NPY holds {pixels.dtype}")
    if pixels.size == 0 and not format.bare:
        raise ValueError(f"cannot write {path}: an array of shape {pixels.shape} has no pixels")
    if like is not None and not isinstance(like, ImageInfo):
        like = iminfo(like)
    if like is not None and (like.axes or metadata_of(like)):
        info = fit_to(like, pixels, channel_axis)
    else:
        info = _guess_info(pixels, path, channel_axis)
    if np.ma.is_masked(array):
        pixels = _filled(path, pixels, np.ma.getmaskarray(np.asanyarray(array)), info)
    encode(path, pixels, info, quality)
