"""The formats that GDAL reads and writes; and its part in the others: the pixels of a GeoTIFF, and
the place of a picture."""

import math
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ...image._array import Array
from .. import _geo, _rasterio
from .._axes import arrange
from .._beside import side_files, world_endings
from .._details import Details, Storage
from .._errors import Unsupported
from .._info import (
    FURTHER_IMAGES,
    ImageInfo,
    band_axis,
    band_count,
    lengths,
    omitting,
    reduced_to,
    with_mask_channel,
)
from .._meaning import join_mask
from .._metadata import BAND_NODATA, OF_A_MAP
from . import _gdal_writer
from ._protocol import Feature, Format, Kind, Missed, Pixels, Window


@dataclass(frozen=True)
class GdalLayout(Details):
    driver: str = ""  # if GDAL reads the pixels
    structure: dict[str, str] | None = None  # its domain IMAGE_STRUCTURE
    ending: str = ""  # of the file with the samples
    overviews: int = 0
    world_files: Sequence[str] = ()  # their endings

    lasting = ("ending", "overviews")


def structure_of(info: ImageInfo) -> dict[str, str]:
    return GdalLayout.of(info).structure or {}


def _has_mask_band(dataset: Any) -> bool:
    return [flag.name for flag in dataset.mask_flag_enums[0]] == ["per_dataset"]


def _with_pixels_of(info: ImageInfo, dataset: Any, *, alone: bool) -> ImageInfo:
    """With GDAL's metadata, colours, overviews and mask, since it is to read the pixels."""
    overviews, structure = len(dataset.overviews(1)), dataset.tags(ns="IMAGE_STRUCTURE")
    info = replace(
        GdalLayout.of(info), driver=dataset.driver, structure=structure, overviews=overviews
    ).on(info)
    files = [Path(name).name for name in dataset.files]
    info = replace(
        Storage.of(info), files=files, windows=True, rounded_nodata=True, levels=1 + overviews
    ).on(info)
    info = omitting(info, *[Feature.OVERVIEWS.value] * bool(overviews))
    info = _geo.add_metadata(info, dataset, colours=True, alone=alone)
    if _has_mask_band(dataset) and not Storage.of(info).mask and band_axis(info) == "C":
        info = with_mask_channel(info)
    return info


def largest_variable(dataset: Any) -> tuple[str, int]:
    """Of a file that holds several arrays: the name of one, and how many are images."""
    tags, sizes = dataset.tags(ns="SUBDATASETS"), {}
    for key, name in tags.items():
        shape = re.match(
            r"\[([\dx]+)\](?!.*character)", tags.get(key.replace("_NAME", "_DESC"), "")
        )
        if key.endswith("_NAME") and shape and not name.endswith(("_bnds", "_bounds")):
            sizes[name.rpartition('":')[2]] = math.prod(map(int, shape[1].split("x")))
    if not sizes:
        raise Unsupported("it holds no single raster: take one out with gdal_translate")
    return max(sizes, key=sizes.__getitem__), len(sizes)


def check_length(path: Path, info: ImageInfo, offset: int = 0) -> None:
    """For bare samples, past whose end GDAL reads zeros."""
    needed = offset + band_count(info) * math.prod(lengths(info, "YX")) * info.dtype.itemsize
    if path.stat().st_size < needed:
        raise EOFError(f"it has {path.stat().st_size:,} bytes of {needed:,}")


def _placing(path: Path) -> tuple[str, ...]:
    return f"{path.name.lower()}.aux.xml", *world_endings(path)


def is_placed(path: Path) -> bool:
    """Whether a side file gives it a place."""
    return any(side.name.lower().endswith(_placing(path)) for side in side_files(path))


