"""--difference and --changed: further outputs that compare a result with its input."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..image._array import Array
from ..io._info import ImageInfo, lengths, with_channels
from ..io._names import format_to_write
from ._operation import MARKED, mask_output
from ._source import Source


@dataclass(frozen=True)
class Comparison:
    path: Path
    info: ImageInfo
    axes: str  # of the file, as the source names them
    channels: list[int]  # of the input, that are compared
    compare: Callable[[Array, Array], Array]

    def of(self, block: Array, result: Array) -> Array:
        """From all the channels of some pixels, before and after."""
        return self.compare(block[..., self.channels], result[..., self.channels])


def _differs(before: Array, after: Array) -> Array:
    return np.asarray((before != after) & (before == before))  # a NaN stays as it was


def _difference_dtype(dtype: np.dtype[np.generic]) -> np.dtype[np.generic]:
    return dtype if dtype.kind == "f" else np.dtype(f"u{dtype.itemsize}")


def _difference(before: Array, after: Array) -> Array:
    """Exact for integers: two signed ones can differ by more than their own dtype holds."""
    dtype = _difference_dtype(before.dtype)
    high, low = (pick(before, after).astype(dtype) for pick in (np.maximum, np.minimum))
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(_differs(before, after), high - low, dtype.type(0))


def _changed(before: Array, after: Array) -> Array:
    return np.asarray(_differs(before, after).any(axis=-1, keepdims=True) * np.uint8(MARKED))


def comparisons(source: Source, args: Namespace) -> list[Comparison]:
    """The comparisons that the flags ask for, checked so that a refusal comes before any work."""
    info, asked = source.info, []
    channels = [k for k in range(info.channels) if k != info.alpha or k in source.bands]
    if args.difference is not None:
        plain = replace(info, dtype=_difference_dtype(info.dtype), nodata=None)
        shape = tuple(len(channels) if a == "C" else lengths(info, a)[0] for a in info.axes)
        names = info.channel_names and tuple(info.channel_names[k] for k in channels)
        gaps = with_channels(plain, info.axes, shape, channel_names=names)
        if info.color == "rgb" and len(channels) == 3:
            gaps = replace(gaps, color="rgb")
        asked.append(Comparison(Path(args.difference), gaps, info.axes, channels, _difference))
    if args.changed is not None:
        asked.append(Comparison(Path(args.changed), *mask_output(source, 1), channels, _changed))
    for one in asked:
        format_to_write(one.path, info.format).check_target(one.path, one.info)
    return asked
