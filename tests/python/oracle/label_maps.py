"""Seeded label maps, hierarchies and sieve settings for the tests."""

import numpy as np


def random_parents(rng, most=9):
    """A hierarchy whose ids say nothing of their depth, and its labels with the root first."""
    labels = rng.permutation(40)[: rng.integers(2, most + 1)].tolist()
    reach = rng.integers(1, most)  # 1 gives a chain
    parents = {labels[k]: labels[rng.integers(max(0, k - reach), k)] for k in range(1, len(labels))}
    return parents, labels


def random_map(rng, labels, side=None):
    """Blocks with specks, in 1 to 3 dimensions, and a mask or None."""
    ndim = rng.choice([1, 2, 2, 2, 3])
    shape = rng.integers(1, (side or {1: 24, 2: 9, 3: 4}[ndim]) + 1, ndim)
    used = rng.choice(labels, rng.integers(2, 7))
    blocks = rng.choice(used, shape)[np.ix_(*(np.arange(n) // rng.integers(1, 4) for n in shape))]
    image = np.where(rng.random(shape) < rng.random(), rng.choice(used, shape), blocks)
    mask = rng.random(shape) < 0.8 if rng.random() < 0.4 else None
    return image.astype(np.uint8), mask


def random_bound(rng, labels, least, most):
    if rng.random() < 0.6:
        return int(rng.integers(least, most))
    return {label: int(rng.integers(least, most)) for label in labels if rng.random() < 0.5}


def random_sieve(seed, side=None, area=9):
    """A map, its hierarchy's parents or None, and the other arguments of a sieve."""
    rng = np.random.default_rng(seed)
    parents, labels = random_parents(rng)
    image, mask = random_map(rng, labels, side)
    settings = {
        "min_area": random_bound(rng, labels, 0, area),
        "max_area": random_bound(rng, labels, area, 3 * area) if rng.random() < 0.3 else None,
        "fill": str(rng.choice(["ancestor", "neighbor"])),
        "background": int(rng.choice(labels)),
        "connectivity": int(rng.integers(1, image.ndim + 1)),
        "mask": mask,
    }
    return image, parents if rng.random() < 0.7 else None, settings


def random_chunks(rng, shape):
    """Of any sizes, zero included."""
    cuts = (np.sort([0, *rng.integers(0, n + 1, rng.integers(0, 4)), n]) for n in shape)
    return tuple(tuple(np.diff(at).tolist()) for at in cuts)
