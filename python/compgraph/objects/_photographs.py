"""Finding a photograph on a page, whose dark parts are taken for text.

The page is cut into blocks, each with the tone of its lighter pixels. That is the paper's tone
wherever there is text. A photograph shows at a corner: two straight edges, with paper outside them
and dark blocks inside. A stain may have a corner too, but is smooth, and little of it is marked.
The figures were set so that no page of the DIBCO contests has a photograph.
"""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..image._array import Array, Image, Mask

_BLOCKS, _LEAST_SIDE = 64, 8  # along the page's longer side; of a block, in pixels
_SAMPLES, _LIGHTER = 5, 19  # along a block's side; the rank of its tone among all of them
_WINDOW, _EDGE = 7, 2  # in blocks: the side of the smallest photograph; the width of its edge
_SOLID, _LIT, _DARK, _EDGE_STEP, _BUSY_STEP = 0.85, 0.7, 0.85, 0.2, 0.04  # of the paper's tone
_EDGE_SHARE, _DARK_SHARE, _BUSY_SHARE, _TEXT_SHARE = 0.8, 0.7, 0.2, 0.03  # of a window, at least
_TEXT_WEIGHT, _LEAST_SCORE = 0.3, 0.3  # the score is the busy share, and this much of the text's
_SOLID_SHARE, _BLACK_SHARE = 0.85, 0.5  # so much, solid and marked, is no letter however smooth


def _means(values: Array, rows: int = _WINDOW, columns: int = _WINDOW) -> Array:
    """Of every window of that size."""
    sums = np.pad(values.cumsum(axis=0).cumsum(axis=1), (1, 0))
    sums = sums[rows:] - sums[:-rows]
    means: Array = (sums[:, columns:] - sums[:, :-columns]) / (rows * columns)
    return means


def _light_nearby(tones: Array) -> Array:
    """The tone of the paper within a window's reach, so that shade is not dark."""
    light = np.pad(tones.clip(_LIT, 1), _WINDOW, "edge")
    for axis in 0, 1:
        light = sliding_window_view(light, 2 * _WINDOW + 1, axis).max(axis=-1)
    return light


def _under_an_edge(tones: Array, solid: Array) -> tuple[Array, Array]:
    """For each window past the first rows and columns: the share of its top that is an edge of
    paper, and the share of its blocks that are solid and unlike the one below."""
    outside, inside = tones[:-_EDGE, _EDGE:], tones[_EDGE:, _EDGE:]
    edge = (outside > _LIT) & (outside - inside > _EDGE_STEP)
    upper, lower = solid[_EDGE + 1 : -1, _EDGE + 1 :], solid[_EDGE + 2 :, _EDGE + 1 :]
    busy = np.abs(upper - lower) > _BUSY_STEP
    return _means(edge, 1)[: 1 - _WINDOW], _means(busy, _WINDOW - 2, _WINDOW - 1)


def _top_left_corner(tones: Array, solid: Array, text: Array) -> tuple[int, int] | None:
    """The middle block of a window at such a corner of a photograph."""
    top, busy_down = _under_an_edge(tones, solid)
    left, busy_across = _under_an_edge(tones.T, solid.T)
    busy, marked = np.minimum(busy_down, busy_across.T), _means(text[_EDGE:, _EDGE:])
    found = np.minimum(top, left.T) > _EDGE_SHARE
    found &= _means(tones[_EDGE:, _EDGE:] < _DARK) >= _DARK_SHARE
    is_busy = (busy >= _BUSY_SHARE) & (busy + _TEXT_WEIGHT * marked >= _LEAST_SCORE)
    is_black = (_means(~np.isnan(solid[_EDGE:, _EDGE:])) >= _SOLID_SHARE) & (marked > _BLACK_SHARE)
    found &= (is_busy & (marked >= _TEXT_SHARE)) | is_black
    if not found.any():
        return None
    row, column = np.argwhere(found)[0] + _EDGE + _WINDOW // 2
    return row, column


def find_photograph(page: Image, text: Mask, *, light: bool) -> tuple[int, int] | None:
    """The row and column of a pixel in a photograph where some text was found, if there is one."""
    height, width = page.layout.shape
    side = max(max(height, width) // _BLOCKS, _LEAST_SIDE)
    rows, columns = height // side, width // side
    if min(rows, columns) <= _WINDOW + _EDGE:
        return None
    y, x = (
        (2 * np.arange(count * _SAMPLES) + 1) * side // (2 * _SAMPLES) for count in (rows, columns)
    )
    grid = (y[:, None] * width + x).reshape(rows, _SAMPLES, columns, _SAMPLES)
    pixels = grid.swapaxes(1, 2).reshape(rows, columns, -1)
    colors = {2: 1, 4: 3}.get(page.layout.channels, page.layout.channels)
    with np.errstate(all="ignore"):
        samples = page.samples[pixels, :colors].astype(float) * (-1 if light else 1)
        tones = np.sort(sum(np.moveaxis(samples / colors, -1, 0), np.zeros(pixels.shape)))
        known = np.asarray(np.isfinite(tones).all(axis=-1))
        if page.valid is not None:
            known &= page.valid[pixels].all(axis=-1)
        if not known.any():
            return None
        if light:
            tones -= np.quantile(tones[known], 0.001, method="nearest")
        tones /= np.quantile(tones[known, _LIGHTER], 0.9, method="nearest")
        tones = np.nan_to_num(np.where(known[..., None], tones, 1)).clip(0, 2)
    tones /= _light_nearby(tones[..., _LIGHTER])[..., None]
    blocks = tones[..., _LIGHTER]
    # Blocks with some paper in them are on the edge of a large letter, and do not count as busy.
    solid = np.where(tones[..., -1] < _SOLID, tones[..., -2], np.nan)
    marked = text[pixels].mean(axis=-1)
    # A photograph may run off the page on one side, so a margin of paper stands in for that edge.
    for margins in (_EDGE, 0), (0, _EDGE):
        widths = [(margin, margin) for margin in margins]
        filled = (blocks, 1), (solid, np.nan), (marked, 0)
        padded = [np.pad(array, widths, constant_values=paper) for array, paper in filled]
        places = np.indices(padded[0].shape)
        for down, across in itertools.product((1, -1), repeat=2):
            if corner := _top_left_corner(*(array[::down, ::across] for array in padded)):
                row, column = places[:, ::down, ::across][:, corner[0], corner[1]] - margins
                return int(row) * side + side // 2, int(column) * side + side // 2
    return None
