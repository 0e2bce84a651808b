"""Whether labels and their parents form one tree."""

from collections import defaultdict
from collections.abc import Mapping, Sequence


class ShapeError(ValueError):
    """The parents do not form one tree, because of `labels`."""

    def __init__(self, message: str, labels: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.labels = labels


def _listed(labels: Sequence[int], separator: str) -> str:
    return separator.join(map(str, labels[:10])) + (f"{separator}..." if len(labels) > 10 else "")


def _cycle_error(label: int, parents: Mapping[int, int]) -> ShapeError:
    """The error that names the cycle above a label that no root leads to."""
    path: dict[int, int] = {}
    while label not in path:
        path[label] = len(path)
        label = parents[label]
    cycle = list(path)[path[label] :]
    route = _listed([*cycle, label], " -> ")
    return ShapeError(f"label {label} is its own ancestor: there is a cycle {route}", cycle)


def top_down(given: Mapping[int, int | None]) -> list[int]:
    """The labels by depth, then by id, from the parent of each."""
    parents = {label: parent for label, parent in given.items() if parent is not None}
    labels = {*given, *parents.values()}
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
