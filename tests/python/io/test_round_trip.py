"""Seeded files go through compgraph into another format, and that format's own library reads the
result. Each fact comes back identical, or a warning names it."""

import os
from pathlib import Path

import imagecodecs
import nibabel
import nrrd
import numpy as np
import pytest
import rasterio
import SimpleITK as sitk
import tifffile
import zarr
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms

from sample_files import UTM, pixels, warnings_of_copy, write_map

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
DTYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
SHAPE = (17, 18)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


# A source gives its name, its planes as (channels or slices, rows, columns), and its facts under
# the names that a warning has for them.


def a_map(rng):
    planes = pixels((pick(rng, 1, 2, 3, 5), *SHAPE), pick(rng, *DTYPES), rng)
    codecs = ["none", "lzw", "deflate", "zstd", "packbits", *["lerc"] * (planes.itemsize < 8)]
    profile = {"compress": pick(rng, *codecs), "interleave": pick(rng, "band", "pixel")}
    profile |= pick(rng, {}, {"tiled": True, "blockxsize": 16, "blockysize": 16})
    crs = rasterio.CRS.from_user_input(pick(rng, "EPSG:32632", "EPSG:2263", "EPSG:7415"))
    turn = rasterio.Affine.rotation(pick(rng, 0, 0, 30))
    facts = {"georeferencing": (crs, UTM @ turn), "nodata value": pick(rng, None, 7)}
    write_map(
        "in.tif", planes, crs=crs, transform=UTM @ turn, nodata=facts["nodata value"], **profile
    )
    with rasterio.open("in.tif", "r+") as dataset:
        if rng.random() < 0.5:
            dataset.descriptions = facts["channel names"] = tuple(
                f"B{k}" for k in range(len(planes))
            )
        if rng.random() < 0.5:
            dataset.scales = (0.5,) * len(planes)
            dataset.update_tags(1, GAIN="high")
            facts["band metadata"] = True
        if rng.random() < 0.5:
            dataset.update_tags(SENSOR="Été <1>")
            facts["map metadata"] = "Été <1>"
    if "band metadata" in facts:  # under some vertical datums, GDAL itself drops the scale
        facts["band metadata"] = by_gdal("in.tif")[1]["band metadata"]
    return "in.tif", planes, facts


def a_picture(rng):
    planes, name = pixels((pick(rng, 1, 3), *SHAPE), seed=rng), pick(rng, "in.png", "in.tif")
    facts = {"colour profile": pick(rng, None, PROFILE), "pixel size": pick(rng, None, 0.1)}
    options = {"icc_profile": facts["colour profile"], "compression": pick(rng, "raw", "tiff_lzw")}
    options |= {"dpi": (254, 254)} if facts["pixel size"] else {}
    Image.fromarray(np.moveaxis(planes, 0, -1).squeeze()).save(name, **options)
    return name, planes, facts


def a_volume(rng):
    planes, name = pixels((6, *SHAPE), pick(rng, *DTYPES), rng), pick(rng, "in.nii.gz", "in.nrrd")
    image = sitk.GetImageFromArray(planes)
    image.SetSpacing((0.25, 0.5, 2))
    image.SetOrigin((1, 2, 3))
    sitk.WriteImage(image, name, pick(rng, True, False))
    return name, planes, {"pixel size": 0.25, "affine": (-1, -2, 3)}


def a_stack(rng):
    planes, kind = pixels((6, *SHAPE), pick(rng, "u1", "u2", "f4"), rng), pick(rng, "imagej", "ome")
    metadata = {"axes": "ZYX", "unit": "mm", "spacing": 2}
    metadata |= {f"PhysicalSize{letter}": 250 for letter in "XYZ"}
    codec = pick(rng, None, "zlib", "lzw")
    tifffile.imwrite(
        "in.tif", planes, resolution=(4, 4), metadata=metadata, compression=codec, **{kind: True}
    )
    return "in.tif", planes, {"pixel size": 0.25}


# A reader gives the planes and the facts that its library finds; pixel sizes are X's, in mm.


def by_gdal(name):
    with rasterio.open(name, **{"VARIABLES_AS_BANDS": "YES"} if ".nc" in name else {}) as dataset:
        tags = {
            key.rpartition("#")[2].removeprefix("GDAL_"): v for key, v in dataset.tags().items()
        }
        place = (dataset.crs, pytest.approx(tuple(dataset.transform), rel=1e-12, abs=1e-9))
        facts = {
            "georeferencing": place,
            "nodata value": dataset.nodata,
            "map metadata": tags.get("SENSOR"),
        }
        if per_mm := {"mm": 1, "um": 1000}.get(dataset.tags().get("x#units")):
            facts["pixel size"] = dataset.transform.a / per_mm
        return dataset.read(), facts | {
            "channel names": dataset.descriptions,
            "band metadata": (dataset.scales, dataset.tags(1).get("GAIN")),
        }


