"""What a file says about its pixels, in the same terms for every format."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from .._image import Array, ChannelAxis
from ._axes import name_axes, series, spatial

METRES = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "inch": 0.0254}
_SPELLINGS = {"µm": "um", "μm": "um", "\\u00b5m": "um", "micron": "um", "in": "inch"} | {
    f"{prefix}met{ending}": f"{symbol}m"
    for prefix, symbol in zip(
        ("nano", "micro", "milli", "centi", "", "kilo"), ("n", "u", "m", "c", "", "k"), strict=True
    )
    for ending in ("er", "re")
}


@dataclass(frozen=True, kw_only=True, eq=False)
class ImageInfo:
    """What an image file says about the array that `imread` returns.

    To write other metadata, give `imwrite` a copy changed with `dataclasses.replace`.

    Attributes
    ----------
    format
        "PNG", "JPEG", "TIFF", "PNM", "BMP", "WebP", "GIF", "NPY", "NIfTI" or "Zarr".
    shape, dtype
        Of the array.
    axes
        A letter an axis: Z, Y and X are space and C is channels. Any other, such as T, counts
        separate images. Empty if the file does not say.
    color
        "grey", "rgb", "cmyk", "palette" or "bands".
    alpha
        The index of the channel that is opacity.
    channel_names
        One a channel.
    spacing, unit
        The size of a pixel along each axis of space, in the array's order. The unit is "nm",
        "um", "mm", "cm", "m", "km", "inch" or "degree"; None if the file names none.
    nodata
        The value that marks a missing pixel.
    palette
        One row of 8-bit red, green, blue and alpha for each index.
    crs, transform
        Of a map: the WKT, and the (a, b, c, d, e, f) for which x = a·column + b·row + c and
        y = d·column + e·row + f.
    affine
        Of a NIfTI volume: the 4×4 matrix from voxels to the world.
    icc_profile
        The colour profile.
    """

    format: str = ""
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    axes: str = ""
    color: str = "bands"
    alpha: int | None = None
    channel_names: tuple[str, ...] | None = None
    spacing: tuple[float, ...] | None = None
    unit: str | None = None
    nodata: float | None = None
    palette: Array | None = field(default=None, repr=False)
    crs: str | None = field(default=None, repr=False)
    transform: tuple[float, ...] | None = None
    affine: Array | None = field(default=None, repr=False)
    icc_profile: bytes | None = field(default=None, repr=False)
    # JSON values that only the formats understand, by the name that a warning would give them.
    _native: Mapping[str, Any] = field(default_factory=dict, repr=False)
    # How the pixels were stored (compression, tiles): reused where possible, and no loss if not.
    _storage: Mapping[str, Any] = field(default_factory=dict, repr=False)
    # Parts of the file that are not read.
    _omitted: tuple[str, ...] = field(default=(), repr=False)

    @property
    def channel_axis(self) -> ChannelAxis:
        """What to give a filter: an axis, None, or "auto" if the file does not say."""
        if not self.axes:
            return "auto"
        return self.axes.index("C") if "C" in self.axes else None

    @property
    def channels(self) -> int:
        """The number of channels, alpha included."""
        return self.shape[self.axes.index("C")] if "C" in self.axes else 1


def lengths(info: ImageInfo, axes: str) -> tuple[int, ...]:
    """Of the named axes; 1 for those that the image lacks."""
    sizes = dict(zip(info.axes, info.shape, strict=True))
    return tuple(sizes.get(letter, 1) for letter in axes)


def is_map(info: ImageInfo) -> bool:
    return bool(info.crs or info.transform or "control points" in info._native)


def color_of(channels: int) -> dict[str, Any]:
    """The `color` and `alpha` of a picture with so many channels."""
    color = {1: "grey", 2: "grey", 3: "rgb", 4: "rgb"}.get(channels, "bands")
    return {"color": color, "alpha": {2: 1, 4: 3}.get(channels)}


def bare_info(format: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> ImageInfo:
    """Of an array that comes with nothing else."""
    if len(shape) > 2:
        return ImageInfo(format=format, shape=shape, dtype=dtype)
    axes = name_axes(shape, None)
    return ImageInfo(format=format, shape=shape, dtype=dtype, axes=axes, color="grey")


def unit_named(name: object) -> str | None:
    spelling = str(name).strip().lower().removesuffix("s")
    return spelling if spelling in METRES else _SPELLINGS.get(spelling)


def pixel_size(sizes: list[Any], units: list[Any]) -> dict[str, Any]:
    """The `spacing` and `unit` from a size and a unit's name for each axis, if all are known."""
    if not all(size is not None and 0 < float(size) < math.inf for size in sizes):
        return {}
    known = [unit for unit in map(unit_named, units) if unit]
    if len(known) < len(units):
        return {"spacing": tuple(map(float, sizes))}
    ratios = [METRES[unit] / METRES[known[-1]] for unit in known]
    spacing = tuple(float(size) * ratio for size, ratio in zip(sizes, ratios, strict=True))
    return {"spacing": spacing, "unit": known[-1]}


