"""What every order provides to the builders and filters."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from .. import _core
from .._exports import public
from ..image._array import Array, Image
from ..image._context import Context


@dataclass(frozen=True)
class Structure:
    """A graph and the meaning of its levels: node n has the value `palette[core.level[n]]`."""

    core: _core.Graph
    palette: Array  # (levels, channels), in the dtype of the image's samples
    kind: str  # "product", "total", "preorder", "poset", "hierarchy", or a key of TREES
    directions: tuple[int, ...] | None = None  # of a product order, or of one grey channel
    depths: Array | None = None  # of each node of a multivariate tree, in its depth map


@public("compgraph.orders")
class Order(ABC):
    """An order on pixel values. Use those of `compgraph.orders`; do not derive your own."""

    _on_labels: ClassVar[bool] = False
    _default_variant: ClassVar[str] = "generators"

    def dual(self) -> "Order":
        """Reverse the order, so that an opening becomes a closing.

        Returns
        -------
        Order

        Raises
        ------
        TypeError
            For a `Poset` or a `Hierarchy`, whose reverse need not have one minimum.

        Examples
        --------
        >>> import compgraph as cg
        >>> cg.area_opening([9, 4, 4, 9, 0, 9], 2, order=cg.orders.Product().dual())
        array([9, 4, 4, 9, 9, 9])
        """
        raise TypeError(
            f"a {type(self).__name__} has no dual, as its reverse need not have one minimum: "
            "use an opening, or declare the reverse order as a Poset"
        )

    @abstractmethod
    def _build(self, image: Image, variant: str, method: str, context: Context) -> Structure:
        """Build the graph; `variant` is one of VARIANTS and `method` one of METHODS."""

    def _is_local(self, channels: int, variant: str) -> bool:
        """Whether the graphs are trees in which a node's support alone decides its value."""
        return False

    def _open(self, image: Image, min_pixels: int, context: Context) -> Array | None:
        """The rows of the area opening ("generators", "nearest"), if there is a faster way to
        them than through `_build`."""
        return None
