"""Class hierarchies: orders on labels under which the component-graph is a tree."""

import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._execution import Execution
from .._image import Array, Image, Mask, as_samples
from ._base import Order, Structure

Color = tuple[int, int, int]


def holds(dtype: np.dtype[Any], label: float) -> bool:
    """Whether an array of this dtype can have the label. Fractions round as its own did."""
    if dtype.kind == "f":
        if not isinstance(label, int):
            return math.isinf(label) or abs(label) <= float(np.finfo(dtype).max)
        return abs(label) <= float(np.finfo(dtype).max) and int(dtype.type(label)) == label
    bits = 1 if dtype.kind == "b" else 8 * dtype.itemsize
    least = -(2 ** (bits - 1)) if dtype.kind == "i" else 0
    return least <= label < least + 2**bits and label == int(label)


@dataclass(frozen=True)
class Classes:
    """A hierarchy as `_core` takes it, for images of one dtype. Parents come first."""

    ids: Sequence[float | None]  # None for a class that has no label
    dtype: np.dtype[Any]
    parent: NDArray[np.uint32]
    label: Array  # the ids as samples, where `labelled`
    labelled: Mask
    others: int | None  # the class of all other labels; None if they are errors

    @classmethod
    def of(
        cls,
        ids: Sequence[float | None],
        parent: Sequence[int],
        dtype: np.dtype[Any],
        others: int | None = None,
    ) -> Self:
        labelled = [label is not None and holds(dtype, label) for label in ids]
        label = np.array([i if fits else 0 for i, fits in zip(ids, labelled, strict=True)], dtype)
        parents = np.array(parent, np.uint32)
        return cls(ids, dtype, parents, as_samples(label), np.array(labelled), others)

    def unfit(self, level: int) -> ValueError:
        return ValueError(
            f"the result needs label {self.ids[level]}, which {self.dtype.name} cannot hold: "
            "convert the map to a wider dtype, or give that class another id"
        )

    @contextmanager
    def naming_unfit_labels(self) -> Iterator[None]:
        try:
            yield
        except _core.labels.MissingLabel as missing:
            raise self.unfit(missing.args[0]) from None


class ShapeError(ValueError):
    """The parents do not form one tree, because of `labels`."""

    def __init__(self, message: str, labels: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.labels = labels


def _listed(labels: Sequence[int], separator: str) -> str:
    return separator.join(map(str, labels[:10])) + (f"{separator}..." if len(labels) > 10 else "")


def _cycle_error(label: int, parents: Mapping[int, int]) -> ShapeError:
    """For a label that no root leads to."""
    path: dict[int, int] = {}
    while label not in path:
        path[label] = len(path)
        label = parents[label]
    cycle = list(path)[path[label] :]
    route = _listed([*cycle, label], " -> ")
    return ShapeError(f"label {label} is its own ancestor: there is a cycle {route}", cycle)


def _top_down(labels: set[int], parents: Mapping[int, int]) -> list[int]:
    """The labels by depth, then by id."""
    if not labels:
        raise ShapeError("a hierarchy needs at least one label")
    layer = sorted(labels - parents.keys())
    if len(layer) > 1:
        raise ShapeError(
            f"a hierarchy has one root, but labels {_listed(layer, ', ')} have no parent: "
            "hang them from one class",
            layer,
        )
    children = defaultdict(list)
    for label, parent in parents.items():
        children[parent].append(label)
    ordered: list[int] = []
    while layer:
        ordered += layer
        layer = sorted(child for label in layer for child in children[label])
    if len(ordered) < len(labels):
        raise _cycle_error(min(labels.difference(ordered)), parents)
    return ordered


def _label(name: str, value: object) -> int:
    label = _checks.integer(name, value)
    if not -(2**63) <= label < 2**64:
        raise ValueError(f"label {label} does not fit in 64 bits")
    return label


def _mapping(name: str, value: object) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must be a mapping with labels as keys, not {type(value).__name__}")
    return value


def as_color(color: str | Sequence[int]) -> Color:
    """Red, green and blue from "#rrggbb", a CSS name, or 3 or 4 integers; alpha is dropped."""
    from PIL import ImageColor

    try:
        parts = list(ImageColor.getrgb(color) if isinstance(color, str) else color)
        red, green, blue = (_checks.integer("a part", part, minimum=0) for part in parts[:3])
        if len(parts) <= 4 and max(red, green, blue) <= 255:
            return red, green, blue
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{color!r} is not a colour: give '#rrggbb', a CSS name, or three integers from 0 to 255"
    )


