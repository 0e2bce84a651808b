"""What the widget shows: a selection of nodes, or the answer of one of the library's functions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..graph._criterion import Criterion
from ..image._array import Array
from ..image._context import Context
from ..labels._sieve import sieve
from ..objects._columns import Table
from ..objects._csv import named_columns
from ..objects._detect import Objects
from ..orders import Hierarchy, Product
from ._scale import Histogram
from ._session import BuiltSession, Recipe, Session
from ._source import LayerImage


@dataclass(frozen=True)
class Selection:
    """Bounds on the nodes of a session's graphs."""

    session: Session
    criterion: Criterion
    rule: str
    histogram: Histogram


@dataclass(frozen=True)
class OneCall:
    """A public function. Its result and the copied code are made from the same keywords."""

    function: Callable[..., Any]
    settings: dict[str, Any] = field(default_factory=dict)  # None leaves the default
    recipe: Recipe = field(default_factory=Recipe)

    def keywords(self, source: LayerImage) -> dict[str, Any]:
        shared = {
            "order": Product().dual() if self.recipe.dark else None,
            "connectivity": self.recipe.connectivity,
            "spacing": source.spacing if self.recipe.scaled else None,
        }
        return {name: x for name, x in (self.settings | shared).items() if x is not None}

    def run(self, source: LayerImage, context: Context) -> Any:
        running = {"axes": source.axes, "mask": source.mask, "progress": context.progress}
        return self.function(source.image, **self.keywords(source), **running)


def default_fill(source: LayerImage, recipe: Recipe) -> str:
    """A map with no background would get holes of a class that it never had."""
    if not source.labels:
        return "ancestor"
    zeros = source.image == 0
    has_background = (zeros if source.mask is None else zeros & source.mask).any()
    return "ancestor" if has_background or recipe.hierarchy is not None else "merge"


@dataclass(frozen=True, eq=False)
class View:
    source: LayerImage
    result: Array  # like the source's image; with a table, the objects' labels
    summary: str
    removed: Array | None = None
    table: Table | None = None
    selection: Selection | None = None
    call: OneCall | None = None  # what made the result, if the selection did not

    @classmethod
    def of_graphs(
        cls, session: Session, criterion: Criterion, rule: str, fill: str, context: Context
    ) -> Self:
        """Any fill but "ancestor" is the sieve's, which bounds the area."""
        histogram = session.histogram(criterion.attribute, context.part(0, 0.5))
        source, call, context = session.source, None, context.part(0.5, 1)
        if fill == "ancestor":
            result = session.filter(criterion, rule, context)
        else:
            assert isinstance(session, BuiltSession) and criterion.attribute == "area"
            classes = session.order if session.recipe.hierarchy is not None else None
            bounds = {"min_area": criterion.min or 0, "max_area": criterion.max}
            call = OneCall(sieve, bounds | {"fill": fill, "hierarchy": classes}, session.recipe)
            result = call.run(source, context)
        selection, lead = Selection(session, criterion, rule, histogram), session.num_nodes
        return cls._of_image(source, result, f"{lead:,} nodes; ", selection=selection, call=call)

    @classmethod
    def of_call(cls, source: LayerImage, call: OneCall, context: Context) -> Self:
        answer = call.run(source, context)
        if not isinstance(answer, Objects):
            return cls._of_image(source, answer, "", call=call)
        count = len(answer.table["label"])
        summary = f"{count:,} object{'s' * (count != 1)}"
        return cls(source, answer.labels, summary, table=answer.table, call=call)

    @classmethod
    def _of_image(cls, source: LayerImage, result: Array, lead: str, **how: Any) -> Self:
        removed = source.removed(result)
        moved = result != source.image if source.labels else removed != 0
        if source.channel_axis is not None:
            moved = np.logical_or.reduce(list(np.moveaxis(moved, source.channel_axis, 0)))
        return cls(source, result, f"{lead}{100 * moved.mean():.3g}% changed", removed, **how)

    @property
    def hierarchy(self) -> Hierarchy | None:
        order = self.selection and self.selection.session.order
        return order if isinstance(order, Hierarchy) else None

    # The objects

    @property
    def named_table(self) -> Table:
        assert self.table is not None
        names = self.source.channel_names
        return named_columns(self.table, names, range(len(names)))

    def _frames_of_rows(self) -> Array:
        assert self.table is not None
        columns = [column for name, column in self.table.items() if name.startswith("frame")]
        return np.array(columns, int).reshape(len(columns), len(self.table["label"])).T

    def row_at(self, pixel: tuple[int, ...]) -> int | None:
        """Of the object that holds a pixel."""
        assert self.table is not None
        in_frame = (self._frames_of_rows() == self.source.frame_and_place(pixel)[0]).all(axis=1)
        rows = np.flatnonzero(in_frame & (self.table["label"] == self.result[pixel]))
        return int(rows[0]) if len(rows) else None

    def support(self, row: int) -> Array:
        """The pixels of a row's object."""
        assert self.table is not None
        support = np.zeros(self.result.shape, bool)
        frame = self.source.index(self._frames_of_rows()[row], [slice(None)] * support.ndim)
        support[frame] = self.result[frame] == self.table["label"][row]
        return support
