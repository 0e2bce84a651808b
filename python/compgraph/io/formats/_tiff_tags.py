"""What the tags of one TIFF page say. Each is understood, carried as it is, or named as lost."""

import json
import re
from dataclasses import replace
from typing import Any, cast

import numpy as np

from .._axes import SERIES, spatial, swaps_axes, upright
from .._details import PixelSize, Storage, with_metadata
from .._errors import Unsupported
from .._info import ImageInfo, as_bytes, as_text, size_from_dpi, with_frame_interval, with_size
from .._metadata import XMP
from . import _ome
from ._geotiff import GEO_TAGS
from ._tiff_layout import COPIED_TAGS, DESCRIPTION, IMAGEJ, TEXTS, TiffLayout

# Document, description, make, model, page name, date, artist, computer and copyright.
_TEXTS = (269, 270, 271, 272, 285, 306, 315, 316, 33432)
_DESCRIPTION, _SOFTWARE, _XMP, _PROFILE, NODATA = 270, 305, 700, 34675, 42113
# These say how the samples are stored, or are read into fields.
_UNDERSTOOD = {*range(254, 260), 262, 263, 266, 273, 274, *range(277, 285), 292, 293, 296, 317, 320}
_UNDERSTOOD |= {*range(322, 329), *range(338, 342), 347, *range(512, 522), *range(529, 533)}
_UNDERSTOOD |= {*range(32995, 32999), 50674, 50838, 50839, _SOFTWARE, _PROFILE, NODATA}
# Besides text, only these are known to hold no offset into the file, and so can be copied:
# position, page number, colorimetry, inks, ratings, IPTC, Photoshop's notes, Windows' notes.
_COPIED = {286, 287, 297, 301, 318, 319, 332, 334, 18246, 18249, 33723, 34377, *range(40091, 40096)}
_COPIED |= set(GEO_TAGS)
_BLOCKS = {34665: "EXIF data", 34853: "GPS data", 37724: "Photoshop layers"}
_ASCII, _BYTES, _IPTC = 2, 7, 33723
_FRACTIONS = {5: "<u4", 10: "<i4"}

_COLORS = {2: "rgb", 5: "cmyk"}  # by photometric interpretation
_JPEG, _LERC = (6, 7, 33007, 34892), 34887
_IMAGEJ_LAYOUT = {"ImageJ", "images", "channels", "slices", "frames", "hyperstack"}
IMAGEJ_BINARY = {"LUTs", "ROI", "Overlays"}
_APERIO_SIZE = re.compile(r"\|\s*MPP\s*=\s*(\d*\.?\d+)")  # microns per pixel
# Software by whose name tifffile expects a layout that a copy does not have; and our own.
_WRITERS = re.compile(r"SI\.|PerkinElmer|Philips|IndicaLabs|tifffile|compgraph")


def name_tiff_axes(letters: str) -> str:
    """From tifffile's letters, where S is a pixel's samples and I or Q an axis without a name."""
    if "S" in letters:
        letters = letters.replace("C", "?").replace("S", "C")
    if "Z" not in letters:
        letters = re.sub("[IQ](?=[^IQ]*$)", "Z", letters)
    spare = (letter for letter in SERIES + "ABDE" if letter not in letters)
    return "".join(
        letter if letter in "TZYXC" and letter not in letters[k + 1 :] else next(spare)
        for k, letter in enumerate(letters)
    )


def _copy_of(tag: Any) -> list[Any]:
    """Its code, its type, and its value in little-endian bytes."""
    tag.parent.filehandle.seek(tag.valueoffset)
    data = tag.parent.filehandle.read(tag.valuebytecount)
    if tag.code == _IPTC:  # bytes, which Photoshop declares as integers
        return [tag.code, _BYTES, as_text(data)]
    numbers = np.frombuffer(
        data, f"{tag.parent.byteorder}u{np.dtype(tag.dataformat[-1].replace('s', 'B')).itemsize}"
    )
    return [
        tag.code,
        int(tag.dtype),
        as_text(numbers.astype(numbers.dtype.newbyteorder("<")).tobytes()),
    ]


def _as_extra_tag(code: int, kind: int, text: str) -> tuple[Any, ...]:
    data = as_bytes(text)
    if kind in _FRACTIONS:  # of which tifffile miscounts the bytes
        return code, kind, len(data) // 8, np.frombuffer(data, _FRACTIONS[kind]).tolist(), True
    return code, kind, None, data, True


