"""The table of the detected objects."""

from typing import Any

import numpy as np
from qtpy.QtCore import Qt, Signal  # type: ignore[attr-defined]

from ...objects._columns import Table
from .table import Model, TableView, number_text


class _Model(Model):
    def __init__(self) -> None:
        super().__init__()
        self.table: Table = {}
        self.rows = np.zeros(0, int)  # of the table, as they are sorted

    def rowCount(self, parent: Any = None) -> int:
        return len(self.rows)

    def data(self, index: Any, role: int = 0) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        return number_text(self.table[self.columns[index.column()]][self.rows[index.row()]].item())

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.columns):
            self.beginResetModel()
            rows = np.argsort(self.table[self.columns[column]], kind="stable")
            self.rows = rows if order == Qt.SortOrder.AscendingOrder else rows[::-1]
            self.endResetModel()


class ObjectTable(TableView):
    chosen = Signal(int)  # a row of the table that it was given

    def __init__(self) -> None:
        self._model = _Model()
        super().__init__(self._model)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)

    def fill(self, table: Table) -> None:
        model, header = self._model, self.horizontalHeader()
        model.beginResetModel()
        model.table, model.columns = table, tuple(table)
        model.rows = np.arange(len(table.get("label", ())))
        model.endResetModel()
        model.sort(header.sortIndicatorSection(), header.sortIndicatorOrder())
        self.resizeColumnsToContents()

    def choose(self, row: int | None) -> None:
        self.clearSelection()
        if row is not None:
            self.selectRow(int(np.flatnonzero(self._model.rows == row)[0]))

    def row_chosen(self, row: int) -> None:
        self.chosen.emit(int(self._model.rows[row]))
