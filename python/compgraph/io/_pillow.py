"""Pictures by Pillow, and by imagecodecs those of more than 8 bits that Pillow would truncate."""

import math
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from .._checks import optional_import
from ..image._array import Array
from . import _gdal, _gdal_writer, _geo, _jpeg, _pillow_writer, _png
from ._axes import swaps_axes, upright
from ._errors import Unsupported
from ._info import ImageInfo, as_text, color_of, size_from_dpi

_XMP_ORIENTATION = re.compile(rb'(tiff:Orientation(?:="|>))([2-8])')
# The keys of Pillow's `info` that are read, or say only how the pixels are stored.
_UNDERSTOOD = re.compile(
    "dpi|exif|xmp|icc_profile|comment|transparency|compression|interlace|progressi.*|jfif.*|adobe.*"
    "|version|background|duration|loop|timestamp|extension|orientation|sizes|scale|aspect"
    "|photoshop|flashpix|mp|mpoffset"  # which `_jpeg` accounts for
)
_DTYPES = {"1": bool, "F": np.float32, "I": np.int32, "I;16": np.uint16}


def _open(file: Any, format: str) -> Any:
    # Not Image.open, which has a global limit on pixels that is lower than ours.
    name = {"WebP": "WebP", "PFM": "Ppm"}.get(format, format.capitalize())
    try:
        plugin = import_module(f"PIL.{name}ImagePlugin")
    except ImportError:
        plugin = None
    if not getattr(plugin, "SUPPORTED", plugin):
        raise ImportError(f"this Pillow does not read {format}: pip install --upgrade pillow")
    return getattr(plugin, f"{name}ImageFile")(file)


def _with_channels(info: ImageInfo, channels: int) -> ImageInfo:
    shape = info.shape[:2] if channels == 1 else (*info.shape[:2], channels)
    return replace(info, shape=shape, axes="YXC"[: len(shape)], **color_of(channels))


def _palette(image: Any) -> Array:
    holder = Image.new("P", (1, 1))  # the image itself would be decoded first
    holder.putpalette(*reversed(image.palette.getdata()))
    palette = np.array(holder.getpalette("RGBA"), np.uint8).reshape(-1, 4)
    opacity = image.info.get("transparency", b"")
    if isinstance(opacity, int):
        opacity = b"\xff" * opacity + b"\0"
    palette[: len(opacity), 3] = list(opacity[: len(palette)])
    return palette


def _with_camera_data(info: ImageInfo, found: dict[str, Any]) -> ImageInfo:
    """Add EXIF, XMP and the resolution, all as they are once the picture is upright."""
    native, exif, orientation = dict(info._native), Image.Exif(), 1
    if xmp := found.get("xmp"):
        xmp = xmp.encode() if isinstance(xmp, str) else xmp
        if match := _XMP_ORIENTATION.search(xmp):
            orientation = int(match[2])
        native["XMP data"] = as_text(_XMP_ORIENTATION.sub(rb"\g<1>1", xmp))
    if comment := found.get("comment"):
        native[f"{info.format} comment"] = as_text(comment)
    from_camera, omitted = False, info._omitted
    if data := found.get("exif"):
        try:
            exif.load(data)
            orientation = int(exif.pop(ExifTags.Base.Orientation, orientation))
            from_camera = ExifTags.Base.FocalLength in exif.get_ifd(ExifTags.IFD.Exif)
            if exif:
                native["EXIF data"] = as_text(exif.tobytes())
            # Last, since Pillow 11 cannot write EXIF once it was asked for this.
            omitted += ("EXIF thumbnail",) * bool(exif.get_ifd(ExifTags.IFD.IFD1))
        except Exception:  # cameras write much that Pillow cannot write back; the pixels are sound
            omitted += ("damaged EXIF data",)
    dpi, shape = [float(dots) for dots in found.get("dpi", ())], info.shape
    if not all(0 < dots < math.inf for dots in dpi):
        dpi = []
    if swaps_axes(orientation):
        dpi, shape = dpi[::-1], (shape[1], shape[0], *shape[2:])
    size = {} if from_camera else size_from_dpi(dpi)  # a camera's dpi is not the scene's
    storage = {**info._storage, "dpi": dpi, "orientation": orientation}
    info = replace(info, icc_profile=found.get("icc_profile") or None)
    return replace(info, shape=shape, _native=native, _storage=storage, _omitted=omitted, **size)


