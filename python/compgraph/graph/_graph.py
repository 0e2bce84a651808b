"""The class of component-graphs and component-trees, its subgraphs, and the base of `TREES`."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._exports import public
from .._messages import WarnOnce
from .._names import POLICIES
from .._tables import GRAPH_RULES, TREES
from ..image._array import Array, Image, Indices, Layout, Mask
from ..image._context import Context, Limits
from ..orders._base import Order, Structure
from . import _archive, _diagram, _export, _extinction, _table
from ._nodes import Nodes
from ._selection import check_nodes

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes


@public("compgraph")
class ComponentGraph(Nodes):
    """The valued components of an image, ordered by inclusion. It never changes once built.

    Get one from `component_graph`, `component_graph_from_edges`, `multivariate_tree`,
    `tree_of_shapes` or `load`. Node 0 is the root, whose support is every valid pixel. Parents are
    numbered before children.

    Examples
    --------
    >>> import compgraph as cg
    >>> graph = cg.component_graph([[[0, 0], [5, 1], [6, 6], [1, 4], [1, 4]]])
    >>> graph.values.tolist(), graph.edges.tolist()
    ([[0, 0], [1, 4], [5, 1], [6, 6]], [[0, 1], [0, 2], [1, 3], [2, 3]])
    >>> graph.reconstruct(graph.attribute("area") >= 3).tolist()
    [[[0, 0], [0, 0], [1, 4], [1, 4], [1, 4]]]
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return ComponentGraph._from_bytes, (_archive.to_bytes(self._record()), self._context.limits)

    @property
    def rules(self) -> tuple[str, ...]:
        """The rules that `reconstruct` can apply."""
        grey = self._image.layout.channels == 1 and self._structure.directions is not None
        return (*GRAPH_RULES, "subtractive") if grey and self.is_tree else GRAPH_RULES

    def extinction(self, name: str | ArrayLike) -> Array:
        """Measure how long each maximum lasts under the openings by an increasing attribute.

        A maximum is a leaf. Every other node belongs to the maximum of its strongest child: the one
        of greatest attribute, and then of highest maximum.

        Parameters
        ----------
        name
            "area", "contrast", "height", "volume", "diameter" or "border"; or one number a node,
            which is never above its parents'.

        Returns
        -------
        ndarray
            One number a node. At a leaf, the greatest threshold that keeps a node which belongs to
            it. At another node, the greatest of the leaves under it.

        References
        ----------
        C. Vachier and F. Meyer, "Extinction value: a new measurement of persistence", 1995.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 3, 4, 3, 1, 9, 0])
        >>> tree.extinction("area")[tree.node_map].tolist()
        [7, 7, 7, 7, 7, 1, 7]
        """
        return _extinction.extinction(self, name)

    def most_persistent(self, name: str | ArrayLike, count: int) -> Mask:
        """Select the `count` maxima of greatest `extinction`; of equal ones, the highest.

        Returns
        -------
        ndarray
            One boolean a node: those leaves, and all their ancestors.

        References
        ----------
        R. Souza, L. Rittner, R. Machado and R. Lotufo, "A comparison between extinction filters and
        attribute filters", 2015.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 3, 4, 3, 1, 9, 0])
        >>> tree.reconstruct(tree.most_persistent("area", 1)).tolist()
        [0, 3, 4, 3, 1, 1, 0]
        """
        return self.select(_extinction.most_persistent(self, name, count), "max")

    def select(self, criterion: ArrayLike, policy: str = "direct") -> Mask:
        """Return which nodes to keep. The root is always kept.

        Parameters
        ----------
        criterion
            One boolean a node.
        policy
            A node is kept when: "direct", it meets the criterion; "max", it or a descendant does;
            "min", it does and all its parents are kept; "min_any", it does and some parent is kept.

        Returns
        -------
        ndarray
            One boolean a node.

        References
        ----------
        B. Naegel and N. Passat, "Towards connected filtering based on component-graphs", 2013.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 2, 2, 7, 0])
        >>> single = tree.attribute("area") == 1
        >>> tree.select(single).tolist(), tree.select(single, "max").tolist()
        ([True, False, True], [True, True, True])
        """
        chosen = getattr(_core.filter.Policy, _checks.one_of("policy", policy, POLICIES))
        met = check_nodes("criterion", criterion, self.num_nodes)
        return _core.filter.select(self._structure.core, met, chosen)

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

        Returns
        -------
        ndarray
            A new array of the image's shape and dtype.

        References
        ----------
        B. Naegel and N. Passat, "Towards connected filtering based on component-graphs", 2013.

        B. Naegel and N. Passat, "Colour image filtering with component-graphs", 2014.

        Examples
        --------
        >>> import compgraph as cg
        >>> graph = cg.component_graph([[[0, 0], [5, 1], [6, 6], [1, 4], [1, 4]]])
        >>> keep = graph.attribute("area") >= 2
        >>> graph.reconstruct(keep).tolist()
        [[[0, 0], [5, 1], [5, 1], [1, 4], [1, 4]]]
        >>> graph.reconstruct(keep, "supremum").tolist()
        [[[0, 0], [5, 1], [5, 4], [1, 4], [1, 4]]]
        """
        return self._image.restore(self._rows(check_nodes("keep", keep, self.num_nodes), rule))

    def resolve(self, keep: ArrayLike, rule: str) -> Mask:
        """Add nodes to `keep` ("upper") or remove some ("lower") until no pixel is ambiguous.

        The kept nodes that hold a pixel then have a greatest value.

        Returns
        -------
        ndarray
            One boolean a node.

        References
        ----------
        B. Naegel and N. Passat, "Towards connected filtering based on component-graphs", 2013.

        Examples
        --------
        The middle pixel is left between [1, 4] and [5, 1], which are not comparable:

        >>> import compgraph as cg
        >>> graph = cg.component_graph([[[0, 0], [5, 1], [6, 6], [1, 4], [1, 4]]])
        >>> keep = graph.attribute("area") >= 2
        >>> graph.values[graph.resolve(keep, "upper")].tolist()
        [[0, 0], [1, 4], [5, 1], [6, 6]]
        """
        chosen = getattr(_core.filter.Rule, _checks.one_of("rule", rule, ("upper", "lower")))
        kept = check_nodes("keep", keep, self.num_nodes)
        return _core.filter.resolve(self._structure.core, kept, chosen, self._context.core)

    def segment(self, keep: ArrayLike) -> Mask:
        """Mark the pixels of the kept nodes, root aside.

        Returns
        -------
        ndarray
            A boolean image, of the pixels' shape.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 2, 2, 7, 0])
        >>> tree.segment(tree.attribute("area") >= 2).tolist()
        [False, True, True, True, False]
        """
        kept = check_nodes("keep", keep, self.num_nodes)
        kept[0] = False
        return self._union(kept)

    def cut(self, score: ArrayLike) -> Mask:
        """Choose nodes of positive score whose supports are disjoint, root aside.

        On a tree they are those of the greatest total. Otherwise they are taken greedily, by
        falling score.

        Returns
        -------
        ndarray
            One boolean a node.

        References
        ----------
        L. Guigues, J.-P. Cocquerez and H. Le Men, "Scale-sets image analysis", 2006.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 1, 5, 1, 3, 0])
        >>> tree.attribute("sharpness").tolist()
        [0.0, 2.0, 2.5, 4.0]
        >>> tree.cut(tree.attribute("sharpness")).tolist()
        [False, False, True, True]
        """
        scores = _table.check_score(score, self.num_nodes)
        return _core.segment.cut(self._structure.core, scores, self._context.core)

    def label(self, keep: ArrayLike) -> Indices:
        """Paint each kept node's support with a number of its own.

        Returns
        -------
        ndarray
            int32, of the pixels' shape: 1, 2, ... for the kept nodes in order, root aside, and 0
            elsewhere. A pixel in several gets the highest.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 1, 5, 1, 3, 0])
        >>> tree.label(tree.attribute("area") == 1).tolist()
        [0, 0, 2, 0, 1, 0]
        """
        kept = check_nodes("keep", keep, self.num_nodes)
        return _core.segment.label(self._structure.core, kept).reshape(self.shape)

    def table(self, keep: ArrayLike, names: Iterable[str] | None = None) -> dict[str, Array]:
        """Measure the kept nodes, root aside, over their whole supports.

        Parameters
        ----------
        keep
            One boolean a node.
        names
            Of attributes, or "sum" for each channel's. By default "area", "centroid", "bbox",
            "elongation", "compactness", "border", "mean" and "sum", where the graph has them.

        Returns
        -------
        dict
            Of equally long 1-D arrays, ready for `pandas.DataFrame`. "label" comes first, as
            `label` gives it. Several columns of one name are "centroid-0", "centroid-1" and so on.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 2, 2, 0, 3, 0])
        >>> tree.table(tree.attribute("area") < 3, ["area", "sum"])
        {'label': array([1, 2]), 'area': array([2, 1]), 'sum': array([4, 3])}
        """
        return _table.table(self, check_nodes("keep", keep, self.num_nodes), names)

    def subgraph(self, keep: ArrayLike) -> "ComponentGraph":
        """Make the Hasse diagram of the kept nodes, which keep their order, values and supports.

        Returns
        -------
        ComponentGraph
            Its `node_map` gives each pixel's highest kept node.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 2, 2, 7, 0])
        >>> part = tree.subgraph(tree.attribute("area") != 3)
        >>> part.values.tolist(), part.edges.tolist()
        ([0, 7], [[0, 1]])
        """
        return Subgraph(self, check_nodes("keep", keep, self.num_nodes))

    def save(
        self, path: str | os.PathLike[str], *, metadata: Mapping[str, Any] | None = None
    ) -> None:
        """Write the graph and its image for `compgraph.load`, whole or not at all.

        `metadata` is any JSON data to keep with it; by default, what it was loaded with.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 2, 2, 7, 0])
        >>> tree.save("signal.cgraph", metadata={"site": 4})
        >>> cg.load("signal.cgraph").metadata
        {'site': 4}
        """
        record = self._record()
        _archive.save(
            record if metadata is None else replace(record, metadata=dict(metadata)), path
        )

    def to_networkx(self) -> "networkx.DiGraph[int]":
        """Export the graph to NetworkX, which must be installed.

        Returns
        -------
        networkx.DiGraph
            Its edges lead from parents to children, and its nodes have a value and an area.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 2, 2, 7, 0])
        >>> exported = tree.to_networkx()
        >>> list(exported.edges), exported.nodes[1]["area"]
        ([(0, 1), (1, 2)], 3)
        """
        return _export.to_networkx(self)

    def to_dot(self, labels: Sequence[object] | None = None) -> str:
        """Export the graph for Graphviz, with the nodes' values or these labels.

        Returns
        -------
        str
            In the DOT language.

        Examples
        --------
        >>> import compgraph as cg
        >>> tree = cg.component_graph([0, 2, 2, 7, 0])
        >>> print(tree.to_dot(["root", "hill", "peak"]), end="")
        digraph component_graph {
          0 [label="root"];
          1 [label="hill"];
          2 [label="peak"];
          0 -> 1;
          1 -> 2;
        }
        """
        return _export.to_dot(self, labels)

    def plot(self, keep: ArrayLike | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a small Hasse diagram in its nodes' colours; see `compgraph.plotting.plot_graph`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import compgraph as cg
        >>> graph = cg.component_graph([[[0, 0], [5, 1], [6, 6], [1, 4], [1, 4]]])
        >>> graph.plot(graph.attribute("area") >= 2)
        <Axes: >
        """
        return _diagram.draw(self, keep, ax)

    def _record(self) -> _archive.Record:
        return _archive.Record(self._structure, self._image, self._variant, self._metadata)

    @staticmethod
    def _from_bytes(data: bytes, limits: Limits | None = None) -> "ComponentGraph":
        """Load a pickled graph. Pickles hold this method's name, so it must keep it."""
        return from_record(_archive.read(io.BytesIO(data), "the pickle"), Context.of(limits=limits))

    def _rows(self, keep: Mask, rule: str) -> Array:
        """The filtered image as rows of samples."""
        structure, samples = self._structure, self._image.samples
        if _checks.one_of("rule, for this graph,", rule, self.rules) == "subtractive":
            values = _core.filter.subtractive(structure.core, structure.palette, keep)
            nodes = structure.core.node_map
            return np.where(nodes[:, None] < 0, samples, values[nodes])
        return _core.filter.reconstruct(
            structure.core,
            structure.palette,
            structure.kind == "product",
            samples,
            keep,
            getattr(_core.filter.Rule, rule),
            self._context.core,
        )


