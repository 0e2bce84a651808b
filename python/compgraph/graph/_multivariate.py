"""Carlinet and Géraud's multivariate tree: the channels' trees, merged by inclusion alone."""

from functools import cached_property
from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from ..image._array import Array, Image, Indices, Mask
from ..image._call import Call
from ..image._context import Context
from ..image._keywords import SizeKeywords, WrapKeywords, shared_keywords
from ..orders._base import Order, Structure
from ..orders._product import Product
from ._build import resolve_order
from ._graph import StrategyTree, build_tree
from ._nodes import frozen


class TreeKeywords(SizeKeywords, WrapKeywords):
    pass


class MultivariateTree(StrategyTree):
    """The max-tree of a depth map, as `multivariate_tree` returns it.

    A node's value is the infimum of its support. `reconstruct` has two rules. With "nearest", kept
    pixels stay as they are, and a removed component takes the colour, among those that border it,
    that is nearest to its mean. With "infimum", a pixel takes the value of its smallest kept node.
    """

    @classmethod
    def _build(cls, image: Image, order: Order, context: Context) -> Structure:
        if not isinstance(order, Product):
            raise ValueError(
                f"the multivariate tree takes a Product order, for each channel's direction, "
                f"not {order!r}"
            )
        signs = order._signs(image.layout.channels)
        core, infima, depths = _core.build.multivariate(
            image.domain, image.samples, image.valid, signs, context.core
        )
        return Structure(core, infima, "multivariate", signs, depths)

    @cached_property
    def depth_map(self) -> Indices:
        """For each pixel, the longest chain of the channels' components down to it; -1 where
        invalid."""
        assert self._structure.depths is not None
        depths = np.append(self._structure.depths, -1).astype(np.int32)
        return frozen(depths.take(self.node_map))

    def _rows(self, keep: Mask, rule: str) -> Array:
        _checks.one_of("rule, for a multivariate tree,", rule, self.rules)
        image, structure = self._image, self._structure
        # On one channel the rules agree, and the values need no rounded mean to find.
        if rule == "infimum" or image.layout.channels == 1:
            return super()._rows(keep, "nearest")
        root = structure.palette[structure.core.level[0]]
        return _core.filter.nearest_colors(
            image.domain, structure.core, image.samples, keep, root, self._context.core
        )


@shared_keywords
def multivariate_tree(
    image: ArrayLike, *, order: Order | None = None, **keywords: Unpack[TreeKeywords]
) -> MultivariateTree:
    """Merge the max-trees of an image's channels into one tree, with no order on colours.

    Each component of each channel gets a depth: the length of the longest chain of components that
    hold it. The tree is the max-tree of the map of the greatest depth at each pixel. It does not
    change with the contrast of any channel.

    Parameters
    ----------
    image
        An array of 1 to 3 axes besides its channels.
    order
        A `orders.Product`. A direction of -1 takes that channel's min-tree, so ``Product().dual()``
        gives the tree for closings.

    Returns
    -------
    MultivariateTree
        A `ComponentGraph` that also has a `depth_map`, and whose rules are "nearest" and "infimum".

    References
    ----------
    E. Carlinet and T. Géraud, "Introducing multivariate connected openings and closings", 2019.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> image = np.array([[[0, 0], [5, 1], [9, 1], [5, 7], [0, 0]]])
    >>> tree = cg.multivariate_tree(image)
    >>> tree.depth_map.tolist()
    [[0, 1, 2, 2, 0]]
    >>> tree.reconstruct(tree.attribute("area") >= 3).tolist()
    [[[0, 0], [5, 1], [5, 1], [5, 1], [0, 0]]]
    """
    call = Call.of(image, keywords)
    tree = build_tree("multivariate", call.read(), resolve_order(order), call.context)
    return cast(MultivariateTree, tree)
