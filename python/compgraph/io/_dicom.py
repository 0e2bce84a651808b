"""DICOM by pydicom: a file, or a folder of the slices of one series, in the modality's units.

The tags name a patient, so they are never copied into another format. A DICOM output takes them
from the original files.
"""

import io
import math
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._checks import optional_import
from ..image._array import Array
from ._axes import RAS_FROM_LPS, arrange
from ._errors import Unsupported
from ._info import ImageInfo, color_of, with_size
from ._recognize import dicom_files

_TAGS, _INVERTED = "DICOM tags", "inverted display"
_STALE = ("SmallestImagePixelValue", "LargestImagePixelValue", "IconImageSequence")
_STALE_OFFSETS = ("ExtendedOffsetTable", "ExtendedOffsetTableLengths")


class _Plane(NamedTuple):
    path: Path
    header: Any
    frame: int

    def get(self, keyword: str, default: Any = None) -> Any:
        """An enhanced file says it of each frame, or of all, in groups."""
        own = self.header.get("PerFrameFunctionalGroupsSequence", [])[self.frame : self.frame + 1]
        groups = [*own, *self.header.get("SharedFunctionalGroupsSequence", ())]
        items = [item for group in groups for one in group if one.VR == "SQ" for item in one.value]
        values = (item.get(keyword) for item in (*items, self.header))
        return next((value for value in values if value is not None and value != ""), default)

    @property
    def directions(self) -> Array:
        """Of X, Y and Z, a row each."""
        x, y = np.array(self.get("ImageOrientationPatient", (1, 0, 0, 0, 1, 0)), float).reshape(
            2, 3
        )
        return np.array([x, y, np.cross(x, y)])

    @property
    def position(self) -> Array:
        position = np.array(self.get("ImagePositionPatient", (0, 0, 0)), float)
        if self.frame and "PerFrameFunctionalGroupsSequence" not in self.header:
            offsets = self.get("GridFrameOffsetVector")
            step = float(self.get("SpacingBetweenSlices", 0))
            depth = offsets[self.frame] - offsets[0] if offsets else step * self.frame
            position += self.directions[2] * depth
        return position

    @property
    def scaling(self) -> tuple[float, float]:
        return float(self.get("RescaleSlope", 1)) or 1, float(self.get("RescaleIntercept", 0))


@contextmanager
def _library() -> Iterator[Any]:
    pydicom = optional_import("pydicom", "a DICOM image")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the many tags that scanners write against the rules
        yield pydicom


