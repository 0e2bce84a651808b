"""NIfTI, Analyze, MGH and MINC by nibabel, in its order of axes: i, j, k, time, channels."""

import gzip
import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from .._checks import optional_import
from .._messages import warn
from ..image._array import Array
from ._axes import arrange, series, spatial
from ._beside import sibling
from ._errors import Unsupported
from ._info import METRES, ImageInfo, as_bytes, as_text, color_of, pixel_size

_UNITS = {"m": "meter", "mm": "mm", "um": "micron"}


def _nibabel() -> Any:
    return optional_import("nibabel", "a NIfTI, Analyze, MGH or MINC file")


def _image_class(format: str, start: bytes, *, pair: bool) -> Any:
    """`start` is that of a header."""
    if format == "NIfTI":
        version = 2 if start[4:7] in (b"n+2", b"ni2") else 1
        return getattr(_nibabel(), f"Nifti{version}{'Pair' if pair else 'Image'}")
    minc = "Minc1Image" if start.startswith(b"CDF") else "Minc2Image"
    return getattr(_nibabel(), {"Analyze": "Spm2AnalyzeImage", "MGH": "MGHImage"}.get(format, minc))


def _is_pair(path: Path) -> bool:
    return path.suffix.lower() in (".hdr", ".img") and sibling(path, f"{path.stem}.hdr") is not None


@contextmanager
def _load(path: Path, format: str) -> Iterator[Any]:
    """From files that we open, since nibabel goes by their names."""
    names: dict[str, Path | None] = {"image": path}
    if pair := _is_pair(path):
        endings = {"header": "hdr", "image": "img", "mat": "mat"}
        names = {role: sibling(path, f"{path.stem}.{ending}") for role, ending in endings.items()}
        if names["image"] is None:
            raise Unsupported(f"it is a header, and {path.stem}.img is not beside it")
    with ExitStack() as stack:
        files: dict[str, Any] = {}
        for role, name in names.items():
            files[role] = file = stack.enter_context(name.open("rb")) if name else io.BytesIO()
            if not pair and file.peek(2).startswith(b"\x1f\x8b"):  # type: ignore[union-attr]
                files[role] = stack.enter_context(gzip.open(file))
        first = files.get("header", files["image"])
        kind = _image_class(format, first.read(8), pair=pair)
        first.seek(0)
        if format == "MINC":
            if kind.__name__ == "Minc2Image":
                optional_import("h5py", "a MINC 2 file")
            yield kind.from_filename(path)
            return
        yield kind.from_file_map(kind.make_file_map(files), mmap=False)


def _voxel_size(image: Any) -> list[float]:
    """By the affine, which programs trust, in the header's own digits where the two agree."""
    said = [float(str(size)) for size in image.header.get_zooms()[:3]]  # float32 0.3 means 0.3
    steps = np.linalg.norm(image.affine[:3, : len(said)], axis=0)
    return (
        said if np.allclose(said, steps, rtol=1e-4, atol=0) or not steps.all() else steps.tolist()
    )


def _header_bytes(header: Any, format: str) -> bytes:
    if format != "NIfTI":
        return bytes(header.binaryblock)
    stored = io.BytesIO()
    header.write_to(stored)  # with its extensions
    return stored.getvalue()


def describe(path: Path, format: str) -> ImageInfo:
    with _load(path, format) as image:
        header, shape, dtype = image.header, tuple(map(int, image.shape)), image.get_data_dtype()
    axes = "XYZTCUV"[: len(shape)]
    color: dict[str, Any] = {"color": "bands" if len(shape) > 4 else "grey"}
    scaling = [float(getattr(image.dataobj, "slope", 1)), float(getattr(image.dataobj, "inter", 0))]
    if dtype.names:
        axes, shape = "XYZTUVW"[: len(shape)] + "C", (*shape, len(dtype.names))
        dtype, color = np.dtype(np.uint8), color_of(shape[-1])
    elif scaling != [1, 0] or format == "MINC":
        dtype = np.dtype(np.float64)
    if format == "MINC" and len(shape) != 3:
        raise Unsupported("only volumes are read from MINC: convert it with mnc2nii")
    # Files that name no unit are in millimetres by custom.
    unit = {1: "m", 3: "um"}.get(int(header["xyzt_units"]) % 8 if format == "NIfTI" else 0, "mm")
    sizes = _voxel_size(image)
    files = [f"{path.stem}{ending}" for ending in (".hdr", ".HDR", ".mat")] * _is_pair(path)
    return ImageInfo(
        format=format,
        shape=shape,
        dtype=dtype.newbyteorder("="),
        axes=axes,
        affine=image.affine,
        **color,
        **pixel_size(sizes, [unit] * len(sizes)),
        _native={}
        if format == "MINC"
        else {f"{format} header": as_text(_header_bytes(header, format))},
        _storage={"scaling": scaling, "files": files},
        _omitted={"MINC": ("MINC header",), "MGH": _mgh_tags(path, image)}.get(format, ()),
    )