def copied_tags(info: ImageInfo) -> dict[str, tuple[Any, ...]]:
    """For tifffile to write, by their names."""
    return {name: _as_extra_tag(*value) for name, value in COPIED_TAGS.all_of(info).items()}


def extra_tags(info: ImageInfo, nodata: Any) -> list[tuple[Any, ...]]:
    texts = {int(code): text for code, text in (TEXTS.of(info) or {}).items()}
    texts.pop(_DESCRIPTION, None)
    if nodata is not None:
        texts[NODATA] = repr(int(nodata) if float(nodata).is_integer() else float(nodata))
    tags: list[tuple[Any, ...]] = [(code, "s", 0, t.encode(), True) for code, t in texts.items()]
    if xmp := as_bytes(XMP.of(info) or ""):
        tags.append((_XMP, "B", len(xmp), xmp, True))
    return tags + list(copied_tags(info).values())


def _own_description(page: Any) -> dict[str, Any]:
    try:
        written = json.loads(page.shaped_description or "{}")
    except ValueError:  # the oldest form has only the shape
        return {}
    return {
        key: value for key, value in written.items() if key not in ("shape", "axes", "truncated")
    }


def account_for_tags(page: Any) -> tuple[dict[str, object], list[str]]:
    """What can be carried, and the names of the rest."""
    carried: dict[str, object] = {}
    texts: dict[str, str] = {}
    omitted = []
    layouts = (page.imagej_description, page.shaped_description, page.is_ome and page.description)
    for tag in page.tags:
        code = tag.code
        name = f"{COPIED_TAGS.name}{code}" + f" ({tag.name})" * (not tag.name.isdecimal())
        if code in _UNDERSTOOD or (code in GEO_TAGS and page.index == 0) or not tag.count:
            continue
        if code in _TEXTS and isinstance(tag.value, str) and str(code) not in texts:
            if tag.value and tag.value not in layouts:
                texts[str(code)] = tag.value
        elif code == _XMP and isinstance(tag.value, bytes | str):
            carried[XMP.name] = as_text(
                tag.value if isinstance(tag.value, bytes) else tag.value.encode()
            )
        elif code == _DESCRIPTION:
            omitted += [name] * (tag.value not in layouts)
        elif code in _COPIED or tag.dtype == _ASCII:
            carried[name] = _copy_of(tag)
        elif code != 330:  # further pages, which the caller names
            omitted.append(_BLOCKS.get(code, name))
    if texts:
        carried[TEXTS.name] = texts
    if not page.is_ome and (own := _own_description(page)):
        carried[DESCRIPTION.name] = own
    return carried, omitted


def _with_colors(info: ImageInfo, page: Any, imagej: bool) -> ImageInfo:
    photometric = 2 if page.photometric == 6 and page.compression in _JPEG else page.photometric
    kinds = [int(kind) for kind in page.extrasamples]
    first_extra = page.samplesperpixel - len(kinds)
    alpha = next((first_extra + k for k, kind in enumerate(kinds) if kind), None)
    grey = photometric in (0, 1, 3) and info.channels - (alpha is not None) == 1
    color = _COLORS.get(photometric, "grey" if grey else "bands")
    if color == "rgb" and page.samplesperpixel == 4 and not kinds:
        alpha = 3
    palette, dtype = None, info.dtype
    if page.colormap is not None and (
        dtype.kind == "u" or (dtype.kind == "b" and photometric == 3)
    ):
        table = np.asarray(page.colormap).reshape(3, -1).T
        palette = np.full((len(table), 4), 255, np.uint8)
        palette[:, :3] = table >> 8 if table.max() > 255 else table
        dtype = np.promote_types(dtype, np.uint8)
    if palette is not None and not imagej:  # ImageJ's table only tints a display
        color = "palette"
    info = replace(Storage.of(info), photometric=int(photometric), premultiplied=1 in kinds).on(
        info
    )
    return replace(info, dtype=dtype, color=color, alpha=alpha, palette=palette)


def _imagej_metadata(found: dict[str, Any]) -> dict[str, Any]:
    carried = {k: v for k, v in found.items() if k not in _IMAGEJ_LAYOUT | IMAGEJ_BINARY}
    carried = {k: list(v) if isinstance(v, tuple) else v for k, v in carried.items()}
    for key in IMAGEJ_BINARY & set(found):
        parts = found[key] if isinstance(found[key], list) else [found[key]]
        carried[key] = [as_text(bytes(part)) for part in parts]
    return carried


