"""The size of a pixel from CF coordinates, as NetCDF files and xarray's Zarr stores have them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ...image._cf import Attributes, even_step
from .._axes import spatial
from .._info import ImageInfo, with_size


class Coordinate(NamedTuple):
    values: Any
    attributes: Attributes


def wkt_of(mapping: Attributes) -> str | None:
    """From the attributes of a grid mapping."""
    text = mapping.get("crs_wkt") or mapping.get("spatial_ref")
    return text if isinstance(text, str) and "[" in text else None


def _unit(coordinate: Coordinate, wkt: str | None) -> str | None:
    """Its own, or else that of the coordinate system's axes, which WKT names last."""
    of_system = ["", *re.findall(r'UNIT\["([^"]+)"', wkt or "")][-1]
    unit = str(coordinate.attributes.get("units") or of_system)
    return "degree" if unit.lower().startswith("degree") else unit or None


def with_pixel_size(
    info: ImageInfo, coordinates: Mapping[str, Coordinate], wkt: str | None
) -> ImageInfo:
    """Given the coordinates by their axes' letters. Steps without a known unit are no size."""
    steps = {letter: even_step(one.values) for letter, one in coordinates.items()}
    sizes = {a: (abs(step), _unit(coordinates[a], wkt)) for a, step in steps.items() if step}
    if {sizes.get(letter, (0, None))[1] for letter in spatial(info.axes)} == {"degree"}:
        return replace(with_size(info, sizes), unit="degree")
    sized = with_size(info, sizes)
    return sized if sized.unit or not sized.spacing else info
