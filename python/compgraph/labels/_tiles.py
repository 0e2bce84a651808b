"""A tool on a whole map, or exactly in tiles without overlap: patches, or a Dask array's chunks.

Each tile is outlined, the outlines are joined across the seams and judged together, and each tile
is settled with its share of the verdict. See label/detail/tiles.hpp.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from ..image._array import Array, Indices, Layout, as_samples
from ..image._call import Call, DaskArray
from ..image._context import Context
from ..image._memory import reserve
from ..tiling._dask import Blocks
from ..tiling._patches import Block, Box, Patches, Tiling, box_shape, in_parallel
from ._census import Census
from ._tool import STEP, Tool, Verdict


class Outline(NamedTuple):
    """The zones that other tiles must know of, and the nodes above them. Pairs lie end to end."""

    label: Array  # a row each
    area: Array
    first: Array
    marked: Array
    node: Array
    contacts: Array
    level: Array
    weight: Array
    links: Array


@dataclass(frozen=True)
class Tile:
    box: Box
    outline: Outline
    nodes: Array  # the tile's own number for each node of the outline
    zones: Array  # and for its first zones, those that need a verdict
    faces: dict[int, Array]  # along each cut axis, the outline's zones in the first and last slice
    census: Census  # of the other zones


@lru_cache(maxsize=16)
def _face_pixels(shape: tuple[int, ...], axis: int) -> Indices:
    """The flat indices of the first and the last slice along an axis."""
    along = ([0, n - 1] if k == axis else range(n) for k, n in enumerate(shape))
    return np.asarray(np.ravel_multi_index(np.ix_(*along), shape), np.int32)


def _outline(block: Block, box: Box, context: Context, *, tool: Tool) -> Tile:
    image = block.read(box)
    shape = image.layout.shape
    pixels = {k: _face_pixels(shape, k) for k, n in enumerate(shape) if n < block.layout.shape[k]}
    rim = np.concatenate([np.empty(0, np.int32), *pixels.values()], axis=None)
    coded = tool.coded(image.samples)
    tool, (labels,), _ = coded
    (label, *parts), nodes, zones, at_rim, counts = _core.label.outline(
        image.domain, labels, image.valid, tool, tool.place(box), rim, context.core
    )
    at_rim = at_rim.astype(np.min_scalar_type(-len(zones) - 1))
    faces = {}
    for axis, face in pixels.items():
        faces[axis], at_rim = at_rim[: face.size].reshape(face.shape), at_rim[face.size :]
    census = tool.census(counts, labels, image.valid)
    return Tile(box, Outline(coded.rows(label), *parts), nodes, zones, faces, census)


def _facing_pairs(before: Array, after: Array, reach: int) -> Iterator[Array]:
    """The zones that touch across a seam, by steps along at most `reach` of its own axes.

    One of a pair may be -1, for nodata.
    """
    sides = {-1: slice(None, -1), 0: slice(None), 1: slice(1, None)}
    for step in itertools.product(sides, repeat=before.ndim):
        if sum(map(abs, step)) <= reach:
            first = before[tuple(sides[k] for k in step)].ravel()
            second = after[tuple(sides[-k] for k in step)].ravel()
            wanted = (first >= 0) | (second >= 0)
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


def _judge(tiles: Sequence[Tile], tool: Tool, context: Context) -> tuple[list[Verdict], Census]:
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
    contacts = [joined.contacts, *_seam_contacts(tiles, zone_starts, tool.layout)]
    coded = tool.coded(joined.label)
    joined = joined._replace(
        label=coded.labels[0], contacts=np.concatenate(contacts, dtype=np.uint32, casting="unsafe")
    )
    with tool.classes.naming_unfit_labels():
        risen, label, area, marked, counts = _core.label.judge(joined, coded.tool, context.core)
    label = coded.rows(label)
    verdicts = []
    for tile, node, zone in zip(tiles, node_starts, zone_starts, strict=True):
        own, own_risen = slice(zone, zone + len(tile.zones)), risen[node : node + len(tile.nodes)]
        verdicts.append(
            Verdict(tile.nodes, own_risen, tile.zones, label[own], area[own], marked[own])
        )
    return verdicts, sum((tile.census for tile in tiles), tool.census(counts))


def _run_in_patches(tool: Tool, block: Block, tiling: Tiling, context: Context) -> Array:
    layout, boxes = block.layout, tiling.cores(block.box)
    context.reserve("copy", layout)
    tiles = in_parallel(partial(_outline, block, tool=tool), boxes, context.part(0, 0.45))
    verdicts, census = _judge(tiles, tool, context.part(0.45, 0.5))
    del tiles
    dtype = as_samples(np.empty(0, layout.dtype)).dtype
    samples = np.empty((*layout.shape, layout.channels), dtype)

    def settle(tile: tuple[Box, Verdict], inner: Context) -> bool:
        rows, specks, _ = tool.settle(block.read(tile[0]), inner, tile)
        samples[tile[0]] = rows.reshape(*box_shape(tile[0]), -1)
        return specks

    specks = in_parallel(settle, list(zip(boxes, verdicts, strict=True)), context.part(0.5, 1))
    tool.warn(census, specks=any(specks))
    return block.restore(samples.reshape(-1, layout.channels), block.box)


def _judge_chunks(tiles: Array, *, tool: Tool, context: Context) -> Array:
    verdicts, census = _judge(list(tiles.flat), tool, context)
    tool.warn(census)
    return np.array(verdicts, object).reshape(tiles.shape)


def _settle_chunk(block: Block, box: Box, verdict: Array, *, tool: Tool, context: Context) -> Array:
    rows, specks, _ = tool.settle(block.read(box), context, (box, verdict.item()))
    tool.warn(None, specks=specks)
    return block.restore(rows, box)


def _run_lazily(tool: Tool, call: Call) -> DaskArray:
    context = call.context
    blocks = Blocks.of(call.layout, call.array, call.mask, margin=0)
    reserve(STEP, blocks.largest, context.limits.memory, "use smaller chunks")
    tiles = blocks.gather(partial(_outline, context=context, tool=tool))
    judge = partial(_judge_chunks, tool=tool, context=context)
    verdicts = tiles.map_blocks(judge, meta=tiles._meta)
    return blocks.after(verdicts).map(partial(_settle_chunk, tool=tool, context=context), verdicts)


def run_tool(tool: Tool, call: Call, patches: Patches | None) -> Any:
    """The whole map's result, of the input's shape, dtype and kind."""
    layout = call.layout
    tiling = None if patches is None else Tiling.of(patches, layout, reach=0, labels=True)
    if call.is_lazy:
        return _run_lazily(tool, call) if layout.size else call.array.copy()
    if tiling is not None and layout.size:
        return _run_in_patches(tool, Block.of(layout, call.array, call.mask), tiling, call.context)
    image = call.read()
    rows, specks, census = tool.settle(image, call.context)
    tool.warn(census, specks=specks)
    return image.restore(rows)
