"""The interface by which a filter runs on a whole image, in patches and under Dask."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Self

from ..image._array import Array, Image, Layout
from ..image._context import Context
from ._exact import Inexact
from ._patches import Block, Box


class Filter(ABC):
    """A filter with checked settings. Dask pickles it, so make it a frozen dataclass."""

    @property
    def on_labels(self) -> bool:
        return False

    @abstractmethod
    def apply(self, image: Image, context: Context) -> Array:
        """New rows of samples for an image or a patch, which may have no valid pixel."""

    def reach(self, layout: Layout) -> int | None:
        """The pixels of context that a patch needs, if some number is enough."""
        return None

    def why_inexact(self, layout: Layout) -> Inexact | None:
        """Why pieces with that context may not give the whole image's result; None if they do."""
        return Inexact("no overlap settles it") if self.reach(layout) is None else None

    def heaviest_step(self, layout: Layout) -> str:
        """The name in `COSTS` of the costliest step, by which pieces too large are refused."""
        return "copy"

    def summary_passes(self, *, may_be_masked: bool) -> int:
        """How many passes over all the pieces come first, for what no overlap can show."""
        return 0

    def summarize(
        self, block: Block, cores: list[Box], overlap: int, context: Context
    ) -> list[Any]:
        """The summaries that one such pass makes of these boxes."""
        return []

    def with_summaries(self, summaries: Iterable[Any], context: Context) -> Self:
        """A copy of the filter that uses all the summaries of a pass."""
        return self
