"""A table of objects under its channels' names, and as a CSV file."""

import csv
import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from .._atomic import atomic_path
from ._columns import OF_CHANNELS, Table

_ROWS_AT_ONCE = 10_000


def named_columns(table: Table, names: Sequence[str | None], bands: Sequence[int]) -> Table:
    """`names` are those of all an image's channels, and `bands` the channels that were measured.

    A name follows "mean-" or the like, so no cell starts as a formula does. Nor can the name start
    a cell of its own, where a spreadsheet splits at tabs or semicolons.
    """
    clean = [re.sub(r"[\s\x00-\x1f]+", " ", name or "").replace(";", ",").strip() for name in names]
    if not all(clean) or len(set(clean)) < len(clean):
        clean = [str(k) for k in range(len(clean))] if len(clean) > 1 else []
    renamed = {
        f"{measure}-{k}" if len(bands) > 1 else measure: f"{measure}-{clean[band]}"
        for measure in OF_CHANNELS
        for k, band in enumerate(bands if clean else ())
    }
    return {renamed.get(title, title): column for title, column in table.items()}


def as_text(file: str) -> str:
    """A file's name as a cell that no spreadsheet takes for a formula, wherever it splits cells."""
    file = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", file)
    file = re.sub(r';(?=[\s"]*[-+=@])', ",", file)
    return f"./{file}" if re.match(r'[\s"]*[-+=@]', file) else file


def _all_titles(tables: Sequence[Table]) -> list[str]:
    """Each title once, after the one that it follows in the first table that has it."""
    titles: list[str] = []
    for own in dict.fromkeys(map(tuple, tables)):
        for k, title in enumerate(own):
            if title not in titles:
                titles.insert(titles.index(own[k - 1]) + 1 if k else 0, title)
    return titles


def write_tables(file: TextIO, tables: Sequence[Table], **dialect: str) -> None:
    """The rows of all under one header. A table that lacks a column has empty cells there."""
    titles, writer = _all_titles(tables), csv.writer(file, **dialect)  # type: ignore[arg-type]
    writer.writerow(titles)
    for table in tables:
        for start in range(0, len(table["label"]), _ROWS_AT_ONCE):
            part = {title: table[title][start : start + _ROWS_AT_ONCE].tolist() for title in table}
            columns = (part.get(title, itertools.repeat("")) for title in titles)
            writer.writerows(zip(*columns, strict=False))


def save_tables(path: str | os.PathLike[str], tables: Sequence[Table]) -> None:
    """As one CSV file, or with tabs if its name ends in .tsv."""
    delimiter = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    with (
        atomic_path(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        write_tables(file, tables, delimiter=delimiter)
