"""Writing pictures by Pillow, and by imagecodecs those that Pillow has no mode for."""

import io
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from .._checks import optional_import
from .._messages import option, warn
from ..image._array import Array
from . import _jpeg, _png
from ._errors import Unsupported
from ._info import ImageInfo, as_bytes, dpi_of
from ._meaning import white_of
from ._names import LOSSY
from ._picture import as_picture

_LONGEST_SIDE = {"JPEG": 65500, "WebP": 16383, "GIF": 65535, "TGA": 65535, "PCX": 65534}
_WITH_ALPHA = ("PNG", "WebP", "AVIF", "TGA")


def _indexed(array: Array, info: ImageInfo) -> tuple[Array, ImageInfo]:
    """The colours that came from a GIF, as indices again."""
    rgba = np.dstack([array, np.full_like(array[..., :1], 255)])[..., :4]
    codes, indices = np.unique(np.ascontiguousarray(rgba).view(np.uint32), return_inverse=True)
    if info.format != "GIF" or info.color != "rgb" or len(codes) > 256:
        raise Unsupported("GIF holds only 256 colours: write a PNG file")
    palette = codes.view(np.uint8).reshape(-1, 4)
    indices = indices.reshape(*array.shape[:2], 1).astype(np.uint8)
    if (clear := palette[:, 3] == 0).any():  # of which it has one
        indices[clear[indices]] = clear.argmax()
    if not np.isin(palette[:, 3], (0, 255)).all():
        raise Unsupported("GIF would lose the alpha channel: write a PNG file")
    return indices, replace(info, palette=palette)


def _image_of(array: Array, info: ImageInfo, format: str) -> tuple[Image.Image, set[str]]:
    if info.color == "cmyk" and array.shape[2] == 4:
        return Image.frombytes("CMYK", array.shape[1::-1], array.tobytes()), {"colour model"}
    if format == "GIF" and array.shape[2] > 1:
        array, info = _indexed(array, info)
    if array.dtype.kind == "b" and format in (*LOSSY, "GIF"):
        array = array * np.uint8(255)
    image = Image.fromarray(array[..., 0] if array.shape[2] == 1 else array)
    if info.palette is None or image.mode != "L" or format in LOSSY:
        return image, set()
    palette = np.full((max(len(info.palette[:256]), int(array.max()) + 1), 4), 255, np.uint8)
    palette[: len(info.palette)] = info.palette[:256]
    image.putpalette(palette[:, :3].tobytes())
    opacity = palette[:, 3]
    if format == "PNG" and opacity.min() < 255:
        image.info["transparency"] = opacity.tobytes()
    elif format == "GIF" and opacity.min() == 0:
        image.info["transparency"] = int(opacity.argmin())
    holds = format == "PNG" or (format == "GIF" and opacity[opacity < 255].tolist() == [0])
    return image, {"palette", *["palette's transparency"] * holds}


def _metadata_options(info: ImageInfo, format: str) -> dict[str, tuple[str, Any]]:
    """By the name of the metadata: Pillow's option for it, and the value."""
    options: dict[str, tuple[str, Any]] = {}
    blocks = {f"{format} comment": "comment"}
    if format in ("PNG", *LOSSY):
        blocks |= {"EXIF data": "exif", "XMP data": "xmp"}
        if info.icc_profile:
            options["colour profile"] = ("icc_profile", info.icc_profile)
    for name in blocks.keys() & info._native.keys():
        data = as_bytes(info._native[name])
        if format != "JPEG" or len(data) <= _jpeg.LONGEST_SEGMENT:
            options[name] = (blocks[name], data)
    if format in ("PNG", "JPEG", "BMP") and (dpi := dpi_of(info)):
        counts = np.array(dpi) / (1 if format == "JPEG" else 0.0254)  # stored as integers
        fits = counts.max() < 2 ** (16 if format == "JPEG" else 31)
        if fits and np.allclose(counts.round(), counts, rtol=1e-3, atol=0):
            options["pixel size" if info.unit else "dpi"] = ("dpi", dpi)
    return options


