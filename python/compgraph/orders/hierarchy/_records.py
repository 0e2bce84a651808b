"""Parsing a hierarchy file, as any program saves it, into a record of text for each class."""

import codecs
import csv
import json
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ... import _core

MAX_BYTES = 64 * 2**20

# The headings of each field, best first, without case, spaces or punctuation.
_HEADINGS = {
    "id": ("id", "classid", "labelid", "code", "classcode", "value", "label"),
    "parent_id": ("parentid", "parentcode"),
    "parent": ("parent", "parentclass", "parentlabel"),
    "parent_name": ("parentname",),
    "name": ("name", "classname", "class", "label"),
    "color": ("color", "colour", "rgb", "hex"),
}
_PARENT_FIELDS = {"parent_id", "parent", "parent_name"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Record:
    place: str  # such as "line 7"
    id: str = ""
    parent_id: str = ""
    parent: str = ""  # an id or a name
    parent_name: str = ""
    name: str = ""
    color: str = ""


def read_records(path: Path, encoding: str | None) -> list[Record]:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise _core.LimitError(
            f"{path}: a hierarchy file has at most {MAX_BYTES >> 20} MiB; "
            "pass a larger hierarchy to Hierarchy() as a mapping"
        )
    text = _decode(data, encoding, path)
    is_json = path.suffix.lower() == ".json"
    if is_json or re.match(r'\s*(\[\s*)?\{\s*"', text):
        return list(_json_records(text))
    return list(_table_records(text))


def _lines(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text)


def _detect_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) // 8:  # digits and separators have a zero byte in UTF-16
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str | None, path: Path) -> str:
    if data.startswith(_WORKBOOKS):
        raise ValueError("this is a workbook or an archive, not text: save the sheet as CSV")
    known = encoding or _detect_encoding(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f"there is no text encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = len(_lines(data[: error.start].decode(known or "utf-8", "replace")))
        advice = "save the file as UTF-8, or give its encoding"
        text = data.decode("cp1252", "replace")
        if known or "\ufffd" in text or "\0" in text:
            raise ValueError(
                f"line {line}: this is not {known or 'utf-8'} text: {advice}"
            ) from None
        warnings.warn(
            f"{path}: line {line} is not UTF-8, so the file was read as Windows-1252; "
            f"if its names look wrong, {advice}",
            stacklevel=5,
        )
    if "\0" in text:
        raise ValueError(f"line {len(_lines(text[: text.index(chr(0))]))}: this is not text")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _trim(cell: str) -> str:
    """Runs of spaces and control characters become one space."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f\u200b]+", " ", unicodedata.normalize("NFC", cell)).strip()


def _heading(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()


def _find_columns(cells: Iterable[str], place: str) -> dict[str, int]:
    """Where each field is among some headings."""
    headings = [_heading(cell) for cell in cells]
    columns: dict[str, int] = {}
    for field, choices in _HEADINGS.items():
        taken = {headings[column] for column in columns.values()}
        heading = next((c for c in choices if c in headings and c not in taken), None)
        if heading is not None:
            columns[field] = headings.index(heading)
    if _is_header(columns):
        for column in columns.values():
            if headings.count(headings[column]) > 1:
                raise ValueError(f"{place}: two columns are called {headings[column]!r}")
    return columns


def _is_header(columns: dict[str, int]) -> bool:
    return "id" in columns and not _PARENT_FIELDS.isdisjoint(columns)


def _find_header(lines: list[str]) -> tuple[int, str, list[str], dict[str, int]]:
    """The header's line number, separator, cells and columns. Whatever is above it is a title."""
    for number, line in enumerate(lines, 1):
        if "parent" not in line.casefold() or len(line) > csv.field_size_limit():
            continue
        for separator in "\t;,|":
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if _is_header(columns := _find_columns(cells, f"line {number}")):
                return number, separator, cells, columns
    first = next(((n, line) for n, line in enumerate(lines, 1) if line.strip()), None)
    found = f"line {first[0]} reads {first[1][:60]!r}" if first else "the file is empty"
    raise ValueError(
        "no line names the columns id and parent, separated by a comma, semicolon, tab or bar; "
        + found
    )


def _rows(lines: list[str], above: int, separator: str) -> Iterator[tuple[str, list[str]]]:
    """The place and cells of each row under the header. An open quote would hide rows."""
    padding = re.compile(rf'" +(?={re.escape(separator)}|$)')
    body = (padding.sub('"', line) + "\n" for line in lines[above:])
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        place = f"line {above + reader.line_num + 1}"
        try:
            yield place, [_trim(cell) for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error as error:
            raise ValueError(
                f"{place}: a quote is not closed where it should be ({error})"
            ) from None


def _table_records(text: str) -> Iterator[Record]:
    lines = _lines(text)
    above, separator, header, columns = _find_header(lines)
    for place, cells in _rows(lines, above, separator):
        fields = {field: cells[k] for field, k in columns.items() if k < len(cells) and cells[k]}
        is_comment = cells and cells[0].startswith("#") and columns.get("color") != 0
        repeats_header = all(_heading(fields[f]) == _heading(header[columns[f]]) for f in fields)
        if not fields or is_comment or repeats_header:
            continue
        if any(cells[len(header) :]):
            raise ValueError(
                f"{place}: there are more cells than the {len(header)} headings: "
                f"put quotes round a cell that holds {separator!r}"
            )
        yield Record(place, **fields)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        first = found.setdefault(key, value)
        if first is not value and first != value:
            raise ValueError(f"the key {key!r} has two values in one object")
    return found


def _json_records(text: str) -> Iterator[Record]:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
        for number, entry in enumerate(_json_entries(document), 1):
            place = f"entry {number}"
            values = list(entry.values())
            columns = _find_columns(entry, place)
            yield Record(place, **{field: _as_text(values[k]) for field, k in columns.items()})
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply: list the classes flat") from None


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return "" if value is None else _trim(str(value))


def _json_entries(document: Any) -> Iterator[dict[str, Any]]:
    """One flat object a class, from any of the layouts that the docs list."""
    if isinstance(document, list):
        for number, entry in enumerate(document, 1):
            if not isinstance(entry, dict):
                raise ValueError(
                    f"item {number} of a list is not an object with an id and a parent"
                )
            yield from _with_descendants(entry)
        return
    if not isinstance(document, dict):
        raise ValueError("the JSON must be a list of classes, or an object")
    members = {_heading(key): value for key, value in document.items()}
    lists = [value for value in document.values() if _is_list_of_objects(value)]
    if isinstance(members.get("parents"), dict):
        yield from _from_mappings(members)
    elif "children" in members:
        yield from _with_descendants(document)
    elif len(lists) == 1:
        yield from _json_entries(lists[0])
    else:
        for label, value in document.items():
            yield {"id": label, **(value if isinstance(value, dict) else {"parent": value})}


def _is_list_of_objects(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _with_descendants(entry: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield entry
    members = {_heading(key): value for key, value in entry.items()}
    label = next((members[key] for key in _HEADINGS["id"] if key in members), None)
    children = members.get("children")
    for child in children if isinstance(children, list) else ():
        if isinstance(child, dict):
            yield from _with_descendants({"parent_id": label, **child})


def _from_mappings(members: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The arguments of Hierarchy(), as they are dumped."""
    entries: dict[str, dict[str, Any]] = {}
    for field in ("parent", "name", "color", "colour"):
        mapping = members.get(f"{field}s") or {}
        if not isinstance(mapping, dict):
            raise ValueError(f"'{field}s' must be an object with ids as its keys")
        for label, value in mapping.items():
            entries.setdefault(label, {"id": label})[field] = value
    yield from entries.values()
