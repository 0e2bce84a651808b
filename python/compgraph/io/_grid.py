"""The grid of a volume that has a place in the world: its voxel's size, and its own axes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..image._array import Array
from ._axes import spatial
from ._details import Details
from ._info import ImageInfo, lengths


def voxel_size(steps: Array, said: Sequence[float]) -> list[float]:
    """From the step along each axis, a column each; in the header's own digits where they agree.

    Each size is measured across the earlier axes, so that a sheared voxel has its true volume.
    """
    sizes = np.abs(np.diag(np.linalg.qr(steps, "r")))
    agree = np.allclose(said, sizes, rtol=1e-4, atol=0)
    return list(said) if agree or not (sizes > 1e-9 * sizes.max()).all() else sizes.tolist()


@dataclass(frozen=True)
class PlacedGrid(Details):
    grid_axes: str = ""  # without the channels
    grid_shape: Sequence[int] = ()
    grid_spacing: Sequence[float] = ()
    grid_unit: str | None = None

    lasting = ("grid_axes", "grid_shape", "grid_spacing", "grid_unit")


def with_grid(info: ImageInfo) -> ImageInfo:
    axes = info.axes.replace("C", "")
    return PlacedGrid(axes, list(lengths(info, axes)), list(info.spacing or ()), info.unit).on(info)


def on_its_grid(info: ImageInfo) -> ImageInfo:
    """A volume that was worked on slice by slice is a volume again, so that it keeps its place."""
    grid, axes = PlacedGrid.of(info), info.axes.replace("C", "")
    fewer = len(spatial(axes)) < len(spatial(grid.grid_axes))
    if not (fewer and list(lengths(info, axes)) == list(grid.grid_shape)):
        return info
    named = info.axes.translate(str.maketrans(axes, grid.grid_axes))
    return replace(info, axes=named, spacing=tuple(grid.grid_spacing) or None, unit=grid.grid_unit)
