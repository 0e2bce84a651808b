"""The formats whose modules still lie in `io/`, behind the protocol."""

import gzip
import re
import zlib
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from ... import _atomic
from ...image._array import Array
from .. import _dicom, _fits, _itk, _nibabel, _zarr, _zarr_groups
from .._axes import series, spatial
from .._beside import header_start, start_of
from .._details import Metadata, Storage
from .._info import ImageInfo, omitting
from .._metadata import BANDS
from .._names import is_zarr, zarr_root
from ._gdal import GdalFormat, check_length
from ._protocol import Claim, Feature, Format, Kind, Missed, Pixels, Window

Metadata[Any]("Zarr attributes", of_channels=True)


class _Adapter(Format):
    module: ModuleType
    kind = Kind.VOLUME
    keeps = frozenset(Feature)
    carries = (Metadata[Any]("", family=True),)

    def __init__(self, name: str, endings: str, signature: bytes = b"", writable: bool = True):
        self.name, self.endings, self.signature = name, tuple(endings.split()), signature
        self.writable = writable

    def describe(self, path: Path) -> ImageInfo:
        info: ImageInfo = self.module.describe(path, self.name)
        return info

    def read(self, path: Path, info: ImageInfo) -> Array:
        array: Array = self.module.read(path, info)
        return array

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        return self.declared(info) - set(self.module.write(path, array, info, self.name, quality))

    def declared(self, info: ImageInfo) -> set[str]:
        return super().declared(info) | set(info._omitted)

    def _claim_packed(self, path: Path, start: bytes) -> bool:
        if not (self.signature and start.startswith(b"\x1f\x8b")):
            return False
        try:
            with gzip.open(path) as packed:
                return self.is_signed(packed.read(1024))
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"cannot read {path}: it is damaged or cut short ({error})") from error


class _Nibabel(_Adapter):
    module, library, x_first, fallback = _nibabel, "nibabel", True, ".nii.gz"

    def claim(self, path: Path, start: bytes) -> Claim:
        claim = super().claim(path, start)
        if path.suffix.lower() in (".hdr", ".img") and self.is_named(path):
            header = header_start(path)
            sized = not self.signature and header[:4] in (b"\x5c\x01\0\0", b"\0\0\x01\x5c")
            return Claim.HEADER if sized or self.is_signed(header) else Claim.NONE
        if self._claim_packed(path, start) or (not self.writable and self.is_named(path)):
            return Claim.HEADER
        return claim


class _Nifti(_Nibabel):
    usual = True


class _Itk(_Adapter):
    module, library = _itk, "SimpleITK"

    @property
    def save_as(self) -> str:  # type: ignore[override]
        return self.endings[0]


class _Fits(_Adapter):
    module, library, kind, rows, save_as = _fits, "astropy", Kind.STACK, "up", ".fits"

    def claim(self, path: Path, start: bytes) -> Claim:
        return Claim.SPECIFIC if self._claim_packed(path, start) else super().claim(path, start)


class _Dicom(_Adapter):
    module, library, folder, fallback = _dicom, "pydicom", "series", ".nrrd"

    def claim(self, path: Path, start: bytes) -> Claim:
        claim = super().claim(path, start)  # its preamble is free, and may be missing
        if claim == Claim.NONE:
            return Claim.ENDING if start and self.is_named(path) else claim
        return max(claim, Claim.SPECIFIC)

    def check_target(self, path: Path, info: ImageInfo) -> None:
        if not info._storage.get("folder"):
            return super().check_target(path, info)
        if path.is_file() or (
            path.exists() and set(path.iterdir()) - set(path.glob("filtered-*.dcm"))
        ):
            raise OSError(f"cannot write {path}: a series is a folder, and that name is taken")
        _atomic.check_target(path, folder=True)

    def staged(self, path: Path, info: ImageInfo) -> AbstractContextManager[Path]:
        self.check_target(path, info)
        return _atomic.atomic_path(path, folder=bool(info._storage.get("folder")))


_OF_A_STORE = re.compile(r"zarr\.json|\.z(array|attrs|group|metadata)|c|(c\.)?\d+(\.\d+)*")


