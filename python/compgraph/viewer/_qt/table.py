"""What the tables share. They can have thousands of rows, so cells are made on demand."""

from typing import Any

from qtpy.QtCore import QAbstractTableModel, Qt
from qtpy.QtWidgets import QAbstractItemView, QTableView


def number_text(number: float) -> str:
    whole = number % 1 == 0 or abs(number) >= 1000
    return f"{number:.0f}" if whole and abs(number) < 1e15 else f"{number:.4g}"


class Model(QAbstractTableModel):
    columns: tuple[str, ...] = ()

    def columnCount(self, parent: Any = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> str | None:
        titled = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return self.columns[section] if titled else None


class TableView(QTableView):
    def __init__(self, model: Model) -> None:
        super().__init__()
        # Without a parent, a garbage collection on the worker's thread could delete the model there
        # while Qt deletes this view on its own thread, which crashes.
        model.setParent(self)
        self.setModel(model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.setWordWrap(False)
        self.setMinimumHeight(110)
        self.selectionModel().selectionChanged.connect(self._choose)

    def row_chosen(self, row: int) -> None:
        raise NotImplementedError

    def _choose(self) -> None:
        for index in self.selectionModel().selectedRows():
            self.row_chosen(index.row())
