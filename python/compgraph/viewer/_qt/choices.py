"""The form: the few common choices, and the others folded away."""

import os
from collections.abc import Iterable
from typing import Any

from qtpy.QtCore import QSignalBlocker, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QWidget,
)

from ..._names import (
    BLENDS,
    COLOR_SPACES,
    FILLS,
    POLICIES,
    SPECK_FILLS,
    SPECKS,
    STRATEGIES,
    VARIANTS,
)
from ..._tables import TREES
from ...filters._despeckle import despeckle
from ...objects._detect import detect_objects
from ...tiling._patches import Patches
from .._numbers import number, numbers
from .._session import Recipe
from .._views import OneCall

_TASKS = {"filter by attribute": None, "despeckle": despeckle, "detect objects": detect_objects}

_TIPS = {
    "Channels": "What makes the channels of a layer that is not RGB",
    "Frames": "The axes that count separate images, each filtered alone. The others are space",
    "Fill": "ancestor: removed regions fall to 0, or to the class above\n"
    "neighbor: they take their largest neighbour's label\n"
    "merge: they join neighbours until no small one is left",
    "Smaller than": "The smallest area that stays. 3 pixels takes hot pixels and their pairs",
    "Contrast": "By how much a speck stands out: a number, or one for each channel",
    "Fill with": "neighbor: whole colours from nearby\nchannel: change only what stands out",
    "Sharpness": "The least mean step across a contour: a number, or one for each channel",
    "Smooth": "A Gaussian blur, in pixels. Raise it for large, faint or textured objects",
    "Objects": "Bright objects are nodes under the channel-wise order, dark ones under its dual",
    "Hierarchy": "A CSV, TSV or JSON file of classes. Without one, every label hangs from 0",
    "Attribute": "Nodes whose attribute is out of the range are removed",
    "Strategy": "graph: the component-graph\nmarginal: each channel alone; makes new colours\n"
    + "\n".join(f"{name}: {tree.summary}" for name, tree in TREES.items()),
    "Colour space": "sv filters saturation and value, and keeps the hue",
    "Policy": "direct: keep each node that passes\nmax: and its ancestors\n"
    "min: only if all its parents stay\nmin_any: only if some parent stays",
    "Rule": "What a pixel gets when the kept nodes that hold it are not comparable",
    "Variant": "Which nodes the graph has. maximal and full need an image of few levels",
    "Sizes in": "The units of the area, the diameter and the perimeter",
    "Patches": "One graph for each patch: a faster build, and a share that adapts to the content",
    "Overlap": "The pixels of context on every side of a patch",
    "Blend": "center: each pixel from its own patch\nweighted: fade patches into one another",
}


class Combo(QComboBox):
    """Offers Python values, which Qt would otherwise convert."""

    def __init__(self, options: dict[str, Any] | Iterable[str] = ()) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(12)
        self._values: list[Any] = []
        self.offer(options)

    def value(self) -> Any:
        return self._values[self.currentIndex()] if self._values else None

    def offer(self, options: dict[str, Any] | Iterable[str], *wanted: Any) -> None:
        """Without a signal. Chooses the first of `wanted` that is offered, or else as before."""
        named = options if isinstance(options, dict) else {name: name for name in options}
        values, wanted = list(named.values()), (*wanted, self.value())
        with QSignalBlocker(self):
            self.clear()
            self.addItems(list(named))
            self.setCurrentIndex(next((values.index(w) for w in wanted if w in values), 0))
        self._values = values


def _spin_box(least: int, value: int) -> QSpinBox:
    box = QSpinBox()
    box.setRange(least, 8192)
    box.setValue(value)
    box.setKeyboardTracking(False)
    return box


def _box(text: str = "", placeholder: str = "") -> QLineEdit:
    box = QLineEdit(text)
    box.setPlaceholderText(placeholder)
    return box


