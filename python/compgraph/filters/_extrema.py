"""Maxima and minima of a given height, and the filling of pits."""

import math
import numbers
from collections.abc import Callable
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._messages import spelled
from ..image._array import Array, Image, Mask
from ..image._call import Call, one_call
from ..image._context import Context
from ..image._frames import Makes
from ..image._keywords import WrappedImageKeywords, shared_keywords
from ..tiling._patches import in_parallel


def each_channel(image: Image, work: Callable[[int, Context], Array], context: Context) -> Array:
    """Rows of samples, from the column that `work` makes for each channel."""
    columns = in_parallel(work, range(image.layout.channels), context)
    return columns[0] if len(columns) == 1 else np.concatenate(columns, axis=1)


def channel_of(image: Image, channel: int) -> Array:
    return np.ascontiguousarray(image.samples[:, channel : channel + 1])


def _extrema(image: ArrayLike, h: float, keywords: WrappedImageKeywords, *, minima: bool) -> Mask:
    name = spelled("h", "--height")
    if not 0 < (height := _checks.number(name, h)) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {h}")
    steps = int(h) if isinstance(h, numbers.Integral) else math.ceil(height)  # between integers

    def work(call: Call) -> Mask:
        read = call.read()
        call.context.reserve("reconstruction", read)
        if read.samples.dtype.kind != "f" and steps >= 2**64:
            return np.zeros(call.array.shape, bool)

        def find(c: int, context: Context) -> Array:
            return _core.filter.h_maxima(
                read.domain,
                channel_of(read, c),
                read.valid,
                height,
                min(steps, 2**64 - 1),
                minima,
                context.core,
            )

        marks = each_channel(read, find, call.context)
        return read.with_samples(marks, np.dtype(bool)).layout.from_rows(marks)

    return one_call(work, image, keywords, makes=Makes(bool))


@shared_keywords
def h_maxima(image: ArrayLike, h: float, **keywords: Unpack[WrappedImageKeywords]) -> Mask:
    """Mark the maxima that stand at least `h` above their surroundings, in each channel alone.

    A maximum is marked if every path from it to a higher pixel first falls by at least `h`. The
    highest maxima are marked if the image's range is at least `h`.

    Parameters
    ----------
    image
        Of 1 to 3 axes besides its channels, and any bool, integer or float dtype.
    h
        A positive height, in the image's units.

    Returns
    -------
    ndarray
        Booleans of the image's shape, which are False where it is invalid.

    See Also
    --------
    h_minima, ComponentGraph.extinction

    References
    ----------
    C. Vachier and F. Meyer, "Extinction value: a new measurement of persistence", 1995.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.h_maxima([0, 5, 4, 9, 9, 1, 6, 0], 3).nonzero()[0].tolist()
    [3, 4, 6]
    """
    return _extrema(image, h, keywords, minima=False)


@shared_keywords
def h_minima(image: ArrayLike, h: float, **keywords: Unpack[WrappedImageKeywords]) -> Mask:
    """Mark the minima that lie at least `h` below their surroundings, in each channel alone.

    The parameters are those of `h_maxima`.

    Returns
    -------
    ndarray
        Booleans of the image's shape, which are False where it is invalid.

    References
    ----------
    C. Vachier and F. Meyer, "Extinction value: a new measurement of persistence", 1995.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.h_minima([9, 4, 5, 0, 0, 8, 3, 9], 3).nonzero()[0].tolist()
    [3, 4, 6]
    """
    return _extrema(image, h, keywords, minima=True)


@shared_keywords
def fill_pits(elevation: ArrayLike, **keywords: Unpack[WrappedImageKeywords]) -> Array:
    """Raise each closed hollow to its rim, in each channel alone.

    Afterwards a path that never rises leads from every cell to an outlet: a cell on the border, or
    beside a missing one.

    Parameters
    ----------
    elevation
        Of 1 to 3 axes besides its channels, and any bool, integer or float dtype.
    mask
        True where valid. Other cells, and those with a NaN, are missing, and stay unchanged.

    Returns
    -------
    ndarray
        A new array of the same shape and dtype.

    See Also
    --------
    reconstruction, fill_holes

    References
    ----------
    L. Vincent, "Morphological grayscale reconstruction in image analysis: applications and
    efficient algorithms", 1993.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.fill_pits([3, 7, 2, 4, 6, 1])
    array([3, 7, 6, 6, 6, 1])
    """

    def work(call: Call) -> Array:
        read = call.read()
        call.context.reserve("reconstruction", read)

        def fill(c: int, context: Context) -> Array:
            return _core.filter.fill_pits(
                read.domain, channel_of(read, c), read.valid, context.core
            )

        return read.restore(each_channel(read, fill, call.context))

    return one_call(work, elevation, keywords)
