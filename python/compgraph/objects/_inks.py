"""The rough binarisation of a page: which pixels look like each ink, by k-means.

A stroke mixes ink with paper, so its colours lie on a ray from the paper's colour, however thin
or faded it is. Once the paper is made even, one k-means finds the rays of the page's inks, wanted
or not, and another, with two classes, cuts each wanted ray into paper and ink.
"""

import math

import numpy as np

from ..image._array import Array, Mask

BLOCKS = 16  # along the page's longer side, each with its own colour of paper
LEAST_BLOCK = 24  # pixels across
SAMPLES = 20_000  # that the clustering looks at
OTHER_INKS = 6  # that it looks for, besides the wanted ones
SAME_INK = math.radians(8)  # rays at a smaller angle are merged
NEAR_INK = math.radians(12)  # how far from its ray a colour may be
SAME_HUE = math.radians(35)  # round the ray to black
DARKEST = 0.1  # added to the paper before dividing by it, as it may be black
FAINTEST = 0.12  # share of the way from the paper to the ink at which a mark can count


def _stretch(coarse: Array, size: int, axis: int) -> Array:
    """Interpolate, and at the ends extrapolate, between the centres of equal blocks."""
    blocks = coarse.shape[axis]
    position = (np.arange(size, dtype=np.float32) + 0.5) * (blocks / size) - 0.5
    first = position.astype(np.intp).clip(0, max(blocks - 2, 0))
    share = (position - first).astype(np.float32).reshape([-1, 1] if axis == 0 else [-1])
    slope = np.diff(coarse, axis=axis) if blocks > 1 else np.zeros_like(coarse)
    stretched: Array = slope.take(first, axis)
    stretched *= share
    stretched += coarse.take(first, axis)
    return stretched


