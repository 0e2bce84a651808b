"""The objects' outlines as GeoJSON. GDAL traces them, along the edges of the pixels."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._atomic import atomic_path
from ..._checks import optional_import
from ..._core import LimitError
from ...image._array import Array
from ...io import _rasterio
from ...io._info import ImageInfo
from ...objects._aligned import Frame, valid_ids
from ...objects._columns import Table
from ...objects._sums import computed

Polygon = list[list[list[float]]]  # its outer ring, then its holes

_TILE = 2048  # objects whose boxes start in one tile are traced together
_MOST_STREAMED_PIXELS = 100_000_000  # of a window round those objects
_LONGITUDE_AND_LATITUDE = ("EPSG", "4326"), ("OGC", "CRS84")  # what GeoJSON has unless it says so


def check_library() -> Any:
    return optional_import("rasterio.features", "--outlines")


def _crs_member(info: ImageInfo) -> dict[str, Any]:
    if not (info.crs and info.transform):
        return {}
    with _rasterio.library() as rasterio:
        code = rasterio.CRS.from_user_input(info.crs).to_authority(confidence_threshold=90)
    if code in _LONGITUDE_AND_LATITUDE:
        return {}
    name = f"urn:ogc:def:crs:{code[0]}::{code[1]}" if code else info.crs
    return {"crs": {"type": "name", "properties": {"name": name}}}


def _placed(rings: Sequence[Any], corner: Sequence[int], info: ImageInfo) -> Polygon:
    """In the image's or the map's coordinates: outer rings anticlockwise, and holes clockwise."""
    polygon = []
    for k, ring in enumerate(rings):
        local = np.array(ring, np.int64)
        (x, y), points = local.T, local + corner
        turn = float(x[:-1] @ y[1:] - x[1:] @ y[:-1])
        if info.transform:
            a, b, c, d, e, f = info.transform
            points, turn = points @ [[a, d], [b, e]] + [c, f], turn * (a * e - b * d)
        polygon.append((points if (turn > 0) == (k == 0) else points[::-1]).tolist())
    return polygon


def _trace(ids: Array, wanted: Array, corner: Sequence[int], info: ImageInfo) -> dict[int, Any]:
    """The geometry of each id of `wanted`, which is sorted, by its place there."""
    places = np.searchsorted(wanted, ids).clip(max=len(wanted) - 1).astype(np.int32)
    parts: defaultdict[int, list[Polygon]] = defaultdict(list)
    # Pixels that meet only at a corner are separate polygons, as a valid one cannot pinch.
    for shape, place in check_library().shapes(places, wanted[places] == ids, connectivity=4):
        parts[int(place)].append(_placed(shape["coordinates"], corner, info))
    return {
        place: {"type": "MultiPolygon", "coordinates": polygons}
        if len(polygons) > 1
        else {"type": "Polygon", "coordinates": polygons[0]}
        for place, polygons in sorted(parts.items())
    }


def _geometries(
    frame: Frame, ids: Array, boxes: Array, info: ImageInfo
) -> Iterator[tuple[int, int, dict[str, Any]]]:
    """The row, the plane and the geometry of each object in each plane that it meets."""
    ndim = frame.labels.ndim
    low, high = boxes[:, :ndim], boxes[:, ndim:]
    tiles = low[:, -2:] // _TILE * frame.is_lazy
    if frame.image is not None and frame.image.dtype.kind != "f":  # it has no NaN, so is not read
        frame = frame._replace(image=None)
    for tile in np.unique(tiles, axis=0):
        rows = np.flatnonzero((tiles == tile).all(axis=1))
        box = tuple(map(slice, low[rows].min(axis=0).tolist(), high[rows].max(axis=0).tolist()))
        pixels = math.prod(side.stop - side.start for side in box[-2:])
        if frame.is_lazy and pixels > _MOST_STREAMED_PIXELS:
            raise LimitError(
                f"--outlines needs each object whole, and some span {pixels:,} pixels: drop "
                "those with --keep, or give --no-stream"
            )
        for z in range(box[0].start, box[0].stop) if ndim == 3 else [0]:
            index = (z, *box[-2:])[-ndim:]
            window = computed(Frame(*(a if a is None else a[index] for a in frame[:3])))
            labels = valid_ids(window.labels, window.missing()).astype(ids.dtype)
            corner = box[-1].start, box[-2].start
            for place, geometry in _trace(labels, ids[rows], corner, info).items():
                yield int(rows[place]), z, geometry


def _properties(row: dict[str, Any], is_map: bool) -> dict[str, Any]:
    """A GIS reads plain fields. QuPath reads a name and a table of measurements."""
    row = {name: value for name, value in row.items() if math.isfinite(value)}
    if is_map:
        return row
    label = row["label"]
    return {"objectType": "detection", "name": str(label), "label": label, "measurements": row}


def write_outlines(
    path: Path, frames: Sequence[tuple[Frame, Table, Array]], info: ImageInfo
) -> None:
    """Each frame, whose axes are [Z,] Y and X, comes with its objects' table and their boxes."""
    head = json.dumps({"type": "FeatureCollection", **_crs_member(info)})[:-1]
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii") as file:
        file.write(f'{head}, "features": [')
        separator = "\n"
        for t, (frame, table, boxes) in enumerate(frames):
            columns = {name: column.tolist() for name, column in table.items()}
            for row, z, geometry in _geometries(frame, table["label"], boxes, info):
                if len(frames) > 1 or frame.labels.ndim == 3:
                    geometry["plane"] = {"c": -1, "z": z, "t": t}
                values = {name: column[row] for name, column in columns.items()}
                properties = _properties(values, info.transform is not None)
                feature = {"type": "Feature", "geometry": geometry, "properties": properties}
                file.write(separator + json.dumps(feature, separators=(",", ":"), allow_nan=False))
                separator = ",\n"
        file.write("\n]}\n")
