"""An argument as separate images, and their results put together like it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from . import _xarray
from ._array import check_mask_dtype, find_channel_axis, is_dask, known_shape
from ._axes import SPACE, check_axes, spatial, warn_if_misread
from ._cf import Missing
from ._memory import in_memory


class Makes(NamedTuple):
    """How a function's result differs from its image."""

    dtype: DTypeLike | None = None  # if its values are of another kind
    channels: bool = True  # whether it keeps that axis
    first: tuple[str, int] | None = None  # the name and length of a new first axis


AN_IMAGE = Makes()


@dataclass(frozen=True)
class Frames:
    array: Any  # of NumPy or Dask
    channel_axis: int | None
    counted: tuple[int, ...]  # the axes that count separate images
    space: str  # the letters of the others
    labelled: _xarray.DataArray | None  # the argument, if it was one
    missing: Missing  # by its own attributes
    mask: Any = None  # along all axes but the channels'
    others: tuple[Any, ...] = ()  # further arguments of the array's shape

    @classmethod
    def of(
        cls,
        image: Any,
        keywords: Mapping[str, Any],
        others: Mapping[str, Any] | None = None,
        *,
        labels: bool = False,
        lazy: bool = False,
    ) -> Self:
        """A Dask array is computed, unless the work can be `lazy` or a DataArray holds it."""
        _xarray.refuse_dataset(image)
        axes, channel_axis = keywords.get("axes"), keywords["channel_axis"]
        automatic = isinstance(channel_axis, str) and channel_axis == "auto"
        if axes is not None and not automatic:
            raise ValueError("give axes or channel_axis, not both: C in axes marks the channels")
        labelled, missing = None, Missing()
        if _xarray.is_data_array(image):
            labelled, image, missing, lazy = image, image.data, _xarray.find_missing(image), True
            axes = _xarray.find_axes(labelled, labels) if axes is None and automatic else axes
        array = image if lazy and is_dask(image) else in_memory(image)
        shape = known_shape(array)
        if axes is None:
            axis = find_channel_axis(shape, channel_axis, labels)
            space = SPACE[-(len(shape) - (axis is not None)) :]
            warn_if_misread(shape, keywords, labels)
            frames = cls(array, axis, (), space, labelled, missing)
        else:
            axes = check_axes(axes, shape)
            axis = axes.index("C") if "C" in axes else None
            counting = tuple(k for k, letter in enumerate(axes) if letter not in SPACE + "C")
            frames = cls(array, axis, counting, spatial(axes), labelled, missing)
        return replace(
            frames,
            mask=frames._less_nodata(frames._full_mask(keywords["mask"]), labels),
            others=tuple(frames._fit(name, other) for name, other in (others or {}).items()),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """How many there are along each axis that counts them."""
        return tuple(self.array.shape[k] for k in self.counted)

    @property
    def nodata(self) -> float | None:
        return next(iter(self.missing.marks), None)

    @property
    def own_channel_axis(self) -> int | None:
        """In one frame."""
        axis = self.channel_axis
        return None if axis is None else axis - sum(k < axis for k in self.counted)

    def _of_pixels(self, entries: Sequence[Any]) -> tuple[Any, ...]:
        """From an entry for each axis of the array, those of all but the channels."""
        return tuple(entry for k, entry in enumerate(entries) if k != self.channel_axis)

    def _as_array(self, other: Any) -> Any:
        return other if is_dask(other) and is_dask(self.array) else np.asanyarray(other)

    def _shares_dims(self, other: Any) -> bool:
        like = self.labelled
        return like is not None and set(getattr(other, "dims", [None])) <= set(like.dims)

    def _full_mask(self, mask: Any) -> Any:
        if mask is None:
            return None
        if self.labelled is not None and self._shares_dims(mask):
            check_mask_dtype(mask.dtype)
            dims = self._of_pixels(self.labelled.dims)
            of_pixels = mask.all([dim for dim in mask.dims if dim not in dims])
            mask = _xarray.lay_out(of_pixels, dims, self.labelled, "mask")
        mask = self._as_array(mask.data if _xarray.is_data_array(mask) else mask)
        check_mask_dtype(mask.dtype)
        full = self._of_pixels(self.array.shape)
        if mask.shape == full:
            return mask
        counts = self._of_pixels([k in self.counted for k in range(self.array.ndim)])
        one = tuple(length for length, skip in zip(full, counts, strict=True) if not skip)
        if mask.shape != one:
            either = f"{one} in each image and {full} in all" if self.counted else full
            raise ValueError(f"mask has shape {mask.shape}, but the image's pixels have {either}")
        index = tuple(None if does else slice(None) for does in counts)
        return np.broadcast_to(_filled(mask)[index], full)

    def _less_nodata(self, mask: Any, labels: bool) -> Any:
        """A pixel is missing if any of its channels is; a colour that is a label, if all are."""
        if not self.missing:
            return mask
        valid = ~self.missing.find(self.array)
        if self.channel_axis is not None:
            valid = (valid.any if labels else valid.all)(axis=self.channel_axis)
        return valid if mask is None else valid & (_filled(mask) != 0)

    def _fit(self, name: str, other: Any) -> Any:
        if self.labelled is not None and self._shares_dims(other):
            other = _xarray.lay_out(other, self.labelled.dims, self.labelled, name)
        other = self._as_array(other.data if _xarray.is_data_array(other) else other)
        if other.shape != self.array.shape:
            raise ValueError(f"{name} has shape {other.shape}, but the image {self.array.shape}")
        return other

    def _indices(self) -> Iterator[tuple[Any, ...]]:
        for frame in np.ndindex(self.shape):
            at = dict(zip(self.counted, frame, strict=True))
            yield tuple(at.get(k, slice(None)) for k in range(self.array.ndim))

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        """Each image, its mask, and its part of the others, in the order of `numpy.ndindex`."""
        if not self.counted:
            yield self.array, self.mask, *self.others
            return
        for index in self._indices():
            mask = None if self.mask is None else self.mask[self._of_pixels(index)]
            yield self.array[index], mask, *(other[index] for other in self.others)

    def join(self, results: Iterable[Any], makes: Makes = AN_IMAGE) -> Any:
        """One array of the argument's kind, from a result for each image."""
        if self.counted:
            joined = self._stack(iter(results), makes)
        else:
            (joined,) = results
        if self.labelled is None:
            return joined
        dropped = None if makes.channels else self.channel_axis
        first = makes.first[0] if makes.first else None
        return _xarray.wrap(joined, self.labelled, dropped, first, same=makes.dtype is None)

    def _stack(self, results: Iterator[Any], makes: Makes) -> Any:
        def of_result(entries: Sequence[Any], first: Any) -> tuple[Any, ...]:
            kept = tuple(entries) if makes.channels else self._of_pixels(entries)
            return kept if makes.first is None else (first, *kept)

        array = self.array
        shape = of_result(array.shape, makes.first and makes.first[1])
        result = next(results, None)
        if result is None:
            return np.empty_like(array, makes.dtype or array.dtype, shape=shape)
        if is_dask(result):
            counts = of_result([k in self.counted for k in range(array.ndim)], False)
            stacked = _stack_lazily([result, *results], shape, counts)
            return stacked.rechunk(of_result(array.chunks, -1))
        joined: Any = np.empty(shape, result.dtype)
        if np.ma.isMaskedArray(result):
            joined = np.ma.array(joined, mask=False, fill_value=result.fill_value)
        for index in self._indices():
            joined[of_result(index, slice(None))] = result
            result = next(results, None)
        return joined


def _filled(mask: Any) -> Any:
    return mask.filled(False) if np.ma.isMaskedArray(mask) else mask


def _stack_lazily(parts: list[Any], shape: tuple[int, ...], counts: tuple[bool, ...]) -> Any:
    """`counts` says of each axis of the result whether it counts the parts."""
    import dask.array as da

    for axis in reversed([k for k, does in enumerate(counts) if does]):
        at, length = axis - sum(counts[:axis]), shape[axis]
        parts = [da.stack(parts[k : k + length], at) for k in range(0, len(parts), length)]
    return parts[0]
