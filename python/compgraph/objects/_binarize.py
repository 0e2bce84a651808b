"""Finding the text of a colour document."""

import re
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..image._array import Array, Image, Mask, check_dtype
from ..image._call import Call, one_call
from ..image._context import Context
from ..image._frames import Makes
from ..image._keywords import ImageKeywords, shared_keywords
from ..tiling._patches import in_parallel
from ._inks import rough_inks, subtract_paper

STEPS = 255  # of distance, across the range of one channel


def _white(image: Image) -> float:
    """What 0xFF stands for: the least usual full scale that holds the image."""
    if image.layout.dtype == np.uint8:
        return 255.0
    top = float(np.max(image.samples, where=np.isfinite(image.samples), initial=0))
    return 1.0 if top < 2 else max(top, 255.0 if top < 512 else 2.0 ** np.ceil(np.log2(top)) - 1)


def _read_ink(ink: Any, image: Image, channels: int) -> Array:
    if isinstance(ink, str):
        if not re.fullmatch(r"#[0-9a-fA-F]{6}", ink):
            raise ValueError(f"an ink given as text must look like '#102070', not {ink!r}")
        ink = np.array(list(bytes.fromhex(ink[1:]))) * (_white(image) / 255)
    color = np.asarray(ink)
    check_dtype(color.dtype, "an ink")
    if color.ndim > 1 or not np.isfinite(color).all():
        raise ValueError(f"an ink must be one finite colour, not {ink!r}")
    if color.size == 3 and channels == 1:
        color = color @ [0.299, 0.587, 0.114]
    if color.size not in (1, channels, image.layout.channels):
        raise ValueError(
            f"the ink {ink!r} has {color.size} channels, but the image has {image.layout.channels}"
        )
    return np.broadcast_to(color.reshape(-1)[:channels], channels).astype(np.float64)


def _read_inks(inks: Any, image: Image, channels: int) -> Array:
    """One row an ink, from one colour or a list of them."""
    if inks is None:
        inks = 0
    elif isinstance(inks, np.ndarray):
        inks = inks.tolist()
    several = isinstance(inks, Sequence) and not isinstance(inks, str)
    if several and len(inks) == 0:
        raise ValueError("inks must name at least one colour")
    if several and all(not isinstance(ink, str) and np.ndim(ink) == 0 for ink in inks):
        several = channels == 1 and len(inks) != 3
    return np.stack([_read_ink(ink, image, channels) for ink in (inks if several else [inks])])


def _nearness(page: Array, valid: Mask, ink: Array) -> Array:
    """Each pixel's level in the order by distance to the ink; -1 where invalid."""
    distance = np.zeros(valid.shape, np.float32)
    for plane, value in zip(page, ink.astype(np.float32), strict=True):
        difference = plane - value
        distance += np.square(difference, out=difference)
    steps = np.rint(np.sqrt(distance, out=distance) * STEPS, out=distance).astype(np.int32)
    level: Array = np.subtract(steps.max(where=valid, initial=0), steps, out=steps)
    level[~valid] = -1
    return level.ravel()


@shared_keywords
def binarize_document(
    image: ArrayLike,
    inks: ArrayLike | Sequence[ArrayLike] | None = None,
    **keywords: Unpack[ImageKeywords],
) -> Mask:
    """Find the text of the given colours on a page.

    For each ink, k-means makes a rough guess, and the characters are then picked from the tree
    of the distance to the ink: on each branch, by their contrast with their surround and by their
    size. There is no threshold to choose, and the paper may be coloured or unevenly lit.

    Parameters
    ----------
    image
        A grey or colour page. The last of two or four channels is taken for alpha, and ignored.
    inks
        A colour or a list of them, in the image's units or as ``"#rrggbb"``; black by default.
        They need only be close.

    Returns
    -------
    numpy.ndarray
        Boolean, of the page's height and width: True on text, False where invalid.

    References
    ----------
    B. Naegel and N. Passat, "Component-trees and multivalued images: a comparative study", 2009,
    Section 5.2.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> page = np.full((20, 40, 3), (240, 230, 200), np.uint8)
    >>> page[5:15, 5:8] = (20, 20, 20)
    >>> page[5:15, 25:30] = (200, 30, 30)
    >>> int(cg.binarize_document(page).sum())
    30
    >>> int(cg.binarize_document(page, ["#000000", "#ff0000"]).sum())
    80
    """

    def work(call: Call) -> Mask:
        return _binarize(call.read(), inks, call.context)

    return one_call(work, image, keywords, makes=Makes(bool, channels=False))


def _binarize(read: Image, inks: Any, context: Context) -> Mask:
    shape, channels = read.layout.shape, {2: 1, 4: 3}.get(n := read.layout.channels, n)
    if len(shape) != 2:
        raise ValueError(f"a page has two axes besides its channels, not the shape {shape}")
    colors = _read_inks(inks, read, channels)
    planes = read.samples.T[:channels]
    valid: Mask = np.asarray(np.isfinite(planes).all(axis=0))
    if read.valid is not None:
        valid &= read.valid
    text = np.zeros(valid.size, bool)
    if valid.any():
        page, colors = _to_unit_range(planes, valid, colors)
        page, valid = page.reshape(channels, *shape), valid.reshape(shape)

        def find_text(ink: tuple[Array, Mask], context: Context) -> Mask:
            color, rough = ink
            level = _nearness(page, valid, color)
            return _core.documents.find_text(
                read.domain, level, level.max() + 1, rough, context.core
            )

        paper = subtract_paper(page, valid)
        context.report(0.2)
        found = rough_inks(page, valid, paper, colors)
        for one in in_parallel(find_text, found, context.part(0.4, 1)):
            text |= one
    return text.reshape(shape)


def _to_unit_range(planes: Array, valid: Mask, inks: Array) -> tuple[Array, Array]:
    """Scale the page and the inks alike, so that black and all of them lie between 0 and 1."""
    wide = np.result_type(planes, np.float32)
    page = np.zeros(planes.shape, wide)
    np.copyto(page, planes, where=True if valid.all() else valid)
    low = min(float(page.min()), inks.min(), 0.0)
    span = max(float(page.max()), inks.max()) - low or 1.0
    page -= low
    page /= span
    return page.astype(np.float32, copy=False), (inks - low) / span
