"""Carlinet and Géraud's multivariate tree: the channels' trees, merged by inclusion alone."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._execution import Execution, Limits, Progress
from .._image import Array, ChannelAxis, Image, Indices, Mask, Spacing
from ..orders._base import Order, Structure
from ..orders._product import Product
from ._build import resolve_order
from ._graph import ComponentGraph


class MultivariateTree(ComponentGraph):
    """The max-tree of a depth map, as `multivariate_tree` returns it.

    A node's value is the infimum of its support. `reconstruct` has two rules. With "nearest", kept
    pixels stay as they are, and a removed component takes the colour, among those that border it,
    that is nearest to its mean. With "infimum", a pixel takes the value of its smallest kept node.
    """

    @property
    def rules(self) -> tuple[str, ...]:
        """The rules that `reconstruct` can apply."""
        return ("nearest", "infimum")

    @cached_property
    def depth_map(self) -> Indices:
        """For each pixel, the longest chain of the channels' components down to it; -1 where
        invalid."""
        assert self._structure.depths is not None
        depths = np.append(self._structure.depths, -1).astype(np.int32)
        depth_map = depths.take(self.node_map)
        depth_map.flags.writeable = False
        return depth_map

    def _rows(self, keep: Mask, rule: str) -> Array:
        _checks.one_of("rule, for a multivariate tree,", rule, self.rules)
        image, structure = self._image, self._structure
        # On one channel the rules agree, and the values need no rounded mean to find.
        if rule == "infimum" or image.layout.channels == 1:
            return super()._rows(keep, "nearest")
        root = structure.palette[structure.core.level[0]]
        return _core.trees.nearest_colors(
            image.domain, structure.core, image.samples, keep, root, self._run.job
        )


def build_multivariate(image: Image, order: Order, run: Execution) -> MultivariateTree:
    if not isinstance(order, Product):
        raise ValueError(
            f"the multivariate tree takes a Product order, for each channel's direction, "
            f"not {order!r}"
        )
    signs = order._signs(image.layout.channels)
    core, infima, depths = _core.trees.multivariate(
        image.domain, image.samples, image.valid, signs, run.job
    )
    structure = Structure(core, infima, "multivariate", signs, depths)
    return MultivariateTree(structure, image, "generators", run)


def multivariate_tree(
    image: ArrayLike,
    *,
    order: Order | None = None,
    connectivity: int | None = None,
    channel_axis: ChannelAxis = "auto",
    mask: ArrayLike | None = None,
    spacing: Spacing = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits | None = None,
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
    connectivity, channel_axis, mask, spacing, threads, progress, limits
        As for `component_graph`.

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
    run = Execution.of(threads, progress, limits)
    read = Image.of(
        image, mask=mask, channel_axis=channel_axis, connectivity=connectivity, spacing=spacing
    )
    tree = build_multivariate(read, resolve_order(order), run)
    run.report(1.0)
    return tree
