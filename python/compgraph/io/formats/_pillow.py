"""Pictures by Pillow, and by imagecodecs those of more than 8 bits that Pillow would truncate."""

import io
import math
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from ..._checks import optional_import
from ...image._array import Array
from .. import _geo
from .._axes import swaps_axes, upright
from .._details import Metadata, Storage
from .._errors import Unsupported
from .._info import (
    FURTHER_IMAGES,
    ImageInfo,
    as_bytes,
    as_text,
    color_of,
    dpi_of,
    omitting,
    size_from_dpi,
)
from .._metadata import EXIF, OF_A_MAP, XMP
from .._picture import as_picture
from . import _gdal, _gdal_writer
from ._protocol import Feature, Format, Kind, Missed, Pixels

# What a picture keeps in GDAL's side files, if it came with them.
PLACED_BY_SIDE_FILES = frozenset({Feature.GEOREFERENCING, Feature.CHANNEL_NAMES, Feature.NODATA})
SIDE_FILE_METADATA = OF_A_MAP

_XMP_ORIENTATION = re.compile(rb'(tiff:Orientation(?:="|>))([2-8])')
# The keys of Pillow's `info` that are read, or say only how the pixels are stored.
_UNDERSTOOD = re.compile(
    "dpi|exif|xmp|icc_profile|comment|transparency|compression|interlace|progressi.*|jfif.*|adobe.*"
    "|version|background|duration|loop|timestamp|extension|orientation|sizes|scale|aspect"
    "|photoshop|flashpix|mp|mpoffset"  # which `jpeg.py` accounts for
)
_DTYPES = {"1": bool, "F": np.float32, "I": np.int32, "I;16": np.uint16}


def comment_of(format: str) -> Metadata[str]:
    return Metadata(f"{format} comment")


def with_picture_channels(info: ImageInfo, channels: int) -> ImageInfo:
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
    exif, orientation = Image.Exif(), 1
    if xmp := found.get("xmp"):
        xmp = xmp.encode() if isinstance(xmp, str) else xmp
        if match := _XMP_ORIENTATION.search(xmp):
            orientation = int(match[2])
        info = XMP.on(info, as_text(_XMP_ORIENTATION.sub(rb"\g<1>1", xmp)))
    if comment := found.get("comment"):
        info = comment_of(info.format).on(info, as_text(comment))
    from_camera, omitted = False, info._omitted
    if data := found.get("exif"):
        try:
            exif.load(data)
            orientation = int(exif.pop(ExifTags.Base.Orientation, orientation))
            from_camera = ExifTags.Base.FocalLength in exif.get_ifd(ExifTags.IFD.Exif)
            if exif:
                info = EXIF.on(info, as_text(exif.tobytes()))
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
    info = replace(Storage.of(info), dpi=tuple(dpi), orientation=orientation).on(info)
    info = replace(info, icc_profile=found.get("icc_profile") or None)
    return replace(info, shape=shape, _omitted=omitted, **size)


def _image_of(array: Array, info: ImageInfo, *, palette: bool) -> Image.Image:
    if info.color == "cmyk" and array.shape[2] == 4:
        return Image.frombytes("CMYK", array.shape[1::-1], array.tobytes())
    image = Image.fromarray(array[..., 0] if array.shape[2] == 1 else array)
    if palette and info.palette is not None and image.mode == "L":
        colours = np.full((max(len(info.palette[:256]), int(array.max()) + 1), 3), 255, np.uint8)
        colours[: len(info.palette)] = info.palette[:256, :3]
        image.putpalette(colours.tobytes())
    return image


