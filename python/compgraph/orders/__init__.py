"""Orders on pixel values. The order decides what "brighter" means, and so what the nodes are."""

from .._exports import keep_pickled_paths as _keep_pickled_paths
from ._base import Order
from ._poset import Poset
from ._product import Product
from ._total import Distance, Key, Lexicographic
from .hierarchy._order import Hierarchy

__all__ = ["Distance", "Hierarchy", "Key", "Lexicographic", "Order", "Poset", "Product"]

_keep_pickled_paths(__name__, "_hierarchy")