def _mgh_tags(path: Path, image: Any) -> tuple[str, ...]:
    """FreeSurfer appends its history and colour table, which nibabel does not read."""
    if not hasattr(image.header, "get_footer_offset"):
        return ()
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(2) == b"\x1f\x8b":  # gzip ends with the size of its content
            file.seek(-4, io.SEEK_END)
            size = int.from_bytes(file.read(), "little")
    return ("FreeSurfer tags",) * ((size - int(image.header.get_footer_offset())) % 2**32 > 20)


def read(path: Path, info: ImageInfo) -> Array:
    with _load(path, info.format) as image:
        if info.format == "MINC":
            return np.asarray(image.get_fdata())
        array: Array = image.dataobj.get_unscaled()
        while image.file_map["image"].fileobj.read(2**20):  # gzip checks its sum at the end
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


def _affine(info: ImageInfo, unit: str) -> Array:
    factor = METRES[info.unit] / METRES[unit] if info.unit in METRES else 1
    if info.affine is not None:
        return np.asarray(np.diag([factor] * 3 + [1]) @ info.affine)
    sizes = np.ones(4)
    if info.spacing is not None and info.unit in METRES:
        sizes[: len(info.spacing)] = np.array(info.spacing) * factor
    return np.diag(sizes)


def _new_nifti(array: Array, info: ImageInfo, *, pair: bool) -> Any:
    kind = _image_class("NIfTI", b"    n+2" * (max(array.shape) >= 2**15), pair=pair)
    unit = info.unit if info.unit in _UNITS else "mm"
    image = kind(array, _affine(info, unit), dtype=array.dtype)
    if info.unit in METRES:
        image.header.set_xyzt_units(_UNITS[unit])
    if "C" in info.axes and not array.dtype.names:
        image.header.set_intent("vector")
    return image


def _nifti(array: Array, info: ImageInfo, *, pair: bool) -> Any:
    if "NIfTI header" not in info._native:
        return _new_nifti(array, info, pair=pair)
    stored = as_bytes(info._native["NIfTI header"])
    was_pair = b"ni" in (stored[4:6], stored[344:346])
    header = _image_class("NIfTI", stored, pair=was_pair).header_class.from_fileobj(
        io.BytesIO(stored)
    )
    scaling, numbers = info._storage.get("scaling", [1, 0]), None
    if scaling != [1, 0] and array.dtype.kind == "f":
        numbers = _unscaled(array, header.get_data_dtype(), *scaling)
    array = array if numbers is None else numbers
    image = _image_class("NIfTI", stored, pair=pair)(array, info.affine, header, dtype=array.dtype)
    if numbers is not None:
        image.header.set_slope_inter(*scaling)
    return image


def _older_image(array: Array, info: ImageInfo, format: str) -> Any:
    """Analyze or MGH, which have few dtypes."""
    kind, dtypes = _image_class(format, b"", pair=True), ["u1", "i2", "i4", "f4"]
    dtypes += ["f8"] if format == "Analyze" else ["u2"]
    if array.dtype.names or (format == "MGH" and array.ndim > 4):
        raise Unsupported(f"{format} has no channels: write a .nii.gz file")
    if array.dtype not in dtypes:
        with np.errstate(invalid="ignore", over="ignore"):
            casts = (array.astype(dtype) for dtype in dtypes)
            exact = next((c for c in casts if np.array_equal(c, array, equal_nan=True)), None)
        if exact is None:
            raise Unsupported(
                f"{format} would lose values of this {array.dtype} image: write a .nii.gz file"
            )
        warn(f"{format} has no {array.dtype}: the values are written as {exact.dtype}")
        array = exact
    stored = info._native.get(f"{format} header")
    image = kind(array, _affine(info, "mm"), stored and kind.header_class(as_bytes(stored)))
    image.set_data_dtype(array.dtype)
    return image


def _as_stored(array: Array, info: ImageInfo) -> Array:
    space, rest = spatial(info.axes), series(info.axes)
    padded = (space + "123")[:3] + (rest[:1] or "4") + "C" * ("C" in info.axes) + rest[1:]
    if info.color == "rgb" and array.dtype == np.uint8 and info.channels in (3, 4):
        axes = (padded.replace("C", "") if rest else space) + "C"
        array = np.ascontiguousarray(arrange(array, info.axes, axes))
        array = unstructured_to_structured(array, names=list("RGBA"[: info.channels]))
    elif rest or "C" in info.axes:
        array = arrange(array, info.axes, padded)
    if array.dtype in (bool, np.float16):
        array = array.astype(np.uint8 if array.dtype == bool else np.float32)
    if array.ndim > 7:
        raise Unsupported(f"NIfTI has 7 axes, which is too few for {info.axes}")
    return array


def write(path: Path, array: Array, info: ImageInfo, format: str, quality: int | None) -> set[str]:
    array, pair = _as_stored(array, info), path.suffix.lower() in (".hdr", ".img")
    image = (
        _nifti(array, info, pair=pair) if format == "NIfTI" else _older_image(array, info, format)
    )
    if pair:  # an Analyze image has its affine in SPM's .mat file
        image.to_filename(path)
    else:
        with path.open("wb") as file:
            if path.name.lower().endswith("gz"):
                with gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
                    image.to_stream(packed)
            else:
                image.to_stream(file)
    kept = {"affine", f"{format} header"} | ({"pixel size"} if info.unit in METRES else set())
    return kept | ({"alpha"} if array.dtype.names else set())
