"""The text of an NRRD header."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ....image._array import Array
from ..._info import legible

_DOMAIN = ("domain", "space", "time", "???", "none")  # the kinds of axis that are no channels


def key_of(line: bytes) -> str | None:
    """The name of a line's field without spaces, which are optional."""
    field = re.match(rb"([a-zA-Z ]+): ", line)
    return field and field[1].decode().replace(" ", "").lower()


def as_vectors(vectors: Array) -> str:
    return " ".join(f"({','.join(map(repr, vector))})" for vector in (vectors + 0.0).tolist())


@dataclass(frozen=True)
class Header:
    lines: list[bytes]
    names: dict[str, str]  # of the fields, by their keys
    values: dict[str, str]

    @classmethod
    def of(cls, path: Path) -> Self:
        header = cls([], {}, {})
        with path.open("rb") as file:
            for line in file:
                if not line.strip():
                    break
                header.lines.append(line.rstrip(b"\r\n"))
                if key := key_of(line):
                    name, _, value = legible(line).partition(": ")
                    header.names[key], header.values[key] = name.lower(), value.strip()
        return header

    def words(self, key: str) -> list[str]:
        return self.values.get(key, "").split()

    def quoted(self, key: str) -> list[str]:
        return re.findall(r'"([^"]*)"', self.values.get(key, ""))

    def vectors(self, key: str) -> list[Array | None]:
        found = re.findall(r"\((.*?)\)|none", self.values.get(key, ""))
        return [np.array(text.split(","), float) if text else None for text in found]

    @property
    def channel_axis(self) -> int | None:
        kinds = enumerate(self.words("kinds"))
        return next((k for k, kind in kinds if kind.lower() not in _DOMAIN), None)

    @property
    def time_axis(self) -> int | None:
        """By its kind, or by its direction in a space that has time."""
        if "time" in (kinds := [kind.lower() for kind in self.words("kinds")]):
            return kinds.index("time")
        if not re.search(r"(time|st)$", self.values.get("space", ""), re.IGNORECASE):
            return None
        steps = enumerate(self.vectors("spacedirections"))
        return next((k for k, step in steps if step is not None and not step[:3].any()), None)

    @property
    def to_lps(self) -> Array:
        """The signs that turn its space into ITK's, whose axes point left and back."""
        space = self.values.get("space", "").lower()
        starts = ("r", "[rl]a|.*anterior")
        return np.array([*(-1 if re.match(start, space) else 1 for start in starts), 1, 1])
