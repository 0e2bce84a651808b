"""Checks of scalar arguments, worded the same everywhere."""

import math
import numbers
from collections.abc import Collection
from importlib import import_module
from types import ModuleType

# What to install, where that is not just the module's name.
_PACKAGES = {
    "dask": "'dask[array]' zarr",
    "distributed": "'dask[distributed]'",
    "napari": "napari PySide6-Essentials",
    "scipy": "scikit-learn",
    "sklearn": "scikit-learn",
    "skimage": "scikit-image",
    "tifffile": "tifffile imagecodecs",
}


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def integer(name: str, value: object, minimum: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if minimum is not None and int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def number(name: str, value: object, minimum: float | None = None) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        result = float(value)
    except OverflowError:  # an integer past the largest float
        result = -math.inf if value < 0 else math.inf
    if math.isnan(result):
        raise ValueError(f"{name} must not be NaN")
    if minimum is not None and result < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}")
    return result


def optional_import(module: str, purpose: str) -> ModuleType:
    """Import a library that is not required, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        name = module.split(".")[0]
        raise ImportError(
            f"{purpose} needs {name}: pip install {_PACKAGES.get(name, name)}"
        ) from error
