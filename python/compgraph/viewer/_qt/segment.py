"""The dock widget that segments a layer, learns from corrected labels, and saves the model."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels
from qtpy.QtCore import QEvent, QSignalBlocker, QTimer
from qtpy.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QPushButton,
    QVBoxLayout,
)

from ...image._context import Context
from ...objects._model import Model
from .. import _layers, _runs, _saving
from .._outputs import features_of
from .._segmenting import Example, Segmenter, Target, examples_of, learn_from
from .._source import LayerImage
from .._views import View
from .choices import Combo
from .files import IMAGES, TABLES, save
from .objects import ObjectTable
from .panel import Panel
from .sliders import NumberSlider
from .status import Status, plain_text
from .worker import Job

MODEL_ENDING = ".cgmodel"

_MODELS = f"Models (*{MODEL_ENDING});;All files (*)"
_SHIPPED = ("auto", "nuclei", "stained")
_LEARNT = "learnt here"
_THRESHOLD, _DIAMETER = 0.5, 30.0
_PAUSE_MS = 300  # after a stroke of the brush, before the table is measured again
_HINT = "Correct the labels with napari's brush, eraser and bucket. Then press Learn."
_TIPS = {
    "Channels": "What makes the channels of a layer that is not RGB. All of them are measured",
    "Frames": "The axes that count separate images. The others are space",
    "Look in": "The channel that shows the objects",
    "Model": "nuclei: one fluorescent channel\nstained: an RGB section\nauto: chosen by the image",
    "Diameter": "Of a typical object, in pixels",
    "Threshold": "The least score of an object. Lower it to find more",
    "Labels": "The layer to measure, to learn from and to save",
    "Learn from": "Where every object is labelled as it should be",
}


class SegmentWidget(Panel):
    """Each press of Segment or Learn makes a Labels layer, which the sliders then adjust."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._runs = _runs.Runs(self._viewer)
        self._layer: Any = None
        self._inputs: list[Any] = []
        self._segmenter: Segmenter | None = None
        self._labels_layer: Any = None
        self._view: View | None = None  # of that layer
        self._models: dict[str, Model | str] = {name: name for name in _SHIPPED}
        self._start: Model | str = "auto"  # what the learnt model builds on
        self._examples: dict[tuple[Any, int | None, int], Example] = {}
        self._measuring = QTimer(self)
        self._measuring.setSingleShot(True)
        self._measuring.setInterval(_PAUSE_MS)
        self._lay_out()
        self._connect()
        self._read()

    def _lay_out(self) -> None:
        self.layer, self.channels, self.frames = Combo(), Combo(), Combo()
        self.channel, self.model, self.labels = Combo(), Combo(self._models), Combo()
        self.region = Combo({"the whole frame": True, "the part in view": False})
        self.diameter = NumberSlider(3, 500, 1, logarithmic=True)
        self.threshold = NumberSlider(0, 1, 2)
        self.diameter.set_value(_DIAMETER)
        self.threshold.set_value(_THRESHOLD)
        self.estimate = QCheckBox("Estimate the diameter")
        self.status = Status(self.worker, ("Segment", "Segment again"))
        self.caption, self.objects = plain_text(), ObjectTable()
        self.learn, self.forget = QPushButton("Learn"), QPushButton("Forget examples")
        self.save_model, self.open_model = QPushButton("Save model…"), QPushButton("Open model…")
        self.save_labels, self.save_table = QPushButton("Save labels…"), QPushButton("Save table…")

        self._finding, learning, buttons = QFormLayout(), QFormLayout(), QGridLayout()
        finding = {"Layer": self.layer, "Channels": self.channels, "Frames": self.frames}
        finding |= {"Look in": self.channel, "Model": self.model}
        sliders = {"Diameter": self.diameter, "": self.estimate, "Threshold": self.threshold}
        taught = {"Labels": self.labels, "Learn from": self.region}
        for form, rows in (self._finding, finding), (self._finding, sliders), (learning, taught):
            form.setVerticalSpacing(4)
            for title, field in rows.items():
                form.addRow(title, field)
                field.setToolTip(_TIPS.get(title, ""))
        pairs = (self.learn, self.forget), (self.save_model, self.open_model)
        for row, pair in enumerate([*pairs, (self.save_labels, self.save_table)]):
            for place, button in enumerate(pair):
                buttons.addWidget(button, row, place)
        column = QVBoxLayout()
        column.addLayout(self._finding)
        column.addWidget(self.status)
        column.addLayout(learning)
        column.addWidget(self.caption)
        column.addLayout(buttons)
        column.addWidget(self.objects, 1)
        self._set_content(column)

    def _connect(self) -> None:
        self.layer.currentIndexChanged.connect(self._list_layers)
        self.channels.currentIndexChanged.connect(self._reread)
        self.frames.currentIndexChanged.connect(self._reread)
        self.channel.currentIndexChanged.connect(self._choose_channel)
        self.model.currentIndexChanged.connect(self._choose_model)
        self.diameter.changed.connect(self._set_diameter)
        self.estimate.clicked.connect(self._segment)
        self.threshold.changed.connect(self._segment)
        self.status.build.clicked.connect(self._segment_anew)
        self.labels.currentIndexChanged.connect(self._list_labels)
        self._measuring.timeout.connect(self._measure)
        self.objects.chosen.connect(self._go_to)
        self.learn.clicked.connect(self._learn)
        self.forget.clicked.connect(self._forget_examples)
        self.save_model.clicked.connect(self._save_model)
        self.open_model.clicked.connect(self._open_model)
        self.save_labels.clicked.connect(self._save_labels)
        self.save_table.clicked.connect(self._save_table)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:  # closed
            self._layer = None
            self._read()
        super().changeEvent(event)

    # The image

    def _list_layers(self, *_: object) -> None:
        images = [one for one in _layers.candidates(self._viewer) if isinstance(one, Image)]
        selected = [one for one in images if one in self._viewer.layers.selection]
        layer = self.layer.value()
        layer = layer if layer in images else next(iter(selected or images), None)
        self.layer.offer({one.name: one for one in images}, layer)
        changed, self._layer = layer is not self._layer, layer
        self._offer_axes(propose=changed)
        if changed or self._chosen_layers() != self._inputs:
            self._read()
        self._list_labels()

    def _offer_axes(self, *, propose: bool) -> None:
        if (layer := self._layer) is not None:
            channels, frames = _layers.proposed(layer)
            self.channels.offer(_layers.channel_options(self._viewer, layer), *[channels] * propose)
            options = _layers.frame_options(layer, self.channels.value())
            self.frames.offer(options, *[frames] * propose)

    def _chosen_layers(self) -> list[Any]:
        return _layers.chosen(self._viewer, self._layer, self.channels.value())

    def _reread(self, *_: object) -> None:
        self._offer_axes(propose=False)
        self._read()

    def _read(self) -> None:
        """Start on another image. The labels of the last one stay."""
        inputs = self._chosen_layers()
        _layers.watch(self._inputs, inputs, self._reread)
        self._inputs = inputs
        self.channel.offer({})
        self._use(None)
        self.status.say("" if inputs else "Open an image to segment it.", has_input=False)
        if inputs:
            layers = [_layers.data_of(layer) for layer in inputs]
            reading = _layers.reading_of(self.channels.value(), self.frames.value())

            def done(source: LayerImage) -> None:
                if inputs is self._inputs:
                    self._offer(source)

            self.worker.submit(Job("Reading", lambda _: LayerImage.of(layers, reading), done, True))

    def _offer(self, source: LayerImage) -> None:
        names = source.channel_names
        each = {f"channel {k + 1}: {name}".removesuffix(": "): k for k, name in enumerate(names)}
        own = None if source.layers[0].rgb else self._inputs.index(self._layer)
        self.channel.offer({"all channels": None} | (each if len(names) > 1 else {}), own, None)
        self._use(Target(source, self.channel.value(), (self._layer.scale != 1).any()))

    def _choose_channel(self) -> None:
        if self._segmenter is not None:
            self._use(replace(self._segmenter.target, channel=self.channel.value()))

    def _use(self, target: Target | None) -> None:
        self.worker.cancel()
        self._runs.leave()
        self._segmenter = None if target is None else Segmenter(target)
        self.estimate.setChecked(True)
        for combo in self.channels, self.frames, self.channel:
            self._finding.setRowVisible(combo, combo.count() > 1)
        self.status.say("Press Segment.", has_input=target is not None)
        self._list_labels()

    # Segmenting

    def _choose_model(self) -> None:
        self._enable()
        if self._runs.has_layer:
            self._segment_anew()

    def _set_diameter(self) -> None:
        self.estimate.setChecked(False)
        self._segment()

    def _segment_anew(self) -> None:
        self._runs.start()
        self._segment()

    def _segment(self) -> None:
        if self._segmenter is not None:
            diameter = None if self.estimate.isChecked() else self.diameter.value()
            work = partial(
                self._segmenter.run, self.model.value(), diameter, self.threshold.value()
            )
            self.worker.submit(Job("Segmenting", work, lambda answer: self._show(*answer)))

    def _show(self, view: View, diameter: float | None) -> None:
        channel, grouped = self.channel.value(), len(self._inputs) > 1
        like = self._inputs[channel] if grouped and channel is not None else self._layer
        layer = self._runs.show(view, like, f"{like.name} labels")
        if diameter and self.estimate.isChecked():
            self.diameter.set_value(diameter)
        self._list_labels(wanted=layer)
        self._fill(layer, view)

    # The labels and their table

    def _list_labels(self, *_: object, wanted: Any = None) -> None:
        source = self._segmenter and self._segmenter.target.source
        layers = [one for one in self._viewer.layers if source and _runs.fits(one, source)]
        wanted = self.labels.value() if wanted is None else wanted
        self.labels.offer({one.name: one for one in reversed(layers)}, wanted)
        if (layer := self.labels.value()) is not self._labels_layer:
            for one, action in (self._labels_layer, "disconnect"), (layer, "connect"):
                for name in (
                    ("paint", "set_data") if one is not None else ()
                ):  # an undo only redraws
                    getattr(getattr(one.events, name), action)(self._measure_soon)
            self._labels_layer, self._view = layer, None
            self.objects.fill({})
            self._measure_soon()
        self._enable()

    def _measure_soon(self, *_: object) -> None:
        self._measuring.start()

    def _measured(self) -> Any:
        """Work that measures the chosen labels as they are now."""
        assert self._segmenter is not None
        target = self._segmenter.target
        return partial(target.measured, _runs.labels_of(self._labels_layer, target.source))

    def _measure(self) -> None:
        layer, view = self._labels_layer, self._view
        if layer is None:
            return
        if view is None or not np.array_equal(np.reshape(layer.data, -1), view.result.ravel()):
            measured = self._measured()
            self.worker.submit(Job("Measuring", lambda _: measured(), partial(self._fill, layer)))

    def _fill(self, layer: Labels, view: View) -> None:
        if layer is self._labels_layer:
            self._view = view
            self.objects.fill(view.named_table)
            if self._runs.has_made(layer):  # another layer's features are not ours to replace
                layer.features = features_of(view)
                self.status.say(view.summary, has_result=True)

    def _go_to(self, row: int) -> None:
        """Bring a row's object to the middle of the canvas, and give its id to the brush."""
        if (view := self._view) is not None and view.table is not None:
            pixels, layer = np.argwhere(view.support(row)), self._labels_layer
            layer.selected_label = int(view.table["label"][row])
            _runs.go_to(self._viewer, layer, view.source, pixels[len(pixels) // 2].tolist())

    def _enable(self) -> None:
        for button in self.learn, self.save_labels, self.save_table:
            button.setEnabled(self._labels_layer is not None)
        self.forget.setEnabled(bool(self._examples))
        self.save_model.setEnabled(isinstance(self.model.value(), Model))
        count = len(self._examples)
        if count and isinstance(model := self._models.get(_LEARNT), Model):
            self.caption.setText(
                f"The model has learnt from {count} image{'s' * (count != 1)}, and scores an F1 of "
                f"{model.score:.2f} on parts that it did not see. Correct more, and learn again."
            )
        else:
            self.caption.setText(_HINT)

    # Learning

    def _learn(self) -> None:
        assert self._segmenter is not None
        target, layer = self._segmenter.target, self._labels_layer
        labels, whole = _runs.labels_of(layer, target.source), self.region.value()
        complete = _runs.in_view(self._viewer, layer, target.source, whole_frame=whole)
        corrected = self._runs.corrected(layer, labels)
        for place in target.places() if whole else ():
            complete[place] |= corrected[place].any()
        new = examples_of(target, labels, complete)
        kinds = {example.kind for example in new.values()}
        examples = {key: one for key, one in self._examples.items() if one.kind in kinds}
        examples |= {(self._layer.unique_id, target.channel, k): one for k, one in new.items()}
        start = self._start if self.model.currentText() == _LEARNT else self.model.value()

        def work(context: Context) -> Model:
            if not new:
                raise ValueError("no valid pixel of the labels is in view")
            return learn_from(list(examples.values()), start, context)

        def done(model: Model) -> None:
            self._examples, self._start, layer.visible = examples, start, False
            self.estimate.setChecked(True)
            self.threshold.set_value(_THRESHOLD)
            self._add_model(_LEARNT, model)
            self._segment_anew()

        self.worker.submit(Job("Learning", work, done))

    def _add_model(self, title: str, model: Model) -> None:
        self._models[title] = model
        with QSignalBlocker(self.model):
            self.model.offer(dict(self._models))
            self.model.setCurrentText(title)
        self._enable()

    def _forget_examples(self) -> None:
        self._examples = {}
        self._enable()

    # Files

    def _open_model(self) -> None:
        def done(model: Model) -> None:
            self._add_model(os.path.basename(path), model)
            self._choose_model()

        if path := QFileDialog.getOpenFileName(self, "Open a model", "", _MODELS)[0]:
            self.worker.submit(Job("Opening", lambda _: Model.load(path), done))

    def _save_model(self) -> None:
        save(self, self.worker, "model", "objects", MODEL_ENDING, _MODELS, self.model.value().save)

    def _save_labels(self) -> None:
        measured, name = self._measured(), f"{self._layer.name}_labels"

        def write(path: str) -> None:
            _saving.save_result(path, measured())

        save(self, self.worker, "labels", name, ".tif", IMAGES, write)

    def _save_table(self) -> None:
        measured, ending = self._measured(), _saving.TABLE_ENDING

        def write(path: str) -> None:
            _saving.save_table(path, measured())

        save(self, self.worker, "table", self._layer.name, ending, TABLES, write)
