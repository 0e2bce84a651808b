"""What the plots and the viewer show in the same way."""

from typing import Any

import numpy as np

from .._checks import optional_import
from ._array import Array

# Two channels are orange and blue, which add up to white and suit colour-blind readers.
_TWO_CHANNEL_COLORS = np.array([[1, 0.55, 0], [0, 0.45, 1]])


def pyplot() -> Any:
    return optional_import("matplotlib.pyplot", "plotting")


def display_colors(rows: Array, reference: Array, labels: bool = False) -> Array:
    """RGB from 0 to 1 for rows of channels, on the scale of the rows `reference`."""
    if labels:
        table = np.array(pyplot().get_cmap("tab20").colors)
        rank = np.searchsorted(np.unique(reference), rows[:, 0]) % len(table)
        strong_first: Array = np.concatenate([table[::2], table[1::2]])[rank]
        return strong_first
    channels = rows.shape[1]
    finite = reference[np.isfinite(reference).all(axis=1), :3].astype(float)
    if not finite.size:
        return np.zeros((len(rows), 3))
    low, high = finite.min(axis=0), finite.max(axis=0)
    if channels in (3, 4):  # one scale for red, green and blue keeps the hues
        white = {"uint8": 255, "bool": 1}.get(rows.dtype.name, rows.dtype.kind == "f")
        low, high = np.minimum(low.min(), 0), np.maximum(high.max(), white)
    shares = (np.nan_to_num(rows[:, :3].astype(float)).clip(low, high) - low) / np.where(
        high > low, high - low, 1
    )
    inks = {1: np.ones((1, 3)), 2: _TWO_CHANNEL_COLORS}.get(channels, np.eye(3))
    rgb: Array = (shares @ inks).clip(0, 1)
    return rgb


def difference(before: Array, after: Array) -> Array:
    """How far each sample moved, without overflow; 0 where it is the same infinity, or NaN."""
    if before.dtype == after.dtype and before.dtype.kind == "u":
        moved: Array = np.maximum(before, after) - np.minimum(before, after)
        return moved
    with np.errstate(invalid="ignore", over="ignore"):
        distance: Array = np.nan_to_num(np.abs(before.astype(float) - after))
    return distance


def value_text(value: Array) -> str:
    """A pixel's or a node's channels, in few characters."""
    channels = np.ravel(value).tolist()
    return ", ".join(f"{x:.4g}" if isinstance(x, float) else str(int(x)) for x in channels)
