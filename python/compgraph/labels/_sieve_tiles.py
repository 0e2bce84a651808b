"""The exact sieve of a map in tiles that do not overlap: patches, or the chunks of a Dask array.

Each tile is outlined, the outlines are joined across the seams and judged together, and each tile
is finished with its share of what was decided. See filter/sieve_tiles.hpp.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from ..image._array import Array, Indices, Layout
from ..image._call import DaskArray
from ..image._context import Context
from ..tiling._dask import Blocks
from ..tiling._patches import Block, Box, Tiling, box_shape, in_parallel
from ._sieve_rules import Rules


class Outline(NamedTuple):
    """The regions that reach a rim, and the nodes that hold them. Pairs lie end to end."""

    level: Array
    weight: Array
    links: Array
    label: Array
    area: Array
    node: Array
    contacts: Array


@dataclass(frozen=True)
class Tile:
    box: Box
    outline: Outline
    nodes: Array  # the tile's own number for each node of the outline
    zones: Array  # and for its first zones, those on the rim
    faces: dict[int, Array]  # along each cut axis, the outline's zones in the first and last slice


@dataclass(frozen=True)
class SeamDecisions:
    """What the whole map makes of one tile's `nodes` and `zones`."""

    nodes: Array
    risen: Array
    zones: Array
    area: Array
    label: Array


@lru_cache(maxsize=16)
def _face_pixels(shape: tuple[int, ...], axis: int) -> Indices:
    """The flat indices of the first and the last slice along an axis."""
    along = ([0, n - 1] if k == axis else range(n) for k, n in enumerate(shape))
    return np.asarray(np.ravel_multi_index(np.ix_(*along), shape), np.int32)


def _outline(block: Block, box: Box, context: Context, *, rules: Rules) -> Tile:
    image = block.read(box)
    shape = image.layout.shape
    pixels = {k: _face_pixels(shape, k) for k, n in enumerate(shape) if n < block.layout.shape[k]}
    rim = np.concatenate([np.empty(0, np.int32), *pixels.values()], axis=None)
    parts, nodes, zones, at_rim = _core.labels.outline(
        image.domain, image.samples, image.valid, rules, rim, context.core
    )
    at_rim = at_rim.astype(np.min_scalar_type(-len(zones) - 1))
    faces = {}
    for axis, face in pixels.items():
        faces[axis], at_rim = at_rim[: face.size].reshape(face.shape), at_rim[face.size :]
    return Tile(box, Outline(*parts), nodes, zones, faces)


def _facing_pairs(before: Array, after: Array, reach: int) -> Iterator[Array]:
    """The zones that touch across a seam, by steps along at most `reach` of its own axes."""
    sides = {-1: slice(None, -1), 0: slice(None), 1: slice(1, None)}
    for step in itertools.product(sides, repeat=before.ndim):
        if sum(map(abs, step)) <= reach:
            first = before[tuple(sides[k] for k in step)].ravel()
            second = after[tuple(sides[-k] for k in step)].ravel()
            wanted = (first >= 0) & (second >= 0)
            wanted[1:] &= (first[1:] != first[:-1]) | (second[1:] != second[:-1])
            yield np.stack([first[wanted], second[wanted]], axis=1).ravel()


def _seam_contacts(
    tiles: Sequence[Tile], zone_starts: list[int], layout: Layout
) -> Iterator[Array]:
    """Each seam is taken across the whole map, so that contacts at corners need no special case."""
    seams = defaultdict(list)
    for tile, start in zip(tiles, zone_starts, strict=True):
        for axis in tile.faces:
            seams[axis, tile.box[axis].stop].append((0, tile, start))
            seams[axis, tile.box[axis].start].append((1, tile, start))
    for (axis, at), members in seams.items():
        if 0 < at < layout.shape[axis]:
            sides = np.empty((2, *layout.shape[:axis], *layout.shape[axis + 1 :]), np.int32)
            for side, tile, start in members:
                face = np.asarray(tile.faces[axis].take(1 - side, axis), np.int32)
                place: Any = (side, *tile.box[:axis], *tile.box[axis + 1 :])
                sides[place] = np.where(face < 0, -1, face + start)
            yield from _facing_pairs(sides[0, ...], sides[1, ...], layout.connectivity - 1)


