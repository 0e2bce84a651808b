"""The histogram, with a range slider under it or a slider for the share of the nodes."""

import numpy as np
from qtpy.QtCore import QRectF, QSignalBlocker, Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtGui import QColor, QPainter, QPaintEvent
from qtpy.QtWidgets import QCheckBox, QHBoxLayout, QLabel, QLineEdit, QVBoxLayout, QWidget
from superqt import QLabeledSlider, QRangeSlider

from .._numbers import number
from .._scale import Histogram

STEPS = 1000  # of the range slider

_HANDLE = 8  # half the width of a slider's handle, by which its travel is inset
_KEPT, _DROPPED = QColor("#3d9df3"), QColor(128, 128, 128, 110)


class _Bars(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(64)
        self.setToolTip("The square root of the number of nodes at each value")
        self.histogram: Histogram | None = None
        self.kept = (0.0, 1.0)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.histogram is None or not self.histogram.counts.any():
            return
        heights = np.sqrt(self.histogram.counts)
        heights *= self.height() / heights.max()
        width = (self.width() - 2 * _HANDLE) / len(heights)
        painter = QPainter(self)
        for k, height in enumerate(heights):
            inside = self.kept[0] * len(heights) < k + 1 and k <= self.kept[1] * len(heights)
            bar = QRectF(_HANDLE + k * width, self.height() - height, width, height)
            painter.fillRect(bar, _KEPT if inside else _DROPPED)
        painter.end()


class Bounds(QWidget):
    """A handle at its end of the slider, like an empty box, means no bound."""

    changed = Signal()
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._bounds: tuple[float | None, float | None] = (None, None)
        self._bars = _Bars()
        self._handles = (0, STEPS)
        self.slider = QRangeSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, STEPS)
        self.slider.setValue(self._handles)
        self.low, self.high = QLineEdit(), QLineEdit()
        self.high.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._scale_name = QLabel()
        self._scale_name.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.adaptive = QCheckBox("Keep a share of the nodes (%)")
        self.adaptive.setToolTip("Those with the largest attribute; with patches, in each patch")
        self.share = QLabeledSlider(Qt.Orientation.Horizontal)
        self.share.setRange(0, 100)
        self.share.setValue(50)
        self.share.hide()

        self._boxes = QWidget()
        boxes, column = QHBoxLayout(self._boxes), QVBoxLayout(self)
        for layout, widgets in (
            (boxes, (self.low, self._scale_name, self.high)),
            (column, (self._bars, self.slider, self._boxes, self.share, self.adaptive)),
        ):
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(3)
            for widget in widgets:
                layout.addWidget(widget, 1)
        self.slider.valueChanged.connect(self._dragged)
        self.low.editingFinished.connect(self._typed)
        self.high.editingFinished.connect(self._typed)
        self.adaptive.toggled.connect(self._changed)
        self.share.valueChanged.connect(self._changed)

    def criterion(self) -> tuple[float | None, float | None, float | None]:
        """The min, the max and the share to keep."""
        if self.adaptive.isChecked():
            return None, None, self.share.value() / 100
        return *self._bounds, None

    def allow_share(self, allowed: bool) -> None:
        self.adaptive.setVisible(allowed)
        if not allowed:
            self.adaptive.setChecked(False)

    def set_histogram(self, histogram: Histogram | None) -> None:
        if histogram is not self._bars.histogram:
            self._bars.histogram = histogram
            self._draw()

    def set_bounds(self, low: float | None, high: float | None) -> None:
        self._bounds = (low, high)
        self._changed()

    def _changed(self, *_: object, move_handles: bool = True) -> None:
        self._draw(move_handles)
        self.changed.emit()

    def _dragged(self, handles: tuple[int, int]) -> None:
        if self._bars.histogram is None:
            return
        scale, bounds = self._bars.histogram.scale, list(self._bounds)
        for k, end in enumerate((0, STEPS)):
            if handles[k] != self._handles[k]:  # the other bound may have been typed exactly
                bounds[k] = None if handles[k] == end else scale.value(handles[k] / STEPS)
        low, high = bounds
        if low is not None and high is not None and low > high:  # by rounding
            low = high
        self._handles, self._bounds = handles, (low, high)
        self._changed(move_handles=False)

    def _typed(self) -> None:
        try:
            low, high = number(self.low.text()), number(self.high.text())
            if low is not None and high is not None and low > high:
                raise ValueError(f"min ({low}) is greater than max ({high})")
        except ValueError as error:
            self._draw()
            self.refused.emit(str(error))
            return
        if (low, high) != self._bounds:
            self.set_bounds(low, high)

    def _draw(self, move_handles: bool = True) -> None:
        adaptive, histogram = self.adaptive.isChecked(), self._bars.histogram
        self.slider.setVisible(not adaptive)
        self._boxes.setVisible(not adaptive)
        self.share.setVisible(adaptive)
        self.slider.setEnabled(histogram is not None)
        for box, bound in zip((self.low, self.high), self._bounds, strict=True):
            box.setText("" if bound is None else str(bound))
        self._bars.update()
        self.low.setPlaceholderText("min")
        self.high.setPlaceholderText("max")
        if histogram is None:
            return
        scale, (low, high) = histogram.scale, self._bounds
        form = ",.0f" if scale.whole and scale.high < 1e12 else ".4g"
        self.low.setPlaceholderText(f"min: {scale.low:{form}}")
        self.high.setPlaceholderText(f"max: {scale.high:{form}}")
        self._scale_name.setText("linear" if scale.unit is None else "log scale")
        self._bars.kept = (
            0 if low is None else float(scale.position(low)),
            1 if high is None else float(scale.position(high)),
        )
        if move_handles:
            first, last = (round(STEPS * position) for position in self._bars.kept)
            self._handles = (min(first, STEPS - 1), min(max(last, first + 1), STEPS))
            with QSignalBlocker(self.slider):
                self.slider.setValue(self._handles)
        if adaptive:
            self._bars.kept = (histogram.start_of_largest(self.share.value() / 100), 1)
