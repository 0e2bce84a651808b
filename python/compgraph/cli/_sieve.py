"""`compgraph sieve`, and its report of which classes became which."""

import warnings
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..image._array import Array
from ..io._info import ImageInfo
from ..labels._sieve import sieve
from . import _values
from ._operation import Operation, Tally, share
from ._options import given, hierarchy_of, patches_of, spacing_of
from ._source import Source

_MOST_CLASSES, _MOST_TARGETS = 100, 8  # in the report; an instance map has millions
_SPARED = "spared"


def _label_of(text: str, hierarchy: Any) -> float:
    try:
        return _values.number(text)
    except ValueError:
        names = hierarchy.names if hierarchy else {}
        found: list[int] = [k for k, name in names.items() if name.casefold() == text.casefold()]
    if len(found) != 1:
        raise ValueError(f"{len(found) or 'no'} classes are named {text!r}: give an id")
    return found[0]


def _bound(pairs: list[tuple[str, float]] | None, hierarchy: Any, labels: Any) -> Any:
    """A number, or a mapping in which the plain number goes to the classes that are not named."""
    areas = dict(pairs or ())
    others = areas.pop("", None)
    named = {_label_of(text, hierarchy): area for text, area in areas.items()}
    if not named or others is None:
        return named or others
    if hierarchy is not None:
        return {hierarchy.root: others} | named
    present = np.asarray(np.unique(labels))
    return dict.fromkeys(present[present == present].tolist(), others) | named


def _sieve(labels: Any, *, areas: Any, max_areas: Any, hierarchy: Any, **options: Any) -> Any:
    least, most = (_bound(pairs, hierarchy, labels) for pairs in (areas, max_areas))
    return sieve(labels, least, max_area=most, hierarchy=hierarchy, **options)


def _count_pairs(before: Array, after: Array) -> Tally:
    old, old_at = np.unique(before, return_inverse=True)
    new, new_at = np.unique(after, return_inverse=True)
    codes, counts = np.unique(old_at * len(new) + new_at, return_counts=True)
    rows, columns = np.divmod(codes, max(len(new), 1))
    pairs = zip(old[rows].tolist(), new[columns].tolist(), strict=True)
    return Counter(dict(zip(pairs, counts.tolist(), strict=True)))


@dataclass
class Sieve(Operation):
    hierarchy: Any = None
    forbidden: float | None = None  # the nodata value, which must not spread

    def output(self, format: str) -> tuple[ImageInfo, str]:
        if format in ("JPEG", "WebP"):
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
        before, spared = self.source.pick(block), 0
        changed = (before != result) & (before == before)
        if self.forbidden is not None and (lost := changed & (result == self.forbidden)).any():
            result, spared = np.where(lost, before, result), int(lost.sum())
            changed &= ~lost
        tally = _count_pairs(before[changed], result[changed])
        return self.source.merge(block, result), tally + Counter({_SPARED: spared})

    def summary(self, tally: Tally) -> str:
        if tally[_SPARED]:
            warnings.warn(
                f"{tally[_SPARED]:,} pixels keep their label, as they would have become "
                f"{self.forbidden}, which is nodata: try --fill neighbor",
                stacklevel=1,
            )
        return f"changed {share(tally.total() - tally[_SPARED], self.source.size)}"

    def details(self, tally: Tally) -> Iterator[str]:
        names: Mapping[Any, str] = self.hierarchy.names if self.hierarchy else {}

        def name(label: Any) -> str:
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


def sieve_operation(args: Namespace, source: Source) -> Sieve:
    if len(source.bands) != 1:
        raise ValueError(
            f"a label map has one band, not {len(source.bands)}: pick one with --bands"
        )
    hierarchy, nodata = hierarchy_of(args), source.parts[0].nodata
    options = given(args, "fill", "background", "connectivity") | patches_of(args)
    if nodata == 0 and hierarchy is None and args.fill is None and args.background is None:
        warnings.warn("0 is nodata, so small regions take a neighbour's label", stacklevel=1)
        options["fill"] = "neighbor"
    options |= {"spacing": spacing_of(args, source), "channel_axis": None}
    apply = partial(
        _sieve, areas=args.area, max_areas=args.max_area, hierarchy=hierarchy, **options
    )
    forbidden = None if args.background == nodata else nodata
    return Sieve(source, apply, True, hierarchy, forbidden)