def _decide(
    tiles: Sequence[Tile], layout: Layout, rules: Rules, context: Context
) -> list[SeamDecisions]:
    outlines = [tile.outline for tile in tiles]
    *node_starts, nodes = itertools.accumulate((len(o.level) for o in outlines), initial=0)
    *zone_starts, zones = itertools.accumulate((len(o.label) for o in outlines), initial=0)
    if nodes + zones >= 2**31:
        raise _core.LimitError("too many regions reach the seams: use larger chunks or patches")
    shifted = [
        o._replace(links=o.links + node, node=o.node + node, contacts=o.contacts + zone)
        for o, node, zone in zip(outlines, node_starts, zone_starts, strict=True)
    ]
    joined = Outline(*map(np.concatenate, zip(*shifted, strict=True)))
    del shifted
    contacts = [joined.contacts, *_seam_contacts(tiles, zone_starts, layout)]
    joined = joined._replace(contacts=np.concatenate(contacts, dtype=np.uint32, casting="unsafe"))
    with rules.classes.naming_unfit_labels():
        risen, area, label = _core.labels.judge(joined, rules, context.core)
    return [
        SeamDecisions(
            tile.nodes,
            risen[node : node + len(tile.nodes)],
            tile.zones,
            area[zone : zone + len(tile.zones)],
            label[zone : zone + len(tile.zones)],
        )
        for tile, node, zone in zip(tiles, node_starts, zone_starts, strict=True)
    ]


def _finish(
    block: Block, box: Box, decisions: SeamDecisions, rules: Rules, context: Context
) -> Array:
    image = block.read(box)
    with rules.classes.naming_unfit_labels():
        return _core.labels.finish(
            image.domain, image.samples, image.valid, rules, decisions, context.core
        )


def sieve_in_tiles(block: Block, tiling: Tiling, rules: Rules, context: Context) -> Array:
    boxes = tiling.cores(block.box)
    tiles = in_parallel(partial(_outline, block, rules=rules), boxes, context.part(0, 0.45))
    decided = _decide(tiles, block.layout, rules, context.part(0.45, 0.5))
    del tiles
    samples = np.empty(block.layout.shape, rules.classes.label.dtype)

    def finish(task: tuple[Box, SeamDecisions], inner: Context) -> None:
        samples[task[0]] = _finish(block, *task, rules, inner).reshape(box_shape(task[0]))

    in_parallel(finish, list(zip(boxes, decided, strict=True)), context.part(0.5, 1))
    return block.restore(samples.reshape(-1, 1), block.box)


def _decide_chunks(tiles: Array, *, layout: Layout, rules: Rules, context: Context) -> Array:
    return np.array(_decide(list(tiles.flat), layout, rules, context), object).reshape(tiles.shape)


def _finish_chunk(
    block: Block, box: Box, decisions: Array, *, rules: Rules, context: Context
) -> Array:
    return block.restore(_finish(block, box, decisions.item(), rules, context), box)


def sieve_lazily(
    layout: Layout, array: DaskArray, mask: Any, rules: Rules, context: Context
) -> DaskArray:
    blocks = Blocks.of(layout, array, mask, margin=0)
    tiles = blocks.gather(partial(_outline, context=context, rules=rules))
    judge = partial(_decide_chunks, layout=layout, rules=rules, context=context)
    decided = tiles.rechunk(-1, method="tasks").map_blocks(judge, meta=tiles._meta)
    shares = decided.rechunk(1, method="tasks")
    return blocks.after(decided).map(partial(_finish_chunk, rules=rules, context=context), shares)
