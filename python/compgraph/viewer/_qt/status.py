"""The state of the work: a summary, the progress, or an error."""

from napari.utils.notifications import show_error
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QPushButton, QWidget

from .worker import Worker


def plain_text() -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


class Status(QWidget):
    """An error shows in place of the summary, until there is new work or a new summary."""

    def __init__(self, worker: Worker, titles: tuple[str, str] = ("Build", "Rebuild")) -> None:
        """`titles` are those of the button that starts the work: at first, and once it is done."""
        super().__init__()
        self._worker, self._titles, self._summary = worker, titles, ""
        self._has_input = self._has_result = False
        self.line, self.progress = plain_text(), QProgressBar()
        self.build, self.cancel = QPushButton(), QPushButton("Cancel")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in self.line, self.progress, self.build, self.cancel:
            row.addWidget(widget, int(widget is self.line))
        worker.submitted.connect(self.clear_error)
        worker.progressed.connect(self._show_progress)
        worker.failed.connect(self.fail)
        worker.idle.connect(self._show_controls)
        self.cancel.clicked.connect(self._cancel)

    def say(self, summary: str, *, has_input: bool = True, has_result: bool = False) -> None:
        self._summary, self._has_input, self._has_result = summary, has_input, has_result
        self.build.setText(self._titles[has_result])
        self.clear_error()
        self._show_controls()

    def fail(self, message: str) -> None:
        self.line.setText(message)
        show_error(message)

    def clear_error(self) -> None:
        self.line.setText(self._summary)

    def _show_controls(self, waiting: bool = False) -> None:
        self.line.setVisible(not waiting)
        self.build.setVisible(self._has_input and not waiting)
        self.progress.setVisible(waiting)
        self.cancel.setVisible(waiting)

    def _show_progress(self, title: str, fraction: float, seconds: float) -> None:
        # A bar at each step of a drag would flicker.
        self._show_controls(waiting=seconds > 0.3 or not self._has_result)
        self.progress.setFormat(f"{title.split()[0]} %p%")
        self.progress.setValue(round(100 * fraction))

    def _cancel(self) -> None:
        self._worker.cancel()
        self.line.setText("Cancelled.")
