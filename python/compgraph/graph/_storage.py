"""Loading stored graphs."""

import os

from ..image._context import Context, Limits
from ._archive import HEADER, read
from ._graph import ComponentGraph, from_record

from_bytes = ComponentGraph._from_bytes  # where the pickles of release 0.1.0 look


def is_stored_graph(path: str | os.PathLike[str]) -> bool:
    """Whether a file begins as a stored graph does, whatever its name and the state of the rest."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        start = file.read(30 + len(HEADER))  # a ZIP member's name follows 30 bytes of its header
    return start.startswith(b"PK") and start.endswith(HEADER.encode())


def load(
    path: str | os.PathLike[str], *, threads: int | None = None, limits: Limits | None = None
) -> ComponentGraph:
    """Read a graph that `ComponentGraph.save` wrote. It can do all that the saved one could.

    The file holds no pickle, and is checked: a damaged one raises `ValueError`.

    Parameters
    ----------
    threads, limits
        For later work on the graph, as for `component_graph`.

    Returns
    -------
    ComponentGraph

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.component_graph([0, 2, 2, 7, 0]).save("signal.cgraph")
    >>> cg.load("signal.cgraph").attribute("area").tolist()
    [5, 3, 1]
    """
    context = Context.of(threads, None, limits)
    with open(os.fspath(path), "rb") as file:
        return from_record(read(file, os.fspath(path)), context)
