"""What the library tells its user: warnings, and options named as that user would type them."""

import os
import re
import sys
import threading
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache

from ._exports import public

_NO_VALUE = object()
_THIS_PROCESS = os.urandom(16)  # process ids repeat across machines
# The flags of the running command, each with its choices if it has some. They belong to the
# process, as other threads make messages too.
_flags: Mapping[str, Collection[str] | None] | None = None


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

    The copies in a worker process share the topics that they have warned of.
    A cluster's worker tells the client.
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
    return in_python if _flags is None else in_command


def can_follow(advice: str) -> bool:
    """Whether the running command has every flag, and every choice of one, that advice names."""
    return _flags is None or all(
        name in _flags and (not value or value in (_flags[name] or [value]))
        for name, value in re.findall(r"(--[a-z][-a-z]*) ?(\w*)", advice)
    )


def either(*advice: str) -> str:
    """The pieces of advice that the user can follow, as "a, b, or c"."""
    *others, last = [piece for piece in advice if can_follow(piece)] or [""]
    return f"{', '.join(others)}{',' * (len(others) > 1)} or {last}" if others else last


def less_memory() -> str:
    """The ways to do the same work in less memory."""
    return either(
        spelled("patches=compgraph.Patches()", "--patches 256"),
        spelled("a Dask array", "--stream"),
        spelled("fewer channels", "fewer --bands"),
        "a smaller image",
    )


@contextmanager
def spelling_as_flags(flags: Mapping[str, Collection[str] | None]) -> Iterator[None]:
    global _flags
    _flags = flags
    try:
        yield
    finally:
        _flags = None
