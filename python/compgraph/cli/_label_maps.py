"""Label maps in files: which bands make one, and the report of what became what."""

from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._messages import warn
from ..image._array import Array, Mask, is_dask
from ..io import _missing
from ..io._axes import spatial
from ..io._details import Storage
from ..io._info import ImageInfo, is_map, nodata_of_bands
from ..io.formats import formats
from ..labels._colors import number_colors
from . import _values
from ._operation import Operation, Tally, share
from ._options import color_of, given, hierarchy_of, patches_of, spacing_of, wrap_of
from ._source import Source

_MOST_CLASSES, _MOST_TARGETS = 100, 8  # in the report; an instance map has millions
_SPARED = "spared"


def _is_picture(args: Namespace, source: Source) -> bool:
    """Whether the bands make one map, of colours, and not one each."""
    if len(source.bands) == 1:
        return False
    if args.axes is not None or args.channel_axis != "auto":
        return True
    if args.bands is not None or source.info.color == "bands":
        return False
    if is_map(source.info):
        each = ",".join(str(band + 1) for band in source.bands)
        warn(f"its bands are tagged as colours, so each is a label: for maps, give --bands {each}")
    return True


def _has_data(band: Array, *, nodata: float | None, info: ImageInfo) -> Mask:
    return ~_missing.equal_to(band, nodata, info)


@dataclass(frozen=True)
class LabelMaps:
    """The label maps in a source, which leaves their nodata to be masked here, band by band."""

    source: Source
    is_picture: bool
    nodata: list[tuple[float | None, ImageInfo]]  # of each band, with its file
    hierarchy: Any

    @classmethod
    def of(cls, args: Namespace, source: Source) -> Self:
        nodata, parts = [], []
        for part in source.parts:
            count = part.info.channels
            own = nodata_of_bands(part.stored, count) if part.own_nodata else [part.nodata] * count
            nodata += [(value, part.stored) for value in own]
            by_color = part.own_nodata and _missing.missing_colour(part.stored) is not None
            parts.append(replace(part, nodata=None, own_nodata=by_color))
        source = replace(source, parts=tuple(parts))
        is_picture = _is_picture(args, source)
        if is_picture and args.bands is None and not parts[0].has_mask:  # opacity is colour too
            source = replace(source, bands=list(range(source.info.channels)))
        return cls(source, is_picture, [nodata[k] for k in source.bands], hierarchy_of(args))

    def label(self, text: str) -> Any:
        if self.is_picture:
            return self._color(text)
        try:
            return _values.number(text)
        except ValueError:
            names = self.hierarchy.names if self.hierarchy else {}
            found = [k for k, name in names.items() if name.casefold() == text.casefold()]
        if len(found) != 1:
            raise ValueError(f"{len(found) or 'no'} classes are named {text!r}: give an id")
        return found[0]

    def _color(self, text: str) -> tuple[float, ...]:
        """A number is a grey, and a colour is opaque unless it says otherwise."""
        color, has_alpha = color_of(text, self.source), self.source.info.alpha in self.source.bands
        channels = len(self.source.bands) - has_alpha
        color *= channels if len(color) == 1 else 1
        opaque = color_of("white", self.source)[:1] * (has_alpha and len(color) == channels)
        return color + opaque

    def by_class(self, pairs: list[tuple[str, float]] | None) -> Any:
        """A number, or a mapping in which the plain number goes to the classes not named."""
        numbers = dict(pairs or ())
        others = numbers.pop("", None)
        named = {self.label(text): number for text, number in numbers.items()}
        if not named or others is None or getattr(self.hierarchy, "root", None) in named:
            return named or others
        return named | {None: others}

    def _mask(self, labels: Any, mask: Any) -> Any:
        """A colour is missing if all its channels are."""
        if all(value is None for value, _ in self.nodata):
            return mask
        bands = np.moveaxis(labels, -1, 0) if len(self.nodata) > 1 else [labels]
        found = []
        for band, (value, info) in zip(bands, self.nodata, strict=True):
            has_data = partial(_has_data, nodata=value, info=info)
            found.append(band.map_blocks(has_data, dtype=bool) if is_dask(band) else has_data(band))
        valid = found[0] if len(found) == 1 else np.stack(found, axis=-1)
        if self.is_picture:
            valid = valid.any(axis=-1)
        if mask is None:
            return valid
        return valid & (mask[..., None] if valid.ndim > mask.ndim else mask)

    def _apply(self, tool: Callable[..., Any], labels: Any, *, mask: Any, **running: Any) -> Any:
        return tool(labels, mask=self._mask(labels, mask), **running)

    def operation(
        self, tool: Callable[..., Any], args: Namespace, **options: Any
    ) -> "LabelOperation":
        source = self.source
        bands = "C" if self.is_picture else "B" * (len(source.bands) > 1)
        options |= given(args, "connectivity") | patches_of(args) | wrap_of(args, source)
        options["spacing"] = spacing_of(args, source)
        # The library warns of a shape that may be misread, unless it is told the axes.
        if bands or args.channel_axis != "auto" or not Storage.of(source.info).unnamed:
            options["axes"] = spatial(source.axes) + bands
        options |= {"hierarchy": self.hierarchy, "background": self.label(args.background or "0")}
        apply = partial(self._apply, partial(tool, **options))
        return LabelOperation(source, apply, True, self.hierarchy, self.is_picture)


