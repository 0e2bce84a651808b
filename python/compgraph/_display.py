"""What the plots and the viewer show in the same way."""

import numpy as np

from ._image import Array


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