class Hierarchy(Order):
    """A tree of classes: a ≤ b when a is b or a class above it.

    Its graphs are the multivalued component-trees of Kurtz, Naegel and Passat [1]_.

    Parameters
    ----------
    parents
        Maps each integer label but the root to its parent. The root may map to None.
    names
        Maps labels to the names of their classes.
    colors
        Maps labels to "#rrggbb", a CSS name, or red, green and blue from 0 to 255.

    References
    ----------
    .. [1] C. Kurtz, B. Naegel, N. Passat, "Connected filtering based on multivalued
       component-trees", IEEE Transactions on Image Processing 23(12), 2014.

    Examples
    --------
    >>> from compgraph.orders import Hierarchy
    >>> crops = Hierarchy({1: 0, 11: 1, 12: 1}, names={1: "crop", 11: "wheat", 12: "maize"})
    >>> crops.root, crops.names[crops.parents[12]]
    (0, 'crop')
    """

    _on_labels = True
    _default_variant = "maximal"

    def __init__(
        self,
        parents: Mapping[int, int] | Mapping[int, int | None],
        names: Mapping[int, str] | None = None,
        colors: Mapping[int, str | Sequence[int]] | None = None,
    ) -> None:
        given = {_label("a label", label): up for label, up in _mapping("parents", parents).items()}
        self._parents = {
            label: _label(f"the parent of label {label}", up)
            for label, up in given.items()
            if up is not None
        }
        self._labels = tuple(_top_down({*given, *self._parents.values()}, self._parents))
        self._levels = {label: level for level, label in enumerate(self._labels)}
        self._names = {label: str(name) for label, name in self._known("names", names)}
        self._colors = {label: as_color(color) for label, color in self._known("colors", colors)}
        self._classes_by_dtype: dict[np.dtype[Any], Classes] = {}

    @classmethod
    def read(cls, path: str | os.PathLike[str], *, encoding: str | None = None) -> "Hierarchy":
        """Load a CSV, TSV or JSON file with the fields id, parent and, if wanted, name and colour.

        Parameters
        ----------
        path
            The file. Its format and separator are told from its content.
        encoding
            Needed only for a code page other than Windows-1252.

        Raises
        ------
        ValueError
            If the file is ambiguous or not one tree. The message gives the line.
        """
        from ._hierarchy_file import read_hierarchy

        return read_hierarchy(path, encoding)

    @property
    def root(self) -> int:
        """The label of the most general class."""
        return self._labels[0]

    @property
    def labels(self) -> tuple[int, ...]:
        """Every label, by depth and then by id."""
        return self._labels

    @property
    def parents(self) -> Mapping[int, int]:
        """The parent of each label but the root."""
        return MappingProxyType(self._parents)

    @property
    def names(self) -> Mapping[int, str]:
        """The name of each label that has one."""
        return MappingProxyType(self._names)

    @property
    def colors(self) -> Mapping[int, Color]:
        """Red, green and blue, from 0 to 255, of each label that has a colour."""
        return MappingProxyType(self._colors)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Hierarchy):
            return NotImplemented
        return self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash(self._labels)

    def __reduce__(self) -> tuple[Any, ...]:
        return Hierarchy, ({self.root: None, **self._parents}, self._names, self._colors)

    def __repr__(self) -> str:
        return f"<Hierarchy of {len(self._labels)} classes under {self.root}>"

    def _known(self, name: str, mapping: object) -> Iterator[tuple[int, Any]]:
        """The items of an argument whose keys must be labels of this hierarchy."""
        for key, value in ({} if mapping is None else _mapping(name, mapping)).items():
            if key not in self._levels:
                raise ValueError(f"{name} has label {key!r}, which is not in the hierarchy")
            yield int(key), value

    def _classes(self, dtype: np.dtype[Any]) -> Classes:
        if dtype not in self._classes_by_dtype:
            parent = [0, *(self._levels[self._parents[label]] for label in self._labels[1:])]
            self._classes_by_dtype[dtype] = Classes.of(self._labels, parent, dtype)
        return self._classes_by_dtype[dtype]

    def _build(self, image: Image, variant: str, method: str, run: Execution) -> Structure:
        if method != "auto":
            from ._poset import Poset

            covers = [(parent, label) for label, parent in self._parents.items()]
            return Poset(covers)._build(image, variant, method, run)
        classes = self._classes(image.layout.dtype)
        kind = getattr(_core.Variant, variant)
        tree = _core.labels.tree(image.domain, image.samples, image.valid, classes, kind, run.job)
        if not classes.labelled.all() and not (fit := classes.labelled[tree.level]).all():
            raise classes.unfit(tree.level[fit.argmin()])
        return Structure(tree, classes.label[:, None], "hierarchy")