def _count_pairs(before: Array, after: Array) -> Tally:
    """Of labels, which are rows of one or more samples."""
    palette, (old, new) = number_colors([before, after])
    codes, counts = np.unique(old.astype(np.int64) * len(palette) + new, return_counts=True)
    labels = [row[0] if len(row) == 1 else tuple(row) for row in palette.tolist()]
    pairs = (divmod(code, len(palette)) for code in codes.tolist())
    return Counter(
        {(labels[a], labels[b]): n for (a, b), n in zip(pairs, counts.tolist(), strict=True)}
    )


@dataclass
class LabelOperation(Operation):
    hierarchy: Any = None
    is_picture: bool = False
    forbidden: Any = None  # the nodata of each band, if it must not spread

    def output(self, format: str) -> tuple[ImageInfo, str]:
        if formats()[format].lossy:
            raise ValueError(f"{format} would lose the ids: write a PNG or TIFF file")
        info, axes = super().output(format)
        if info.palette is None or self.hierarchy is None:
            return info, axes
        # Classes that the map did not have may lie past the end of a short palette.
        colors, start = self.hierarchy.colors, len(info.palette)
        stop = max((label + 1 for label in colors if label < 256), default=0)
        rows = [(*colors.get(label, (0, 0, 0)), 255) for label in range(start, stop)]
        return replace(info, palette=np.array([*info.palette, *rows], np.uint8)), axes

    def finish(self, block: Array, result: Array) -> tuple[Array, Tally]:
        bands = len(self.source.bands)
        shape = (-1, 1, bands) if self.is_picture else (-1, bands, 1)  # pixels, maps, samples
        before, after = self.source.pick(block).reshape(shape), result.reshape(shape)
        changed, spared = ((before != after) & (before == before)).any(axis=-1), 0
        if self.forbidden is not None:
            samples = zip(after.reshape(-1, bands).T, self.forbidden, strict=True)
            is_nodata = np.stack(
                [band == (np.nan if value is None else value) for band, value in samples], axis=-1
            )
            lost = changed & is_nodata.reshape(shape).all(axis=-1)
            if spared := int(lost.sum()):
                after, changed = np.where(lost[..., None], before, after), changed & ~lost
        tally = _count_pairs(before[changed], after[changed])
        return self.source.merge(block, after), tally + Counter({_SPARED: spared})

    def summary(self, tally: Tally) -> str:
        if tally[_SPARED]:
            warn(
                f"{tally[_SPARED]:,} pixels keep their label, as they would have become "
                f"{self.forbidden[0]}, which is nodata: try --fill neighbor or --fill merge"
            )
        maps = 1 if self.is_picture else len(self.source.bands)
        return f"changed {share(tally.total() - tally[_SPARED], self.source.size * maps)}"

    def details(self, tally: Tally) -> Iterator[str]:
        names: Mapping[Any, str] = self.hierarchy.names if self.hierarchy else {}

        def name(label: Any) -> str:
            if isinstance(label, tuple):
                return ",".join(map(str, label))
            return f"{label} {names[label]}" if label in names else str(label)

        moves: defaultdict[Any, Tally] = defaultdict(Counter)
        for pair, count in sorted(item for item in tally.items() if item[0] != _SPARED):
            moves[pair[0]][pair[1]] = count
        totals = Counter({label: targets.total() for label, targets in moves.items()})
        shown = sorted(label for label, _ in totals.most_common(_MOST_CLASSES))
        width = max((len(name(label)) for label in shown), default=0)
        digits = len(f"{max(totals.values(), default=0):,}")
        for label in shown:
            targets = [f"{name(to)} ({n:,})" for to, n in moves[label].most_common(_MOST_TARGETS)]
            if len(moves[label]) > _MOST_TARGETS:
                targets.append(f"{len(moves[label]) - _MOST_TARGETS:,} more classes")
            yield f"  {name(label):{width}}  {totals[label]:{digits},} -> {', '.join(targets)}"
        if len(moves) > len(shown):
            rest = totals.total() - sum(totals[label] for label in shown)
            yield f"  and {rest:,} pixels of {len(moves) - len(shown):,} more classes"
