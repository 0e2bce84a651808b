"""Writing TIFF by tifffile: plain, GeoTIFF, ImageJ or OME, whole or tile by tile."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._atomic import scratch_folder
from .. import _pages
from .._axes import arrange, series, spatial
from .._details import Storage
from .._errors import Unsupported
from .._info import METRES, ImageInfo, as_bytes, dpi_of, is_map
from .._meaning import invert, split_mask, white_of
from .._metadata import XMP
from . import _ome
from ._geotiff import geo_tags
from ._protocol import TILE, Feature, Pixels
from ._tiff_layout import DESCRIPTION, FAX, IMAGEJ, OME, TEXTS, TiffLayout, is_geotiff
from ._tiff_tags import IMAGEJ_BINARY, copied_tags, extra_tags
from ._tiff_tiles import library, name_codecs, write_fax_page, write_pages

_NONE, _DEFLATE = 1, 8
_LOSSLESS = (_NONE, 5, _DEFLATE, 32773, 34925, 50000)  # and LZW, PackBits, LZMA, Zstandard
_CLASSIC_BYTES = 2**31  # beyond which even a compressed file might not fit 32-bit offsets
_OME_FURTHER_AXES = "RAPHELQ"  # tifffile's letters for those that OME folds into Z, C or T


def _flavor(path: Path, info: ImageInfo, *, streamed: bool) -> str:
    fits_axes = set(series(info.axes)) <= {"T"}
    fits_dtype = info.dtype.name not in ("int64", "uint64", "float16")
    fits_ome = fits_dtype and len(series(info.axes).replace("T", "")) <= 3
    if ".ome." in path.name.lower():
        if not fits_ome:
            lacking = f"axes {info.axes}" if fits_dtype else info.dtype
            raise Unsupported(f"OME-TIFF has no {lacking}: write a plain .tif")
        return "ome"
    if is_geotiff(info) or not fits_ome:
        return "plain"
    if not fits_axes:
        return "ome" if OME.of(info) else "plain"
    pages = TiffLayout.of(info).channel_pages or info.channels == 1
    fits_imagej = info.dtype.char in "BHhf" if pages else info.dtype.char == "B"
    if IMAGEJ.of(info) is not None and fits_imagej and not streamed:  # it reads no tiles
        return "imagej"
    has_depth = info.unit in METRES and len(spatial(info.axes)) == 3
    timed = Storage.of(info).frame_interval and "T" in info.axes
    return "ome" if OME.of(info) or has_depth or timed or info.channel_names else "plain"


def _file_axes(axes: str, info: ImageInfo, flavor: str) -> str:
    """The order in which to write: a page is YX, with its samples just before or after."""
    front = "".join(letter for letter in axes if letter not in "YX")
    if flavor == "imagej":
        front = "".join(letter for letter in "TZC" if letter in axes)
    if "C" not in axes:
        return front + "YX"
    others = front.replace("C", "")
    own_color = info.color in ("rgb", "cmyk") or info.alpha is not None
    pages = flavor != "plain" and not own_color and (info.channel_names or axes[-1] != "C")
    as_before = TiffLayout.of(info).channel_pages
    if pages if as_before is None else as_before:
        return front + "YX"
    if info.channels == 1:
        return others + ("YXS" if flavor == "plain" and axes[-1] == "C" else "YX")
    if flavor != "imagej" and axes.endswith("CYX"):
        return others + "SYX"
    return others + "YXS" if own_color or axes.endswith("C") else front + "YX"


def _color_options(info: ImageInfo, samples: int) -> dict[str, Any]:
    stored = Storage.of(info).photometric
    photometric = {"rgb": 2, "cmyk": 5}.get(info.color, 1 if stored in (2, 3, 5) else stored)
    own = {0: 1, 1: 1, 5: 4}.get(photometric, 3)
    if samples < own:
        photometric, own = 1, 1
    options: dict[str, Any] = {}
    if info.palette is not None and info.dtype.char in "BH":
        table = np.zeros((3, 256**info.dtype.itemsize), np.uint16)
        colors = info.palette[: table.shape[1], :3].T
        table[:, : colors.shape[1]] = colors * np.uint16(257)
        options["colormap"], photometric = table, 3
    opacity = 1 if Storage.of(info).premultiplied else 2
    extra = [opacity if k == info.alpha else 0 for k in range(own, samples)]
    return options | {"photometric": photometric, "extrasamples": extra or None}


def _imagej_options(info: ImageInfo) -> dict[str, Any]:
    metadata = dict(IMAGEJ.of(info) or {})
    for key in IMAGEJ_BINARY & set(metadata):
        parts = [as_bytes(part) for part in metadata[key]]
        tables = (np.frombuffer(part, np.uint8).reshape(3, -1) for part in parts)
        metadata[key] = list(tables) if key == "LUTs" else parts[0] if key == "ROI" else parts
    if info.spacing is None:
        return {"metadata": metadata}
    metadata = {key: value for key, value in metadata.items() if key not in ("yunit", "zunit")}
    metadata["unit"] = info.unit or metadata.get("unit", "pixel")
    if len(info.spacing) == 3:
        metadata["spacing"] = info.spacing[0]
    resolution = (1 / info.spacing[-1], 1 / info.spacing[-2])
    return {"metadata": metadata, "resolution": resolution, "resolutionunit": "none"}


def _compression_options(array: Any, info: ImageInfo) -> dict[str, Any]:
    if white := white_of(info):
        return {"bitspersample": white.bit_length()}  # which tifffile cannot compress
    compression = TiffLayout.of(info).compression
    if compression not in _LOSSLESS or compression not in library().TIFF.COMPRESSORS:
        compression = _DEFLATE
    predictor = TiffLayout.of(info).predictor and compression not in (_NONE, 32773)
    tile = Storage.of(info).tile or (None if isinstance(array, np.ndarray) else (TILE, TILE))
    return {
        "compression": compression,
        "predictor": predictor and array.dtype.kind != "b" and array.dtype.char not in "lLqQ",
        "tile": tile if not tile or not (tile[0] % 16 or tile[1] % 16) else (TILE, TILE),
    }


@dataclass
class _Image:
    """An array in the file's order, ready for tifffile."""

    array: Any
    axes: str
    mask: Any
    fax: int | None  # the codec
    options: dict[str, Any]
    kept: set[str]
    bigtiff: bool


