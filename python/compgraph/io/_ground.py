"""The size on the ground of the cells of a map in degrees."""

import math
import re

import numpy as np

from ..image._array import Array
from ._info import ImageInfo, lengths

_WGS84 = 6378137.0, 298.257223563  # the equator's radius in metres, and the inverse flattening


def _ellipsoid(crs: str) -> tuple[float, float]:
    """The equator's radius and the squared eccentricity of a coordinate system in WKT."""
    found = re.search(r'(?:ELLIPSOID|SPHEROID)\["[^"]*",\s*([\d.eE+]+),\s*([\d.eE+]+)', crs)
    radius, inverse = map(float, found.groups()) if found else _WGS84
    flattening = 1 / inverse if inverse else 0.0  # 0 stands for a sphere
    return radius, flattening * (2 - flattening)


def cell_sizes(info: ImageInfo) -> tuple[Array, Array]:
    """For each row, the area of a cell in square metres and its width in metres."""
    if info.transform is None or info.transform[3]:
        raise ValueError(
            "the map is in degrees, and its rows do not follow the parallels: reproject it, give "
            "--spacing, or count in pixels"
        )
    width, _, _, _, step, top = info.transform
    crs = info.crs or ""
    radians = math.pi / (200 if re.search(r'UNIT\["grad"', crs, re.IGNORECASE) else 180)
    edges = (top + step * np.arange(lengths(info, "Y")[0] + 1)) * radians
    middles = (edges[1:] + edges[:-1]) / 2
    if abs(middles).max(initial=0) > math.pi / 2 * (1 + 1e-6):
        raise ValueError("the map is in degrees, but reaches past a pole: check its transform")
    radius, squared = _ellipsoid(crs)
    # `zones` has the area from the equator to each parallel, for one radian of longitude.
    sines, eccentricity = np.sin(edges.clip(-math.pi / 2, math.pi / 2)), math.sqrt(squared)
    second = np.arctanh(eccentricity * sines) / eccentricity if squared else sines
    zones = radius**2 * (1 - squared) / 2 * (sines / (1 - squared * sines**2) + second)
    parallels = radius * np.cos(middles) / np.sqrt(1 - squared * np.sin(middles) ** 2)
    return abs(np.diff(zones) * width * radians), abs(parallels * width * radians)