class Choices(QWidget):
    """Holds the common rows; the widget places `more` and `folded` further down."""

    recipe_changed = Signal()
    selection_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.layer, self.channels, self.frames = Combo(), Combo(), Combo()
        self.task, self.fill = Combo(_TASKS), Combo(FILLS)
        self.speck_area, self.contrast = _box("5", "0"), _box(placeholder="auto")
        self.specks, self.speck_fill = Combo(SPECKS), Combo(SPECK_FILLS)
        self.min_area, self.max_area = _box("10", "0"), _box(placeholder="no bound")
        self.sharpness, self.smooth = _box(placeholder="auto"), _box(placeholder="1")
        self.objects = Combo({"bright": False, "dark": True})
        self.hierarchy = QPushButton()
        self.attribute = Combo(["area"])
        self.strategy = Combo(STRATEGIES)
        self.color_space = Combo({"as it is": None} | {name: name for name in COLOR_SPACES})
        self.policy, self.rule = Combo(POLICIES), Combo(["nearest"])
        self.variant = Combo(["auto", *VARIANTS])
        self.connectivity = Combo({"full": None, "faces only": 1})
        self.units = Combo({"pixels": False, "the layer's scale": True})
        self.patches = QCheckBox()
        self.patch_size, self.overlap = _spin_box(16, 256), _spin_box(0, 32)
        self.blend = Combo(BLENDS)
        self._hierarchy_path: str | None = None
        self._labels: dict[QWidget, QLabel] = {}
        self._unused: set[QWidget] = set()
        self._kind = {"labels": False, "stored": False, "rgb": False}

        common = {
            "Layer": self.layer,
            "Channels": self.channels,
            "Frames": self.frames,
            "Task": self.task,
            "Objects": self.objects,
            "Hierarchy": self.hierarchy,
            "Fill": self.fill,
            "Attribute": self.attribute,
            "Smaller than": self.speck_area,
            "Contrast": self.contrast,
            "Specks": self.specks,
            "Fill with": self.speck_fill,
            "Min area": self.min_area,
            "Max area": self.max_area,
            "Sharpness": self.sharpness,
            "Smooth": self.smooth,
            "Sizes in": self.units,
        }
        others = {
            "Strategy": self.strategy,
            "Colour space": self.color_space,
            "Policy": self.policy,
            "Rule": self.rule,
            "Variant": self.variant,
            "Connectivity": self.connectivity,
            "Patches": self.patches,
            "Patch size": self.patch_size,
            "Overlap": self.overlap,
            "Blend": self.blend,
        }
        self._lay_out(self, common)
        self.more, self.folded = QPushButton(), QWidget()
        self._lay_out(self.folded, others)
        self.more.setCheckable(True)
        self.more.toggled.connect(self._unfold)
        self._unfold(False)

        for combo in self.policy, self.rule, self.specks, self.speck_fill:
            combo.currentIndexChanged.connect(self.selection_changed)
        for text in self.findChildren(QLineEdit):
            text.editingFinished.connect(self.selection_changed)
        for combo in (
            *(self.frames, self.task, self.fill, self.objects, self.strategy, self.color_space),
            *(self.variant, self.connectivity, self.units, self.blend),
        ):
            combo.currentIndexChanged.connect(self._changed)
        for box in self.patch_size, self.overlap:
            box.valueChanged.connect(self._changed)
        self.patches.toggled.connect(self._changed)
        self.hierarchy.clicked.connect(self._toggle_hierarchy)
        self._show_rows()

    def adapt(self, *, labels: bool, stored: bool, rgb: bool, unit: str | None) -> None:
        """Show the rows that mean something for a layer. `unit` is None if it has no scale."""
        self._kind = {"labels": labels, "stored": stored, "rgb": rgb}
        scaled = {} if unit is None else {unit or "the layer's scale": True}
        self.units.offer({"pixels": False} | scaled)
        self._show_rows()

    def propose_fill(self, fill: str) -> None:
        self.fill.offer(FILLS, fill)
        self._show_rows()

    def chosen(self, combo: Combo, otherwise: Any) -> Any:
        return otherwise if combo in self._unused else combo.value()

    @property
    def uses_graphs(self) -> bool:
        return self.chosen(self.task, None) is None

    def call(self) -> OneCall:
        """For the tasks that use no graphs. Raises `ValueError` if a box holds no number."""
        if self.task.value() is despeckle:
            settings = {
                "min_area": number(self.speck_area.text()) or 0,
                "contrast": numbers(self.contrast.text()),
                "specks": self.specks.value(),
                "fill": self.speck_fill.value(),
            }
        else:
            settings = {
                "min_area": number(self.min_area.text()) or 0,
                "max_area": number(self.max_area.text()),
                "sharpness": numbers(self.sharpness.text()),
                "smooth": numbers(self.smooth.text()),
            }
        return OneCall(self.task.value(), settings, self.recipe())

    def recipe(self) -> Recipe:
        chosen, patches = self.chosen, None
        if self.patch_size not in self._unused:
            blend = chosen(self.blend, "center")
            patches = Patches(self.patch_size.value(), self.overlap.value(), blend)
        return Recipe(
            dark=chosen(self.objects, False),
            strategy=chosen(self.strategy, "graph"),
            color_space=chosen(self.color_space, None),
            variant=chosen(self.variant, "auto"),
            connectivity=chosen(self.connectivity, None),
            scaled=chosen(self.units, False),
            hierarchy=self._hierarchy_path,
            patches=patches,
        )

    def _lay_out(self, parent: QWidget, rows: dict[str, QWidget]) -> None:
        form = QFormLayout(parent)
        form.setContentsMargins(0, 0, 0, 0)
        form.setVerticalSpacing(4)
        for title, field in rows.items():
            self._labels[field] = QLabel(title)
            form.addRow(self._labels[field], field)
            field.setToolTip(_TIPS.get(title, ""))

    def _show_rows(self) -> None:
        labels, stored, rgb = self._kind.values()
        task = None if labels else self.task.value()
        sieves = labels and not stored and self.fill.value() != "ancestor"
        selects = task is None and not sieves  # nodes of a graph
        builds = selects and not stored
        tiled = builds and self.patches.isChecked()
        tree = TREES.get(self.strategy.value()) if builds and not labels else None
        has_order = builds and not (labels or (tree and tree.is_self_dual))
        settled = stored and task is None  # when the graph was built
        used = {
            self.channels: self.channels.count() > 1 and not stored,
            self.frames: self.frames.count() > 1 and not stored,
            self.task: not labels,
            self.objects: task is detect_objects or has_order,
            self.hierarchy: labels and not stored,
            self.fill: labels and not stored,
            self.strategy: builds and not labels,
            self.color_space: builds and (rgb or self.channels.value() is not None),
            self.variant: builds and tree is None,
            self.connectivity: not (settled or (tree and tree.faces_only)),
            self.units: self.units.count() > 1 and not settled,
            self.patches: builds,
            self.patch_size: tiled,
            self.overlap: tiled,
            self.blend: tiled and not labels,
        }
        for fields, needed in (
            ((self.attribute, self.policy, self.rule), selects),
            ((self.speck_area, self.contrast, self.specks, self.speck_fill), task is despeckle),
            ((self.min_area, self.max_area, self.sharpness, self.smooth), task is detect_objects),
        ):
            used |= dict.fromkeys(fields, needed)
        self._unused = {field for field, needed in used.items() if not needed}
        for field, needed in used.items():
            field.setVisible(needed)
            self._labels[field].setVisible(needed)
        path = self._hierarchy_path
        self.hierarchy.setText("Open…" if path is None else f"{os.path.basename(path)[-24:]}  ✕")

    def _unfold(self, unfolded: bool) -> None:
        self.more.setText("▾ Fewer choices" if unfolded else "▸ More choices")
        self.folded.setVisible(unfolded)

    def _changed(self) -> None:
        self._show_rows()
        self.recipe_changed.emit()

    def _toggle_hierarchy(self) -> None:
        if self._hierarchy_path is None:
            kinds = "Hierarchies (*.csv *.tsv *.json *.txt);;All files (*)"
            path = QFileDialog.getOpenFileName(self, "Open a hierarchy", "", kinds)[0]
            if not path:
                return
            self._hierarchy_path = path
        else:
            self._hierarchy_path = None
        self._changed()
