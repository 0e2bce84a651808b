"""PNG, JPEG, BMP, WebP and GIF by Pillow, and by imagecodecs the PNGs that Pillow truncates."""

import io
import math
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image, PngImagePlugin

from .._checks import optional_import
from .._image import Array
from ._axes import swaps_axes, upright
from ._errors import Unsupported
from ._info import ImageInfo, as_bytes, as_text, color_of, dpi_of, size_from_dpi
from ._names import format_to_write
from ._picture import as_picture

_PNG_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type
_PNG_HEADER_END = 33
_PNG_COLOR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_PNG_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_LONGEST_SIDE = {"JPEG": 65500, "WebP": 16383, "GIF": 65535}
_XMP_ORIENTATION = re.compile(rb'(tiff:Orientation(?:="|>))([2-8])')


def _open(path: Path, format: str) -> Any:
    # Not Image.open, which has a global limit on pixels that is lower than ours.
    name = format if format == "WebP" else format.capitalize()
    return getattr(import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")(path)


def _png_chunks(file: io.BufferedIOBase) -> list[tuple[bytes, bytes]]:
    """All but the pixels. Pillow finds those that follow the pixels only by decoding them."""
    chunks = []
    file.seek(8)
    while (start := file.read(8))[4:] != b"IEND":
        if len(start) < 8:
            raise EOFError("it has no end")
        size, kind = int.from_bytes(start[:4]), start[4:]
        end = file.tell() + size + 4
        if kind not in (b"IDAT", b"fdAT"):
            chunks.append((kind, file.read(size)))
        file.seek(end)
    return chunks


def _describe_png(path: Path, info: ImageInfo, found: dict[str, Any]) -> ImageInfo:
    with path.open("rb") as file:
        chunks = _png_chunks(file)
    by_kind = dict(chunks)
    bits, color_type = by_kind[b"IHDR"][8:10]
    if b"eXIf" in by_kind:
        found["exif"] = by_kind[b"eXIf"]
    native = {}
    for name, kinds in ("gamma", _PNG_COLOR_CHUNKS), ("text", _PNG_TEXT_CHUNKS):
        picked = [c for c in chunks if c[0] in kinds and not c[1].startswith(b"XML:com.adobe.xmp")]
        if picked:
            native[f"PNG {name}"] = [[kind.decode(), as_text(data)] for kind, data in picked]
    info = replace(info, _native=native, dtype=np.dtype(np.uint16) if bits == 16 else info.dtype)
    if color_type == 3:
        return info
    channels, key = _PNG_CHANNELS[color_type], by_kind.get(b"tRNS")
    if key and color_type == 0:  # Pillow stretches 2 and 4 bits to 8
        info = replace(info, nodata=int.from_bytes(key) * {2: 85, 4: 17}.get(bits, 1))
    return _with_channels(info, 4 if key and color_type == 2 else channels)


def _with_channels(info: ImageInfo, channels: int) -> ImageInfo:
    shape = info.shape[:2] if channels == 1 else (*info.shape[:2], channels)
    return replace(info, shape=shape, axes="YXC"[: len(shape)], **color_of(channels))


def _palette(image: Any) -> Array:
    layout, data = image.palette.getdata()
    colors = np.frombuffer(data, np.uint8).reshape(-1, len(layout))
    palette = np.full((len(colors), 4), 255, np.uint8)
    palette[:, :3] = colors[:, [layout.index(channel) for channel in "RGB"]]
    opacity = image.info.get("transparency", b"")
    if isinstance(opacity, int):
        opacity = b"\xff" * opacity + b"\0"
    palette[: len(opacity), 3] = list(opacity[: len(palette)])
    return palette


def _with_camera_data(info: ImageInfo, found: dict[str, Any]) -> ImageInfo:
    """Add EXIF, XMP and the resolution, all as they are once the picture is upright."""
    native, exif, orientation = dict(info._native), Image.Exif(), 1
    if xmp := found.get("xmp"):
        if match := _XMP_ORIENTATION.search(xmp):
            orientation = int(match[2])
        native["XMP data"] = as_text(_XMP_ORIENTATION.sub(rb"\g<1>1", xmp))
    if comment := found.get("comment") if info.format == "JPEG" else None:
        native["JPEG comment"] = as_text(comment)
    from_camera, omitted = False, info._omitted
    if data := found.get("exif"):
        try:
            exif.load(data)
            orientation = int(exif.pop(ExifTags.Base.Orientation, orientation))
            from_camera = ExifTags.Base.FocalLength in exif.get_ifd(ExifTags.IFD.Exif)
            if exif:
                native["EXIF data"] = as_text(exif.tobytes())
        except Exception:  # cameras write much that Pillow cannot write back; the pixels are sound
            omitted += ("damaged EXIF data",)
    dpi, shape = [float(dots) for dots in found.get("dpi", ())], info.shape
    if not all(0 < dots < math.inf for dots in dpi):
        dpi = []
    if swaps_axes(orientation):
        dpi, shape = dpi[::-1], (shape[1], shape[0], *shape[2:])
    size = {} if from_camera else size_from_dpi(dpi)  # a camera's dpi is not the scene's
    storage = {"dpi": dpi, "orientation": orientation}
    return replace(info, shape=shape, _native=native, _storage=storage, _omitted=omitted, **size)


def describe(path: Path, format: str) -> ImageInfo:
    with _open(path, format) as image:
        found = dict(image.info)
        info = ImageInfo(
            format=format,
            shape=(image.height, image.width),
            dtype=np.dtype(bool if image.mode == "1" else np.uint8),
            icc_profile=found.get("icc_profile") or None,
            _omitted=("further images",) if getattr(image, "is_animated", False) else (),
        )
        info = _with_channels(info, len(image.getbands()))
        if image.mode == "P":
            info = replace(info, color="palette", palette=_palette(image))
        elif image.mode == "CMYK":
            info = replace(info, color="cmyk", alpha=None)
        elif format == "GIF":
            info = replace(info, nodata=found.get("transparency"))
    if format == "PNG":
        info = _describe_png(path, info, found)
    return _with_camera_data(info, found)


def read(path: Path, info: ImageInfo) -> Array:
    if info.dtype == np.uint16 and info.channels > 1:
        codecs = optional_import("imagecodecs", "tiff", "a 16-bit PNG with colour or alpha")
        array = codecs.png_decode(path.read_bytes())
    else:
        with _open(path, info.format) as image:
            if image.mode == "1":  # Pillow's own booleans hold 255
                array = np.asarray(image.convert("L")).astype(bool)
            else:
                keyed = image.mode == "RGB" and info.alpha is not None
                array = np.asarray(image.convert("RGBA") if keyed else image)
    return np.ascontiguousarray(upright(array, info.axes, info._storage["orientation"]))


def _image_of(array: Array, info: ImageInfo, format: str) -> Image.Image:
    if info.color == "cmyk":
        return Image.frombytes("CMYK", array.shape[1::-1], array.tobytes())
    if format == "GIF" and array.shape[2] > 1:
        raise Unsupported("GIF holds only 256 colours: write a PNG file")
    if array.dtype.kind == "b" and format in ("JPEG", "WebP", "GIF"):
        array = array * np.uint8(255)
    image = Image.fromarray(array[..., 0] if array.shape[2] == 1 else array)
    if info.palette is not None and image.mode == "L" and format not in ("JPEG", "WebP"):
        palette = np.full((max(len(info.palette[:256]), int(array.max()) + 1), 4), 255, np.uint8)
        palette[: len(info.palette)] = info.palette[:256]
        image.putpalette(palette[:, :3].tobytes())
        if format == "PNG" and palette[:, 3].min() < 255:
            image.info["transparency"] = palette[:, 3].tobytes()
        elif format == "GIF" and palette[:, 3].min() == 0:
            image.info["transparency"] = int(palette[:, 3].argmin())
    return image


def _png_options(info: ImageInfo) -> dict[str, Any]:
    extra = PngImagePlugin.PngInfo()
    for kind, data in (*info._native.get("PNG gamma", ()), *info._native.get("PNG text", ())):
        extra.add(kind.encode(), as_bytes(data))
    if "XMP data" in info._native:
        extra.add(b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + as_bytes(info._native["XMP data"]))
    return {"pnginfo": extra}


def _write_deep_png(path: Path, array: Array, options: dict[str, Any]) -> None:
    """imagecodecs writes the pixels, and Pillow the other chunks."""
    codecs = optional_import("imagecodecs", "tiff", "a 16-bit PNG with colour or alpha")
    data, small = codecs.png_encode(array), io.BytesIO()
    Image.new("RGB", (1, 1)).save(small, "PNG", **options)
    with path.open("wb") as file:
        file.write(data[:_PNG_HEADER_END])
        for kind, content in _png_chunks(small)[1:]:
            PngImagePlugin.putchunk(file, kind, content)
        file.write(data[_PNG_HEADER_END:])


def _metadata_options(info: ImageInfo, format: str) -> dict[str, tuple[str, Any]]:
    """By the name of the metadata: Pillow's option for it, and the value."""
    options: dict[str, tuple[str, Any]] = {}
    if format in ("PNG", "JPEG", "WebP"):
        if info.icc_profile:
            options["colour profile"] = ("icc_profile", info.icc_profile)
        for name, option in ("EXIF data", "exif"), ("XMP data", "xmp"):
            if name in info._native:
                options[name] = (option, as_bytes(info._native[name]))
    if format == "JPEG" and "JPEG comment" in info._native:
        options["JPEG comment"] = ("comment", as_bytes(info._native["JPEG comment"]))
    if format in ("PNG", "JPEG", "BMP") and (dpi := dpi_of(info)):
        counts = np.array(dpi) / (1 if format == "JPEG" else 0.0254)  # stored as integers
        fits = counts.max() < 2 ** (16 if format == "JPEG" else 31)
        if fits and np.allclose(counts.round(), counts, rtol=1e-3, atol=0):
            options["pixel size" if info.unit else "dpi"] = ("dpi", dpi)
    return options


def write(path: Path, array: Array, info: ImageInfo, quality: int | None) -> set[str]:
    format = format_to_write(path)
    if info.color == "palette" and format in ("JPEG", "WebP"):
        raise Unsupported(f"{format} would lose the palette's indices: write a PNG or TIFF file")
    bits, alpha = 16 if format == "PNG" else 8, format in ("PNG", "WebP")
    array, info = as_picture(array, info, format, bits=bits, alpha=alpha, cmyk=format == "JPEG")
    if max(array.shape[:2]) > _LONGEST_SIDE.get(format, math.inf):
        raise Unsupported(f"a side of a {format} is at most {_LONGEST_SIDE[format]} pixels")
    metadata = _metadata_options(info, format)
    kept, options = set(metadata), dict(metadata.values())
    if format == "PNG":
        options |= _png_options(info)
        kept |= {"PNG gamma", "PNG text"}
        if array.dtype == np.uint16 and array.shape[2] > 1:
            _write_deep_png(path, array, options)
            return kept
    image = _image_of(array, info, format)
    if image.mode == "P":
        kept.add("palette")
    elif format == "PNG" and array.shape[2] == 1 and info.nodata is not None:
        if info.nodata >= 0 and info.nodata < 256**array.itemsize and info.nodata % 1 == 0:
            options["transparency"] = int(info.nodata)
            kept.add("nodata value")
    elif format == "JPEG":
        options |= {"quality": quality or 95, "subsampling": 0}
    elif format == "WebP":
        options |= {"exact": True} | ({"quality": quality} if quality else {"lossless": True})
    if format == "GIF":
        options["optimize"] = False  # which would renumber the palette
    # Through memory: given a file, Pillow takes a short write on a full disk for a whole one.
    encoded = io.BytesIO()
    image.save(encoded, format, **options)
    path.write_bytes(encoded.getbuffer())
    return kept
