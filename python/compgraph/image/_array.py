"""The one way in for arrays: any dtype and layout becomes rows of pixels on a domain."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core
from .._messages import either, option
from ._axes import SPACE
from ._wrap import Wrap, wrapped_axes

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int32]
ChannelAxis = int | Literal["auto"] | None
Spacing = float | Sequence[float] | None

_NEIGHBOR_COUNTS = {1: {2: 1}, 2: {4: 1, 8: 2}, 3: {6: 1, 18: 2, 26: 3}}


class RowSpacing(tuple[float, ...]):
    """The spacing of a map whose pixels differ in area from row to row, for measuring areas only.

    A pixel counts as `weights[row]` pixels of this spacing, which are far smaller than it. So areas
    stay whole numbers, and are the same in any pieces.
    """

    weights: tuple[int, ...]

    @classmethod
    def of(cls, areas: Array) -> Self:
        unit = float(areas.max()) / 2**28
        spacing = cls((unit, 1.0))
        spacing.weights = tuple(np.rint(areas / unit).clip(1).astype(int).tolist())
        return spacing


def find_channel_axis(shape: tuple[int, ...], axis: ChannelAxis, labels: bool) -> int | None:
    if isinstance(axis, str):
        _checks.one_of("channel_axis, if not an integer or None,", axis, ("auto",))
        if labels or len(shape) <= 2:
            return None
        if len(shape) == 3 and shape[2] <= 4:
            return 2
        readings = [f"a grey volume ({option('channel_axis', None)})"] * (len(shape) == 3)
        readings += [
            f"an image with {shape[k]} channels {place} ({option('channel_axis', k)})"
            for k, place in ((0, "first"), (-1, "last"))
        ]
        raise ValueError(
            f"give {option('channel_axis')}: an array of shape {shape} could be {either(*readings)}"
        )
    if axis is None:
        return None
    axis = _checks.integer("channel_axis", axis)
    if not -len(shape) <= axis < len(shape):
        raise ValueError(
            f"{option('channel_axis')} {axis} is out of range for an array of shape {shape}"
        )
    return axis % len(shape)


def _find_connectivity(connectivity: int | None, ndim: int) -> int:
    if connectivity is None:
        return ndim
    connectivity = _checks.integer("connectivity", connectivity)
    choices = {rank: rank for rank in range(1, ndim + 1)} | _NEIGHBOR_COUNTS[ndim]
    if connectivity not in choices:
        raise ValueError(
            f"connectivity must be one of {sorted(choices)} in {ndim}-D, not {connectivity}"
        )
    return choices[connectivity]


def _find_spacing(spacing: Spacing, ndim: int) -> tuple[float, ...] | None:
    if spacing is None:
        return None
    steps: list[Any] = np.asarray(spacing).tolist() if np.ndim(spacing) else [spacing] * ndim
    sizes = tuple(_checks.number("spacing", step) for step in steps)
    if len(sizes) != ndim or not all(0 < size < math.inf for size in sizes):
        raise ValueError(f"spacing must be {ndim} positive numbers, one an axis, not {spacing!r}")
    if not sys.float_info.min <= math.prod(sizes) < math.inf:
        raise ValueError(
            f"spacing {spacing!r} gives a pixel a size that no float holds: use another unit"
        )
    return sizes


def check_dtype(dtype: np.dtype[Any], name: str = "the image") -> None:
    if dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold booleans, integers or floats, not {dtype}")


def check_mask_dtype(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biu":
        raise TypeError(f"mask must be boolean, True where valid, not {dtype}")


def is_dask(array: object) -> bool:
    module = sys.modules.get("dask.array")
    return isinstance(array, getattr(module, "Array", ()))


def known_shape(array: Any) -> tuple[int, ...]:
    if any(math.isnan(length) for length in array.shape):
        raise ValueError("the Dask array's chunk sizes are unknown: call compute_chunk_sizes()")
    return tuple(map(int, array.shape))


def as_samples(array: Array) -> Array:
    """The same values, contiguous and in a dtype that `_core` reads; a view where possible."""
    dtype: np.dtype[Any]
    if array.dtype.kind == "b":
        dtype = np.dtype(np.uint8)
    elif array.dtype.kind == "f" and array.dtype.itemsize == 2:
        dtype = np.dtype(np.float32)
    else:
        dtype = np.dtype(f"={array.dtype.kind}{array.dtype.itemsize}")
    return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


@dataclass(frozen=True)
class Layout:
    """How an array is read as an image, without its data."""

    shape: tuple[int, ...]  # of the pixels, without channels
    channels: int
    channel_axis: int | None
    dtype: np.dtype[Any]
    connectivity: int  # 1 to ndim
    spacing: tuple[float, ...] | None
    wrap: tuple[int, ...] = ()  # the axes of `shape` whose ends touch
    row_weights: tuple[int, ...] = ()  # those of a `RowSpacing`

    @classmethod
    def of(
        cls,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        *,
        channel_axis: ChannelAxis = "auto",
        connectivity: int | None = None,
        spacing: Spacing = None,
        wrap: Wrap = None,
        labels: bool = False,
    ) -> Self:
        check_dtype(dtype)
        axis = find_channel_axis(shape, channel_axis, labels)
        spatial = tuple(size for k, size in enumerate(shape) if k != axis)
        if not 1 <= len(spatial) <= 3:
            raise ValueError(
                f"an image has 1 to 3 axes besides its channels; shape {shape} has {len(spatial)}"
            )
        channels = 1 if axis is None else shape[axis]
        if channels == 0:
            raise ValueError(f"an array of shape {shape} has no channel along axis {axis}")
        rank = _find_connectivity(connectivity, len(spatial))
        space = [k for k in range(len(shape)) if k != axis]
        wrapped = wrapped_axes(wrap, space, len(shape), SPACE[-len(space) :])
        return cls(spatial, channels, axis, dtype, rank, None, wrapped).with_spacing(spacing)

    def with_spacing(self, spacing: Spacing) -> Self:
        weights = spacing.weights if isinstance(spacing, RowSpacing) else ()
        return replace(self, spacing=_find_spacing(spacing, len(self.shape)), row_weights=weights)

    def part(self, box: tuple[slice, ...]) -> Self:
        """The layout of a box of the pixels. An axis wraps only if the box spans it."""
        shape = tuple(side.stop - side.start for side in box)
        wrap = tuple(axis for axis in self.wrap if shape[axis] == self.shape[axis])
        return replace(self, shape=shape, wrap=wrap, row_weights=self.row_weights[box[0]])

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def wrap_in_array(self) -> tuple[int, ...]:
        """The axes that wrap, counted among all the array's."""
        skipped = self.channel_axis
        return tuple(k + (skipped is not None and k >= skipped) for k in self.wrap)

    def pixels_for(self, area: float, *, upper: bool = False) -> int:
        """The pixel count that an inclusive bound on the area, in the spacing's units, means."""
        count = min(area / math.prod(self.spacing or ()), 2.0**62)
        if self.spacing is not None:  # 0.1 * 0.1 * 100 must count as 1
            count *= 1 + 1e-12 if upper else 1 - 1e-12
        return math.floor(count) if upper else math.ceil(count)

    def to_rows(self, array: Array) -> Array:
        if self.channel_axis is not None:
            array = np.moveaxis(array, self.channel_axis, -1)
        return as_samples(array).reshape(self.size, self.channels)

    def from_rows(self, rows: Array) -> Array:
        array = rows.astype(self.dtype, copy=False)
        if self.channel_axis is None:
            return array.reshape(self.shape)
        array = array.reshape(*self.shape, self.channels)
        return np.ascontiguousarray(np.moveaxis(array, -1, self.channel_axis))

    def check_mask(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        check_mask_dtype(dtype)
        if shape != self.shape:
            raise ValueError(f"mask has shape {shape}, but the image's pixels have {self.shape}")

    def read(self, image: ArrayLike, mask: ArrayLike | None = None) -> "Image":
        """The image of an array that has this layout."""
        samples = self.to_rows(np.asarray(image))
        masking = None
        invalid = []
        if mask is not None:
            mask = np.ma.filled(mask, False) if np.ma.isMaskedArray(mask) else np.asarray(mask)
            self.check_mask(mask.shape, mask.dtype)
            invalid.append((mask == 0).reshape(-1))
        if isinstance(image, np.ma.MaskedArray):
            masking = (np.ma.getmaskarray(image).copy(), image.fill_value)
            invalid.append(self.to_rows(masking[0]).any(axis=1))
        if samples.dtype.kind == "f" and samples.size and np.isnan(samples.min()):
            invalid.append(np.isnan(samples).any(axis=1))
        valid = ~np.logical_or.reduce(invalid) if invalid else None
        return Image(self, samples, None if valid is None or valid.all() else valid, masking)


@dataclass(frozen=True)
class Image:
    """An image as `_core` takes it. Its arrays may be the caller's: never write to them."""

    layout: Layout
    samples: Array  # (pixels, channels)
    valid: Mask | None  # (pixels,); None if all are
    masking: tuple[Mask, Any] | None = None  # the mask and fill value of a masked array
    mesh: NDArray[np.uint32] | None = None  # pairs of vertices, in place of the grid
    weights: NDArray[np.float64] | None = None  # the areas of a mesh's vertices

    @classmethod
    def of(cls, image: ArrayLike, *, mask: ArrayLike | None = None, **reading: Any) -> "Image":
        """Read an array; `reading` is as for `Layout.of`."""
        array = np.asanyarray(image)
        return Layout.of(array.shape, array.dtype, **reading).read(array, mask)

    @cached_property
    def domain(self) -> _core.Domain:
        if self.mesh is not None:
            return _core.Domain.mesh(self.layout.size, self.mesh)
        return _core.Domain.grid(self.layout.shape, self.layout.connectivity, self.layout.wrap)

    @property
    def is_blank(self) -> bool:
        """Whether no pixel is valid."""
        return self.layout.size == 0 or (self.valid is not None and not self.valid.any())

    def with_samples(self, samples: Array, dtype: np.dtype[Any] | None = None) -> Self:
        """Other values, perhaps of another dtype or channel count, on the same pixels."""
        dtype = samples.dtype if dtype is None else dtype
        layout = replace(self.layout, channels=samples.shape[1], dtype=dtype)
        return replace(self, layout=layout, samples=as_samples(samples))

    def restore(self, rows: Array) -> Array:
        """Rows of samples as an array of the input's shape, dtype and kind."""
        array = self.layout.from_rows(rows)
        if self.masking is None:
            return array
        return np.ma.array(array, mask=self.masking[0].copy(), fill_value=self.masking[1])