def size_from_dpi(dpi: Any) -> dict[str, Any]:
    """The pixel size of an (x, y) resolution, unless it is one that programs write by default."""
    if not dpi or not all(0 < dots < math.inf for dots in dpi) or round(dpi[0]) in (1, 72, 96):
        return {}
    return pixel_size([25.4 / dots for dots in reversed(dpi)], ["mm", "mm"])


def dpi_of(info: ImageInfo) -> tuple[float, ...] | None:
    if info.spacing is None or info.unit not in METRES or is_map(info):
        return tuple(info._storage.get("dpi", ())) or None
    sizes = (info.spacing * 2)[-2:]
    return tuple(METRES["inch"] / (size * METRES[info.unit]) for size in reversed(sizes))


def with_channels(info: ImageInfo, axes: str, shape: tuple[int, ...], **changes: Any) -> ImageInfo:
    """The same place and pixel size, with other channels: what described the old ones goes."""
    of_channels = ("band metadata", "OME metadata", "ImageJ metadata", "Zarr attributes")
    blank: dict[str, Any] = {
        "color": "bands" if "C" in axes else "grey",
        "_native": {key: value for key, value in info._native.items() if key not in of_channels},
        "_storage": {k: v for k, v in info._storage.items() if k in ("dpi", "compression", "tile")},
    } | dict.fromkeys(("alpha", "channel_names", "palette", "icc_profile"))
    return replace(info, axes=axes, shape=shape, **blank | changes)


def fit_to(like: ImageInfo, array: Array, channel_axis: ChannelAxis) -> ImageInfo:
    """Describe an array that was computed from the image `like`."""
    shape, dtype = array.shape, array.dtype.newbyteorder("=")
    plain = like.axes.replace("C", "")
    if channel_axis != "auto" or not like.axes:
        axes = name_axes(shape, channel_axis)
    elif len(shape) == len(like.axes):
        axes = like.axes
    elif len(shape) in (len(plain), len(plain) + 1):
        axes = (plain + "C")[: len(shape)]
    else:
        raise ValueError(f"an array of shape {shape} is not like an image of shape {like.shape}")
    info = replace(like, shape=shape, dtype=dtype, axes=axes)
    if len(spatial(axes)) != len(like.spacing or spatial(axes)):
        info = replace(info, spacing=None, unit=None)
    if is_map(like) or like.affine is not None:
        new, old = (lengths(one, spatial(one.axes)) for one in (info, like))
        if new != old:
            raise ValueError(f"the array has {new} pixels, but `like` places {old} in the world")
    if info.channels == like.channels and len(shape) != len(like.shape):
        kept = {name: getattr(like, name) for name in ("color", "palette", "icc_profile")}
        info = with_channels(info, axes, shape, **kept)
    elif info.channels != like.channels:
        picture = like.color != "bands" and not series(axes) and not is_map(like)
        colors = color_of(info.channels) if picture else {}
        if colors.get("color") == like.color.replace("palette", "rgb"):
            colors["icc_profile"] = like.icc_profile
        info = with_channels(info, axes, shape, **colors)
    if info.palette is not None and dtype.kind not in "iu":
        info = replace(info, palette=None, color="grey")
    if dtype.kind == "b" and like.dtype.kind != "b":
        info = replace(info, nodata=None)
    return info


def as_text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def as_bytes(text: str) -> bytes:
    return base64.b64decode(text)


# The fields that are not JSON values: how each is written, and how it is read.
_CODECS: dict[str, tuple[Any, Any]] = {
    "dtype": (str, np.dtype),
    "nodata": (str, lambda text: int(text) if text.lstrip("-").isdecimal() else float(text)),
    "palette": (np.ndarray.tolist, lambda rows: np.array(rows, np.uint8)),
    "affine": (np.ndarray.tolist, np.array),
    "icc_profile": (as_text, as_bytes),
} | dict.fromkeys(("shape", "channel_names", "spacing", "transform", "_omitted"), (list, tuple))


def to_json(info: ImageInfo) -> dict[str, Any]:
    values = ((one.name, getattr(info, one.name)) for one in fields(info))
    return {k: _CODECS[k][0](v) if k in _CODECS else v for k, v in values if v is not None}


def from_json(values: Mapping[str, Any]) -> ImageInfo:
    given = ((k, v) for k, v in values.items() if v is not None)
    return ImageInfo(**{k: _CODECS[k][1](v) if k in _CODECS else v for k, v in given})
