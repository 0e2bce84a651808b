"""A picture of an image with its objects' outlines, for a person to check."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...image._array import Array
from ...io._files import imwrite
from ...objects._aligned import Frame, valid_ids
from ...objects._sums import computed

_MOST_PIXELS = 25_000_000  # of the picture; a larger image is drawn smaller
_MOST_PLANES = 16
_GAP = 4  # between planes
_SAMPLES = 1_000_000  # from which the contrast is chosen
_PERCENTILES = (0.5, 99.8)
# Channels, of which any more are not drawn. Two are magenta and green, as is usual for dyes.
_INKS = {
    1: [(1, 1, 1)],
    2: [(1, 0, 1), (0, 1, 0)],
    3: [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
}
_OUTLINE, _OUTLINE_ON_LIGHT, _PARENT = (255, 255, 0), (0, 200, 0), (0, 255, 255)


def _planes(frames: Sequence[Frame]) -> list[Frame]:
    """Evenly spread over the frames and their depth, and small enough to be drawn together."""
    shape = frames[0].labels.shape
    depth = math.prod(shape[:-2])
    count = min(len(frames) * depth, _MOST_PLANES)
    step = math.ceil(math.sqrt(count * math.prod(shape[-2:]) / _MOST_PIXELS))
    planes = []
    for k in range(count):
        frame, z = divmod(int((k + 0.5) * len(frames) * depth / count), depth)
        index = (z, slice(None, None, step), slice(None, None, step))[-len(shape) :]
        planes.append(computed(Frame(*(a if a is None else a[index] for a in frames[frame]))))
    return planes


def _ranges(planes: Sequence[Frame], is_rgb: bool) -> Array:
    """The values that are drawn black and at full strength: two for each channel."""
    if is_rgb and planes[0].image.dtype == np.uint8:
        return np.array([[0, 255]] * 3)
    samples = []
    for plane in planes:
        step = math.ceil(math.sqrt(len(planes) * plane.labels.size / _SAMPLES))
        values = plane.image[::step, ::step, :3].astype(float)
        valid = True if plane.mask is None else plane.mask[::step, ::step]
        samples.append(values[np.isfinite(values).all(axis=-1) & valid])
    values = np.concatenate(samples)
    if not len(values):
        return np.zeros((values.shape[1], 2))
    columns = [values.ravel()] * 3 if is_rgb else values.T  # one scale keeps a photograph's hues
    ranges = np.array([np.percentile(column, _PERCENTILES) for column in columns])
    flat = ranges[:, 0] == ranges[:, 1]  # as where a few spots lie on a constant background
    ranges[flat] = np.transpose([values.min(axis=0), values.max(axis=0)])[flat]
    return ranges


def _shown(image: Array, ranges: Array) -> Array:
    picture = np.zeros((*image.shape[:2], 3), np.uint8)
    for channel, ((low, high), ink) in enumerate(zip(ranges, _INKS[len(ranges)], strict=True)):
        rows = max(_SAMPLES // image.shape[1], 1)
        for start in range(0, len(image), rows):
            values = np.nan_to_num(image[start : start + rows, :, channel].astype(float), nan=low)
            shares = (values.clip(low, high) / 2 - low / 2) / ((high / 2 - low / 2) or 1)
            picture[start : start + rows, :, np.flatnonzero(ink)] = (shares * 255 + 0.5)[..., None]
    return picture


def _filled(ids: Array) -> Array:
    """Each id in a dull colour of its own, where there is no image."""
    byte = (ids % 251).astype(np.uint8)
    colors = np.random.default_rng(0).integers(50, 170, (251, 3), np.uint8)
    picture: Array = colors[byte] * (ids != 0)[..., None]
    return picture


def _outline(ids: Array) -> Array:
    """The pixels of an object that are beside another id, or on the border."""
    padded = np.pad(ids, 1)
    beside = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    outline: Array = (ids != 0) & np.logical_or.reduce([ids != other for other in beside])
    return outline


def _draw(plane: Frame, ranges: Any) -> Array:
    ids = valid_ids(plane.labels, plane.missing())
    picture = _filled(ids) if plane.image is None else _shown(plane.image, ranges)
    if plane.mask is not None:
        picture[~plane.mask] = 0
    is_light = np.median(picture[::8, ::8].min(axis=-1)) > 127
    if plane.other is not None:
        picture[_outline(valid_ids(plane.other, None, "parents"))] = _PARENT
    picture[_outline(ids)] = _OUTLINE_ON_LIGHT if is_light else _OUTLINE
    return picture


def overlay(frames: Sequence[Frame], *, is_rgb: bool) -> Array:
    """The frames' axes are [Z,] Y and X. Several planes are drawn side by side."""
    planes = _planes(frames)
    ranges = None if planes[0].image is None else _ranges(planes, is_rgb)
    columns = math.ceil(math.sqrt(len(planes)))
    height, width = (length + _GAP for length in planes[0].labels.shape)
    rows = math.ceil(len(planes) / columns)
    sheet = np.full((rows * height - _GAP, columns * width - _GAP, 3), 128, np.uint8)
    for k, plane in enumerate(planes):
        top, left = k // columns * height, k % columns * width
        sheet[top : top + height - _GAP, left : left + width - _GAP] = _draw(plane, ranges)
    return sheet


def write_overlay(path: Path, frames: Sequence[Frame], *, is_rgb: bool) -> None:
    imwrite(path, overlay(frames, is_rgb=is_rgb))
