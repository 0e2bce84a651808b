"""Cleaning label maps."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._execution import Execution, Limits, Progress
from .._image import Array, ChannelAxis, Image, Layout, Spacing
from ..orders._hierarchy import Hierarchy
from ._dask import Blocks, is_dask, known_shape, task_execution
from ._patches import Box, Patches, RowFilter, Source, Tiling, filter_patches
from ._sieve_rules import Bound, Rules
from ._sieve_tiles import sieve_in_tiles, sieve_lazily


def sieve(
    labels: ArrayLike,
    min_area: Bound,
    *,
    hierarchy: Hierarchy | None = None,
    max_area: Bound | None = None,
    fill: str = "ancestor",
    background: float = 0,
    spacing: Spacing = None,
    patches: Patches | None = None,
    connectivity: int | None = None,
    channel_axis: ChannelAxis = "auto",
    mask: ArrayLike | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits | None = None,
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
    spacing
        The size of a pixel along each axis.
    patches
        Work on `Patches`, in little memory. By default their regions are joined across the seams,
        which is exact. With an `overlap` given, each patch sees only that much of the others.
    connectivity
        1 to ndim, or 4, 8, 6, 18 or 26. Full by default.
    channel_axis
        An axis of length one, such as the band axis of a raster.
    mask
        True where valid. Other pixels, and NaNs, connect nothing and come back unchanged.
    threads, progress, limits
        As for `area_opening`.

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
    lazy = is_dask(labels)
    array: Any = labels if lazy else np.asanyarray(labels)
    layout = Layout.of(
        known_shape(array) if lazy else array.shape,
        array.dtype,
        channel_axis=channel_axis,
        connectivity=connectivity,
        spacing=spacing,
        labels=True,
    )
    rules = Rules.of(layout, min_area, max_area, hierarchy, fill, background)
    run = (task_execution if lazy else Execution.of)(threads, progress, limits)
    # Tiles that are joined across their seams need no overlap.
    tiling = None if patches is None else Tiling.of(patches, layout, reach=0, labels=True)
    overlapping = patches is not None and patches.overlap is not None
    sieve_rows = partial(_sieve_rows, rules)

    if lazy:
        if layout.size == 0:
            return array.copy()
        if tiling is None or not overlapping:
            return sieve_lazily(layout, array, mask, rules, run)
        blocks = Blocks.of(layout, array, mask, tiling.margin, tiling.size)
        return blocks.map(partial(_sieve_patches, sieve_rows, tiling, run))
    if tiling is None or layout.size == 0:
        image = layout.read(array, mask)
        result = image.restore(sieve_rows(image, run))
    elif overlapping:
        result = filter_patches(sieve_rows, Source.of(layout, array, mask), tiling, run)
    else:
        result = sieve_in_tiles(Source.of(layout, array, mask), tiling, rules, run)
    run.report(1.0)
    return result


def _sieve_rows(rules: Rules, image: Image, run: Execution) -> Array:
    with rules.classes.naming_unfit_labels():
        return _core.labels.sieve(image.domain, image.samples, image.valid, rules, run.job)


def _sieve_patches(
    sieve_rows: RowFilter, tiling: Tiling, run: Execution, source: Source, region: Box
) -> Array:
    return filter_patches(sieve_rows, source, tiling, run, region)
