"""The axes whose two ends touch, as on a map of the world or in a periodic simulation."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._messages import option

Wrap = int | str | Sequence[int | str] | None


def wrapped_axes(
    wrap: Wrap, space: Sequence[int], ndim: int, letters: str, names: Sequence[Hashable] = ()
) -> tuple[int, ...]:
    """Which of the axes of space `wrap` names, counted among those.

    `space` has their places among an array's `ndim` axes, and `letters` their letters. `names` are
    those of all the dimensions of a DataArray.
    """
    if wrap is None:
        return ()
    given: list[Any] = list(wrap) if not isinstance(wrap, str) and np.iterable(wrap) else [wrap]
    found: list[int | None] = []
    for axis in given:
        if not isinstance(axis, str):
            number = _checks.integer(f"an axis in {option('wrap')}", axis)
            found.append(number + ndim if number < 0 else number)
        elif axis in names:
            found.append(names.index(axis))
        else:
            found += [dict(zip(letters, space, strict=True)).get(one) for one in axis.upper()]
    if not set(found) <= set(space):
        choices = ", ".join(f"{k} or {letter!r}" for k, letter in zip(space, letters, strict=True))
        raise ValueError(f"{option('wrap')} must name axes of space ({choices}), not {wrap!r}")
    return tuple(k for k, place in enumerate(space) if place in found)