def _coding_options(array: Array, format: str, quality: int | None) -> dict[str, Any]:
    if format == "AVIF":
        if quality is None and array.shape[2] > 1:
            warn(f"AVIF rounds colours: write a PNG file, or give {option('quality')}")
        return {
            "quality": quality or 100,
            "subsampling": "4:4:4" if array.shape[2] > 1 else "4:0:0",
        }
    options: dict[str, dict[str, Any]] = {
        "PNG": {"compress_level": 4},  # on a photograph, the default takes twice as long to save 4%
        "JPEG": {"quality": quality or 95, "subsampling": 0},
        "WebP": {"exact": True} | ({"quality": quality} if quality else {"lossless": True}),
        "GIF": {"optimize": False},  # which would renumber the palette
    }
    return options.get(format, {})


def _saved(image: Image.Image, format: str, **options: Any) -> bytes:
    # Through memory: given a file, Pillow takes a short write on a full disk for a whole one.
    encoded = io.BytesIO()
    image.save(encoded, format, **options)
    return encoded.getvalue()


def _by_imagecodecs(array: Array, format: str, quality: int | None) -> bytes:
    codecs = optional_import("imagecodecs", f"a {format} of this depth")
    if format == "JPEG":
        exact = {"level": quality or 95, "bitspersample": 12, "subsampling": "444"}
        return bytes(codecs.jpeg8_encode(array if array.shape[2] > 1 else array[..., 0], **exact))
    return bytes(codecs.png_encode(array) if format == "PNG" else codecs.bmp_encode(array))


def _by_pillow(
    array: Array, info: ImageInfo, format: str, **options: Any
) -> tuple[bytes, set[str]]:
    image, kept = _image_of(array, info, format)
    keyed = format in ("PNG", "GIF") and array.shape[2] == 1 and image.mode != "P"
    key = -1 if info.nodata is None else info.nodata
    if keyed and 0 <= key < 256**array.itemsize and key % 1 == 0:
        options["transparency"] = int(key)
        kept.add("nodata value")
    return _saved(image, format, **options), kept


def write(path: Path, array: Array, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    if info.color == "palette" and format in LOSSY:
        raise Unsupported(f"{format} would lose the palette's indices: write a PNG or TIFF file")
    # Few programs read 12 bits in a JPEG or alpha in a BMP: they are for what came that way.
    again = info.format == format
    deep = format == "PNG" or (again and format == "JPEG" and white_of(info) == 4095)
    alpha = format in _WITH_ALPHA or (again and format in ("BMP", "GIF"))
    array, info = as_picture(array, info, format, bits=16 if deep else 8, alpha=alpha)
    if max(array.shape[:2]) > _LONGEST_SIDE.get(format, math.inf):
        raise Unsupported(f"a side of a {format} is at most {_LONGEST_SIDE[format]} pixels")
    metadata = _metadata_options(info, format)
    options, channels = dict(metadata.values()), array.shape[2]
    # Whichever library codes the pixels, Pillow codes the metadata, in a picture of one pixel.
    small = _saved(Image.new("RGB", (1, 1)), format, **options) if deep else b""
    if format == "BMP" and channels == 4:
        encoded, kept = _by_imagecodecs(array, format, quality), set[str]()
    elif array.itemsize == 2 and (channels > 1 or format == "JPEG"):
        encoded = _by_imagecodecs(array, format, quality)
        kept = {*metadata, *["bit depth"] * (format == "JPEG")}
    else:
        options = ({} if deep else options) | _coding_options(array, format, quality)
        encoded, kept = _by_pillow(array, info, format, **options)
        kept |= set(metadata)
    if format in ("PNG", "JPEG"):
        encoded, carried = (_png if format == "PNG" else _jpeg).with_metadata(encoded, small, info)
        kept |= carried
    path.write_bytes(encoded)
    return kept | {"alpha"}