class _File(io.BufferedReader):
    """Python takes the memory for a read first, and a damaged tag may ask for gigabytes."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(size and min(size, self._size))


def _dataset(pydicom: Any, path: Path, **options: bool) -> Any:
    with _File(path) as file:
        return pydicom.dcmread(file, force=True, **options)


def _planes(pydicom: Any, path: Path) -> list[_Plane]:
    header = _dataset(pydicom, path, stop_before_pixels=True)
    if "Rows" not in header or "BitsAllocated" not in header:
        return []
    frames = int(header.get("NumberOfFrames") or 1)
    if not 0 < frames <= path.stat().st_size:
        raise ValueError(f"it claims {frames:,} frames")
    return [_Plane(path, header, frame) for frame in range(frames)]


def _series(pydicom: Any, folder: Path) -> list[_Plane]:
    """By time, then along Z."""
    planes = [plane for path in dicom_files(folder) for plane in _planes(pydicom, path)]
    firsts = {plane.get("SeriesInstanceUID"): plane.path.name for plane in reversed(planes)}
    if len(firsts) > 1:
        names = ", ".join(sorted(firsts.values())[:8])
        raise Unsupported(
            f"it holds {len(firsts)} DICOM series ({names}): give each its own folder"
        )
    for plane in planes:
        alike = all(
            plane.get(k) == planes[0].get(k) for k in ("Rows", "Columns", "SamplesPerPixel")
        )
        if not (alike and np.allclose(plane.directions, planes[0].directions, atol=1e-3)):
            names = f"{planes[0].path.name} and {plane.path.name}"
            raise Unsupported(
                f"{names} differ in size or direction, so they are no volume: name one"
            )
    seen, keys = Counter[float](), {}
    for k in sorted(range(len(planes)), key=lambda k: int(planes[k].get("InstanceNumber", 0))):
        depth = round(float(planes[k].position @ planes[0].directions[2]), 3)
        keys[k] = (seen[depth], depth)
        seen[depth] += 1
    return [planes[k] for k in sorted(keys, key=keys.__getitem__)]


def _dtype(plane: _Plane) -> np.dtype[Any]:
    """The narrowest that holds all that the stored bits can mean."""
    (slope, intercept), allocated = plane.scaling, max(int(plane.header.BitsAllocated), 8)
    signed = plane.get("PixelRepresentation")
    if signed is None:
        return np.dtype(f"f{allocated // 8}")
    if (slope, intercept) == (1, 0):
        return np.dtype(f"{'i' if signed else 'u'}{allocated // 8}")
    if slope != 1 or intercept % 1:
        return np.dtype(np.float64)
    reach = 2 ** (int(plane.get("BitsStored", allocated)) - signed) + abs(intercept)
    return np.dtype(np.int16 if reach <= 2**15 else np.int32 if reach <= 2**31 else np.int64)


def _with_place(info: ImageInfo, planes: list[_Plane]) -> ImageInfo:
    """With the axes that the planes' positions show, and their place in the patient."""
    first, places = planes[0], np.array([plane.position for plane in planes])
    count = len(np.unique(places.round(3), axis=0))
    repeats = len(planes) % count == 0 and np.allclose(places[count:], places[:-count], atol=1e-2)
    count = count if repeats else 1
    front = {"T": len(planes) // count, "Z": count}
    front = {letter: length for letter, length in front.items() if length > 1}
    info = replace(info, axes="".join(front) + info.axes, shape=(*front.values(), *info.shape))
    rows, columns = map(float, first.get("PixelSpacing") or first.get("ImagerPixelSpacing", (0, 0)))
    steps = np.diff(places[:count], axis=0)
    thickness = float(first.get("SliceThickness", 1)) or 1
    step = steps.mean(axis=0) if count > 1 else first.directions[2] * thickness
    if count > 1 and np.abs(steps - step).max() > np.linalg.norm(step) / 20:
        note = "its slices are unevenly spaced, or some are missing: Z has their mean step"
        info = replace(info, _storage={**info._storage, "note": note})
    sizes = {"X": columns, "Y": rows, "Z": round(abs(float(step @ first.directions[2])), 9)}
    info = with_size(info, {letter: (size, "mm") for letter, size in sizes.items()})
    if not (rows and columns and first.get("ImagePositionPatient")):
        return info
    x, y, _ = first.directions
    affine = np.vstack([np.column_stack([x * columns, y * rows, step, places[0]]), [0, 0, 0, 1]])
    return replace(info, affine=RAS_FROM_LPS @ affine)


def _palette(pydicom: Any, header: Any) -> Array:
    indices = np.arange(2**header.BitsAllocated, dtype=f"u{header.BitsAllocated // 8}")
    colors = pydicom.pixels.apply_color_lut(indices, header)[:, :3]
    colors = colors >> 8 if colors.max() > 255 else colors
    return np.column_stack([colors, np.full(len(colors), 255)]).astype(np.uint8)


def describe(path: Path, format: str) -> ImageInfo:
    with _library() as pydicom:
        planes = _series(pydicom, path) if path.is_dir() else _planes(pydicom, path)
        if not planes:
            raise Unsupported("it holds DICOM data, but no image")
        header = planes[0].header
        channels, model = (
            int(header.get("SamplesPerPixel", 1)),
            header.get("PhotometricInterpretation"),
        )
        listed = [[str(one.path.absolute()), one.frame, *one.scaling] for one in planes]
        info = ImageInfo(
            format=format,
            shape=(header.Rows, header.Columns, channels)[: 2 + (channels > 1)],
            dtype=np.result_type(*map(_dtype, planes)),
            axes="YXC" if channels > 1 else "YX",
            **color_of(channels),
            _storage={"planes": listed, "folder": path.is_dir()},
            _omitted=(_TAGS, *[_INVERTED] * (model == "MONOCHROME1")),
        )
        if model == "PALETTE COLOR":
            info = replace(info, color="palette", palette=_palette(pydicom, header))
        return _with_place(info, planes)


def _by_file(info: ImageInfo) -> dict[str, list[tuple[int, int, float, float]]]:
    """For each plane of each file: its index in the image, its frame, its slope and intercept."""
    files: dict[str, list[Any]] = {}
    for index, (name, *facts) in enumerate(info._storage.get("planes", ())):
        files.setdefault(name, []).append((index, *facts))
    return files


def _stored_values(pydicom: Any, dataset: Any) -> Array:
    if "TransferSyntaxUID" not in dataset.file_meta:  # a file without the usual start
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
    if not any(key in dataset for key in ("PixelData", "FloatPixelData", "DoubleFloatPixelData")):
        raise Unsupported("it has no pixel data after its tags")
    syntax, uid = dataset.file_meta.TransferSyntaxUID, pydicom.uid
    lossless = syntax in (uid.JPEGLossless, uid.JPEGLosslessSV1)
    deep = syntax == uid.JPEGExtended12Bit and dataset.BitsStored > 8
    wavelets = syntax in uid.JPEG2000TransferSyntaxes
    if not (lossless or deep or syntax in uid.JPEGLSTransferSyntaxes):
        try:
            return np.asarray(dataset.pixel_array)
        except RuntimeError:  # Pillow decodes only some of JPEG 2000
            if not wavelets:
                raise
    codecs = optional_import("imagecodecs", "this DICOM file's compression")
    decode = getattr(codecs, f"jpeg{'2k' if wavelets else '' if lossless or deep else 'ls'}_decode")
    count = int(dataset.get("NumberOfFrames") or 1)
    frames = pydicom.encaps.generate_frames(dataset.PixelData, number_of_frames=count)
    values = np.stack([decode(frame) for frame in frames]).astype(np.int32)
    sign = int(dataset.PixelRepresentation) << (dataset.BitsStored - 1)
    return np.asarray((values % 2**dataset.BitsStored ^ sign) - sign)


def read(path: Path, info: ImageInfo) -> Array:
    shape = info.shape[info.axes.index("Y") :]
    array = np.empty((len(info._storage["planes"]), *shape), info.dtype)
    with _library() as pydicom:
        for name, planes in _by_file(info).items():
            values = _stored_values(pydicom, _dataset(pydicom, Path(name))).reshape(-1, *shape)
            for index, frame, slope, intercept in planes:
                scaled = (slope, intercept) != (1, 0)
                array[index] = (
                    values[frame] * np.float64(slope) + intercept if scaled else values[frame]
                )
    return array


def _derived(pydicom: Any, dataset: Any, values: Array, series: str) -> None:
    """Make it a new instance, in a new series, with these (frames, rows, columns, ...) values."""
    model = "RGB" if values.ndim > 3 else dataset.PhotometricInterpretation
    for keyword in (*_STALE, *_STALE_OFFSETS):
        dataset.pop(keyword, None)
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    needed = max(int(values.max()), ~int(values.min())).bit_length() + (values.dtype.kind == "i")
    frames = dataset.get("NumberOfFrames")
    dataset.set_pixel_data(
        values if len(values) > 1 else values[0], model, max(dataset.BitsStored, needed)
    )
    if frames:
        dataset.NumberOfFrames = frames
    kind = dataset.get("ImageType")
    dataset.ImageType = ["DERIVED", "SECONDARY", *([] if isinstance(kind, str) else kind or [])[2:]]
    dataset.SeriesInstanceUID = series
    dataset.DerivationDescription = "Filtered by compgraph"


def _unscaled(planes: Array, own: list[tuple[int, int, float, float]], dataset: Any) -> Array:
    if dataset.BitsAllocated not in (8, 16) or not dataset.original_encoding[1]:
        raise Unsupported("pydicom writes little-endian files of 8 or 16 bits: write a .nrrd file")
    dtype = f"{'i' if dataset.PixelRepresentation else 'u'}{dataset.BitsAllocated // 8}"
    values = np.empty((len(own), *planes.shape[1:]), dtype)
    for index, frame, slope, intercept in own:
        with np.errstate(invalid="ignore"):
            values[frame] = np.rint((planes[index] - np.float64(intercept)) / slope)
        if not np.array_equal(values[frame] * np.float64(slope) + intercept, planes[index]):
            raise Unsupported("its DICOM tags cannot scale to these values: write a .nrrd file")
    return values


def _save(pydicom: Any, path: Path, dataset: Any) -> None:
    try:
        pydicom.dcmwrite(
            path, dataset, implicit_vr=False, little_endian=True, enforce_file_format=True
        )
    except (TypeError, ValueError, AttributeError) as error:
        cause = str(error).partition("\n")[0]
        raise Unsupported(f"pydicom cannot write its tags ({cause}): write a .nrrd file") from error


def write(path: Path, array: Array, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    files, count = _by_file(info), len(info._storage.get("planes", ()))
    if not files or not all(Path(name).is_file() for name in files):
        raise Unsupported("DICOM needs the tags of the image's own DICOM files: write a .nrrd file")
    page = "YX" + "C" * ("C" in info.axes)
    array = arrange(array, info.axes, "".join(a for a in info.axes if a not in page) + page)
    if info._storage["folder"]:
        path.mkdir()
    with _library() as pydicom:
        series = pydicom.uid.generate_uid()
        for number, (name, own) in enumerate(files.items(), 1):
            dataset = _dataset(pydicom, Path(name))
            shape = (count, dataset.Rows, dataset.Columns, info.channels)[: 1 + len(page)]
            if array.size != math.prod(shape) or array.shape[-len(page) :] != shape[1:]:
                raise Unsupported(
                    f"its DICOM files hold {shape}, not {array.shape}: write a .nrrd file"
                )
            _derived(pydicom, dataset, _unscaled(array.reshape(shape), own, dataset), series)
            target = path / f"filtered-{number:05}.dcm" if path.is_dir() else path
            _save(pydicom, target, dataset)
    return {_TAGS, _INVERTED, "affine", "pixel size", "palette"}
