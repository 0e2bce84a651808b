"""What a file says about its pixels, in the same terms for every format."""

import base64
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, cast

import numpy as np

from .._exports import public
from ..image._array import Array, ChannelAxis
from ._axes import name_axes, renamed_like, series, spatial
from ._details import (
    PixelSize,
    Storage,
    for_other_channels,
    is_about_channels,
    metadata_of,
    with_metadata,
)
from ._metadata import BAND_NODATA, CONTROL_POINTS, FRAGMENTS

METRES = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "inch": 0.0254}
_SPELLINGS = {"µm": "um", "μm": "um", "\\u00b5m": "um", "micron": "um", "in": "inch"} | {
    f"{prefix}met{ending}": f"{symbol}m"
    for prefix, symbol in zip(
        ("nano", "micro", "milli", "centi", "", "kilo"), ("n", "u", "m", "c", "", "k"), strict=True
    )
    for ending in ("er", "re")
}
# Rarer units, as so many of a usual one.
_MULTIPLES = {
    "pm": (1e-3, "nm"),
    "picometer": (1e-3, "nm"),
    "dm": (0.1, "m"),
    "decimeter": (0.1, "m"),
}
_MULTIPLES |= dict.fromkeys(("å", "\\u00c5", "\\u212b", "angstrom", "ångström"), (0.1, "nm"))
_MULTIPLES |= dict.fromkeys(("ft", "foot", "feet"), (0.3048, "m"))
_MULTIPLES |= {"yd": (0.9144, "m"), "yard": (0.9144, "m"), "thou": (1e-3, "inch")}
_MULTIPLES |= {"mi": (1.609344, "km"), "mile": (1.609344, "km")}
_SECONDS = {
    name: seconds
    for names, seconds in (
        ("ns nsec nanosecond", 1e-9),
        ("us µs μs usec microsecond", 1e-6),
        ("ms msec millisecond", 1e-3),
        ("s sec second", 1.0),
        ("min minute", 60.0),
        ("h hr hour", 3600.0),
        ("d day", 86400.0),
    )
    for name in names.split()
}

FURTHER_IMAGES = "further images"  # in `_omitted`, of a file that holds more than is read


@public("compgraph")
@dataclass(frozen=True, kw_only=True, eq=False)
class ImageInfo:
    """What an image file says about the array that `imread` returns.

    To write other metadata, give `imwrite` a copy changed with `dataclasses.replace`.

    Attributes
    ----------
    format
        Its name, such as "PNG", "TIFF", "NIfTI", "Zarr" or "JPEG 2000".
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
        Of a medical volume: the 4×4 matrix from the indices along X, Y and Z to the world, whose
        axes point right, forward and up, as in NIfTI.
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
    # These two are reached only through `Metadata` and `Details`, which give them types.
    _metadata: Mapping[str, object] = field(default_factory=dict, repr=False)
    _details: Mapping[str, object] = field(default_factory=dict, repr=False)
    # Parts of the file that are not read.
    _omitted: tuple[str, ...] = field(default=(), repr=False)

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update(_as_fields(state))

    @property
    def channel_axis(self) -> ChannelAxis:
        """What to give a filter: an axis, None, or "auto" if the file does not say."""
        if not self.axes:
            return "auto"
        return self.axes.index("C") if "C" in self.axes else None

    @property
    def channels(self) -> int:
        """The number of channels, alpha included."""
        return int(self.shape[self.axes.index("C")]) if "C" in self.axes else 1


# Stored graphs, Zarr stores and the pickles of release 0.1.0 have other names for two fields.
_STORED_NAMES = {"_metadata": "_native", "_details": "_storage"}


def _as_fields(stored: Mapping[str, Any]) -> dict[str, Any]:
    names = {old: new for new, old in _STORED_NAMES.items()}
    values = {names.get(name, name): value for name, value in stored.items()}
    details = values.get("_details", {})
    return values | {"_details": {key.lower(): value for key, value in details.items()}}


def lengths(info: ImageInfo, axes: str) -> tuple[int, ...]:
    """Of the named axes; 1 for those that the image lacks."""
    sizes = dict(zip(info.axes, info.shape, strict=True))
    return tuple(sizes.get(letter, 1) for letter in axes)


def is_map(info: ImageInfo) -> bool:
    return bool(info.crs or info.transform or CONTROL_POINTS.of(info))


def band_axis(info: ImageInfo) -> str:
    """The axis that GDAL calls bands: the channels, or the times of a NetCDF variable."""
    return "C" if "C" in info.axes else Storage.of(info).band_axis


def band_count(info: ImageInfo) -> int:
    return lengths(info, band_axis(info))[0] - Storage.of(info).mask


def number_in(text: str) -> float:
    return int(text) if text.lstrip("-").isdecimal() else float(text)


def nodata_of_bands(info: ImageInfo, count: int) -> list[float | None]:
    own = [number_in(text) if text else None for text in BAND_NODATA.of(info) or ()]
    if str(info.nodata) not in map(str, own) or len(own) < count - Storage.of(info).mask:
        return [info.nodata] * count
    return [*own, None][:count]


def with_mask_channel(info: ImageInfo) -> ImageInfo:
    """GDAL's mask band is read as one more channel, and written as a mask again."""
    axes = info.axes if "C" in info.axes else "YXC"
    sizes = dict(zip(info.axes, info.shape, strict=True)) | {"C": info.channels + 1}
    return replace(
        replace(Storage.of(info), mask=True).on(info),
        shape=tuple(sizes[letter] for letter in axes),
        axes=axes,
        alpha=info.channels,
        channel_names=info.channel_names and (*info.channel_names, "mask"),
    )


