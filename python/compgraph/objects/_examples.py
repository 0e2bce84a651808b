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
# The optical densities of haematoxylin, eosin and DAB, from Ruifrok and Johnston, "Quantification
# of histochemical staining by color deconvolution", 2001.
_STAINS = np.array([[0.65, 0.70, 0.29], [0.07, 0.99, 0.11], [0.27, 0.57, 0.78]], np.float32)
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


def _noise(shape: tuple[int, ...], blurred_share: float, rng: np.random.Generator) -> Array:
    """Of deviation 1: white, or blurred as compression and interpolation leave it."""
    noise = rng.standard_normal(shape, np.float32)
    if rng.random() < blurred_share:
        noise = _blurred(noise, rng.uniform(0.5, 1.5))
    return noise / max(float(noise.std()), 1e-6)


def _blurred(pixels: Array, sigma: float | Array) -> Array:
    ndimage = _checks.optional_import("scipy.ndimage", "learning a model")
    sigmas = [*np.broadcast_to(sigma, pixels.ndim - 1), 0]
    blurred: Array = ndimage.gaussian_filter(pixels, sigmas, mode="nearest")
    return blurred


def _as_immunostain(density: Array, rng: np.random.Generator) -> Array:
    """An H&E section's densities, with no eosin, and with brown DAB on some of what was stained."""
    haematoxylin, eosin, _ = np.moveaxis(density @ np.linalg.inv(_STAINS), -1, 0)[..., None]
    nuclear, other = (np.clip(4 * _smooth_field(density.shape[:-1], rng) - 1, 0, 1) for _ in "ab")
    nuclear *= rng.random() < 0.4
    brown = 2 * nuclear * haematoxylin + rng.uniform(0, 4) * other * np.maximum(eosin, 0)
    blue = (1 - nuclear) * haematoxylin * rng.uniform(0.4, 1)
    counterstain = blue * _STAINS[0] * rng.uniform([1, 0.7, 0.4], 1).astype("f4")
    stained: Array = counterstain + brown * _STAINS[2]
    return stained


def _restained(pixels: Array, strength: float, rng: np.random.Generator) -> Array:
    """With other amounts and hues of the dyes."""
    channels = pixels.shape[-1]
    density = -np.log((np.clip(pixels, 0, None) + 0.12) / 1.12)
    if channels == 3 and rng.random() < strength - 0.8:  # a user's own dyes stay what they are
        density = _as_immunostain(density, rng)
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
        pixels = pixels + float(deviation) * shot * _noise(pixels.shape, 0.3, rng)
    return pixels


def _empty_crop(example: Example, diameter: float, rng: np.random.Generator) -> Example | None:
    """A part that holds no object, nor the glow of one, if a few tries find it."""
    shape, across = np.array(example.truth.shape), diameter / np.array(example.spacing)
    for _ in range(12):
        side = np.clip((across * rng.uniform(3, 10)).astype(int), 1, shape)
        first, margin = rng.integers(0, shape - side + 1), (across / 2).astype(int)
        around = map(slice, np.maximum(first - margin, 0), first + side + margin)
        if not example.truth[tuple(around)].any():
            return example.crop(tuple(map(slice, first, first + side)))
    return None


def _noise_well(model: Parameters, rng: np.random.Generator) -> Example:
    """Noise, perhaps on uneven light, in few or many levels."""
    side = int(rng.uniform(60, 250)) if model.ndim == 2 else int(rng.uniform(40, 80))
    shape = (side // 3, side, side)[-model.ndim :]
    if rng.random() < 0.3:
        pixels: Array = rng.poisson(math.exp(rng.uniform(-3, 3)), (*shape, model.channels))
    else:
        light = 30 * rng.random() ** 4 * _smooth_field(shape, rng)
        pixels = _noise((*shape, model.channels), 0.65, rng) + light
        pixels = np.round(pixels * math.exp(rng.uniform(-1.3, 2)))
    if rng.random() < 0.2:
        pixels = np.maximum(pixels, np.quantile(pixels, rng.uniform(0.3, 0.95)))
    spacing = (rng.uniform(1, 3), 1.0, 1.0)[-model.ndim :]
    return Example(pixels, None, np.zeros(shape, np.int32), spacing)


def empty_well(
    example: Example, diameter: float, model: Parameters, rng: np.random.Generator, context: Context
) -> _core.learnt.Examples:
    """The nodes of an image with no object, whose range is that of its background alone."""
    well = _empty_crop(example, diameter, rng) if rng.random() < 0.6 else None
    well = well or _noise_well(model, rng)
    widest = max(well.truth.shape)
    least = max(6, widest / _OBJECTS_ACROSS[model.ndim] / 1.5)
    pixels = math.exp(rng.uniform(math.log(least), math.log(max(least, widest / 1.5))))
    sizes = well.ranges(model), pixels * min(well.spacing)
    truth = np.ascontiguousarray(well.truth)
    return _core.learnt.Examples(well.picture, truth, *sizes, model.core, context.core)


def vary(
    example: Example,
    ranges: Ranges,
    diameter: float,
    ratio: float,
    model: Parameters,
    strength: float,
    rng: np.random.Generator,
    context: Context,
) -> _core.learnt.Examples:
    """The nodes of a random crop of an example, changed by a `strength` from 0 to 1, where objects
    of `diameter` are taken to be `ratio` times as large."""
    assumed = diameter * ratio
    crop = _random_crop(example, assumed, rng)
    low, high = np.array(ranges).T
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = np.clip((crop.pixels / 2 - low / 2) / (high / 2 - low / 2), -64, 64)
    crop = replace(crop, pixels=np.nan_to_num(scaled.astype(np.float32)))
    crop = _thinned(crop, assumed, model.size)
    across = diameter / np.array(crop.spacing)
    stretch = np.exp(rng.normal(0, 0.08 * strength, len(across)))
    crop = replace(
        crop,
        pixels=_relit(crop.pixels, across, model.absorbs, strength, rng),
        spacing=tuple(stretch * crop.spacing),
    )
    # Debris stretches an image's range, and a sparse field shrinks it.
    if model.absorbs:
        ranges = [(-strength * rng.random() ** 4, 1.0)] * model.channels
    else:
        ranges = [(0.0, math.exp(rng.laplace(0, 0.35 * strength)))] * model.channels
    truth = np.ascontiguousarray(crop.truth)
    return _core.learnt.Examples(crop.picture, truth, ranges, assumed, model.core, context.core)
