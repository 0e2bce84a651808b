"""Reading Dask arrays a second time.

Dask would hold every chunk in memory from a first pass over an image until the second. So the
second pass gets a copy of the tasks that make the chunks, which waits for the result of the first.
`dask.graph_manipulation.bind` is meant for this, but breaks the graphs of stacked and delayed
arrays, and copies the first passes of earlier filters, which triples the work at each one.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from ..image._call import DaskArray

# The prefix of the names of a first pass's small results, which are never copied.
SUMMARY = "compgraph-summary"

Key = Any


def _first(value: object, _awaited: object) -> object:
    return value


def _same(value: object) -> object:
    return value


def _is_node(task: object) -> bool:
    """Whether an entry of a graph is of `dask.task_spec`, and not a tuple, a key or bare data."""
    return hasattr(task, "dependencies") and hasattr(task, "substitute")


def _name(key: Key) -> str:
    return str(key[0] if isinstance(key, tuple) else key)


def _to_copy(tasks: Mapping[Key, Any], outputs: list[Key]) -> dict[Key, set[Key]]:
    """The tasks that lead to the outputs, with their inputs, but for data that the graph or a
    cluster holds, and for summaries and what is made of them alone."""
    from dask.core import get_dependencies, istask
    from dask.task_spec import Task

    inputs: dict[Key, set[Key]] = {}
    summaries: set[Key] = set()
    copied: dict[Key, set[Key]] = {}
    stack = [(key, False) for key in outputs]
    while stack:
        key, is_ready = stack.pop()
        task = tasks.get(key)
        if is_ready:
            function = task[0] if isinstance(task, tuple) and task else getattr(task, "func", None)
            if inputs[key] and inputs[key] <= summaries and function is not _first:
                summaries.add(key)
            elif (
                inputs[key] or isinstance(task, Task) or (isinstance(task, tuple) and istask(task))
            ):
                copied[key] = inputs[key]
        elif _name(key).startswith(SUMMARY):
            summaries.add(key)
        elif key not in inputs and task is not None:
            found = task.dependencies if _is_node(task) else get_dependencies(tasks, key)
            inputs[key] = set(found) - {key}
            stack += [(key, True), *((other, False) for other in inputs[key])]
    return copied


def read_after(arrays: Sequence[DaskArray], result: DaskArray) -> list[DaskArray]:
    """The same arrays, made anew once a result is known. Their layers keep their annotations."""
    import dask.array as da
    from dask.base import tokenize
    from dask.core import flatten, subs
    from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
    from dask.task_spec import Task, TaskRef
    from dask.utils import key_split

    seed = tokenize(result.name, [array.name for array in arrays])
    new_name = cache(lambda name: f"{key_split(name)}-{tokenize(seed, name)}")

    def renamed(key: Key) -> Key:
        return (new_name(key[0]), *key[1:]) if isinstance(key, tuple) else new_name(key)

    outputs = [key for array in arrays for key in flatten(array.__dask_keys__())]
    whole = HighLevelGraph.merge(*(array.dask for array in (*arrays, result)))
    source = HighLevelGraph.merge(*(array.dask for array in arrays))
    if len(source) > 16 * len(outputs):  # such as a crop of a far larger array
        source = source.cull(set(outputs))
    tasks = {key: task for layer in source.layers.values() for key, task in layer.items()}
    inputs = _to_copy(tasks, outputs)
    copies = {key: renamed(key) for key in inputs}
    awaited = next(flatten(result.__dask_keys__()))

    def copy(key: Key) -> Any:
        task, moved = tasks[key], {k: copies[k] for k in inputs[key] if k in copies}
        if _is_node(task):
            if not moved:
                return Task(copies[key], _first, task, TaskRef(awaited))
            return task.substitute(moved, key=copies[key])
        for old, new in moved.items():
            task = subs(task, old, new)
        return task if moved else (_first, task, awaited)

    layers, needs = dict(whole.layers), dict(whole.dependencies)
    home: dict[Key, str] = {}  # the layer of each copy
    contents: dict[str, list[Key]] = {}
    for name, layer in source.layers.items():
        if keys := [key for key in layer if key in copies and key not in home]:
            title = new_name(f"{name}-layer")
            layers[title] = MaterializedLayer(
                {copies[key]: copy(key) for key in keys}, layer.annotations
            )
            home |= dict.fromkeys(keys, title)
            contents[title] = keys
    # Through the result, a copy also depends on the originals, and so on the data that it shares.
    for title, keys in contents.items():
        needs[title] = {result.name, *(home[k] for key in keys for k in inputs[key] if k in home)}
        needs[title].discard(title)
    for array in arrays:
        keys = list(flatten(array.__dask_keys__()))
        shared = {
            renamed(key): Task(renamed(key), _same, TaskRef(key))
            for key in keys
            if key not in copies
        }
        layers[new_name(array.name)] = MaterializedLayer(shared)
        needs[new_name(array.name)] = {array.name, *(home[key] for key in keys if key in home)}
    graph = HighLevelGraph(layers, needs)
    return [da.Array(graph, new_name(a.name), a.chunks, meta=a._meta) for a in arrays]
