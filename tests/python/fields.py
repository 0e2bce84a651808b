"""Generated fields of nuclei whose outlines are known. They test code, not the models' skill."""

import numpy as np
from scipy import ndimage


def field(seed, shape=(150, 170), diameter=20, count=22, spacing=None):
    """Photon counts of mottled ellipses, a third of which touch another; and their labels."""
    rng, ndim = np.random.default_rng(seed), len(shape)
    steps = np.array(spacing or [1] * ndim, float)
    places, size = np.moveaxis(np.indices(shape), 0, -1) * steps, np.array(shape) * steps
    centres = []
    for _ in range(40 * count):
        centre = rng.uniform(0.6 * diameter, size - 0.6 * diameter)
        if centres and len(centres) % 3 == 2:
            way = rng.normal(size=ndim)
            centre = centres[-1] + 0.98 * diameter * way / np.linalg.norm(way)
        inside = np.all((centre > 0.6 * diameter) & (centre < size - 0.6 * diameter))
        if inside and all(np.linalg.norm(centre - one) > 0.97 * diameter for one in centres):
            centres.append(centre)
    labels, nearest = np.zeros(shape, np.int32), np.ones(shape)
    for label, centre in enumerate(centres[:count], 1):
        stretch = np.eye(ndim) + rng.normal(0, 0.07, (ndim, ndim))
        distance = np.linalg.norm((places - centre) @ stretch, axis=-1) / (diameter / 2)
        labels[distance < nearest] = label
        nearest = np.minimum(nearest, distance)
    light = rng.uniform(120, 260, count + 1)[labels] * (1 - nearest**4) ** 0.5
    mottle = ndimage.gaussian_filter(rng.normal(size=shape), diameter / 14 / steps)
    light = ndimage.gaussian_filter(
        light * (1 + 0.08 * mottle / mottle.std()), diameter / 25 / steps
    )
    return rng.poisson(20 + light).astype(np.uint16), labels


def section(seed, **settings):
    """The same, as haematoxylin on eosin."""
    counts, labels = field(seed, **settings)
    density = counts[..., None] / 200 * [1.0, 1.1, 0.5] + [0.02, 0.25, 0.12]
    return (250 * np.exp(-density)).astype(np.uint8), labels
