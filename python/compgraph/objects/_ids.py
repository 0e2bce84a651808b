"""Label images of any dtype as the integers that `_core` reads, and the overlaps of two."""

from typing import Any, NamedTuple, Self

import numpy as np

from ..image._array import Array, as_samples


def id_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """That of a table's column of ids, for labels of this dtype."""
    return np.dtype(np.uint64 if dtype.kind == "u" and dtype.itemsize == 8 else np.int64)


def as_ids(labels: Any, name: str = "labels") -> Array:
    """Contiguous integers, with 0 where the labels are masked or NaN; a view where possible."""
    array = np.asarray(np.ma.filled(labels, 0) if np.ma.isMaskedArray(labels) else labels)
    if array.dtype.kind != "f":
        return as_samples(array)
    array = np.where(np.isnan(array), 0, as_samples(array))
    fits = (array == np.trunc(array)) & (abs(array) < 2.0**63)
    if not fits.all():
        raise ValueError(
            f"{name} must be whole numbers, one for each object, but one is "
            f"{array[~fits].flat[0]:g}: is this an image of intensities?"
        )
    return as_samples(array.astype(np.int64))


class Overlaps(NamedTuple):
    """Each pair of ids that some pixel has in two label images, but for two zeros."""

    first: Array
    second: Array
    pixels: Array

    @classmethod
    def of(cls, rows: Array, first: np.dtype[Any], second: np.dtype[Any]) -> Self:
        """From the rows that `_core` gives for labels of these dtypes."""
        dtypes = id_dtype(first), id_dtype(second), np.dtype(np.int64)
        return cls(*(column.astype(dtype) for column, dtype in zip(rows.T, dtypes, strict=True)))

    def largest_of_each(self) -> Array:
        """For each first id but 0, in rising order, the second id with most of its pixels."""
        order = np.lexsort((self.second, -self.pixels, self.first))
        ids, best = np.unique(self.first[order], return_index=True)
        largest: Array = self.second[order[best[ids != 0]]]
        return largest
