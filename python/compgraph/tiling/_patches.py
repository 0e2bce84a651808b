"""Overlapping patches: the Python side of the library's patch scheduler."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._exports import public
from .._names import BLENDS
from ..image._array import Array, Image, Layout, as_samples
from ..image._context import Context
from ..image._keywords import Keyword, SizeKeywords, WrapKeywords

Box = tuple[slice, ...]  # of pixels; each slice has a start and a stop
RowFilter = Callable[[Image, Context], Array]  # from an image to its filtered rows
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@public("compgraph")
@dataclass(frozen=True)
class Patches:
    """Ask a filter to work on overlapping patches, in parallel and in little memory.

    Parameters
    ----------
    size
        The side of a patch in pixels, without its overlap.
    overlap
        The pixels of context on every side. By default, enough for a threshold on the area or
        the diameter, and otherwise an eighth of `size`.
    blend
        "center" takes each pixel from its own patch. "weighted" fades neighbouring patches into
        one another across their overlap, which hides seams but makes new colours.

    Notes
    -----
    With the default overlap and "center", area filters on grey images and total orders, marginal
    ones, and `sieve` give the whole image's result. An opening through the graph
    changes the same pixels, though not always to the same colour.

    References
    ----------
    B. Naegel and N. Passat, "Colour image filtering with component-graphs", 2014, section III.D.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.area_opening([0, 5, 5, 5, 0, 9, 9, 0], 3, patches=cg.Patches(size=2))
    array([0, 5, 5, 5, 0, 0, 0, 0])
    """

    size: int = 256
    overlap: int | None = None
    blend: str = "center"

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", _checks.integer("a patch's size", self.size, 1))
        if self.overlap is not None:
            object.__setattr__(self, "overlap", _checks.integer("overlap", self.overlap, 0))
        _checks.one_of("blend", self.blend, BLENDS)


class PatchKeywords(SizeKeywords, total=False):
    patches: Annotated[
        Patches | None, Keyword("Work on overlapping `Patches`, in parallel and in little memory.")
    ]


class WrappedPatchKeywords(PatchKeywords, WrapKeywords):
    pass


@dataclass(frozen=True)
class Tiling:
    """The checked `patches` of a call, with the overlap settled."""

    size: int
    overlap: int
    weighted: bool = False

    @classmethod
    def of(cls, patches: Patches, layout: Layout, reach: int | None, *, labels: bool) -> Self:
        """The tiling of an image. `reach` is the context that the filter needs, if it is known."""
        if not isinstance(patches, Patches):
            raise TypeError(f"patches must be a compgraph.Patches, not {patches!r}")
        weighted = patches.blend == "weighted"
        if weighted and labels:
            raise ValueError("labels cannot be averaged: use blend='center'")
        overlap = reach if patches.overlap is None else patches.overlap
        if overlap is None:
            overlap = -(-patches.size // 8)
        longest = max(*layout.shape, 1)
        # Patches that each see the whole image all give the same result, so one is enough.
        size = longest if overlap >= longest else min(patches.size, longest)
        return cls(size, min(overlap, longest), weighted)

    @property
    def margin(self) -> int:
        """The context that a region of patches needs: a weighted mean takes in their neighbours."""
        neighbors = -(-self.overlap // self.size) if self.weighted else 0
        return neighbors * self.size + self.overlap

    def cores(self, region: Box) -> list[Box]:
        """The boxes that tile a region, which starts at the corner of a patch."""
        starts = (range(side.start, side.stop, self.size) for side in region)
        return [
            tuple(
                slice(at, min(at + self.size, side.stop))
                for at, side in zip(corner, region, strict=True)
            )
            for corner in itertools.product(*starts)
        ]


def whole_box(shape: Sequence[int]) -> Box:
    return tuple(slice(0, length) for length in shape)


def box_shape(box: Box) -> tuple[int, ...]:
    return tuple(side.stop - side.start for side in box)


def grow_box(box: Box, margin: int, shape: Sequence[int]) -> Box:
    return tuple(
        slice(max(side.start - margin, 0), min(side.stop + margin, length))
        for side, length in zip(box, shape, strict=True)
    )


def box_inside(box: Box, outer: Box) -> Box:
    """The same box, counted from the corner of another."""
    return tuple(
        slice(side.start - around.start, side.stop - around.start)
        for side, around in zip(box, outer, strict=True)
    )


def with_channels(layout: Layout, spatial: Sequence[_Item], channels: _Item) -> tuple[_Item, ...]:
    """An entry for each of an array's axes, from those for space and that for the channels."""
    axis = layout.channel_axis
    return tuple(spatial) if axis is None else (*spatial[:axis], channels, *spatial[axis:])


