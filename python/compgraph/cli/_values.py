"""The values of flags, from their text. argparse names each function in its message."""

import math
import re
from argparse import ArgumentTypeError

from .._names import LIMITS

# The length in metres of the side of each unit, and its number of axes.
UNITS = {
    "m2": (1.0, 2),
    "ha": (100.0, 2),
    "km2": (1e3, 2),
    "mm2": (1e-3, 2),
    "mm3": (1e-3, 3),
    "um2": (1e-6, 2),
    "um3": (1e-6, 3),
}
_DIRECTIONS = {"1": 1, "+1": 1, "+": 1, "bright": 1, "-1": -1, "-": -1, "dark": -1}


def items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _any_number(text: str) -> float:
    return int(text) if re.fullmatch(r"\s*[-+]?\d+\s*", text) else float(text)


def number(text: str) -> float:
    if math.isnan(value := _any_number(text)):
        raise ValueError(text)
    return value


def numbers(text: str) -> tuple[float, ...]:
    return tuple(map(number, items(text)))


def area(text: str) -> float:
    if (value := number(text)) < 0:
        raise ArgumentTypeError(f"an area is at least 0, not {text}")
    return value


def count(text: str) -> int:
    if not 1 <= (value := number(text)) < math.inf or value % 1:
        raise ArgumentTypeError(f"give a whole number of at least 1, not {text}")
    return int(value)


def level(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(text)
    return int(text)


def quality(text: str) -> int:
    if count(text) > 100:
        raise ArgumentTypeError(f"give a number from 1 to 100, not {text}")
    return count(text)


def fraction(text: str) -> float:
    if not 0 <= (value := number(text)) <= 1:
        raise ArgumentTypeError(f"give a number from 0 to 1, not {text}")
    return value


def sizes(text: str) -> tuple[float, ...]:
    values = numbers(text)
    if not all(0 < value < math.inf for value in values):
        raise ArgumentTypeError(f"give positive numbers, not {text}")
    return values


def integers(text: str) -> tuple[int, ...]:
    return tuple(map(int, items(text)))


def nodata(text: str) -> float | str:
    return "none" if text.lower() == "none" else _any_number(text)


def contrast(text: str) -> tuple[float, ...] | str:
    if text != "auto" and min(numbers(text)) < 0:
        raise ArgumentTypeError(f"a contrast is at least 0, not {text}")
    return text if text == "auto" else numbers(text)


def step(text: str) -> float | str:
    return text if text == "auto" else number(text)


def axis(text: str) -> int | str | None:
    return {"auto": "auto", "none": None}[t] if (t := text.lower()) in ("auto", "none") else int(t)


def axes(text: str) -> str:
    if not re.fullmatch("[A-Z]*X[A-Z]*", text.upper()) or len(set(text.upper())) < len(text):
        raise ArgumentTypeError(f"give a different letter for each axis, as in TZCYX, not {text}")
    return text.upper()


def directions(text: str) -> tuple[int, ...]:
    signs = list(text) if re.fullmatch("[-+]+", text) else items(text.lower())
    if not set(signs) <= set(_DIRECTIONS):
        raise ArgumentTypeError(f"give 1 or -1 for each band, as in 1,-1, not {text}")
    return tuple(_DIRECTIONS[sign] for sign in signs)


def _pairs(text: str, example: str) -> list[tuple[str, str]]:
    found = [re.fullmatch(r"(.+?)\s*[:=]\s*(.+)", item) for item in items(text)]
    if not all(found):
        raise ArgumentTypeError(f"give pairs such as {example}, not {text}")
    return [(match[1], match[2]) for match in found if match]


def label_pairs(text: str) -> list[tuple[int, int]]:
    return [(int(left), int(right)) for left, right in _pairs(text, "1:0,2:0")]


def names(text: str) -> dict[int, str]:
    return {int(label): name for label, name in _pairs(text, "1=crop,2=forest")}


def limits(text: str) -> list[tuple[str, int]]:
    pairs = _pairs(text, "edges=5e8")
    if unknown := [name for name, _ in pairs if name not in LIMITS]:
        raise ArgumentTypeError(f"the limits are {', '.join(LIMITS)}, not {unknown[0]}")
    return [(name, count(value)) for name, value in pairs]


def areas(text: str) -> list[tuple[str, float]]:
    """(class, area) pairs, where the class "" stands for all others."""
    found = [item.rpartition("=") for item in items(text)]
    if sum(not label for label, _, _ in found) > 1:
        raise ArgumentTypeError(f"give one number, and CLASS=N for each exception, not {text}")
    return [(label.strip(), area(value)) for label, _, value in found]
