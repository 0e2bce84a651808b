"""Frames in from a source, and labels out to a file: in memory, or streamed through Dask."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...image._array import is_dask
from ...image._context import Context
from ...io._axes import arrange, spatial
from ...io._files import encode
from ...io._info import ImageInfo, lengths, with_channels
from ...io._metadata import GAMMA
from ...io._names import format_to_write
from .. import _source, _stream
from .._source import Source, _open_zone


def check_holds_labels(path: Path) -> None:
    if not format_to_write(path).holds_labels:
        raise ValueError(f"{path} could not hold the labels: write a TIFF or a PNG")


def open_labels(path: Path, grid: Source | None, args: Namespace) -> Source:
    """On the pixels of `grid`. Without one, the flags for reading are about this file."""
    if grid is None:
        source = Source.open([path], args, labels=True)
    else:
        part = _open_zone(str(path), grid.parts[0], args)
        assert part is not None
        bands = [k for k in range(part.info.channels) if k != part.info.alpha]
        source = Source((part,), part.info, bands)
    if len(source.bands) != 1:
        raise ValueError(f"{path} has {len(source.bands)} bands, and a label image has one")
    return source


def ready(source: Source, args: Namespace, *, streamed: bool) -> Source:
    if not streamed:
        return source.load(args)
    source.check_size(args, streamed=True)
    return source.anywhere()


def read_frame(
    source: Source, frame: _source.Frame, args: Namespace, *, streamed: bool
) -> tuple[Any, Any]:
    """The chosen bands, along a last axis, and the valid pixels if any can be invalid."""
    if streamed:
        return _stream.lazy_frame(
            source, frame, [_stream.side_of(args, source)] * len(source.shape)
        )
    block, valid = source.read(frame)
    return source.pick(block).reshape(*source.shape, len(source.bands)), valid


def info_of_labels(source: Source, largest: int) -> ImageInfo:
    """On the source's pixels, and in 16 bits if they fit, since more formats hold those."""
    dtype = np.dtype(np.uint16 if largest < 2**16 else np.int32 if largest < 2**31 else np.int64)
    info, axes = GAMMA.on(source.info, None), source.info.axes.replace("C", "")
    return with_channels(replace(info, dtype=dtype, nodata=None), axes, lengths(info, axes))


def write_labels(
    path: Path,
    frames: Sequence[Any],
    source: Source,
    described: tuple[ImageInfo, str],
    args: Namespace,
    context: Context,
) -> None:
    """`frames` has the labels of each of the source's. `described` is their file, and its axes."""
    info, axes = described
    whole = np.stack([labels.astype(info.dtype, copy=False) for labels in frames])
    whole = whole.reshape(*lengths(source.info, source.axes[:-1]))
    if not is_dask(whole):
        return encode(path, arrange(whole, source.axes[:-1], axes), info, args.quality)

    def fill(store: Any, axes: str, context: Context) -> None:
        side = _stream.side_of(args, source)
        sides = dict.fromkeys(spatial(axes), side)
        chunks = [
            -(-sides.get(letter, 1) // block) * block  # no two tasks may share a block of the store
            for letter, block in zip(axes, store.shards or store.chunks, strict=True)
        ]
        with _stream.computing(args, context):
            arrange(whole, source.axes[:-1], axes).rechunk(chunks).store(store, lock=False)

    _stream.write(path, source, described, args, context, fill)
