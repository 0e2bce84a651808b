"""Hue, saturation and value, all on the scale of the image: to 255 for 8 bits, to 1 for floats."""

from typing import Any

import numpy as np

from .._messages import option
from ..image._array import Array, Image, Layout


def check_rgb(layout: Layout, space: str) -> None:
    if layout.channels != 3:
        raise ValueError(
            f"{option('color_space', space)} needs the 3 channels of an RGB image, "
            f"not {layout.channels}"
        )


def _full_scale(dtype: np.dtype[Any]) -> float:
    return float(np.iinfo(dtype).max) if dtype.kind in "iu" else 1.0


def _ratio(top: Array, bottom: Array) -> Array:
    """top / bottom in one division, so that equal ratios are equal floats. 0/0 is 0."""
    quotient: Array = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
    return quotient


def _hue(red: Array, green: Array, blue: Array) -> Array:
    """The hue, in turns from red."""
    value = np.maximum(np.maximum(red, green), blue)
    chroma = value - np.minimum(np.minimum(red, green), blue)
    sixths = np.where(
        value == red,
        green - blue + np.where(green < blue, 6 * chroma, 0),
        np.where(value == green, blue - red + 2 * chroma, red - green + 4 * chroma),
    )
    return _ratio(sixths, 6 * chroma)


def to_color_space(image: Image, space: str) -> Image:
    rgb = image.samples.T.astype(np.float64, order="C")
    if image.valid is not None:
        rgb[:, ~image.valid] = 0
    value, least = rgb.max(axis=0), rgb.min(axis=0)
    if least.min() < 0 or value.max() == np.inf:
        raise ValueError(
            f"{option('color_space', space)} needs RGB values that are finite and not negative"
        )
    scale = _full_scale(image.layout.dtype)
    hue = [_hue(*rgb) * scale] if space == "hsv" else []
    return image.with_samples(np.stack([*hue, _ratio(value - least, value) * scale, value], axis=1))


def from_color_space(rows: Array, converted: Image, original: Image) -> Array:
    """The RGB rows of a filtered image. Only pixels that changed are converted."""
    changed = np.flatnonzero((rows != converted.samples).any(axis=1))
    rows = rows[changed]
    scale = _full_scale(original.layout.dtype)
    saturation, value = rows[:, -2:-1] / scale, rows[:, -1:]
    # How far each channel lies below the value, as a share of the chroma: that is the hue.
    if rows.shape[1] == 3:
        sector = (rows[:, :1] / scale * 6 + (5, 3, 1)) % 6
        drop = np.clip(np.minimum(sector, 4 - sector), 0, 1)
    else:  # a grey pixel has no hue to keep, and stays grey
        before = original.samples[changed].astype(np.float64)
        drop = before.max(axis=1, keepdims=True) - before
        drop = _ratio(drop, drop.max(axis=1, keepdims=True))
    rgb = value * (1 - saturation * drop)
    if original.samples.dtype.kind != "f":
        # The largest 64-bit integers round up, out of their range, as floats.
        rgb = np.minimum(np.rint(rgb), scale if scale < 2**53 else np.nextafter(scale, 0))
    result = original.samples.copy()
    result[changed] = rgb
    return result
