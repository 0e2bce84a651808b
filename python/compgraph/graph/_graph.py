"""The one class for component-graphs and component-trees."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._execution import Execution
from .._image import Array, Image, Indices, Mask
from ..orders._base import Structure
from . import _attributes, _export
from ._names import ATTRIBUTES, GRAPH_RULES, MESH_ATTRIBUTES, POLICIES
from ._selection import check_nodes

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


class ComponentGraph:
    """The valued components of an image, ordered by inclusion. It never changes once built.

    Get one from `component_graph`, `component_graph_from_edges`, `multivariate_tree` or `load`.
    Node 0 is the root, whose support is every valid pixel. Parents are numbered before children.

    Examples
    --------
    >>> import compgraph as cg
    >>> graph = cg.component_graph([[[0, 0], [5, 1], [6, 6], [1, 4], [1, 4]]])
    >>> graph.values.tolist(), graph.edges.tolist()
    ([[0, 0], [1, 4], [5, 1], [6, 6]], [[0, 1], [0, 2], [1, 3], [2, 3]])
    >>> graph.reconstruct(graph.attribute("area") >= 3).tolist()
    [[[0, 0], [0, 0], [1, 4], [1, 4], [1, 4]]]
    """

    def __init__(self, structure: Structure, image: Image, variant: str, run: Execution) -> None:
        self._structure = structure
        # The samples may be the caller's own array, which may change later.
        self._image = replace(image, samples=frozen(image.samples.copy()))
        self._variant = variant
        self._run = replace(run, progress=None)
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

    def __reduce__(self) -> tuple[Any, ...]:
        from . import _storage

        return _storage.from_bytes, (_storage.to_bytes(self),)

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
    def image(self) -> Array:
        """The image that the graph was built from, read-only."""
        return frozen(self._image.restore(self._image.samples))

    @property
    def metadata(self) -> Mapping[str, Any]:
        """What was given to `save`, in a loaded graph."""
        return dict(self._metadata)

    @property
    def attribute_names(self) -> tuple[str, ...]:
        """The names that `attribute` takes. A mesh has no geometry."""
        return ATTRIBUTES if self._image.mesh is None else MESH_ATTRIBUTES

    @property
    def rules(self) -> tuple[str, ...]:
        """The rules that `reconstruct` can apply."""
        grey = self._image.layout.channels == 1 and self._structure.directions is not None
        return (*GRAPH_RULES, "subtractive") if grey and self.is_tree else GRAPH_RULES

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
        """Return the numbers of a node's parents, ascending."""
        core, node = self._structure.core, self._check_node(node)
        return core.parents[core.parent_start[node] : core.parent_start[node + 1]]

    def children(self, node: int) -> Indices:
        """Return the numbers of a node's children, ascending."""
        (start, children), node = self._children, self._check_node(node)
        return frozen(children[start[node] : start[node + 1]])

    def support(self, node: int) -> Mask:
        """Return a node's pixels, as a boolean image."""
        return self._union(np.arange(self.num_nodes) == self._check_node(node))

    def nodes_at(self, index: Sequence[int]) -> Indices:
        """Return the nodes that hold the pixel at `index`, ascending; none if it is invalid."""
        if np.shape(index) != (len(self.shape),):
            raise ValueError(
                f"index must be {len(self.shape)} integers, one an axis, not {index!r}"
            )
        own = int(self.node_map[tuple(_checks.integer("an index", i) for i in index)])
        if own < 0:
            return np.empty(0, np.int32)
        holders = self.select(np.arange(self.num_nodes) == own, "max")
        return np.flatnonzero(holders).astype(np.int32)

    def attribute(self, name: str) -> Array:
        """Return a measure of each node, over its whole support. It is computed once.

        Parameters
        ----------
        name
            One of `attribute_names`. "mean" and "variance" have a column for each channel,
            "centroid" one for each axis, and "bbox" two.
        """
        _checks.one_of("the attribute", name, self.attribute_names)
        if name not in self._measured:
            self._measured[name] = frozen(self._measure(name))
        return self._measured[name]

    def accumulate(self, pixel_values: ArrayLike, how: str = "sum") -> Array:
        """Return the "sum", "min" or "max" of any per-pixel array over each support.

        The array has the pixels' shape, and may have channels too. A sum of integers is an exact
        int64, or a float64 if some sum would overflow.
        """
        return _attributes.accumulate(pixel_values, how, self._structure, self._image, self._run)

    def select(self, criterion: ArrayLike, policy: str = "direct") -> Mask:
        """Return which nodes to keep. The root is always kept.

        Parameters
        ----------
        criterion
            One boolean a node.
        policy
            A node is kept when: "direct", it meets the criterion; "max", it or a descendant does;
            "min", it does and all its parents are kept; "min_any", it does and some parent is kept.
        """
        chosen = getattr(_core.filters.Policy, _checks.one_of("policy", policy, POLICIES))
        met = check_nodes("criterion", criterion, self.num_nodes)
        return _core.filters.select(self._structure.core, met, chosen)

    def reconstruct(self, keep: ArrayLike, rule: str = "nearest") -> Array:
        """Return the image of the kept nodes, in the input's shape and dtype.

        Parameters
        ----------
        keep
            One boolean a node.
        rule
            What a pixel gets. "nearest": the value of the highest kept node that holds it.
            "inherit": a removed node takes what its highest parent got. "supremum": the join of the
            kept nodes that hold it; lattices only. "upper", "lower": as "nearest", after `resolve`.
            "subtractive", for grey trees: removing a node lowers all above it by its step.
        """
        return self._image.restore(self._rows(check_nodes("keep", keep, self.num_nodes), rule))

    def resolve(self, keep: ArrayLike, rule: str) -> Mask:
        """Return `keep` with nodes added ("upper") or removed ("lower") until each pixel's kept
        nodes have a greatest value."""
        chosen = getattr(_core.filters.Rule, _checks.one_of("rule", rule, ("upper", "lower")))
        kept = check_nodes("keep", keep, self.num_nodes)
        return _core.filters.resolve(self._structure.core, kept, chosen, self._run.job)

    def segment(self, keep: ArrayLike) -> Mask:
        """Return the union of the kept supports, root aside, as a boolean image."""
        kept = check_nodes("keep", keep, self.num_nodes)
        kept[0] = False
        return self._union(kept)

    def subgraph(self, keep: ArrayLike) -> "ComponentGraph":
        """Return the Hasse diagram of the kept nodes, which keep their order, values and supports.

        Its `node_map` gives each pixel's highest kept node.
        """
        from ._subgraph import Subgraph

        return Subgraph(self, check_nodes("keep", keep, self.num_nodes))

    def save(
        self, path: str | os.PathLike[str], *, metadata: Mapping[str, Any] | None = None
    ) -> None:
        """Write the graph and its image for `compgraph.load`, whole or not at all.

        `metadata` is any JSON data to keep with it; by default, what it was loaded with.
        """
        from . import _storage

        _storage.save(self, path, self._metadata if metadata is None else dict(metadata))

    def to_networkx(self) -> "networkx.DiGraph[int]":
        """Return a directed graph, from parents to children; nodes have a value and an area."""
        return _export.to_networkx(self)

    def to_dot(self, labels: Sequence[object] | None = None) -> str:
        """Return the graph in Graphviz's DOT language, with the nodes' values or these labels."""
        return _export.to_dot(self, labels)

    def plot(self, keep: ArrayLike | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a small Hasse diagram in its nodes' colours; see `compgraph.plotting.plot_graph`."""
        from ..plotting import plot_graph

        return plot_graph(self, keep, ax=ax)

    @cached_property
    def _children(self) -> tuple[Indices, Indices]:
        return _core.filters.children(self._structure.core)

    def _check_node(self, node: int) -> int:
        node = _checks.integer("node", node)
        if not 0 <= node < self.num_nodes:
            raise ValueError(f"there is no node {node}: they run from 0 to {self.num_nodes - 1}")
        return node

    def _measure(self, name: str) -> Array:
        return _attributes.measure(name, self._structure, self._image, self._run)

    def _union(self, nodes: Mask) -> Mask:
        return _core.filters.union_of_supports(self._structure.core, nodes).reshape(self.shape)

    def _rows(self, keep: Mask, rule: str) -> Array:
        """The filtered image as rows of samples."""
        structure, samples = self._structure, self._image.samples
        if _checks.one_of("rule, for this graph,", rule, self.rules) == "subtractive":
            values = _core.trees.subtractive(structure.core, structure.palette, keep)
            nodes = structure.core.node_map
            return np.where(nodes[:, None] < 0, samples, values[nodes])
        return _core.filters.reconstruct(
            structure.core,
            structure.palette,
            structure.kind == "product",
            samples,
            keep,
            getattr(_core.filters.Rule, rule),
            self._run.job,
        )
