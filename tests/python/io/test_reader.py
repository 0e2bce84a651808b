"""One reader: `imread`, the command and the viewer mask the same pixels. Levels of pyramids."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.enums import Resampling

import compgraph as cg
from compgraph.image._context import Context
from compgraph.viewer._files import read_layers
from compgraph.viewer._script import script
from compgraph.viewer._source import ORIGIN, LayerData, LayerImage
from compgraph.viewer._views import OneCall, View
from sample_files import UTM, pixels, write_map

BANDS = pixels((3, 20, 24)) % 200 + 1
HOLES = pixels((20, 24), bool, seed=1) & pixels((20, 24), bool, seed=2)
OPACITY = np.where(HOLES, 0, 255).astype(np.uint8)


def nodata():
    write_map("a.tif", np.stack([np.where(HOLES, 0, BANDS[0]), *BANDS[1:]]), nodata=0)
    return HOLES


def alpha():
    write_map("a.tif", np.stack([*BANDS, OPACITY]), photometric="RGB", alpha="YES")
    return HOLES


def mask_band():
    with rasterio.open(write_map("a.tif", BANDS[0]), "r+") as dataset:
        dataset.write_mask(OPACITY)
    return HOLES


def nodata_colour():
    bands = np.where(HOLES, 255, BANDS)
    bands[0, ::2] = 255
    with rasterio.open(write_map("a.tif", bands), "r+") as dataset:
        dataset.update_tags(NODATA_VALUES="255 255 255")
    return HOLES


def nodata_of_each_band():
    write_map(
        "a.tif",
        np.stack([np.where(HOLES, 255, 254), np.where(HOLES[::-1], 254, BANDS[0])]).astype("u1"),
    )
    band = '<PAMRasterBand band="{}"><NoDataValue>{}</NoDataValue></PAMRasterBand>'
    xml = f"<PAMDataset>{band.format(1, 255)}{band.format(2, 254)}</PAMDataset>"
    Path("a.tif.aux.xml").write_text(xml)
    return HOLES | HOLES[::-1]


def rounded_nodata():
    write_map(
        "a.tif", np.where(HOLES, np.finfo("f4").min, BANDS[0]).astype("f4"), nodata=-3.402823e38
    )
    return HOLES


def channels_as_layers():
    image = np.stack([BANDS[0], np.where(HOLES, 0, BANDS[1])])
    cg.imwrite(
        "a.tif", image, cg.ImageInfo(shape=image.shape, dtype=image.dtype, axes="CYX", nodata=0)
    )
    return HOLES


def a_pictures_alpha():
    cg.imwrite("a.tif", np.dstack([*BANDS, OPACITY]))
    return np.zeros_like(HOLES)


@pytest.mark.parametrize(
    "make",
    [
        nodata,
        alpha,
        mask_band,
        nodata_colour,
        nodata_of_each_band,
        rounded_nodata,
        channels_as_layers,
        a_pictures_alpha,
    ],
)
def test_all_three_mask_the_same_pixels(make, run):
    missing, info = make(), cg.iminfo("a.tif")
    image, axis = cg.imread("a.tif", masked=True), info.channel_axis
    assert_array_equal(image.data, cg.imread("a.tif"))
    assert_array_equal(image.mask if axis is None else image.mask.any(axis), missing)

    layers = [
        LayerData(
            "a",
            data,
            options["metadata"][ORIGIN],
            (1.0,) * (data.ndim - options["rgb"]),
            rgb=options["rgb"],
        )
        for data, options, _ in read_layers("a.tif")
    ]
    source = LayerImage.of(layers, layers[0].origin.reading)
    assert_array_equal(True if source.mask is None else source.mask, ~missing)
    view = View.of_call(source, OneCall(cg.area_opening, {"min_area": 2}), Context.of(1, None))
    scope, text = {}, script(view, ["a"] * len(layers), removed=False)
    exec(
        text.replace("cg.area_opening(", "keywords = (lambda image, **given: given)(").split(
            "\nresult = np"
        )[0],
        scope,
    )
    assert_array_equal(scope["keywords"].get("mask", True), ~missing)

    run.status("open a.tif out.tif --area 5 --strategy marginal")
    result, plain = cg.imread("out.tif"), image.data
    if info.alpha is not None:
        result, plain = (np.delete(one, info.alpha, axis) for one in (result, plain))
    wanted = cg.area_opening(plain, 5, strategy="marginal", mask=~missing, channel_axis=axis)
    assert_array_equal(result, wanted)


@pytest.mark.parametrize("make", [nodata, alpha, mask_band, nodata_colour, nodata_of_each_band])
def test_a_masked_image_is_written_as_it_was(make):
    make()
    image = cg.imread("a.tif", masked=True)
    cg.imwrite("b.tif", image, like="a.tif")
    copy = cg.imread("b.tif", masked=True)
    assert_array_equal(copy.data, image.data)
    assert_array_equal(copy.mask, image.mask)


def test_nan_is_masked():
    np.save("a.npy", [[1, np.nan]])
    assert cg.imread("a.npy", masked=True).mask.tolist() == [[False, True]]


FULL = pixels((2, 128, 192))


def ome_pyramid():
    sizes = {"axes": "CYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}
    with tifffile.TiffWriter("a.tif", ome=True) as tiff:
        tiff.write(FULL, subifds=2, tile=(32, 32), metadata=sizes)
        for step in 2, 4:
            tiff.write(FULL[:, ::step, ::step], subfiletype=1, tile=(32, 32), compression="zlib")
    return FULL[:, ::4, ::4], 2.0


def slide():
    about = "Aperio Image Library v12\r\n192x128|AppMag = 20|MPP = 0.25"
    rgb = np.dstack([FULL[0], FULL[1], FULL[0]])
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(rgb, tile=(32, 32), description=about, metadata=None)
        tiff.write(rgb[::8, ::8], description=about, metadata=None)  # the thumbnail
        for step in 2, 4:
            tiff.write(rgb[::step, ::step], tile=(16, 16), description=about, metadata=None)
    return rgb[::4, ::4], 1.0


def reduced_pages():
    with tifffile.TiffWriter("a.tif") as tiff:
        for step in 1, 2, 16:
            dots = {"resolution": (1000 / step,) * 2, "resolutionunit": "centimeter"}
            tiff.write(FULL[0, ::step, ::step], subfiletype=int(step > 1), metadata=None, **dots)
    return FULL[0, ::16, ::16], 0.16


def overviews(**options):
    with rasterio.Env(**options), rasterio.open(write_map("a.tif", FULL[0]), "r+") as dataset:
        dataset.build_overviews([2, 4], Resampling.average)
    with rasterio.open("a.tif", overview_level=1) as dataset:
        return dataset.read(1), 40.0


def overviews_beside():
    return overviews(TIFF_USE_OVR=True)


@pytest.mark.filterwarnings("ignore:a.tif holds several images")  # a slide has a thumbnail
@pytest.mark.parametrize("make", [ome_pyramid, slide, reduced_pages, overviews, overviews_beside])
def test_a_level_has_its_own_pixels_and_size(make, run):
    wanted, size = make()
    assert_array_equal(cg.imread("a.tif", level=2), wanted)
    assert json.loads(run("info a.tif --json"))["levels"] == 3
    assert_allclose(json.loads(run("info a.tif --json --level 2"))["spacing"], (size, size))
    for flags in "", "--chunks 16":
        line = f"open a.tif out.tif --area 1 --strategy marginal --level 2 {flags}"
        assert run.status(line) == 0, run.err
        info = cg.iminfo("out.tif")
        assert_array_equal(cg.imread("out.tif"), wanted)
        scale = {"mm": 1000, "um": 1, "m": 1}
        assert_allclose(
            np.multiply(info.spacing, scale[info.unit]), size * scale[cg.iminfo("a.tif").unit]
        )
    run.fails("open a.tif out.tif --area 1 --level 3", "its levels are 0 to 2")
    run.fails("open a.tif a.tif --area 1 --level 1 --strategy marginal", "would be lost")


def test_a_cogs_level_covers_the_same_ground(run):
    write_map("a.tif", pixels((301, 403)), driver="COG", blocksize=64, nodata=0)
    cg.imwrite("zone.png", np.ones((150, 201), np.uint8))
    run("open a.tif out.tif --area 3 --level 1 --mask zone.png")
    with rasterio.open("a.tif") as full, rasterio.open("out.tif") as level:
        assert (level.shape, level.nodata, full.transform) == ((150, 201), 0, UTM)
        assert_allclose(level.bounds, full.bounds)
        assert len(level.overviews(1)) == len(full.overviews(1)) - 1
    for zone in "a.tif", "out.tif":  # a pyramid like the image, and one that starts at the level
        run(f"open a.tif masked.tif --area 3 --level 1 --mask {zone}")
        assert run.status(f"reconstruct a.tif grown.tif --level 1 --marker {zone}") == 0, run.err
    run.fails("open zone.png out.png --area 3 --level 1", "it is no pyramid")
