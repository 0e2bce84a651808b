"""What a command does to the pixels, whether they are in memory or streamed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..image._array import Array, Mask
    from ..io._info import ImageInfo
    from ._source import Frame, Source

# Counts of pixels, which add up over frames and chunks.
Tally = Counter[Any]


def share(count: int, total: int) -> str:
    return f"{count:,} of {total:,} pixels ({count / max(total, 1):.2%})"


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
        if self.source.channel_axis is not None:
            changed = changed.any(axis=-1)
        return self.source.merge(block, result), Counter(changed=int(np.count_nonzero(changed)))

    def summary(self, tally: Tally) -> str:
        return f"changed {share(tally['changed'], self.source.size)}"

    def details(self, tally: Tally) -> Iterator[str]:
        """Lines to print under the summary."""
        return iter(())
