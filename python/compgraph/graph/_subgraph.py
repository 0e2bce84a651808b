"""Some of a graph's nodes as a graph."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._image import Array, Indices, Mask
from ._graph import ComponentGraph
from ._selection import check_nodes


class Subgraph(ComponentGraph):
    """It has edges of its own, but asks the whole graph about supports: a pixel may lie in several
    of its nodes and have no smallest one."""

    def __init__(self, whole: ComponentGraph, kept: Mask) -> None:
        core = _core.filters.subgraph(whole._structure.core, kept, whole._run.job)
        structure = replace(whole._structure, core=core, depths=None)
        super().__init__(structure, whole._image, whole.variant, whole._run)
        self._metadata = whole._metadata
        self._whole, self._kept = whole, kept

    @property
    def rules(self) -> tuple[str, ...]:
        return self._whole.rules

    def nodes_at(self, index: Sequence[int]) -> Indices:
        held = np.zeros(self._whole.num_nodes, bool)
        held[self._whole.nodes_at(index)] = True
        return np.flatnonzero(held[self._kept]).astype(np.int32)

    def accumulate(self, pixel_values: ArrayLike, how: str = "sum") -> Array:
        return self._whole.accumulate(pixel_values, how)[self._kept]

    def resolve(self, keep: ArrayLike, rule: str) -> Mask:
        resolved = self._whole.resolve(self._widen(check_nodes("keep", keep, self.num_nodes)), rule)
        if (resolved & ~self._kept).any():
            raise ValueError(
                "the upper rule needs nodes that this subgraph lacks: use the whole graph"
            )
        return resolved[self._kept]

    def subgraph(self, keep: ArrayLike) -> ComponentGraph:
        return Subgraph(self._whole, self._widen(check_nodes("keep", keep, self.num_nodes)))

    def _widen(self, nodes: Mask) -> Mask:
        wide = np.zeros(self._whole.num_nodes, bool)
        wide[self._kept] = nodes
        return wide

    def _measure(self, name: str) -> Array:
        return (
            super()._measure(name) if name == "depth" else self._whole.attribute(name)[self._kept]
        )

    def _union(self, nodes: Mask) -> Mask:
        return self._whole._union(self._widen(nodes))

    def _rows(self, keep: Mask, rule: str) -> Array:
        if rule == "inherit":  # the one rule that follows edges
            return super()._rows(keep, rule)
        return self._whole._rows(self._widen(keep), rule)
