"""A tool for label maps with checked settings, and its work on a map or on one tile."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .. import _core
from .._messages import WarnOnce
from .._names import FILLS
from ..image._array import Array, Image, Layout, as_samples
from ..image._call import Call
from ..image._context import Context
from ..orders.hierarchy._classes import Classes
from ..tiling._patches import Box, box_shape, whole_box
from . import _census
from ._census import Census
from ._classes import UNBOUNDED
from ._colors import number_colors

STEP = "copy"  # in the table of costs
Place = tuple[tuple[int, ...], ...]  # a tile's corner, its shape and the map's, in three axes


@dataclass(frozen=True)
class Decision:
    """What the whole map decides for some of a tile's nodes and zones."""

    nodes: Array
    risen: Array
    zones: Array
    label: Array  # a row each
    area: Array
    marked: Array


class Coded(NamedTuple):
    """Rows of samples as `_core` takes them: one label each, for which `tool` has the classes."""

    tool: "Tool"
    labels: list[Array]
    palette: Array | None  # the colour of each label, in a picture

    def rows(self, labels: Array) -> Array:
        return labels.reshape(-1, 1) if self.palette is None else self.palette[labels.ravel()]


@dataclass(frozen=True)
class Tool:
    kind: str  # a fill of the sieve, "largest", "holes" or "border"
    layout: Layout  # of the whole map
    warn_once: WarnOnce
    classes: Classes
    background: Any
    least: Array  # pixels, for each class
    most: Array
    along: tuple[bool, ...]  # which of three axes, the map's being the last, have a border
    bounded: list[Any]  # the labels that a bound names
    watched: Array  # the classes of the background and of those labels; -1 if there is none
    counts: Array | None = None

    @classmethod
    def of(cls, kind: str, call: Call, classes: Classes, **settings: Any) -> Self:
        """By default it has no bounds, all borders count, and the background is the root."""
        defaults: dict[str, Any] = {
            "background": classes.ids[0],
            "least": np.zeros(len(classes.ids), np.uint64),
            "most": np.full(len(classes.ids), UNBOUNDED, np.uint64),
            "along": (True,) * len(call.layout.shape),
            "bounded": [],
        }
        settings = defaults | settings
        ends = [has and k not in call.layout.wrap for k, has in enumerate(settings["along"])]
        settings["along"] = (False, False, *ends)[-3:]
        level = dict(itertools.compress(zip(classes.ids, itertools.count()), classes.labelled))
        watched = [level.get(label, -1) for label in [settings["background"], *settings["bounded"]]]
        return cls(kind, call.layout, call.warn, classes, watched=np.array(watched), **settings)

    @property
    def wraps(self) -> tuple[bool, ...]:
        """Which of three axes, the map's being the last, wrap."""
        return tuple(len(self.layout.shape) + k in self.layout.wrap for k in (-3, -2, -1))

    @property
    def row_weights(self) -> Array:
        return np.array(self.layout.row_weights, np.uint64)

    def coded(self, *tables: Array) -> Coded:
        if self.layout.channels == 1:
            return Coded(self, list(tables), None)
        classes, blank = self.classes, (0,) * self.layout.channels
        own = [c if fit else blank for c, fit in zip(classes.ids, classes.labelled, strict=True)]
        palette, (*labels, label) = number_colors(
            [*tables, as_samples(np.array(own, self.layout.dtype))]
        )
        tool = replace(self, classes=replace(classes, label=label))
        return Coded(tool, [column[:, None] for column in labels], palette)

    def place(self, box: Box) -> Place:
        corner = (0, 0, *(side.start for side in box))
        return corner[-3:], (1, 1, *box_shape(box))[-3:], (1, 1, *self.layout.shape)[-3:]

    def settle(
        self, image: Image, context: Context, tile: tuple[Box, Decision] | None = None
    ) -> tuple[Array, bool, Census | None]:
        """New rows for the map or a tile, whether specks are left there, and the map's census."""
        context.reserve(STEP, image)
        box, decision = tile or (whole_box(image.layout.shape), None)
        coded = self.coded(image.samples, *([decision.label] if decision else []))
        tool, labels = coded.tool, coded.labels[0]
        decision = decision and replace(decision, label=coded.labels[1])
        with self.classes.naming_unfit_labels():
            rows, specks, counts = _core.label.settle(
                image.domain, labels, image.valid, tool, self.place(box), decision, context.core
            )
        if coded.palette is not None:
            changed = np.flatnonzero(rows != labels)
            colors = coded.rows(rows[changed])
            rows = image.samples.copy()
            rows[changed] = colors
        return rows, specks, counts and tool.census(counts, labels, image.valid)

    def census(
        self,
        counts: tuple[Array, int, int],
        labels: Array | None = None,
        valid: Array | None = None,
    ) -> Census:
        """From what `_core` counted in `labels`."""
        by_class, small_zones, small_labels = counts
        levels, known = self.watched, self.watched >= 0
        table = np.vstack([by_class.sum(axis=0), by_class[levels] * known[:, None]])
        masked = np.zeros(len(table), bool)
        if labels is not None and valid is not None:
            masked[1:] = known & np.isin(self.classes.label[levels], labels[:, 0][~valid])
        pixels, small, large = table.T
        return Census(pixels, small, large, small_zones, small_labels, masked)

    def warn(self, census: Census | None, *, specks: bool = False) -> None:
        if census and self.kind == "holes":
            _census.warn_of_masked_holes(self.warn_once, census, self.background)
        if census and self.kind in FILLS:
            flat = self.classes.others is not None
            _census.warn_of_bounds_on_nodata(self.warn_once, census, self.bounded)
            _census.warn_of_losses(self.warn_once, census, self.kind, self.background, flat)
        if specks:
            _census.warn_of_specks(self.warn_once)
