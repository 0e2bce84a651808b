"""From a label image to a table with a row for each object."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._core.label_measure import Sums
from ..image._array import Array, Layout, Spacing
from ..image._context import Context
from ..image._frames import Frames
from ..image._keywords import GridKeywords, Keyword, shared_keywords
from ..image._xarray import is_data_array
from . import _columns, _hull, _sums
from ._aligned import Aligned, Frame
from ._columns import COLUMNS, Table
from ._ids import Overlaps, id_dtype
from ._sums import Totals, Wanted


class MeasureKeywords(GridKeywords, total=False):
    spacing: Annotated[
        Spacing, Keyword("The size of a pixel along each axis. Sizes are then in its units.")
    ]


def _from_pixels(
    name: str, sums: Sums, ids: Array, samples: Array | None, context: Context
) -> Array:
    if name == "median":
        assert samples is not None
        return sums.medians(ids, samples, context.core)
    if ids.ndim < 3:
        return sums.solidities(ids, context.core)[:, None]
    return _hull.solidities(*sums.runs(ids, context.core), ids.shape, context)[:, None]


def _tabulate(
    aligned: Aligned, layout: Layout, names: Sequence[str], totals: Totals, others: Table
) -> Table:
    """`others` has the columns that do not follow from the sums."""
    assert totals.sums is not None
    summed = [name for name in names if COLUMNS[name].from_sums]
    pairs = totals.sums.columns(summed, len(layout.shape), layout.spacing or ())
    values = others | {
        name: _columns.in_own_dtype(name, pair, layout)
        for name, pair in zip(summed, pairs, strict=True)
    }
    table = {"label": totals.sums.ids().astype(id_dtype(aligned.labels.dtype))}
    for name in names:
        columns = (np.ascontiguousarray(column) for column in values[name].T)
        table.update(zip(_columns.titles(name, layout), columns, strict=True))
    if totals.overlaps is not None:
        overlaps = Overlaps.of(totals.overlaps, aligned.labels.dtype, aligned.other.dtype)
        table["parent"] = overlaps.largest_of_each()
    return table


def _measure(
    aligned: Aligned, columns: str | Iterable[str] | None, keywords: Mapping[str, Any]
) -> Table:
    layout = aligned.layout(keywords["spacing"])
    has = {"has_image": aligned.has_image, "has_parents": aligned.other is not None}
    names = _columns.choose_columns(columns, len(layout.shape), **has)
    context = Context.of(keywords["threads"], keywords["progress"], keywords["limits"])
    wanted = Wanted(across_seams=any(COLUMNS[name].from_pairs for name in names))

    def in_memory(frame: Frame, context: Context) -> Table:
        totals, ids = _sums.totals_in_memory(frame, wanted, context)
        assert totals.sums is not None
        others = {
            name: _from_pixels(name, totals.sums, ids, frame.samples(), context.part(1, 1))
            for name in names
            if not COLUMNS[name].from_sums
        }
        return _tabulate(aligned, layout, names, totals, others)

    if _sums.is_lazy(aligned):
        _columns.refuse_unmergeable(names)
        each = _sums.totals_in_chunks(aligned, wanted, context, keywords["threads"])
        tables = [_tabulate(aligned, layout, names, totals, {}) for totals in each]
    else:
        count = math.prod(aligned.frames.shape)
        tables = [
            in_memory(_sums.computed(frame), context.part(k / count, (k + 1) / count))
            for k, frame in enumerate(aligned)
        ]
    context.report(1.0)
    tables = tables or [in_memory(aligned.no_pixels(), context.part(1, 1))]
    return _columns.join_tables(tables, aligned.frames.shape)


def measure_found(
    labels: Any, frames: Frames, columns: Iterable[str], keywords: Mapping[str, Any]
) -> Table:
    """The table of labels that were found in these frames, and have no invalid pixel."""
    aligned = Aligned(frames, labels.data if is_data_array(labels) else labels, has_image=True)
    return _measure(aligned, columns, {**keywords, "progress": None})


@shared_keywords
def measure(
    labels: ArrayLike,
    image: ArrayLike | None = None,
    *,
    columns: str | Iterable[str] | None = None,
    parents: ArrayLike | None = None,
    **keywords: Unpack[MeasureKeywords],
) -> Table:
    """Measure the size, place, shape and intensity of each object in a label image.

    An object is all the pixels of one id other than 0, connected or not. Dask arrays are measured
    chunk by chunk, and objects may cross the chunks.

    Parameters
    ----------
    labels
        Whole numbers of any dtype, along 1 to 3 axes of space.
    image
        The intensities: of the labels' shape, with or without an axis of channels.
    columns
        By default "area", "centroid", "bbox", "elongation", "compactness", "border" and
        "circularity", and each channel's "mean", "sum", "min", "max" and "std". There are also
        "median", "perimeter", "solidity", "equivalent_diameter", "axis_major", "axis_minor" and
        "orientation". The median and the solidity cannot be measured on Dask arrays.
    parents
        Another label image. The column "parent" has the id that most of the object's pixels have
        there, which is 0 for an object that lies mostly on its background. A tie goes to the
        lowest id.
    channel_axis
        That of the image, or None. "auto" takes the axis that the labels lack.
    mask
        True where valid. Other pixels, and those with a NaN in the image, belong to no object.
    axes
        A letter for each axis of the image, or of the labels, such as "TCYX": Z, Y and X are space,
        C is channels, and any other counts separate images. The labels of one image may serve a
        whole series. An `xarray.DataArray` gives the axes by its dimensions.

    Returns
    -------
    dict
        Equally long arrays, with a row for each id in rising order. The ids are in "label". A
        column with a value for each axis or channel is spread over "centroid-0", "centroid-1" and
        so on. In a series, the column "frame" tells the images apart.

    References
    ----------
    M. W. Crofton, "On the theory of local probability", 1868, for the perimeter.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> labels = np.array([[7, 7, 0, 0], [7, 7, 0, 300]])
    >>> table = cg.measure(labels, np.array([[1, 2, 0, 0], [3, 4, 0, 9]]))
    >>> table["label"].tolist(), table["area"].tolist(), table["mean"].tolist()
    ([7, 300], [4, 1], [2.5, 9.0])
    """
    return _measure(Aligned.of(labels, image, ("parents", parents), keywords), columns, keywords)
