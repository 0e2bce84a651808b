"""Axes named by letters: Z, Y and X are space, C is channels, and any other counts images."""

from typing import Any

import numpy as np

from ..image._array import ChannelAxis, find_channel_axis

SPACE = "ZYX"
SERIES = "TUVW"
# Between the world of DICOM and ITK, whose axes point left and back, and NIfTI's; either way.
RAS_FROM_LPS = np.diag([-1.0, -1, 1, 1])


def spatial(axes: str) -> str:
    return "".join(letter for letter in axes if letter in SPACE)


def series(axes: str) -> str:
    return "".join(letter for letter in axes if letter not in SPACE + "C")


def name_axes(shape: tuple[int, ...], channel_axis: ChannelAxis, labels: bool = False) -> str:
    """The axes of a bare array: the last three that are not channels are space."""
    axis = find_channel_axis(shape, channel_axis, labels)
    count = len(shape) - (axis is not None)
    if not 1 <= count <= len(SERIES + SPACE):
        raise ValueError(f"an array of shape {shape} is not an image")
    letters = SERIES[: max(count - 3, 0)] + SPACE[-count:]
    return letters if axis is None else f"{letters[:axis]}C{letters[axis:]}"


def row_major(axes: str) -> str:
    """Rename the axes of space by position, so that the last is X."""
    space = spatial(axes)
    return axes.translate(str.maketrans(space, SPACE[-len(space) :]))


def renamed_like(axes: str, like: str) -> str:
    """With the axes of space in the order of `like`, which may start with X, if it has as many."""
    own, other = spatial(axes), spatial(like)
    return axes.translate(str.maketrans(own, other)) if len(own) == len(other) else axes


def arrange(array: Any, axes: str, wanted: str) -> Any:
    """View a NumPy or Dask array along other axes. Those added or left out have length 1."""
    kept = [letter for letter in axes if letter in wanted]
    array = array[tuple(slice(None) if letter in wanted else 0 for letter in axes)]
    array = array.transpose([kept.index(letter) for letter in wanted if letter in kept])
    return array[tuple(slice(None) if letter in kept else None for letter in wanted)]


def swaps_axes(orientation: int) -> bool:
    return 5 <= orientation <= 8


def upright(array: Any, axes: str, orientation: int) -> Any:
    """Apply an EXIF or TIFF orientation."""
    if swaps_axes(orientation):
        array = array.swapaxes(axes.index("Y"), axes.index("X"))
    flipped = {2: "X", 3: "YX", 4: "Y", 6: "X", 7: "YX", 8: "Y"}.get(orientation, "")
    return array[tuple(slice(None, None, -1 if letter in flipped else 1) for letter in axes)]
