"""Total orders and pre-orders on colours: each ranks the pixels, and takes their max-tree."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._exports import public
from .._names import TIES
from ..image._array import Array, Image, check_dtype
from ..image._context import Context
from ._base import Order, Structure
from ._product import Product
from ._ranking import Ranking, rank_columns


@dataclass(frozen=True, repr=False)
class _TotalOrder(Order):
    _reversed: bool = field(default=False, init=False)

    def dual(self) -> Self:
        """Reverse the order, so that an opening becomes a closing.

        Returns
        -------
        Order
            Of the same class.

        Examples
        --------
        >>> from compgraph.orders import Lexicographic
        >>> Lexicographic([1]).dual()
        Lexicographic(channels=(1,)).dual()
        """
        reverse = copy.copy(self)
        object.__setattr__(reverse, "_reversed", not self._reversed)
        return reverse

    def __repr__(self) -> str:
        given = [f for f in fields(self) if f.init and getattr(self, f.name) != f.default]
        arguments = ", ".join(f"{f.name}={getattr(self, f.name)!r}" for f in given)
        return f"{type(self).__name__}({arguments}){'.dual()' if self._reversed else ''}"

    @abstractmethod
    def _rank(self, image: Image, context: Context) -> Ranking:
        """Rank the pixels in the order as it was made, before any `dual`."""

    def _is_local(self, channels: int, variant: str) -> bool:
        return True

    def _levels(self, image: Image, context: Context) -> Ranking:
        ranking = self._rank(image, context.part(0, 0))
        return ranking.reverse() if self._reversed else ranking

    def _build(self, image: Image, variant: str, method: str, context: Context) -> Structure:
        ranking = self._levels(image, context)
        grey = Product()._build(image.with_samples(ranking.rank[:, None]), variant, method, context)
        colors = ranking.colors(image.samples)
        return Structure(grey.core, colors.take(grey.palette[:, 0], axis=0), "total")

    def _open(self, image: Image, min_pixels: int, context: Context) -> Array | None:
        ranking = self._levels(image, context)
        opened = Product()._open(image.with_samples(ranking.rank[:, None]), min_pixels, context)
        rows: Array = ranking.colors(image.samples).take(opened[:, 0], axis=0)
        if image.valid is not None:
            np.copyto(rows, image.samples, where=~image.valid[:, None])
        return rows


@public("compgraph.orders")
@dataclass(frozen=True, repr=False)
class Lexicographic(_TotalOrder):
    """Compare colours at the first channel in which they differ.

    Parameters
    ----------
    channels
        The channels to compare first, most significant first. The others follow in their order.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> image = np.array([[[5, 1], [1, 9], [3, 3]]])
    >>> cg.area_opening(image, 2, order=cg.orders.Lexicographic([1])).tolist()
    [[[5, 1], [3, 3], [3, 3]]]
    """

    channels: Sequence[int] | None = None

    def __post_init__(self) -> None:
        given: object = self.channels
        if given is None:
            return
        if not isinstance(given, Iterable):
            raise TypeError(f"channels must be a sequence of channel numbers, not {given!r}")
        object.__setattr__(self, "channels", tuple(_checks.integer("a channel", c) for c in given))
        self._refuse_repeats(self.channels or ())

    def _refuse_repeats(self, channels: Sequence[int]) -> None:
        if len(set(channels)) < len(channels):
            raise ValueError(f"channels names a channel twice: {self.channels}")

    def _rank(self, image: Image, context: Context) -> Ranking:
        count = image.layout.channels
        for channel in self.channels or ():
            if not -count <= channel < count:
                raise ValueError(f"{self!r} names channel {channel}, but the image has {count}")
        first = [channel % count for channel in self.channels or ()]
        self._refuse_repeats(first)
        priority = dict.fromkeys([*first, *range(count)])
        return rank_columns([image.samples[:, c] for c in priority], image.valid, context)

    def _build(self, image: Image, variant: str, method: str, context: Context) -> Structure:
        structure = super()._build(image, variant, method, context)
        if image.layout.channels > 1:
            return structure
        return replace(structure, directions=(-1 if self._reversed else 1,))


class _ScoredOrder(_TotalOrder):
    """An order by a score of each colour, whose ties are broken or merged."""

    ties: str

    @abstractmethod
    def _score(self, colors: Array) -> Array:
        """The score of each row of `colors`, which have the image's dtype."""

    def _rank(self, image: Image, context: Context) -> Ranking:
        by_color = Lexicographic()._rank(image, context)
        if by_color.count == 0:
            return by_color
        dtype = image.layout.dtype.newbyteorder("=")
        columns = [self._score(by_color.colors(image.samples).astype(dtype, copy=False))]
        if self.ties == "lexicographic":
            columns.append(np.arange(by_color.count))
        return by_color.then(rank_columns(columns, None, context))

    def _build(self, image: Image, variant: str, method: str, context: Context) -> Structure:
        if self.ties == "lexicographic":
            return super()._build(image, variant, method, context)
        by_score = super()._build(image, variant, method, context.part(0, 0.8)).core
        tree, values = _core.build.color_nodes(
            by_score, image.samples, self.ties == "median", context.part(0.8, 1).core
        )
        return Structure(tree, values, "preorder")

    def _is_local(self, channels: int, variant: str) -> bool:
        return self.ties == "lexicographic"

    def _open(self, image: Image, min_pixels: int, context: Context) -> Array | None:
        return super()._open(image, min_pixels, context) if self.ties == "lexicographic" else None


