"""NRRD and MetaImage by SimpleITK, in its order of axes: time, Z, Y, X, channels."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import optional_import
from .._messages import warn
from ..image._array import Array
from . import _nrrd
from ._axes import RAS_FROM_LPS, arrange, series
from ._errors import Unsupported, check_name
from ._info import METRES, ImageInfo, color_of, legible, with_size

_READERS = {"NRRD": "NrrdImageIO", "MetaImage": "MetaImageIO"}
_NOT_THE_USERS = re.compile(r"ITK_.*|NRRD_.*|Modality")  # of the entries that ITK finds
_SAMPLES_FILE = re.compile(rb"^(?:data ?file:|ElementDataFile\s*=)\s*(.+?)\s*$", re.MULTILINE)


def _library() -> Any:
    return optional_import("SimpleITK", "an NRRD or MetaImage file")


def _header(path: Path, format: str) -> Any:
    check_name(path, "SimpleITK")
    reader = _library().ImageFileReader()
    reader.SetImageIO(_READERS[format])
    reader.SetFileName(str(path))
    _call(reader.ReadImageInformation)
    return reader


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


def _dtype(header: Any) -> np.dtype[Any]:
    sitk = _library()
    dtype: np.dtype[Any] = sitk.GetArrayFromImage(sitk.Image([1, 1], header.GetPixelID())).dtype
    return dtype


def _describe_file(header: Any, format: str) -> ImageInfo:
    shape, channels = header.GetSize()[::-1], header.GetNumberOfComponents()
    keys = header.GetMetaDataKeys()
    fields = {key: _legible(header.GetMetaData(key)) for key in keys if key == _legible(key)}
    if len(shape) > 4:
        raise Unsupported(f"it has {len(shape)} axes besides its channels, and 4 are read")
    axes = "TZYX"[-len(shape) :]
    own = {key: value for key, value in fields.items() if not _NOT_THE_USERS.fullmatch(key)}
    if fields.get("Modality", "MET_MOD_UNKNOWN") != "MET_MOD_UNKNOWN":
        own["Modality"] = fields["Modality"]
    is_rgb = any("RGB" in v for k, v in fields.items() if "NRRD_kinds" in k)
    info = ImageInfo(
        format=format,
        shape=(*shape, channels) if channels > 1 else shape,
        dtype=_dtype(header),
        axes=axes + "C" * (channels > 1),
        affine=_affine(header),
        **(color_of(channels) if is_rgb or channels == 1 else {}),
        _native={"header fields": own} if own else {},
        _omitted=tuple(f"header field {_legible(key)}" for key in keys if key not in fields),
        _storage={"time": [header.GetOrigin()[3], header.GetSpacing()[3]]}
        if axes == "TZYX"
        else {},
    )
    return with_size(
        info, {a: (size, "mm") for a, size in zip("XYZ", header.GetSpacing(), strict=False)}
    )


def describe(path: Path, format: str) -> ImageInfo:
    info = _describe_file(_header(path, format), format)
    with path.open("rb") as file:
        start = file.read(2**16)
    samples = [name.decode(errors="replace") for name in _SAMPLES_FILE.findall(start)[:1]]
    info = _nrrd.describe(path, info) if format == "NRRD" else info
    return replace(info, _storage={**info._storage, "files": samples})


def _pixels(path: Path, format: str) -> Array:
    return np.asarray(_library().GetArrayFromImage(_call(_header(path, format).Execute)))


def read(path: Path, info: ImageInfo) -> Array:
    return _pixels(path, info.format)


def _place(image: Any, info: ImageInfo) -> None:
    count, space = image.GetDimension(), min(image.GetDimension(), 3)
    sizes = np.ones(4)
    if info.spacing is not None:
        sizes[: len(info.spacing)] = info.spacing[::-1]
    affine = np.diag(sizes) if info.affine is None else RAS_FROM_LPS @ info.affine
    millimetres = METRES.get(info.unit or "mm", 1e-3) * 1000
    steps, origin = np.eye(count), np.zeros(count)
    steps[:space, :space], origin[:space] = (
        affine[:space, :space] * millimetres,
        affine[:space, 3] * millimetres,
    )
    if count == 4:
        origin[3], steps[3, 3] = info._storage.get("time", (0, 1))
    if not np.linalg.det(steps):  # a slice that stands upright has no place in two dimensions
        steps = np.diag([*sizes[:space] * millimetres, *[1] * (count - space)])
    spacing = np.linalg.norm(steps, axis=0)
    image.SetSpacing(spacing.tolist())
    image.SetDirection((steps / spacing).ravel().tolist())
    image.SetOrigin(origin.tolist())


def _same_place(found: ImageInfo, wanted: ImageInfo) -> bool:
    if found.affine is None or wanted.affine is None:
        return False
    columns = [0, 1, 3, *[2] * ("Z" in found.axes)]
    in_millimetres = wanted.affine[:3, columns] * METRES.get(wanted.unit or "mm", 1e-3) * 1000
    return np.allclose(found.affine[:3, columns], in_millimetres, atol=1e-5)


def write(path: Path, array: Array, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    sitk, frames = _library(), series(info.axes)
    if len(frames) > 1:
        raise Unsupported(f"{format} is written with one axis of time, not axes {info.axes}")
    flat = not frames and "Z" not in info.axes and info.format != "DICOM"
    axes = frames + ("YX" if flat else "ZYX") + "C" * (info.channels > 1)
    if (dtype := {"?": "uint8", "e": "float32"}.get(array.dtype.char)) == "float32":
        warn(f"{format} has no float16: the values are written as {dtype}")
    array = arrange(array, info.axes, axes).astype(dtype or array.dtype, copy=False)
    image = sitk.GetImageFromArray(array, isVector=info.channels > 1)
    _place(image, info)
    fields = info._native.get("header fields", {})
    for key, value in fields.items():
        image.SetMetaData(key, value)
    # ITK knows the endings only in small letters.
    lower = path.with_suffix(path.suffix.lower())
    check_name(lower, "SimpleITK")
    if "%" in lower.name and lower.suffix in (".nhdr", ".mhd"):
        raise Unsupported("in its header, a name with % stands for many files: choose another")
    try:
        _call(sitk.WriteImage, image, str(lower), lower.suffix in (".nrrd", ".mha"))
        kept = _nrrd.complete(lower, info) if format == "NRRD" else set()
        whole = np.array_equal(_pixels(lower, format), array, equal_nan=True)
    except RuntimeError as error:
        raise OSError(f"ITK failed ({error}); is the disk full?") from error
    if not whole:  # it does not report every write that fails
        raise OSError("ITK wrote other values; is the disk full?")
    found = describe(lower.rename(path), format)
    same = {
        "header fields": fields.items() <= found._native.get("header fields", {}).items(),
        "pixel size": info.unit in METRES,
        "alpha": found.alpha is not None,
        "affine": _same_place(found, info),
    }
    return kept | {name for name, there in same.items() if there}
