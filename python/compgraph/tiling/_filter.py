"""What a filter must say of itself to run on a whole image, in patches and under Dask."""

from abc import ABC, abstractmethod

from ..image._array import Array, Image, Layout
from ..image._context import Context
from ._exact import Inexact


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
        """Its name in `COSTS`, by which pieces too large for the memory are refused at once."""
        return "copy"
