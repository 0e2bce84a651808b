"""The buttons for files and the clipboard."""

import os
from collections.abc import Callable

from napari.utils.notifications import show_info
from qtpy.QtCore import Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QApplication, QFileDialog, QGridLayout, QMessageBox, QPushButton, QWidget

from ..._names import GRAPH_ENDING
from ...graph._graph import ComponentGraph
from .. import _saving
from .._files import graph_layers
from .._views import View
from .worker import Job, Worker

IMAGES = "Images (*.png *.tif *.tiff *.jpg *.nii *.nii.gz *.npy);;All files (*)"
_GRAPHS = "Stored graphs (*.cgraph);;All files (*)"
TABLES = "Tables (*.csv);;All files (*)"


def save(
    parent: QWidget,
    worker: Worker,
    what: str,
    name: str,
    ending: str,
    kinds: str,
    write: Callable[[str], None],
) -> None:
    """Ask where to save, proposing a name and its ending, and write there in the background."""
    title = f"Save the {what}"
    if not (typed := QFileDialog.getSaveFileName(parent, title, name + ending, kinds)[0]):
        return
    path = _saving.with_ending(typed, ending)
    if path != typed and os.path.lexists(path):  # the dialog asked about another name
        answer = QMessageBox.question(parent, title, f"Replace {path}?")
        if answer != QMessageBox.StandardButton.Yes:
            return
    worker.submit(
        Job(f"Saving {path}", lambda _: write(path), lambda _: show_info(f"Saved {path}"), True)
    )


class FileButtons(QWidget):
    opened = Signal(object)  # a `_files.Layer`

    def __init__(self, worker: Worker, code: Callable[[View], str]) -> None:
        super().__init__()
        self._worker, self._code = worker, code
        self._view: View | None = None
        self.save_result, self.copy = QPushButton("Save result…"), QPushButton("Copy Python")
        self.save_graph, self.open_graph = QPushButton("Save graph…"), QPushButton("Open graph…")
        self.save_table = QPushButton("Save table…")
        self.save_graph.setToolTip("Needs one graph: no frames, patches, colour space or marginal")
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for button, action, place in (
            (self.save_result, self._save_result, (0, 0)),
            (self.copy, self._copy, (0, 1)),
            (self.save_graph, self._save_graph, (1, 0)),
            (self.save_table, self._save_table, (1, 0)),
            (self.open_graph, self._open_graph, (1, 1)),
        ):
            grid.addWidget(button, *place)
            button.clicked.connect(action)

    def offer(self, view: View | None) -> None:
        self._view, has_table = view, view is not None and view.table is not None
        self.save_result.setEnabled(view is not None)
        self.copy.setEnabled(view is not None)
        self.save_graph.setEnabled(self._graph is not None)
        self.save_graph.setVisible(not has_table)
        self.save_table.setVisible(has_table)

    @property
    def _graph(self) -> ComponentGraph | None:
        selection = None if self._view is None else self._view.selection
        return None if selection is None else selection.session.graph_to_save

    def _save(self, what: str, ending: str, kinds: str, write: Callable[[str], None]) -> None:
        assert self._view is not None
        suffix = "filtered" if self._view.table is None else "objects"
        name = f"{self._view.source.layers[0].name}-{suffix}"
        save(self, self._worker, what, name, ending, kinds, write)

    def _save_result(self) -> None:
        if (view := self._view) is not None:
            ending = _saving.usual_ending(view)
            self._save("result", ending, IMAGES, lambda path: _saving.save_result(path, view))

    def _save_table(self) -> None:
        if (view := self._view) is not None:
            ending = _saving.TABLE_ENDING
            self._save("table", ending, TABLES, lambda path: _saving.save_table(path, view))

    def _save_graph(self) -> None:
        if (graph := self._graph) is not None:
            self._save("graph", GRAPH_ENDING, _GRAPHS, graph.save)

    def _open_graph(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a graph", "", _GRAPHS)[0]:
            self._worker.submit(Job("Opening", lambda _: graph_layers(path)[0], self.opened.emit))

    def _copy(self) -> None:
        if self._view is not None:
            QApplication.clipboard().setText(self._code(self._view))
            show_info("Copied the Python call.")
