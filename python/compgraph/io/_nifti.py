"""NIfTI-1 and NIfTI-2 by nibabel, in its order of axes: i, j, k, time, channels."""

import gzip
import io
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from .._checks import optional_import
from .._image import Array
from ._axes import arrange, series, spatial
from ._errors import Unsupported
from ._info import METRES, ImageInfo, as_bytes, as_text, color_of, pixel_size

_UNITS = {"m": "meter", "mm": "mm", "um": "micron"}


def _nibabel() -> Any:
    return optional_import("nibabel", "nifti", "a NIfTI file")


def _image_class(start: bytes) -> Any:
    return _nibabel().Nifti2Image if start[4:7] == b"n+2" else _nibabel().Nifti1Image


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else path.open("rb")


def _load(file: Any) -> Any:
    kind = _image_class(file.read(8))
    file.seek(0)
    return kind.from_file_map(kind.make_file_map({"image": file}), mmap=False)


def describe(path: Path, format: str) -> ImageInfo:
    with _open(path) as file:
        image = _load(file)
    header, shape, dtype = image.header, image.shape, image.get_data_dtype()
    axes = "XYZTCUV"[: len(shape)]
    color: dict[str, Any] = {"color": "bands" if len(shape) > 4 else "grey"}
    scaling = [float(image.dataobj.slope), float(image.dataobj.inter)]
    if dtype.names:
        axes, shape = "XYZTUVW"[: len(shape)] + "C", (*shape, len(dtype.names))
        dtype, color = np.dtype(np.uint8), color_of(shape[-1])
    elif scaling != [1, 0]:
        dtype = np.dtype(np.float64)
    # Files that name no unit are in millimetres by custom.
    unit = {1: "m", 3: "um"}.get(int(header["xyzt_units"]) % 8, "mm")
    sizes = [float(str(size)) for size in header.get_zooms()[:3]]  # float32 0.3 means 0.3
    stored = io.BytesIO()
    header.write_to(stored)
    return ImageInfo(
        format=format,
        shape=shape,
        dtype=dtype.newbyteorder("="),
        axes=axes,
        affine=image.affine,
        **color,
        **pixel_size(sizes, [unit] * len(sizes)),
        _native={"NIfTI header": as_text(stored.getvalue())},
        _storage={"scaling": scaling},
    )


def read(path: Path, info: ImageInfo) -> Array:
    with _open(path) as file:
        array: Array = _load(file).dataobj.get_unscaled()
        while file.read(2**20):  # gzip checks its sum at the end
            pass
    if array.dtype.names:
        return structured_to_unstructured(array)
    slope, intercept = info._storage["scaling"]
    return array if (slope, intercept) == (1, 0) else array.astype(np.float64) * slope + intercept


def _unscaled(array: Array, dtype: np.dtype[Any], slope: float, intercept: float) -> Array | None:
    """The stored numbers that give exactly these values, if there are any."""
    with np.errstate(invalid="ignore", over="ignore"):
        stored = (array - intercept) / slope
        stored = (stored if dtype.kind == "f" else np.rint(stored)).astype(dtype)
    exact = np.array_equal(stored.astype(np.float64) * slope + intercept, array, equal_nan=True)
    return stored if exact else None


def _new_image(array: Array, info: ImageInfo) -> Any:
    kind = _nibabel().Nifti1Image if max(array.shape) < 2**15 else _nibabel().Nifti2Image
    unit = info.unit if info.unit in _UNITS else "mm"
    sizes = np.ones(4)
    if info.spacing is not None and info.unit in METRES:
        sizes[: len(info.spacing)] = np.array(info.spacing) * METRES[info.unit] / METRES[unit]
    image = kind(array, np.diag(sizes) if info.affine is None else info.affine, dtype=array.dtype)
    if info.unit in METRES:
        image.header.set_xyzt_units(_UNITS[unit])
    return image


def write(path: Path, array: Array, info: ImageInfo, quality: int | None) -> set[str]:
    space, rest = spatial(info.axes), series(info.axes)
    packed_color = info.color == "rgb" and array.dtype == np.uint8 and info.channels in (3, 4)
    if packed_color:
        array = np.ascontiguousarray(arrange(array, info.axes, space + rest + "C"))
        array = unstructured_to_structured(array, names=list("RGBA"[: info.channels]))
    elif rest or "C" in info.axes:
        padded = (space + "123")[:3] + (rest[:1] or "4") + "C" * ("C" in info.axes) + rest[1:]
        array = arrange(array, info.axes, padded)
    if array.dtype in (bool, np.float16):
        array = array.astype(np.uint8 if array.dtype == bool else np.float32)
    if array.ndim > 7:
        raise Unsupported(f"NIfTI has 7 axes, which is too few for {info.axes}")
    if "NIfTI header" in info._native:
        stored = as_bytes(info._native["NIfTI header"])
        kind = _image_class(stored)
        header = kind.header_class.from_fileobj(io.BytesIO(stored))
        scaling, numbers = info._storage.get("scaling", [1, 0]), None
        if scaling != [1, 0] and array.dtype.kind == "f":
            numbers = _unscaled(array, header.get_data_dtype(), *scaling)
        array = array if numbers is None else numbers
        image = kind(array, info.affine, header, dtype=array.dtype)
        if numbers is not None:
            image.header.set_slope_inter(*scaling)
    else:
        image = _new_image(array, info)
        if "C" in info.axes and not packed_color:
            image.header.set_intent("vector")
    with path.open("wb") as file:
        if path.name.lower().endswith(".gz"):
            with gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
                image.to_stream(packed)
        else:
            image.to_stream(file)
    return {"affine", "NIfTI header"} | ({"pixel size"} if info.unit in METRES else set())
