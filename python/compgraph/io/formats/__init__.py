"""The file formats, one module each. `_protocol.py` says what a format declares and does."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._protocol import Format

# Of formats that share an ending, the first is written, unless the image came from another.
MODULES = (
    "png",
    "jpeg",
    "tiff",
    "pnm",
    "bmp",
    "webp",
    "gif",
    "npy",
    "zarr",
    "erdas",
    "nifti",
    "nrrd",
    "metaimage",
    "dicom",
    "fits",
    "netcdf",
    "pdf",
    "jpeg2000",
    "envi",
    "esri",
    "saga",
    "ascii_grid",
    "vrt",
    "other_maps",
    "avif",
    "other_pictures",
)


@cache
def formats() -> "Mapping[str, Format]":
    """All of them, by name. They are imported on first use, since the command's help needs none."""
    modules = (import_module(f".{name}", __name__) for name in MODULES)
    return {format.name: format for module in modules for format in module.FORMATS}