def _foreign_files(store: Path, folder: Path) -> list[Path]:
    """What a user has put in a store, relative to it."""
    found = []
    for entry in folder.iterdir() if folder.is_dir() else ():
        if not (_OF_A_STORE.fullmatch(entry.name) or is_zarr(entry)):
            found.append(entry.relative_to(store))
        elif entry.is_dir():
            found += _foreign_files(store, entry)
    return found


class _Zarr(_Adapter):
    module, kind, folder, save_as = _zarr, Kind.ARRAY, "store", ".zarr"
    usual = streams = parallel = True

    def claims_folder(self, path: Path) -> bool:
        return is_zarr(path)

    def claims_output(self, path: Path) -> bool:
        return zarr_root(path) is not None

    def read_window(self, path: Path, info: ImageInfo, window: Window) -> Array:
        return _zarr.read_window(path, info, window)

    def file_axes(self, path: Path, axes: str) -> str | None:
        if not path.name.lower().endswith(".ome.zarr"):
            return None
        space = sorted(spatial(axes), reverse=True)
        return "".join([*sorted(series(axes)), *"C" * ("C" in axes), *space])

    def prepare(self, path: Path, info: ImageInfo) -> ImageInfo:
        return _zarr_groups.in_its_group(path, info)

    def check_target(self, path: Path, info: ImageInfo) -> None:
        if not (zarr_root(path) or path).parent.is_dir():
            raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")

    def staged(self, path: Path, info: ImageInfo) -> AbstractContextManager[Path]:
        return _zarr_groups.staged_store(path, _foreign_files(path, path))

    def create(self, path: Path, info: ImageInfo) -> tuple[Any, Missed]:
        storage = {**info._storage, "chunks": info._storage.get("chunks") or _zarr.chunks_of(info)}
        for key in ("chunks", "shards"):
            if storage.get(key):
                sizes = zip(info.axes or "X" * len(info.shape), storage[key], strict=True)
                storage[key] = [1 if series(letter) else size for letter, size in sizes]
        store, kept = _zarr.create(path, replace(info, _storage=storage))
        return store, self.declared(info) - kept

    def prove(self, path: Path, array: Pixels | None, info: ImageInfo) -> None:
        self.describe(path)  # Python writes the chunks, and raises if it cannot


class _Verbatim(str):
    """The value of an option, which rasterio would otherwise put in capitals."""

    def __str__(self) -> str:
        return self

    def upper(self) -> str:
        return self


class _NetCdf(GdalFormat):
    name = "NetCDF"
    endings = (".nc", ".nc4")
    signature = rb"CDF[\x01\x02\x05]|\x89HDF\r\n"
    gdal_driver = "netCDF"

    def amend(self, path: Path, info: ImageInfo, dataset: Any) -> ImageInfo:
        if start_of(path).startswith(b"CDF") and not Storage.of(info).mask:
            check_length(path, info)
        foreign = "NC_GLOBAL#GDAL" not in dataset.tags()
        return omitting(info, *["variables that are no rasters (if it has any)"] * foreign)

    def options(self, path: Path, info: ImageInfo, quality: int | None) -> dict[str, Any]:
        names = [band[3].get("NETCDF_VARNAME") for band in BANDS.of(info) or ()]
        distinct = all(names) and len(set(names)) > 1
        own = {"BAND_NAMES": _Verbatim(",".join(names))} if distinct else {}
        return own | {"FORMAT": "NC4", "COMPRESS": "DEFLATE", "WRITE_GDAL_HISTORY": "NO"}


FORMATS = (
    _Zarr("Zarr", ".ome.zarr .zarr"),
    _Nifti("NIfTI", ".nii .nii.gz .hdr .img", rb".{344}n[+i]1\0|....n[+i]2\0"),
    _Nibabel("Analyze", ".hdr .img"),
    _Nibabel("MGH", ".mgz .mgh"),
    _Nibabel("MINC", ".mnc", writable=False),
    _Itk("NRRD", ".nrrd .nhdr", rb"NRRD000"),
    _Itk("MetaImage", ".mha .mhd", rb"\s*(ObjectType|NDims)\s*="),
    _Dicom("DICOM", ".dcm .dicom .ima", rb".{128}DICM"),
    _Fits("FITS", ".fits .fit .fts .fits.gz .fits.fz", rb"SIMPLE  ="),
    _NetCdf(),
)
