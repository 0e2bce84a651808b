"""One table for several images, with a column that names each row's file."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._messages import warn
from ...objects._columns import Table
from ...objects._csv import as_text, save_tables


class Rows(NamedTuple):
    """The objects of one image."""

    file: Path
    table: Table
    unit: str


def with_files(parts: Sequence[Rows]) -> list[Table]:
    """A file goes by its name, or by its path if two have one name."""
    first_of_unit = {part.unit: part.file for part in reversed(parts)}
    if len(first_of_unit) > 1:
        units = " and ".join(f"{unit} for {file}" for unit, file in reversed(first_of_unit.items()))
        warn(f"the table mixes units: {units}; --spacing gives all the files one pixel size")
    names = [part.file.name for part in parts]
    if len(set(names)) < len(names) or not all(names):
        names = [part.file.as_posix() for part in parts]
    return [
        {"file": np.full(len(part.table["label"]), as_text(name), object)} | part.table
        for name, part in zip(names, parts, strict=True)
    ]


def write_plate(path: Path, parts: Sequence[Rows]) -> None:
    save_tables(path, with_files(parts))
