"""What a command does to the pixels, whether they are in memory or streamed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from .._messages import warn

if TYPE_CHECKING:
    from ..image._array import Array, Mask
    from ..io._info import ImageInfo
    from ._source import Frame, Source

# Counts of pixels, which add up over frames and chunks.
Tally = Counter[Any]

MARKED = 255  # in a mask that is written, so that a viewer shows it


def share(count: int, total: int) -> str:
    return f"{count:,} of {total:,} pixels ({count / max(total, 1):.2%})"


def mask_output(source: Source, bands: int) -> tuple[ImageInfo, str]:
    """A file of 8-bit masks on the source's pixels, and its axes."""
    import numpy as np

    from ..io._info import lengths, with_channels

    info = replace(source.info, dtype=np.dtype(np.uint8), nodata=None)
    axes = info.axes if bands > 1 else info.axes.replace("C", "")
    shape = tuple(bands if letter == "C" else lengths(info, letter)[0] for letter in axes)
    return with_channels(info, axes, shape), axes


@dataclass
class Operation:
    """A filter that returns an image like its input. Others override the steps."""

    source: Source
    # Takes the bands of a frame, and mask, threads and progress. Dask arrays give a lazy result.
    apply: Callable[..., Any] = field(repr=False)
    is_exact_in_chunks: bool = False

    def output(self, format: str) -> tuple[ImageInfo, str]:
        """The file to write, and its axes as the source names them."""
        return self.source.info_to_write(format), self.source.info.axes

    def read(self, frame: Frame) -> tuple[Array, Mask | None]:
        return self.source.read(frame)

    def finish(self, block: Array, result: Array) -> tuple[Array, Tally]:
        """All the channels of the output, and what changed."""
        import numpy as np

        before = self.source.pick(block)
        changed = before != result
        if before.dtype.kind == "f":
            changed &= ~np.isnan(before)
        counted = {"changed": changed}
        if self.source.info.nodata is not None:
            with np.errstate(over="ignore"):
                counted["nodata"] = changed & (result == self.source.info.nodata)
        if self.source.channel_axis is not None:
            counted = {name: samples.any(axis=-1) for name, samples in counted.items()}
        tally = Counter({name: int(np.count_nonzero(pixels)) for name, pixels in counted.items()})
        return self.source.merge(block, result), tally

    def summary(self, tally: Tally) -> str:
        if tally["nodata"]:
            warn(
                f"{tally['nodata']:,} valid pixels became {self.source.info.nodata:g}, which is "
                "the file's nodata value, so they will read as missing: give the input another one"
            )
        return f"changed {share(tally['changed'], self.source.size)}"

    def details(self, tally: Tally) -> Iterator[str]:
        """Lines to print under the summary."""
        return iter(())