def _paper_blocks(page: Array, valid: Mask) -> Array:
    """The paper's colour in each block of a page of shape (channels, height, width)."""
    side = max(max(valid.shape) / BLOCKS, LEAST_BLOCK)
    stride = max(int(side) // LEAST_BLOCK, 1)
    rows, columns = (
        [slice(size * k // count, size * (k + 1) // count, stride) for k in range(count)]
        for size, count in ((size, max(round(size / side), 1)) for size in valid.shape)
    )
    blocks = np.full((len(page), len(rows), len(columns)), np.nan, np.float32)
    for i, j in np.ndindex(len(rows), len(columns)):
        colors = page[:, rows[i], columns[j]][:, valid[rows[i], columns[j]]]
        if colors.size:
            blocks[:, i, j] = np.median(colors, axis=1)
    blocks = np.where(np.isnan(blocks), np.nanmedian(blocks, (1, 2), keepdims=True), blocks)
    # A median with the neighbours drops blocks that a heading fills; it keeps slopes and edges.
    padded = np.pad(blocks, [(0, 0), (1, 1), (1, 1)], mode="edge")
    around: Array = np.lib.stride_tricks.sliding_window_view(padded, (3, 3), (1, 2))
    return np.asarray(np.median(around, axis=(3, 4)))


def _box_mean(plane: Array) -> Array:
    padded = np.pad(plane, 1, mode="edge")
    rows = padded[:-2] + padded[1:-1]
    rows += padded[2:]
    mean: Array = rows[:, :-2] + rows[:, 1:-1]
    mean += rows[:, 2:]
    mean /= 9
    return mean


def _unit(vectors: Array) -> Array:
    unit: Array = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)
    return unit


def _settle(rays: Array, marks: Array) -> Array:
    """Lloyd's iterations on directions. Of two rays that come close, the lesser is dropped."""
    for _ in range(8):
        nearest = (marks @ rays.T).argmax(axis=1)
        pull = np.linalg.norm(marks, axis=1)  # the direction of a strong mark is surer
        sums = np.stack([np.bincount(nearest, pull * axis, len(rays)) for axis in marks.T], axis=1)
        weight = np.linalg.norm(sums, axis=1)
        rays = _unit(sums[np.argsort(-weight, kind="stable")[: np.count_nonzero(weight)]])
        rays = rays[~np.tril(rays @ rays.T > math.cos(SAME_INK), -1).any(axis=1)]
    return rays


def _find_rays(marks: Array, wanted: Array) -> Array:
    """The directions of the inks. The seeds are the wanted ones, then what they explain least."""
    rays = wanted
    for _ in range(OTHER_INKS):
        along = (marks @ rays.T).max(axis=1).clip(0)
        unexplained = np.argsort(np.square(marks).sum(axis=1) - along**2, kind="stable")
        rays = np.vstack([rays, _unit(marks[unexplained[-1 - len(marks) // 200]])])
    return _settle(rays, marks)


def _two_means_cut(strength: Array) -> float:
    """The boundary between the paper, at zero, and the ink."""
    cut = float(np.quantile(strength, 0.95)) / 2
    for _ in range(8):
        cut = float(strength[strength >= cut].mean()) / 2
    return cut


def _match_ray(rays: Array, ink: Array, black: Array) -> int | None:
    """The page's ray that a named ink means: one near it, or failing that one of its hue."""
    coloured = np.vstack([rays, ink]) @ black < math.cos(SAME_INK)
    hues, hue = (_unit(ray - np.multiply.outer(ray @ black, black)) for ray in (rays, ink))
    same_hue = coloured[:-1] & coloured[-1] & (hues @ hue > math.cos(SAME_HUE))
    closeness = np.where(same_hue | (rays @ ink > math.cos(NEAR_INK)), rays @ ink, 0)
    return int(closeness.argmax()) if closeness.max() > 0 else None


def subtract_paper(page: Array, valid: Mask) -> Array:
    """Turn a page, in place, into its departure from the paper, as if under even light.

    `page` has the shape (channels, height, width), and colours from 0 to 1. Returns the paper's.
    """
    blocks = _paper_blocks(page, valid)
    colors = blocks.reshape(len(page), -1)
    # Inks are named as they look in good light.
    paper: Array = colors[
        :, np.argsort(colors.sum(axis=0), kind="stable")[colors.shape[1] * 9 // 10]
    ]
    for plane, coarse, typical in zip(page, blocks, paper, strict=True):
        local = _stretch(_stretch(coarse, valid.shape[1], 1), valid.shape[0], 0)
        plane -= local
        np.maximum(local, 0, out=local)
        local += DARKEST
        plane *= np.divide(typical + DARKEST, local, out=local)
        plane *= valid
    return paper


def rough_inks(page: Array, valid: Mask, paper: Array, inks: Array) -> list[tuple[Array, Mask]]:
    """For each ink that is on the page, its departure from the paper and the pixels like it.

    `page` and `paper` come from `subtract_paper`.
    """
    # Smoothing steadies a mark's direction, but would sap the strength of a thin one.
    smooth = [_box_mean(plane).ravel() for plane in page]
    squared = np.where(valid.ravel(), sum(np.square(plane) for plane in smooth), 0)
    spread = np.sqrt(np.median(squared[valid.ravel()][:: squared.size // SAMPLES | 1]))
    reach = np.linalg.norm(inks - paper, axis=1)
    # Gaussian noise seldom gets so far. The cap is for dense text, which inflates the spread.
    noise = min(spread * (1 + 4 / math.sqrt(len(page))), reach.min() / 4)
    marked = np.flatnonzero(squared > max(noise, FAINTEST * reach.min() / 2, 1e-3) ** 2)
    if len(marked) == 0:
        return []
    marks, wanted = np.stack([plane[marked] for plane in smooth], axis=1), _unit(inks - paper)
    rays = _find_rays(marks[:: len(marks) // SAMPLES + 1], wanted).astype(np.float32)
    alignment = _unit(marks) @ rays.T
    nearest = alignment.argmax(axis=1)

    found = {}
    for ink, length in zip(wanted, reach, strict=True):
        k = _match_ray(rays, ink, _unit(-paper))
        if k is None:
            continue
        own = marked[(nearest == k) & (alignment[:, k] > math.cos(NEAR_INK))]
        strength = rays[k] @ page.reshape(len(page), -1)[:, own]
        own, strength = own[strength > FAINTEST * length], strength[strength > FAINTEST * length]
        if len(own):
            rough = np.zeros(valid.size, bool)
            rough[own[strength >= _two_means_cut(strength)]] = True
            found[k] = (rays[k] * np.quantile(strength, 0.99), rough)
    return list(found.values())
