"""Orders on pixel values. The order decides what "brighter" means, and so what the nodes are."""

from importlib import import_module

_HOMES = {
    "Distance": "._total",
    "Hierarchy": "._hierarchy",
    "Key": "._total",
    "Lexicographic": "._total",
    "Order": "._base",
    "Poset": "._poset",
    "Product": "._product",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(_HOMES[name], __name__), name)
