"""Attributes and accumulators: the shapes and dtypes in which `_core`'s results are returned."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from ..image._array import Array, Image, as_samples, check_dtype
from ..image._context import Context
from ..orders._base import Structure


def _subject(structure: Structure, image: Image, context: Context) -> _core.attribute.Subject:
    spacing = image.layout.spacing or ()
    return _core.attribute.Subject(
        structure.core, image.domain, spacing, image.weights, context.core
    )


def measure(name: str, structure: Structure, image: Image, context: Context) -> Array:
    subject = _subject(structure, image, context)
    if name == "depth":
        return _core.attribute.depth(structure.core).astype(np.int64)
    if name == "border":
        return _core.attribute.border(structure.core, image.domain, context.core).astype(np.int64)
    if name in ("mean", "variance", "sharpness"):
        if name == "sharpness":
            spacing, signs = image.layout.spacing or (), structure.directions or ()
            table = _core.attribute.sharpness(
                structure.core, image.domain, spacing, image.samples, signs, context.core
            )
        else:
            table = subject.moments(image.samples, name == "variance")
        return table[:, 0] if image.layout.channel_axis is None else table
    if name == "contrast":
        return subject.distances(image.samples, None, ())
    if name == "height":
        return subject.distances(image.samples, structure.palette, structure.directions or ())
    if name == "volume":
        return subject.volume(image.samples, structure.palette, structure.directions or ())
    result: Array = getattr(subject, name)()
    in_pixels = image.layout.spacing is None and image.weights is None
    counted = name == "bbox" or (in_pixels and name in ("area", "diameter", "perimeter"))
    return result.astype(np.int64) if counted else result


def _join_parts(parts: Array, integers: bool) -> Array:
    high, low = parts[:, 0::2], parts[:, 1::2]
    fits = np.where(abs(high) == 2.0**63, high * low < 0, abs(high) < 2.0**63)
    if not (integers and fits.all()):
        return high.copy()
    half = np.trunc(high / 2)  # `high` alone may have been rounded up to 2**63
    total: Array = half.astype(np.int64) + low.astype(np.int64) + (high - half).astype(np.int64)
    return total


def _accumulate_unmasked(values: "np.ma.MaskedArray[Any, Any]", how: str, *on: Any) -> Array:
    """As in NumPy, a support whose values are all masked gets a masked entry."""
    check_dtype(values.dtype, "pixel_values")
    neutral = {"min": np.ma.minimum_fill_value, "max": np.ma.maximum_fill_value}.get(how)
    table = accumulate(values.filled(neutral(values) if neutral else 0), how, *on)
    unknown = accumulate(np.ma.getmaskarray(values), "min", *on)
    return np.ma.array(table, mask=unknown) if unknown.any() else table


def accumulate(
    pixel_values: ArrayLike, how: str, structure: Structure, image: Image, context: Context
) -> Array:
    _checks.one_of("how", how, ("sum", "min", "max"))
    if isinstance(pixel_values, np.ma.MaskedArray):
        return _accumulate_unmasked(pixel_values, how, structure, image, context)
    values, layout = np.asarray(pixel_values), image.layout
    check_dtype(values.dtype, "pixel_values")
    axis = -1 if layout.channel_axis is None else layout.channel_axis
    if (
        values.ndim == len(layout.shape) + 1
        and np.moveaxis(values, axis, -1).shape[:-1] == layout.shape
    ):
        values = np.moveaxis(values, axis, -1)
    columns = values.shape[len(layout.shape) :]
    if values.shape[: len(layout.shape)] != layout.shape or len(columns) > 1 or 0 in columns:
        raise ValueError(
            f"pixel_values must have the pixels' shape {layout.shape}, with or without a channel "
            f"axis, not {values.shape}"
        )
    samples = as_samples(values).reshape(layout.size, *(columns or (1,)))
    subject = _subject(structure, image, context)
    if how == "sum":
        with np.errstate(invalid="ignore"):
            table = _join_parts(subject.sums(samples), values.dtype.kind != "f")
    else:
        table = subject.extremes(samples, how == "max").astype(values.dtype, copy=False)
    return table.reshape(-1, *columns)
