"""NIfTI, Analyze, MGH and MINC by nibabel, in its order of axes: i, j, k, time, channels."""

import gzip
import io
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import optional_import
from ..._messages import warn
from ...image._array import Array
from .._axes import arrange, series, spatial
from .._beside import header_start, sibling, unpacked_start
from .._details import Details, Metadata, Storage
from .._errors import Unsupported
from .._grid import voxel_size, with_grid
from .._info import METRES, ImageInfo, as_bytes, as_text, color_of, pixel_size, seconds
from ._protocol import Claim, Feature, Format, Kind, Missed

HEADERS = {name: Metadata[str](f"{name} header") for name in ("NIfTI", "Analyze", "MGH")}
_UNITS = {"m": "meter", "mm": "mm", "um": "micron"}
_PAIR = (".hdr", ".img")


@dataclass(frozen=True)
class Scaling(Details):
    scaling: Sequence[float] = (1, 0)  # the slope and the intercept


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
    return path.suffix.lower() in _PAIR and sibling(path, f"{path.stem}.hdr") is not None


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


def _frame_interval(header: Any, format: str) -> float | None:
    if len(zooms := header.get_zooms()) < 4 or header.get_data_shape()[3] == 1:
        return None
    if format != "NIfTI":
        return seconds(float(str(zooms[3])), "ms") if format == "MGH" else None
    unit = {8: "s", 16: "ms", 24: "us"}.get(int(header["xyzt_units"]) & 56)
    return seconds(float(str(zooms[3])), unit)


def _header_bytes(header: Any, format: str) -> bytes:
    if format != "NIfTI":
        return bytes(header.binaryblock)
    stored = io.BytesIO()
    header.write_to(stored)  # with its extensions
    return stored.getvalue()


def _describe(path: Path, format: str) -> ImageInfo:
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
    said = [float(str(size)) for size in header.get_zooms()[:3]]  # float32 0.3 means 0.3
    sizes = voxel_size(image.affine[:3, : len(said)], said)  # programs trust the affine
    files = [f"{path.stem}{ending}" for ending in (".hdr", ".HDR", ".mat")] * _is_pair(path)
    info = ImageInfo(
        format=format,
        shape=shape,
        dtype=dtype.newbyteorder("="),
        axes=axes,
        affine=image.affine,
        **color,
        **pixel_size(sizes, [unit] * len(sizes)),
        _omitted={"MINC": ("MINC header",), "MGH": _mgh_tags(path, image)}.get(format, ()),
    )
    if format in HEADERS:
        info = HEADERS[format].on(info, as_text(_header_bytes(header, format)))
    info = Storage(files=files, frame_interval=_frame_interval(header, format)).on(info)
    return with_grid(Scaling(scaling).on(info))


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


def _read(path: Path, info: ImageInfo) -> Array:
    with _load(path, info.format) as image:
        if info.format == "MINC":
            return np.asarray(image.get_fdata())
        array: Array = image.dataobj.get_unscaled()
        while image.file_map["image"].fileobj.read(2**20):  # gzip checks its sum at the end
            pass
    if array.dtype.names:
        return np.stack([array[name] for name in array.dtype.names], axis=-1)
    slope, intercept = Scaling.of(info).scaling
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
    interval = Storage.of(info).frame_interval if series(info.axes) else None
    image.header.set_xyzt_units(
        _UNITS[unit] if info.unit in METRES else 0, "sec" if interval else 0
    )
    image.header["pixdim"][4] = interval or 1
    if "C" in info.axes and not array.dtype.names:
        image.header.set_intent("vector")
    return image


def _nifti(array: Array, info: ImageInfo, *, pair: bool) -> Any:
    if (text := HEADERS["NIfTI"].of(info)) is None:
        return _new_nifti(array, info, pair=pair)
    stored = as_bytes(text)
    was_pair = b"ni" in (stored[4:6], stored[344:346])
    header = _image_class("NIfTI", stored, pair=was_pair).header_class.from_fileobj(
        io.BytesIO(stored)
    )
    scaling, numbers = list(Scaling.of(info).scaling), None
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
    stored = HEADERS[format].of(info)
    image = kind(array, _affine(info, "mm"), stored and kind.header_class(as_bytes(stored)))
    image.set_data_dtype(array.dtype)
    if format == "MGH" and not stored:
        image.header["tr"] = (Storage.of(info).frame_interval or 0) * 1000
    return image


