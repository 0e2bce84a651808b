"""A label image with only some of its objects."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..image import _xarray
from ..image._array import Array, check_dtype, is_dask
from ..image._cf import Missing
from ..image._context import Context
from ..image._keywords import RunKeywords, shared_keywords
from ._ids import as_ids


def _check_ids(ids: ArrayLike | Iterable[int], dtype: np.dtype[Any]) -> Array:
    """Those that labels of this dtype can have, as `_core` takes them."""
    # Python's own integers stay exact, where NumPy would make floats of a mix with huge ones.
    given: Any = ids
    listed = (
        np.ravel(given).tolist()
        if hasattr(ids, "shape") or not isinstance(ids, Iterable)
        else list(given)
    )
    for one in listed:
        if isinstance(one, bool | np.bool_):
            raise TypeError(
                'ids must be ids, not booleans: pass table["label"][chosen] in place of chosen'
            )
        if not isinstance(one, int | float | np.integer | np.floating) or one % 1 != 0:
            raise TypeError(f"ids must be whole numbers, not {one!r}")
    bounds = np.iinfo(as_ids(np.empty(0, dtype)).dtype)
    least, greatest = bounds.min, bounds.max
    return np.array([k % 2**64 for k in map(int, listed) if least <= k <= greatest], np.uint64)


def _keep(labels: Array, ids: Array, missing: Missing, context: Context) -> Array:
    stored = np.asarray(labels)
    unknown = [np.ma.getmaskarray(labels)] if np.ma.isMaskedArray(labels) else []
    unknown += [missing.find(stored)] if missing else []
    unknown += [np.isnan(stored)] if stored.dtype.kind == "f" else []
    stays = np.logical_or.reduce(unknown) if unknown else None
    known = stored if stays is None else np.where(stays, np.zeros((), stored.dtype), stored)
    kept = _core.label_measure.keep(as_ids(known), ids, context.core)
    kept = kept.reshape(stored.shape).astype(stored.dtype, copy=False)
    if stays is not None:
        np.copyto(kept, stored, where=stays)
    if isinstance(labels, np.ma.MaskedArray):
        return np.ma.array(kept, mask=unknown[0].copy(), fill_value=labels.fill_value)
    return kept


@shared_keywords
def keep_objects(
    labels: ArrayLike, ids: ArrayLike | Iterable[int], **keywords: Unpack[RunKeywords]
) -> Any:
    """Keep the objects that have these ids, and turn the others into background.

    Parameters
    ----------
    labels
        Whole numbers of any dtype and shape. Masked pixels, NaNs and a DataArray's nodata stay.
    ids
        Those to keep, in any order. An id that the labels do not have is ignored.

    Returns
    -------
    numpy.ndarray
        The labels with 0 for every other id, in their own dtype. The kept objects keep their ids.
        A Dask array or a DataArray comes back as one.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> labels = np.array([[7, 7, 0, 2], [7, 7, 0, 0]])
    >>> table = cg.measure(labels)
    >>> cg.keep_objects(labels, table["label"][table["area"] > 1]).tolist()
    [[7, 7, 0, 0], [7, 7, 0, 0]]
    """
    _xarray.refuse_dataset(labels)
    like: Any = labels if _xarray.is_data_array(labels) else None
    array: Any = labels if like is None else like.data
    array = array if is_dask(array) else np.asanyarray(array)
    check_dtype(array.dtype, "labels")
    wanted = _check_ids(ids, array.dtype)
    missing = Missing() if like is None else _xarray.find_missing(like)
    context = Context.of(keywords["threads"], keywords["progress"], keywords["limits"])
    if is_dask(array):
        each = replace(context, threads=keywords["threads"] or 1, progress=None)
        kept = array.map_blocks(_keep, ids=wanted, missing=missing, context=each, meta=array)
    else:
        kept = _keep(array, wanted, missing, context)
        context.report(1.0)
    return kept if like is None else _xarray.wrap(kept, like, None, None, same=True)