@public("compgraph.orders")
@dataclass(frozen=True, repr=False)
class Distance(_ScoredOrder):
    """Put the colours that are nearest to a reference colour on top.

    Parameters
    ----------
    references
        A colour, or several, in the image's units. For a grey image, a number or several.
    ties
        "lexicographic" orders colours at the same distance by their channels. "mean" and "median"
        make a pre-order: such colours share a node, whose value is the mean, or the lower
        lexicographic median, of its own pixels. A filter then recolours the pixels it keeps, too.
    step
        The Euclidean distance is rounded to a multiple of this; 0 or None leaves it exact. "auto"
        is 1 for integer images and exact for floats.

    References
    ----------
    B. Naegel and N. Passat, "Component-trees and multivalued images: a comparative study", 2009.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> image = np.array([[[9, 9, 9], [250, 0, 0], [9, 9, 9], [0, 250, 0]]], np.uint8)
    >>> cg.area_opening(image, 2, order=cg.orders.Distance((255, 0, 0))).tolist()
    [[[9, 9, 9], [9, 9, 9], [9, 9, 9], [0, 250, 0]]]
    """

    references: ArrayLike
    ties: str = "lexicographic"
    step: float | Literal["auto"] | None = "auto"

    def __post_init__(self) -> None:
        _checks.one_of("ties", self.ties, TIES)
        if isinstance(self.step, str):
            _checks.one_of("step, if not a number,", self.step, ("auto",))
        elif self.step is not None and math.isinf(_checks.number("step", self.step, minimum=0)):
            raise ValueError("step must be finite")
        try:
            colors = np.atleast_1d(self.references)
        except ValueError:
            raise ValueError("references must all have the same number of channels") from None
        check_dtype(colors.dtype, "references")
        if colors.ndim > 2 or colors.size == 0 or not np.isfinite(colors).all():
            raise ValueError(
                f"references must be one finite colour or a list of them, not {self.references!r}"
            )
        rows = colors.tolist()
        object.__setattr__(self, "references", tuple(map(tuple, rows) if colors.ndim > 1 else rows))

    def _score(self, colors: Array) -> Array:
        references, channels = np.asarray(self.references), colors.shape[1]
        if references.ndim == 1:
            references = references[:, None] if channels == 1 else references[None]
        if references.shape[1] != channels:
            raise ValueError(
                f"the references have {references.shape[1]} channels, but the image has {channels}"
            )
        # Past this size, squares are not exact in a double.
        large = max(abs(float(x)) for a in (colors, references) for x in (a.min(), a.max())) > 2**25
        wide = np.result_type(colors, np.longdouble if large else np.float64)
        columns = np.ascontiguousarray(colors.T, wide)
        squared = np.full(len(colors), np.inf, wide)
        for reference in references.astype(wide):
            np.minimum(squared, np.square(columns - reference[:, None]).sum(axis=0), out=squared)
        step = colors.dtype.kind != "f" if self.step == "auto" else self.step
        score: Array = -np.rint(np.sqrt(squared) / step) if step else -squared
        return score


@public("compgraph.orders")
@dataclass(frozen=True, repr=False)
class Key(_ScoredOrder):
    """Put the colours of highest score on top.

    Parameters
    ----------
    function
        Takes an array of colours of shape (n, channels), in the image's dtype, and returns their
        n scores. The order can be pickled if the function can.
    ties
        As for `Distance`.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> luma = cg.orders.Key(lambda colors: colors @ [0.299, 0.587, 0.114])
    >>> image = np.array([[[0, 0, 255], [0, 99, 0], [0, 0, 255]]], np.uint8)
    >>> cg.area_opening(image, 2, order=luma).tolist()
    [[[0, 0, 255], [0, 0, 255], [0, 0, 255]]]
    """

    function: Callable[[Any], ArrayLike]
    ties: str = "lexicographic"

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"a Key needs a function from colours to scores, not {self.function!r}")
        _checks.one_of("ties", self.ties, TIES)

    def _score(self, colors: Array) -> Array:
        scores = np.asarray(self.function(colors))
        check_dtype(scores.dtype, "the scores of a Key")
        if scores.shape not in ((len(colors),), (len(colors), 1)):
            raise ValueError(
                f"a Key's function must return one score a colour: given shape {colors.shape}, "
                f"it returned shape {scores.shape}"
            )
        if np.isnan(scores).any():
            color = colors[np.isnan(scores).argmax()].tolist()
            raise ValueError(f"a Key's function returned NaN for the colour {color}")
        return scores.reshape(-1)
