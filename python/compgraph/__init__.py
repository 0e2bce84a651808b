"""Connected filtering for colour, multispectral and label images."""

from . import _exports, _headers

# The stub lists the public names. Each is imported on first use, so the command needs no NumPy.
__all__, _find = _exports.from_stub(globals())
_exports.keep_pickled_paths(
    __name__, "_execution", "filters._binarize", "filters._patches", "filters._sieve"
)


def __getattr__(name: str) -> object:
    return _headers.read_version() if name == "__version__" else _find(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