def locate(
    path: Path,
    info: ImageInfo,
    driver: str,
    *,
    needed: bool,
    helpful: bool = False,
    pixels: bool = False,
) -> ImageInfo:
    """Add what GDAL finds in a TIFF or beside a picture. With `pixels`, GDAL will read those.

    Without rasterio, that is an error if GDAL is `needed`. Otherwise side files are named as lost.
    """
    sides = (".msk", ".aux", ".tab", ".rpb", "_rpc.txt", *[".ovr"] * pixels, *_placing(path))
    helpful = helpful or any(side.name.lower().endswith(sides) for side in side_files(path))
    if not driver or not (needed or (helpful and find_spec("rasterio"))):
        return info
    _rasterio.check(path, driver)
    with _rasterio.opened(path, driver) as dataset:
        if pixels:
            return _with_pixels_of(info, dataset, alone=False)
        names = [Path(name).name for name in dataset.files]
        files = [name for name in names if not name.lower().endswith((".msk", ".ovr"))]
        worlds = {Path(name).suffix.lower() for name in files}.intersection(world_endings(path))
        info = replace(Storage.of(info), files=files).on(info)
        info = replace(GdalLayout.of(info), world_files=tuple(sorted(worlds))).on(info)
        return _geo.add_metadata(info, dataset, colours=False, alone=False)


def place(path: Path, info: ImageInfo) -> None:
    """Give a picture the side files that placed the one that it is like."""
    Path(f"{path}.aux.xml").write_bytes(_geo.as_bytes(_geo.as_side_file(info)))
    worlds = {Path(name).suffix.lower() for name in Storage.of(info).files}
    worlds.update(GdalLayout.of(info).world_files)
    for ending in worlds.intersection(world_endings(path)) if info.transform else ():
        a, b, c, d, e, f = map(float, info.transform or ())
        lines = (a, d, b, e, c + (a + b) / 2, f + (d + e) / 2)  # of the first pixel's centre
        path.with_suffix(ending).write_text("".join(f"{number!r}\n" for number in lines))


