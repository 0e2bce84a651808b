"""Flags that name files. Their `type` puts them on the list that `_plan` checks before a run.

    add("--parents", type=Input, metavar="FILE")
    add("--changed", type=Output(), metavar="FILE")  # an image, in any format
    add("--outlines", type=Output(".geojson", only=(".geojson", ".json")), metavar="FILE")
    add("--table", type=table(write_all), metavar="CSV")

An output may be a folder, and must be one for several inputs. The command never sees that: for
each input, `args.changed` is the file to write, by `encode` or `atomic_path`. All the outputs of
one input appear together, or none does.

An output with `gather` can also be one file for several inputs. Then `args.table.parts` is a
list, not None. The command appends to it in place of writing, and `gather(path, parts)` is called
once at the end, with the parts of the inputs that went well.
"""

from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Gather = Callable[[Path, list[Any]], None]

_NOT_CSV = ".xls .xlsx .xlsm .xlsb .ods .numbers .parquet .feather .json .geojson .html .gz .zip"


class Input(str):
    """A file that the run reads, and so will not replace."""


@dataclass(frozen=True)
class Output:
    ending: str = ""  # of its files in a folder; without one, it is an image
    only: tuple[str, ...] = ()  # the endings that it takes, if not any
    never: tuple[str, ...] = ()  # those that promise another format
    gather: Gather | None = None

    def __call__(self, text: str) -> "OutputPath":
        path = OutputPath(text)
        path.kind = self
        return path


class OutputPath(str):
    kind: Output
    parts: list[Any] | None = None


def table(gather: Gather | None = None) -> Output:
    return Output(".csv", never=tuple(_NOT_CSV.split()), gather=gather)


def inputs_of(args: Namespace) -> Iterator[Input]:
    for value in vars(args).values():
        each = value if isinstance(value, list) else [value]
        yield from (one for one in each if isinstance(one, Input))


def outputs_of(args: Namespace) -> dict[str, OutputPath]:
    return {name: value for name, value in vars(args).items() if isinstance(value, OutputPath)}
