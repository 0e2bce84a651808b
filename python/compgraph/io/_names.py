"""The formats' names, endings and signatures, and the limits on reading. Imports nothing heavy."""

import gzip
import os
import re
import zlib
from pathlib import Path

FilePath = str | os.PathLike[str]

MAX_PIXELS = 4_000_000_000
MAX_STREAMED_PIXELS = 1_000_000_000_000
MAX_CHANNELS = 4096

ENDINGS = {
    "PNG": (".png",),
    "JPEG": (".jpg", ".jpeg"),
    "TIFF": (".ome.tif", ".ome.tiff", ".tif", ".tiff", ".btf"),
    "PNM": (".pbm", ".pgm", ".ppm", ".pnm"),
    "BMP": (".bmp",),
    "WebP": (".webp",),
    "GIF": (".gif",),
    "NPY": (".npy",),
    "NIfTI": (".nii", ".nii.gz"),
    "Zarr": (".ome.zarr", ".zarr"),
}

_SIGNATURES = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "PNM": rb"P[1-6][\s#]",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0",
    "WebP": rb"RIFF....WEBP",
    "GIF": rb"GIF8[79]a",
    "NPY": rb"\x93NUMPY",
    "NIfTI": rb".{344}n\+1\0|....n\+2\0",
}


def split_ending(path: FilePath) -> tuple[str, str, str | None]:
    """A file name's stem, its ending, and the format that the ending stands for."""
    name = Path(path).name
    for format, endings in ENDINGS.items():
        for ending in endings:
            if name.lower().endswith(ending):
                return name[: -len(ending)], name[-len(ending) :], format
    return Path(name).stem, Path(name).suffix, None


def format_to_write(path: FilePath) -> str:
    format = split_ending(path)[2]
    if format is None:
        endings = ", ".join(ending for group in ENDINGS.values() for ending in group)
        raise ValueError(f"cannot write {path}: its name must end in one of {endings}")
    return format


def is_zarr(path: FilePath) -> bool:
    return any(Path(path, name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def format_to_read(path: FilePath) -> str:
    """By the content, whatever the name says."""
    if is_zarr(path):
        return "Zarr"
    if Path(path).exists() and not Path(path).is_file():
        raise ValueError(f"cannot read {path}: it is neither a regular file nor a Zarr store")
    with open(path, "rb") as file:
        start = file.read(348)
    signatures = _SIGNATURES
    if start.startswith(b"\x1f\x8b"):
        signatures = {"NIfTI": _SIGNATURES["NIfTI"]}
        try:
            with gzip.open(path) as packed:
                start = packed.read(348)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"cannot read {path}: it is damaged or cut short ({error})") from error
    for format, signature in signatures.items():
        if re.match(signature, start, re.DOTALL):
            return format
    cause = f"it is none of {', '.join(ENDINGS)}" if start else "it is empty"
    raise ValueError(f"cannot read {path}: {cause}")
