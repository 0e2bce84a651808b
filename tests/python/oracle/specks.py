"""What docs/specks.md says a speck is, and which colours may fill one. Channels are last."""

import itertools

import numpy as np
from scipy import ndimage


def _area_around(pixel, inside, connectivity):
    labels, _ = ndimage.label(inside, ndimage.generate_binary_structure(inside.ndim, connectivity))
    return np.sum(labels == labels[pixel])


def without_islands(valid, min_area, connectivity):
    """The valid pixels that have surroundings: an island smaller than a speck has none."""
    usable = valid.copy()
    for pixel in map(tuple, np.argwhere(valid)):
        usable[pixel] = _area_around(pixel, valid, connectivity) >= min_area
    return usable


def specks(image, usable, min_area, contrast, which, connectivity):
    """Flag each sample that cannot reach `min_area` pixels without a fall of over `contrast`."""
    signs = {"both": (1, -1), "bright": (1,), "dark": (-1,)}[which]
    found = np.zeros(image.shape, bool)
    pixels = map(tuple, np.argwhere(usable))
    for pixel, c, sign in itertools.product(pixels, range(image.shape[-1]), signs):
        level = sign * image[..., c]
        about_as_high = usable & (level >= level[pixel] - contrast[c])
        found[(*pixel, c)] |= _area_around(pixel, about_as_high, connectivity) < min_area
    return found


def allowed_colors(image, usable, speck, min_area):
    """Yield each pixel of a speck with the colours that it may take.

    They are those of the clean pixels nearby: no further than the nearest, plus the width of the
    window in which edges are followed. A pixel over `min_area` steps from any keeps its own.
    """
    clean, everywhere = usable & ~speck, np.ones((3,) * speck.ndim)
    steps, reached = np.zeros(speck.shape, int), clean
    for step in range(1, min_area + 1):
        grown = ndimage.binary_dilation(reached, everywhere, mask=usable)
        steps[grown & ~reached], reached = step, grown
    for pixel in map(tuple, np.argwhere(speck)):
        reach = steps[pixel] + 4
        box = tuple(slice(max(at - reach, 0), at + reach + 1) for at in pixel)
        yield pixel, image[box][clean[box]] if reached[pixel] else image[pixel][None]
