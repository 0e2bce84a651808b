"""What samples mean apart from their format: the order of axes, the colour model and the depth.

`adapt` restates an image in the terms of the format that is to hold it. `contents` lists all else
that it has, from which `_output.losses` takes what the format declares.
"""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from .._messages import warn
from ..image._array import Array
from ._axes import arrange, row_major, spatial
from ._details import Storage, for_other_axes, metadata_of
from ._grid import on_its_grid
from ._info import ImageInfo, color_of, is_map, lengths
from .formats import formats
from .formats._protocol import Feature, Format, Kind

# By TIFF's photometric interpretation. `ImageInfo.color` calls them all "bands".
_MODELS = {6: "YCbCr", 8: "Lab", 9: "Lab", 10: "Lab", 32803: "colour filter array"}
_MODELS |= {32844: "LogL", 32845: "LogLuv", 34892: "linear raw"}
_ROWS = "direction of rows"


def has_top_row_first(info: ImageInfo) -> bool:
    source = formats().get(info.format)
    return (source is not None and source.rows == "down") or is_map(info)


def _model(info: ImageInfo) -> str | None:
    return "CMYK" if info.color == "cmyk" else _MODELS.get(Storage.of(info).photometric)


def white_of(info: ImageInfo) -> int | None:
    """The greatest value of the file's depth, if that is less than the dtype's."""
    storage = Storage.of(info)
    white = storage.white or 2**storage.bits - 1
    fits = info.dtype.kind == "u" and white > 0 and np.min_scalar_type(white) == info.dtype
    return int(white) if fits and white < np.iinfo(info.dtype).max else None


def invert(array: Any, info: ImageInfo) -> Any:
    """Between "0 is white" and "0 is black", either way. Alpha stays."""
    if white := white_of(info):
        inverse = array.dtype.type(white) - array
    else:
        inverse = -array if array.dtype.kind == "f" else ~array
    if info.alpha is None or array.ndim < len(info.axes):
        return inverse
    is_alpha = np.arange(array.shape[info.axes.index("C")]) == info.alpha
    return np.where(arrange(is_alpha, "C", info.axes), array, inverse)


def _opaque(dtype: np.dtype[Any]) -> Any:
    return np.iinfo(dtype).max if dtype.kind in "iu" else 1


def join_mask(array: Array, mask: Array, info: ImageInfo) -> Array:
    opacity = arrange((mask != 0).astype(array.dtype) * _opaque(array.dtype), "YX", info.axes)
    array = arrange(array, info.axes if array.ndim == 3 else "YX", info.axes)
    return np.concatenate([array, opacity.astype(array.dtype)], info.axes.index("C"))


def split_mask(array: Any, info: ImageInfo) -> tuple[Any, Any, ImageInfo]:
    """The bands, the mask band or None, and what describes the bands alone."""
    if not Storage.of(info).mask:
        return array, None, info
    planes = arrange(array, info.axes, "YXC")
    array, names = arrange(planes[..., :-1], "YXC", info.axes), info.channel_names
    bands = replace(replace(Storage.of(info), mask=False).on(info), shape=array.shape, alpha=None)
    return array, planes[..., -1] != 0, replace(bands, channel_names=names and names[:-1])


def cmyk_to_rgb(inks: Array, profile: bytes | None) -> Array:
    """(rows, columns, 4) inks as they look, in sRGB if they have a profile."""
    if profile is None or inks.dtype != np.uint8:
        white = _opaque(inks.dtype)
        light = (white - inks[..., :3]) * (1 - inks[..., 3:4] / white)
        return np.asarray(light if white == 1 else np.rint(light), inks.dtype)
    from PIL import ImageCms

    image = Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())
    screen = ImageCms.createProfile("sRGB")
    return np.array(ImageCms.profileToProfile(image, io.BytesIO(profile), screen, outputMode="RGB"))


def _as_rgb(pixels: Array, info: ImageInfo) -> Array | None:
    """(rows, columns, channels) in another colour model, where it is known how they look."""
    photometric = Storage.of(info).photometric
    if info.color == "cmyk" and info.channels >= 4:
        return np.dstack([cmyk_to_rgb(pixels[..., :4], info.icc_profile), pixels[..., 4:]])
    if photometric not in (6, 8, 9) or pixels.dtype != np.uint8 or info.channels < 3:
        return None
    # Pillow takes a and b with a sign, as CIE's Lab has them and ICC's has not.
    samples = pixels[..., :3] ^ np.array([0, 128, 128], np.uint8) * (photometric == 9)
    mode = "YCbCr" if photometric == 6 else "LAB"
    image = Image.frombytes(mode, pixels.shape[1::-1], samples.tobytes())
    return np.dstack([np.asarray(image.convert("RGB")), pixels[..., 3:]])


def _unmultiplied(pixels: Array, alpha: int) -> Array:
    white, opacity = _opaque(pixels.dtype), pixels[..., alpha, None]
    colors = pixels * (white / np.where(opacity, opacity, white))
    colors[..., alpha] = pixels[..., alpha]
    return np.asarray(colors if white == 1 else np.rint(colors.clip(0, white)), pixels.dtype)


