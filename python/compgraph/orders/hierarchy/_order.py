"""Class hierarchies: orders on labels under which the component-graph is a tree."""

import os
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from ... import _checks, _core
from ..._exports import public
from ...image._array import Image
from ...image._context import Context
from .._base import Order, Structure
from .._poset import Poset
from ._classes import Classes
from ._color import Color, as_color
from ._file import read_classes
from ._shape import top_down


def _label(name: str, value: object) -> int:
    label = _checks.integer(name, value)
    if not -(2**63) <= label < 2**64:
        raise ValueError(f"label {label} does not fit in 64 bits")
    return label


def _mapping(name: str, value: object) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must be a mapping with labels as keys, not {type(value).__name__}")
    return value


@public("compgraph.orders")
class Hierarchy(Order):
    """A tree of classes: a ≤ b when a is b or a class above it.

    Its graphs are the multivalued component-trees of Kurtz, Naegel and Passat.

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
    C. Kurtz, B. Naegel and N. Passat, "Connected filtering based on multivalued component-trees",
    2014.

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
        self._labels = tuple(top_down(given | self._parents))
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

        Returns
        -------
        Hierarchy

        Raises
        ------
        ValueError
            If the file is ambiguous or not one tree. The message gives the line.

        Examples
        --------
        >>> from compgraph.orders import Hierarchy
        >>> with open("classes.csv", "w") as file:
        ...     print("id,parent,name", "0,,land", "1,0,crop", "11,1,wheat", sep="\\n", file=file)
        >>> Hierarchy.read("classes.csv").names[11]
        'wheat'
        """
        return Hierarchy(*read_classes(path, encoding))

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

    def _is_local(self, channels: int, variant: str) -> bool:
        return variant != "generators"

    def _build(self, image: Image, variant: str, method: str, context: Context) -> Structure:
        if method != "auto":
            covers = [(parent, label) for label, parent in self._parents.items()]
            return Poset(covers)._build(image, variant, method, context)
        classes = self._classes(image.layout.dtype)
        kind = getattr(_core.Variant, variant)
        tree = _core.label.tree(
            image.domain, image.samples, image.valid, classes, kind, context.core
        )
        if not classes.labelled.all() and not (fit := classes.labelled[tree.level]).all():
            raise classes.unfit(tree.level[fit.argmin()])
        return Structure(tree, classes.label[:, None], "hierarchy")
