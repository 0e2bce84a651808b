"""Finding the text of a colour document."""

import math
import re
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._messages import option, spelled
from .._names import POLARITIES
from ..image._array import Array, Image, Mask, check_dtype
from ..image._call import Call, one_call
from ..image._frames import Makes
from ..image._keywords import ImageKeywords, shared_keywords
from ._photographs import find_photograph


def _white(image: Image) -> float:
    """What 0xFF stands for: the least usual full scale that holds the image."""
    if image.layout.dtype == np.uint8:
        return 255.0
    top = _core.segment.brightest(image.samples, image.valid)
    if top < 512:
        return 1.0 if top < 2 else max(top, 255.0)
    return max(top, 2.0 ** min(math.ceil(math.log2(top)), 1023) - 1)


def _read_ink(ink: Any, image: Image, channels: int) -> Array:
    if isinstance(ink, str):
        if not re.fullmatch(r"#[0-9a-fA-F]{6}", ink):
            raise ValueError(
                f"an ink given as text must look like '#102070', or be 'any' alone, not {ink!r}"
            )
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


def _list_inks(inks: Any, channels: int) -> list[Any]:
    """From one colour or a list of them."""
    if isinstance(inks, np.ndarray):
        inks = inks.tolist()
    several = isinstance(inks, Sequence) and not isinstance(inks, str)
    if several and len(inks) == 0:
        raise ValueError("inks must name at least one colour")
    if several and all(not isinstance(ink, str) and np.ndim(ink) == 0 for ink in inks):
        several = channels == 1 and len(inks) != 3
    return list(inks) if several else [inks]


@shared_keywords
def binarize_document(
    image: ArrayLike,
    inks: ArrayLike | Sequence[ArrayLike] | None = None,
    *,
    polarity: str = "auto",
    **keywords: Unpack[ImageKeywords],
) -> Mask:
    """Find the text of a scanned or photographed page.

    The characters are the best cut of the page's component-tree: the nodes whose contours are
    steepest for their length. There is no threshold or window to choose. The paper may be coloured,
    stained or unevenly lit, and the scanner's border and ink from the back are left out. Text
    under a highlighter is text, and the highlighter is paper.

    Parameters
    ----------
    image
        A grey or colour page. The last of two or four channels is taken for alpha: the page is read
        as it looks on white, or on black if its text is light.
    inks
        By default, the page's dark ink, be it black, grey, sepia or faded, without the strongly
        coloured marks beside it. "any" takes those too. Or a colour or a list of them, in the
        image's units or as ``"#rrggbb"``: they need only be close, and one that is not on the page
        gets a `ResultWarning`.
    polarity
        Whether the text is "dark" or "light" beside its paper. "auto" judges by the page, or by
        each named ink.

    Returns
    -------
    numpy.ndarray
        Boolean, of the page's height and width: True on text, False where invalid.

    Warns
    -----
    ResultWarning
        If parts of a photograph on the page were taken for text.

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
    >>> int(cg.binarize_document(page, "any").sum())
    80
    """
    _checks.one_of("polarity", polarity, POLARITIES)
    side = getattr(_core.segment.Polarity, polarity)

    def work(call: Call) -> Mask:
        read, shape = call.read(), call.layout.shape
        if len(shape) != 2:
            raise ValueError(f"a page has two axes besides its channels, not the shape {shape}")
        channels = {2: 1, 4: 3}.get(read.layout.channels, read.layout.channels)
        any_color = isinstance(inks, str) and inks == "any"
        named = [] if inks is None or any_color else _list_inks(inks, channels)
        colors = [_read_ink(ink, read, channels).tolist() for ink in named]
        call.context.reserve("binarisation", read)
        text, found, light = _core.segment.binarize(
            read.domain, read.samples, read.valid, colors, any_color, side, call.context.core
        )
        for ink in (ink for ink, is_there in zip(named, found, strict=True) if not is_there):
            call.warn(
                f"ink {ink}",
                f"no text on the page is like the ink {ink!r}: name a colour nearer to it, or use "
                f"{spelled('inks=' + repr('any'), '--ink any')} for marks of every colour",
            )
        if place := find_photograph(read, text, light=light):
            call.warn(
                "photograph",
                f"the page seems to have a photograph round row {place[0]}, column {place[1]}, "
                f"and parts of it were taken for text: leave it out with {option('mask')}",
            )
        return text.reshape(shape)

    return one_call(work, image, keywords, makes=Makes(bool, channels=False))
