"""What the library tells its user: warnings, and options named as that user would type them."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from ._exports import public

_NO_VALUE = object()
_THIS_PROCESS = os.urandom(16)  # process ids repeat across machines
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


class WarnOnce:
    """Issues the first warning on each topic, of all the frames, patches and tasks of one call.

    Its copies in a worker process share what they have said. A cluster's worker tells the client.
    """

    def __init__(self, name: bytes | None = None) -> None:
        self._name = name or _THIS_PROCESS + os.urandom(16)
        self.said: dict[str, str] = {}  # the message on each topic
        self._lock = threading.Lock()

    def __call__(self, topic: str, message: str) -> None:
        with self._lock:
            if topic in self.said:
                return
            self.said[topic] = message
        if "distributed" in sys.modules and not self._name.startswith(_THIS_PROCESS):
            sys.modules["distributed"].warn(message, ResultWarning)
        else:
            warn(message)

    def has_said(self, topic: str) -> bool:
        return topic in self.said

    def __reduce__(self) -> tuple[object, ...]:
        return _warn_once_named, (self._name,)

    def __dask_tokenize__(self) -> str:
        return "WarnOnce"


@lru_cache(maxsize=256)
def _warn_once_named(name: bytes) -> WarnOnce:
    return WarnOnce(name)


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
