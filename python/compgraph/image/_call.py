"""The one way in which a public function takes its image and runs."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._array import Image, Layout
from ._context import Context

DaskArray = Any  # Dask is an extra, imported only once one of its arrays has come in
_Result = TypeVar("_Result")


def is_dask(array: object) -> bool:
    module = sys.modules.get("dask.array")
    return isinstance(array, getattr(module, "Array", ()))


@dataclass(frozen=True)
class Call:
    """One image in the caller's own arrays, with the checked keywords on reading and running."""

    array: Any  # of NumPy or Dask
    mask: Any
    layout: Layout
    context: Context

    @classmethod
    def of(
        cls,
        image: ArrayLike,
        keywords: Mapping[str, Any],
        *,
        labels: bool = False,
        lazy: bool = False,
    ) -> Self:
        """A Dask array is computed, unless the work can be `lazy`."""
        lazy = lazy and is_dask(image)
        array: Any = image if lazy else np.asanyarray(image)
        if any(math.isnan(length) for length in array.shape):
            raise ValueError("the Dask array's chunk sizes are unknown: call compute_chunk_sizes()")
        layout = Layout.of(
            tuple(map(int, array.shape)),
            array.dtype,
            channel_axis=keywords["channel_axis"],
            connectivity=keywords.get("connectivity"),
            spacing=keywords.get("spacing"),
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
        return self.layout.read(self.array, self.mask)


def one_call(
    work: Callable[[Call], _Result],
    image: ArrayLike,
    keywords: Mapping[str, Any],
    *,
    labels: bool = False,
    lazy: bool = False,
) -> _Result:
    """Do the work of a function that takes an image and returns one."""
    call = Call.of(image, keywords, labels=labels, lazy=lazy)
    result = work(call)
    call.context.report(1.0)
    return result