class PillowFormat(Format):
    kind = Kind.PICTURE
    plain_colours = True
    rows = "down"
    fallback = ".png"

    plugin = ""  # Pillow's name, if it is not the format's with one capital
    further = FURTHER_IMAGES  # what its other frames are called
    longest_side = math.inf
    dpi_step = 0.0254  # the step of its resolution, in dots an inch: one dot a metre
    most_dots = 2**31  # of those steps
    needs_gdal = True  # whether it is an error that a side file places it, and rasterio is missing
    grey_key = False  # whether a transparent grey stands for nodata

    def open(self, file: Any) -> Any:
        # Not Image.open, which has a global limit on pixels that is lower than ours.
        name = self.plugin or self.name.capitalize()
        try:
            plugin = import_module(f"PIL.{name}ImagePlugin")
        except ImportError:
            plugin = None
        if not getattr(plugin, "SUPPORTED", plugin):
            raise ImportError(
                f"this Pillow does not read {self.name}: pip install --upgrade pillow"
            )
        return getattr(plugin, f"{name}ImageFile")(file)

    def codecs(self) -> Any:
        return optional_import("imagecodecs", f"a {self.name} of this depth")

    def header(self, path: Path) -> tuple[Any, int]:
        """A file from which Pillow can take the header, and the true depth."""
        return path, 8

    def amend(self, path: Path, image: Any, info: ImageInfo, found: dict[str, Any]) -> ImageInfo:
        """With what Pillow misses. What it would have put in `image.info` goes to `found`."""
        return info

    def describe(self, path: Path) -> ImageInfo:
        file, bits = self.header(path)
        with self.open(file) as image:
            found = dict(image.info)
            several = getattr(image, "is_animated", False) or len(found.get("sizes", ())) > 1
            dtype = np.dtype(np.uint16 if bits > 8 else _DTYPES.get(image.mode, np.uint8))
            info = ImageInfo(format=self.name, shape=(image.height, image.width), dtype=dtype)
            info = omitting(
                info, *(f"{self.name} {k}" for k in found if not _UNDERSTOOD.fullmatch(k))
            )
            info = omitting(Storage(bits=bits).on(info), *[self.further] * several)
            info = with_picture_channels(info, len(image.getbands()))
            if image.mode == "P":
                info = replace(info, color="palette", palette=_palette(image))
            elif image.mode == "CMYK":
                info = replace(info, color="cmyk", alpha=None)
            elif image.mode == "LAB":
                info = Storage(photometric=8).on(replace(info, color="bands"))
            info = self.amend(path, image, info, found)
        needed = self.needs_gdal and _gdal.is_placed(path)
        return _gdal.locate(path, _with_camera_data(info, found), self.gdal_driver, needed=needed)

    def by_pillow(self, file: Any, info: ImageInfo) -> Array:
        with self.open(file) as image:
            if image.mode == "1":  # Pillow's own booleans hold 255
                return np.asarray(image.convert("L")).astype(bool)
            keyed = image.mode == "RGB" and info.alpha is not None
            return np.asarray(image.convert("RGBA") if keyed else image)

    def by_imagecodecs(self, data: bytes, info: ImageInfo) -> Array:
        array: Array = getattr(self.codecs(), f"{self.name.lower()}_decode")(data)
        return array[0] if array.ndim > len(info.shape) else array  # of an animation

    def decode(self, path: Path, info: ImageInfo) -> Array:
        if Storage.of(info).bits in (0, 8) and info.dtype != np.uint16:
            return self.by_pillow(path, info)
        return self.by_imagecodecs(path.read_bytes(), info)

    def read(self, path: Path, info: ImageInfo) -> Array:
        array = upright(self.decode(path, info), info.axes, Storage.of(info).orientation)
        return np.ascontiguousarray(array)

    def depth(self, info: ImageInfo) -> int:
        """The most bits that it holds of this image."""
        return 8

    def takes_alpha(self, info: ImageInfo) -> bool:
        return Feature.ALPHA in self.keeps

    def holds_block(self, data: bytes) -> bool:
        """Whether EXIF, XMP or a comment can be that long."""
        return True

    def coding_options(self, array: Array, quality: int | None) -> dict[str, Any]:
        return {}

    def _metadata_options(self, info: ImageInfo) -> tuple[dict[str, Any], set[str]]:
        """Pillow's options for the metadata, and the names of what does not fit."""
        options: dict[str, Any] = {}
        missed: set[str] = set()
        if info.icc_profile and Feature.COLOUR_PROFILE in self.keeps:
            options["icc_profile"] = info.icc_profile
        for kind, key in (comment_of(self.name), "comment"), (EXIF, "exif"), (XMP, "xmp"):
            if kind in self.carries and (text := kind.of(info)) is not None:
                if self.holds_block(as_bytes(text)):
                    options[key] = as_bytes(text)
                else:
                    missed.add(kind.name)
        if Feature.PIXEL_SIZE in self.keeps and (dpi := dpi_of(info)):
            dots = np.array(dpi) / self.dpi_step
            if dots.max() < self.most_dots and np.allclose(dots.round(), dots, rtol=1e-3, atol=0):
                options["dpi"] = dpi
        return options, missed | (set() if "dpi" in options and info.unit else {Feature.PIXEL_SIZE})

    def saved(self, image: Image.Image, options: dict[str, Any]) -> bytes:
        # Through memory: given a file, Pillow takes a short write on a full disk for a whole one.
        encoded = io.BytesIO()
        image.save(encoded, self.name, **options)
        return encoded.getvalue()

    def encode(
        self, array: Array, info: ImageInfo, options: dict[str, Any], quality: int | None
    ) -> tuple[bytes, set[str]]:
        """The file, given (rows, columns, channels); and the names of what it misses."""
        if array.dtype.kind == "b" and self.lossy:
            array = array * np.uint8(255)
        image = _image_of(array, info, palette=Feature.PALETTE in self.keeps)
        missed: set[str] = {Feature.BIT_DEPTH}
        missed |= set() if image.mode == "P" else {Feature.PALETTE, Feature.PALETTE_ALPHA}
        missed |= set() if image.mode == "CMYK" else {Feature.COLOUR_MODEL}
        options = options | self.coding_options(array, quality)
        if (key := self._key(array, info)) is not None:
            options["transparency"] = key
        return self.saved(image, options), missed

    def _key(self, array: Array, info: ImageInfo) -> int | None:
        """The transparent grey that stands for nodata."""
        indexed = info.palette is not None and array.dtype == np.uint8
        if not self.grey_key or info.nodata is None or array.shape[2] > 1 or indexed:
            return None
        fits = 0 <= info.nodata < 256**array.itemsize and info.nodata % 1 == 0
        return int(info.nodata) if fits else None

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        if info.color == "palette" and self.lossy:
            raise Unsupported(
                f"{self.name} would lose the palette's indices: write a PNG or TIFF file"
            )
        bits, alpha = self.depth(info), self.takes_alpha(info)
        picture, flat = as_picture(array, info, self.name, bits=bits, alpha=alpha)
        if max(picture.shape[:2]) > self.longest_side:
            raise Unsupported(f"a side of a {self.name} is at most {self.longest_side} pixels")
        options, too_large = self._metadata_options(flat)
        encoded, missed = self.encode(picture, flat, options, quality)
        path.write_bytes(encoded)
        unplaced = {*PLACED_BY_SIDE_FILES, *_geo.names(info)}
        if self._key(picture, flat) is not None:
            unplaced.remove(Feature.NODATA)
        if info.format == self.name and _geo.is_wanted(info):
            _gdal.place(path, info)
            unplaced -= _gdal_writer.kept_by_gdal(self.describe(path), info)
        return missed | too_large | unplaced

    def prove(self, path: Path, array: Pixels | None, info: ImageInfo) -> None:
        """Python wrote the finished bytes, and raised if it could not, so none is decoded."""
        with self.open(self.header(path)[0]):
            pass
