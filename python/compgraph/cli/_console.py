"""All that the command prints: summaries on stdout; warnings, errors and progress on stderr."""

import math
import os
import re
import shutil
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

import compgraph as cg

from .._messages import can_follow, either, less_memory


def printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def cause_of(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror[0].lower()}{error.strerror[1:]}"
    if isinstance(error, MemoryError):
        return f"out of memory: try {less_memory()}"
    text = " ".join(str(error).split("\n"))
    if not isinstance(error, ValueError | TypeError | OSError | ImportError | RuntimeError):
        text = f"{type(error).__name__}: {text}"
    if isinstance(error, cg.LimitError) and " --" not in text:  # C++ knows of no flags
        if not can_follow("--patches"):
            text = re.sub(r"(filter (it )?in|use) patches", "use a smaller image", text)
            text = text.replace(" or patches", "")
        if flags := either("--patches", "--limits"):
            text += f" (see {flags})"
    return text


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def times(elapsed: float, fraction: float) -> str:
    """The time so far and, once there is enough to judge by, the time left."""
    if elapsed < 0.5 or not 0.01 <= fraction < 1:
        return _duration(elapsed)
    return f"{_duration(elapsed)}, {_duration(math.ceil(elapsed * (1 / fraction - 1)))} left"


class Console:
    def __init__(self, *, quiet: bool, progress: bool | None) -> None:
        self.quiet = quiet
        self.failures = 0
        self._shows_bar = (sys.stderr.isatty() and not quiet) if progress is None else progress
        self._bar = ""

    def say(self, line: str) -> None:
        if not self.quiet:
            self.show(line)

    def show(self, line: str) -> None:
        """Print what was asked for, even under --quiet."""
        self._print(line, sys.stdout)

    def complain(self, line: str) -> None:
        self._print(f"compgraph: {line}", sys.stderr)

    def _print(self, line: str, stream: TextIO) -> None:
        self._draw("")
        encoding = stream.encoding or "utf-8"
        text = printable(line).encode(encoding, "backslashreplace").decode(encoding)
        print(text, file=stream, flush=True)

    def _draw(self, bar: str) -> None:
        if bar != self._bar:
            sys.stderr.write(f"\r{bar.ljust(len(self._bar))}" + ("" if bar else "\r"))
            sys.stderr.flush()
            self._bar = bar

    def progress(self, label: str) -> Callable[[float], None]:
        """A callback that draws a bar, which the next line of output erases."""
        start = time.monotonic()
        columns = shutil.get_terminal_size().columns - 1
        label = printable(label)[: columns // 3]
        width = max(min(30, columns - len(label) - 32), 0)

        def report(fraction: float) -> None:
            if self._shows_bar:
                filled = ("#" * int(fraction * width)).ljust(width, "-")
                clock = times(time.monotonic() - start, fraction)
                self._draw(f"{label} [{filled}] {fraction:4.0%} {clock}")

        report(0)
        return report

    @contextmanager
    def reporting(self, subject: object = "") -> Iterator[None]:
        """Turn an error into one line and go on. Warnings are printed only if all went well."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.filterwarnings("always", category=UserWarning)
            try:
                yield
            except BrokenPipeError:
                raise
            except Exception as error:
                if os.environ.get("COMPGRAPH_TRACEBACK"):
                    raise
                cause = cause_of(error)
                self.complain(f"error: {cause if str(subject) in cause else f'{subject}: {cause}'}")
                self.failures += 1
                return
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            self.complain(f"warning: {' '.join(message.splitlines())}")
