"""Results as files, with all that their inputs' files said."""

from pathlib import Path
from typing import Any

import numpy as np

from .._messages import warn
from ..image._array import Array
from ..io import imwrite
from ..io._axes import SERIES
from ..io._details import metadata_of, with_metadata
from ..io._info import ImageInfo, lengths, with_channels
from ..io._names import FilePath, format_named
from ..io.formats import formats
from ..objects._csv import save_tables
from ._files import is_picture
from ._source import LayerImage
from ._views import View

TABLE_ENDING = ".csv"


def usual_ending(view: View) -> str:
    """Of a format that loses nothing of the result."""
    source, info = view.source, view.source.layers[0].origin.info
    if info is not None and not is_picture(info) and not formats()[info.format].bare:
        return formats()[info.format].usual_ending(info)
    picture = source.layers[0].rgb or source.channel_axis is None
    small = view.table is None and source.image.dtype in (np.uint8, np.uint16)
    return ".png" if picture and small and len(source.shape) == 2 else ".tif"


def with_ending(path: str, ending: str) -> str:
    """The name to save under: as it was typed, if that says what kind of file to write."""
    says = format_named(path) if format_named(f"image{ending}") else Path(path).suffix
    return path if says else path + ending


def _bare_info(array: Array, axes: str, **known: Any) -> ImageInfo:
    """A file needs a letter of its own for each axis that counts frames."""
    series = iter(SERIES)
    axes = "".join(next(series) if letter == "T" else letter for letter in axes)
    return ImageInfo(shape=array.shape, dtype=array.dtype, axes=axes, **known)


def described_objects(view: View) -> tuple[Array, ImageInfo]:
    """In 16 bits if they fit: more formats hold those, and napari compiles nothing to draw them."""
    labels, info = view.result, view.source.layers[0].origin.info
    labels = labels.astype(np.uint16) if labels.max(initial=0) < 2**16 else labels
    plain = "" if info is None else info.axes.replace("C", "")
    if info is None or not plain or lengths(info, plain) != labels.shape:
        return labels, _bare_info(labels, view.source.axes.replace("C", ""), color="grey")
    return labels, with_channels(info, plain, labels.shape, dtype=labels.dtype, nodata=None)


def _info_of_channels(source: LayerImage, info: ImageInfo) -> ImageInfo:
    """For layers that are channels of a file, or each from its own."""
    layers, names, count = source.layers, source.channel_names, len(source.layers)
    held = [one.origin.channel if one.origin.info is info else None for one in layers]
    if held == list(range(info.channels)):
        return info
    plain = info.axes.replace("C", "")
    return with_channels(
        info,
        "C" * (count > 1) + plain,
        (count,) * (count > 1) + lengths(info, plain),
        channel_names=tuple(names) if all(names) else None,
        nodata=info.nodata if len({str(one.nodata) for one in layers}) == 1 else None,
    )


def _save_unnamed(path: FilePath, source: LayerImage, result: Array) -> None:
    """Where no file names the axes, they are as the user chose them."""
    first, axes = source.layers[0], source.axes
    if first.origin.channel_axis == 0 and len(source.layers) == 1:  # it was guessed, so the last
        result, axes = np.moveaxis(result, 0, -1), axes[1:] + axes[0]
    if "T" not in axes:
        axis = axes.index("C") if "C" in axes else None
        return imwrite(path, result, first.origin.info, channel_axis=axis)
    color = "rgb" if first.rgb else "bands" if "C" in axes else "grey"
    info = _bare_info(result, axes, color=color, alpha=source.alpha and source.alpha[0])
    like = first.origin.info
    imwrite(path, result, info if like is None else with_metadata(info, metadata_of(like)))


def save_result(path: FilePath, view: View) -> None:
    if view.table is not None:
        return imwrite(path, *described_objects(view))
    source, origin = view.source, view.source.layers[0].origin
    result, info, axis = source.with_alpha(view.result), origin.info, origin.channel_axis
    if info is None or not info.axes:
        return _save_unnamed(path, source, result)
    if len(source.layers) > 1 or origin.channel is not None:
        info, axis = _info_of_channels(source, info), 0
    if axis is not None and "C" in info.axes:
        result = np.moveaxis(result, axis, info.axes.index("C"))
    if source.stored is not None and info.channels > source.stored._image.layout.channels:
        warn(f"{path} is written without the channels that the graph lacks")
    imwrite(path, result, info)


def save_table(path: FilePath, view: View) -> None:
    save_tables(path, [view.named_table])
