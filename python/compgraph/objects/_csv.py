"""A table of objects under its channels' names, and as a CSV file."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from ._columns import OF_CHANNELS, Table


def named_columns(table: Table, names: Sequence[str | None], bands: Sequence[int]) -> Table:
    """`names` are those of all an image's channels, and `bands` the channels that were measured.

    A name follows "mean-" or "sum-", so no cell starts as a formula does. Nor can the name start a
    cell of its own, where a spreadsheet splits at tabs or semicolons.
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


def write_table(path: Path, table: Table) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(table)
        writer.writerows(zip(*(column.tolist() for column in table.values()), strict=True))