def by_tifffile(name):
    with tifffile.TiffFile(name) as tiff:
        if tiff.is_geotiff:
            return by_gdal(name)
        series, page = tiff.series[0], tiff.pages.first
        size = {1: 1, 2: 25.4}[page.resolutionunit] / page.resolution[0]
        if tiff.is_ome:
            sizes = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
            size = sizes["PhysicalSizeX"] / {"mm": 1, "µm": 1000}[sizes["PhysicalSizeXUnit"]]
        planes = np.moveaxis(series.asarray(), -1, 0) if series.axes == "YXS" else series.asarray()
        return planes, {"pixel size": pytest.approx(size), "colour profile": page.iccprofile}


def by_pillow(name):
    with Image.open(name) as image:
        size = pytest.approx(25.4 / (image.info.get("dpi", [0])[0] or 1), rel=1e-3)
        facts = {"pixel size": size, "colour profile": image.info.get("icc_profile")}
        facts["nodata value"] = image.info.get("transparency")
        array = imagecodecs.imread(name) if ".png" in name else np.asarray(image)
    return np.moveaxis(np.atleast_3d(array), -1, 0)[: len(image.getbands())], facts


def by_nibabel(name):
    image = nibabel.load(name)
    array = np.asarray(image.dataobj)
    array = np.stack([array[band] for band in "RGB"], -1) if array.dtype.names else array
    in_microns = ".nii" in name and image.header.get_xyzt_units()[0] == "micron"
    size = pytest.approx(image.header.get_zooms()[0] / (1000 if in_microns else 1), rel=1e-4)
    return array.T, {"pixel size": size, "affine": pytest.approx(tuple(image.affine[:3, 3]))}


def by_pynrrd(name):
    array, header = nrrd.read(name, index_order="C")
    has_channels = header["kinds"][0] != "domain"
    size = np.linalg.norm(header["space directions"][int(has_channels)])
    origin = tuple(header["space origin"] * (-1, -1, 1)[: len(header["space origin"])])
    array = np.moveaxis(array, -1, 0) if has_channels else array
    return array, {"pixel size": pytest.approx(size, rel=1e-4), "affine": origin}


def by_way_of_zarr(name):
    """Zarr's library has the values. Only compgraph knows the rest, so it goes on to a TIFF."""
    array = zarr.open(name)
    planes = array[...].transpose(
        [
            array.metadata.dimension_names.index(a)
            for a in "czyx"
            if a in array.metadata.dimension_names
        ]
    )
    said = warnings_of_copy(name, "on.tif")
    return planes, by_tifffile("on.tif")[1] | {"said": said}


READERS = {
    **dict.fromkeys(("jp2", "bsq", "nc"), by_gdal),
    "img": lambda name: (by_nibabel if Path("out.hdr").exists() else by_gdal)(name),
    **dict.fromkeys(("png", "bmp", "ppm"), by_pillow),
    **dict.fromkeys(("nii.gz", "mgz"), by_nibabel),
    "tif": by_tifffile,
    "nrrd": by_pynrrd,
    "zarr": by_way_of_zarr,
    "fits": lambda name: (fits.getdata(name), {}),
}
HOLD_ALL_VALUES = ("tif", "zarr", "nrrd", "nii.gz", "fits")


@pytest.mark.parametrize("ending", READERS)
@pytest.mark.parametrize("source", [a_map, a_picture, a_volume, a_stack])
def test_identical_or_named(source, ending, tmp_path, monkeypatch):
    for seed in range(int(os.environ.get("COMPGRAPH_SEEDS", 4))):
        (tmp_path / str(seed)).mkdir()
        monkeypatch.chdir(tmp_path / str(seed))
        name, planes, facts = source(np.random.default_rng([seed, *ending.encode()]))
        try:
            said = warnings_of_copy(name, f"out.{ending}")
        except ValueError as refusal:
            assert ending not in HOLD_ALL_VALUES
            assert ": write a " in str(refusal)
            assert os.listdir() == [name]
            continue
        found, kept = READERS[ending](f"out.{ending}")
        said += kept.get("said", "")
        assert_array_equal(np.reshape(found, planes.shape), planes, f"seed {seed}")
        if found.dtype.name != planes.dtype.name:
            assert f"has no {planes.dtype}" in said or Path(f"out.{ending}").suffix == ".ppm"
        for fact, value in facts.items():
            if fact == "georeferencing":
                value = (value[0], tuple(value[1]))
            assert value is None or kept.get(fact) == value or fact in said, (seed, fact, said)
        if name.endswith(ending):
            assert not said
