"""`compgraph binarize`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ... import _names
from .. import _values
from .._command import FileCommand
from .._operation import Operation, Tally, share
from .._options import given

if TYPE_CHECKING:
    from ...image._array import Array, Mask
    from ...io._info import ImageInfo
    from .._source import Frame, Source

_SHOWS = 0.25  # so far below white, a pixel shows on it


def _add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--ink",
        "--inks",
        nargs="+",
        action="extend",
        metavar="COLOR",
        help="of the text to keep: '#rrggbb', a name or 16,32,112, or any; by default its dark ink",
    )
    parser.add_argument(
        "--polarity", choices=_names.POLARITIES, help="dark or light text; by default auto"
    )
    parser.add_argument("--invert", action="store_true", help="write white text on black")


@dataclass
class Binarize(Operation):
    invert: bool = False
    polarity: str = "auto"

    def output(self, format: str) -> tuple[ImageInfo, str]:
        import numpy as np

        from ...io._info import lengths, with_channels
        from ...io._metadata import GAMMA

        info = self.source.info
        axes = info.axes.replace("C", "")
        page = GAMMA.on(replace(info, dtype=np.dtype(bool), nodata=None), None)
        return with_channels(page, axes, lengths(info, axes)), axes

    def read(self, frame: Frame) -> tuple[Array, Mask | None]:
        """A transparent page as it looks on white, or on black if its text is light."""
        import numpy as np

        from ...io._details import Storage

        (block, valid), info = self.source.read(frame), self.source.info
        white = np.iinfo(block.dtype).max if block.dtype.kind in "iu" else 1
        if info.alpha is None or (block[..., info.alpha] >= white).all():
            return block, valid
        opacity = np.clip(block[..., info.alpha, None] / np.float32(white), 0, 1)
        colors = block if Storage.of(info).premultiplied else block * opacity
        # In CMYK, paper is 0 and ink is `white`.
        inked = self.source.pick(colors if info.color == "cmyk" else white * opacity - colors)
        light = self.polarity == "light" or (
            self.polarity == "auto" and not (inked > _SHOWS * white).any()
        )
        page = colors + (1 - opacity) * (white if light == (info.color == "cmyk") else 0)
        if block.dtype.kind != "f":
            page = np.clip(np.rint(page), 0, white)
        return page.astype(block.dtype), valid

    def finish(self, block: Array, result: Array) -> tuple[Array, Tally]:
        import numpy as np

        page = result if self.invert else ~result
        return page[..., None], Counter(text=int(np.count_nonzero(result)))

    def summary(self, tally: Tally) -> str:
        return f"found text on {share(tally['text'], self.source.size)}"


def _ink(text: str) -> str | tuple[float, ...]:
    from ...orders.hierarchy._color import as_color

    try:
        return _values.numbers(text)
    except ValueError:
        return "#" + bytes(as_color(text)).hex()


def _binarize(source: Source, page: Array, **options: Any) -> Array:
    from ...io._meaning import cmyk_to_rgb
    from ...objects._binarize import binarize_document

    if source.info.color == "cmyk" and len(source.bands) == 4:
        page = cmyk_to_rgb(page, source.info.icc_profile)
    return binarize_document(page, **options)


def _operation(args: Namespace, source: Source) -> Binarize:
    if len(source.bands) in (2, 4) and source.info.color != "cmyk":  # the last would count as alpha
        raise ValueError(f"a page has 1 or 3 bands, not {len(source.bands)}: pick with --bands")
    inks = "any" if "any" in (args.ink or ()) else args.ink and [_ink(text) for text in args.ink]
    options = given(args, "polarity", "connectivity")
    options |= {"inks": inks, "channel_axis": source.channel_axis}
    apply = partial(_binarize, source, **options)
    return Binarize(source, apply, invert=args.invert, polarity=args.polarity or "auto")


BINARIZE = FileCommand(
    name="binarize",
    summary="turn a scanned page into black text on white",
    usage="IN... OUT [--ink COLOR...]",
    examples=("page.jpg text.png", "page.jpg text.png --ink black '#102070'"),
    add_flags=_add_flags,
    operation=_operation,
    on_pages=True,
    lossless=True,
    merges_bands=True,
    streams=False,
)
