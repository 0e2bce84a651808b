"""What a click on the image shows: the nodes that hold the pixel, or its object's row."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtCore import Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from ...graph._criterion import Criterion
from ...image._array import Mask
from ...image._context import Context
from .._outputs import Outputs
from .._session import Nodes, Piece
from .._views import View
from .nodes import NodeTable
from .objects import ObjectTable
from .status import plain_text
from .worker import Job, Worker

_QUICK_ATTRIBUTES = ("area", "contrast", "height")  # each of some others costs a build
_HINT = "Click a pixel to list the nodes that hold it."


class Inspector(QWidget):
    located = Signal(object)  # a pixel of the object whose row was chosen

    def __init__(self, worker: Worker, outputs: Outputs) -> None:
        super().__init__()
        self._worker, self._outputs = worker, outputs
        self._view: View | None = None
        self._picked: tuple[int, ...] | None = None
        self._found: list[Nodes] = []
        self.caption, self.nodes, self.objects = plain_text(), NodeTable(), ObjectTable()
        self.all_attributes = QCheckBox("All attributes")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.caption)
        column.addWidget(self.nodes, 1000)
        column.addWidget(self.objects, 1000)
        column.addWidget(self.all_attributes)
        column.addStretch(1)
        self.nodes.chosen.connect(self._outline_node)
        self.objects.chosen.connect(self._outline_object)
        self.all_attributes.toggled.connect(self._measure)

    def follow(self, view: View | None) -> None:
        self._view = view
        self.objects.setVisible(view is not None and view.table is not None)
        if view is not None and view.selection is not None and self._picked is not None:
            self._measure()
            return
        self._picked = None
        self._list_nodes([], np.zeros(0, bool))
        if view is not None and view.table is not None:
            self.caption.setText("Click an object to find its row, or a row to outline it.")
            self.objects.fill(view.named_table)

    def pick(self, pixel: tuple[int, ...] | None) -> None:
        self._picked = pixel
        if self._view is not None and self._view.table is not None:
            self._outputs.clear_outline()
            self.objects.choose(None if pixel is None else self._view.row_at(pixel))
        else:
            self._measure()

    def _measure(self) -> None:
        if self._view is None or self._view.selection is None:
            return
        session, pixel = self._view.selection.session, self._picked
        criterion: Criterion = self._view.selection.criterion
        others = session.attribute_names if self.all_attributes.isChecked() else _QUICK_ATTRIBUTES
        names = list(dict.fromkeys((criterion.attribute, *others)))
        listed = self._found
        is_listed = bool(listed) and (listed[0].pixel, list(listed[0].attributes)) == (pixel, names)

        def work(context: Context) -> tuple[list[Nodes], Mask]:
            found = listed
            if not is_listed:
                found = [] if pixel is None else session.nodes_at(pixel, names, context)
            return found, session.kept_of(found, criterion)

        self._worker.submit(Job("Measuring", work, lambda answer: self._list_nodes(*answer)))

    def _list_nodes(self, found: list[Nodes], kept: Mask) -> None:
        if found and found is self._found:  # the chosen row stays
            self.nodes.mark(kept)
            return
        selection = None if self._view is None else self._view.selection
        self._found, count = found, len(kept)
        held = f"Pixel {self._picked} lies in {count:,} node{'s' * (count != 1)}."
        self.caption.setText(held if self._picked else _HINT * (selection is not None))
        self.nodes.setVisible(count > 0)
        self.all_attributes.setVisible(count > 0)
        self.nodes.fill(None if selection is None else selection.session, found, kept)
        if not count:
            self._outputs.clear_outline()

    def _outline(self, work: Callable[[Any], Mask], *, locate: bool = False) -> None:
        if (view := self._view) is None:
            return

        def done(support: Mask) -> None:
            self._outputs.outline(view.source, support)
            if locate and not (self._picked and support[self._picked]):
                self._picked, pixels = None, np.argwhere(support)
                self.located.emit(tuple(pixels[len(pixels) // 2].tolist()))

        self._worker.submit(Job("Outlining", work, done))

    def _outline_node(self, piece: Piece, node: int) -> None:
        if self._view is not None and (selection := self._view.selection) is not None:
            self._outline(lambda _: selection.session.support(piece, node))

    def _outline_object(self, row: int) -> None:
        if (view := self._view) is not None:
            self._outline(lambda _: view.support(row), locate=True)
