"""Labelled images, and the random variations of them that a model learns from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .. import _checks, _core
from ..image._array import Array, Image, Indices
from ..image._context import Context
from ._parameters import Parameters
from ._picture import Ranges, picture_of

UNKNOWN = -1  # the label of a pixel where the labels are not complete
_WRONG_DIAMETERS, _EMPTY_WELLS = 0.15, 0.04  # their shares of the variations
_OBJECTS_ACROSS = {2: 13, 3: 6}  # a crop


@dataclass(frozen=True)
class Example:
    pixels: Array  # with the channels last
    valid: Array | None
    truth: Indices  # 0, or 1, 2, ... for the objects, or UNKNOWN
    spacing: tuple[float, ...]

    @cached_property
    def count(self) -> int:
        return len(np.unique(self.truth[self.truth > 0]))

    @cached_property
    def diameter(self) -> float:
        """Of the median object, in the units of the spacing; NaN if there is none."""
        sizes = np.bincount(self.truth[self.truth > 0]) * math.prod(self.spacing)
        ndim = self.truth.ndim
        ball = math.pi / (2 * ndim)
        return float(np.median(sizes[sizes > 0]) / ball) ** (1 / ndim) if sizes.size else math.nan

    @cached_property
    def places(self) -> Array:
        """A few pixels of the objects, or of the known ground, to cut crops round."""
        found = np.flatnonzero(self.truth >= min(self.truth.max(), 1))
        return found[:: len(found) // 4096 + 1].copy()

    @property
    def picture(self) -> _core.learnt.Picture:
        image = Image.of(self.pixels, mask=self.valid, channel_axis=-1, spacing=self.spacing)
        return picture_of(image)

    def ranges(self, model: Parameters) -> Ranges:
        return _core.learnt.ranges([self.picture], model.core)

    def crop(self, index: tuple[slice, ...]) -> Self:
        valid = None if self.valid is None else self.valid[index]
        return replace(self, pixels=self.pixels[index], valid=valid, truth=self.truth[index])


def _random_crop(example: Example, diameter: float, rng: np.random.Generator) -> Example:
    shape = np.array(example.truth.shape)
    side = _OBJECTS_ACROSS[len(shape)] * diameter / np.array(example.spacing)
    side = np.clip(side.astype(int), 1, shape)
    centre = np.array(np.unravel_index(rng.choice(example.places), example.truth.shape))
    first = np.clip(centre - rng.integers(0, side), 0, shape - side)
    return example.crop(tuple(map(slice, first, first + side)))


def _thinned(example: Example, diameter: float, size: float) -> Example:
    """With pixels binned where objects are far larger than a model sees them, to save time."""
    steps = [max(int(diameter / pixel / size / 1.3), 1) for pixel in example.spacing]
    steps = [min(step, length) for step, length in zip(steps, example.truth.shape, strict=True)]
    if max(steps) == 1:
        return example
    counts = [length // step for length, step in zip(example.truth.shape, steps, strict=True)]

    def nth(offsets: tuple[int, ...]) -> tuple[slice, ...]:
        return tuple(slice(k, n * s, s) for k, n, s in zip(offsets, counts, steps, strict=True))

    bins = sum(example.pixels[nth(offsets)] for offsets in np.ndindex(*steps))
    return replace(
        example.crop(nth(tuple(step // 2 for step in steps))),
        pixels=np.asarray(bins / math.prod(steps)),
        spacing=tuple(pixel * step for pixel, step in zip(example.spacing, steps, strict=True)),
    )


def _smooth_field(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Between -1 and 1, with about one wave across the image."""
    waves = (rng.normal(0, 2.5) * axis / axis.size for axis in np.indices(shape, sparse=True))
    field: Array = np.sin(sum(wave.astype(np.float32) for wave in waves) + rng.uniform(0, 7))
    return field[..., None]


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Of deviation 1: white, or blurred as compression and interpolation leave it."""
    noise = rng.standard_normal(shape, np.float32)
    if rng.random() < 0.3:
        noise = _blurred(noise, rng.uniform(0.5, 1.5))
    return noise / max(float(noise.std()), 1e-6)


def _blurred(pixels: Array, sigma: float | Array) -> Array:
    ndimage = _checks.optional_import("scipy.ndimage", "learning a model")
    sigmas = [*np.broadcast_to(sigma, pixels.ndim - 1), 0]
    blurred: Array = ndimage.gaussian_filter(pixels, sigmas, mode="nearest")
    return blurred


def _restained(pixels: Array, strength: float, rng: np.random.Generator) -> Array:
    """With other amounts and hues of the dyes."""
    channels = pixels.shape[-1]
    density = -np.log((np.clip(pixels, 0, None) + 0.12) / 1.12)
    mixing = np.diag(np.exp(rng.normal(0, 0.12 * strength, channels)))
    mixing += rng.normal(0, 0.06 * strength, mixing.shape)
    mixing *= np.exp(rng.normal(0, 0.2 * strength))
    light: Array = np.exp(-density @ mixing.astype(np.float32)) * 1.12 - 0.12
    return light


def _relit(
    pixels: Array, diameter: Array, absorbs: bool, strength: float, rng: np.random.Generator
) -> Array:
    """As another microscope might have shown it. `diameter` is in pixels along each axis."""
    if absorbs:
        pixels = _restained(pixels, strength, rng)
    else:
        gamma = math.exp(rng.normal(0, 0.25 * strength))
        pixels = np.sign(pixels) * np.abs(pixels) ** gamma
    if rng.random() < 0.25 * strength:
        pixels = _blurred(pixels, diameter * rng.uniform(0.01, 0.06))
    if rng.random() < 0.3 * strength:
        depth = rng.uniform(0, 0.15 if absorbs else 0.6)
        pixels = (pixels + rng.uniform(0, 0.5)) * (
            1 + depth * _smooth_field(pixels.shape[:-1], rng)
        )
    if rng.random() < 0.5 * strength:
        deviation = 0.006 * diameter.mean() * rng.random() ** 3
        shot = np.sqrt(np.clip(pixels, 0, 2) + rng.uniform(0.05, 1))
        pixels = pixels + float(deviation) * shot * _noise(pixels.shape, rng)
    return pixels


def _emptied(example: Example, rng: np.random.Generator) -> Example:
    """An empty well of the same size: noise, perhaps on uneven light, in few or many levels."""
    shape = example.pixels.shape
    pixels = _noise(shape, rng) + 30 * rng.random() ** 3 * _smooth_field(shape[:-1], rng)
    pixels = np.round(pixels * math.exp(rng.uniform(-1.3, 2)))
    if rng.random() < 0.3:
        pixels = np.maximum(pixels, np.quantile(pixels, rng.uniform(0.3, 0.95)))
    return replace(example, pixels=pixels, truth=np.zeros_like(example.truth))


def vary(
    example: Example,
    ranges: Ranges,
    diameter: float,
    model: Parameters,
    strength: float,
    rng: np.random.Generator,
    context: Context,
) -> _core.learnt.Examples:
    """The nodes of a random crop of an example, changed by a `strength` from 0 to 1.

    Some are at a far wrong diameter, so that the scores also tell which diameter is right.
    """
    wrong = rng.random() < _WRONG_DIAMETERS
    assumed = diameter * math.exp(rng.uniform(-1.6, 1.6) if wrong else rng.normal(0, 0.2))
    crop = _random_crop(example, assumed, rng)
    low, high = np.array(ranges).T
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = np.clip((crop.pixels / 2 - low / 2) / (high / 2 - low / 2), -64, 64)
    crop = replace(crop, pixels=np.nan_to_num(scaled.astype(np.float32)))
    crop = _thinned(crop, assumed, model.size)
    if rng.random() < _EMPTY_WELLS:
        crop = _emptied(crop, rng)
        ranges = crop.ranges(model)
    else:
        across = diameter / np.array(crop.spacing)
        stretch = np.exp(rng.normal(0, 0.08 * strength, len(across)))
        crop = replace(
            crop,
            pixels=_relit(crop.pixels, across, model.absorbs, strength, rng),
            spacing=tuple(stretch * crop.spacing),
        )
        # Bright debris stretches an image's range, and a sparse field shrinks it.
        span = 1 if model.absorbs else math.exp(rng.laplace(0, 0.35 * strength))
        ranges = [(0.0, span)] * model.channels
    truth = np.ascontiguousarray(crop.truth)
    return _core.learnt.Examples(crop.picture, truth, ranges, assumed, model.core, context.core)