def _as_stored(array: Array, info: ImageInfo) -> Array:
    space, rest = spatial(info.axes), series(info.axes)
    padded = (space + "123")[:3] + (rest[:1] or "4") + "C" * ("C" in info.axes) + rest[1:]
    if info.color == "rgb" and array.dtype == np.uint8 and info.channels in (3, 4):
        axes = (padded.replace("C", "") if rest else space) + "C"
        array = np.ascontiguousarray(arrange(array, info.axes, axes))
        array = array.view([(name, "u1") for name in "RGBA"[: info.channels]])[..., 0]
    elif rest or "C" in info.axes:
        array = arrange(array, info.axes, padded)
    if array.dtype in (bool, np.float16):
        array = array.astype(np.uint8 if array.dtype == bool else np.float32)
    if array.ndim > 7:
        raise Unsupported(f"NIfTI has 7 axes, which is too few for {info.axes}")
    return array


def _header_of_pair(path: Path) -> bytes:
    return header_start(path) if path.suffix.lower() in _PAIR else b""


class _ByNibabel(Format):
    kind = Kind.VOLUME
    library = "nibabel"
    keeps = frozenset({Feature.AFFINE, Feature.PIXEL_SIZE})
    x_first = True
    fallback = ".nii.gz"

    def describe(self, path: Path) -> ImageInfo:
        return _describe(path, self.name)

    def read(self, path: Path, info: ImageInfo) -> Array:
        return _read(path, info)

    def companions(self, path: Path) -> list[Path]:
        if path.suffix.lower() not in _PAIR:
            return []
        other = ".img" if path.suffix.lower() == ".hdr" else ".hdr"
        return [path.with_suffix(other.upper() if path.suffix.isupper() else other)]

    def image(self, array: Array, info: ImageInfo, *, pair: bool) -> Any:
        return _older_image(array, info, self.name)

    def write(self, path: Path, array: Array, info: ImageInfo, quality: int | None) -> Missed:
        array, pair = _as_stored(array, info), path.suffix.lower() in _PAIR
        image = self.image(array, info, pair=pair)
        if pair:  # an Analyze image has its affine in SPM's .mat file
            image.to_filename(path)
        else:
            with path.open("wb") as file:
                if path.name.lower().endswith("gz"):
                    with gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
                        image.to_stream(packed)
                else:
                    image.to_stream(file)
        missed = [Feature.PIXEL_SIZE] * (info.unit not in METRES)
        return missed + [Feature.ALPHA] * (not array.dtype.names)


class Nifti(_ByNibabel):
    name = "NIfTI"
    endings = (".nii", ".nii.gz", *_PAIR)
    signature = rb".{344}n[+i]1\0|....n[+i]2\0"
    usual = True
    keeps = _ByNibabel.keeps | {Feature.FRAME_INTERVAL, Feature.ALPHA}
    carries = (HEADERS[name],)

    def claim(self, path: Path, start: bytes) -> Claim:
        if self.is_signed(_header_of_pair(path)):
            return Claim.HEADER
        return super().claim(path, unpacked_start(path, start))

    def image(self, array: Array, info: ImageInfo, *, pair: bool) -> Any:
        return _nifti(array, info, pair=pair)


class Analyze(_ByNibabel):
    name = "Analyze"
    endings = _PAIR
    has_header = True
    carries = (HEADERS[name],)

    def claim(self, path: Path, start: bytes) -> Claim:
        sized = _header_of_pair(path)[:4] in (b"\x5c\x01\0\0", b"\0\0\x01\x5c")  # 348 bytes
        return Claim.HEADER if sized else Claim.NONE

    def companions(self, path: Path) -> list[Path]:
        return [*super().companions(path), path.with_suffix(".mat")]


class Mgh(_ByNibabel):
    name = "MGH"
    endings = (".mgz", ".mgh")
    keeps = _ByNibabel.keeps | {Feature.FRAME_INTERVAL}
    carries = (HEADERS[name],)


class Minc(_ByNibabel):
    name = "MINC"
    endings = (".mnc",)
    writable = False

    def claim(self, path: Path, start: bytes) -> Claim:
        """It is a NetCDF or HDF5 file."""
        return Claim.SPECIFIC if start and self.is_named(path) else Claim.NONE


FORMATS = (Nifti(), Analyze(), Mgh(), Minc())
