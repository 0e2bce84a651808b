"""The merging sieve and the other tools for label maps, straight from their definitions."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from .sieve import bound_of, lineage


class Map:
    def __init__(self, labels, parents, connectivity, mask):
        self.labels, self.parents = labels, parents or {}
        self.valid = np.ones(labels.shape, bool) if mask is None else mask
        self.present = sorted(set(labels[self.valid].tolist()))
        self.structure = ndimage.generate_binary_structure(labels.ndim, connectivity)

    def regions(self, members):
        """In raster order."""
        numbers, count = ndimage.label(self.valid & np.isin(self.labels, members), self.structure)
        return [numbers == number for number in range(1, count + 1)]

    def around(self, region):
        return ndimage.binary_dilation(region, self.structure) & ~region

    def classes_of(self, label, background):
        """The label and those above it, up to the background."""
        line = lineage(label, self.parents)
        return line[: line.index(background)] if background in line else line

    def regions_of_class(self, up, background):
        return self.regions([own for own in self.present if up in self.classes_of(own, background)])


def touches_border(region, axes):
    return any(region.take([0, -1], axis).any() for axis in axes)


def merge(labels, min_area, *, parents, connectivity, mask):
    image = Map(labels, parents, connectivity, mask)
    zones = [(own, zone) for own in image.present for zone in image.regions([own])]
    zones.sort(key=lambda z: (-z[1].sum(), z[0], z[1].argmax()))  # the best first
    own, pixels = zip(*zones, strict=True) if zones else ((), ())
    number = np.full(labels.shape, -1)
    for k, zone in enumerate(pixels):
        number[zone] = k
    neighbors = [set(number[image.around(zone)].tolist()) - {-1} for zone in pixels]
    least = [bound_of(label, min_area, image.parents, 0) for label in own]
    large = [zone.sum() >= bound for zone, bound in zip(pixels, least, strict=True)]

    def rank(pair):
        shared = set.intersection(*(set(lineage(own[k], image.parents)) for k in pair))
        return not large[pair[1]], -len(shared) * bool(parents), pair[1]

    def is_done(leader, members):
        return sum(pixels[k].sum() for k in members) >= least[leader]

    groups = {k: {k} for k in range(len(zones))}  # by their leaders
    while True:
        done = {leader for leader, members in groups.items() if is_done(leader, members)}
        choices = [
            min(pairs, key=rank)
            for leader, members in groups.items()
            if leader not in done
            and (pairs := [(a, b) for a in members for b in neighbors[a] - members])
        ]
        if not choices:
            break
        for pair in choices:
            both = {leader for leader, members in groups.items() if members & set(pair)}
            leader = min(both & done or both)
            groups[leader] = set().union(*(groups.pop(k) for k in both))
    result = labels.copy()
    for leader, members in groups.items():
        result[np.isin(number, list(members))] = own[leader]
    return result


def keep_largest(labels, count, *, parents, background, connectivity, mask):
    image = Map(labels, parents, connectivity, mask)
    named = dict(count) if isinstance(count, Mapping) else {background: count}

    def count_of(up):
        above = image.classes_of(up, background)
        return named.get(up) if named.keys() & set(above) else named.get(background)

    def kept(up):
        ranked = sorted(image.regions_of_class(up, background), key=lambda r: -r.sum())
        return sum(ranked[: min(count_of(up), len(ranked))], np.zeros(labels.shape, bool))

    result = labels.copy()
    for own in image.present:
        counted = [up for up in image.classes_of(own, background) if count_of(up) is not None]
        here = image.valid & (labels == own)
        if counted:
            result[here] = background
        for up in reversed(counted):
            result[here & kept(up)] = own if up == counted[0] else up
    return result


def fill_holes(labels, max_area, *, parents, background, connectivity, mask):
    image = Map(labels, parents, connectivity, mask)
    result = labels.copy()
    for hole in image.regions([background]):
        ring = image.around(hole)
        if touches_border(hole, range(labels.ndim)) or not image.valid[ring].all():
            continue
        lines = [image.classes_of(label, background) for label in set(labels[ring].tolist())]
        if shared := [up for up in lines[0] if all(up in line for line in lines)]:
            most = max_area
            if isinstance(max_area, Mapping):
                most = next((max_area[up] for up in [*shared, background] if up in max_area), None)
            if hole.sum() <= (math.inf if most is None else most):
                result[hole] = shared[0]
    return result


def clear_border(labels, along, *, parents, background, connectivity, mask):
    image = Map(labels, parents, connectivity, mask)
    result = labels.copy()
    for top in {image.classes_of(own, background)[-1] for own in set(image.present) - {background}}:
        for region in image.regions_of_class(top, background):
            if touches_border(region, range(labels.ndim) if along is None else along):
                result[region] = background
    return result
