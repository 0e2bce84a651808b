"""A slider beside a box with its exact value."""

import math
from collections.abc import Callable

from qtpy.QtCore import QSignalBlocker, Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QDoubleSpinBox, QHBoxLayout, QSlider, QWidget

_STEPS = 200


class NumberSlider(QWidget):
    changed = Signal()  # by the user

    def __init__(
        self, low: float, high: float, decimals: int, *, logarithmic: bool = False
    ) -> None:
        super().__init__()
        self._warp: Callable[[float], float] = math.log if logarithmic else float
        self._unwarp: Callable[[float], float] = math.exp if logarithmic else float
        self._start, self._span = self._warp(low), self._warp(high) - self._warp(low)
        self.slider, self.box = QSlider(Qt.Orientation.Horizontal), QDoubleSpinBox()
        self.slider.setRange(0, _STEPS)
        self.box.setDecimals(decimals)
        self.box.setRange(low, high)
        self.box.setSingleStep(1 if logarithmic else (high - low) / 20)
        self.box.setKeyboardTracking(False)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.slider, 1)
        row.addWidget(self.box)
        self.slider.valueChanged.connect(self._slid)
        self.box.valueChanged.connect(self._typed)

    def value(self) -> float:
        return float(self.box.value())

    def set_value(self, value: float) -> None:
        """Without a signal."""
        with QSignalBlocker(self.box), QSignalBlocker(self.slider):
            self.box.setValue(value)
            self.slider.setValue(
                round(_STEPS * (self._warp(self.value()) - self._start) / self._span)
            )

    def _slid(self, step: int) -> None:
        with QSignalBlocker(self.box):
            self.box.setValue(self._unwarp(self._start + self._span * step / _STEPS))
        self.changed.emit()

    def _typed(self, value: float) -> None:
        self.set_value(value)
        self.changed.emit()
