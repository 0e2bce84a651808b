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
    QPushButton,
    QSpinBox,
    QWidget,
)

from ..._names import BLENDS, COLOR_SPACES, POLICIES, STRATEGIES, TREE_STRATEGIES, VARIANTS
from ...tiling._patches import Patches
from .._session import Recipe

_TIPS = {
    "Channels": "What makes the channels of a layer that is not RGB",
    "Objects": "Bright objects are nodes under the channel-wise order, dark ones under its dual",
    "Hierarchy": "A CSV, TSV or JSON file of classes. Without one, every label hangs from 0",
    "Attribute": "Nodes whose attribute is out of the range are removed",
    "Strategy": "graph: the component-graph\nmarginal: each channel alone; makes new colours\n"
    "multivariate: one tree from the channels' trees\n"
    "shapes: bright and dark objects at once",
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


class Choices(QWidget):
    """Holds the common rows; the widget places `more` and `folded` further down."""

    recipe_changed = Signal()
    selection_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.layer, self.channels = Combo(), Combo()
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
            "Objects": self.objects,
            "Hierarchy": self.hierarchy,
            "Attribute": self.attribute,
        }
        others = {
            "Strategy": self.strategy,
            "Colour space": self.color_space,
            "Policy": self.policy,
            "Rule": self.rule,
            "Variant": self.variant,
            "Connectivity": self.connectivity,
            "Sizes in": self.units,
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

        for combo in self.policy, self.rule:
            combo.currentIndexChanged.connect(self.selection_changed)
        for combo in (
            *(self.channels, self.objects, self.strategy, self.color_space),
            *(self.variant, self.connectivity, self.units, self.blend),
        ):
            combo.currentIndexChanged.connect(self._changed)
        for box in self.patch_size, self.overlap:
            box.valueChanged.connect(self._changed)
        self.patches.toggled.connect(self._changed)
        self.hierarchy.clicked.connect(self._toggle_hierarchy)
        self._show_rows()

    def adapt(self, *, labels: bool, stored: bool, rgb: bool) -> None:
        """Show the rows that mean something for this kind of layer."""
        self._kind = {"labels": labels, "stored": stored, "rgb": rgb}
        self._show_rows()

    def recipe(self) -> Recipe:
        def chosen(combo: Combo, otherwise: Any) -> Any:
            return otherwise if combo in self._unused else combo.value()

        patches = None
        if self.patch_size not in self._unused:
            blend = chosen(self.blend, "center")
            patches = Patches(self.patch_size.value(), self.overlap.value(), blend)
        return Recipe(
            dark=chosen(self.objects, False),
            strategy=chosen(self.strategy, "graph"),
            color_space=chosen(self.color_space, None),
            variant=chosen(self.variant, "auto"),
            connectivity=chosen(self.connectivity, None),
            scaled=self.units.value(),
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
        tiled = self.patches.isChecked() and not stored
        shapes = not labels and self.strategy.value() == "shapes"
        used = {
            self.channels: self.channels.count() > 1 and not stored,
            self.objects: not (labels or stored or shapes),
            self.hierarchy: labels and not stored,
            self.strategy: not (labels or stored),
            self.color_space: not stored and (rgb or self.channels.value() is not None),
            self.variant: not stored and (labels or self.strategy.value() not in TREE_STRATEGIES),
            self.connectivity: not (stored or shapes),
            self.units: not stored,
            self.patches: not stored,
            self.patch_size: tiled,
            self.overlap: tiled,
            self.blend: tiled and not labels,
        }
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
