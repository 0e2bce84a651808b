"""Any finite order on integer labels."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _checks, _core
from .._exports import public
from ..image._array import Image
from ..image._context import Context
from ._base import Order, Structure


def _check_pair(pair: Any) -> tuple[int, int]:
    try:
        lower, upper = pair
    except (TypeError, ValueError):
        raise TypeError(f"covers must be (lower, upper) pairs, and {pair!r} is not one") from None
    labels = _checks.integer("a label", lower), _checks.integer("a label", upper)
    if not all(-(2**63) <= label < 2**63 for label in labels):
        raise ValueError(f"the labels of {pair!r} must fit a signed 64-bit integer")
    return labels


@public("compgraph.orders")
class Poset(Order):
    """An order on integer labels, lattice or not, with one minimum.

    Parameters
    ----------
    covers
        (lower, upper) pairs. a ≤ b when a chain of pairs leads from a to b.

    Examples
    --------
    Label 3 is above both 1 and 2, which are not comparable:

    >>> import compgraph as cg
    >>> diamond = cg.orders.Poset([(0, 1), (0, 2), (1, 3), (2, 3)])
    >>> cg.area_opening([0, 1, 1, 3, 0, 3], 2, order=diamond)
    array([0, 1, 1, 1, 0, 0])
    """

    _on_labels = True

    def __init__(self, covers: Iterable[tuple[int, int]]) -> None:
        self._covers = tuple(map(_check_pair, covers))
        self._order = _core.order.Poset(self._covers)

    @property
    def covers(self) -> tuple[tuple[int, int], ...]:
        """The pairs as they were given."""
        return self._covers

    def __repr__(self) -> str:
        return f"Poset({list(self._covers)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Poset, (self._covers,)

    def _build(self, image: Image, variant: str, method: str, context: Context) -> Structure:
        dtype = image.layout.dtype
        if dtype.kind == "f":
            raise TypeError(f"a label image must hold integers, not {dtype}")
        if image.layout.channels != 1:
            raise ValueError(f"a label image has one channel, not {image.layout.channels}")
        wide = image.samples.astype(np.uint64 if dtype.kind == "u" else np.int64, copy=False)
        kind, way = getattr(_core.Variant, variant), getattr(_core.build.Method, method)
        core = _core.build.poset(
            image.domain, wide, image.valid, self._order, kind, way, context.core
        )

        labels = np.array(self._order.labels)
        palette = labels.astype(dtype).astype(image.samples.dtype)
        ranks = core.ranks.reshape(core.num_levels, core.width)
        present = ranks[np.unique(core.level)]
        for level in np.flatnonzero(
            (palette.astype(np.int64) != labels) | ((palette < 0) != (labels < 0))
        ):
            if (ranks[level] <= present).all(axis=1).any():  # a filter could give it to a pixel
                raise ValueError(
                    f"label {labels[level]} does not fit the image's {dtype}: convert the image"
                )
        return Structure(core, palette[:, None], "poset")
