"""What the library tells its user: warnings, and options named as that user would type them."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ._exports import public

_NO_VALUE = object()
_as_flags = False  # of the process, as threads make messages too


@public("compgraph")
class ResultWarning(UserWarning):
    """The result is what was asked for, and probably not what is wanted.

    The message says what to use instead.
    """


def warn(message: str) -> None:
    """Issue a `ResultWarning` at the line that called the library."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "compgraph":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ResultWarning, stacklevel=level)


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def option(keyword: str, value: object = _NO_VALUE) -> str:
    """``fill='merge'`` in Python, and ``--fill merge`` under the command."""
    if value is _NO_VALUE:
        return spelled(keyword, flag(keyword))
    return spelled(f"{keyword}={value!r}", f"{flag(keyword)} {'none' if value is None else value}")


def spelled(in_python: str, in_command: str) -> str:
    return in_command if _as_flags else in_python


@contextmanager
def spelling_as_flags() -> Iterator[None]:
    global _as_flags
    _as_flags = True
    try:
        yield
    finally:
        _as_flags = False
