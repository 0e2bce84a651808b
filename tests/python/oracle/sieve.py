"""The sieve, straight from its definition: one labelling of the map for each class."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import ndimage

ROOT = object()  # above the labels, where the background is one of them


def lineage(label, parents):
    """The label, then each class above it."""
    return [label, *lineage(parents[label], parents)] if label in parents else [label]


def bound_of(label, bound, parents, default):
    if not isinstance(bound, Mapping):
        return default if bound is None else bound
    return next((bound[up] for up in lineage(label, parents) if up in bound), default)


def sieve(
    labels, min_area, parents=None, max_area=None, fill="ancestor", background=0,
    connectivity=None, mask=None,
):  # fmt: skip
    valid = np.ones(labels.shape, bool) if mask is None else mask
    present = set(labels[valid].tolist())
    if parents is None:
        root = background if fill == "ancestor" else ROOT
        parents = dict.fromkeys(present - {root}, root)
    structure = ndimage.generate_binary_structure(labels.ndim, connectivity or labels.ndim)

    def regions(members):
        numbers, count = ndimage.label(valid & np.isin(labels, members), structure)
        return [numbers == number for number in range(1, count + 1)]

    def rises_to(zone, label):
        *classes, root = lineage(label, parents)
        for up in classes:
            under = [other for other in present if up in lineage(other, parents)]
            area = next(region.sum() for region in regions(under) if region[zone].all())
            least = bound_of(up, min_area, parents, 0)
            if least <= area <= bound_of(up, max_area, parents, math.inf):
                return up
        return root

    zones = [(zone, own, rises_to(zone, own)) for own in present for zone in regions([own])]
    result = labels.copy()
    for zone, own, risen in zones:
        if fill == "ancestor":
            result[zone] = risen
        elif risen != own:
            around = ndimage.binary_dilation(zone, structure)
            offers = [
                (risen in lineage(label, parents), other.sum(), -label)
                for other, label, its_class in zones
                if its_class == label and (other & around).any()
            ]
            result[zone] = -max(offers)[2] if offers else own
    return result
