"""Despeckling under a given contrast, pixel by pixel."""

import itertools

import numpy as np
from scipy import ndimage


def heights(channel, valid, min_area, connectivity):
    """How far each pixel is above the highest level at which its component is large enough."""
    structure = ndimage.generate_binary_structure(channel.ndim, connectivity)
    ground = channel.copy()
    for level in np.unique(channel[valid]):
        labels, _ = ndimage.label(valid & (channel >= level), structure)
        ground[(labels > 0) & (np.bincount(labels.ravel())[labels] >= min_area)] = level
    return channel - ground


def outstanding(image, valid, min_area, contrast, specks, connectivity):
    """One boolean a sample. Channels are last."""
    signs = {"both": (1, -1), "bright": (1,), "dark": (-1,)}[specks]
    found = np.zeros(image.shape, bool)
    for c, sign in itertools.product(range(image.shape[-1]), signs):
        found[..., c] |= heights(sign * image[..., c], valid, min_area, connectivity) > contrast[c]
    return found


def nearest(colors, wanted):
    distances = np.square(colors - wanted).sum(axis=-1)
    return colors[np.argmax(distances <= 1.001 * distances.min())]


def along_edges(window):
    """The colour for the centre of 5×5 pixels."""
    ring = [(y, x) for y in (1, 2, 3) for x in (1, 2, 3) if (y, x) != (2, 2)]
    lines = [(0, 1), (1, 0), (1, 1), (1, -1)]
    changes = [
        sum(
            np.square(window[y, x] - window[y + way * dy, x + way * dx]).sum()
            for y, x in ring
            for way in (1, -1)
        )
        for dy, dx in lines
    ]
    calm = np.array([min(changes) / change if change else 1 for change in changes])
    means = [(window[2 + dy, 2 + dx] + window[2 - dy, 2 - dx]) / 2 for dy, dx in lines]
    return nearest(window.reshape(25, -1), np.average(means, 0, calm**3 * [2, 2, 1, 1]))


def refill(image, valid, speck, depth):
    image, known = image.copy(), valid & ~speck
    for _ in range(depth):
        before = known.copy()
        for at in map(tuple, np.argwhere(speck & ~before)):
            around = tuple(slice(max(k - 1, 0), k + 2) for k in at)
            if len(colors := image[around][before[around]]):
                image[at], known[at] = nearest(colors, colors.mean(axis=0)), True
    first = image.copy()
    for at in map(tuple, np.argwhere(speck & known) if speck.ndim > 1 else ()):
        window = (*at[:-2], *(slice(max(k - 2, 0), k + 3) for k in at[-2:]))
        if known[window].sum() == 25:
            image[at] = along_edges(first[window])
    return image


def despeckle(image, valid, min_area, contrast, specks, fill, connectivity):
    """Of floats, with channels last."""
    valid = valid & (heights(1.0 * valid, np.ones_like(valid), min_area, connectivity) == 0)
    found = outstanding(image, valid, min_area, contrast, specks, connectivity)
    if fill == "neighbor":
        return refill(image, valid, found.any(axis=-1), min_area)
    planes = [refill(image[..., [c]], valid, found[..., c], min_area) for c in range(len(contrast))]
    return np.concatenate(planes, axis=-1)
