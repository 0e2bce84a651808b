"""What the widget filters: the data of one layer, or of several as its channels."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._core import LimitError
from ..graph._graph import ComponentGraph
from ..image._array import Array, Layout, Mask
from ..image._context import Limits
from ..image._display import difference
from ..io._info import ImageInfo

ORIGIN = "compgraph"  # the key of an `Origin` in a layer's metadata


def digest(array: Array) -> bytes:
    """Equal for arrays of the same shape, dtype and content."""
    found = hashlib.sha256(f"{array.shape} {array.dtype}".encode())
    found.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return found.digest()


@dataclass(frozen=True)
class Origin:
    """The file that a layer was read from."""

    code: tuple[str, ...]  # statements that read it again into `data`
    digest: bytes  # of the data, since a layer can be edited
    info: ImageInfo | None = None
    channel_axis: int | None = None  # of the layer's data
    graph: ComponentGraph | None = None  # if the file is a stored graph


@dataclass(frozen=True, eq=False)
class LayerData:
    """What is needed of a napari layer, for threads that must not touch the layer itself."""

    name: str
    data: Any  # anything that NumPy can read
    multiscale: bool  # then `data` is the finest level
    rgb: bool
    labels: bool
    scale: tuple[float, ...]
    origin: Origin | None


@dataclass(frozen=True, eq=False)
class LayerImage:
    """A copy of the layers' pixels, and how a filter reads them."""

    layers: tuple[LayerData, ...]
    image: Array  # without the alpha channel
    channel_axis: int | None
    alpha: tuple[int, Array] | None  # its index among the channels, and its values
    mask: Mask | None
    origin: Origin | None  # if the pixels are still the file's

    @classmethod
    def of(cls, layers: Sequence[LayerData], channel_axis: int | None) -> Self:
        first = layers[0]
        axis = 0 if len(layers) > 1 else -1 if first.rgb else channel_axis
        shape = (len(layers),) * (len(layers) > 1) + tuple(first.data.shape)
        size = Layout.of(shape, np.dtype(first.data.dtype), channel_axis=axis).size
        if not isinstance(first.data, np.ndarray) and size > Limits().pixels:
            raise LimitError(
                f"{first.name} has {size:,} pixels, and the viewer loads at most "
                f"{Limits().pixels:,}: choose the settings on a crop"
            )
        if len(layers) > 1:
            return cls(tuple(layers), np.stack([one.data for one in layers]), 0, None, None, None)

        image = np.array(first.data)
        origin = first.origin if first.origin and first.origin.digest == digest(image) else None
        if origin is not None and origin.graph is not None:
            return cls((first,), image, origin.channel_axis, None, None, origin)
        info = first.origin.info if first.origin else None
        index = 3 if first.rgb and shape[-1] == 4 else None
        if info and first.origin and first.origin.channel_axis == axis and not first.rgb:
            index = info.alpha
        alpha = None
        if index is not None and axis is not None:
            alpha, image = (index, image.take(index, axis)), np.delete(image, index, axis)
        mask = None
        if info is not None and info.nodata is not None and not np.isnan(info.nodata):
            mask = (image != info.nodata).all(axis=() if axis is None else axis)
        return cls((first,), image, axis, alpha, mask, origin)

    @property
    def labels(self) -> bool:
        return self.layers[0].labels

    @property
    def info(self) -> ImageInfo | None:
        origin = self.layers[0].origin
        return None if origin is None else origin.info

    @property
    def stored(self) -> ComponentGraph | None:
        return None if self.origin is None else self.origin.graph

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(abs(step) for step in self.without_channels(self.layers[0].scale))

    @property
    def layer_axis(self) -> int | None:
        """The dimension of the layer that counts channels, if one does."""
        return None if len(self.layers) > 1 or self.layers[0].rgb else self.channel_axis

    def without_channels(self, entries: Sequence[Any]) -> tuple[Any, ...]:
        """From one entry for each dimension of the layer, those of the pixels' axes."""
        return tuple(entry for axis, entry in enumerate(entries) if axis != self.layer_axis)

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
