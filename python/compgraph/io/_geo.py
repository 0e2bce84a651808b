"""Georeferencing, as GDAL reads and writes it. The pixels never pass through here."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._checks import optional_import
from ._info import ImageInfo, is_map

# Pixel scale, tie points, matrix, three of GeoKeys, GDAL's metadata, and RPC coefficients.
TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 50844)
KEPT = {"georeferencing", "control points", "map metadata", "band metadata", "channel names"}


@contextmanager
def _rasterio() -> Iterator[Any]:
    rasterio = optional_import("rasterio", "geo", "a georeferenced image")
    with warnings.catch_warnings(), rasterio.Env():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield rasterio


def _has_sidecar(path: Path) -> bool:
    ending = path.suffix[1:].lower()
    worlds = (f"{ending[:1]}{ending[-1:]}w", f"{ending}w", "wld")
    names = [f"{path.stem}.{case}" for world in worlds for case in (world, world.upper())]
    return any(path.with_name(name).is_file() for name in (*names, f"{path.name}.aux.xml"))


def _pixel_size(crs: Any, transform: Any) -> dict[str, Any]:
    width = math.hypot(transform.a, transform.d)
    if not width or not transform.determinant:
        return {}
    # The height is taken across the rows, so that the area of a sheared pixel is right.
    unit, factor = None, 1.0
    if crs and crs.is_geographic:
        unit = "degree"
    elif crs and crs.units_factor[0] != "unknown":
        unit, factor = "m", crs.units_factor[1]
    return {"spacing": (abs(transform.determinant) / width * factor, width * factor), "unit": unit}


def _native(dataset: Any) -> dict[str, Any]:
    def own(tags: dict[str, str]) -> dict[str, str]:  # a filter makes statistics stale
        return {k: v for k, v in tags.items() if not k.startswith(("STATISTICS_", "TIFFTAG_"))}

    native: dict[str, Any] = {}
    if (tags := own(dataset.tags())) not in ({}, {"AREA_OR_POINT": "Area"}):
        native["map metadata"] = tags
    bands = [
        [dataset.scales[k], dataset.offsets[k], dataset.units[k], own(dataset.tags(k + 1))]
        for k in range(dataset.count)
    ]
    if any(band != [1, 0, None, {}] for band in bands):
        native["band metadata"] = bands
    points, crs = dataset.gcps
    if points or dataset.rpcs:
        native["control points"] = {
            "points": [[point.row, point.col, point.x, point.y, point.z] for point in points],
            "crs": crs.to_wkt() if crs else None,
            "rpcs": dataset.tags(ns="RPC"),
        }
    return native


def locate(path: Path, info: ImageInfo) -> ImageInfo:
    """Add what GeoTIFF tags, a world file or an .aux.xml file say."""
    driver = {"TIFF": "GTiff", "PNG": "PNG", "JPEG": "JPEG", "BMP": "BMP"}.get(info.format)
    if driver is None or not (info._storage.get("geotiff") or _has_sidecar(path)):
        return info
    with _rasterio() as rasterio, rasterio.open(path.absolute(), driver=driver) as dataset:
        found: dict[str, Any] = {"_native": {**info._native, **_native(dataset)}}
        if path.with_name(f"{path.name}.msk").exists():
            found["_omitted"] = (*info._omitted, "mask in the .msk file")
        if dataset.crs:
            found["crs"] = dataset.crs.to_wkt(version="WKT2_2019")
        if not dataset.transform.is_identity:
            found |= {"transform": tuple(dataset.transform)[:6], "spacing": None, "unit": None}
            if "Z" not in info.axes:
                found |= _pixel_size(dataset.crs, dataset.transform)
        if info.nodata is None and dataset.nodata is not None and info.format == "TIFF":
            found["nodata"] = dataset.nodata
        if any(dataset.descriptions):
            names = [name or "" for name in dataset.descriptions]
            found["channel_names"] = tuple(names + ["mask"] * (info.channels - len(names)))
    return replace(info, **found)


def same_crs(a: str, b: str) -> bool:
    if a == b:
        return True
    with _rasterio() as rasterio:
        return bool(rasterio.CRS.from_user_input(a) == rasterio.CRS.from_user_input(b))


def is_wanted(info: ImageInfo) -> bool:
    return is_map(info) or bool(KEPT & set(info._native)) or bool(info._storage.get("geotiff"))


def tiff_tags(info: ImageInfo, bands: int, tifffile: Any) -> list[tuple[Any, ...]]:
    """The tags that GDAL gives a one-pixel GeoTIFF with this metadata."""
    with _rasterio() as rasterio, rasterio.MemoryFile() as memory:
        transform = rasterio.Affine(*info.transform) if info.transform else None
        shape = {"width": 1, "height": 1, "count": bands, "dtype": "uint16"}
        with memory.open(driver="GTiff", crs=info.crs, transform=transform, **shape) as dataset:
            dataset.update_tags(**info._native.get("map metadata", {}))
            if described := info._native.get("band metadata"):
                dataset.scales, dataset.offsets, units, tags = zip(*described, strict=True)
                dataset.units = [unit or "" for unit in units]
                for band, own in enumerate(tags, 1):
                    dataset.update_tags(band, **own)
            if info.channel_names:
                dataset.descriptions = info.channel_names[:bands]
            if control := info._native.get("control points"):
                points = [rasterio.control.GroundControlPoint(*one) for one in control["points"]]
                if points:
                    dataset.gcps = (points, rasterio.CRS.from_user_input(control["crs"] or {}))
                dataset.update_tags(ns="RPC", **control["rpcs"])
        data = memory.read()
    with tifffile.TiffFile(io.BytesIO(data)) as small:
        return [tag.astuple() for tag in small.pages.first.tags if tag.code in TAGS]
