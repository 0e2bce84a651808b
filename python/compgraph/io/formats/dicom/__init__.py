"""DICOM by pydicom: a file, or a folder of the slices of one series, in the modality's units.

The tags name a patient, so they are never copied into another format. A DICOM output takes them
from the original files.
"""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .... import _atomic
from ....image._array import Array
from ..._axes import arrange
from ..._details import Details, Storage
from ..._errors import Unsupported
from ..._grid import with_grid
from ..._info import ImageInfo, color_of
from ..._recognize import dicom_files
from .._protocol import Claim, Feature, Format, Kind, Missed
from . import _derived, _geometry, _values
from ._planes import Plane, library, load, planes_of
from ._values import Scale

_TAGS, _INVERTED = "DICOM tags", "inverted display"
_SLICES = "filtered-*.dcm"


@dataclass(frozen=True)
class Originals(Details):
    planes: Sequence[Sequence[Any]] = ()  # for each, its file's absolute path and its frame
    folder: bool = False  # it was read from one, and is written as one
    padding: float | None = None  # the value that `read` gives the pixels outside the image

    local = ("planes",)

    def by_file(self) -> dict[Path, list[tuple[int, int]]]:
        """For each plane of each file: its index in the image, and its frame."""
        files: dict[Path, list[tuple[int, int]]] = {}
        for index, (name, frame, *_) in enumerate(self.planes):
            files.setdefault(Path(name), []).append((index, frame))
        return files


def _stored(planes: Array, own: list[tuple[int, int]], first: Plane, nodata: float | None) -> Array:
    """The frames of one file, from all the planes of the image."""
    values = np.empty((len(own), *planes.shape[1:]), _values.stored_dtype(first.header))
    scales = {frame: Scale.of(replace(first, frame=frame)) for _, frame in own}
    merged = any(scale.table or len(scale.padding) > 1 for scale in scales.values())
    old = _values.stored_values(first.header) if merged else None
    for index, frame in own:
        if (stored := scales[frame].undo(planes[index], nodata)) is None:
            raise Unsupported("its DICOM tags cannot scale to these values: write a .nrrd file")
        if old is not None:  # several numbers mean one value, so an unchanged pixel keeps its own
            before = scales[frame].apply(old[frame], np.dtype(np.float64), nodata)
            stored = np.where(_values.same(before, planes[index]), old[frame], stored)
        values[frame] = stored
    return values


class Dicom(Format):
    name = "DICOM"
    kind = Kind.VOLUME
    endings = (".dcm", ".dicom", ".ima")
    signature = rb".{128}DICM"
    library = "pydicom"
    folder = "series"
    keeps = frozenset(
        {
            Feature.AFFINE,
            Feature.PIXEL_SIZE,
            Feature.FRAME_INTERVAL,
            Feature.NODATA,
            Feature.PALETTE,
        }
    )
    fallback = ".nrrd"

    def claim(self, path: Path, start: bytes) -> Claim:
        """Its preamble may start as another format does, and older files have no signature."""
        if self.is_signed(start):
            return Claim.SIGNATURE_AND_ENDING if self.is_named(path) else Claim.SPECIFIC
        return Claim.ENDING if start and self.is_named(path) else Claim.NONE

    def describe(self, path: Path) -> ImageInfo:
        with library():
            files = dicom_files(path) if path.is_dir() else [path]
            if not (planes := [plane for file in files for plane in planes_of(file)]):
                raise Unsupported("it holds DICOM data, but no image")
            stack = _geometry.stack_of(planes)
            dtype, nodata = _values.common_type([Scale.of(plane) for plane in stack.planes])
            header = stack.planes[0].header
            channels = int(header.get("SamplesPerPixel", 1))
            model = header.get("PhotometricInterpretation")
            info = ImageInfo(
                format=self.name,
                shape=(header.Rows, header.Columns, channels)[: 2 + (channels > 1)],
                dtype=dtype,
                axes="YXC" if channels > 1 else "YX",
                nodata=nodata,
                **color_of(channels),
                _omitted=(_TAGS, *[_INVERTED] * (model == "MONOCHROME1")),
            )
            if model == "PALETTE COLOR":
                info = replace(info, color="palette", palette=_values.palette(header))
            interval = _geometry.frame_interval(stack)
            info = Storage(note="; ".join(stack.notes), frame_interval=interval).on(info)
            listed = [[str(plane.path.absolute()), plane.frame] for plane in stack.planes]
            info = Originals(listed, path.is_dir(), nodata).on(info)
            return with_grid(_geometry.with_place(info, stack))

    def read(self, path: Path, info: ImageInfo) -> Array:
        originals = Originals.of(info)
        array = np.empty((len(originals.planes), *info.shape[info.axes.index("Y") :]), info.dtype)
        with library():
            for file, own in originals.by_file().items():
                dataset = load(file)
                values = _values.stored_values(dataset)
                for index, frame in own:
                    scale = Scale.of(Plane(file, dataset, frame))
                    array[index] = scale.apply(values[frame], info.dtype, originals.padding)
        return array

    def prepare(self, path: Path, info: ImageInfo) -> ImageInfo:
        return replace(
            info, _omitted=tuple(n for n in info._omitted if n not in (_TAGS, _INVERTED))
        )

    def check_target(self, path: Path, info: ImageInfo) -> None:
        """A series replaces nothing but slices that were written in this way."""
        series = Originals.of(info).folder
        others = path.is_dir() and set(path.iterdir()) - set(path.glob(_SLICES))
        if series and (path.is_file() or others):
            raise OSError(f"cannot write {path}: a series is a folder, and that name is taken")
        _atomic.check_target(path, folder=series)

    def staged(self, path: Path, info: ImageInfo) -> AbstractContextManager[Path]:
        self.check_target(path, info)
        return _atomic.atomic_path(path, folder=Originals.of(info).folder)

    def write(self, path: Path, array: Array, info: ImageInfo, quality: int | None) -> Missed:
        originals = Originals.of(info)
        files = originals.by_file()
        if not files or not all(file.is_file() for file in files):
            raise Unsupported(
                "DICOM needs the tags of the image's own DICOM files: write a .nrrd file"
            )
        if len(originals.planes[0]) > 2 and _values.has_table_or_dose(load(next(iter(files)))):
            # Version 0.1 listed each plane's slope too, and did not apply these.
            raise Unsupported("its graph holds stored numbers, not the modality's: build it anew")
        page = "YX" + "C" * ("C" in info.axes)
        array = arrange(array, info.axes, "".join(a for a in info.axes if a not in page) + page)
        if originals.folder:
            path.mkdir()
        series = None
        with library():
            for number, (file, own) in enumerate(files.items(), 1):
                dataset = load(file)
                size = (len(originals.planes), dataset.Rows, dataset.Columns, info.channels)
                shape = size[: 1 + len(page)]
                if array.size != math.prod(shape) or array.shape[-len(page) :] != shape[1:]:
                    raise Unsupported(
                        f"its DICOM files hold {shape}, not {array.shape}: write a .nrrd file"
                    )
                first = Plane(file, dataset, 0)
                values = _stored(array.reshape(shape), own, first, originals.padding)
                series = series or _derived.series_for(str(first.get("SeriesInstanceUID")), files)
                name = _SLICES.replace("*", f"{number:05}")
                _derived.save(path / name if originals.folder else path, dataset, values, series)
        return [Feature.NODATA] * (str(info.nodata) != str(originals.padding))


FORMATS = (Dicom(),)
