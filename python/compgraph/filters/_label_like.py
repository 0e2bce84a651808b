"""Whether a grey filter was given a label image, whose ids it takes for brightness."""

import numpy as np

from .._messages import WarnOnce, spelled
from ..image._array import Array, Image

_TOPIC = "labels"
_PROBES = 512
_WINDOW_SIDES = {1: 2**18, 2: 512, 3: 64}  # of the part that is examined, by the number of axes
_LEAST_PIXELS, _LEAST_IDS = 400, 6
_LEAST_FLAT = 0.6  # the share of an object's pixels that equal the next; objects 3 pixels wide pass
_MOST_GRADUAL = 0.75  # the share of the steps that lead to the next value, as all do on a ramp
_LEAST_COMPACT = 0.8  # the share of the ids, and of their pixels, within `_MOST_SPREAD`
_MOST_SPREAD = 2  # the variance of an id's coordinates over its area; a 24:1 bar has 2


def _is_mostly_flat(values: Array, step: int = 1) -> bool:
    here, after = values[:-1:step], values[1::step]
    differs = np.count_nonzero((here != after) & (here != 0))
    return bool(differs <= (1 - _LEAST_FLAT) * np.count_nonzero(here))


def _holds_objects(window: Array) -> bool:
    """Whether the values are many, each in one compact patch, and unrelated to their neighbours."""
    ids, rank, areas = np.unique(window.reshape(-1), return_inverse=True, return_counts=True)
    if len(ids) <= _LEAST_IDS or ids[0] < 0 or not _is_mostly_flat(window.reshape(-1)):
        return False
    if window.itemsize == 1 and 2 * len(ids) < ids[-1] - ids[1]:
        return False  # 8-bit ids have few gaps, and the greys of a drawing have many
    steps = np.concatenate(
        [np.diff(rank.reshape(window.shape), axis=k).ravel() for k in range(window.ndim)]
    )
    if np.count_nonzero(abs(steps) == 1) > _MOST_GRADUAL * np.count_nonzero(steps):
        return False
    spread = np.zeros(len(ids))
    for at in np.indices(window.shape, float).reshape(window.ndim, -1):
        spread += np.bincount(rank, at * at) / areas - (np.bincount(rank, at) / areas) ** 2
    is_compact = spread <= _MOST_SPREAD * areas ** (2 / window.ndim)
    shares = is_compact[1:].mean(), np.average(is_compact[1:], weights=areas[1:])
    return bool(min(shares) > _LEAST_COMPACT)


def warn_if_ids_fused(image: Image, rows: Array, warn: WarnOnce) -> None:
    """`rows` are the filter's result."""
    layout = image.layout
    if layout.channels > 1 or layout.dtype.kind not in "iu" or layout.size < _LEAST_PIXELS:
        return
    before, after = image.samples[:, 0], rows[:, 0]
    if not _is_mostly_flat(before, layout.size // _PROBES | 1) or warn.has_said(_TOPIC):
        return
    fused = np.flatnonzero(before != after)
    fused = fused[(before[fused] != 0) & (after[fused] != 0)]
    if not len(fused):
        return
    side = _WINDOW_SIDES[len(layout.shape)]
    centre = np.unravel_index(fused[len(fused) // 2], layout.shape)
    starts = np.clip(
        np.subtract(centre, side // 2), 0, np.maximum(np.subtract(layout.shape, side), 0)
    )
    box = tuple(slice(start, start + side) for start in starts)
    window = before.reshape(layout.shape)[box]
    if image.valid is not None:
        window = window * image.valid.reshape(layout.shape)[box]
    if _holds_objects(window):
        tools = spelled("sieve or keep_objects", "compgraph sieve or compgraph measure")
        warn(
            _TOPIC,
            "the image looks like a label image, and this filter takes ids for brightness, so it "
            f"gave some objects a neighbour's id: use {tools}",
        )
