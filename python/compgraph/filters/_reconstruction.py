"""Grey reconstruction from a marker."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._messages import option
from ..graph._build import resolve_order
from ..image._array import Array, Image, check_dtype
from ..image._call import Call, one_call
from ..image._context import Context
from ..image._frames import Makes
from ..image._keywords import WrappedImageKeywords, shared_keywords
from ..orders._base import Order
from ..orders._product import Product
from ._extrema import channel_of, each_channel


def _dtype_of(array: ArrayLike, name: str) -> np.dtype[Any]:
    dtype = np.dtype(array.dtype) if hasattr(array, "dtype") else np.asarray(array).dtype
    check_dtype(dtype, name)
    return dtype


def _converted(array: Array, dtype: np.dtype[Any]) -> Array:
    if array.dtype.kind in "iu" and dtype.kind == "f" and array.size:
        exact = 2 ** (np.finfo(dtype).nmant + 1)
        if array.min() < -exact or array.max() > exact:
            raise ValueError(
                f"the marker and the image have only {dtype} in common, which would round these "
                f"{array.dtype} values: give both one dtype"
            )
    return array.astype(dtype, copy=False)


def _read_both(call: Call, dtype: np.dtype[Any]) -> tuple[Image, Image]:
    """The marker and the image, which is valid where both are."""
    layout = replace(call.layout, dtype=dtype)
    start = layout.read(_converted(call.others[0], dtype))
    image = layout.read(_converted(call.array, dtype), call.mask)
    if start.valid is None:
        return start, image
    valid = start.valid if image.valid is None else start.valid & image.valid
    return start, replace(image, valid=valid)


def _reconstruct(start: Image, image: Image, signs: tuple[int, ...], context: Context) -> Array:
    def one_channel(c: int, context: Context) -> Array:
        marker, samples = channel_of(start, c), channel_of(image, c)
        return _core.filter.grey_reconstruction(
            image.domain, marker, samples, image.valid, signs[c] < 0, context.core
        )

    return each_channel(image, one_channel, context)


@shared_keywords
def reconstruction(
    marker: ArrayLike,
    image: ArrayLike,
    *,
    order: Order | None = None,
    **keywords: Unpack[WrappedImageKeywords],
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

    wanted, own = _dtype_of(marker, "the marker"), _dtype_of(image, "the image")
    wider = None if np.can_cast(wanted, own) else np.result_type(wanted, own)

    def work(call: Call) -> Array:
        start, read = _read_both(call, own if wider is None else wider)
        call.context.reserve("reconstruction", read)
        signs = product._signs(read.layout.channels)
        rows = _reconstruct(start, read, signs, call.context)
        if call.nodata is not None and ((rows != read.samples) & (rows == call.nodata)).any():
            call.warn(
                "nodata",
                f"some valid pixels became {call.nodata}, which is the image's nodata, so they "
                "will read as missing: keep the marker off that value",
            )
        return read.restore(rows)

    return one_call(work, image, keywords, makes=Makes(wider), others={"marker": marker})