def crop_rows(rows: Array, shape: tuple[int, ...], box: Box) -> Array:
    return rows.reshape(shape + rows.shape[1:])[box].reshape(-1, *rows.shape[1:])


@dataclass(frozen=True)
class Block:
    """An image, or one block of it, in the caller's own arrays: converted a box at a time."""

    layout: Layout  # of the whole image
    array: Array
    mask: Array | None
    box: Box  # the pixels that the arrays hold

    @classmethod
    def of(cls, layout: Layout, array: Array, mask: ArrayLike | None) -> Self:
        if mask is not None:
            mask = np.asanyarray(mask)
            layout.check_mask(mask.shape, mask.dtype)
        return cls(layout, array, mask, whole_box(layout.shape))

    def _cut(self, box: Box) -> Array:
        return self.array[with_channels(self.layout, box_inside(box, self.box), slice(None))]

    def read(self, box: Box) -> Image:
        mask = None if self.mask is None else self.mask[box_inside(box, self.box)]
        return self.layout.part(box).read(self._cut(box), mask)

    def restore(self, rows: Array, box: Box) -> Array:
        """New rows for a box as an array of the input's kind, in their own memory if possible."""
        like = self._cut(box)
        if rows.itemsize != like.itemsize:
            rows = rows.astype(like.dtype)
        elif not like.dtype.isnative:
            rows.byteswap(inplace=True)
        axis = self.layout.channel_axis
        array: Any = rows.view(like.dtype).reshape(*box_shape(box), self.layout.channels)
        array = array[..., 0] if axis is None else np.moveaxis(array, -1, axis)
        if isinstance(like, np.ma.MaskedArray):
            array = np.ma.array(array, mask=np.ma.getmask(like).copy(), fill_value=like.fill_value)
        return array  # type: ignore[no-any-return]


def filter_patches(
    function: RowFilter, block: Block, tiling: Tiling, context: Context, region: Box | None = None
) -> Array:
    """Filter the image, or a region of whole patches, which gets the same pixels."""
    layout = block.layout
    region = region or block.box
    context.reserve("copy", replace(layout, shape=box_shape(region)))
    dtype = as_samples(np.empty(0, layout.dtype)).dtype
    rows = np.empty((int(np.prod(box_shape(region))), layout.channels), dtype)
    _core.filter.blend(
        layout.shape,
        [side.start for side in region],
        [side.stop for side in region],
        tiling.size,
        tiling.overlap,
        tiling.weighted,
        rows,
        lambda box, threads, poll: function(
            block.read(box), Context(threads, poll, context.limits)
        ),
        context.core,
    )
    return block.restore(rows, region)


def in_parallel(
    task: Callable[[_Item, Context], _Result], items: Sequence[_Item], context: Context
) -> list[_Result]:
    """Do a task for each item, one a thread."""
    if len(items) == 1:
        return [task(items[0], context)]
    results: dict[int, _Result] = {}

    def do(index: int, poll: Callable[[float], None]) -> None:
        results[index] = task(items[index], Context(1, poll, context.limits))

    _core.filter.for_each(len(items), do, context.core)
    return [results[index] for index in range(len(items))]
