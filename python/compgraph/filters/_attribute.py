"""The one-call filters: they check their arguments and hand a pipeline its image."""

import math
import numbers
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._execution import Execution, Limits, Progress
from .._image import Array, ChannelAxis, Layout, Spacing
from ..graph._build import resolve_order, resolve_variant
from ..graph._names import POLICIES, RULES, SCALAR_ATTRIBUTES
from ..orders._base import METHODS, Order
from ..orders._product import Product
from ._color import COLOR_SPACES, check_rgb
from ._dask import is_dask, known_shape, task_execution
from ._patches import Patches, Source, Tiling
from ._pipeline import STRATEGIES, Criterion, Pipeline
from ._tiled import run_in_patches, run_lazily


def area_opening(
    image: ArrayLike,
    min_area: float,
    *,
    order: Order | None = None,
    rule: str = "nearest",
    variant: str = "auto",
    method: str = "auto",
    strategy: str = "graph",
    color_space: str | None = None,
    patches: Patches | None = None,
    connectivity: int | None = None,
    channel_axis: ChannelAxis = "auto",
    mask: ArrayLike | None = None,
    spacing: Spacing = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits | None = None,
) -> Array:
    """Remove the bright components of less than `min_area`, and move no contour.

    Parameters
    ----------
    image
        Of 1 to 3 axes besides its channels, and any bool, integer or float dtype. A Dask array
        gives a lazy result, in which each chunk is a patch unless `patches` is given.
    min_area
        The smallest area that stays: in pixels, or in the units of `spacing`.
    order
        What "brighter" means, from `compgraph.orders`. By default, brighter in every channel.
    rule
        What a pixel gets when the kept nodes that hold it are not comparable; see
        `ComponentGraph.reconstruct`. "nearest" makes no new colour, but perhaps the root's.
    variant, method
        Which graph, and how it is built; see `component_graph`.
    strategy
        "graph" filters the component-graph. "marginal" filters each channel alone, which is
        faster but makes new colours. "multivariate" filters the `multivariate_tree`.
    color_space
        None filters the channels as they are. For RGB images, "hsv" filters hue, saturation and
        value, and "sv" keeps the hue, so that grey stays grey. All three run from 0 to the
        dtype's maximum, or to 1 for floats. Pixels that the filter leaves alone are not converted.
    patches
        Work on overlapping `Patches`, in parallel and in little memory.
    connectivity
        1 to the number of axes, or a count of neighbours such as 4 or 8. Full by default.
    channel_axis
        An axis, or None. "auto" takes the last of three axes if it is at most 4 long.
    mask
        True where valid. Other pixels, and those with a NaN, connect nothing and stay unchanged.
    spacing
        The size of a pixel along each axis.
    threads
        By default, the CPUs that the process may use; for a Dask array, one in each task.
    progress
        Called with the fraction done.
    limits
        The budgets past which `LimitError` is raised.

    Returns
    -------
    ndarray
        A new array of the image's shape and dtype.

    References
    ----------
    B. Naegel and N. Passat, "Colour image filtering with component-graphs", 2014.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.area_opening([0, 5, 5, 0, 9, 0], 2)
    array([0, 5, 5, 0, 0, 0])
    """
    return _area_filter(**locals(), duals=(False,))


def area_closing(
    image: ArrayLike,
    min_area: float,
    *,
    order: Order | None = None,
    rule: str = "nearest",
    variant: str = "auto",
    method: str = "auto",
    strategy: str = "graph",
    color_space: str | None = None,
    patches: Patches | None = None,
    connectivity: int | None = None,
    channel_axis: ChannelAxis = "auto",
    mask: ArrayLike | None = None,
    spacing: Spacing = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits | None = None,
) -> Array:
    """Remove the dark components of less than `min_area`: the opening under ``order.dual()``.

    The parameters and the result are those of `area_opening`.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.area_closing([9, 4, 4, 9, 0, 9], 2)
    array([9, 4, 4, 9, 9, 9])
    """
    return _area_filter(**locals(), duals=(True,))


def denoise(
    image: ArrayLike,
    min_area: float,
    *,
    order: Order | None = None,
    rule: str = "nearest",
    variant: str = "auto",
    method: str = "auto",
    strategy: str = "graph",
    color_space: str | None = None,
    patches: Patches | None = None,
    connectivity: int | None = None,
    channel_axis: ChannelAxis = "auto",
    mask: ArrayLike | None = None,
    spacing: Spacing = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits | None = None,
) -> Array:
    """Remove bright and dark specks of less than `min_area`: the opening, then the closing.

    The parameters and the result are those of `area_opening`.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.denoise([5, 5, 9, 5, 5, 0, 5, 5, 7, 7], 2)
    array([5, 5, 5, 5, 5, 5, 5, 5, 7, 7])
    """
    return _area_filter(**locals(), duals=(False, True))


