"""The table of the nodes that hold a pixel."""

from typing import Any

import numpy as np
from qtpy.QtCore import Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtGui import QColor

from ...image._array import Mask
from .._session import Nodes, Piece, Session
from .table import Model, TableView, number_text

_FIXED = ("node", "kept", "value")


class _Model(Model):
    def __init__(self) -> None:
        super().__init__()
        self.session: Session | None = None
        self.rows: list[tuple[Nodes, int]] = []
        self.kept: Mask = np.zeros(0, bool)

    def rowCount(self, parent: Any = None) -> int:
        return len(self.rows)

    def data(self, index: Any, role: int = 0) -> Any:
        kept = self.kept[index.row()]
        if role == Qt.ItemDataRole.ForegroundRole and not kept:
            return QColor("#8a8f98")
        if role != Qt.ItemDataRole.DisplayRole or self.session is None:
            return None
        (nodes, k), column = self.rows[index.row()], self.columns[index.column()]
        if column == "node":
            return str(nodes.numbers[k])
        if column == "kept":
            return "yes" if kept else "no"
        if column == "value":
            return self.session.describe(nodes.piece, nodes.numbers[k])
        return number_text(nodes.attributes[column][k].item())


class NodeTable(TableView):
    chosen = Signal(Piece, int)

    def __init__(self) -> None:
        self._model = _Model()
        super().__init__(self._model)

    def fill(self, session: Session | None, found: list[Nodes], kept: Mask) -> None:
        """The first kept node is chosen."""
        model = self._model
        model.beginResetModel()
        names = found[0].attributes if found else ()
        model.session, model.columns, model.kept = session, (*_FIXED, *names), kept
        model.rows = [(nodes, k) for nodes in found for k in range(len(nodes.numbers))]
        model.endResetModel()
        self.resizeColumnsToContents()
        if model.rows:
            self.selectRow(int(kept.argmax()))

    def mark(self, kept: Mask) -> None:
        self._model.kept = kept
        self.viewport().update()

    def row_chosen(self, row: int) -> None:
        nodes, k = self._model.rows[row]
        self.chosen.emit(nodes.piece, int(nodes.numbers[k]))
