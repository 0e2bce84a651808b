"""An image, or a window of a large one, as the learnt score takes it."""

from collections.abc import Sequence
from typing import TypeVar

from .. import _core
from ..image._array import Image

Ranges = list[tuple[float, float]]  # for each channel, the values that count as 0 and as 1
_Entry = TypeVar("_Entry", int, float)


def three_axes(entries: Sequence[_Entry], first: _Entry) -> tuple[_Entry, ...]:
    return (first,) * (3 - len(entries)) + tuple(entries)


def picture_of(
    image: Image, origin: Sequence[int] = (), whole: Sequence[int] | None = None
) -> _core.learnt.Picture:
    """`origin` is the image's place in a `whole` of that shape."""
    layout = image.layout
    return _core.learnt.Picture(
        image.samples,
        image.valid,
        three_axes(layout.shape, 1),
        three_axes(origin, 0),
        three_axes(whole or layout.shape, 1),
        three_axes(layout.spacing or (), 1.0),
    )
