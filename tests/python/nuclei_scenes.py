"""Generated nuclei, some of them touching, that any sound model finds."""

import numpy as np


def nuclei(shape, diameter, spacing=None, seed=0):
    """A noisy image of balls on a shaken grid, and their labels."""
    rng, spacing = np.random.default_rng(seed), np.array(spacing or [1] * len(shape))
    pitch = 1.45 * diameter
    places = np.moveaxis(np.indices(shape), 0, -1) * spacing
    cells = (places // pitch).astype(int)
    counts = cells.reshape(-1, len(shape)).max(axis=0) + 1
    index = np.ravel_multi_index(tuple(np.moveaxis(cells, -1, 0)), counts)
    shifts = rng.uniform(-0.22, 0.22, (counts.prod(), len(shape))) * diameter
    distance = np.linalg.norm(places - (cells + 0.5) * pitch - shifts[index], axis=-1)
    depth = 1 - (2 * distance / diameter) ** 2
    light = rng.uniform(120, 200, counts.prod())[index] * np.clip(depth, 0, 1) ** 0.3
    return rng.poisson(10 + light).astype(np.uint16), np.where(depth > 0, index + 1, 0)
