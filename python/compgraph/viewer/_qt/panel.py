"""What the dock widgets share: a worker, and a list of the viewer's layers that stays current."""

from typing import Any

from qtpy.QtCore import QTimer
from qtpy.QtGui import QHideEvent, QShowEvent
from qtpy.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from .worker import Worker


class Panel(QScrollArea):
    """It follows the viewer only while it is shown."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        # napari's guarding proxy makes layers unequal to themselves, and slows each call.
        self._viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.worker = Worker(self)
        # One gesture can add and remove several layers: they are listed once it is over.
        self._listing = QTimer(self)
        self._listing.setSingleShot(True)
        self._listing.timeout.connect(self._list_layers)

    def _list_layers(self, *_: object) -> None:
        raise NotImplementedError

    def _set_content(self, column: QVBoxLayout) -> None:
        content = QWidget()
        content.setLayout(column)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setMinimumWidth(340)

    def _layer_events(self) -> tuple[Any, ...]:
        events = self._viewer.layers.events
        return events.inserted, events.removed, events.renamed

    def showEvent(self, event: QShowEvent) -> None:
        for emitter in self._layer_events():
            emitter.connect(self._list_soon)
        self._list_layers()

    def hideEvent(self, event: QHideEvent) -> None:
        self._listing.stop()
        for emitter in self._layer_events():
            emitter.disconnect(self._list_soon)

    def _list_soon(self, *_: object) -> None:
        self._listing.start()
