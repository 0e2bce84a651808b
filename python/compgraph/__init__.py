"""Connected filtering for colour, multispectral and label images.

`__init__.pyi` lists the public names. Each is imported on first use, so that the command starts
without NumPy.
"""

from . import _exports

__version__ = "0.1.0"

__all__, __getattr__ = _exports.from_stub(globals())
_exports.keep_pickled_paths(
    __name__, "_execution", "filters._binarize", "filters._patches", "filters._sieve"
)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
