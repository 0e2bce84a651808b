"""Connected filtering for colour, multispectral and label images.

The names below, `compgraph.orders` and `compgraph.plotting` are the public interface.
"""

from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import orders, plotting
    from ._core import LimitError
    from ._execution import Limits
    from .filters._attribute import area_closing, area_opening, attribute_filter, denoise
    from .filters._binarize import binarize_document
    from .filters._patches import Patches
    from .filters._sieve import sieve
    from .graph._build import component_graph, component_graph_from_edges
    from .graph._graph import ComponentGraph
    from .graph._multivariate import multivariate_tree
    from .graph._storage import load
    from .io import ImageInfo, iminfo, imread, imwrite

__version__ = "0.1.0"

__all__ = [
    "ComponentGraph",
    "ImageInfo",
    "LimitError",
    "Limits",
    "Patches",
    "area_closing",
    "area_opening",
    "attribute_filter",
    "binarize_document",
    "component_graph",
    "component_graph_from_edges",
    "denoise",
    "get_include",
    "iminfo",
    "imread",
    "imwrite",
    "load",
    "multivariate_tree",
    "orders",
    "plotting",
    "sieve",
]

# Names are imported on first use, so that the command starts without NumPy.
_HOMES = {
    "._core": ("LimitError",),
    "._execution": ("Limits",),
    ".filters._attribute": ("area_closing", "area_opening", "attribute_filter", "denoise"),
    ".filters._binarize": ("binarize_document",),
    ".filters._patches": ("Patches",),
    ".filters._sieve": ("sieve",),
    ".graph._build": ("component_graph", "component_graph_from_edges"),
    ".graph._graph": ("ComponentGraph",),
    ".graph._multivariate": ("multivariate_tree",),
    ".graph._storage": ("load",),
    ".io": ("ImageInfo", "iminfo", "imread", "imwrite"),
}


def get_include() -> str:
    """Return the folder to put on a C++ include path for ``<compgraph/compgraph.hpp>``."""
    package = _Path(__file__).parent
    installed = package / "include"
    return str(installed if installed.is_dir() else package.parents[1] / "cpp" / "include")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("orders", "plotting"):
            return _import_module(f".{name}", __name__)
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(home, __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
