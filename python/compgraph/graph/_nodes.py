"""The part of a graph that needs no selection: its nodes, their supports and their attributes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from ..image._array import Array, Image, Indices, Mask
from ..image._context import Context
from ..orders._base import Structure
from . import _attributes


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


class Nodes:
    """The part of `ComponentGraph` that exports, plots and criteria need."""

    def __init__(self, structure: Structure, image: Image, variant: str, context: Context) -> None:
        self._structure = structure
        # The samples may be the caller's own array, which may change later.
        self._image = replace(image, samples=frozen(image.samples.copy()))
        self._variant = variant
        self._context = replace(context, progress=None)
        self._measured: dict[str, Array] = {}
        self._metadata: dict[str, Any] = {}

    def __repr__(self) -> str:
        layout = self._image.layout
        what = "vertices" if self._image.mesh is not None else "pixels"
        channels = f" of {layout.channels} channels" if layout.channels > 1 else ""
        return (
            f"<ComponentGraph: {self.num_nodes:,} nodes, {self.num_edges:,} edges"
            f"{', a tree' if self.is_tree else ''}; {self._variant}, {self._structure.kind}; "
            f"{'x'.join(map(str, layout.shape))} {layout.dtype.name} {what}{channels}>"
        )

    @property
    def num_nodes(self) -> int:
        """The number of nodes, root included."""
        return self._structure.core.num_nodes

    @property
    def num_edges(self) -> int:
        """The number of (parent, child) pairs."""
        return self._structure.core.num_edges

    @property
    def is_tree(self) -> bool:
        """Whether every node but the root has one parent."""
        return self.num_edges == self.num_nodes - 1

    @property
    def variant(self) -> str:
        """Which components are nodes: "generators", "maximal" or "full"."""
        return self._variant

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the image without its channels."""
        return self._image.layout.shape

    @property
    def spacing(self) -> tuple[float, ...] | None:
        """The size of a pixel along each axis, if the builder was given one."""
        return self._image.layout.spacing

    @property
    def wrap(self) -> tuple[int, ...]:
        """The axes of `image` whose two ends touch."""
        return self._image.layout.wrap_in_array

    @property
    def image(self) -> Array:
        """The image that the graph was built from, read-only."""
        return frozen(self._image.restore(self._image.samples))

    @property
    def metadata(self) -> Mapping[str, Any]:
        """What was given to `save`, in a loaded graph."""
        return dict(self._metadata)

    @property
    def attribute_names(self) -> tuple[str, ...]:
        """The names that `attribute` takes. A mesh has no geometry, and `wrap` no coordinates."""
        return _attributes.attribute_names(self._image)

    @cached_property
    def values(self) -> Array:
        """One row a node, in the image's dtype; one entry a node without a channel axis."""
        layout = self._image.layout
        rows = self._structure.palette[self._structure.core.level].astype(layout.dtype, copy=False)
        return frozen(rows[:, 0] if layout.channel_axis is None else rows)

    @cached_property
    def edges(self) -> Indices:
        """Rows of (parent, child), sorted by child, then by parent."""
        core = self._structure.core
        children = np.arange(self.num_nodes, dtype=np.int32).repeat(np.diff(core.parent_start))
        return frozen(np.stack([core.parents, children], axis=1))

    @property
    def node_map(self) -> Indices:
        """Each pixel's smallest node; -1 where invalid."""
        return self._structure.core.node_map.reshape(self.shape)

    def parents(self, node: int) -> Indices:
        """Find the nodes just below a node in value, whose supports hold its own.

        Returns
        -------
        ndarray
            Their numbers, ascending.

        Examples
        --------
        >>> import compgraph as cg
        >>> graph = cg.component_graph([[[0, 0], [5, 1], [6, 6], [1, 4], [1, 4]]])
        >>> graph.values[graph.parents(3)].tolist()
        [[1, 4], [5, 1]]
        """
        core, node = self._structure.core, self._check_node(node)
        return core.parents[core.parent_start[node] : core.parent_start[node + 1]]

    def children(self, node: int) -> Indices:
        """Find the nodes that have this one as a parent.

        Returns
        -------
        ndarray
            Their numbers, ascending.

        Examples
        --------
        >>> import compgraph as cg
        >>> graph = cg.component_graph([[[0, 0], [5, 1], [6, 6], [1, 4], [1, 4]]])
        >>> graph.values[graph.children(0)].tolist()
        [[1, 4], [5, 1]]
        """
        (start, children), node = self._children, self._check_node(node)
        return frozen(children[start[node] : start[node + 1]])

    def support(self, node: int) -> Mask:
        """Mark a node's pixels.

        Returns
        -------
        ndarray
            A boolean image, of the pixels' shape.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 2, 2, 7, 0])
        >>> tree.support(1).tolist()
        [False, True, True, True, False]
        """
        return self._union(np.arange(self.num_nodes) == self._check_node(node))

    def nodes_at(self, index: Sequence[int]) -> Indices:
        """Find the nodes that hold the pixel at `index`.

        Returns
        -------
        ndarray
            Their numbers, ascending; none if the pixel is invalid.

        Examples
        --------
        >>> import compgraph as cg
        >>> graph = cg.component_graph([[[0, 0], [5, 1], [6, 6], [1, 4], [1, 4]]])
        >>> graph.values[graph.nodes_at((0, 1))].tolist()
        [[0, 0], [5, 1]]
        """
        if np.shape(index) != (len(self.shape),):
            raise ValueError(
                f"index must be {len(self.shape)} integers, one an axis, not {index!r}"
            )
        own = int(self.node_map[tuple(_checks.integer("an index", i) for i in index)])
        if own < 0:
            return np.empty(0, np.int32)
        only = np.arange(self.num_nodes) == own
        only[0] = True
        holders = _core.filter.select(self._structure.core, only, _core.filter.Policy.max)
        return np.flatnonzero(holders).astype(np.int32)

    def attribute(self, name: str) -> Array:
        """Measure each node, over its whole support. The graph keeps the result.

        Parameters
        ----------
        name
            One of `attribute_names`. "mean", "variance" and "sharpness" have a column for each
            channel, "centroid" one for each axis, and "bbox" two.

        Returns
        -------
        ndarray
            Read-only, with one entry or one row a node.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 2, 2, 7, 0])
        >>> tree.attribute("area").tolist(), tree.attribute("contrast").tolist()
        ([5, 3, 1], [7.0, 5.0, 0.0])
        """
        _attributes.check_wrap(str(name), self._image.layout)
        return self._attributes([_checks.one_of("the attribute", name, self.attribute_names)])[name]

    def accumulate(self, pixel_values: ArrayLike, how: str = "sum") -> Array:
        """Take the "sum", "min" or "max" of any per-pixel array over each support.

        The array has the pixels' shape, and may have channels too.

        Returns
        -------
        ndarray
            One entry or one row a node. A sum of integers is an exact int64, or a float64 if some
            sum would overflow.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 2, 2, 7, 0])
        >>> tree.accumulate([1, 10, 20, 40, 1]).tolist()
        [72, 70, 40]
        """
        return _attributes.accumulate(
            pixel_values, how, self._structure, self._image, self._context
        )

    @cached_property
    def _children(self) -> tuple[Indices, Indices]:
        return _core.filter.children(self._structure.core)

    def _check_node(self, node: int) -> int:
        node = _checks.integer("node", node)
        if not 0 <= node < self.num_nodes:
            raise ValueError(f"there is no node {node}: they run from 0 to {self.num_nodes - 1}")
        return node

    def _attributes(self, names: Sequence[str]) -> dict[str, Array]:
        """The attributes that are not yet known are measured together, in one pass."""
        if unknown := [name for name in dict.fromkeys(names) if name not in self._measured]:
            self._measured |= {name: frozen(new) for name, new in self._measure(unknown).items()}
        return {name: self._measured[name] for name in names}

    def _measure(self, names: Sequence[str]) -> dict[str, Array]:
        return _attributes.measure(names, self._structure, self._image, self._context)

    def _union(self, nodes: Mask) -> Mask:
        return _core.filter.union_of_supports(self._structure.core, nodes).reshape(self.shape)
