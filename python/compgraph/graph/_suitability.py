"""Whether the component-graph suits an image.

The more channels, the fewer neighbours are comparable. Then most nodes are single pixels, and an
opening sinks them to whatever is darker in every channel.
"""

import math
from typing import NamedTuple

import numpy as np

from .._messages import WarnOnce, either, option, spelled
from ..image._array import Image
from ..orders import Order, Product

_TOPIC = "comparable"
_RUNS, _LEAST_RUNS = 2048, 64  # large images get more, for their sparse objects
# Pure noise is comparable a quarter of the time in three channels, and a noisy photograph may be.
_LEAST_SHARE, _LEAST_SHARE_OF_THREE = 0.25, 0.05


class Comparability(NamedTuple):
    share: float  # of the unequal neighbours, that are comparable
    weighted: float  # that share, weighted by the differences, so that cells outweigh a background
    channels: int  # the number of channels that vary


def comparability(image: Image, signs: tuple[int, ...]) -> Comparability | None:
    """How often neighbours are comparable, or None if too few differ.

    The sample is runs of three pixels, each unlike the next, which leaves out the harmless borders
    between the flat colours of a drawing.
    """
    shape = image.layout.shape
    axes = [axis for axis, length in enumerate(shape) if length >= 3]
    if not axes:
        return None
    rng = np.random.default_rng(0)
    count = min(image.layout.size, max(_RUNS, 8 * math.isqrt(image.layout.size)))
    axis = rng.choice(axes, count)
    along = np.arange(len(shape))[:, None] == axis
    first = rng.integers(np.array(shape)[:, None] - 2 * along)
    runs = np.array([np.ravel_multi_index(first + k * along, shape) for k in range(3)])
    if image.valid is not None:
        runs = runs[:, image.valid[runs].all(axis=0)]
    # By channel, step and run: NumPy is slow to reduce a short last axis.
    values = np.moveaxis(image.samples[runs], -1, 0).astype(float, order="C")
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values, axis=1) * np.reshape(signs, (-1, 1, 1))
    usable = ((steps != 0).any(axis=0) & np.isfinite(steps).all(axis=0)).all(axis=0)
    if usable.sum() < _LEAST_RUNS:
        return None
    steps = steps.compress(usable, axis=2)
    comparable = (steps[:, 0] >= 0).all(axis=0) | (steps[:, 0] <= 0).all(axis=0)
    sizes = np.abs(steps) / np.abs(steps).max()
    typical = sizes.mean(axis=(1, 2))
    # A run weighs as its lesser step, and no more than a cap: edges and specks are not the image.
    relative = sizes[typical > 0] / typical[typical > 0, None, None]
    weights = np.minimum(relative, 10).sum(axis=0).min(axis=0)
    weighted = np.average(comparable, weights=weights)
    return Comparability(float(comparable.mean()), float(weighted), int((typical > 0).sum()))


def warn_if_unsuited(image: Image, order: Order, warn: WarnOnce) -> None:
    channels = image.layout.channels
    if channels < 3 or not isinstance(order, Product) or warn.has_said(_TOPIC):
        return
    found = comparability(image, order._signs(channels))
    if found is None or found.channels < 3:
        return
    share = min(found.share, found.weighted)
    if share < (_LEAST_SHARE if found.channels > 3 else _LEAST_SHARE_OF_THREE):
        advice = either(
            f"{option('strategy', 'multivariate')} to keep real spectra",
            f"{option('strategy', 'marginal')} for each channel alone",
            f"{spelled('despeckle', 'compgraph despeckle')} for specks",
        )
        warn(
            _TOPIC,
            f"only {share:.0%} of unequal neighbours are comparable in all {channels} channels, "
            f"so filtering the component-graph will flatten the image: use {advice}",
        )
