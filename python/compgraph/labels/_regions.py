"""Keeping the largest regions of a label map, filling its holes, and clearing its border."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._messages import option, spelled
from ..image._array import Array
from ..image._call import Call, one_call
from ..image._keywords import shared_keywords
from ..orders import Hierarchy
from ..orders.hierarchy._classes import Classes
from ..tiling._patches import WrappedPatchKeywords
from ._classes import UNBOUNDED, Bound, Label, PerLabel, classes_under
from ._tiles import run_tool
from ._tool import Tool

_UNCOUNTED = 2**64 - 1


@shared_keywords
def keep_largest(
    labels: ArrayLike,
    count: float | Mapping[Any, float] = 1,
    *,
    hierarchy: Hierarchy | None = None,
    background: Label = 0,
    **keywords: Unpack[WrappedPatchKeywords],
) -> Any:
    """Keep the largest connected regions of each label, and give the rest to the background.

    Among regions of one area, the first in raster order wins.

    Parameters
    ----------
    labels
        A 1-D to 3-D map of booleans or any ids. A Dask array gives a lazy, exact result.
    count
        How many regions each label keeps; `math.inf` keeps all. It may map labels, or classes of
        the hierarchy, to numbers. A label that is not named goes with the region of its nearest
        named ancestor; with none, it has the count of the key None, or stays as it is.
    hierarchy
        The classes above the labels. The region of a class takes in the classes under it. A region
        that loses rises to the first counted class that keeps its region there.
    background
        The label of what is removed. Its own pixels never change.
    spacing
        The size of a pixel, on which the result does not depend.
    patches
        Work on `Patches`, in little memory. They are joined across the seams, which is exact.

    Returns
    -------
    array
        Of the same shape and dtype.

    See Also
    --------
    sieve, fill_holes, clear_border

    Examples
    --------
    >>> import compgraph as cg
    >>> organs = [1, 1, 2, 0, 1, 0, 2, 2]
    >>> cg.keep_largest(organs).tolist()
    [1, 1, 0, 0, 0, 0, 2, 2]

    The largest region of two labels together, which class 10 stands for:

    >>> both = cg.orders.Hierarchy({10: 0, 1: 10, 2: 10})
    >>> cg.keep_largest(organs, {10: 1}, hierarchy=both).tolist()
    [1, 1, 2, 0, 0, 0, 0, 0]
    """

    def work(call: Call) -> Any:
        wanted = PerLabel("count", count, call.layout, _as_count)
        classes = classes_under(background, hierarchy, {*wanted.named}, call.layout)
        tool = Tool.of("largest", call, classes, counts=_counts(wanted, classes))
        return run_tool(tool, call, keywords["patches"])

    return one_call(work, labels, keywords, labels=True, lazy=True)


def _as_count(name: str, value: Any) -> int:
    if isinstance(value, float) and value == math.inf:
        return UNBOUNDED
    return min(_checks.integer(name, value, minimum=0), UNBOUNDED)


def _counts(wanted: PerLabel, classes: Classes) -> Array:
    wanted.check_known(classes)
    others = wanted.at_root(classes, _UNCOUNTED)
    counts, is_covered = [_UNCOUNTED], [False]  # by a named class at or above it
    for label, parent in zip(classes.ids[1:], classes.parent[1:].tolist(), strict=True):
        counts.append(wanted.named.get(label, _UNCOUNTED if is_covered[parent] else others))
        is_covered.append(is_covered[parent] or label in wanted.named)
    return np.array(counts, np.uint64)


@shared_keywords
def fill_holes(
    labels: ArrayLike,
    max_area: Bound | None = None,
    *,
    hierarchy: Hierarchy | None = None,
    background: Label = 0,
    **keywords: Unpack[WrappedPatchKeywords],
) -> Any:
    """Give each hole the label around it.

    A hole is a connected region of background that misses the border, and whose neighbours all
    have one label. So a gap between two labels stays, as does background that touches nodata.

    Parameters
    ----------
    labels
        A 1-D to 3-D map of booleans or any ids. A Dask array gives a lazy, exact result.
    max_area
        The largest hole to fill, in pixels or in the units of `spacing`. It may map the labels
        around holes to numbers, as for `sieve`.
    hierarchy
        The classes above the labels. A hole among several labels takes the most specific class
        that includes them all, unless that is the background.
    background
        The label of the holes. It may be the nodata of a `DataArray`.
    connectivity
        Of the holes: 1 to the number of axes, or a count of neighbours such as 4 or 8. By default
        they connect through faces, as in `scipy.ndimage.binary_fill_holes`.
    patches
        Work on `Patches`, in little memory. They are joined across the seams, which is exact.

    Returns
    -------
    array
        Of the same shape and dtype.

    See Also
    --------
    sieve, keep_largest, clear_border

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.fill_holes([0, 1, 0, 1, 0, 2, 0, 0, 2]).tolist()
    [0, 1, 1, 1, 0, 2, 2, 2, 2]
    >>> cg.fill_holes([0, 1, 0, 1, 0, 2, 0, 0, 2], max_area=1).tolist()
    [0, 1, 1, 1, 0, 2, 0, 0, 2]
    """

    def work(call: Call) -> Any:
        layout = call.layout
        most = PerLabel.areas("max_area", max_area, layout, upper=True)
        classes = classes_under(background, hierarchy, {*most.named}, layout)
        if max_area is None or not layout.wrap:  # or else the bound spares the outside
            _warn_if_border_is_odd(call, [True] * len(layout.shape))
        if (
            set(np.asarray(classes.ids[0]).ravel().tolist()) == {call.nodata}
            and keywords["mask"] is None
        ):
            call = replace(call, mask=None)
        tool = Tool.of("holes", call, classes, most=most.inherited(classes, UNBOUNDED))
        return run_tool(tool, call, keywords["patches"])

    if keywords["connectivity"] is None:
        keywords["connectivity"] = 1
    return one_call(work, labels, keywords, labels=True, lazy=True)


@shared_keywords
def clear_border(
    labels: ArrayLike,
    *,
    along: int | str | Sequence[int] | None = None,
    hierarchy: Hierarchy | None = None,
    background: Label = 0,
    **keywords: Unpack[WrappedPatchKeywords],
) -> Any:
    """Give the connected regions that touch the border to the background.

    Parameters
    ----------
    labels
        A 1-D to 3-D map of booleans or any ids. A Dask array gives a lazy, exact result.
    along
        The axes whose two ends are the border: their numbers among the axes of space, or letters
        such as "YX", which spares the top and the bottom of a volume. All by default.
    hierarchy
        The classes above the labels. A region of a class just under the background goes as a
        whole: a cell with its nucleus.
    background
        The label of what is removed.
    spacing
        The size of a pixel, on which the result does not depend.
    patches
        Work on `Patches`, in little memory. They are joined across the seams, which is exact.

    Returns
    -------
    array
        Of the same shape and dtype.

    See Also
    --------
    sieve, keep_largest, fill_holes

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.clear_border([1, 1, 2, 0, 1, 0, 3]).tolist()
    [0, 0, 2, 0, 1, 0, 0]
    >>> cg.clear_border([[0, 1, 0], [2, 0, 0], [0, 0, 0]], along="X").tolist()
    [[0, 1, 0], [0, 0, 0], [0, 0, 0]]
    """

    def work(call: Call) -> Any:
        layout = call.layout
        classes = classes_under(background, hierarchy, set(), layout)
        flags = _flag_axes(along, call.space)
        _warn_if_border_is_odd(call, flags)
        return run_tool(Tool.of("border", call, classes, along=flags), call, keywords["patches"])

    return one_call(work, labels, keywords, labels=True, lazy=True)


def _flag_axes(along: Any, letters: str) -> list[bool]:
    """Whether `along` names each of the axes of space."""
    name, ndim = option("along"), len(letters)
    if along is None or isinstance(along, str):
        named = letters if along is None else along.upper()
        if not set(named) <= set(letters):
            raise ValueError(f"{name} must name axes of space, of {letters}, not {along!r}")
        return [letter in named for letter in letters]
    axes = [_checks.integer(name, axis) for axis in (along if np.ndim(along) else [along])]
    if not all(-ndim <= axis < ndim for axis in axes):
        raise ValueError(f"{name} is {along!r}, but the map has {ndim} axes of space")
    return [axis in axes or axis - ndim in axes for axis in range(ndim)]


def _warn_if_border_is_odd(call: Call, along: Sequence[bool]) -> None:
    layout = call.layout
    ends = [n for k, n in enumerate(layout.shape) if along[k] and k not in layout.wrap]
    if layout.wrap and not ends:
        call.warn(
            "no border", f"under this {option('wrap')} the map has no border for a region to touch"
        )
    if layout.size > 1 and 1 in ends:
        call.warn(
            "all border",
            f"every pixel of a map of shape {layout.shape} is on its border: if the axis of length "
            f"1 is not one of space, {spelled('drop it, or name it in axes', 'name it in --axes')}",
        )
