"""Attributes and accumulators: the shapes and dtypes in which `_core`'s results are returned."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._messages import option
from .._tables import ATTRIBUTES
from ..image._array import Array, Image, Layout, as_samples, check_dtype
from ..image._context import Context
from ..orders._base import Structure

SUM = "sum"  # of each channel. A table has it, though it is not an attribute.


def attribute_names(image: Image) -> tuple[str, ...]:
    """The attributes for which an image has what they need."""
    lacks = {"positions"} if image.layout.wrap else set()
    lacks = lacks if image.mesh is None else {"faces", "positions"}
    return tuple(name for name, row in ATTRIBUTES.items() if not lacks.intersection(row.needs))


def check_wrap(name: str, layout: Layout) -> None:
    if layout.wrap and name in ATTRIBUTES and "positions" in ATTRIBUTES[name].needs:
        raise ValueError(
            f"the {name} needs coordinates, which a component that crosses the ends of an axis "
            f"lacks: omit {option('wrap')}, or use another attribute"
        )


def _run(
    names: Sequence[str],
    samples: Array | None,
    structure: Structure,
    image: Image,
    context: Context,
) -> list[Array]:
    own, layout, weights = samples is image.samples, image.layout, image.weights
    if layout.row_weights:
        weights = np.repeat(np.array(layout.row_weights, float), layout.shape[1])
    return _core.attribute.measure(
        names,
        structure.core,
        image.domain,
        layout.spacing or (),
        weights,
        samples,
        structure.palette if own else None,
        (own and structure.directions) or (),
        context.core,
    )


def measure(
    names: Sequence[str], structure: Structure, image: Image, context: Context
) -> dict[str, Array]:
    """Attributes, or `SUM`, from one pass of sums over the supports."""
    layout, measured = image.layout, {}
    in_pixels = layout.spacing is None and image.weights is None
    rows = [ATTRIBUTES["mean" if name == SUM else name] for name in names]  # the same columns
    samples = image.samples if any("values" in row.needs for row in rows) else None
    tables = _run(names, samples, structure, image, context)
    for name, row, table in zip(names, rows, tables, strict=True):
        if name == SUM:
            table = _as_sums(table, image.samples)
        elif row.units == "count" or (row.units == "size" and in_pixels):
            table = table.astype(np.int64)
        is_grey = row.columns == "channels" and layout.channel_axis is None
        measured[name] = table[:, 0] if row.columns == "one" or is_grey else table
    return measured


def _as_sums(parts: Array, samples: Array) -> Array:
    """Sums of integers as int64 if they fit. Large ones come as pairs of doubles that add up."""
    if parts.shape[1] == samples.shape[1]:
        return parts if samples.dtype.kind == "f" else parts.astype(np.int64)
    high, low = parts[:, 0::2], parts[:, 1::2]
    if not np.where(abs(high) == 2.0**63, high * low < 0, abs(high) < 2.0**63).all():
        return high.copy()
    half = np.trunc(high / 2)  # `high` alone may have been rounded up to 2**63
    total: Array = half.astype(np.int64) + low.astype(np.int64) + (high - half).astype(np.int64)
    return total


def _extremes(
    samples: Array, how: str, structure: Structure, image: Image, context: Context
) -> Array:
    """`_core` has only maxima, of floats and unsigned integers, so all else is mapped to them."""
    if image.is_blank:
        return np.zeros((structure.core.num_nodes, samples.shape[1]), samples.dtype)
    kind, size = samples.dtype.kind, samples.itemsize
    flipped = (kind == "i") << (8 * size - 1) ^ (how == "min") * (256**size - 1)  # bits

    def mapped(array: Array) -> Array:
        """Applied twice, this gives the same bits back."""
        if kind == "f":
            return np.negative(array) if how == "min" else array
        return array.view(f"u{size}") ^ flipped if flipped else array

    maxima = _core.attribute.maxima(structure.core, image.domain, mapped(samples), context.core)
    return mapped(maxima).view(samples.dtype)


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
    if how == SUM:
        (parts,) = _run([SUM], samples, structure, image, context)
        table = _as_sums(parts, samples)
    else:
        table = _extremes(samples, how, structure, image, context).astype(values.dtype, copy=False)
    return table.reshape(-1, *columns)
