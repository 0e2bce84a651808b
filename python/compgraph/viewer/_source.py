"""What the widget filters: the data of one layer, or of several as its channels."""

import hashlib
import math
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._core import LimitError
from ..graph._graph import ComponentGraph
from ..image._array import Array, Mask
from ..image._axes import SPACE
from ..image._context import Limits
from ..image._display import difference
from ..image._frames import Frames
from ..io._info import ImageInfo
from ..io._missing import missing_in_bands

ORIGIN = "compgraph"  # the key of an `Origin` in a layer's metadata


def digest(array: Array) -> bytes:
    """Equal for arrays of the same shape, dtype and content."""
    found = hashlib.sha256(f"{array.shape} {array.dtype}".encode())
    found.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return found.digest()


class Reading(NamedTuple):
    """What a layer's dimensions are. Those that it does not name are space."""

    channel_axis: int | None = None
    frames: tuple[int, ...] = ()  # those that count separate images
    grouped: bool = False  # whether its channels are several layers


@dataclass(frozen=True, eq=False)
class Origin:
    """What is known of a layer besides its pixels. Its results inherit it."""

    shape: tuple[int, ...]  # of the data that this is true of
    reading: Reading = field(default_factory=Reading)  # the one to propose
    info: ImageInfo | None = None  # of the file
    channel_axis: int | None = None  # where the layer has that file's channels
    channel: int | None = None  # or which of the image's it is
    batch: uuid.UUID | None = None  # equal for the channels of one image
    picture: uuid.UUID = field(default_factory=uuid.uuid4)  # equal for all its versions too
    is_result: bool = False
    code: tuple[str, ...] = ()  # statements that read the file, with all its channels, into `data`
    digest: bytes = b""  # of the layer's data as it was read, since a layer can be edited
    graph: ComponentGraph | None = None  # if the file is a stored graph

    def of_result(self, reading: Reading, batch: uuid.UUID) -> Self:
        unread: dict[str, Any] = {"code": (), "digest": b"", "graph": None}
        return replace(self, reading=reading, batch=batch, is_result=True, **unread)

    def split(self, axis: int) -> list[Self]:
        """For the layers that the data becomes along an axis, which are then its channels."""
        axis %= len(self.shape)
        of_file = self.channel_axis is not None and self.channel_axis % len(self.shape) == axis
        frames = tuple(k - (k > axis) for k in self.reading.frames if k != axis)
        one = replace(
            self,
            shape=self.shape[:axis] + self.shape[axis + 1 :],
            reading=Reading(None, frames, grouped=axis not in self.reading.frames),
            info=self.info if of_file else None,
            channel_axis=None,
            batch=uuid.uuid4(),
            code=self.code if of_file and axis == 0 else (),
            digest=b"",
            graph=None,
        )
        return [replace(one, channel=k) for k in range(self.shape[axis])]

    def is_version_of(self, other: "Origin") -> bool:
        same_channel = self.channel == other.channel or None in (self.channel, other.channel)
        return self.picture == other.picture and same_channel


@dataclass(frozen=True, eq=False)
class LayerData:
    """What is needed of a napari layer, for threads that must not touch the layer itself."""

    name: str
    data: Any  # anything that NumPy can read
    origin: Origin
    scale: tuple[float, ...]
    multiscale: bool = False  # then `data` is the finest level
    rgb: bool = False
    labels: bool = False

    @property
    def nodata(self) -> float:
        """NaN, which equals nothing, if it has none."""
        info = self.origin.info
        return math.nan if info is None or info.nodata is None else info.nodata

    @property
    def channel_name(self) -> str:
        info, channel = self.origin.info, self.origin.channel
        if info is None or channel is None:
            return self.name
        return info.channel_names[channel] if info.channel_names else ""


def _letters(layers: Sequence[LayerData], reading: Reading) -> str:
    """The axes of the layers' data as one array."""
    first, named = layers[0], dict.fromkeys(reading.frames, "T")
    if len(layers) == 1 and not first.rgb and reading.channel_axis is not None:
        named[reading.channel_axis] = "C"
    space = [k for k in range(len(first.data.shape) - first.rgb) if k not in named]
    if not 1 <= len(space) <= len(SPACE):
        raise ValueError(
            f"{first.name} has {len(space)} axes of space, and a filter takes 1 to 3 axes: "
            "say which are its Channels and its Frames"
        )
    named |= zip(space, SPACE[-len(space) :], strict=True)
    return "C" * (len(layers) > 1) + "".join(named[k] for k in sorted(named)) + "C" * first.rgb


