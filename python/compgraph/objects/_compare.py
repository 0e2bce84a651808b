"""How well the objects of one label image match those of another."""

from collections import defaultdict
from typing import Annotated, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..image._array import Array
from ..image._context import Context
from ..image._keywords import Keyword, RunKeywords, shared_keywords
from . import _sums
from ._aligned import Aligned
from ._ids import Overlaps
from ._sums import Wanted


class Comparison(NamedTuple):
    """What `compare` returns."""

    matched: int
    found: int
    true: int
    f1: float


class CompareKeywords(RunKeywords, total=False):
    mask: Annotated[
        ArrayLike | None, Keyword("True where valid. Other pixels belong to no object of either.")
    ]
    axes: Annotated[
        str | None,
        Keyword(
            'A letter an axis, such as "TYX": Z, Y and X are space, and any other counts separate '
            "images. Each of those has ids of its own, and their counts are added up."
        ),
    ]


def _largest_matching(found: Array, true: Array) -> int:
    """The most pairs, of those given, in which no object is twice: by augmenting paths."""
    candidates: defaultdict[int, list[int]] = defaultdict(list)
    for one, other in zip(found.tolist(), true.tolist(), strict=True):
        candidates[one].append(other)
    found_of: dict[int, int] = {}
    true_of: dict[int, int] = {}
    exhausted: set[int] = set()  # a search that fails never has to look at its objects again
    for start in candidates:
        reached_from: dict[int, int] = {}
        queue, free = [start], None
        for one in queue:
            new = [k for k in candidates[one] if k not in reached_from and k not in exhausted]
            reached_from.update(dict.fromkeys(new, one))
            if (free := next((k for k in new if k not in found_of), None)) is not None:
                break
            queue += [found_of[k] for k in new]
        if free is None:
            exhausted.update(reached_from)
        while free is not None:
            one = found_of[free] = reached_from[free]
            true_of[one], free = free, true_of.get(one)
    return len(true_of)


def _count(overlaps: Overlaps, overlap: float) -> tuple[int, int, int]:
    found_ids, found = np.unique(overlaps.first, return_inverse=True)
    true_ids, true = np.unique(overlaps.second, return_inverse=True)
    shared = overlaps.pixels
    union = np.bincount(found, shared)[found] + np.bincount(true, shared)[true] - shared
    close = (overlaps.first != 0) & (overlaps.second != 0) & (shared / union > overlap)
    # An object shares more than half of a union with at most one other.
    matched = close.sum() if overlap >= 0.5 else _largest_matching(found[close], true[close])
    return int(matched), int(np.count_nonzero(found_ids)), int(np.count_nonzero(true_ids))


@shared_keywords
def compare(
    labels: ArrayLike, truth: ArrayLike, overlap: float = 0.5, **keywords: Unpack[CompareKeywords]
) -> Comparison:
    """Count the objects of a label image that match those of the true one.

    Parameters
    ----------
    labels, truth
        Label images of one shape, with any ids. 0 is the background.
    overlap
        From 0 to 1. Two objects match when their intersection over their union is above it. Each
        object matches at most one other, and below 0.5 as many are matched as can be.

    Returns
    -------
    matched : int
        The pairs of objects that match.
    found, true : int
        The objects in `labels`, and in `truth`.
    f1 : float
        ``2 * matched / (found + true)``, or 1 if neither image has an object.

    Examples
    --------
    >>> import compgraph as cg
    >>> cg.compare([[1, 1, 1, 0, 2, 0, 3]], [[9, 9, 0, 0, 0, 0, 0]])
    Comparison(matched=1, found=3, true=1, f1=0.5)
    """
    if _checks.number("overlap", overlap, 0) > 1:
        raise ValueError(f"overlap must be from 0 to 1, not {overlap}")
    if truth is None:
        raise TypeError("truth must be a label image, not None")
    aligned = Aligned.of(labels, None, ("truth", truth), keywords)
    context = Context.of(keywords["threads"], keywords["progress"], keywords["limits"])
    wanted = Wanted(sums=False, across_seams=False, other="truth")
    if _sums.is_lazy(aligned):
        each = _sums.totals_in_chunks(aligned, wanted, context, keywords["threads"])
    else:
        frames = map(_sums.computed, aligned)
        each = [_sums.totals_in_memory(frame, wanted, context.part(0, 0))[0] for frame in frames]
    counts = np.zeros(3, np.int64)
    for totals in each:
        assert totals.overlaps is not None
        overlaps = Overlaps.of(totals.overlaps, aligned.labels.dtype, aligned.other.dtype)
        counts += _count(overlaps, overlap)
    context.report(1.0)
    matched, found, true = counts.tolist()
    return Comparison(matched, found, true, 2 * matched / (found + true) if found + true else 1.0)
