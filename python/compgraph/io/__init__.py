"""Image files, with what they say about their pixels."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["ImageInfo", "iminfo", "imread", "imwrite"]

if TYPE_CHECKING:
    from ._files import iminfo, imread, imwrite
    from ._info import ImageInfo
else:
    # On first use, so that the command's help can read `_names` without NumPy.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("._files", __name__), name)