def _as_stored(array: Any, info: ImageInfo) -> tuple[Any, ImageInfo]:
    """With the depth, the polarity and the nodata that the samples will have."""
    packs = (
        isinstance(array, np.ndarray) and info.palette is None and bool(TiffLayout.of(info).letters)
    )
    if white_of(info) and not packs:
        info = replace(Storage.of(info), bits=0, white=0).on(info)
    if Storage.of(info).photometric == 0:
        array = invert(array, info)
        if info.nodata is not None:
            info = replace(
                info, nodata=invert(np.array(info.nodata).astype(array.dtype), info).item()
            )
    return array, info


def _ome_letters(axes: str, info: ImageInfo) -> str:
    further = series(axes).replace("T", "").replace("S", "")
    known = [(TiffLayout.of(info).letters or {}).get(letter, "?") for letter in further]
    spare = (letter for letter in _OME_FURTHER_AXES if letter not in known)
    letters = "".join(one if one in _OME_FURTHER_AXES else next(spare) for one in known)
    return axes.translate(str.maketrans(further, letters))


def _description_options(
    info: ImageInfo, axes: str, flavor: str
) -> tuple[dict[str, Any], set[str]]:
    """What lays the image out, and the names of the metadata that goes with it."""
    description = (TEXTS.of(info) or {}).get("270", "")
    kept = {TEXTS.name} if flavor == "plain" or not description else set()
    if flavor == "imagej":
        options = _imagej_options(info)
        options["metadata"]["axes"] = axes
        return options, kept | {IMAGEJ.name, Feature.PIXEL_SIZE, Feature.FRAME_INTERVAL}
    if flavor == "ome":
        sized = replace(info, spacing=None) if is_map(info) else info
        metadata = _ome.metadata(sized, spatial(info.axes))
        kept |= {Feature.PIXEL_SIZE} if info.unit in METRES else set()
        kept |= {Feature.FRAME_INTERVAL}
        return {"metadata": metadata | {"axes": _ome_letters(axes, info)}}, kept
    own = dict(DESCRIPTION.of(info) or {})
    flat = axes == "YX" or (
        len(axes) == 3 and "S" in axes and info.channels > 1
    )  # the tags say it all
    options = {
        "metadata": None if flat and not own else own | {"axes": axes},
        "description": description.encode() if description else None,
    }
    return options, kept | {DESCRIPTION.name}


