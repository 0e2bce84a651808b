"""The sieve: removing the regions whose area is out of bounds."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .. import _checks
from .._messages import option
from .._names import FILLS
from ..image._array import Array, Image, Layout
from ..image._call import Call, one_call
from ..image._context import Context
from ..image._keywords import shared_keywords
from ..orders import Hierarchy
from ..tiling._filter import Filter
from ..tiling._patches import Patches, WrappedPatchKeywords
from ..tiling._run import run_filter
from ._classes import (
    UNBOUNDED,
    Bound,
    Label,
    PerLabel,
    as_background,
    flat_classes,
    hierarchy_classes,
)
from ._tiles import run_tool
from ._tool import STEP, Tool


@shared_keywords
def sieve(
    labels: ArrayLike,
    min_area: Bound,
    *,
    hierarchy: Hierarchy | None = None,
    max_area: Bound | None = None,
    fill: str = "ancestor",
    background: Label = 0,
    **keywords: Unpack[WrappedPatchKeywords],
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
        to numbers; a label that is not named takes its nearest named ancestor's bound, or else
        that of the key None, or has none.
    hierarchy
        The classes above the labels. Without one, every label hangs from `background`.
    fill
        With "ancestor", a region that loses its label keeps the class that it rose to. With
        "neighbor" it takes the label of its largest neighbour that kept one, preferring those under
        that class, and the least label among equals. With no such neighbour it stays as it was.
        With "merge", small regions join their neighbours, in rounds, until none is left but
        islands in nodata. It takes no `max_area`.
    background
        The root, when there is no hierarchy. To the other fills it is a label like any other.
    patches
        Work on `Patches`, in little memory. By default their regions are joined across the seams,
        which is exact. With an `overlap` given, each patch sees only that much of the others,
        except under "merge".

    Returns
    -------
    array
        Of the same shape and dtype.

    Warns
    -----
    ResultWarning
        If specks are left, the values look continuous, much of the map becomes a class that it
        never had, `max_area` removes the background, or a bound names nodata.

    See Also
    --------
    keep_largest, fill_holes, clear_border

    References
    ----------
    C. Kurtz, B. Naegel and N. Passat, "Connected filtering based on multivalued component-trees".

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

    Specks among specks go too when they merge:

    >>> cg.sieve([1, 1, 1, 2, 3, 4, 4, 5, 5, 5], 3, fill="merge").tolist()
    [1, 1, 1, 1, 5, 5, 5, 5, 5, 5]
    """

    def work(call: Call) -> Any:
        tool = _sieve_tool(call, min_area, max_area, hierarchy, fill, background)
        patches = keywords["patches"]
        if fill != "merge" and isinstance(patches, Patches) and patches.overlap is not None:
            return run_filter(_EachPatchAlone(tool), call, patches)
        return run_tool(tool, call, patches)

    return one_call(work, labels, keywords, labels=True, lazy=True)


@dataclass(frozen=True)
class _EachPatchAlone(Filter):
    tool: Tool
    on_labels = True

    def apply(self, image: Image, context: Context) -> Array:
        return self.tool.settle(image, context)[0]

    def heaviest_step(self, layout: Layout) -> str:
        return STEP


def _sieve_tool(
    call: Call,
    min_area: Bound,
    max_area: Bound | None,
    hierarchy: Hierarchy | None,
    fill: str,
    background: Label,
) -> Tool:
    layout = call.layout
    _checks.one_of(option("fill"), fill, FILLS)
    least = PerLabel.areas("min_area", min_area, layout, upper=False)
    most = PerLabel.areas("max_area", max_area, layout, upper=True)
    named = {*least.named, *most.named}
    if hierarchy is not None:
        classes = hierarchy_classes(hierarchy, layout)
        ground = classes.ids[0]
    elif fill == "ancestor":
        ground = as_background(background, layout)
        classes = flat_classes(ground, named, layout)
        if ground == call.nodata:
            call.warn(
                "nodata",
                f"removed regions become {ground}, which is nodata: fill='merge' gives them the "
                "labels around them",
            )
    else:
        try:
            ground = as_background(background, layout)
        except (TypeError, ValueError):  # only the warnings would use it
            ground = None
        classes = flat_classes(None, {ground, *named}, layout)
    tool = Tool.of(
        fill,
        call,
        classes,
        background=ground,
        least=least.inherited(classes, 0),
        most=most.inherited(classes, UNBOUNDED),
        bounded=sorted(named - {classes.ids[level] for level in set(classes.parent.tolist())}),
    )
    if fill == "merge" and tool.most.min() < UNBOUNDED:
        raise ValueError(
            f"{option('fill', fill)} makes regions larger, so it takes no {most.name}: "
            "remove the large regions with another fill first"
        )
    if isinstance(min_area, Real) and isinstance(max_area, Real) and min_area > max_area:
        raise ValueError(f"{least.name} ({min_area}) is greater than {most.name} ({max_area})")
    return tool
