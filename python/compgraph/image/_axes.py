"""Axes named by letters: Z, Y and X are space, C is channels, and any other counts images."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._messages import warn

SPACE = "ZYX"


def spatial(axes: str) -> str:
    return "".join(letter for letter in axes if letter in SPACE)


def series(axes: str) -> str:
    return "".join(letter for letter in axes if letter not in SPACE + "C")


def check_axes(axes: object, shape: tuple[int, ...]) -> str:
    if not isinstance(axes, str):
        raise TypeError(f"axes must be a string with a letter an axis, such as 'TYX', not {axes!r}")
    letters = axes.upper()
    if not (axes.isascii() and axes.isalpha()) or len(axes) != len(shape):
        raise ValueError(f"axes must have one letter for each axis of {shape}, not {axes!r}")
    if any(letters.count(letter) > 1 for letter in SPACE + "C"):
        raise ValueError(f"axes may have each of Z, Y, X and C once, not {axes!r}")
    if not spatial(letters):
        raise ValueError(f"axes must have Z, Y or X for at least one axis of space, not {axes!r}")
    if letters.endswith("S") and "C" not in letters and shape[-1] in (3, 4):
        warn(
            f"axes={axes!r} takes the last axis for {shape[-1]} separate images: "
            f"if it holds colours, give axes={letters[:-1] + 'C'!r}"
        )
    return letters


def warn_if_misread(shape: tuple[int, ...], keywords: Mapping[str, Any], labels: bool) -> None:
    """Warn if an array without named axes is taken for a volume, and probably is none."""
    channel_axis, spacing = keywords["channel_axis"], keywords.get("spacing")
    if len(shape) != 3 or not (channel_axis is None or (labels and channel_axis == "auto")):
        return
    taken = f"an array of shape {shape} is taken for a volume"
    keep = "or axes='ZYX' if it is one"
    if shape.count(1) == 1 and np.isscalar(spacing) and spacing != 1:
        flat = "YX"[: shape.index(1)] + "C" + "YX"[shape.index(1) :]
        warn(f"{taken}, so sizes are in units of spacing³: give axes={flat!r} for areas, {keep}")
    elif channel_axis is not None and shape[2] in (3, 4) and min(shape[:2]) > 4:
        warn(f"{taken}: give axes='YXC' if the last axis holds colours, {keep}")
    elif channel_axis is not None and shape[0] == 3 and min(shape[1:]) >= 16:
        warn(f"{taken}: give axes='CYX' for colours, axes='TYX' for separate maps, {keep}")
