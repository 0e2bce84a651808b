"""The colours of classes."""

from collections.abc import Sequence

from ... import _checks

Color = tuple[int, int, int]


def as_color(color: str | Sequence[int]) -> Color:
    """Red, green and blue from "#rrggbb", a CSS name, or 3 or 4 integers; alpha is dropped."""
    from PIL import ImageColor

    try:
        parts = list(ImageColor.getrgb(color) if isinstance(color, str) else color)
        red, green, blue = (_checks.integer("a part", part, minimum=0) for part in parts[:3])
        if len(parts) <= 4 and max(red, green, blue) <= 255:
            return red, green, blue
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{color!r} is not a colour: give '#rrggbb', a CSS name, or three integers from 0 to 255"
    )