def color_of(channels: int) -> dict[str, Any]:
    """The `color` and `alpha` of a picture with so many channels."""
    color = {1: "grey", 2: "grey", 3: "rgb", 4: "rgb"}.get(channels, "bands")
    return {"color": color, "alpha": {2: 1, 4: 3}.get(channels)}


def bare_info(format: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> ImageInfo:
    """Of an array that comes with nothing else."""
    info = Storage(unnamed=True).on(ImageInfo(format=format, shape=shape, dtype=dtype))
    if len(shape) > 2:
        return info
    return replace(info, axes=name_axes(shape, None), color="grey")


def _unit_named(name: object) -> tuple[float, str] | None:
    """As a multiple of a unit in `METRES`."""
    spelling = str(name).strip().lower().removesuffix("s")
    unit = spelling if spelling in METRES else _SPELLINGS.get(spelling)
    return (1, unit) if unit else _MULTIPLES.get(spelling)


def pixel_size(sizes: list[Any], units: list[Any]) -> dict[str, Any]:
    """The `spacing` and `unit` from a size and a unit's name for each axis, if all are known."""
    if not sizes or not all(size is not None and 0 < float(size) < math.inf for size in sizes):
        return {}
    known = [unit for unit in map(_unit_named, units) if unit]
    if len(known) < len(units):
        return {"spacing": tuple(map(float, sizes))}
    last = known[-1][1]
    ratios = [count * (METRES[unit] / METRES[last]) for count, unit in known]
    spacing = tuple(float(size) * ratio for size, ratio in zip(sizes, ratios, strict=True))
    return {"spacing": spacing, "unit": last}


def with_size(info: ImageInfo, sizes: Mapping[str, tuple[Any, Any]]) -> ImageInfo:
    """With a size and a unit for some axes. Those of Y and X serve if Z is not space."""

    def along(letters: str) -> dict[str, Any]:
        known = [sizes.get(letter, (None, None)) for letter in letters]
        return pixel_size([size for size, _ in known], [unit for _, unit in known])

    if whole := along(spatial(info.axes)):
        return replace(info, **whole)
    page = along("YX")
    return replace(Storage.of(info), page_size=cast(PixelSize, page)).on(info) if page else info


def seconds(count: Any, unit: object) -> float | None:
    """Of so many of a unit; None unless both are known, and the time is positive."""
    name = str(unit).strip().lower()
    try:
        time = float(count) * _SECONDS.get(name, _SECONDS.get(name.removesuffix("s"), 0))
    except (TypeError, ValueError):
        return None
    return time if 0 < time < math.inf else None


def with_frame_interval(info: ImageInfo, count: Any, unit: object = None) -> ImageInfo:
    """With so many of a unit, by default seconds, between frames; unless either is unknown."""
    interval = seconds(count, unit or "s")
    return replace(Storage.of(info), frame_interval=interval).on(info) if interval else info


def with_axes(info: ImageInfo, axes: str) -> ImageInfo:
    """The same array under other names for its axes."""
    if axes == info.axes:
        return info
    page = (Storage.of(info).page_size if info.spacing is None else None) or PixelSize()
    letters = "YX" if page else spatial(info.axes)
    known = info.spacing or page.get("spacing", ())
    sizes = dict(zip(map(info.axes.find, letters), known, strict=False))
    spacing = tuple(sizes.get(axes.index(letter), 0) for letter in spatial(axes))
    if all(spacing):
        info = replace(info, spacing=spacing, unit=page.get("unit", info.unit))
    else:
        info = replace(info, spacing=None, unit=None)
    if axes.find("C") == info.axes.find("C"):
        return replace(info, axes=axes)
    return with_channels(info, axes, info.shape)


def size_from_dpi(dpi: Any) -> dict[str, Any]:
    """The pixel size of an (x, y) resolution, unless it is one that programs write by default."""
    if not dpi or not all(0 < dots < math.inf for dots in dpi) or round(dpi[0]) in (1, 72, 96):
        return {}
    return pixel_size([25.4 / dots for dots in reversed(dpi)], ["mm", "mm"])


def dpi_of(info: ImageInfo) -> tuple[float, ...] | None:
    if info.spacing is None or info.unit not in METRES or is_map(info):
        return tuple(Storage.of(info).dpi) or None
    sizes = (info.spacing * 2)[-2:]
    return tuple(METRES["inch"] / (size * METRES[info.unit]) for size in reversed(sizes))


def omitting(info: ImageInfo, *names: str) -> ImageInfo:
    """With these among the parts of the file that are not read."""
    return replace(info, _omitted=tuple(dict.fromkeys((*info._omitted, *names))))


def with_channels(info: ImageInfo, axes: str, shape: tuple[int, ...], **changes: Any) -> ImageInfo:
    """The same place and pixel size, with other channels: what described the old ones goes."""
    pieces = FRAGMENTS.all_of(info).items()
    of_bands = {name for name, one in pieces if any(band for band, _ in one["GDAL"])}
    held = metadata_of(info).items()
    kept = {k: v for k, v in held if k not in of_bands and not is_about_channels(k)}
    blank: dict[str, Any] = {"color": "bands" if "C" in axes else "grey"}
    blank |= dict.fromkeys(("alpha", "channel_names", "palette", "icc_profile"))
    info = with_metadata(for_other_channels(info), kept)
    return replace(info, axes=axes, shape=shape, **blank | changes)


def reduced_to(info: ImageInfo, **sizes: int) -> ImageInfo:
    """The same extent in fewer pixels along the axes named, as a level of a pyramid has it."""
    grown = {a: full / sizes.get(a, full) for a, full in zip(info.axes, info.shape, strict=True)}
    down, across, storage = grown["Y"], grown["X"], Storage.of(info)
    info = replace(info, shape=tuple(map(sizes.get, info.axes, info.shape)))
    if info.spacing:
        steps = zip(info.spacing, spatial(info.axes), strict=True)
        info = replace(info, spacing=tuple(step * grown[letter] for step, letter in steps))
    if info.transform:
        a, b, c, d, e, f = info.transform
        info = replace(info, transform=(a * across, b * down, c, d * across, e * down, f))
    if control := CONTROL_POINTS.of(info):
        points = [[row / down, column / across, *rest] for row, column, *rest in control["points"]]
        rpcs = dict(control["rpcs"])
        for name, factor in (("LINE", down), ("SAMP", across)) if rpcs else ():
            offset, scale = (float(rpcs[f"{name}_{key}"].split()[0]) for key in ("OFF", "SCALE"))
            rpcs[f"{name}_OFF"] = repr((offset + 0.5) / factor - 0.5)  # from a pixel's centre
            rpcs[f"{name}_SCALE"] = repr(scale / factor)
        info = CONTROL_POINTS.on(info, {"points": points, "crs": control["crs"], "rpcs": rpcs})
    if page := storage.page_size:
        height, width = page["spacing"]
        storage = replace(storage, page_size=page | {"spacing": (height * down, width * across)})
    dpi = tuple(dots / factor for dots, factor in zip(storage.dpi, (across, down), strict=False))
    return replace(storage, dpi=dpi if info.spacing or page else ()).on(info)


def fit_to(like: ImageInfo, array: Array, channel_axis: ChannelAxis) -> ImageInfo:
    """Describe an array that was computed from the image `like`."""
    shape, dtype = array.shape, array.dtype.newbyteorder("=")
    plain = like.axes.replace("C", "")
    if channel_axis != "auto" or not like.axes:
        axes = renamed_like(name_axes(shape, channel_axis), like.axes)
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


def legible(data: bytes) -> str:
    """As UTF-8, and any other byte as Latin-1, which older programs write without saying so."""
    text = data.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)


def as_text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def as_bytes(text: str) -> bytes:
    return base64.b64decode(text)


# The fields that are not JSON values: how each is written, and how it is read.
_CODECS: dict[str, tuple[Any, Any]] = {
    "dtype": (str, np.dtype),
    "nodata": (str, number_in),
    "palette": (np.ndarray.tolist, lambda rows: np.array(rows, np.uint8)),
    "affine": (np.ndarray.tolist, np.array),
    "icc_profile": (as_text, as_bytes),
} | dict.fromkeys(("shape", "channel_names", "spacing", "transform", "_omitted"), (list, tuple))


def to_json(info: ImageInfo) -> dict[str, Any]:
    values = ((one.name, getattr(info, one.name)) for one in fields(info))
    given = ((_STORED_NAMES.get(k, k), v) for k, v in values if v is not None)
    return {k: _CODECS[k][0](v) if k in _CODECS else v for k, v in given}


def from_json(values: Mapping[str, Any]) -> ImageInfo:
    given = ((k, v) for k, v in values.items() if v is not None)
    return ImageInfo(**_as_fields({k: _CODECS[k][1](v) if k in _CODECS else v for k, v in given}))
