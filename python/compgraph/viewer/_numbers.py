"""Numbers as a user types them."""

import math


def number(text: str) -> float | None:
    """None for an empty box."""
    if not (text := text.strip()):
        return None
    for kind in int, float:
        try:
            if math.isfinite(value := kind(text)):
                return value
        except (ValueError, OverflowError):
            continue
    raise ValueError(f"{text!r} is not a number")


def numbers(text: str) -> float | list[float] | None:
    """One, or one for each channel or axis; None for the default."""
    words = [] if text.strip().lower() == "auto" else text.replace(",", " ").split()
    found = [value for value in map(number, words) if value is not None]
    return found[0] if len(found) == 1 else found or None
