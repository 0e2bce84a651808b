"""Cleaning label maps."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._execution import Execution, Limits, Progress
from .._image import ChannelAxis, Image, Spacing
from ..orders._hierarchy import Hierarchy
from ._sieve_rules import Bound, Rules


def sieve(
    labels: ArrayLike,
    min_area: Bound,
    *,
    hierarchy: Hierarchy | None = None,
    max_area: Bound | None = None,
    fill: str = "ancestor",
    background: float = 0,
    spacing: Spacing = None,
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
        A 1-D to 3-D map of any ids.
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
    connectivity
        1 to ndim, or 4, 8, 6, 18 or 26. Full by default.
    channel_axis
        An axis of length one, such as the band axis of a raster.
    mask
        True where valid. Other pixels, and NaNs, connect nothing and come back unchanged.
    threads, progress, limits
        As for `component_graph`.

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
    run = Execution.of(threads, progress, limits)
    image = Image.of(
        labels,
        mask=mask,
        channel_axis=channel_axis,
        connectivity=connectivity,
        spacing=spacing,
        labels=True,
    )
    rules = Rules.of(image.layout, min_area, max_area, hierarchy, fill, background)
    with rules.classes.naming_unfit_labels():
        rows = _core.labels.sieve(image.domain, image.samples, image.valid, rules, run.job)
    run.report(1.0)
    return image.restore(rows)
