"""The conditions of --keep, such as ``area>=50`` or ``0.5<circularity<=1``.

A condition is split at its comparison signs into a column's name and numbers. No part of it is
ever evaluated.
"""

import operator
import re
from argparse import ArgumentTypeError
from typing import Any, NamedTuple

_COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_SIGN = re.compile(f"({'|'.join(_COMPARISONS)})")
_MIRRORED = str.maketrans("<>", "><")
_INTEGER = re.compile(r"[-+]?[0-9]{1,20}")  # ids of 64 bits are compared exactly
_DECIMAL = re.compile(r"[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?|inf)")


class Condition(NamedTuple):
    column: str
    bounds: tuple[tuple[str, float], ...]  # each a sign and a number, with the column on the left

    def holds(self, values: Any) -> Any:
        """For each entry of the column. A NaN meets no condition."""
        met = values == values
        for sign, number in self.bounds:
            met &= _COMPARISONS[sign](values, number)
        return met


def _number(text: str) -> float | None:
    if _INTEGER.fullmatch(text) and -(2**63) <= int(text) < 2**64:
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else None


def condition(text: str) -> Condition:
    pieces = [piece.strip() for piece in _SIGN.split(text)]
    signs, numbers = pieces[1::2], [_number(piece) for piece in pieces[::2]]
    at = numbers.index(None) if numbers.count(None) == 1 else -1
    column = pieces[2 * at] if at in (0, 1) else ""
    if len(signs) not in (1, at + 1) or not column[:1].isalpha():
        quote = "; put it in quotes, or the shell takes < and > for files" * (not signs)
        raise ArgumentTypeError(
            f'compare one column with a number, as in "area>=50" or "50<=area<200", not '
            f"{text!r}{quote}"
        )
    signs = [sign.translate(_MIRRORED) if k < at else sign for k, sign in enumerate(signs)]
    limits = [number for number in numbers if number is not None]
    return Condition(column, tuple(zip(signs, limits, strict=True)))
