"""The component-graph, straight from its definition, on Python sets.

A value is a tuple of channels, a pixel a flat index, and a node a (support, value) pair.
"""

import itertools
import math
from fractions import Fraction
from functools import cached_property

import numpy as np


def grid_edges(shape, connectivity=None):
    points = list(np.ndindex(*shape))
    number = {point: i for i, point in enumerate(points)}
    steps = itertools.product((-1, 0, 1), repeat=len(shape))
    steps = [s for s in steps if 0 < sum(map(abs, s)) <= (connectivity or len(shape))]
    moved = ((p, tuple(a + b for a, b in zip(p, s, strict=True))) for p in points for s in steps)
    return [(number[p], number[q]) for p, q in moved if q in number and p < q]


class ProductOrder:
    def __init__(self, directions):
        self.signs = tuple(directions)

    def signed(self, value):
        return tuple(s * x for s, x in zip(self.signs, value, strict=True))

    def leq(self, a, b):
        return all(x <= y for x, y in zip(self.signed(a), self.signed(b), strict=True))

    def priority(self, value):
        signed = self.signed(value)
        infinities = sum(1 if x > 0 else -1 for x in signed if math.isinf(x))
        return infinities, sum(Fraction(x) for x in signed if not math.isinf(x)), signed

    def values(self, present):
        return itertools.product(*map(set, zip(*present, strict=True)))

    def minimum(self, present):
        return self.signed(map(min, zip(*map(self.signed, present), strict=True)))

    def join(self, values):
        return self.signed(map(max, zip(*map(self.signed, values), strict=True)))


class LabelOrder:
    def __init__(self, covers):
        self.covers = [((a,), (b,)) for a, b in covers]
        self.labels = {label for pair in self.covers for label in pair}
        self.below = {label: self._below(label) for label in self.labels}

    def _below(self, label):
        return {label}.union(*(self._below(a) for a, b in self.covers if b == label))

    def leq(self, a, b):
        return a in self.below[b]

    def priority(self, value):
        return max(
            (self.priority(a)[0] + 1 for a, b in self.covers if b == value), default=0
        ), value

    def values(self, present):
        return self.labels

    def minimum(self, present):
        return min(self.labels, key=self.priority)

    def join(self, values):
        """The least upper bound, or None."""
        bounds = [u for u in self.labels if all(self.leq(v, u) for v in values)]
        return next((u for u in bounds if all(self.leq(u, w) for w in bounds)), None)

    def has_joins(self):
        pairs = [(a, b) for u in self.labels for a in self.below[u] for b in self.below[u]]
        return all(self.join(pair) is not None for pair in set(pairs))


def components(pixels, edges):
    neighbors = {p: [] for p in pixels}
    for p, q in edges:
        if p in neighbors and q in neighbors:
            neighbors[p].append(q)
            neighbors[q].append(p)
    unseen = set(pixels)
    while unseen:
        found = [unseen.pop()]
        for p in found:
            fresh = unseen.intersection(neighbors[p])
            unseen -= fresh
            found.extend(fresh)
        yield frozenset(found)


