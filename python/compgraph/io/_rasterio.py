"""The one way in to rasterio: with a named driver, offline, and without its warnings."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._checks import optional_import
from . import _offline
from ._errors import Unsupported, check_name

_QUIET = threading.RLock()  # the warnings' filters belong to all threads


@contextmanager
def library(**options: Any) -> Iterator[Any]:
    rasterio = optional_import("rasterio", "a map")
    with rasterio.Env(**_offline.OPTIONS, **options):
        try:
            yield rasterio
        except rasterio.errors.RasterioIOError as error:  # which only says to look at its cause
            cause: BaseException = error
            while cause.__cause__:
                cause = cause.__cause__
            if "not recognized as" in str(cause):
                raise Unsupported("GDAL finds no raster in it") from error
            raise OSError(str(cause)) from error


def open_quietly(rasterio: Any, *arguments: Any, **options: Any) -> Any:
    with _QUIET, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(*arguments, **options)


@contextmanager
def opened(path: Path, driver: str, variable: str = "", **options: Any) -> Iterator[Any]:
    """A file that has passed `check`, or one variable of it."""
    check_name(path.absolute(), "GDAL")
    name = f'{driver.upper()}:"{path.absolute()}":{variable}' if variable else path.absolute()
    if driver == "netCDF":  # as GDAL writes bands
        options.setdefault("VARIABLES_AS_BANDS", "YES")
    elif driver == "HDF5":
        driver = "HDF5Image" if variable else driver
    with library() as rasterio, open_quietly(rasterio, name, driver=driver, **options) as dataset:
        yield dataset


def check(path: Path, driver: str) -> None:
    def overview_file(path: Path, driver: str) -> str | None:
        with opened(path, driver) as dataset:
            tags = dataset.tags(ns="OVERVIEWS")
        return next((str(v) for k, v in tags.items() if k.upper() == "OVERVIEW_FILE"), None)

    _offline.check(path, driver, overview_file, set())
