"""The one way in which a public function takes its image and runs."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from .._messages import WarnOnce
from ._array import Image, Layout, known_shape
from ._array import is_dask as is_dask
from ._context import Context
from ._frames import AN_IMAGE, Frames, Makes
from ._memory import in_memory
from ._wrap import Wrap, wrapped_axes
from ._xarray import DataArray, is_data_array, refuse_dataset

DaskArray = Any  # Dask is an extra, imported only once one of its arrays has come in
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Call:
    """One image in the caller's own arrays, with the checked keywords on reading and running."""

    array: Any  # of NumPy or Dask
    mask: Any
    layout: Layout
    context: Context
    others: tuple[Any, ...] = ()  # further arguments of the array's shape
    space: str = ""  # the letters of the layout's axes
    nodata: float | None = None  # of a DataArray; the mask leaves it out
    warn: WarnOnce = field(default_factory=WarnOnce)

    @classmethod
    def of(
        cls,
        image: ArrayLike,
        keywords: Mapping[str, Any],
        *,
        labels: bool = False,
        lazy: bool = False,
    ) -> "Call":
        """The call on one image. A Dask array is computed, unless the work can be `lazy`."""
        refuse_dataset(image)
        if is_data_array(image):
            image, keywords = _as_one_image(image, keywords)
        if is_data_array(image) or keywords.get("axes") is not None:
            frames = Frames.of(image, keywords, labels=labels, lazy=lazy)
            if (count := math.prod(frames.shape)) != 1:
                raise ValueError(
                    f"the axes count {count} separate images, and a graph is of one: index the "
                    "array first, or give axes with Z, Y, X and C alone"
                )
            return next(calls_of(frames, keywords))
        lazy = lazy and is_dask(image)
        array: Any = image if lazy else in_memory(image)
        layout = Layout.of(
            known_shape(array),
            array.dtype,
            channel_axis=keywords["channel_axis"],
            connectivity=keywords.get("connectivity"),
            spacing=keywords.get("spacing"),
            wrap=keywords.get("wrap"),
            labels=labels,
        )
        threads, progress = keywords["threads"], keywords["progress"]
        if lazy and progress is not None:
            raise ValueError(
                "a lazy result has no progress to report: compute it under "
                "dask.diagnostics.ProgressBar, or use dask.distributed.progress"
            )
        if lazy and threads is None:
            threads = 1  # the scheduler already fills the CPUs
        return cls(
            array, keywords["mask"], layout, Context.of(threads, progress, keywords["limits"])
        )

    @property
    def is_lazy(self) -> bool:
        return is_dask(self.array)

    def read(self) -> Image:
        """The whole image, as `_core` takes it."""
        interleaved = self.layout.channel_axis in (None, len(self.layout.shape))
        if not (interleaved and not self.is_lazy and self.array.flags.c_contiguous):
            self.context.reserve("copy", self.layout)
        return self.layout.read(self.array, self.mask)


def _as_one_image(image: DataArray, keywords: Mapping[str, Any]) -> tuple[Any, Mapping[str, Any]]:
    """The DataArray in memory. With two dimensions it is one grey image, even if one is time."""
    if image.ndim == 2 and keywords.get("axes") is None and keywords["channel_axis"] == "auto":
        keywords = {**keywords, "channel_axis": None}
    return image.copy(deep=False, data=in_memory(image.data)), keywords


def _wrap_in_frame(frames: Frames, wrap: Wrap) -> list[int]:
    """The axes of one image that wrap, from those of the whole array."""
    own = [k for k in range(frames.array.ndim) if k not in frames.counted]
    space = [k for k in own if k != frames.channel_axis]
    if wrap is None or len(space) != len(frames.space):  # too many, which `Layout.of` refuses
        return []
    names = () if frames.labelled is None else frames.labelled.dims
    wrapped = wrapped_axes(wrap, space, frames.array.ndim, frames.space, names)
    return [own.index(space[k]) for k in wrapped]


def calls_of(frames: Frames, keywords: Mapping[str, Any]) -> Iterator[Call]:
    """A call for each image. Their progress adds up, and they give each warning once."""
    keywords = {**keywords, "axes": None, "channel_axis": frames.own_channel_axis}
    keywords["wrap"] = _wrap_in_frame(frames, keywords.get("wrap"))
    count, warn = math.prod(frames.shape), WarnOnce()
    for k, (array, mask, *others) in enumerate(frames):
        call = Call.of(array, {**keywords, "mask": mask}, lazy=True)
        context = call.context.part(k / count, (k + 1) / count)
        shared: dict[str, Any] = {"space": frames.space, "nodata": frames.nodata, "warn": warn}
        yield replace(call, context=context, others=tuple(others), **shared)
        context.report(1.0)


def one_call(
    work: Callable[[Call], _Result],
    image: ArrayLike,
    keywords: Mapping[str, Any],
    *,
    labels: bool = False,
    lazy: bool = False,
    makes: Makes = AN_IMAGE,
    others: Mapping[str, ArrayLike] | None = None,
) -> _Result:
    """Do the work of a function that takes an image and returns one, for each image there is.

    Work that cannot be `lazy` gets arrays of NumPy: a Dask array is computed, and a lazy
    DataArray gives one task for each image. `others` are further arguments of the image's shape,
    by their names.
    """
    frames = Frames.of(image, keywords, others, labels=labels, lazy=lazy)
    if is_dask(frames.array) and not lazy:
        work = partial(_as_one_task, work, makes)
    result: _Result = frames.join(map(work, calls_of(frames, keywords)), makes)
    return result


def _as_one_task(work: Callable[[Call], Any], makes: Makes, call: Call) -> DaskArray:
    import dask.array as da
    from dask.delayed import delayed

    task = partial(_work_on, work, replace(call, array=None, mask=None, others=()))
    shape = call.array.shape if makes.channels else call.layout.shape
    shape = shape if makes.first is None else (makes.first[1], *shape)
    # Under the setting `delayed_pure`, the key would come from the name and the arrays alone.
    result = delayed(task, name="compgraph", pure=False)(call.array, call.mask, *call.others)
    return da.from_delayed(result, shape, makes.dtype or call.array.dtype)


def _work_on(work: Callable[[Call], Any], call: Call, array: Any, mask: Any, *others: Any) -> Any:
    return work(replace(call, array=array, mask=mask, others=others))
