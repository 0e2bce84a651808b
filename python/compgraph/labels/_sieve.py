"""Cleaning label maps."""

from dataclasses import dataclass
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .. import _core
from ..image._array import Array, Image
from ..image._call import Call, one_call
from ..image._context import Context
from ..image._keywords import shared_keywords
from ..orders import Hierarchy
from ..tiling._filter import Filter
from ..tiling._patches import Block, Patches, PatchKeywords, Tiling
from ..tiling._run import run_filter
from ._sieve_rules import Bound, Rules
from ._sieve_tiles import sieve_in_tiles, sieve_lazily


@shared_keywords
def sieve(
    labels: ArrayLike,
    min_area: Bound,
    *,
    hierarchy: Hierarchy | None = None,
    max_area: Bound | None = None,
    fill: str = "ancestor",
    background: float = 0,
    **keywords: Unpack[PatchKeywords],
) -> Any:
    """Remove the regions of a label map whose area is out of bounds.

    Each pixel gets the most specific class, from its own up to the root, whose connected region
    around it is within the bounds. The region of a class takes in the classes under it.

    Parameters
    ----------
    labels
        A 1-D to 3-D map of any ids. A Dask array gives a lazy result, which is exact with any
        chunks and any bounds; each chunk is read twice.
    min_area, max_area
        Inclusive bounds, in pixels or in the units of `spacing`. Each is a number, or maps labels
        to numbers; a label that is not named takes its nearest named ancestor's bound, or has none.
    hierarchy
        The classes above the labels. Without one, every label hangs from `background`.
    fill
        With "ancestor", a region that loses its label keeps the class that it rose to. With
        "neighbor" it takes the label of its largest neighbour that kept one, preferring those under
        that class, and the least label among equals. With no such neighbour it stays as it was.
    background
        The root, when there is no hierarchy. To "neighbor" it is a label like any other.
    patches
        Work on `Patches`, in little memory. By default their regions are joined across the seams,
        which is exact. With an `overlap` given, each patch sees only that much of the others.
    channel_axis
        An axis of length one, such as the band axis of a raster.

    Returns
    -------
    array
        Of the same shape and dtype.

    Examples
    --------
    A speck of maize (12) in wheat (11) becomes crop (1), or wheat:

    >>> import compgraph as cg
    >>> crops = cg.orders.Hierarchy({1: 0, 11: 1, 12: 1, 2: 0})
    >>> field = [11, 11, 12, 11, 11, 2, 2]
    >>> cg.sieve(field, 2, hierarchy=crops).tolist()
    [11, 11, 1, 11, 11, 2, 2]
    >>> cg.sieve(field, 2, fill="neighbor").tolist()
    [11, 11, 11, 11, 11, 2, 2]
    """

    def work(call: Call) -> Any:
        rules = Rules.of(call.layout, min_area, max_area, hierarchy, fill, background)
        return _run(rules, call, keywords["patches"])

    return one_call(work, labels, keywords, labels=True, lazy=True)


@dataclass(frozen=True)
class _Sieve(Filter):
    rules: Rules
    on_labels = True

    def apply(self, image: Image, context: Context) -> Array:
        with self.rules.classes.naming_unfit_labels():
            return _core.labels.sieve(
                image.domain, image.samples, image.valid, self.rules, context.core
            )


def _run(rules: Rules, call: Call, patches: Patches | None) -> Any:
    """Chunks and patches are joined across their seams, unless an overlap is asked for."""
    layout = call.layout
    tiling = None if patches is None else Tiling.of(patches, layout, reach=0, labels=True)
    if layout.size and (patches is None or patches.overlap is None):
        if call.is_lazy:
            return sieve_lazily(layout, call.array, call.mask, rules, call.context)
        if tiling is not None:
            block = Block.of(layout, call.array, call.mask)
            return sieve_in_tiles(block, tiling, rules, call.context)
    return run_filter(_Sieve(rules), call, patches)