class GdalFormat(Format):
    """What a driver keeps varies with the image, so the written file is read to find out."""

    kind = Kind.MAP
    library = "rasterio"
    streams = True
    keeps = frozenset(
        {Feature.GEOREFERENCING, Feature.NODATA, Feature.CHANNEL_NAMES, Feature.ALPHA}
        | {Feature.PALETTE, Feature.PALETTE_ALPHA}
    )
    carries = (*OF_A_MAP, BAND_NODATA)

    def opened(self, path: Path, variable: str = "", level: int = 0) -> AbstractContextManager[Any]:
        options = {"overview_level": level - 1} if level else {}
        return _rasterio.opened(path, self.gdal_driver, variable, **options)

    def check_sources(self, path: Path) -> None:
        """Refuse a file that would lead GDAL to the network."""
        _rasterio.check(path, self.gdal_driver)

    def amend(self, path: Path, info: ImageInfo, dataset: Any) -> ImageInfo:
        """What the format adds to GDAL's description, or finds wrong with the file."""
        return info

    def choose_variable(self, path: Path) -> tuple[str, int]:
        """The array to read, or "" for the whole file; and how many of its arrays are images."""
        with self.opened(path) as dataset:
            return ("", 1) if dataset.count else largest_variable(dataset)

    def describe(self, path: Path) -> ImageInfo:
        self.check_sources(path)
        variable, images = self.choose_variable(path)
        return omitting(self.describe_variable(path, variable), *[FURTHER_IMAGES] * (images > 1))

    def describe_variable(self, path: Path, variable: str) -> ImageInfo:
        with self.opened(path, variable) as dataset:
            if any("complex" in name for name in dataset.dtypes):
                raise Unsupported("it holds complex numbers, not booleans, integers or floats")
            count, colours = dataset.count, [colour.name for colour in dataset.colorinterp]
            times = re.search(r"(?i)time|\bt\b", dataset.tags().get("NETCDF_DIM_EXTRA", ""))
            letter = "T" if times else "C"
            is_rgb = colours[:3] == ["red", "green", "blue"]
            axes = "YXC" if is_rgb else letter * (count > 1) + "YX"
            sizes = {letter: count, "Y": dataset.height, "X": dataset.width}
            info = ImageInfo(
                format=self.name,
                shape=tuple(sizes[one] for one in axes),
                dtype=np.result_type(*dataset.dtypes),
                axes=axes,
                color="bands" if "C" in axes else "grey",
            )
            bits = int(dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 0))
            info = Storage(variable=variable, band_axis=letter, bits=bits).on(info)
            info = _with_pixels_of(GdalLayout(ending=path.suffix).on(info), dataset, alone=True)
            return self.amend(path, info, dataset)

    def describe_level(self, path: Path, info: ImageInfo, level: int) -> ImageInfo:
        with self.opened(path, Storage.of(info).variable, level) as dataset:
            info = reduced_to(info, Y=dataset.height, X=dataset.width)
        layout = GdalLayout.of(info)
        if layout.overviews == level:
            info = replace(info, _omitted=tuple(n for n in info._omitted if n != Feature.OVERVIEWS))
        return replace(layout, overviews=layout.overviews - level).on(info)

    def read(self, path: Path, info: ImageInfo) -> Array:
        return self.read_window(path, info, (slice(None),) * len(info.shape))

    def read_window(self, path: Path, info: ImageInfo, window: Window) -> Array:
        each = zip(info.axes, info.shape, window, strict=False)
        ranges = {letter: range(size)[at] for letter, size, at in each}
        box = tuple((ranges[letter].start, ranges[letter].stop) for letter in "YX")
        storage, letter = Storage.of(info), band_axis(info)
        with self.opened(path, storage.variable, storage.level) as dataset:
            bands = [k + 1 for k in ranges.get(letter, range(1)) if k < dataset.count]
            sizes = {letter: len(bands), "Y": len(ranges["Y"]), "X": len(ranges["X"])}
            axes = info.axes if letter in info.axes else letter + info.axes
            array = np.empty([sizes[one] for one in axes], np.result_type(*dataset.dtypes))
            planes = arrange(array, axes, letter + "YX")  # GDAL fills either interleaving
            if len(set(dataset.dtypes)) == 1:
                dataset.read(bands, window=box, out=planes)
            else:
                for plane, band in zip(planes, bands, strict=True):
                    plane[...] = dataset.read(band, window=box)
            array = arrange(array.astype(info.dtype, copy=False), axes, info.axes)
            if storage.mask:
                return join_mask(array, dataset.read_masks(1, window=box), info)
        return np.asarray(array)

    def options(self, path: Path, info: ImageInfo, quality: int | None) -> dict[str, Any]:
        """The driver's creation options."""
        return {}

    def begin(self, path: Path) -> None:
        """Called once the pixels lie in scratch files beside `path`, before the driver runs."""

    def finish(self, path: Path, info: ImageInfo) -> None:
        """Mend what the driver wrote."""

    def rounds(self, quality: int | None) -> bool:
        """Whether other values are asked for than the image has."""
        return False

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        with _gdal_writer.as_dataset(path, array, info, self.name) as (dataset, bands):
            self.begin(path)
            _gdal_writer.copy(dataset, path, self.gdal_driver, self.options(path, bands, quality))
            self.finish(path, info)
            if not self.rounds(quality):
                with self.opened(path) as written:
                    _gdal_writer.check_values(written, dataset, self.name)
        return self.declared(info) - _gdal_writer.kept_in(self.describe(path), info)

    def prove(self, path: Path, array: Pixels | None, info: ImageInfo) -> None:
        """`write` has opened the closed file, and compared all its values with those given."""
        if array is None:
            with self.opened(path) as dataset:
                for band in dataset.indexes:
                    dataset.checksum(band)


class ReadByGdal(GdalFormat):
    writable = False

    def __init__(self, name: str, driver: str, endings: str, signature: bytes = b"") -> None:
        self.name, self.gdal_driver, self.signature = name, driver, signature
        self.endings = tuple(endings.split())
