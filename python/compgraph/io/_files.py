"""`imread`, `iminfo` and `imwrite`.

A format is a module with `describe(path, format)`, `read(path, info)` and
`write(path, array, info, format, quality)`. The first lists all that it finds, and the last returns
the names of what it kept: the difference is the warning.
"""

import math
import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._messages import option, warn
from ..image._array import Array, ChannelAxis, check_dtype
from ._axes import name_axes
from ._beside import side_files, world_endings
from ._errors import Unsupported, reading, writing
from ._info import ImageInfo, color_of, fit_to
from ._meaning import adapt, contents, explain
from ._names import FORMATS, MAX_CHANNELS, MAX_PIXELS, FilePath, format_to_write
from ._recognize import format_to_read
from ._staging import staged, staged_series
from ._zarr_groups import in_its_group, staged_store

_SIDE_FILE = "side file "


def module_of(format: str) -> ModuleType:
    return import_module(f".{FORMATS[format].module}", __package__)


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

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> cg.imwrite("black.png", np.zeros((2, 5, 3), np.uint8))
    >>> info = cg.iminfo("black.png")
    >>> info.shape, info.axes, info.color
    ((2, 5, 3), 'YXC', 'rgb')
    """
    format = format_to_read(path)
    with reading(path, format):
        info: ImageInfo = module_of(format).describe(Path(path), format)
        if info.dtype.kind not in "biuf":
            raise Unsupported(f"it holds {info.dtype}, not booleans, integers or floats")
        if min(info.shape) < 0:
            raise ValueError(f"its shape is {info.shape}")
    read = info._storage.get("files", ())
    unread = [_SIDE_FILE + side.name for side in side_files(Path(path)) if side.name not in read]
    return replace(info, _omitted=(*info._omitted, *unread))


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
    if "further images" in info._omitted:
        which = info._storage.get("variable") or "the first"
        warn(f"{path} holds several images, and only {which} is read")
    if note := info._storage.get("note"):
        warn(f"{path}: {note}")
    with reading(path, info.format):
        array = module_of(info.format).read(Path(path), info)
        return np.require(array, info.dtype, ["WRITEABLE", "ENSUREARRAY"]).reshape(info.shape)


def decode_window(path: FilePath, info: ImageInfo, index: tuple[slice, ...]) -> Array:
    """Part of an image whose `_storage` has "windows", with all its channels."""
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
        A picture, a TIFF, a map, a medical volume, a FITS or NPY file, a Zarr store, or a folder
        with a DICOM series. The content decides the format, wherever it has a signature.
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
    info = iminfo(path)
    check_size(path, info, max_pixels, max_channels)
    return decode(path, info)


def losses(path: FilePath, info: ImageInfo, format: str, kept: Collection[str]) -> list[str]:
    """All that the image has and its file at `path` lacks. A side file may be in place already."""
    beside = {_SIDE_FILE + side.name for side in side_files(Path(path))}
    return [explain(name, info) for name in contents(info, format) if name not in {*kept, *beside}]


def warn_of_losses(path: FilePath, lost: Iterable[str]) -> None:
    if names := ", ".join(dict.fromkeys(lost)):
        warn(f"{path} is written without the {names}")


def _warn_of_old_side_files(path: FilePath, written: Collection[str]) -> None:
    endings = (".ovr", ".aux.xml", ".msk", *world_endings(Path(path)))
    old = [str(side) for side in side_files(Path(path)) if side.name not in written]
    if stale := [name for name in old if name.lower().endswith(endings)]:
        warn(f"GDAL will apply the old {' and '.join(stale)} to {path}")


def encode(path: FilePath, array: Any, info: ImageInfo, quality: int | None = None) -> None:
    """Write an array that `info` describes. TIFF and GDAL's formats take a Dask array too."""
    encode_images(path, [(array, info)], quality)


def encode_images(
    path: FilePath, images: Sequence[tuple[Any, ImageInfo]], quality: int | None = None
) -> None:
    """As `encode`. A TIFF takes several images, as its pages."""
    format = format_to_write(path, images[0][1].format)
    module = module_of(format)
    images = [adapt(array, info, format, Path(path)) for array, info in images]
    if format == "Zarr":
        images = [(array, in_its_group(path, info)) for array, info in images]
    in_slices = format == "DICOM" and images[0][1]._storage.get("folder")
    stage = staged_store if format == "Zarr" else staged_series if in_slices else staged
    with writing(path), stage(path) as new:
        if len(images) > 1:
            kept = module.write_images(new, images)
        else:
            kept = [module.write(new, *images[0], format, quality)]
        pairs = zip(images, kept, strict=True)
        warn_of_losses(
            path, (n for (_, info), own in pairs for n in losses(path, info, format, own))
        )
        written = os.listdir(new.parent)
    _warn_of_old_side_files(path, written)


def _guess_info(array: Array, path: FilePath, channel_axis: ChannelAxis) -> ImageInfo:
    """For an array that is like no file."""
    format, needs_axes = format_to_write(path), Path(path).name.lower().endswith(".ome.zarr")
    info = ImageInfo(shape=array.shape, dtype=array.dtype, _storage={"unnamed": True})
    if format in ("NPY", "Zarr") and channel_axis == "auto" and not needs_axes:
        return info
    info = replace(info, axes=name_axes(array.shape, channel_axis))
    # A format that can hold bands takes them for colours only where they look like colours.
    colors = (1, 3, 4) if channel_axis == "auto" else (1, 3) if info.axes[-1] == "C" else (1,)
    looks_so = format in ("TIFF", "JPEG 2000") and info.channels in colors
    if not looks_so and FORMATS[format].module not in ("_pillow", "_pnm"):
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
    if pixels.itemsize > 8 and format != "NPY":
        raise ValueError(f"cannot write {path}: only NPY holds {pixels.dtype}")
    if pixels.size == 0 and format != "NPY":
        raise ValueError(f"cannot write {path}: an array of shape {pixels.shape} has no pixels")
    if like is not None and not isinstance(like, ImageInfo):
        like = iminfo(like)
    if like is not None and (like.axes or like._native):
        info = fit_to(like, pixels, channel_axis)
    else:
        info = _guess_info(pixels, path, channel_axis)
    if np.ma.is_masked(array):
        if info.nodata is None:
            warn(f"{path} is written without the mask: it has no nodata")
        else:
            pixels = np.ma.filled(array, info.nodata).astype(pixels.dtype)
    encode(path, pixels, info, quality)
