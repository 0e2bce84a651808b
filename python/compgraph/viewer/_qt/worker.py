"""Work off the interface thread, one job at a time, with progress and cancel."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from qtpy.QtCore import QCoreApplication, QObject, QTimer, Signal  # type: ignore[attr-defined]

from ...image._context import Context

_POLL_MS = 5


@dataclass(frozen=True)
class Job:
    title: str
    work: Callable[[Context], Any]  # runs on the worker's thread
    done: Callable[[Any], object]  # gets its answer, on the interface's
    sure: bool = False  # a cancel spares it, as it does a save


class _Reins:
    """All that the two threads share."""

    def __init__(self) -> None:
        self.cancelled = threading.Event()
        self.fraction = 0.0

    def report(self, fraction: float) -> None:
        if self.cancelled.is_set():
            raise CancelledError
        self.fraction = fraction


class Worker(QObject):
    """A job replaces a waiting one of the same title, so a dragged slider builds no backlog.

    A timer fetches the answers: the thread touches no Qt object, and can outlive them all.
    """

    progressed = Signal(str, float, float)  # the job's title, its fraction done, its seconds so far
    submitted = Signal()
    failed = Signal(str)
    idle = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, "compgraph")
        self._reins = reins = _Reins()
        self._waiting: dict[str, Job] = {}
        self._running: tuple[Job, Future[Any], float] | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self.destroyed.connect(lambda: reins.cancelled.set())
        if application := QCoreApplication.instance():
            application.aboutToQuit.connect(self.cancel)

    @property
    def busy(self) -> bool:
        return self._timer.isActive()

    def submit(self, job: Job) -> None:
        self._waiting[job.title] = job
        self.submitted.emit()
        if not self.busy:
            self._timer.start(_POLL_MS)

    def cancel(self) -> None:
        """Drop the waiting jobs, and stop the running one: it gives no answer."""
        self._waiting = {title: job for title, job in self._waiting.items() if job.sure}
        if self._running is None or not self._running[0].sure:
            self._reins.cancelled.set()

    def _poll(self) -> None:
        if self._running is not None:
            job, future, start = self._running
            if not future.done():
                self.progressed.emit(job.title, self._reins.fraction, time.monotonic() - start)
                return
            self._running = None
            if not self._reins.cancelled.is_set():
                self._deliver(job, future)
        if self._waiting:
            job = self._waiting.pop(next(iter(self._waiting)))
            self._reins.cancelled.clear()
            self._reins.fraction = 0
            context = Context.of(progress=self._reins.report)
            self._running = job, self._pool.submit(job.work, context), time.monotonic()
        else:
            self._timer.stop()
            self.idle.emit()

    def _deliver(self, job: Job, future: Future[Any]) -> None:
        try:
            job.done(future.result())
        except MemoryError:
            self.failed.emit("there is not enough memory: try a crop of the image")
        except Exception as error:
            self.failed.emit(str(error) or type(error).__name__)
