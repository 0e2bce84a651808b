"""Attribute profiles: many thresholds on each tree or graph."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._names import POLICIES
from .._tables import is_self_dual
from ..graph._build import OrderKeywords, resolve_order
from ..graph._criterion import Criterion
from ..image._array import Array, Image
from ..image._call import Call, one_call
from ..image._context import Context
from ..image._frames import Makes
from ..image._keywords import Keyword, SizeKeywords, WrapKeywords, shared_keywords
from ..orders._base import Order
from ..orders._product import Product
from ..tiling._patches import in_parallel
from ._color import from_color_space
from ._pipeline import Pipeline


class ProfileKeywords(OrderKeywords, SizeKeywords, WrapKeywords, total=False):
    rule: Annotated[str, Keyword("As for `ComponentGraph.reconstruct`.", "nearest")]
    color_space: Annotated[str | None, Keyword("As for `area_opening`.")]


def _criteria(thresholds: ArrayLike, attribute: str, policy: str) -> list[Criterion]:
    """A criterion for each threshold, from the least to the greatest."""
    _checks.one_of("policy", policy, POLICIES)
    listed = np.atleast_1d(np.asarray(thresholds, object))
    if listed.ndim != 1 or not len(listed):
        raise ValueError(f"thresholds must be a list of numbers, not {thresholds!r}")
    least = 0 if attribute == "area" else None
    rising = sorted(listed, key=lambda threshold: _checks.number("a threshold", threshold, least))
    return [Criterion.of(attribute, threshold, policy=policy) for threshold in rising]


def _profile(
    pipeline: Pipeline,
    criteria: Sequence[Criterion],
    image: Image,
    context: Context,
) -> Array:
    """Rows of samples for each image of the profile."""
    middle = len(criteria) * (len(pipeline.orders) - 1)
    profile = np.empty((middle + 1 + len(criteria), *image.samples.shape), image.samples.dtype)
    profile[middle] = image.samples
    halves = (profile[middle + 1 :], profile[:middle][::-1])

    def filter_all(rows: Array, image: Image, order: Order, context: Context) -> None:
        graph = pipeline.build(image, order, context.part(0, 0.6))
        for k, criterion in enumerate(criteria):
            keep = graph.select(criterion.met_in(graph), criterion.policy)
            rows[k] = graph._rows(keep, pipeline.rule)
            context.report(0.6 + 0.4 * (k + 1) / len(criteria))

    def filter_channel(task: tuple[int, int], context: Context) -> None:
        side, c = task
        order = pipeline.orders[side]
        assert isinstance(order, Product)
        channel = image.with_samples(image.samples[:, c : c + 1], image.layout.dtype)
        alone = Product((order._signs(image.layout.channels)[c],))
        filter_all(halves[side][..., c : c + 1], channel, alone, context)

    if pipeline.strategy == "marginal":
        in_parallel(filter_channel, list(np.ndindex(2, image.layout.channels)), context)
        return profile
    for side, order in enumerate(pipeline.orders):
        share = 1 / len(pipeline.orders)
        filter_all(halves[side], image, order, context.part(side * share, (side + 1) * share))
    return profile


def _stacked(profile: Array, image: Image) -> Array:
    """The profile as an array, each of whose images is laid out as the input was."""
    layout = image.layout
    axis = None if layout.channel_axis is None else layout.channel_axis + 1
    stack = replace(layout, shape=(len(profile), *layout.shape), channel_axis=axis)
    array = stack.from_rows(profile)
    if image.masking is None:
        return array
    masked = np.broadcast_to(image.masking[0], array.shape).copy()
    return np.ma.array(array, mask=masked, fill_value=image.masking[1])


@shared_keywords
def attribute_profiles(
    image: ArrayLike,
    thresholds: ArrayLike,
    attribute: str = "area",
    *,
    strategy: str = "marginal",
    policy: str = "direct",
    **keywords: Unpack[ProfileKeywords],
) -> Array:
    """Filter an image at several thresholds, building each tree or graph once.

    Parameters
    ----------
    image
        Of 1 to 3 axes besides its channels, and any bool, integer or float dtype.
    thresholds
        The least values of the attribute that stay, in any order.
    attribute, policy
        As for `attribute_filter`.
    strategy
        "marginal" filters each channel alone; or "graph", "multivariate" or "shapes", as for
        `area_opening`.

    Returns
    -------
    ndarray
        Of the image's dtype, with a new first axis: the closings from the largest threshold down,
        the image, then the openings. With "shapes": the image, then its grain filters.

    References
    ----------
    M. Dalla Mura, J. A. Benediktsson, B. Waske and L. Bruzzone, "Morphological attribute profiles
    for the analysis of very high resolution images", 2010.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.attribute_profiles([2, 2, 9, 5, 0, 3, 3], [2, 3])
    array([[9, 9, 9, 5, 3, 3, 3],
           [2, 2, 9, 5, 3, 3, 3],
           [2, 2, 9, 5, 0, 3, 3],
           [2, 2, 5, 5, 0, 3, 3],
           [2, 2, 2, 2, 0, 0, 0]])
    """
    criteria, order = _criteria(thresholds, attribute, policy), resolve_order(keywords["order"])
    orders = (order, order.dual())
    settings = {**keywords, "strategy": strategy}
    count = 1 + len(criteria) * (1 if is_self_dual(strategy) else 2)

    def work(call: Call) -> Array:
        pipeline = Pipeline.of(criteria[0], orders, call.layout, settings, call.warn)
        fitted = [criterion.fit_to(call.layout, one_channel=True) for criterion in criteria]
        read = call.read()
        call.context.reserve("profile", replace(read.layout, shape=(count, *read.layout.shape)))
        if read.is_blank:
            return _stacked(np.tile(read.samples, (count, 1, 1)), read)
        pipeline.warn_if_unsuited(read)
        converted = pipeline.convert(read)
        profile = _profile(pipeline, fitted, converted, call.context)
        if converted is not read:
            profile = np.stack([from_color_space(rows, converted, read) for rows in profile])
        return _stacked(profile, read)

    return one_call(work, image, keywords, makes=Makes(first=("profile", count)))
