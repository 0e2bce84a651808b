"""The one-call filters: they check their arguments and hand a pipeline its image."""

from typing import Annotated, Unpack

from numpy.typing import ArrayLike

from .. import _checks
from ..graph._build import OrderKeywords, resolve_order
from ..graph._criterion import Criterion
from ..image._array import Array
from ..image._call import Call, one_call
from ..image._keywords import Keyword, shared_keywords
from ..tiling._patches import WrappedPatchKeywords
from ..tiling._run import run_filter
from ._pipeline import Pipeline


class FilterKeywords(OrderKeywords, WrappedPatchKeywords, total=False):
    rule: Annotated[
        str,
        Keyword(
            "What a pixel gets when the kept nodes that hold it are not comparable; see "
            '`ComponentGraph.reconstruct`. "nearest" makes no new colour, but perhaps the root\'s.',
            "nearest",
        ),
    ]
    strategy: Annotated[
        str,
        Keyword(
            '"graph" filters the component-graph. "marginal" filters each channel alone, which is '
            'faster but makes new colours. "multivariate" filters the `multivariate_tree`. '
            '"shapes" filters the `tree_of_shapes`, so bright and dark components go at once.',
            "graph",
        ),
    ]
    color_space: Annotated[
        str | None,
        Keyword(
            'None filters the channels as they are. For RGB images, "hsv" filters hue, saturation '
            'and value, and "sv" keeps the hue, so that grey stays grey. All three run from 0 to '
            "the dtype's maximum, or to 1 for floats. Pixels that the filter leaves alone are not "
            "converted."
        ),
    ]


@shared_keywords
def area_opening(image: ArrayLike, min_area: float, **keywords: Unpack[FilterKeywords]) -> Array:
    """Remove the bright components of less than `min_area`, and move no contour.

    Parameters
    ----------
    image
        Of 1 to 3 axes besides its channels, and any bool, integer or float dtype. A Dask array
        gives a lazy result, in which each chunk is a patch unless `patches` is given.
    min_area
        The smallest area that stays: in pixels, or in the units of `spacing`.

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
    return _filter(image, _at_least(min_area), keywords, duals=(False,))


@shared_keywords
def area_closing(image: ArrayLike, min_area: float, **keywords: Unpack[FilterKeywords]) -> Array:
    """Remove the dark components of less than `min_area`: the opening under ``order.dual()``.

    The parameters are those of `area_opening`.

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
    >>> cg.area_closing([9, 4, 4, 9, 0, 9], 2)
    array([9, 4, 4, 9, 9, 9])
    """
    return _filter(image, _at_least(min_area), keywords, duals=(True,))


@shared_keywords
def denoise(image: ArrayLike, min_area: float, **keywords: Unpack[FilterKeywords]) -> Array:
    """Remove bright and dark specks of less than `min_area`: the opening, then the closing.

    The parameters are those of `area_opening`.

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
    >>> cg.denoise([5, 5, 9, 5, 5, 0, 5, 5, 7, 7], 2)
    array([5, 5, 5, 5, 5, 5, 5, 5, 7, 7])
    """
    return _filter(image, _at_least(min_area), keywords, duals=(False, True))


@shared_keywords
def attribute_filter(
    image: ArrayLike,
    attribute: str,
    *,
    min: float | None = None,
    max: float | None = None,
    keep_fraction: float | None = None,
    policy: str = "direct",
    **keywords: Unpack[FilterKeywords],
) -> Array:
    """Keep the components whose attribute meets every condition given, and remove the others.

    The image is as for `area_opening`.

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

    Returns
    -------
    ndarray
        A new array of the image's shape and dtype.

    References
    ----------
    B. Naegel and N. Passat, "Towards connected filtering based on component-graphs", 2013.

    B. Naegel and N. Passat, "Colour image filtering with component-graphs", 2014.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.attribute_filter([0, 5, 5, 0, 9, 0], "area", max=1)
    array([0, 0, 0, 0, 9, 0])
    """
    criterion = Criterion.of(attribute, min, max, keep_fraction, policy)
    return _filter(image, criterion, keywords, duals=(False,))


def _at_least(min_area: float) -> Criterion:
    return Criterion("area", _checks.number("min_area", min_area, 0))


def _filter(
    image: ArrayLike, criterion: Criterion, keywords: FilterKeywords, duals: tuple[bool, ...]
) -> Array:
    """Filter once for each entry of `duals`: under the order, or its dual if the entry is true."""
    order = resolve_order(keywords["order"])
    orders = tuple(order.dual() if dual else order for dual in duals)

    def work(call: Call) -> Array:
        pipeline = Pipeline.of(criterion, orders, call.layout, keywords, call.warn)
        result: Array = run_filter(pipeline, call, keywords["patches"])
        return result

    return one_call(work, image, keywords, labels=order._on_labels, lazy=True)
