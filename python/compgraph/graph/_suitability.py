"""Whether the component-graph suits an image.

The more channels, the fewer neighbours are comparable. Then most nodes are single pixels, and an
opening sinks them to whatever is darker in every channel.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._messages import WarnOnce, either, option, spelled
from ..image._array import Array, Image
from ..orders import Order, Product

_TOPIC = "comparable"
_RUNS, _LEAST_RUNS = 2048, 64  # large images get more, for their sparse objects
# Pure noise is comparable a quarter of the time in three channels, and a noisy photograph may be.
_LEAST_SHARE, _LEAST_SHARE_OF_THREE = 0.25, 0.05


class Comparability(NamedTuple):
    share: float  # of the unequal neighbours, that are comparable
    weighted: float  # that share, weighted by the differences, so that cells outweigh a background
    channels: int  # the number of channels that vary


@lru_cache(maxsize=8)  # drawing them takes longer than filtering a small image
def _sample_of_runs(shape: tuple[int, ...]) -> Array:
    """Three rows of pixel numbers. Each column has three pixels in a line."""
    axes, size = [axis for axis, length in enumerate(shape) if length >= 3], math.prod(shape)
    if not axes:
        return np.empty((3, 0), np.intp)
    rng = np.random.default_rng(0)
    axis = rng.choice(axes, min(size, max(_RUNS, 8 * math.isqrt(size))))
    along = np.arange(len(shape))[:, None] == axis
    first = rng.integers(np.array(shape)[:, None] - 2 * along)
    return np.array([np.ravel_multi_index(first + k * along, shape) for k in range(3)])


def comparability(image: Image, signs: tuple[int, ...]) -> Comparability | None:
    """How often neighbours are comparable, or None if too few differ.

    The sample is runs of three pixels, each unlike the next, which leaves out the harmless borders
    between the flat colours of a drawing.
    """
    runs = _sample_of_runs(image.layout.shape)
    if image.valid is not None:
        runs = runs[:, image.valid[runs].all(axis=0)]
    # By channel, step and run: NumPy is slow to reduce a short last axis.
    values = image.samples.take(runs, axis=0).transpose(2, 0, 1).astype(float, order="C")
    with np.errstate(invalid="ignore", over="ignore"):
        steps = (values[:, 1:] - values[:, :-1]) * np.array(signs, float)[:, None, None]
    sizes = np.abs(steps)
    largest = sizes.max(axis=0)
    usable = ((largest > 0) & (largest < np.inf)).all(axis=0)
    if (count := np.count_nonzero(usable)) < _LEAST_RUNS:
        return None
    first = steps[:, 0].compress(usable, axis=1)
    comparable = (first.min(axis=0) >= 0) | (first.max(axis=0) <= 0)
    sizes = sizes.compress(usable, axis=2)
    sizes /= sizes.max()
    typical = sizes.sum(axis=(1, 2)) / (2 * count)
    varies = typical > 0
    # A run weighs as its lesser step, and no more than a cap: edges and specks are not the image.
    weights = np.minimum(sizes[varies] / typical[varies, None, None], 10).sum(axis=0).min(axis=0)
    weighted = weights.compress(comparable).sum() / weights.sum()
    share = np.count_nonzero(comparable) / count
    return Comparability(float(share), float(weighted), int(np.count_nonzero(varies)))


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
