"""Removing specks, and nothing else."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._messages import WarnOnce, option
from .._names import SPECK_FILLS, SPECKS
from ..image._array import Array, Image, Layout
from ..image._call import Call, one_call
from ..image._context import Context
from ..image._keywords import shared_keywords
from ..tiling._filter import Filter
from ..tiling._patches import Block, Box, PatchKeywords, box_inside, grow_box, in_parallel
from ..tiling._run import run_filter
from ._mosaic import each_color, looks_like_a_mosaic

_PROBE_REACH = 2
_LARGEST_CELL = 16
_MANY_CHANNELS, _MANY_PIXELS, _LARGE_SHARE = 5, 50, 0.05
_LOOKED_AT = 4096  # pixels, or up to twice as many


@shared_keywords
def despeckle(
    image: ArrayLike,
    min_area: float,
    contrast: float | Sequence[float] | Literal["auto"] = "auto",
    *,
    specks: str = "both",
    fill: str = "neighbor",
    mosaic: int | None = None,
    psf: float | None = None,
    **keywords: Unpack[PatchKeywords],
) -> Array:
    """Remove dust, hot pixels and cosmic rays, and leave every other pixel bit for bit.

    A speck is smaller than `min_area`, and stands out from its surroundings by more than
    `contrast` in some channel: from that channel's area opening or closing.

    Parameters
    ----------
    image
        Of 1 to 3 axes besides its channels, and any bool, integer or float dtype. A Dask array
        gives a lazy result. It is the same in chunks and patches as for the whole image.
    min_area
        The smallest area that stays: in pixels, or in the units of `spacing`. 3 takes hot pixels
        and their pairs.
    contrast
        In the image's units: a number, or one for each channel. "auto" follows each channel's own
        noise and range. It also spares what has the soft contour of a real highlight or spot, so
        give a number for blurred dust.
    specks
        "both", "bright" or "dark".
    fill
        With "neighbor" a speck's pixels take whole colours of clean pixels nearby, so none is new.
        With "channel" only the channels that stand out change.
    mosaic
        The side of the cell of a raw frame's colour mosaic: 2 for a Bayer pattern. The pixels at
        each place of the cell are despeckled as an image of their own, in which `min_area` counts.
        1 says that the image is no mosaic.
    psf
        The full width at half maximum of stars or other point sources, always in pixels. What is no
        sharper than they are stays.

    Returns
    -------
    ndarray
        A new array of the image's shape and dtype.

    Warns
    -----
    ResultWarning
        If specks in a few of many channels have many whole pixels replaced, or if a grey image
        looks like a colour mosaic.

    See Also
    --------
    denoise : Flattens all that is small, however faint.

    References
    ----------
    B. Naegel and N. Passat, "Component-trees and multivalued images: a comparative study", 2009,
    for area filters on each channel.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.despeckle([10, 12, 11, 90, 11, 13, 10, 50, 51, 50], 3)
    array([10, 12, 11, 11, 11, 13, 10, 50, 51, 50])
    """
    area = _checks.number("min_area", min_area, 0)
    _checks.one_of("specks", specks, SPECKS)
    _checks.one_of("fill", fill, SPECK_FILLS)
    period = 1 if mosaic is None else _checks.integer("mosaic", mosaic, 1)
    if period > _LARGEST_CELL:
        raise ValueError(f"{option('mosaic')} must be at most {_LARGEST_CELL}, not {period}")
    width = 0.0 if psf is None else float(_checks.number("psf", psf))
    if psf is not None and not 0 < width < math.inf:
        raise ValueError(f"{option('psf')} must be a positive width in pixels, not {psf!r}")

    def run(call: Call) -> Array:
        layout = call.layout
        pixels = min(layout.pixels_for(area), layout.size + 1)
        contrasts = _contrasts(contrast, layout.channels)
        filter = _Despeckle(
            layout, pixels, contrasts, specks, fill, width / period, mosaic is None, call.warn
        )
        result: Array = run_filter(filter, call, keywords["patches"])
        return result

    def work(call: Call) -> Array:
        return run(call) if period == 1 else each_color(run, call, period)

    return one_call(work, image, keywords, lazy=True)


def _contrasts(contrast: Any, channels: int) -> tuple[float, ...]:
    """Empty for the automatic one."""
    if isinstance(contrast, str):
        _checks.one_of("contrast, if not a number,", contrast, ("auto",))
        return ()
    given = list(contrast) if np.ndim(contrast) else [contrast]
    if len(given) not in (1, channels):
        raise ValueError(
            f"{option('contrast')} must be one number, or one for each of the {channels} "
            f"channels, not {len(given)} numbers"
        )
    return tuple(float(_checks.number("contrast", one, 0)) for one in given)


def _warn_if_few_channels_cost_many_pixels(image: Image, result: Array, warn: WarnOnce) -> None:
    """Each band of a cube has specks of its own, and together they can cover much of the scene."""
    some = np.s_[:: max(1, image.layout.size // _LOOKED_AT) | 1]
    before, after = image.samples[some].astype(float), result[some].astype(float)
    usable = np.isfinite(before).all(axis=1) & np.isfinite(after).all(axis=1)
    if image.valid is not None:
        usable &= image.valid[some]
    before, after = before[usable], after[usable]
    changed = (before != after).any(axis=1)
    if changed.sum() < max(_MANY_PIXELS, _LARGE_SHARE * len(changed)):
        return
    with np.errstate(over="ignore", invalid="ignore"):
        spread = before.std(axis=0)
        moves = np.abs(after - before)[changed][:, spread > 0] / spread[spread > 0]
        in_few = 4 * np.median(moves, axis=1) < moves.max(axis=1) if moves.size else False
    if np.mean(in_few) > 0.5:
        warn(
            "fill",
            f"{changed.mean():.0%} of the pixels are replaced in all {image.layout.channels} "
            f"channels, though most stand out in only a few: {option('fill', 'channel')} leaves "
            "the other channels alone",
        )


@dataclass(frozen=True)
class _Despeckle(Filter):
    whole: Layout
    min_pixels: int
    contrast: tuple[float, ...]
    specks: str
    fill: str
    psf: float  # 0 if there is none
    may_be_mosaic: bool
    warn: WarnOnce
    noise: Array | None = None  # the whole image's model, for its pieces

    def apply(self, image: Image, context: Context) -> Array:
        if image.is_blank:
            return image.samples.copy()
        context.reserve(self.heaviest_step(image.layout), image)
        if self.may_be_mosaic and not self.warn.has_said("mosaic") and looks_like_a_mosaic(image):
            self.warn(
                "mosaic",
                "the image looks like a raw frame with a 2x2 colour mosaic, whose specks would "
                f"be filled from other colours: give {option('mosaic', 2)}, or "
                f"{option('mosaic', 1)} if it is none",
            )
        result = _core.restore.despeckle(
            image.domain,
            image.samples,
            image.valid,
            self.min_pixels,
            self.contrast,
            getattr(_core.restore.Specks, self.specks),
            getattr(_core.restore.Fill, self.fill),
            self.psf,
            self.noise,
            context.core,
        )
        if self.fill == "neighbor" and image.layout.channels >= _MANY_CHANNELS:
            _warn_if_few_channels_cost_many_pixels(image, result, self.warn)
        return result

    def heaviest_step(self, layout: Layout) -> str:
        return "search for specks"

    def reach(self, layout: Layout) -> int:
        """A height takes an area's length to settle, the contour around a pixel another, and the
        filling goes as deep. The background around a speck and the 5×5 window add the rest.
        Point sources take another area's length, and the ring of sky round them."""
        lengths = 2 + (not self.contrast) + bool(self.psf)
        sky = int(2 * self.psf) + 1 if self.psf else 0
        return lengths * self.min_pixels + math.isqrt(self.min_pixels) + 3 + sky

    def summary_passes(self, *, may_be_masked: bool) -> int:
        return int(not self.contrast or self.psf > 0)

    def summarize(
        self, block: Block, cores: list[Box], overlap: int, context: Context
    ) -> list[Any]:
        def probe(core: Box, context: Context) -> tuple[Array, Array, bool]:
            box = grow_box(core, min(overlap, _PROBE_REACH), self.whole.shape)
            image, inner = block.read(box), box_inside(core, box)
            return _core.restore.probe(
                image.domain,
                image.samples,
                image.valid,
                self.whole.shape,
                [side.start for side in box],
                [side.start for side in inner],
                [side.stop for side in inner],
                context.core,
            )

        return in_parallel(probe, cores, context)

    def with_summaries(self, summaries: Iterable[Any], context: Context) -> Self:
        noise = _core.restore.fit(summaries, self.whole.channels, self.whole.shape, context.core)
        return replace(self, noise=noise)
