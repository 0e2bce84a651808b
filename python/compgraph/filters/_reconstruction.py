"""Grey reconstruction from a marker."""

from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._messages import option
from ..graph._build import resolve_order
from ..image._array import Array, Image, check_dtype
from ..image._call import Call, one_call
from ..image._context import Context
from ..image._keywords import ImageKeywords, shared_keywords
from ..orders._base import Order
from ..orders._product import Product
from ..tiling._patches import in_parallel


def _read_both(call: Call, marker: Array) -> tuple[Image, Image]:
    """The marker and the image, in a dtype that holds both. The image has the validity of both."""
    check_dtype(marker.dtype, "the marker")
    if marker.shape != call.array.shape:
        raise ValueError(f"the marker has shape {marker.shape}, and the image {call.array.shape}")
    dtype = call.layout.dtype
    if not np.can_cast(marker.dtype, dtype):
        dtype = np.result_type(marker.dtype, dtype)
    layout = replace(call.layout, dtype=dtype)
    start = layout.read(marker.astype(dtype, copy=False))
    image = layout.read(call.array.astype(dtype, copy=False), call.mask)
    if start.valid is None:
        return start, image
    valid = start.valid if image.valid is None else start.valid & image.valid
    return start, replace(image, valid=valid)


def _reconstruct(start: Image, image: Image, signs: tuple[int, ...], context: Context) -> Array:
    def one_channel(c: int, context: Context) -> Array:
        marker, samples = (np.ascontiguousarray(i.samples[:, c : c + 1]) for i in (start, image))
        return _core.shapes.reconstruction(
            image.domain, marker, samples, image.valid, signs[c] < 0, context.core
        )

    columns = in_parallel(one_channel, range(len(signs)), context)
    return columns[0] if len(columns) == 1 else np.concatenate(columns, axis=1)


@shared_keywords
def reconstruction(
    marker: ArrayLike,
    image: ArrayLike,
    *,
    order: Order | None = None,
    **keywords: Unpack[ImageKeywords],
) -> Array:
    """Dilate a marker under an image until it is stable, in each channel alone.

    A component of the image's level set stays if the marker reaches that level somewhere in it.

    Parameters
    ----------
    marker
        Of the image's shape, and nowhere above it.
    image
        Of 1 to 3 axes besides its channels, and any bool, integer or float dtype.
    order
        A `orders.Product`. Under ``Product().dual()`` the marker is nowhere below the image, and
        is eroded.

    Returns
    -------
    ndarray
        A new array of the image's shape and dtype, or of a wider dtype if the marker's needs one.

    References
    ----------
    L. Vincent, "Morphological grayscale reconstruction in image analysis: applications and
    efficient algorithms", 1993.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.reconstruction([0, 0, 4, 0, 0, 0], [1, 5, 6, 2, 9, 0])
    array([1, 4, 4, 2, 2, 0])
    """
    product = resolve_order(order)
    if not isinstance(product, Product):
        raise ValueError(
            f"a reconstruction takes each channel alone, so {option('order')} must be a Product, "
            f"not a {type(product).__name__}"
        )

    def work(call: Call) -> Array:
        start, read = _read_both(call, np.asanyarray(marker))
        signs = product._signs(read.layout.channels)
        return read.restore(_reconstruct(start, read, signs, call.context))

    return one_call(work, image, keywords)
