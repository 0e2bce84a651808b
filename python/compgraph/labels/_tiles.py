"""A tool on a whole map, or exactly in tiles without overlap: patches, or a Dask array's chunks.

Each tile is outlined, the outlines are joined across the seams and judged together, and each tile
is settled with its share of the decision. See label/detail/tiles.hpp.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from ..image._array import Array, as_samples
from ..image._call import Call, DaskArray
from ..image._context import Context
from ..image._memory import reserve
from ..tiling._dask import Blocks
from ..tiling._patches import Block, Box, Patches, Tiling, box_shape, in_parallel
from ._census import Census
from ._tool import STEP, Decision, Place, Tool


class Outline(NamedTuple):
    """The zones that other tiles must know of, and the nodes above them. Pairs lie end to end."""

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
    place: Place
    label: Array  # a row for each zone of the outline
    outline: Outline
    nodes: Array  # the tile's own number for each node of the outline
    zones: Array  # and for its first zones, those that need a decision
    rim: Array  # a column of the outline's zones along the seams
    census: Census  # of the other zones


def _outline(block: Block, box: Box, context: Context, *, tool: Tool) -> Tile:
    image, place = block.read(box), tool.place(box)
    coded = tool.coded(image.samples)
    tool, (labels,), _ = coded
    label, parts, nodes, zones, rim, counts = _core.label.outline(
        image.domain, labels, image.valid, tool, place, context.core
    )
    rim = rim.astype(np.min_scalar_type(-len(zones) - 1))[:, None]
    census = tool.census(counts, labels, image.valid)
    return Tile(place, coded.rows(label), Outline(*parts), nodes, zones, rim, census)


def _judge(tiles: Sequence[Tile], tool: Tool, context: Context) -> tuple[list[Decision], Census]:
    coded = tool.coded(np.concatenate([tile.label for tile in tiles]))
    with tool.classes.naming_unfit_labels():
        risen, label, area, marked, counts = _core.label.judge(
            tiles, coded.labels[0], tool.layout.connectivity, coded.tool, context.core
        )
    label = coded.rows(label)
    node = zone = 0
    decisions = []
    for tile in tiles:
        own, own_risen = slice(zone, zone + len(tile.zones)), risen[node : node + len(tile.nodes)]
        decisions.append(
            Decision(tile.nodes, own_risen, tile.zones, label[own], area[own], marked[own])
        )
        node, zone = node + len(tile.outline.level), zone + len(tile.label)
    return decisions, sum((tile.census for tile in tiles), tool.census(counts))


def _run_in_patches(tool: Tool, block: Block, tiling: Tiling, context: Context) -> Array:
    layout, boxes = block.layout, tiling.cores(block.box)
    context.reserve("copy", layout)
    tiles = in_parallel(partial(_outline, block, tool=tool), boxes, context.part(0, 0.45))
    decisions, census = _judge(tiles, tool, context.part(0.45, 0.5))
    del tiles
    dtype = as_samples(np.empty(0, layout.dtype)).dtype
    samples = np.empty((*layout.shape, layout.channels), dtype)

    def settle(tile: tuple[Box, Decision], inner: Context) -> bool:
        rows, specks, _ = tool.settle(block.read(tile[0]), inner, tile)
        samples[tile[0]] = rows.reshape(*box_shape(tile[0]), -1)
        return specks

    specks = in_parallel(settle, list(zip(boxes, decisions, strict=True)), context.part(0.5, 1))
    tool.warn(census, specks=any(specks))
    return block.restore(samples.reshape(-1, layout.channels), block.box)


def _judge_chunks(tiles: Array, *, tool: Tool, context: Context) -> Array:
    decisions, census = _judge(list(tiles.flat), tool, context)
    tool.warn(census)
    return np.array(decisions, object).reshape(tiles.shape)


def _settle_chunk(
    block: Block, box: Box, decision: Array, *, tool: Tool, context: Context
) -> Array:
    rows, specks, _ = tool.settle(block.read(box), context, (box, decision.item()))
    tool.warn(None, specks=specks)
    return block.restore(rows, box)


def _run_lazily(tool: Tool, call: Call) -> DaskArray:
    context = call.context
    blocks = Blocks.of(call.layout, call.array, call.mask, margin=0)
    reserve(STEP, blocks.largest, context.limits.memory, "use smaller chunks")
    tiles = blocks.gather(partial(_outline, context=context, tool=tool))
    judge = partial(_judge_chunks, tool=tool, context=context)
    decisions = tiles.map_blocks(judge, meta=tiles._meta)
    return blocks.after(decisions).map(
        partial(_settle_chunk, tool=tool, context=context), decisions
    )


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
