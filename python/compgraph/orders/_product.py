"""The channel-wise order."""

from collections.abc import Iterable

import numpy as np

from .. import _core
from .._exports import public
from ..image._array import Array, Image
from ..image._context import Context
from ._base import Order, Structure


@public("compgraph.orders")
class Product(Order):
    """a ≤ b when that holds in every channel. The default order.

    Parameters
    ----------
    directions
        1 or -1 for each channel, or one of them for all. -1 reverses a channel, so that its dark
        objects count as bright ones.

    Examples
    --------
    >>> from compgraph.orders import Product
    >>> Product([1, -1]).dual()
    Product((-1, 1))
    """

    def __init__(self, directions: Iterable[int] | int | None = None) -> None:
        self._directions: tuple[int, ...] | int = 1
        if directions is None:
            return
        signs = np.asarray(list(directions) if isinstance(directions, Iterable) else directions)
        if (
            signs.ndim > 1
            or signs.size == 0
            or signs.dtype.kind not in "iuf"
            or (abs(signs) != 1).any()
        ):
            raise ValueError(f"directions must be 1 or -1 for each channel, not {directions!r}")
        self._directions = tuple(map(int, signs)) if signs.ndim else int(signs)

    @property
    def directions(self) -> tuple[int, ...] | int:
        """The direction of each channel, or of all."""
        return self._directions

    def dual(self) -> "Product":
        """Reverse every channel, so that an opening becomes a closing.

        Returns
        -------
        Product

        Examples
        --------
        >>> from compgraph.orders import Product
        >>> Product().dual().directions
        -1
        """
        return Product(np.negative(self._directions).tolist())

    def __repr__(self) -> str:
        return f"Product({'' if self._directions == 1 else self._directions})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Product) and self._directions == other._directions

    def __hash__(self) -> int:
        return hash(self._directions)

    def _signs(self, channels: int) -> tuple[int, ...]:
        if isinstance(self._directions, int):
            return (self._directions,) * channels
        if len(self._directions) != channels:
            raise ValueError(
                f"the order has {len(self._directions)} directions, "
                f"but the image has {channels} channel{'s' * (channels != 1)}"
            )
        return self._directions

    def _is_local(self, channels: int, variant: str) -> bool:
        return channels == 1

    def _build(self, image: Image, variant: str, method: str, context: Context) -> Structure:
        signs = self._signs(image.layout.channels)
        kind, way = getattr(_core.Variant, variant), getattr(_core.build.Method, method)
        core, palette = _core.build.product(
            image.domain, image.samples, image.valid, signs, kind, way, context.core
        )
        return Structure(core, palette, "product", signs)

    def _open(self, image: Image, min_pixels: int, context: Context) -> Array:
        signs = self._signs(image.layout.channels)
        context.reserve("opening" if len(signs) > 1 else "grey opening", image)
        return _core.filter.opening(
            image.domain, image.samples, image.valid, signs, min_pixels, context.core
        )

    def _open_by(self, image: Image, attribute: str, min: float, context: Context) -> Array | None:
        """The rows of the opening by an attribute that is `by_flood`; None if it needs a graph."""
        signs, spacing = self._signs(image.layout.channels), image.layout.spacing or ()
        if len(signs) == 1:
            return None
        context.reserve("opening", image)
        return _core.filter.attribute_opening(
            image.domain, image.samples, image.valid, signs, attribute, min, spacing, context.core
        )