class Subgraph(ComponentGraph):
    """A subgraph has edges of its own, but asks the whole graph about supports: a pixel may lie in
    several of its nodes and have no smallest one."""

    def __init__(self, whole: ComponentGraph, kept: Mask) -> None:
        core = _core.filter.subgraph(whole._structure.core, kept, whole._context.core)
        structure = replace(whole._structure, core=core, depths=None)
        super().__init__(structure, whole._image, whole.variant, whole._context)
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
        resolved = self._whole.resolve(
            self._in_whole(check_nodes("keep", keep, self.num_nodes)), rule
        )
        if (resolved & ~self._kept).any():
            raise ValueError(
                "the upper rule needs nodes that this subgraph lacks: use the whole graph"
            )
        return resolved[self._kept]

    def cut(self, score: ArrayLike) -> Mask:
        if self.is_tree and self._structure.core.maps_supports:
            return super().cut(score)
        scores = np.zeros(self._whole.num_nodes)
        scores[self._kept] = _table.check_score(score, self.num_nodes)
        return self._whole.cut(scores)[self._kept]

    def label(self, keep: ArrayLike) -> Indices:
        return self._whole.label(self._in_whole(check_nodes("keep", keep, self.num_nodes)))

    def subgraph(self, keep: ArrayLike) -> ComponentGraph:
        return Subgraph(self._whole, self._in_whole(check_nodes("keep", keep, self.num_nodes)))

    def _record(self) -> _archive.Record:
        return replace(self._whole._record(), kept=self._kept)

    def _in_whole(self, nodes: Mask) -> Mask:
        wide = np.zeros(self._whole.num_nodes, bool)
        wide[self._kept] = nodes
        return wide

    def _measure(self, names: Sequence[str]) -> dict[str, Array]:
        whole = self._whole._attributes([name for name in names if name != "depth"])
        own = super()._measure(["depth"]) if "depth" in names else {}
        return own | {name: values[self._kept] for name, values in whole.items()}

    def _union(self, nodes: Mask) -> Mask:
        return self._whole._union(self._in_whole(nodes))

    def _rows(self, keep: Mask, rule: str) -> Array:
        if rule == "inherit":  # the one rule that follows edges
            return super()._rows(keep, rule)
        return self._whole._rows(self._in_whole(keep), rule)


