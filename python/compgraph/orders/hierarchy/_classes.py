"""A hierarchy as `_core` takes it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ...image._array import Array, Mask, as_samples


def holds(dtype: np.dtype[Any], label: float) -> bool:
    """Whether an array of this dtype can have the label. Fractions round as its own did."""
    if dtype.kind == "f":
        if not isinstance(label, int):
            return math.isinf(label) or abs(label) <= float(np.finfo(dtype).max)
        return abs(label) <= float(np.finfo(dtype).max) and int(dtype.type(label)) == label
    bits = 1 if dtype.kind == "b" else 8 * dtype.itemsize
    least = -(2 ** (bits - 1)) if dtype.kind == "i" else 0
    return least <= label < least + 2**bits and label == int(label)


@dataclass(frozen=True)
class Classes:
    """A hierarchy as `_core` takes it, for images of one dtype. Parents come first."""

    ids: Sequence[float | None]  # None for a class that has no label
    dtype: np.dtype[Any]
    parent: NDArray[np.uint32]
    label: Array  # the ids as samples, where `labelled`
    labelled: Mask
    others: int | None  # the class of all other labels; None if they are errors

    @classmethod
    def of(
        cls,
        ids: Sequence[float | None],
        parent: Sequence[int],
        dtype: np.dtype[Any],
        others: int | None = None,
    ) -> Self:
        labelled = [label is not None and holds(dtype, label) for label in ids]
        label = np.array([i if fits else 0 for i, fits in zip(ids, labelled, strict=True)], dtype)
        parents = np.array(parent, np.uint32)
        return cls(ids, dtype, parents, as_samples(label), np.array(labelled), others)

    def unfit(self, level: int) -> ValueError:
        return ValueError(
            f"the result needs label {self.ids[level]}, which {self.dtype.name} cannot hold: "
            "convert the map to a wider dtype, or give that class another id"
        )

    @contextmanager
    def naming_unfit_labels(self) -> Iterator[None]:
        try:
            yield
        except _core.label.MissingLabel as missing:
            raise self.unfit(missing.args[0]) from None
