"""The mix of an image's channels in which its objects are bright, by a linear discriminant."""

from collections.abc import Sequence

import numpy as np

from .. import _checks, _core
from ..image._array import Array
from ..image._context import Context
from ._examples import Example
from ._parameters import MIXES, Parameters

_PIXELS = 200_000  # of all the examples


def _working_pixels(
    example: Example, diameter: float, model: Parameters, context: Context
) -> tuple[Array, Array, Array]:
    """A row for each pixel as the model reads it; which are inside objects; and which are on
    their outlines or just outside."""
    ndimage = _checks.optional_import("scipy.ndimage", "learning a model")
    planes = _core.learnt.working_channels(
        example.picture, example.ranges(model), diameter, model.core, context.core
    )
    planes = planes[:, 0] if model.ndim == 2 else planes
    planes = ndimage.gaussian_filter(planes, [0] + [model.smoothing] * model.ndim)
    lengths = zip(example.truth.shape, planes.shape[1:], strict=True)
    truth = example.truth[
        np.ix_(*((2 * np.arange(new) + 1) * old // (2 * new) for old, new in lengths))
    ]
    uniform = ndimage.minimum_filter(truth, 3) == ndimage.maximum_filter(truth, 3)
    inside = (truth > 0) & uniform
    beside = (truth >= 0) & ~inside & ndimage.maximum_filter(truth > 0, int(model.size) | 1)
    known = truth >= 0
    return planes[:, known].T, inside[known], beside[known]


def discriminant_mixes(
    examples: Sequence[Example], diameter: float, model: Parameters, context: Context
) -> Array:
    """The brightness, from about 0 to 1; and as tints, what else varies most in the channels."""
    parts = []
    for example in examples:
        found = _working_pixels(example, diameter, model, context)
        step = len(found[0]) * len(examples) // _PIXELS | 1
        parts.append([part[::step] for part in found])
    pixels, inside, beside = (np.concatenate(part) for part in zip(*parts, strict=True))
    pixels, channels = pixels.astype(float), model.channels
    weights = np.ones(channels)
    if inside.sum() > 1 and beside.sum() > 1:
        scatter = sum(np.atleast_2d(np.cov(pixels[which].T)) for which in (inside, beside))
        # The ridge keeps a nearly constant channel from getting a great weight.
        ridge = (0.05 * np.trace(scatter) / channels + 1e-9) * np.eye(channels)
        gap = pixels[inside].mean(axis=0) - pixels[beside].mean(axis=0)
        weights = np.linalg.solve(scatter + ridge, gap) if gap.any() else weights
    brightness = pixels @ weights
    low, high = np.quantile(brightness, [0.01, 0.999])
    mixes = np.zeros((MIXES, 1 + channels))
    mixes[0] = np.append(-low, weights) / max(high - low, 1e-3 * abs(weights).sum())

    covariance = np.atleast_2d(np.cov(pixels.T))
    shared = covariance @ weights / max(weights @ covariance @ weights, 1e-12)
    rest = np.eye(channels) - np.outer(weights, shared)  # takes out what the brightness explains
    variances, directions = np.linalg.eigh(rest.T @ covariance @ rest)
    for row in range(1, min(MIXES, channels)):
        tint = rest @ directions[:, -row] * (variances[-row] > 1e-6)
        mixes[row] = np.append(-pixels.mean(axis=0) @ tint, tint)
    return mixes.astype(np.float32)
