"""The dock widget: it turns gestures into jobs, and their answers into layers."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Labels, Layer
from qtpy.QtCore import QEvent
from qtpy.QtGui import QHideEvent, QShowEvent
from qtpy.QtWidgets import (
    QApplication,
    QButtonGroup,
    QHBoxLayout,
    QRadioButton,
    QVBoxLayout,
)

from ...graph._criterion import Criterion
from ...image._context import Context
from .. import _files, _layers
from .._outputs import SHOWN, Outputs
from .._script import script
from .._session import Session, start
from .._source import LayerImage
from .._views import View, default_fill
from .bounds import Bounds
from .choices import Choices
from .files import FileButtons
from .inspector import Inspector
from .panel import Panel
from .status import Status
from .worker import Job

AUTO_BUILD_SAMPLES = 16_000_000  # a larger layer waits for the Build button
AUTO_BUILD_LAYERS = 7  # and so do more channels: napari is slow to add a result for each


class FilterWidget(Panel):
    """Filters one layer live."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._outputs = Outputs(self._viewer)
        self._layer: Any = None
        self._proposes_fill = False  # for a new layer, until it is read or the user chooses one
        self._inputs: list[Any] = []
        self._source: LayerImage | None = None
        self._session: Session | None = None
        self._view: View | None = None
        self._lay_out()
        self._connect()
        self._rebuild()

    def _lay_out(self) -> None:
        self.choices, self.bounds, self.status = Choices(), Bounds(), Status(self.worker)
        self.files = FileButtons(self.worker, self._code)
        self.inspector = Inspector(self.worker, self._outputs)
        self.shown = {name: QRadioButton(name) for name in SHOWN}
        self.shown["Result"].setChecked(True)
        self._shown, toggles = QButtonGroup(self), QHBoxLayout()
        for button in self.shown.values():
            self._shown.addButton(button)
            toggles.addWidget(button)

        column = QVBoxLayout()
        column.addWidget(self.choices)
        column.addWidget(self.bounds)
        column.addLayout(toggles)
        for widget in self.status, self.choices.more, self.choices.folded, self.files:
            column.addWidget(widget)
        column.addWidget(self.inspector, 1)
        self._set_content(column)

    def _connect(self) -> None:
        self.choices.layer.currentIndexChanged.connect(self._list_layers)
        self.choices.channels.currentIndexChanged.connect(self._reread)
        self.choices.fill.activated.connect(lambda: setattr(self, "_proposes_fill", False))
        self.choices.recipe_changed.connect(self._rebuild)
        self.choices.selection_changed.connect(self._filter)
        self.choices.attribute.currentIndexChanged.connect(self._reset_bounds)
        self.bounds.changed.connect(self._filter)
        self.bounds.refused.connect(self.status.fail)
        for box in self.bounds.low, self.bounds.high:
            box.textEdited.connect(self.status.clear_error)
        self._shown.buttonToggled.connect(self._show_layers)
        self.status.build.clicked.connect(self._build)
        self.files.opened.connect(self._add_layer)
        self.inspector.located.connect(self._go_to)

    # Following the viewer

    def showEvent(self, event: QShowEvent) -> None:
        if self._on_mouse not in self._viewer.mouse_drag_callbacks:
            self._viewer.mouse_drag_callbacks.append(self._on_mouse)
        super().showEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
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
        layer = choices.layer.value()
        layer = layer if layer in layers else _layers.first_choice(self._viewer)
        unchosen = {"": None} if layer is None else {}
        choices.layer.offer(unchosen | {one.name: one for one in layers}, layer)
        changed, self._layer = layer is not self._layer, layer
        self._proposes_fill |= changed
        self._offer_axes(propose=changed)
        if changed or self._chosen_layers() != self._inputs:
            self._rebuild()

    def _offer_axes(self, *, propose: bool) -> None:
        choices, layer = self.choices, self._layer
        if layer is None:
            return
        channels, frames = _layers.proposed(layer)
        choices.channels.offer(_layers.channel_options(self._viewer, layer), *[channels] * propose)
        options = _layers.frame_options(layer, choices.channels.value())
        choices.frames.offer(options, *[frames] * propose)
        choices.adapt(
            labels=isinstance(layer, Labels),
            rgb=bool(getattr(layer, "rgb", False)),
            stored=_layers.origin_of(layer).graph is not None,
            unit=_layers.unit_of(layer) or ("" if (layer.scale != 1).any() else None),
        )

    def _reread(self, *_: object) -> None:
        self._offer_axes(propose=False)
        self._rebuild()

    def _chosen_layers(self) -> list[Any]:
        return _layers.chosen(self._viewer, self._layer, self.choices.channels.value())

    def _use(self, inputs: list[Any]) -> None:
        _layers.watch(self._inputs, inputs, self._reread)
        self._inputs = inputs
        self._outputs.follow(inputs)

    def _add_layer(self, described: _files.Layer) -> None:
        layer = self._viewer.add_layer(Layer.create(*described))
        self.choices.layer.offer({layer.name: layer})
        self._list_layers()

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
            self.inspector.caption.setText("Switch to the 2-D view to pick a pixel.")
        else:
            self.inspector.pick(_layers.pixel_under(position, self._layer, self._view.source))

    def _go_to(self, pixel: tuple[int, ...]) -> None:
        if self._view is not None:
            _layers.go_to(self._viewer, self._layer, self._view.source, pixel)

    # Building and filtering

    def _forget(self) -> None:
        self.worker.cancel()
        self._source = self._session = None
        self.bounds.set_histogram(None)
        self._show(None)

    def _rebuild(self, *_: object) -> None:
        self._forget()
        self._use(self._chosen_layers())
        self.bounds.setVisible(self.choices.uses_graphs)
        if not self._inputs:
            self.status.say("Open or choose an image to filter it.", has_input=False)
        elif sum(math.prod(layer.data.shape) for layer in self._inputs) > AUTO_BUILD_SAMPLES:
            self.status.say("This layer is large: check the choices, then build.")
        elif len(self._inputs) > AUTO_BUILD_LAYERS:
            self.status.say("These are many layers: check the choices, then build.")
        else:
            self._build()

    def _build(self) -> None:
        self._forget()
        choices, layers = self.choices, [_layers.data_of(layer) for layer in self._inputs]
        reading = _layers.reading_of(choices.channels.value(), choices.frames.value())
        recipe, uses_graphs = choices.recipe(), choices.uses_graphs

        def work(context: Context) -> tuple[LayerImage, Session | None, str]:
            source = LayerImage.of(layers, reading)
            session = start(source, recipe, context) if uses_graphs else None
            return source, session, default_fill(source, recipe)

        self.status.say("")
        self.worker.submit(Job("Building", work, lambda answer: self._built(*answer)))

    def _built(self, source: LayerImage, session: Session | None, fill: str) -> None:
        choices, attribute = self.choices, self.choices.attribute.value()
        if self._proposes_fill:
            choices.propose_fill(fill)
        if session is not None:
            sieves = choices.chosen(choices.fill, "ancestor") != "ancestor"
            choices.attribute.offer(["area"] if sieves else session.attribute_names)
            choices.rule.offer(session.rules)
            self.bounds.allow_share(not sieves)
        if choices.attribute.value() != attribute:
            self._reset_bounds()
        self._source, self._session, self._proposes_fill = source, session, False
        self._filter()

    def _reset_bounds(self) -> None:
        self.bounds.set_histogram(None)
        self.bounds.set_bounds(None, None)

    def _filter(self) -> None:
        choices = self.choices
        if self._session is not None:
            policy, fill = (
                choices.chosen(choices.policy, "direct"),
                choices.chosen(choices.fill, "ancestor"),
            )
            criterion = Criterion(choices.attribute.value(), *self.bounds.criterion(), policy)
            work = partial(View.of_graphs, self._session, criterion, choices.rule.value(), fill)
            self.worker.submit(Job("Filtering", work, self._show))
        elif self._source is not None:
            try:
                work = partial(View.of_call, self._source, choices.call())
            except ValueError as error:
                self.status.fail(str(error))
            else:
                self.worker.submit(Job("Filtering", work, self._show))

    def _show(self, view: View | None) -> None:
        self._view = view
        self.files.offer(view)
        self.inspector.follow(view)
        for button in self.shown.values():
            button.setEnabled(view is not None)
        if view is None:
            return
        selection = view.selection
        if selection and selection.criterion.attribute == self.choices.attribute.value():
            self.bounds.set_histogram(selection.histogram)
        if view.removed is None and self.shown["Removed"].isChecked():
            self.shown["Result"].setChecked(True)
        self.shown["Removed"].setEnabled(view.removed is not None)
        self.status.say(view.summary, has_result=True)
        self._show_layers()

    def _show_layers(self, *_: object) -> None:
        if self._view is not None:
            shown = next(name for name, button in self.shown.items() if button.isChecked())
            self._outputs.show(self._view, shown)

    def _code(self, view: View) -> str:
        names = [layer.name for layer in self._inputs]
        return script(view, names, removed=self.shown["Removed"].isChecked())