def attribute_filter(
    image: ArrayLike,
    attribute: str,
    *,
    min: float | None = None,
    max: float | None = None,
    keep_fraction: float | None = None,
    policy: str = "direct",
    order: Order | None = None,
    rule: str = "nearest",
    variant: str = "auto",
    method: str = "auto",
    strategy: str = "graph",
    color_space: str | None = None,
    patches: Patches | None = None,
    connectivity: int | None = None,
    channel_axis: ChannelAxis = "auto",
    mask: ArrayLike | None = None,
    spacing: Spacing = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits | None = None,
) -> Array:
    """Keep the components whose attribute meets every condition given, and remove the others.

    The parameters not listed here, and the result, are those of `area_opening`.

    Parameters
    ----------
    attribute
        The name of one number a node, such as "area", "contrast" or "elongation"; see
        `ComponentGraph.attribute`. Where one channel is filtered at a time, "mean" and
        "variance" too.
    min, max
        Inclusive bounds.
    keep_fraction
        Keep this share of the nodes, those with the largest attribute, ties included. With
        `patches` it applies to each patch, so that the threshold adapts to the local content.
    policy
        What becomes of the ancestors and descendants of a node that fails; see
        `ComponentGraph.select`.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.attribute_filter([0, 5, 5, 0, 9, 0], "area", max=1)
    array([0, 0, 0, 0, 9, 0])
    """
    return _bounded_filter(**locals())


def _area_filter(min_area: float, **settings: Any) -> Array:
    return _run(Criterion("area", _checks.number("min_area", min_area, 0)), **settings)


def _bound(name: str, value: float | None) -> float | None:
    if value is None:
        return None
    bound = _checks.number(name, value)
    return int(value) if isinstance(value, numbers.Integral) else bound  # floats would round it


def _bounded_filter(
    attribute: str,
    min: float | None,
    max: float | None,
    keep_fraction: float | None,
    policy: str,
    **settings: Any,
) -> Array:
    if min is None and max is None and keep_fraction is None:
        raise ValueError("give min, max or keep_fraction, to say which components to keep")
    low, high = _bound("min", min), _bound("max", max)
    if low is not None and high is not None and low > high:
        raise ValueError(f"min ({min}) is greater than max ({max})")
    if keep_fraction is not None and not 0 <= _checks.number("keep_fraction", keep_fraction) <= 1:
        raise ValueError(f"keep_fraction must be between 0 and 1, not {keep_fraction}")
    policy = _checks.one_of("policy", policy, POLICIES)
    high = None if high == math.inf else high
    return _run(Criterion(attribute, low, high, keep_fraction, policy), (False,), **settings)


def _fit_criterion(criterion: Criterion, layout: Layout, one_channel: bool) -> Criterion:
    """Check the attribute against the image, and count areas in pixels."""
    names = (*SCALAR_ATTRIBUTES, "mean", "variance") if one_channel else SCALAR_ATTRIBUTES
    if _checks.one_of("attribute", criterion.attribute, names) != "area":
        return criterion
    low, high = criterion.min, criterion.max
    return replace(
        criterion,
        min=None if low is None else layout.pixels_for(max(low, 0)),
        max=None if high is None else layout.pixels_for(max(high, 0), upper=True),
    )


def _check_strategy(strategy: str, order: Order, variant: str, method: str) -> None:
    if _checks.one_of("strategy", strategy, STRATEGIES) != "graph" and not isinstance(
        order, Product
    ):
        raise ValueError(
            f"strategy={strategy!r} orders each channel alone, so it takes a Product order, "
            f"not a {type(order).__name__}"
        )
    if strategy == "multivariate" and (variant, method) != ("generators", "auto"):
        raise ValueError("strategy='multivariate' builds one kind of tree: omit variant and method")


def _run(
    criterion: Criterion,
    duals: tuple[bool, ...],
    *,
    image: Any,
    order: Order | None,
    rule: str,
    variant: str,
    method: str,
    strategy: str,
    color_space: str | None,
    patches: Patches | None,
    mask: ArrayLike | None,
    threads: int | None,
    progress: Progress | None,
    limits: Limits | None,
    **reading: Any,
) -> Array:
    """Filter once for each entry of `duals`: under the order, or its dual if the entry is true."""
    order = resolve_order(order)
    variant = resolve_variant(order, variant)
    _checks.one_of("rule", rule, RULES)
    _checks.one_of("method", method, METHODS)
    _check_strategy(strategy, order, variant, method)
    lazy = is_dask(image)
    array = image if lazy else np.asanyarray(image)
    shape = known_shape(array) if lazy else array.shape
    layout = Layout.of(shape, array.dtype, labels=order._on_labels, **reading)
    if color_space is not None:
        check_rgb(layout, _checks.one_of("color_space", color_space, COLOR_SPACES))
    criterion = _fit_criterion(criterion, layout, layout.channels == 1 or strategy == "marginal")
    orders = tuple(order.dual() if dual else order for dual in duals)
    pipeline = Pipeline(criterion, orders, rule, variant, method, strategy, color_space)
    run = (task_execution if lazy else Execution.of)(threads, progress, limits)
    tiling = None
    if patches is not None:
        tiling = Tiling.of(patches, layout, pipeline.reach(layout), labels=order._on_labels)

    if lazy:
        lazy_result: Array = run_lazily(pipeline, layout, array, mask, tiling, run)
        return lazy_result
    if tiling is None or layout.size == 0:
        whole = layout.read(array, mask)
        result = whole.restore(pipeline.apply(whole, run))
    else:
        result = run_in_patches(pipeline, Source.of(layout, array, mask), tiling, run)
    run.report(1.0)
    return result