def _prepare(path: Path, array: Any, info: ImageInfo, flavor: str, *, first: bool) -> _Image:
    array, info = _as_stored(array, info)
    array, mask, info = split_mask(array, info)
    if array.dtype.kind == "b" and info.channels > 1:  # readers take one bit only for one band
        array, info = array * np.uint8(255), replace(info, dtype=np.dtype(np.uint8))
    axes = _file_axes(info.axes, info, flavor)
    array = arrange(array, info.axes, axes.replace("S", "C"))
    samples = info.channels if "S" in axes else 1
    tags = extra_tags(info, info.nodata)
    if is_geotiff(info) and first:
        tags += geo_tags(path, info, samples)
    elif is_geotiff(info):  # the file is open by now
        with scratch_folder(path) as folder:
            tags += geo_tags(folder / path.name, info, samples)
    options = _color_options(info, samples) | _compression_options(array, info)
    options |= {"iccprofile": info.icc_profile, "extratags": tags}
    options["software"] = (TiffLayout.of(info).software or "compgraph").encode()
    if samples > 1:
        options["planarconfig"] = "contig" if axes.endswith("S") else "separate"
    kept = {Feature.NODATA, Feature.COLOUR_PROFILE, XMP.name, *copied_tags(info)}
    kept |= {Feature.PALETTE} if "colormap" in options else set()
    kept |= {Feature.BIT_DEPTH} if "bitspersample" in options else set()
    kept |= (
        {Feature.ALPHA, Feature.PREMULTIPLIED}
        if mask is not None or any(options["extrasamples"] or ())
        else set()
    )
    kept |= {Feature.COLOUR_MODEL} if options["photometric"] > 3 else set()
    if (dpi := dpi_of(info)) and max(dpi) < 2**32:
        options |= {"resolution": dpi, "resolutionunit": "inch"}
        kept |= {Feature.PIXEL_SIZE} if info.unit in METRES and len(spatial(axes)) == 2 else set()
    described, with_description = _description_options(info, axes, flavor)
    codec = TiffLayout.of(info).compression
    is_page = isinstance(array, np.ndarray) and array.dtype.kind == "b" and axes == "YX"
    fax = codec if is_page and codec in FAX else None
    bigtiff = TiffLayout.of(info).bigtiff
    return _Image(array, axes, mask, fax, options | described, kept | with_description, bigtiff)


def _write_images(path: Path, images: Iterable[_Image], flavor: str, size: int) -> None:
    """Each is prepared when it is asked for, and the first before the file is opened."""
    faxes: dict[int, int] = {}
    with ExitStack() as stack:
        for index, image in enumerate(images):
            if index == 0:
                kinds = {"imagej": flavor == "imagej", "ome": flavor == "ome"}
                big = image.bigtiff or size >= _CLASSIC_BYTES
                writer = library().TiffWriter(path, bigtiff=big, byteorder="<", **kinds)
                stack.enter_context(writer)
            if image.fax:
                write_fax_page(writer, image.array, image.fax, **image.options)
                faxes[index] = image.fax
            else:
                write_pages(writer, image.array, image.axes, **image.options)
            if image.mask is not None:
                layout = {"tile": image.options.get("tile"), "compression": _DEFLATE}
                mask = {"photometric": "mask", "subfiletype": 4, "metadata": None}
                write_pages(writer, image.mask, "YX", **mask, **layout)
    if faxes:
        name_codecs(path, faxes)


def write_images(
    path: Path, images: Iterable[tuple[Pixels, ImageInfo]], size: int, flavor: str = "plain"
) -> list[set[str]]:
    """One after the other. Returns the names of what each keeps."""
    kept: list[set[str]] = []

    def prepared() -> Iterator[_Image]:
        for image in images:
            pages = _pages.pages_to_write(*image) if flavor == "plain" else []
            for k, page in enumerate(pages or [image]):
                one = _prepare(path, *page, flavor, first=not kept)
                kept.extend([one.kept | ({_pages.OWN_TAGS} if pages else set())] * (k == 0))
                yield one

    _write_images(path, prepared(), flavor, size)
    return kept


def write(path: Path, array: Pixels, info: ImageInfo) -> set[str]:
    """One image. Returns the names of what it keeps."""
    flavor = _flavor(path, info, streamed=not isinstance(array, np.ndarray))
    (kept,) = write_images(path, [(array, info)], array.nbytes, flavor)
    if flavor == "ome" and (OME.of(info) or info.channel_names):
        xml, more = _ome.completed(library().tiffcomment(path), info)
        library().tiffcomment(path, xml)
        kept |= more
    return kept
