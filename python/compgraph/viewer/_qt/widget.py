"""The dock widget: it turns gestures into jobs, and their answers into layers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.layers import Labels, Layer
from napari.utils.notifications import show_error, show_info
from qtpy.QtCore import QEvent, Qt
from qtpy.QtGui import QHideEvent, QShowEvent
from qtpy.QtWidgets import (
    QApplication,
    QButtonGroup,
    QCheckBox,
    QFileDialog,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QRadioButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...graph._criterion import Criterion
from ...image._array import Mask
from ...image._context import Context
from .. import _files, _layers
from .._script import script
from .._session import Nodes, Piece, Session, View, start
from .._source import LayerImage
from .bounds import Bounds
from .choices import Choices
from .nodes import NodeTable
from .worker import Job, Worker

AUTO_BUILD_SAMPLES = 16_000_000  # a larger layer waits for the Build button

_SIBLINGS = "siblings"
_GRAPHS = "Stored graphs (*.cgraph);;All files (*)"
_QUICK_ATTRIBUTES = ("area", "contrast", "height")  # each of some others costs a build
_HINT = "Click a pixel to list the nodes that hold it."


def _row(*widgets: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget)
    return row


def _text(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


class FilterWidget(QScrollArea):
    """Filters one layer live. It follows the viewer only while it is shown."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        # napari's guarding proxy makes layers unequal to themselves, and slows each call.
        self._viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self._outputs = _layers.Outputs(self._viewer)
        self._layer: Any = None
        self._inputs: list[Any] = []
        self._session: Session | None = None
        self._view: View | None = None
        self._picked: tuple[int, ...] | None = None
        self._found: list[Nodes] = []
        self.worker = Worker(self)
        self._lay_out()
        self._connect()
        self._forget()
        self._enable()

    def _lay_out(self) -> None:
        self.choices, self.bounds, self.nodes = Choices(), Bounds(), NodeTable()
        self.shown = {name: QRadioButton(name) for name in _layers.SHOWN}
        self.shown["Result"].setChecked(True)
        self._shown = QButtonGroup(self)
        for button in self.shown.values():
            self._shown.addButton(button)
        self.status, self.pixel = _text("Open an image to filter it."), _text(_HINT)
        self.all_attributes = QCheckBox("All attributes")
        self.progress = QProgressBar()
        self.build, self.cancel = QPushButton("Build"), QPushButton("Cancel")
        self.save_result, self.copy = QPushButton("Save result…"), QPushButton("Copy Python")
        self.save_graph, self.open_graph = QPushButton("Save graph…"), QPushButton("Open graph…")
        self.save_graph.setToolTip("Needs one graph: no patches, colour space or marginal strategy")
        files = QGridLayout()
        for k, action in enumerate((self.save_result, self.copy, self.save_graph, self.open_graph)):
            files.addWidget(action, *divmod(k, 2))

        content = QWidget()
        column = QVBoxLayout(content)
        column.addWidget(self.choices)
        column.addWidget(self.bounds)
        column.addLayout(_row(*self.shown.values()))
        state = _row(self.status, self.progress, self.build, self.cancel)
        state.setStretch(0, 1)
        column.addLayout(state)
        column.addWidget(self.choices.more)
        column.addWidget(self.choices.folded)
        column.addLayout(files)
        column.addWidget(self.pixel)
        column.addWidget(self.nodes, 1000)
        column.addWidget(self.all_attributes)
        column.addStretch(1)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setMinimumWidth(340)

    def _connect(self) -> None:
        self.choices.layer.currentIndexChanged.connect(self._list_layers)
        self.choices.recipe_changed.connect(self._rebuild)
        self.choices.selection_changed.connect(self._filter)
        self.choices.attribute.currentIndexChanged.connect(self._reset_bounds)
        self.bounds.changed.connect(self._filter)
        self.bounds.refused.connect(self._fail)
        self._shown.buttonToggled.connect(self._show_layers)
        self.nodes.chosen.connect(self._outline)
        self.all_attributes.toggled.connect(self._inspect)
        self.worker.progressed.connect(self._show_progress)
        self.worker.failed.connect(self._fail)
        self.worker.idle.connect(self._enable)
        self.build.clicked.connect(self._build)
        self.cancel.clicked.connect(self._cancel)
        self.save_result.clicked.connect(self._save_result)
        self.save_graph.clicked.connect(self._save_graph)
        self.open_graph.clicked.connect(self._open_graph)
        self.copy.clicked.connect(self._copy)

    # Following the viewer

    def _layer_events(self) -> tuple[Any, ...]:
        events = self._viewer.layers.events
        return events.inserted, events.removed, events.renamed

    def showEvent(self, event: QShowEvent) -> None:
        for emitter in self._layer_events():
            emitter.connect(self._list_layers)
        if self._on_mouse not in self._viewer.mouse_drag_callbacks:
            self._viewer.mouse_drag_callbacks.append(self._on_mouse)
        self._list_layers()

    def hideEvent(self, event: QHideEvent) -> None:
        for emitter in self._layer_events():
            emitter.disconnect(self._list_layers)
        if self._on_mouse in self._viewer.mouse_drag_callbacks:
            self._viewer.mouse_drag_callbacks.remove(self._on_mouse)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:  # closed
            self._use([])
            self._forget()
            self._layer = None
        super().changeEvent(event)

    def _list_layers(self, *_: object) -> None:
        choices, layers = self.choices, _layers.candidates(self._viewer)
        active = [self._viewer.layers.selection.active] if self._layer not in layers else []
        choices.layer.offer({layer.name: layer for layer in layers}, *active)
        layer = choices.layer.value()
        channels: dict[str, Any] = {"none": None}
        origin = None if layer is None else _layers.origin_of(layer)
        labels, rgb = isinstance(layer, Labels), bool(getattr(layer, "rgb", False))
        if layer is not None and not labels and not rgb:
            axes = enumerate(layer.data.shape if layer.ndim > 2 else ())
            channels |= {f"axis {axis} ({length} long)": axis for axis, length in axes}
            if (count := len(_layers.siblings(self._viewer, layer))) > 1:
                channels[f"the {count} layers of this shape"] = _SIBLINGS
        changed = layer is not self._layer
        choices.channels.offer(channels, *[origin and origin.channel_axis] * changed)
        choices.adapt(labels=labels, rgb=rgb, stored=bool(origin and origin.graph))
        self._layer = layer
        if changed or self._chosen_layers() != self._inputs:
            self._rebuild()

    def _chosen_layers(self) -> list[Any]:
        if self.choices.channels.value() == _SIBLINGS:
            return _layers.siblings(self._viewer, self._layer)
        return [] if self._layer is None else [self._layer]

    def _use(self, inputs: list[Any]) -> None:
        for layers, action in (self._inputs, "disconnect"), (inputs, "connect"):
            for layer in layers:
                for name in ("data", "paint") if isinstance(layer, Labels) else ("data",):
                    getattr(getattr(layer.events, name), action)(self._rebuild)
        self._inputs = inputs
        self._outputs.follow(inputs)

    def _on_mouse(self, viewer: Any, event: Any) -> Iterator[None]:
        """A click, unlike a drag or a stroke of a brush, picks a pixel."""
        pressed, position, button = np.array(event.pos), event.position, event.button
        yield
        while event.type == "mouse_move":
            if np.abs(event.pos - pressed).max() > QApplication.startDragDistance():
                return
            yield
        active = viewer.layers.selection.active
        if self._view is None or button != 1 or getattr(active, "mode", "pan_zoom") != "pan_zoom":
            return
        if viewer.dims.ndisplay == 3:
            self.pixel.setText("Switch to the 2-D view to pick a pixel.")
        else:
            self._picked = _layers.pixel_under(position, self._layer, self._view.session)
            self._inspect()

    # Building and filtering

    def _forget(self) -> None:
        self.worker.cancel()
        self._session = self._view = self._picked = None
        self.bounds.set_histogram(None)
        self._list_nodes(None, [], np.zeros(0, bool))

    def _rebuild(self, *_: object) -> None:
        self._forget()
        self._use(self._chosen_layers())
        if not self._inputs:
            self.status.setText("Open an image to filter it.")
        elif sum(math.prod(layer.data.shape) for layer in self._inputs) > AUTO_BUILD_SAMPLES:
            self.status.setText("This layer is large: check the choices, then build.")
        else:
            self._build()
        self._enable()

    def _build(self) -> None:
        self._forget()
        layers = [_layers.data_of(layer) for layer in self._inputs]
        axis = None if len(layers) > 1 else self.choices.channels.value()
        recipe = self.choices.recipe()

        def work(context: Context) -> Session:
            return start(LayerImage.of(layers, axis), recipe, context)

        self.status.setText("Building…")
        self.worker.submit(Job("Building", work, self._built))
        self._enable()

    def _built(self, session: Session) -> None:
        self._session, attribute = session, self.choices.attribute.value()
        self.choices.attribute.offer(session.attribute_names)
        self.choices.rule.offer(session.rules)
        if self.choices.attribute.value() != attribute:
            self._reset_bounds()
        self._filter()

    def _reset_bounds(self) -> None:
        self.bounds.set_histogram(None)
        self.bounds.set_bounds(None, None)

    def _filter(self) -> None:
        session, choices = self._session, self.choices
        if session is None:
            return
        attribute, policy = choices.attribute.value(), choices.policy.value()
        criterion, rule = (
            Criterion(attribute, *self.bounds.criterion(), policy),
            choices.rule.value(),
        )

        def work(context: Context) -> tuple[View, list[Nodes], Mask]:
            found = self._found
            return (
                View.of(session, criterion, rule, context),
                found,
                session.kept_of(found, criterion),
            )

        self.worker.submit(Job("Filtering", work, lambda answer: self._filtered(*answer)))

    def _filtered(self, view: View, found: list[Nodes], kept: Mask) -> None:
        self._view = view
        if view.criterion.attribute == self.choices.attribute.value():
            self.bounds.set_histogram(view.histogram)
        if found and view.criterion.attribute not in found[0].attributes:
            self._inspect()
        elif found is self._found:
            self.nodes.mark(kept)
        nodes = view.session.num_nodes
        self.status.setText(f"{nodes:,} nodes; {100 * view.changed:.3g}% changed")
        self._show_layers()

    def _show_layers(self, *_: object) -> None:
        if self._view is not None:
            shown = next(name for name, button in self.shown.items() if button.isChecked())
            self._outputs.show(self._view, shown)

    # The nodes at a pixel

    def _inspect(self) -> None:
        view, pixel = self._view, self._picked
        if view is None:
            return
        others = view.session.attribute_names
        if not self.all_attributes.isChecked():
            others = _QUICK_ATTRIBUTES
        names = list(dict.fromkeys((view.criterion.attribute, *others)))

        def work(context: Context) -> tuple[list[Nodes], Mask]:
            found = [] if pixel is None else view.session.nodes_at(pixel, names, context)
            return found, view.session.kept_of(found, (self._view or view).criterion)

        self.worker.submit(Job("Measuring", work, lambda answer: self._list_nodes(pixel, *answer)))

    def _list_nodes(self, pixel: tuple[int, ...] | None, found: list[Nodes], kept: Mask) -> None:
        self._found, count = found, len(kept)
        held = f"Pixel {pixel} lies in {count:,} node{'s' * (count != 1)}."
        self.pixel.setText(_HINT if pixel is None else held)
        self.nodes.setVisible(count > 0)
        self.all_attributes.setVisible(count > 0)
        self.nodes.fill(self._session, found, kept)
        if not count:
            self._outputs.clear_outline()

    def _outline(self, piece: Piece, node: int) -> None:
        session = self._session
        if session is not None:
            self.worker.submit(
                Job(
                    "Outlining",
                    lambda _: session.support(piece, node),
                    lambda support: self._outputs.outline(session.source, support),
                )
            )

    # Files and the clipboard

    def _ask_to_save(self, title: str, ending: str, kinds: str) -> str:
        name = f"{self._layer.name}-filtered{ending}"
        return str(QFileDialog.getSaveFileName(self, title, name, kinds)[0])

    def _save_result(self) -> None:
        if (view := self._view) is None:
            return
        source = view.session.source
        kinds = "Images (*.png *.tif *.tiff *.jpg *.nii *.nii.gz *.npy);;All files (*)"
        if path := self._ask_to_save("Save the result", _files.usual_ending(source), kinds):
            self._save(path, lambda _: _files.save_result(path, source, view.result))

    def _save_graph(self) -> None:
        graph = self._session and self._session.graph_to_save
        if graph and (path := self._ask_to_save("Save the graph", ".cgraph", _GRAPHS)):
            self._save(path, lambda _: graph.save(path))

    def _save(self, path: str, work: Any) -> None:
        self.worker.submit(Job(f"Saving {path}", work, lambda _: show_info(f"Saved {path}"), True))

    def _open_graph(self) -> None:
        def add(layers: list[_files.Layer]) -> None:
            layer = self._viewer.add_layer(Layer.create(*layers[0]))
            self.choices.layer.setCurrentText(layer.name)

        if path := QFileDialog.getOpenFileName(self, "Open a graph", "", _GRAPHS)[0]:
            self.worker.submit(Job("Opening", lambda _: _files.graph_layers(path), add))

    def _copy(self) -> None:
        if self._view is not None:
            removed = self.shown["Removed"].isChecked()
            names = [layer.name for layer in self._inputs]
            QApplication.clipboard().setText(script(self._view, names, removed=removed))
            show_info("Copied the Python call.")

    # The state of the work

    def _enable(self) -> None:
        self.progress.hide()
        self.cancel.hide()
        self.status.show()
        self.build.setVisible(bool(self._inputs))
        self.build.setText("Build" if self._view is None else "Rebuild")
        for button in self.save_result, self.copy, *self.shown.values():
            button.setEnabled(self._view is not None)
        self.save_graph.setEnabled(bool(self._session and self._session.graph_to_save))

    def _show_progress(self, title: str, fraction: float, seconds: float) -> None:
        slow = seconds > 0.3 or self._view is None  # a bar at each step of a drag would flicker
        self.status.setVisible(not slow)
        self.build.setVisible(not slow)
        self.progress.setVisible(slow)
        self.cancel.setVisible(slow)
        self.progress.setFormat(f"{title.split()[0]} %p%")
        self.progress.setValue(round(100 * fraction))

    def _cancel(self) -> None:
        self.worker.cancel()
        self.status.setText("Cancelled.")

    def _fail(self, message: str) -> None:
        self.status.setText(message)
        show_error(message)
