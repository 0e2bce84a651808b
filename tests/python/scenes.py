"""Generated fluorescence scenes whose spots are known, to score a detection against."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage


@dataclass(frozen=True)
class Scene:
    image: NDArray[np.uint16]  # photon counts, channels last
    centers: NDArray[np.intp]  # of the spots that are in every band


def generate(
    seed, shape=(256, 256), bands=2, faintest=60, haze=(30, 300), radii=(2, 4), flat=False
) -> Scene:
    """Spots of `faintest` to 15 times as many photons, in each band by itself, on a haze. With
    several bands, a third are decoys in one only. They are Gaussian, or blurred discs if `flat`."""
    rng = np.random.default_rng(seed)
    light = np.empty((*shape, bands))
    for band in np.moveaxis(light, -1, 0):
        knots = rng.random([size // 80 + 2 for size in shape])
        cloud = ndimage.zoom(knots, np.divide(shape, knots.shape), mode="nearest")
        band[:] = np.interp(cloud, (cloud.min(), cloud.max()), haze)

    cell = int(7 * radii[1])
    grid, centers = np.indices((cell,) * len(shape)), []
    for index in np.ndindex(*(size // cell for size in shape)):
        if rng.random() < 0.3:
            continue
        center, radius = cell / 2 + rng.uniform(-3, 3, len(shape)), rng.uniform(*radii)
        distance = np.linalg.norm(grid.T - center, axis=-1).T / radius
        spot = (
            ndimage.gaussian_filter(1.0 * (distance < 1.3), 1)
            if flat
            else np.exp(-(distance**2) / 2)
        )
        photons = faintest * 15 ** rng.random(bands)
        if bands > 1 and rng.random() < 1 / 3:
            photons *= np.arange(bands) == rng.integers(bands)
        else:
            centers.append(np.multiply(index, cell) + center.round())
        light[tuple(slice(k * cell, (k + 1) * cell) for k in index)] += spot[..., None] * photons
    return Scene(rng.poisson(light).astype(np.uint16), np.array(centers, np.intp))


def f_measure(labels: NDArray[np.integer], scene: Scene) -> float:
    """An object is right if it holds the centre of one spot, and of no other."""
    spots = np.bincount(labels[tuple(scene.centers.T)])[1:]
    return float(2 * np.sum(spots == 1) / (labels.max() + len(scene.centers)))
