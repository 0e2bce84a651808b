"""The demo's picture of fluorescent nuclei. It is generated, so that nothing is downloaded."""

import numpy as np

from ..image._array import Array

_SHAPE = 360, 480
_COLONIES, _TRIES = 7, 500
_RADII = 11, 16


def _grain(rng: np.random.Generator, width: float) -> Array:
    """Smooth noise with a standard deviation of 1."""
    frequency = np.hypot(np.fft.fftfreq(_SHAPE[0])[:, None], np.fft.rfftfreq(_SHAPE[1]))
    spectrum = np.fft.rfft2(rng.normal(size=_SHAPE)) * np.exp(-((np.pi * width * frequency) ** 2))
    grain = np.fft.irfft2(spectrum, _SHAPE)
    return np.asarray(grain / grain.std())


def generate_nuclei() -> tuple[Array, Array]:
    """An image of mottled nuclei that touch in colonies, under uneven light, and their labels."""
    rng, (y, x) = np.random.default_rng(1), np.indices(_SHAPE)
    colonies = rng.uniform(0.1, 0.9, (_COLONIES, 2)) * _SHAPE
    nearest, labels = np.full(_SHAPE, np.inf), np.zeros(_SHAPE, np.int32)
    placed: list[tuple[Array, float]] = []
    for k in range(_TRIES):
        centre, radius = rng.normal(colonies[k % _COLONIES], 28), rng.uniform(*_RADII)
        is_free = all(np.hypot(*(centre - at)) > 0.86 * (radius + other) for at, other in placed)
        if not (is_free and (radius < centre).all() and (centre + radius < _SHAPE).all()):
            continue
        placed.append((centre, radius))
        turned = (y - centre[0] + 1j * (x - centre[1])) * np.exp(1j * rng.uniform(0, np.pi))
        stretch = rng.uniform(1, 1.25)
        distance = np.hypot(turned.real / stretch, turned.imag * stretch) / radius
        labels[distance < nearest] = len(placed)
        nearest = np.minimum(nearest, distance)
    nearest += 0.025 * _grain(rng, 9)
    dome = np.sqrt(np.clip(1.25 - nearest**2, 0.25, 1)) / (
        1 + np.exp(np.minimum(nearest - 1, 2) * 22)
    )
    light = rng.uniform(70, 170, len(placed) + 1)[labels] * dome * (1 + 0.11 * _grain(rng, 2.5))
    image = rng.poisson((14 + light) * (0.55 + 0.6 * x / _SHAPE[1]))
    return np.minimum(image, 255).astype(np.uint8), np.where(nearest < 1, labels, 0)