def _with_resolution(info: ImageInfo, page: Any) -> ImageInfo:
    tiff, dots = page.parent, [float(count) for count in page.get_resolution()]
    if swaps_axes(Storage.of(info).orientation):
        dots.reverse()
    if tiff.is_imagej and not tiff.is_ome:
        found = tiff.imagej_metadata
        info = IMAGEJ.on(info, _imagej_metadata(found))
        info = with_frame_interval(info, found.get("finterval"), found.get("tunit"))
        if "unit" in found and all(dots):
            sizes = {"X": 1 / dots[0], "Y": 1 / dots[1], "Z": found.get("spacing", 1)}
            units = {letter: found.get(f"{letter.lower()}unit", found["unit"]) for letter in sizes}
            return with_size(info, {letter: (sizes[letter], units[letter]) for letter in sizes})
    per_inch = {2: 1, 3: 2.54, 4: 25.4, 5: 25400}.get(page.resolutionunit)
    if per_inch and "XResolution" in page.tags and all(dots):
        dpi = [count * per_inch for count in dots]
        size = {} if "ExifTag" in page.tags else size_from_dpi(dpi)
        info = replace(Storage.of(info), dpi=dpi, page_size=cast(PixelSize, size) or None).on(info)
        info = replace(info, **(size if spatial(info.axes) == "YX" else {}))
    if info.spacing is None and page.is_svs and (microns := _APERIO_SIZE.search(page.description)):
        info = with_size(info, dict.fromkeys("YX", (microns[1], "um")))
    return _ome.describe(info, tiff.ome_metadata) if tiff.is_ome else info


def _with_nodata(info: ImageInfo, page: Any) -> ImageInfo:
    """For a TIFF that is no map, and so needs no rasterio."""
    text = str(page.tags.valueof(NODATA, "")).strip().replace(",", ".")
    try:
        value = (int(text) if re.fullmatch(r"-?\d+", text) else float(text)) if text else None
    except ValueError:  # as older programs wrote it
        return replace(TiffLayout.of(info), by_gdal=f"its nodata value, {text},").on(info)
    return replace(info, nodata=value)


def describe_page(page: Any, letters: str, shape: tuple[int, ...]) -> ImageInfo:
    """Of the image that starts with this page, given tifffile's letters and shape for it."""
    if page.dtype is None:
        raise Unsupported(f"its samples of {page.bitspersample} bits are of no known type")
    tiff = page.parent
    if not (tiff.is_ome or tiff.is_imagej) and letters[-1] == "Q" and shape[-1] == 1:
        letters = letters[:-1] + "S"
    axes, geotiff = name_tiff_axes(letters), any(code in page.tags for code in GEO_TAGS)
    orientation = 1 if geotiff or "Y" not in axes else int(page.tags.valueof(274, 1))
    sparse = 0 in page.databytecounts
    storage = Storage(
        tile=[page.tilelength, page.tilewidth] if page.is_tiled else None,
        bits=page.bitspersample if isinstance(page.bitspersample, int) else 8,
        orientation=orientation,
        windows=orientation == 1,
    )
    layout = TiffLayout(
        compression=int(page.compression),
        predictor=page.predictor != 1,
        bigtiff=tiff.is_bigtiff,
        channel_pages="C" in axes and "S" not in letters,
        letters=dict(zip(axes, letters, strict=True)),
        geotiff=geotiff and page.index == 0,
        sparse=sparse,
        software=None if _WRITERS.match(page.software) else page.software,
    )
    if page.compression == _LERC and page.dtype.kind == "f":
        layout = replace(layout, by_gdal="any NaN under its LERC compression")
    elif sparse and NODATA in page.tags:
        layout = replace(layout, by_gdal="the nodata of its empty tiles")
    carried, omitted = account_for_tags(page)
    profile = page.tags.valueof(_PROFILE)
    info = ImageInfo(
        format="TIFF",
        shape=upright(np.broadcast_to(False, shape), axes, orientation).shape,
        dtype=np.dtype(page.dtype.name),
        axes=axes,
        icc_profile=profile if isinstance(profile, bytes) else None,
        _omitted=tuple(omitted),
    )
    info = layout.on(storage.on(with_metadata(info, carried)))
    return _with_nodata(_with_resolution(_with_colors(info, page, tiff.is_imagej), page), page)