def _hidden_depth(path: Path, format: str) -> int:
    """Of the formats that Pillow reduces to 8 bits without a word."""
    with path.open("rb") as file:
        start = file.read(2**16)
    if format == "SGI" and start[3] == 2:
        raise Unsupported("Pillow reads 8 of its 16 bits: convert it to TIFF with ImageMagick")
    coding = re.search(rb"av1C\x81.(.)", start, re.DOTALL) if format == "AVIF" else None
    return {0x40: 10, 0x60: 12}.get(coding[1][0] & 0x60, 8) if coding else 8


def describe(path: Path, format: str) -> ImageInfo:
    file, bits = _jpeg.as_8_bits(path) if format == "JPEG" else (path, _hidden_depth(path, format))
    with _open(_png.picture(path, pixels=False) if format == "PNG" else file, format) as image:
        found = dict(image.info)
        several = getattr(image, "is_animated", False) or len(found.get("sizes", ())) > 1
        omitted = [f"{format} {key}" for key in found if not _UNDERSTOOD.fullmatch(key)]
        info = ImageInfo(
            format=format,
            shape=(image.height, image.width),
            dtype=np.dtype(np.uint16 if bits > 8 else _DTYPES.get(image.mode, np.uint8)),
            _storage={"bits": bits},
            _omitted=(*omitted, *["layers" if format == "PSD" else "further images"] * several),
        )
        info = _with_channels(info, len(image.getbands()))
        if image.mode == "P":
            info = replace(info, color="palette", palette=_palette(image))
        elif image.mode == "CMYK":
            info = replace(info, color="cmyk", alpha=None)
        elif image.mode == "LAB":
            info = replace(info, color="bands", _storage={"photometric": 8})
        elif format == "GIF":
            info = replace(info, nodata=found.get("transparency"))
        if format == "JPEG":
            info = _jpeg.describe(image, info, bits)
    if format == "PNG":
        info, channels = _png.describe(path, info, found)
        info = _with_channels(info, channels) if channels else info
    return _gdal.locate(path, _with_camera_data(info, found))


def read(path: Path, info: ImageInfo) -> Array:
    file: Any = _png.picture(path, pixels=True) if info.format == "PNG" else path
    deep = info.dtype == np.uint16 and (info.channels > 1 or info.format != "PNG")
    if deep or (info.format == "JPEG" and info._storage["bits"] != 8):
        codecs = optional_import("imagecodecs", f"a {info.format} of this depth")
        decode = getattr(codecs, f"{info.format.lower()}_decode")
        array = decode(file.getvalue() if info.format == "PNG" else path.read_bytes())
        array = array[0] if array.ndim > len(info.shape) else array  # of an animation
    else:
        with _open(file, info.format) as image:
            if image.mode == "1":  # Pillow's own booleans hold 255
                array = np.asarray(image.convert("L")).astype(bool)
            else:
                keyed = image.mode == "RGB" and info.alpha is not None
                array = np.asarray(image.convert("RGBA") if keyed else image)
    return np.ascontiguousarray(upright(array, info.axes, info._storage["orientation"]))


def write(path: Path, array: Array, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    kept = _pillow_writer.write(path, array, info, format, quality)
    if info.format == format and _geo.is_wanted(info):
        _gdal.place(path, info)
        kept |= _gdal_writer.kept_by_gdal(describe(path, format), info)
    return kept
