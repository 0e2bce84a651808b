"""NRRD, MetaImage and DICOM by SimpleITK, in its order of axes: time, Z, Y, X, channels."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import optional_import
from .._messages import warn
from ..image._array import Array
from ._axes import arrange, series, spatial
from ._errors import Unsupported
from ._info import METRES, ImageInfo, color_of, with_size

_READERS = {"NRRD": "NrrdImageIO", "MetaImage": "MetaImageIO", "DICOM": "GDCMImageIO"}
_RAS = np.diag([-1.0, -1, 1, 1])  # from ITK's world, whose axes point left and back, and to it
# ITK's own entries, and the fields of a header that it writes from the image.
_OF_THE_LAYOUT = re.compile(r"ITK_.*|NRRD_(kinds|centerings|space|pixel_original_axis).*|Modality")
_SAMPLES_FILE = re.compile(rb"^(?:data ?file:|ElementDataFile\s*=)\s*(.+?)\s*$", re.MULTILINE)


def _library() -> Any:
    return optional_import("SimpleITK", "an NRRD, MetaImage or DICOM image")


def _header(path: Path | str, format: str) -> Any:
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
        raise RuntimeError(re.sub(r"^.*?ERROR: (\w+\(\w+\): )?", "", lines[-1])) from error


def _slices(folder: Path) -> list[str]:
    """In their order in space."""
    reader = _library().ImageSeriesReader
    found = [
        reader.GetGDCMSeriesFileNames(str(folder), one)
        for one in reader.GetGDCMSeriesIDs(str(folder))
    ]
    if len(found) != 1:
        starts = "".join(f", one with {Path(files[0]).name}" for files in found[:8])
        raise Unsupported(f"it holds {len(found)} DICOM series{starts}: give each its own folder")
    return list(found[0])


def _affine(header: Any) -> Array:
    count, space = header.GetDimension(), min(header.GetDimension(), 3)
    affine = np.eye(4)
    steps = np.reshape(header.GetDirection(), (count, count)) * header.GetSpacing()
    affine[:space, :space], affine[:space, 3] = steps[:space, :space], header.GetOrigin()[:space]
    return np.asarray(_RAS @ affine)


def _dtype(header: Any) -> np.dtype[Any]:
    sitk = _library()
    dtype: np.dtype[Any] = sitk.GetArrayFromImage(sitk.Image([1, 1], header.GetPixelID())).dtype
    return dtype


def _describe_file(header: Any, format: str) -> ImageInfo:
    shape, channels = header.GetSize()[::-1], header.GetNumberOfComponents()
    fields = {key: header.GetMetaData(key) for key in header.GetMetaDataKeys()}
    if len(shape) > 4:
        raise Unsupported(f"it has {len(shape)} axes besides its channels, and 4 are read")
    axes = "TZYX"[-len(shape) :]
    if format == "DICOM" and shape[0] == 1:
        shape, axes = shape[1:], "YX"
    elif format == "DICOM" and fields.keys() & {"0018|1063", "0018|1065"}:  # a film's frame times
        axes = "TYX"
    own = {key: value for key, value in fields.items() if not _OF_THE_LAYOUT.fullmatch(key)}
    if fields.get("Modality", "MET_MOD_UNKNOWN") != "MET_MOD_UNKNOWN":
        own["Modality"] = fields["Modality"]
    is_rgb = format == "DICOM" or any("RGB" in v for k, v in fields.items() if "NRRD_kinds" in k)
    info = ImageInfo(
        format=format,
        shape=(*shape, channels) if channels > 1 else shape,
        dtype=_dtype(header),
        axes=axes + "C" * (channels > 1),
        affine=_affine(header),
        **(color_of(channels) if is_rgb or channels == 1 else {}),
        _native={"header fields": own} if own and format != "DICOM" else {},
        _storage={"time": [header.GetOrigin()[3], header.GetSpacing()[3]]}
        if axes == "TZYX"
        else {},
        _omitted=("DICOM tags",) * (format == "DICOM"),
    )
    return with_size(
        info, {a: (size, "mm") for a, size in zip("XYZ", header.GetSpacing(), strict=False)}
    )


def _describe_series(folder: Path) -> ImageInfo:
    files = _slices(folder)
    headers = [_header(file, "DICOM") for file in files]
    info = _describe_file(headers[0], "DICOM")
    if len({(one.GetSize(), one.GetNumberOfComponents()) for one in headers}) > 1 or (
        len(files) > 1 and info.axes[0] != "Y"
    ):
        raise Unsupported("its files are not equal slices of one volume: name one of them")
    storage: dict[str, Any] = {"slices": [Path(file).name for file in files]}
    # Each slice has its own slope, and so its own dtype.
    info = replace(info, dtype=np.result_type(*map(_dtype, headers)), _storage=storage)
    unread = [
        p.name
        for p in folder.iterdir()
        if p.suffix.lower() == ".dcm" and p.name not in storage["slices"]
    ]
    if unread:
        storage["note"] = f"{len(unread)} files, such as {min(unread)}, are no slices of the series"
    if len(files) == 1:
        return info
    steps = np.diff([_affine(one)[:3, 3] for one in headers], axis=0)
    info, step = replace(info, shape=(len(files), *info.shape)), steps.mean(axis=0)
    if not np.linalg.norm(steps, axis=1).all():  # several at one place
        return replace(info, axes="T" + info.axes)
    if np.abs(steps - step).max() > np.linalg.norm(step) / 20:
        storage["note"] = (
            "its slices are unevenly spaced, or some are missing: Z has their mean step"
        )
    affine = _affine(headers[0])
    depth, affine[:3, 2] = abs(step @ affine[:3, 2]) / np.linalg.norm(affine[:3, 2]), step
    return replace(
        info, axes="Z" + info.axes, affine=affine, spacing=(float(depth), *(info.spacing or ()))
    )


def describe(path: Path, format: str) -> ImageInfo:
    if path.is_dir():
        return _describe_series(path)
    info = _describe_file(_header(path, format), format)
    with path.open("rb") as file:
        start = file.read(2**16)
    samples = [name.decode(errors="replace") for name in _SAMPLES_FILE.findall(start)[:1]]
    if format == "NRRD" and (units := re.search(rb'^space units:.*"(.+)"', start, re.MULTILINE)):
        sizes = zip(spatial(info.axes), info.spacing or (), strict=False)
        unit = units[1].decode(errors="replace")
        info = with_size(replace(info, unit=None), {a: (size, unit) for a, size in sizes})
    return replace(info, _storage={**info._storage, "files": samples})


def _pixels(path: Path, format: str) -> Array:
    return np.asarray(_library().GetArrayFromImage(_call(_header(path, format).Execute)))


def read(path: Path, info: ImageInfo) -> Array:
    if not path.is_dir():
        return _pixels(path, info.format)
    names = info._storage["slices"]
    array = np.empty(info.shape, info.dtype)
    for plane, name in zip(array if len(names) > 1 else [array], names, strict=True):
        plane[...] = _pixels(path / name, "DICOM").reshape(plane.shape)
    return array


def _place(image: Any, info: ImageInfo) -> None:
    count, space = image.GetDimension(), min(image.GetDimension(), 3)
    sizes = np.ones(4)
    if info.spacing is not None:
        sizes[: len(info.spacing)] = info.spacing[::-1]
    affine = np.diag(sizes) if info.affine is None else _RAS @ info.affine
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
    try:
        _call(sitk.WriteImage, image, str(lower), lower.suffix in (".nrrd", ".mha"))
        whole = np.array_equal(_pixels(lower, format), array, equal_nan=True)
    except RuntimeError as error:
        raise OSError(f"ITK failed ({error}); is the disk full?") from error
    if not whole:  # it does not report every write that fails
        raise OSError("ITK wrote other values; is the disk full?")
    found = describe(lower.rename(path), format)
    same = {
        "header fields": fields.items() <= found._native.get("header fields", {}).items(),
        "pixel size": info.unit in METRES,
        "affine": info.affine is not None
        and found.affine is not None
        and np.allclose(
            found.affine[:3],
            info.affine[:3] * METRES.get(info.unit or "mm", 1e-3) * 1000,
            atol=1e-5,
        ),
    }
    return {name for name, there in same.items() if there}
