"""What NRRD and MetaImage share: SimpleITK, and its order of axes: time, Z, Y, X, channels."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import optional_import
from ..._messages import warn
from ...image._array import Array
from .._axes import RAS_FROM_LPS, arrange, series
from .._details import Details, Metadata, Storage
from .._errors import Unsupported, check_name
from .._grid import voxel_size, with_grid
from .._info import METRES, ImageInfo, color_of, legible, seconds, with_size
from . import formats
from ._protocol import Feature, Format, Kind, Missed

FIELDS = Metadata[dict[str, str]]("header fields")
_NOT_THE_USERS = re.compile(r"ITK_.*|NRRD_.*|Modality")  # of the entries that ITK finds
_SAMPLES_FILE = re.compile(rb"^(?:data ?file:|ElementDataFile\s*=)\s*(.+?)\s*$", re.MULTILINE)


@dataclass(frozen=True)
class Clock(Details):
    time: Sequence[float] = (0, 1)  # the first volume's, and the step to the next

    lasting = ("time",)


def _library() -> Any:
    return optional_import("SimpleITK", "an NRRD or MetaImage file")


def _call(function: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except RuntimeError as error:  # whose first line is a place in ITK's source
        lines = [line for line in str(error).splitlines()[1:] if line.strip()] or [str(error)]
        cause = re.sub(r"^.*?ERROR: (\w+\(\w+\): )?", "", lines[-1])
        raise RuntimeError(cause.replace("Reason: Success", "ITK cannot parse it")) from error


def _legible(text: str) -> str:
    return legible(text.encode(errors="surrogateescape"))


def _affine(header: Any) -> Array:
    count, space = header.GetDimension(), min(header.GetDimension(), 3)
    affine = np.eye(4)
    steps = np.reshape(header.GetDirection(), (count, count)) * header.GetSpacing()
    affine[:space, :space], affine[:space, 3] = steps[:space, :space], header.GetOrigin()[:space]
    return np.asarray(RAS_FROM_LPS @ affine)


def with_fields(info: ImageInfo, header: Any) -> ImageInfo:
    keys = header.GetMetaDataKeys()
    fields = {key: _legible(header.GetMetaData(key)) for key in keys if key == _legible(key)}
    own = {key: value for key, value in fields.items() if not _NOT_THE_USERS.fullmatch(key)}
    if fields.get("Modality", "MET_MOD_UNKNOWN") != "MET_MOD_UNKNOWN":
        own["Modality"] = fields["Modality"]
    omitted = tuple(f"header field {_legible(key)}" for key in keys if key not in fields)
    return FIELDS.on(replace(info, _omitted=omitted), own or None)


def with_time(info: ImageInfo, start: float, step: float, unit: str = "") -> ImageInfo:
    """A time without a unit is in seconds, unless its step is 1, which is written by default."""
    interval = seconds(step, unit or "s") if unit or step != 1 else None
    factor = interval / step if interval else 1
    info = Clock([start * factor, step * factor]).on(info)
    return replace(Storage.of(info), frame_interval=interval).on(info)


def time_of(info: ImageInfo) -> tuple[float, float]:
    start, step = Clock.of(info).time
    return start, Storage.of(info).frame_interval or step


def dtype_of(header: Any) -> np.dtype[Any]:
    sitk = _library()
    dtype: np.dtype[Any] = sitk.GetArrayFromImage(sitk.Image([1, 1], header.GetPixelID())).dtype
    return dtype


def placement(info: ImageInfo) -> Array:
    """The affine as ITK has it: in millimetres, to a world whose axes point left and back."""
    sizes = np.ones(4)
    if info.spacing is not None:
        sizes[: len(info.spacing)] = info.spacing[::-1]
    affine = np.diag(sizes) if info.affine is None else RAS_FROM_LPS @ info.affine
    return np.asarray(affine[:3] * (METRES.get(info.unit or "mm", 1e-3) * 1000))


def _place(image: Any, info: ImageInfo) -> None:
    count, space, affine = image.GetDimension(), min(image.GetDimension(), 3), placement(info)
    steps, origin = np.eye(count), np.zeros(count)
    steps[:space, :space], origin[:space] = affine[:space, :space], affine[:space, 3]
    if count == 4:
        origin[3], steps[3, 3] = time_of(info)
    if not np.linalg.det(steps):  # a slice that stands upright has no place in two dimensions
        sizes = placement(replace(info, affine=None)).diagonal()
        steps = np.diag([*sizes[:space], *[1] * (count - space)])
    spacing = np.linalg.norm(steps, axis=0)
    image.SetSpacing(spacing.tolist())
    image.SetDirection((steps / spacing).ravel().tolist())
    image.SetOrigin(origin.tolist())


def _same_place(found: ImageInfo, wanted: ImageInfo) -> bool:
    columns = [0, 1, 3, *[2] * ("Z" in found.axes)]
    return np.allclose(placement(found)[:, columns], placement(wanted)[:, columns], atol=1e-5)


class ItkFormat(Format):
    kind = Kind.VOLUME
    library = "SimpleITK"
    keeps = frozenset({Feature.AFFINE, Feature.PIXEL_SIZE, Feature.FRAME_INTERVAL})
    carries: tuple[Metadata[Any], ...] = (FIELDS,)
    reader: str  # ITK's name for it
    detached: str  # the ending of a header whose samples are in a file beside it

    def header(self, path: Path) -> Any:
        check_name(path, "SimpleITK")
        reader = _library().ImageFileReader()
        reader.SetImageIO(self.reader)
        reader.SetFileName(str(path))
        _call(reader.ReadImageInformation)
        return reader

    def describe_image(self, path: Path) -> ImageInfo:
        header = self.header(path)
        shape, channels = header.GetSize()[::-1], header.GetNumberOfComponents()
        if len(shape) > 4:
            raise Unsupported(f"it has {len(shape)} axes besides its channels, and 4 are read")
        affine, said = _affine(header), header.GetSpacing()[:3]
        info = ImageInfo(
            format=self.name,
            shape=(*shape, channels) if channels > 1 else shape,
            dtype=dtype_of(header),
            axes="TZYX"[-len(shape) :] + "C" * (channels > 1),
            affine=affine,
            **(color_of(channels) if channels == 1 else {}),
        )
        if len(shape) == 4:
            info = with_time(info, header.GetOrigin()[3], header.GetSpacing()[3])
        sizes = zip("XYZ", voxel_size(affine[:3, : len(said)], said), strict=False)
        return with_size(with_fields(info, header), {a: (size, "mm") for a, size in sizes})

    def describe(self, path: Path) -> ImageInfo:
        info = self.describe_image(path)
        names = [source.name for source in self.sources(path)]
        return with_grid(replace(Storage.of(info), files=names).on(info))

    def read(self, path: Path, info: ImageInfo) -> Array:
        return np.asarray(_library().GetArrayFromImage(_call(self.header(path).Execute)))

    def usual_ending(self, info: ImageInfo) -> str:
        return self.endings[0]

    def sources(self, path: Path) -> list[Path]:
        with path.open("rb") as file:
            names = _SAMPLES_FILE.findall(file.read(2**16))[:1]
        return [path.parent / os.fsdecode(name) for name in names if name != b"LOCAL"]

    def companions(self, path: Path) -> list[Path]:
        return [path.with_suffix(".raw")] * (path.suffix.lower() == self.detached)

    def written_axes(self, info: ImageInfo) -> str:
        frames = series(info.axes)
        if len(frames) > 1:
            raise Unsupported(f"{self.name} is written with one axis of time, not axes {info.axes}")
        # One slice of a scan has a place only as a volume.
        is_slice = info.format in formats() and formats()[info.format].folder == "series"
        flat = not frames and "Z" not in info.axes and not is_slice
        return frames + ("YX" if flat else "ZYX") + "C" * (info.channels > 1)

    def complete(self, path: Path, info: ImageInfo) -> Missed:
        """Add to the header what ITK does not write."""
        return ()

    def write(self, path: Path, array: Array, info: ImageInfo, quality: int | None) -> Missed:
        sitk, axes = _library(), self.written_axes(info)
        if (dtype := {"?": "uint8", "e": "float32"}.get(array.dtype.char)) == "float32":
            warn(f"{self.name} has no float16: the values are written as {dtype}")
        array = arrange(array, info.axes, axes).astype(dtype or array.dtype, copy=False)
        image = sitk.GetImageFromArray(array, isVector=info.channels > 1)
        _place(image, info)
        fields = FIELDS.of(info) or {}
        for key, value in fields.items():
            image.SetMetaData(key, value)
        lower = path.with_suffix(path.suffix.lower())  # ITK knows the endings only so
        check_name(lower, "SimpleITK")
        if "%" in lower.name and lower.suffix == self.detached:
            raise Unsupported("in its header, a name with % stands for many files: choose another")
        try:
            _call(sitk.WriteImage, image, str(lower), lower.suffix != self.detached)
            missed = self.complete(lower, info)
            found = self.describe(lower.rename(path))
            # ITK does not report every write that fails.
            if not np.array_equal(self.read(path, found), array, equal_nan=True):
                raise RuntimeError("it wrote other values")
        except (RuntimeError, ValueError) as error:
            raise OSError(f"ITK failed ({error}); is the disk full?") from error
        kept: dict[str, bool] = {
            FIELDS.name: fields.items() <= (FIELDS.of(found) or {}).items(),
            Feature.PIXEL_SIZE: info.unit in METRES,
            Feature.ALPHA: found.alpha is not None,
            Feature.AFFINE: _same_place(found, info),
        }
        return [*missed, *(name for name, there in kept.items() if not there)]

    def prove(self, path: Path, array: Array | None, info: ImageInfo) -> None:
        """`write` has read it back."""
