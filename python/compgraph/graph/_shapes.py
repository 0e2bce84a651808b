"""The tree of shapes, which holds bright and dark objects alike."""

from typing import Annotated, Unpack

from numpy.typing import ArrayLike

from .. import _checks, _core
from .._messages import WarnOnce, option
from ..image._array import Array, Image, Layout, Mask, Spacing
from ..image._call import Call
from ..image._context import Context
from ..image._keywords import GridKeywords, Keyword, shared_keywords
from ..orders._base import Order, Structure
from ..orders._product import Product
from ._graph import ComponentGraph, StrategyTree, build_tree


class ShapeKeywords(GridKeywords, total=False):
    spacing: Annotated[
        Spacing, Keyword("The size of a pixel along each axis. Sizes are then in its units.")
    ]


class TreeOfShapes(StrategyTree):
    """With several channels, a node's own pixels have many colours, so it has its own rule."""

    @classmethod
    def _check(cls, layout: Layout, warn: WarnOnce) -> None:
        if len(layout.shape) < 2:
            raise ValueError(
                "a tree of shapes needs 2 or 3 axes besides the channels, as a line has no holes "
                f"to fill: filter a signal with {option('strategy', 'graph')}"
            )
        if len(layout.shape) == 3 and layout.shape.count(1) == 1:
            warn(
                "thin",
                f"a volume of shape {layout.shape} encloses no holes: if the axis of length 1 is "
                f"not one of space, drop it, or name it in {option('axes')}",
            )

    @classmethod
    def _build(cls, image: Image, order: Order, context: Context) -> Structure:
        core, values = _core.build.tree_of_shapes(
            image.domain, image.samples, image.valid, context.core
        )
        return Structure(core, values, "shapes")

    def _rows(self, keep: Mask, rule: str) -> Array:
        image, structure = self._image, self._structure
        if image.layout.channels == 1:
            return super()._rows(keep, rule)
        _checks.one_of("rule, for this graph,", rule, self.rules)
        return _core.filter.shape_colors(
            image.domain, structure.core, structure.palette, image.samples, keep, self._context.core
        )


@shared_keywords
def tree_of_shapes(image: ArrayLike, **keywords: Unpack[ShapeKeywords]) -> ComponentGraph:
    """Build the tree of an image's shapes: its bright and dark components, with holes filled.

    The tree is self-dual: it does not change when any channel is inverted, or its contrast changed.
    Shapes connect through the faces of pixels, and the outside has the median of the border.

    Parameters
    ----------
    image
        Of 2 or 3 axes besides its channels, and any bool, integer or float dtype. Several channels
        give the multivariate tree of shapes.

    Returns
    -------
    ComponentGraph
        A tree. A node's value is that of its own pixels; with channels, of the one nearest to their
        mean. `reconstruct` leaves the pixels of kept nodes as they are.

    See Also
    --------
    area_opening : With ``strategy="shapes"``, the grain filter.

    References
    ----------
    T. Géraud, E. Carlinet, S. Crozet and L. Najman, "A quasi-linear algorithm to compute the tree
    of shapes of nD images", 2013.

    E. Carlinet and T. Géraud, "MToS: a tree of shapes for multivariate images", 2015.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> image = np.full((5, 5), 4)
    >>> image[1:4, 1:4], image[2, 2] = 9, 0
    >>> tree = cg.tree_of_shapes(image)
    >>> tree.values.tolist(), tree.attribute("area").tolist()
    ([4, 9, 0], [25, 9, 1])
    >>> tree.reconstruct(tree.attribute("area") >= 2)[2].tolist()
    [4, 9, 9, 9, 4]
    """
    call = Call.of(image, keywords)
    TreeOfShapes._check(call.layout, call.warn)
    return build_tree("shapes", call.read(), Product(), call.context)