class StrategyTree(ComponentGraph):
    """A tree that has a row in `TREES`. Its subclass builds it, and applies its own rules."""

    @property
    def rules(self) -> tuple[str, ...]:
        """The rules that `reconstruct` can apply."""
        row = TREES[self._structure.kind]
        return row.grey_rules if self._image.layout.channels == 1 else row.rules

    @staticmethod
    def _named(kind: str) -> "type[StrategyTree]":
        module, name = TREES[kind].builder.split(".")
        subclass: type[StrategyTree] = getattr(import_module(f".{module}", __package__), name)
        return subclass

    @classmethod
    def _check(cls, layout: Layout, warn: WarnOnce) -> None:
        """Refuse, before any work, an image that has no such tree."""

    @classmethod
    def _build(cls, image: Image, order: Order, context: Context) -> Structure:
        raise NotImplementedError


def build_tree(kind: str, image: Image, order: Order, context: Context) -> ComponentGraph:
    context.reserve(TREES[kind].title, image)
    subclass = StrategyTree._named(kind)
    tree = subclass(subclass._build(image, order, context), image, "generators", context)
    context.report(1.0)
    return tree


def from_record(record: _archive.Record, context: Context) -> ComponentGraph:
    kind = record.structure.kind
    subclass = StrategyTree._named(kind) if kind in TREES else ComponentGraph
    graph = subclass(record.structure, record.image, record.variant, context)
    graph._metadata = record.metadata
    return graph if record.kept is None else Subgraph(graph, record.kept)


def with_spacing(
    graph: ComponentGraph, spacing: tuple[float, ...] | None, row_weights: tuple[int, ...] = ()
) -> ComponentGraph:
    """The same nodes, measured with another size of pixel."""
    layout = replace(graph._image.layout, spacing=spacing, row_weights=row_weights)
    if layout == graph._image.layout:
        return graph
    record = graph._record()
    return from_record(replace(record, image=replace(record.image, layout=layout)), graph._context)
