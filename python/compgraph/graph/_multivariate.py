"""Carlinet and Géraud's multivariate tree: the channels' trees, merged by inclusion alone."""

from typing import Unpack

from numpy.typing import ArrayLike

from .. import _core
from ..image._array import Image
from ..image._call import Call
from ..image._context import Context
from ..image._keywords import SizeKeywords, shared_keywords
from ..orders._base import Order, Structure
from ..orders._product import Product
from ._build import resolve_order
from ._graph import MultivariateTree


def build_multivariate(image: Image, order: Order, context: Context) -> MultivariateTree:
    if not isinstance(order, Product):
        raise ValueError(
            f"the multivariate tree takes a Product order, for each channel's direction, "
            f"not {order!r}"
        )
    signs = order._signs(image.layout.channels)
    context.reserve("multivariate tree", image)
    core, infima, depths = _core.build.multivariate(
        image.domain, image.samples, image.valid, signs, context.core
    )
    structure = Structure(core, infima, "multivariate", signs, depths)
    return MultivariateTree(structure, image, "generators", context)


@shared_keywords
def multivariate_tree(
    image: ArrayLike, *, order: Order | None = None, **keywords: Unpack[SizeKeywords]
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
    tree = build_multivariate(call.read(), resolve_order(order), call.context)
    call.context.report(1.0)
    return tree
