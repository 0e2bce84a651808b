"""Label images and an image of intensities on the same pixels, one frame of a series at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from .._messages import option
from ..image import _xarray
from ..image._array import Array, Layout, as_samples, check_dtype, is_dask, known_shape
from ..image._frames import Frames
from ._ids import as_ids


class Frame(NamedTuple):
    """One frame, or one chunk of it, in arrays of NumPy or Dask."""

    labels: Any
    image: Any = None  # with its channels last, even if there is one
    mask: Any = None
    other: Any = None  # a second label image

    @property
    def is_lazy(self) -> bool:
        return any(map(is_dask, self))

    def samples(self) -> Array | None:
        if self.image is None:
            return None
        return as_samples(np.asarray(self.image)).reshape(-1, self.image.shape[-1])

    def missing(self) -> Array | None:
        """The pixels that belong to no object whatever their label, if there can be any."""
        found = []
        if self.mask is not None:
            found.append(np.ma.filled(self.mask, 0) == 0)
        if self.image is not None:
            values = np.asarray(self.image)
            if np.ma.isMaskedArray(self.image):
                found.append(np.ma.getmaskarray(self.image).any(axis=-1))
            if values.dtype.kind == "f" and values.size and np.isnan(values.min()):
                found.append(np.isnan(values).any(axis=-1))
        return np.logical_or.reduce(found) if found else None


def valid_ids(labels: Any, missing: Array | None, name: str = "labels") -> Array:
    if missing is not None:
        labels = np.where(missing, np.zeros((), labels.dtype), np.ma.filled(labels, 0))
    return as_ids(labels, name)


def _as_array(given: Any, name: str) -> Any:
    _xarray.refuse_dataset(given)
    array = given if _xarray.is_data_array(given) or is_dask(given) else np.asanyarray(given)
    check_dtype(array.dtype, name)
    known_shape(array)
    return array


def _channel_axis(labels: tuple[int, ...], image: tuple[int, ...]) -> int | None:
    """The axis that only the image has. If several could be, the last comes before the first."""
    if image == labels:
        return None
    for axis in len(image) - 1, *range(len(image) - 1):
        if image[:axis] + image[axis + 1 :] == labels:
            return axis
    raise ValueError(
        f"the labels have shape {labels}, but the image has {image}: it must have their shape, "
        f"with or without an axis of channels. For a series of images, give {option('axes')}"
    )


def _reading(labels: Any, image: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The `axes` and `channel_axis` of the image, or of the labels if there is none."""
    axes, axis = keywords.get("axes"), keywords.get("channel_axis", "auto")
    automatic = isinstance(axis, str) and axis == "auto"
    if image is None:
        if isinstance(axes, str) and len(axes) == labels.ndim + 1:
            axes = axes.upper().replace("C", "")
        return {"axes": axes, "channel_axis": "auto"}
    if axes is None and automatic and _xarray.is_data_array(image):
        axes = _xarray.find_axes(image, False)
    if axes is None and _xarray.is_data_array(labels) and not _xarray.is_data_array(image):
        axes = _xarray.find_axes(labels, True)
    if automatic and axes is None:
        axis = _channel_axis(labels.shape, image.shape)
    if isinstance(axes, str) and len(axes) == labels.ndim and "C" not in axes.upper():
        if image.ndim == labels.ndim + 1:  # the letters are the labels' own
            at = _channel_axis(labels.shape, image.shape) if automatic else axis
            if isinstance(at, int):
                at %= image.ndim
                axes, axis = f"{axes[:at]}C{axes[at:]}", "auto"
        elif axis is None:
            axis = "auto"
    return {"axes": axes, "channel_axis": axis}


def _of_pixels(frames: Frames, entries: Any) -> tuple[Any, ...]:
    return tuple(entry for k, entry in enumerate(entries) if k != frames.channel_axis)


def _on_pixels(name: str, labels: Any, frames: Frames, whose: str) -> Any:
    """A label image along all the frames' axes but the channels'. One frame's serves them all."""
    if _xarray.is_data_array(labels):
        like, missing = frames.labelled, _xarray.find_missing(labels)
        dims = () if like is None else _of_pixels(frames, like.dims)
        spare = [dim for dim in labels.dims if dim not in dims and labels.sizes[dim] == 1]
        if like is not None and set(labels.dims) <= {*dims, *spare}:  # as rioxarray's one band is
            labels = labels.squeeze(spare, drop=True)
            labels = _xarray.lay_out(labels, dims, like, name)
        else:
            labels = labels.data
        if missing:
            labels = np.where(missing.find(labels), np.zeros((), labels.dtype), labels)
    full = _of_pixels(frames, frames.array.shape)
    counts = _of_pixels(frames, [k in frames.counted for k in range(frames.array.ndim)])
    one = tuple(length for length, skip in zip(full, counts, strict=True) if not skip)
    if labels.shape == full:
        return labels
    if labels.shape != one:
        either = f"{one} in each frame and {full} in all" if frames.counted else full
        raise ValueError(f"{name} has shape {labels.shape}, but {whose} have {either}")
    labels = labels.filled(0) if np.ma.isMaskedArray(labels) else labels
    return np.broadcast_to(labels[tuple(None if does else slice(None) for does in counts)], full)


@dataclass(frozen=True)
class Aligned:
    frames: Frames  # of the image, or of the labels if there is none
    labels: Any
    has_image: bool
    other: Any = None

    @classmethod
    def of(
        cls, labels: Any, image: Any, other: tuple[str, Any], keywords: Mapping[str, Any]
    ) -> Self:
        """`other` is the name of a second label image, and that image or None."""
        labels = _as_array(labels, "labels")
        image = None if image is None else _as_array(image, "the image")
        reading = {**keywords, **_reading(labels, image, keywords)}
        like, whose = (labels, "the labels") if image is None else (image, "the image's pixels")
        frames = Frames.of(like, reading, labels=image is None, lazy=True)
        if image is None and frames.channel_axis is not None:
            raise ValueError(
                "labels must have one number a pixel, not channels: for a picture whose colours "
                "are the objects, number the colours first, as numpy.unique does"
            )
        name, second = other
        if second is not None:
            second = _on_pixels(name, _as_array(second, name), frames, whose)
        return cls(frames, _on_pixels("labels", labels, frames, whose), image is not None, second)

    def layout(self, spacing: Any = None) -> Layout:
        """That of one frame of the image, or of the labels."""
        frames = self.frames
        shape = tuple(n for k, n in enumerate(known_shape(frames.array)) if k not in frames.counted)
        axis = frames.own_channel_axis
        return Layout.of(shape, frames.array.dtype, channel_axis=axis, spacing=spacing)

    def no_pixels(self) -> Frame:
        """An empty frame with these arrays' dtypes and channels."""
        layout = self.layout()
        shape = (0,) * len(layout.shape)
        image = np.empty((*shape, layout.channels), layout.dtype) if self.has_image else None
        other = None if self.other is None else np.empty(shape, self.other.dtype)
        return Frame(np.empty(shape, self.labels.dtype), image, None, other)

    def __iter__(self) -> Iterator[Frame]:
        frames, axis = self.frames, self.frames.own_channel_axis
        for place, (image, mask, *_) in zip(np.ndindex(frames.shape), frames, strict=True):
            at = dict(zip(frames.counted, place, strict=True))
            index = _of_pixels(frames, [at.get(k, slice(None)) for k in range(frames.array.ndim)])
            image = image[..., None] if axis is None else np.moveaxis(image, axis, -1)
            other = None if self.other is None else self.other[index]
            yield Frame(self.labels[index], image if self.has_image else None, mask, other)