@dataclass(frozen=True, eq=False)
class LayerImage:
    """A copy of the layers' pixels, and how a filter reads them."""

    layers: tuple[LayerData, ...]
    reading: Reading
    axes: str
    image: Array  # without the alpha channel
    is_as_read: bool  # whether the pixels are still those of one file
    alpha: tuple[int, Array] | None = None  # its index among the channels, and its values
    mask: Mask | None = None

    @classmethod
    def of(cls, layers: Sequence[LayerData], reading: Reading) -> Self:
        first, axes = layers[0], _letters(layers, reading)
        shape = (len(layers),) * (len(layers) > 1) + tuple(first.data.shape)
        size = math.prod(n for n, letter in zip(shape, axes, strict=True) if letter != "C")
        if not isinstance(first.data, np.ndarray) and size > Limits().pixels:
            raise LimitError(
                f"{first.name} has {size:,} pixels, and the viewer loads at most "
                f"{Limits().pixels:,}: choose the settings on a crop"
            )
        image = np.stack([one.data for one in layers]) if len(layers) > 1 else np.array(first.data)
        is_as_read = all(
            one.origin.code
            and one.origin.code == first.origin.code
            and one.origin.digest == digest(data)
            for one, data in zip(layers, image if len(layers) > 1 else [image], strict=True)
        )
        source = cls(tuple(layers), reading, axes, image, is_as_read)
        return source if source.stored is not None else source._masked()._without_alpha()

    def _without_alpha(self) -> Self:
        first, axis = self.layers[0], self.channel_axis
        info, index = first.origin.info, None
        if first.rgb:
            index = 3 if self.image.shape[-1] == 4 else None
        elif info is not None and first.origin.channel_axis == self.layer_axis:
            index = info.alpha if len(self.layers) == 1 else None
        if index is None or axis is None:
            return self
        alpha = index, self.image.take(index, axis)
        return replace(self, alpha=alpha, image=np.delete(self.image, index, axis))

    def bands_by_file(self) -> Iterator[tuple[ImageInfo, list[Array], list[int]]]:
        """For each file, the channels that came from it, and which of its own they are."""
        axis, origins = self.channel_axis, [one.origin for one in self.layers]
        bands = [self.image] if axis is None else list(np.moveaxis(self.image, axis, 0))
        if len(origins) == 1 and origins[0].info is not None:
            info, own = origins[0].info, origins[0].channel_axis
            if own is not None and own % self.image.ndim == axis:
                yield info, bands, list(range(len(bands)))
                return
        origins = origins * len(bands) if len(origins) == 1 else origins
        for file in dict.fromkeys(one.info for one in origins if one.info is not None):
            held = [k for k, one in enumerate(origins) if one.info is file]
            yield file, [bands[k] for k in held], [origins[k].channel or 0 for k in held]

    def _masked(self) -> Self:
        found = (missing_in_bands(bands, info, own) for info, bands, own in self.bands_by_file())
        missing = [mask for masks in found for mask in masks if mask is not None]
        return replace(self, mask=~np.logical_or.reduce(missing)) if missing else self

    @property
    def labels(self) -> bool:
        return self.layers[0].labels

    @property
    def channel_axis(self) -> int | None:
        return self.axes.index("C") if "C" in self.axes else None

    @property
    def layer_axis(self) -> int | None:
        """The dimension of the layer that counts channels, if one does."""
        return None if len(self.layers) > 1 or self.layers[0].rgb else self.channel_axis

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the pixels of all frames."""
        return tuple(n for axis, n in enumerate(self.image.shape) if axis != self.channel_axis)

    @property
    def stored(self) -> ComponentGraph | None:
        return self.layers[0].origin.graph if self.is_as_read else None

    @property
    def spacing(self) -> tuple[float, ...]:
        _, steps = self.frame_and_place(self.without_channels(self.layers[0].scale))
        return tuple(map(abs, steps))

    @property
    def frames(self) -> Frames:
        return Frames.of(self.image, {"axes": self.axes, "channel_axis": "auto", "mask": self.mask})

    @property
    def channel_names(self) -> list[str]:
        """An empty one for each that has none."""
        origin, axis = self.layers[0].origin, self.channel_axis
        if len(self.layers) > 1 or axis is None:
            return [one.channel_name for one in self.layers]
        count, names = self.image.shape[axis], origin.info and origin.info.channel_names
        if not names or origin.channel_axis is None or origin.channel_axis % len(self.axes) != axis:
            return [""] * count
        return [name for k, name in enumerate(names) if not self.alpha or k != self.alpha[0]]

    def without_channels(self, entries: Sequence[Any]) -> tuple[Any, ...]:
        """From one entry for each dimension of the layer, those of the pixels' axes."""
        return tuple(entry for axis, entry in enumerate(entries) if axis != self.layer_axis)

    def frame_and_place(self, entries: Sequence[Any]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """From one entry for each of the pixels' axes, those that count frames and the others."""
        pairs = list(zip(self.axes.replace("C", ""), entries, strict=True))
        return tuple(x for k, x in pairs if k == "T"), tuple(x for k, x in pairs if k != "T")

    def index(self, frame: Sequence[Any], place: Sequence[Any]) -> tuple[Any, ...]:
        """The inverse of `frame_and_place`."""
        counts, places = iter(frame), iter(place)
        return tuple(next(counts if k == "T" else places) for k in self.axes.replace("C", ""))

    def with_alpha(self, result: Array) -> Array:
        if self.alpha is None:
            return result
        return np.insert(result, *self.alpha, axis=self.channel_axis)

    def removed(self, result: Array) -> Array:
        """The change of each sample, or the labels that were lost."""
        if self.labels:
            return np.where(result != self.image, self.image, 0).astype(self.image.dtype)
        return difference(self.image, result)

    def split(self, array: Array) -> list[Array]:
        """One array for each layer."""
        return list(array) if len(self.layers) > 1 else [array]

    def on_layer(self, pixels: Array) -> Array:
        """An array of the pixels' shape, with the dimensions of the layer."""
        if self.layer_axis is None:
            return pixels
        return np.broadcast_to(np.expand_dims(pixels, self.layer_axis), self.layers[0].data.shape)
