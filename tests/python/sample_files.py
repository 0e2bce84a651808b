"""Seeded pixels, and files of them as other libraries write them."""

import warnings

import nibabel
import numpy as np
import rasterio
from PIL import Image

import compgraph as cg

UTM = rasterio.Affine(10, 0, 400_000, 0, -10, 5_400_000)


def pixels(shape, dtype=np.uint8, seed=0):
    """Random values over the whole range of the dtype."""
    rng = np.random.default_rng(seed)
    if np.dtype(dtype).kind == "b":
        return rng.random(shape) < 0.5
    if np.dtype(dtype).kind == "f":
        return rng.normal(size=shape).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def write_map(path, bands, colormap=None, **profile):
    """A raster of (bands, rows, columns), or of one band, by GDAL."""
    bands = bands.reshape(-1, *bands.shape[-2:])
    count, height, width = bands.shape
    profile = {"driver": "GTiff", "crs": "EPSG:32632", "transform": UTM} | profile
    size = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with rasterio.open(path, "w", **size, **profile) as dataset:
        dataset.write(bands)
        if colormap:
            dataset.write_colormap(1, colormap)
    return path


def read_map(path):
    with rasterio.open(path) as dataset:
        return dataset.read()


def map_facts(path):
    with rasterio.open(path) as dataset:
        names = ("crs", "transform", "descriptions", "scales", "offsets", "units", "colorinterp")
        facts = {name: getattr(dataset, name) for name in (*names, "dtypes", "mask_flag_enums")}
        facts["nodata"] = str(dataset.nodata)
        facts["tags"] = {k: v for k, v in dataset.tags().items() if "TIFFTAG" not in k}
        if dataset.colorinterp[0].name == "palette":
            facts["colormap"] = dataset.colormap(1)
    return facts


def write_volume(path, voxels, sizes=(0.5, 0.5, 2.0)):
    affine = np.diag([*sizes, 1.0]) * [-1, 1, 1, 1]
    affine[:3, 3] = (90, -126, -72)
    nibabel.save(nibabel.Nifti1Image(voxels, affine), path)
    return path


def copy(source="in.tif", target="out.tif"):
    cg.imwrite(target, cg.imread(source), like=source)


def warnings_of_copy(source, target):
    """All that is said, as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        copy(source, target)
    return "; ".join(str(one.message) for one in caught if one.category is cg.ResultWarning)


def look(path, page=0):
    """As Pillow shows it."""
    with Image.open(path) as image:
        image.seek(page)
        return np.array(image.convert("RGBA"), int)