def _in_plain_colours(array: Array, info: ImageInfo, format: Format) -> tuple[Array, ImageInfo]:
    pixels, axes = arrange(array, info.axes, "YXC"), info.axes
    if Storage.of(info).premultiplied and info.alpha is not None:
        warn(f"{format.name} has no premultiplied alpha: the colours are divided by it")
        pixels = _unmultiplied(pixels, info.alpha)
        info = replace(Storage.of(info), premultiplied=False).on(info)
    holds = Feature.COLOUR_MODEL in format.keeps and info.color == "cmyk" and info.channels == 4
    if not holds and (rgb := _as_rgb(pixels, info)) is not None:
        warn(f"{format.name} has no {_model(info)}: the picture is converted to RGB")
        pixels, info = rgb, replace(Storage.of(info), photometric=1).on(info)
        info = replace(info, icc_profile=None, channel_names=None, **color_of(rgb.shape[2]))
    array = arrange(pixels, "YXC", axes)
    return array, replace(info, shape=array.shape)


def _named_axes(info: ImageInfo, format: Format) -> str:
    """Where the letters of space are only a guess, the array keeps its order."""
    space, by_position = spatial(info.axes), row_major(info.axes)
    source = formats().get(info.format)
    guessed = Storage.of(info).unnamed or set(space) != set(spatial(by_position))
    guessed = guessed or (source is not None and source.bare)
    if (source is not None and source.x_first) or (guessed and format.x_first):
        return info.axes.translate(str.maketrans(space, spatial(by_position)[::-1]))
    return by_position if guessed and format.kind != Kind.ARRAY else info.axes


def adapt_axes(info: ImageInfo, format: Format, path: Path) -> tuple[ImageInfo, list[int]]:
    """With X where the format has it; and, for each axis, which it was before."""
    if not info.axes:
        return info, list(range(len(info.shape)))
    if format.kind == Kind.VOLUME or format.name == info.format:
        info = on_its_grid(info)
    info = replace(info, axes=_named_axes(info, format))
    axes = format.file_axes(path, info.axes) or info.axes
    order = [info.axes.index(letter) for letter in axes]
    if axes == info.axes:
        return info, order
    sizes = dict(zip(spatial(info.axes), info.spacing or (), strict=False))
    spacing = tuple(sizes[letter] for letter in spatial(axes)) if sizes else None
    info = for_other_axes(info)
    return replace(info, axes=axes, shape=lengths(info, axes), spacing=spacing), order


def adapt(array: Any, info: ImageInfo, format: Format, path: Path) -> tuple[Any, ImageInfo]:
    info, order = adapt_axes(info, format, path)
    array = array.transpose(order)
    if (white := white_of(info)) and isinstance(array, np.ndarray) and array.max(initial=0) > white:
        info = replace(Storage.of(info), bits=0, white=0).on(info)  # the values have outgrown it
    special = _model(info) or Storage.of(info).premultiplied
    if special and format.plain_colours and set(info.axes) <= set("YXC"):
        return _in_plain_colours(np.asarray(array), info, format)
    return array, info


def contents(info: ImageInfo, format: Format) -> list[str]:
    """The names of all that the image has besides its samples, and that `format` could lose."""
    storage, shown = Storage.of(info), format.rows == "down"
    flat = format.kind == Kind.PICTURE  # which keeps alpha, or takes only one that is opaque
    clear = info.palette is not None and info.palette[:, 3].min(initial=255) < 255
    present: dict[str, object] = {
        _ROWS: has_top_row_first(info) if format.rows == "up" else shown and storage.upwards,
        Feature.GEOREFERENCING: is_map(info),
        Feature.AFFINE: info.affine is not None,
        Feature.PIXEL_SIZE: info.spacing is not None and not is_map(info),
        Feature.FRAME_INTERVAL: storage.frame_interval and "T" in info.axes,
        Feature.NODATA: info.nodata is not None,
        Feature.PALETTE: info.palette is not None,
        Feature.PALETTE_ALPHA: clear,
        Feature.COLOUR_PROFILE: info.icc_profile is not None,
        Feature.CHANNEL_NAMES: info.channel_names is not None,
        Feature.COLOUR_MODEL: _model(info) is not None,
        Feature.ALPHA: info.alpha is not None and not (format.bare or flat),
        Feature.PREMULTIPLIED: storage.premultiplied and info.alpha is not None,
        Feature.BIT_DEPTH: shown and white_of(info) is not None and info.palette is None,
    }
    return [*(name for name, there in present.items() if there), *metadata_of(info), *info._omitted]


def explain(name: str, info: ImageInfo) -> str:
    """A lost item, with what follows from its loss where that is not plain."""
    if name == Feature.BIT_DEPTH:
        return f"bit depth (its values stay, so white is {white_of(info)} and it looks darker)"
    if name == _ROWS:
        return "direction of rows (FITS counts them from the bottom, so it looks upside down)"
    if name == Feature.ALPHA:
        return "meaning of its alpha channel"
    return f"{_model(info)} colour model" if name == Feature.COLOUR_MODEL else name
