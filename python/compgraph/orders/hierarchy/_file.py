"""What the records of a hierarchy file mean. Whatever could mean two things is an error."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ._color import Color, as_color
from ._records import Record, read_records
from ._shape import ShapeError, top_down

_NO_VALUE = {"", "-", "–", "—", "none", "null", "na", "n/a", "#n/a", "nan", "<na>", "\\n"}


def read_classes(
    path: str | os.PathLike[str], encoding: str | None
) -> tuple[dict[int, int | None], dict[int, str], dict[int, Color]]:
    """The parents, names and colours of the labels."""
    with _errors_at(os.fspath(path)):
        records = _by_label(read_records(Path(path), encoding))
        parents = _find_parents(records)
        names = {label: record.name for label, record in records.items() if record.name}
        colors = dict(_colors(records))
        try:
            top_down(parents)
        except ShapeError as error:
            places = "; ".join(_where(label, records, parents) for label in error.labels[:10])
            raise ValueError(f"{error} ({places})") from None
    return parents, names, colors


@contextmanager
def _errors_at(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def _where(label: int, records: dict[int, Record], parents: dict[int, int | None]) -> str:
    if label in records:
        return f"{label} is on {records[label].place}"
    child = next(child for child, parent in parents.items() if parent == label)
    return f"{label} is only a parent, on {records[child].place}"


def _whole_number(text: str) -> int | None:
    """Spreadsheets write 12 as 12.0 or '12 too; but 12.000 might be twelve thousand."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'")
    match = re.fullmatch(r"([+-]?[0-9]{1,20})([.,](0|00|0{4,}))?", plain)
    return int(match[1]) if match and -(2**63) <= int(match[1]) < 2**64 else None


def _as_id(field: str, text: str) -> int:
    label = _whole_number(text)
    if label is None:
        raise ValueError(
            f"the {field} must be a whole number of at most 64 bits, with no thousands separator "
            f"or exponent, not {text[:60]!r}"
        )
    return label


def _by_label(records: list[Record]) -> dict[int, Record]:
    if not records:
        raise ValueError("the file lists no class")
    found: dict[int, Record] = {}
    for record in records:
        with _errors_at(record.place):
            label = _as_id("id", record.id)
            first = found.setdefault(label, record)
            if first is not record and first != replace(record, place=first.place):
                raise ValueError(f"label {label} is already on {first.place}, with other values")
    return found


def _find_parents(records: dict[int, Record]) -> dict[int, int | None]:
    by_name = defaultdict(list)
    for label, record in records.items():
        if record.name:
            by_name[record.name.casefold()].append(label)
    parents = {}
    for label, record in records.items():
        with _errors_at(record.place):
            parent = _find_parent(label, records, by_name)
        parents[label] = None if parent == label else parent
    under_minus_one = [label for label, parent in parents.items() if parent == -1]
    if -1 not in records and len(under_minus_one) == 1:  # a common way to say "no parent"
        parents[under_minus_one[0]] = None
    return parents


def _find_parent(
    label: int, records: dict[int, Record], by_name: dict[str, list[int]]
) -> int | None:
    record = records[label]
    if record.parent_id.casefold() not in _NO_VALUE:
        text, number = record.parent_id, _whole_number(record.parent_id)
        if number is not None:
            return number
    elif record.parent:
        text, number = record.parent, _whole_number(record.parent)
    else:
        text, number = record.parent_name, None

    # Legends repeat a name from one level to the next, so a class is its own last choice.
    named = by_name.get(text.casefold(), [])
    named = [other for other in named if other != label] or named
    named = [other for other in named if records[other].name == text] or named
    if number is not None and (not named or number in named or named == [label]):
        return number
    if number in records:
        raise ValueError(
            f"parent {text!r} is both an id and the name on {records[named[0]].place}: "
            "call the column parent_id or parent_name"
        )
    if len(named) > 1:
        places = " and ".join(records[other].place for other in named[:2])
        raise ValueError(f"parent {text!r} is the name on {places}: give its id instead")
    if not named and text.casefold() not in _NO_VALUE:
        raise ValueError(f"parent {text[:60]!r} is neither an id nor the name of a class")
    return named[0] if named else None


def _colors(records: dict[int, Record]) -> Iterator[tuple[int, Color]]:
    for label, record in records.items():
        text = record.color
        if text.casefold() in _NO_VALUE:
            continue
        with _errors_at(record.place):
            if re.fullmatch(r"[(\[]?\d{1,3}([ ,;]+\d{1,3}){2,3}[)\]]?", text):
                color = as_color([int(part) for part in re.findall(r"\d+", text)])
            else:
                color = as_color(re.sub(r"^(0x)?(?=[0-9a-fA-F]{6}$)", "#", text))
        yield label, color
