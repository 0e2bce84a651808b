"""The solidity of objects in a volume, whose convex hulls come from SciPy."""

import itertools

import numpy as np

from .. import _checks
from ..image._array import Array
from ..image._context import Context

_FACE_CENTRES = np.vstack([np.eye(3), -np.eye(3)]) / 2
_TOLERANCE = 1e-9  # in voxels: a centre on the hull is in it


def _voxels_in_hull(ends: Array) -> int:
    """Of the hull of these voxels' face centres. Each line along X meets it in one interval."""
    spatial = _checks.optional_import("scipy.spatial", "the solidity of a volume")
    ends = ends - ends.min(axis=0)
    points = (ends[:, None] + _FACE_CENTRES).reshape(-1, 3)
    facets = np.unique(spatial.ConvexHull(points).equations, axis=0)
    along_z, along_y, along_x, offset = facets.T
    ahead, behind = along_x > _TOLERANCE, along_x < -_TOLERANCE
    planes, rows, _ = ends.max(axis=0) + 1
    total = 0
    for z in range(planes):
        room = _TOLERANCE - offset - z * along_z - np.arange(rows)[:, None] * along_y
        last = np.floor((room[:, ahead] / along_x[ahead]).min(axis=1))
        first = np.ceil((room[:, behind] / along_x[behind]).max(axis=1))
        meets = (room[:, ~ahead & ~behind] >= 0).all(axis=1)
        total += int(np.maximum(last - first + 1, 0)[meets].sum())
    return total


def solidities(starts: Array, runs: Array, shape: tuple[int, ...], context: Context) -> Array:
    """Object k has `runs[starts[k]:starts[k + 1]]`, each a first voxel and a length."""
    ratios = np.empty(len(starts) - 1)
    for k, (start, stop) in enumerate(itertools.pairwise(starts.tolist())):
        first, length = runs[start:stop].astype(np.int64).T
        ends = np.transpose(np.unravel_index(np.concatenate([first, first + length - 1]), shape))
        ratios[k] = length.sum() / _voxels_in_hull(ends)
        context.report(k / len(ratios))
    return ratios
