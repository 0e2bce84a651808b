"""The columns that a table of objects can have, and the arrays that hold them."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import _checks
from .._messages import option, spelled
from ..image._array import Array, Layout
from ._ids import id_dtype

Table = dict[str, Array]


class Column(NamedTuple):
    per: Literal["object", "axis", "bound", "channel"] = "object"  # what it has a value for
    # A "count" is an integer, a "size" is one where there is no spacing, and a "sample" is one
    # where the image has integers.
    holds: Literal["float", "count", "size", "sample"] = "float"
    from_sums: bool = True  # or from all of an object's pixels at once
    from_pairs: bool = False  # of adjacent pixels


COLUMNS = {
    "area": Column(holds="size"),
    "centroid": Column("axis"),
    "bbox": Column("bound", "count"),
    "elongation": Column(),
    "compactness": Column(from_pairs=True),
    "circularity": Column(from_pairs=True),
    "border": Column(holds="count"),
    "mean": Column("channel"),
    "sum": Column("channel", "sample"),
    "min": Column("channel", "sample"),
    "max": Column("channel", "sample"),
    "std": Column("channel"),
    "median": Column("channel", from_sums=False),
    "perimeter": Column(from_pairs=True),
    "solidity": Column(from_sums=False),
    "equivalent_diameter": Column(),
    "axis_major": Column(),
    "axis_minor": Column(),
    "orientation": Column(),
}
OF_CHANNELS = tuple(name for name, column in COLUMNS.items() if column.per == "channel")
OF_DETECTED = (
    *("area", "centroid", "bbox", "elongation", "compactness", "circularity", "border"),
    *("mean", "sum"),
)
DEFAULT = (*OF_DETECTED, "min", "max", "std")


def default_columns(has_image: bool) -> list[str]:
    return [name for name in DEFAULT if has_image or name not in OF_CHANNELS]


def choose_columns(
    columns: str | Iterable[str] | None, ndim: int, *, has_image: bool, has_parents: bool
) -> list[str]:
    """The checked names, without "label" and "parent", which a table has unasked."""
    if columns is None:
        return default_columns(has_image)
    if not isinstance(columns, Iterable):
        raise TypeError(f"columns must be a list of names, not {columns!r}")
    known = ("label", *COLUMNS, "parent")
    given = [columns] if isinstance(columns, str) else columns
    names = dict.fromkeys(_checks.one_of(f"each of {option('columns')}", n, known) for n in given)
    for name in names:
        if name in OF_CHANNELS and not has_image:
            raise ValueError(f"the column {name!r} needs an image beside the labels")
        if name == "parent" and not has_parents:
            raise ValueError(f"the column 'parent' needs {option('parents')}")
        if name == "orientation" and ndim != 2:
            raise ValueError(f"the column 'orientation' needs 2-D labels, and these are {ndim}-D")
    return [name for name in names if name in COLUMNS]


def refuse_unmergeable(names: Iterable[str]) -> None:
    if whole := [repr(name) for name in names if not COLUMNS[name].from_sums]:
        advice = spelled("compute the arrays first", "work on the whole image in memory")
        raise ValueError(
            f"{' and '.join(whole)} cannot be measured in chunks, since the parts of an object do "
            f"not add up to it: leave that out of {option('columns')}, or {advice}"
        )


def _integers(pairs: Array, dtype: np.dtype[Any]) -> Array:
    """The exact sums of pairs of doubles, or the rounded ones if one is too large for `dtype`."""
    high, low = pairs[..., 0], pairs[..., 1]
    least, limit = (0.0, 2.0**64) if dtype.kind == "u" else (-(2.0**63), 2.0**63)
    if not (((high - limit) + low < 0) & ((high - least) + low >= 0)).all():
        return high
    half = np.trunc(high / 2)  # `high` alone may have been rounded up to the limit
    rest = low.astype(np.int64).astype(dtype)
    total: Array = half.astype(dtype) + rest + (high - half).astype(dtype)
    return total


def in_own_dtype(name: str, pairs: Array, layout: Layout) -> Array:
    """A column's values, from the pairs of doubles that `_core` gives."""
    holds = COLUMNS[name].holds
    if holds == "sample" and layout.dtype.kind != "f":
        return _integers(pairs, np.dtype(np.int64) if name == "sum" else id_dtype(layout.dtype))
    counted = holds == "count" or (holds == "size" and layout.spacing is None)
    return pairs[..., 0].astype(np.int64) if counted else pairs[..., 0]


def titles(name: str, layout: Layout) -> list[str]:
    """The table's keys for a column's values."""
    per, ndim = COLUMNS[name].per, len(layout.shape)
    if per == "object" or (per == "channel" and layout.channel_axis is None):
        return [name]
    count = {"axis": ndim, "bound": 2 * ndim, "channel": layout.channels}[per]
    return [f"{name}-{k}" for k in range(count)]


def join_tables(tables: Sequence[Table], shape: tuple[int, ...]) -> Table:
    """One table for images that axes of this shape count, led by each row's place along them.

    A series of no images comes as one table of no rows, which has the columns.
    """
    if not shape:
        return tables[0]
    images = np.repeat(np.arange(len(tables)), [len(table["label"]) for table in tables])
    places = np.unravel_index(images, np.maximum(shape, 1))
    names = ["frame"] if len(shape) == 1 else [f"frame-{k}" for k in range(len(shape))]
    return dict(zip(names, places, strict=True)) | {
        name: np.concatenate([table[name] for table in tables]) for name in tables[0]
    }