class Oracle:
    """`pixels` maps each valid pixel to its value."""

    def __init__(self, pixels, edges, order, variant="generators"):
        self.pixels, self.order = pixels, order
        present = set(pixels.values())
        nodes = {
            (support, value)
            for value in (present if variant == "generators" else order.values(present))
            for support in components([p for p in pixels if order.leq(value, pixels[p])], edges)
        }
        if variant == "generators":
            nodes = {(x, v) for x, v in nodes if any(pixels[p] == v for p in x)}
        if variant == "maximal":
            values_of = {x: [] for x, _ in nodes}
            for x, v in nodes:
                values_of[x].append(v)
            nodes = {(x, v) for x, v in nodes if v in self.maximal(values_of[x])}
        self.root = (frozenset(pixels), order.minimum(present))
        self.nodes = nodes | {self.root}

    @classmethod
    def of_image(cls, image, order=None, *, variant="generators", connectivity=None, mask=None):
        """For an array with its channels last, even if there is only one."""
        rows = image.reshape(-1, image.shape[-1]).tolist()
        valid = np.ones(len(rows), bool) if mask is None else np.ravel(mask)
        pixels = {p: tuple(r) for p, r in enumerate(rows) if valid[p] and all(x == x for x in r)}
        order = order or ProductOrder([1] * image.shape[-1])
        return cls(pixels, grid_edges(image.shape[:-1], connectivity), order, variant)

    def maximal(self, values):
        return {v for v in values if not any(v != w and self.order.leq(v, w) for w in values)}

    def is_below(self, a, b):
        """Equation 3 of "Colour image filtering with component-graphs", made strict."""
        return a[0] < b[0] or (a[0] == b[0] and a[1] != b[1] and self.order.leq(b[1], a[1]))

    def hasse(self, nodes):
        """Each node's parents."""
        above = {a: {b for b in nodes if self.is_below(a, b)} for a in nodes}
        return {a: above[a].difference(*(above[b] for b in above[a])) for a in nodes}

    @cached_property
    def parents(self):
        return self.hasse(self.nodes)

    def smallest(self, pixel):
        return next(
            n
            for n in self.holders(self.nodes, pixel)
            if n[1] == self.pixels[pixel]
            and not any(self.is_below(m, n) for m in self.holders(self.nodes, pixel))
        )

    def holders(self, nodes, pixel):
        return [node for node in nodes if pixel in node[0]]

    def select(self, met, policy):
        if policy == "direct":
            return met | {self.root}
        if policy == "max":
            return {b for b in self.nodes if any(a == b or self.is_below(a, b) for a in met)} | {
                self.root
            }
        enough = {"min": all, "min_any": any}[policy]
        kept = {self.root}
        while more := {n for n in met - kept if enough(p in kept for p in self.parents[n])}:
            kept |= more
        return kept

    def reconstruct(self, kept, rule="nearest"):
        """Each valid pixel's new value."""
        kept = kept | {self.root}
        if rule == "inherit":
            return {p: self._inherited(kept, self.smallest(p)) for p in self.pixels}
        offered = {p: [v for _, v in self.holders(kept, p)] for p in self.pixels}
        if rule == "supremum":
            return {p: self.order.join(values) for p, values in offered.items()}
        return {p: max(values, key=self.order.priority) for p, values in offered.items()}

    def _inherited(self, kept, node):
        while node not in kept:
            node = max(self.parents[node], key=lambda parent: self.order.priority(parent[1]))
        return node[1]

    def conflicts(self, kept):
        """The pixels whose kept nodes have no greatest value."""
        tops = {p: self.maximal({v for _, v in self.holders(kept, p)}) for p in self.pixels}
        return {p for p in tops if len(tops[p]) > 1}

    def lower(self, kept):
        """F- of "Towards connected filtering based on component-graphs", the highest node first."""
        while disputed := self.conflicts(kept):
            touching = [node for node in kept if node[0] & disputed]
            support, value = max(touching, key=lambda node: self.order.priority(node[1]))
            kept = kept - {
                (x, v)
                for x, v in touching
                if x & support & disputed and not self.order.leq(v, value)
            }
        return kept

    def upper(self, kept):
        """F+ of the same paper, the lowest addition first."""
        while disputed := self.conflicts(kept):
            enough = [
                node
                for p in disputed
                for node in self.holders(self.nodes, p)
                if all(self.order.leq(v, node[1]) for _, v in self.holders(kept, p))
            ]
            kept = kept | {min(enough, key=lambda node: self.order.priority(node[1]))}
        return kept

    def area_opening(self, min_area):
        return self.reconstruct({node for node in self.nodes if len(node[0]) >= min_area})


def nodes_of(graph):
    """A ComponentGraph's nodes, by number, in the oracle's terms."""
    values = graph.values.reshape(graph.num_nodes, -1).tolist()
    supports = (np.flatnonzero(graph.support(n)).tolist() for n in range(graph.num_nodes))
    return [(frozenset(x), tuple(v)) for x, v in zip(supports, values, strict=True)]


def assert_same_graph(graph, oracle):
    nodes = nodes_of(graph)
    assert nodes[0] == oracle.root
    assert len(nodes) == len(oracle.nodes)
    assert set(nodes) == oracle.nodes
    edges = [(nodes[parent], nodes[child]) for parent, child in graph.edges.tolist()]
    expected = {(parent, child) for child in nodes for parent in oracle.parents[child]}
    assert len(edges) == len(expected)
    assert set(edges) == expected
    assert (graph.edges[:, 0] < graph.edges[:, 1]).all()
    assert graph.attribute("area").tolist() == [len(x) for x, _ in nodes]
    for p, node in enumerate(graph.node_map.ravel().tolist()):
        assert nodes[node] == oracle.smallest(p) if p in oracle.pixels else node == -1


def as_image(values, image):
    """`image`, channels last, with the oracle's new values at its valid pixels."""
    result = image.copy()
    rows = result.reshape(-1, image.shape[-1])
    for p, value in values.items():
        rows[p] = value
    return result
