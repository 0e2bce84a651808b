"""Orders on pixel values. The order decides what "brighter" means, and so what the nodes are."""

from ._base import Order
from ._hierarchy import Hierarchy
from ._poset import Poset
from ._product import Product
from ._total import Distance, Key, Lexicographic

__all__ = ["Distance", "Hierarchy", "Key", "Lexicographic", "Order", "Poset", "Product"]
