"""The table of the nodes that hold a pixel. There can be thousands, so cells are made on demand."""

from typing import Any

import numpy as np
from qtpy.QtCore import QAbstractTableModel, Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QTableView

from ...image._array import Mask
from .._session import Nodes, Piece, Session

_FIXED = ("node", "kept", "value")


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.session: Session | None = None
        self.columns: tuple[str, ...] = ()
        self.rows: list[tuple[Nodes, int]] = []
        self.kept: Mask = np.zeros(0, bool)

    def rowCount(self, parent: Any = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> str | None:
        titled = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return self.columns[section] if titled else None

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
        number = nodes.attributes[column][k].item()
        return f"{number:.0f}" if number % 1 == 0 and abs(number) < 1e15 else f"{number:.4g}"


class NodeTable(QTableView):
    chosen = Signal(Piece, int)

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model()
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.setWordWrap(False)
        self.setMinimumHeight(110)
        self.selectionModel().selectionChanged.connect(self._choose)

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

    def _choose(self) -> None:
        for index in self.selectionModel().selectedRows():
            nodes, k = self._model.rows[index.row()]
            self.chosen.emit(nodes.piece, int(nodes.numbers[k]))
