"""The commands use what a file says, and give it back."""

import json
import os
from pathlib import Path

import imagecodecs
import nibabel
import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

import compgraph as cg
from sample_files import UTM, map_facts, pixels, read_map, write_map, write_volume


def written(name="out.png"):
    with Image.open(name) as image:
        return np.asarray(image)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [2, 4])
def test_alpha_is_carried_through(run, dtype, channels):
    image = pixels((12, 14, channels), dtype)
    Path("in.png").write_bytes(imagecodecs.png_encode(image))
    run("denoise in.png in.png --area 4")
    expected = np.dstack([cg.denoise(image[..., :-1], 4), image[..., -1]])
    assert_array_equal(imagecodecs.png_decode(Path("in.png").read_bytes()), expected, strict=True)


def test_one_bit(run):
    image = pixels((12, 14), bool)
    Image.fromarray(image).save("in.png")
    run("open in.png out.png --area 4 --connectivity 4")
    assert_array_equal(written(), cg.area_opening(image, 4, connectivity=4), strict=True)


@pytest.mark.parametrize("ending", ["png", "tif"])
def test_sieve_takes_the_indices_and_filters_the_colours(run, ending):
    indices = pixels((12, 14)) % 3
    image = Image.fromarray(indices)
    image.putpalette([200, 0, 0, 200, 0, 0, 9, 0, 0])
    image.save(f"in.{ending}")
    run(f"sieve in.{ending} out.{ending} --area 4")
    with Image.open(f"out.{ending}") as out:
        assert_array_equal(out, cg.sieve(indices, 4))
        assert out.getpalette()[:9] == image.getpalette()
    run(f"close in.{ending} out.{ending} --area 4")
    assert_array_equal(written(f"out.{ending}"), cg.area_closing(image.convert("RGB"), 4))
    run(f"close in.{ending} out.{ending} --area 4 --indices")
    assert_array_equal(written(f"out.{ending}"), cg.area_closing(indices, 4))


@pytest.mark.parametrize(("photometric", "channels"), [("miniswhite", ()), ("separated", (4,))])
def test_open_removes_what_looks_bright(run, photometric, channels):
    ink = np.full((7, 7, *channels), 100, np.uint8)
    ink[1, 1], ink[5, 5] = 0, 200
    tifffile.imwrite("in.tif", ink, photometric=photometric)
    run("open in.tif out.tif --area 2")
    assert_array_equal(tifffile.imread("out.tif"), np.maximum(ink, 100))


def test_a_phone_picture_stays_the_same_way_up(run):
    exif, image = Image.Exif(), np.zeros((16, 32, 3), np.uint8)
    exif[274], image[:, :16] = 6, 255
    Image.fromarray(image).save("IMG 1.JPG", exif=exif)
    run("denoise 'IMG 1.JPG' out.jpg --area 4")
    with Image.open("out.jpg") as out:
        assert_array_equal(np.asarray(ImageOps.exif_transpose(out)) > 127, np.rot90(image, -1) > 0)


def test_pages_are_a_volume_and_times_are_apart(run):
    volume = pixels((3, 8, 9))
    tifffile.imwrite("in.tif", volume, imagej=True, metadata={"axes": "ZYX"})
    run("open in.tif out.tif --area 4")
    assert_array_equal(tifffile.imread("out.tif"), cg.area_opening(volume, 4, channel_axis=None))
    run("open in.tif out.tif --area 4 --axes TYX")
    assert_array_equal(tifffile.imread("out.tif"), [cg.area_opening(page, 4) for page in volume])
    assert cg.iminfo("out.tif").axes == "ZYX"

    movie = pixels((2, 3, 2, 8, 9))
    tifffile.imwrite("in.tif", movie, imagej=True, metadata={"axes": "TZCYX"})
    run("open in.tif out.tif --area 4")
    expected = [cg.area_opening(frame, 4, channel_axis=1) for frame in movie]
    assert_array_equal(tifffile.imread("out.tif"), expected)


def test_an_array_that_names_no_axes(run):
    array = pixels((5, 6, 7))
    np.save("in.npy", array)
    run.fails("open in.npy out.npy --area 4", "--channel-axis none")
    run("open in.npy out.npy --area 4 --channel-axis 0")
    assert_array_equal(np.load("out.npy"), cg.area_opening(array, 4, channel_axis=0))
    run("sieve in.npy out.npy --area 2", "look continuous")
    with pytest.warns(cg.ResultWarning, match="look continuous"):
        assert_array_equal(np.load("out.npy"), cg.sieve(array, 2))


@pytest.mark.parametrize(("dtype", "nodata"), [("i2", -9999), ("f4", np.nan), ("f4", -3.4e38)])
def test_nodata_is_the_mask_and_units_use_the_pixel_size(run, dtype, nodata):
    bands = pixels((3, 12, 14)).astype(dtype)
    valid = pixels((12, 14), seed=1) > 40
    bands[1, ~valid] = nodata
    write_map("in.tif", bands, nodata=nodata)
    for area in "400 --units m2", "0.04 --units ha", "0.0004 --units km2":
        run(f"denoise in.tif out.tif --area {area}")
        assert_array_equal(read_map("out.tif"), cg.denoise(bands, 4, channel_axis=0, mask=valid))
    assert map_facts("out.tif") == map_facts("in.tif")


def test_masks_from_flags_and_from_a_maps_alpha(run):
    image, valid = pixels((12, 14)) | 1, pixels((12, 14), bool, seed=1)
    expected = cg.area_closing(image * valid, 4, mask=valid)
    Image.fromarray(image * valid).save("in.png")
    Image.fromarray(valid).save("mask.png")
    for flag in "--mask mask.png", "--nodata 0":
        run(f"close in.png out.png --area 4 {flag}")
        assert_array_equal(written(), expected)
    write_map("in.tif", np.stack([image * valid, valid * np.uint8(255)]), alpha="yes")
    run("close in.tif out.tif --area 4")
    assert_array_equal(read_map("out.tif")[0], expected)
    write_map("in.tif", image * valid, nodata=0)
    run("close in.tif out.tif --area 4 --nodata none")
    assert_array_equal(read_map("out.tif")[0], cg.area_closing(image * valid, 4))


def test_units_are_refused_without_a_pixel_size(run):
    write_map("degrees.tif", pixels((4, 4)), crs="EPSG:4326")
    write_volume("volume.nii", pixels((4, 4, 4)))
    Image.new("L", (4, 4)).save("plain.png", dpi=(72, 72))
    run.fails("sieve degrees.tif out.tif --area 4 --units m2", "past a pole")
    run.fails("sieve plain.png out.tif --area 4 --units mm2", "no pixel size")
    run.fails("sieve volume.nii out.nii --area 4 --units mm2", "use mm3")
    run("sieve plain.png out.tif --area 4 --units mm2 --spacing 0.5")


def test_six_voxels_stay_and_five_go(run):
    labels = np.zeros((8, 5, 3), np.int16)
    labels[:6, 0, 0], labels[:5, 4, 2] = 7, 9
    write_volume("in.nii.gz", labels)
    run("sieve in.nii.gz out.nii.gz --area 3 --units mm3")
    before, after = nibabel.load("in.nii.gz"), nibabel.load("out.nii.gz")
    assert_array_equal(after.dataobj, np.where(labels == 7, labels, 0))
    assert after.header == before.header


def test_sieve_reports_each_class(run):
    Path("classes.csv").write_text(
        "id,parent,name\n0,,land\n1,0,crop\n11,1,wheat\n12,1,maize\n2,0,water\n"
    )
    labels = np.full((6, 8), 11, np.uint8)
    labels[1, 1] = labels[1, 3] = 12
    labels[4, 5:7], labels[5, 0] = 2, 255
    write_map("in.tif", labels, {11: (250, 220, 0), 12: (250, 220, 0)}, nodata=255)
    report = run("sieve in.tif out.tif --area 300 --units m2 --hierarchy classes.csv").splitlines()
    assert "changed 4 of 48 pixels" in report[0]
    assert report[1:] == ["  2 water   2 -> 0 land (2)", "  12 maize  2 -> 1 crop (2)"]
    assert map_facts("out.tif") == map_facts("in.tif")
    for flags in "--area Water=2 --hierarchy classes.csv", "--area 2=2":
        run(f"sieve in.tif out.tif --area 3 {flags} --fill neighbor")
        assert_array_equal(read_map("out.tif")[0], np.where(labels == 12, 11, labels))
    run("sieve in.tif out.tif --area 1 --max-area 9 --background 5")
    assert_array_equal(read_map("out.tif")[0], np.where(labels == 11, 5, labels))
    run.fails("sieve in.tif out.jpg --area 3", "would lose the ids")
    run.fails("sieve in.tif out.tif --area lava=3", "no classes are named 'lava'")


def test_nodata_never_spreads(run):
    labels = np.array([[0, 4, 4, 4, 7]], np.uint8)
    write_map("in.tif", labels, nodata=0)
    for flags, warning, last in (
        ("", "neighbour's label", 4),
        ("--fill ancestor", "keep their label", 7),
        ("--background 0", None, 0),
    ):
        run(f"sieve in.tif out.tif --area 2 {flags}", warning)
        assert read_map("out.tif").tolist() == [[[0, 4, 4, 4, last]]]


def test_files_as_bands(run):
    pet, ct = pixels((6, 7, 4), np.float32), pixels((6, 7, 4), np.int16)
    write_volume("pet.nii", pet)
    write_volume("ct.nii", ct)
    order = cg.orders.Product((1, -1))
    expected = cg.area_opening(np.stack([pet, ct], -1), 6, order=order, channel_axis=-1)
    flags = "--stack --directions 1,-1 --area 3 --units mm3"
    run(f"open pet.nii ct.nii both.nii {flags}")
    assert_array_equal(nibabel.load("both.nii").dataobj[:, :, :, 0], expected)
    run(f"open pet.nii ct.nii apart/ {flags}")
    assert_array_equal(cg.imread("apart/ct.nii"), expected[..., 1].astype(np.int16), strict=True)
    run.fails(f"open pet.nii ct.nii pet.nii {flags}", "is an input")
    write_volume("ct.nii", ct, sizes=(1, 1, 1))
    run.fails(f"open pet.nii ct.nii both.nii {flags}", "affines differ")


def test_picked_bands_are_filtered_and_the_others_copied(run):
    bands = pixels((3, 9, 9), np.uint16)
    for k, band in enumerate(bands):
        write_map(f"B{k}.tif", band)
    run("open B0.tif B1.tif B2.tif out.tif --stack --bands b2,1 --directions +- --area 4")
    bands[[2, 0]] = cg.area_opening(
        bands[[2, 0]], 4, order=cg.orders.Product((1, -1)), channel_axis=0
    )
    assert_array_equal(read_map("out.tif"), bands)
    assert map_facts("out.tif")["descriptions"] == ("B0", "B1", "B2")
    for profile, cause in (
        ({"transform": UTM @ rasterio.Affine.translation(0.5, 0)}, "transforms differ"),
        ({"crs": "EPSG:32633"}, "coordinate systems differ"),
    ):
        write_map("B1.tif", bands[1], **profile)
        run.fails("open B0.tif B1.tif out.tif --stack --area 4", cause)


def test_one_bad_file_does_not_stop_the_others(run):
    os.mkdir("in")
    for name in ("a.png", "b.png", "c.bmp"):
        Image.fromarray(pixels((9, 9))).save(f"in/{name}")
    Path("in/b.png").write_bytes(Path("in/b.png").read_bytes()[:60])
    run.fails("open in out --area 4", "in/b.png")
    assert sorted(os.listdir("out")) == ["a.png", "c.bmp"]
    assert_array_equal(written("out/c.bmp"), cg.area_opening(pixels((9, 9)), 4))
    run.fails("open in/a.png out/a.png again --area 4 --format tif", "would both be")
    assert os.listdir("again") == ["a.tif"]
    run.fails("open in/a.png in/c.bmp --area 4 one.png", "--stack")
    run.fails("open in/a.png in --area 4", "is an input")


def test_a_file_with_further_images_is_not_overwritten(run):
    for side in 5, 6:
        tifffile.imwrite("in.tif", pixels((2, side, side)), append=True)
    run.fails("open in.tif in.tif --area 2", "would be lost")
    run("open in.tif out.tif --area 2", "only the first")


def test_binarize(run):
    page = np.full((20, 40, 4), (240, 230, 200, 255), np.uint8)
    page[5:15, 5:8, :3], page[5:15, 25:30, :3], page[:3] = 20, (200, 30, 30), 0
    Image.fromarray(page).save("in.png", dpi=(300, 300))
    run("binarize in.png out.png")
    assert_array_equal(written(), page[..., 0] != 20, strict=True)
    assert cg.iminfo("out.png").spacing == cg.iminfo("in.png").spacing
    assert "80 of 800" in run("binarize in.png out.tif --ink black '#ff0000' --invert")
    assert_array_equal(written("out.tif"), page[..., 2] % 200 > 0)
    tifffile.imwrite("pages.tif", np.stack([page, page[::-1]]), photometric="rgb")
    run("binarize pages.tif out.tif")
    assert_array_equal(tifffile.imread("out.tif"), [written(), written()[::-1]])


@pytest.mark.parametrize(
    ("building", "command"),
    [
        ("", "open --area 0.05 --units ha --rule inherit"),
        ("--dual --bands 3,1", "filter --attribute contrast --min 90 --policy max"),
        ("--strategy multivariate", "filter --attribute diameter --min 30 --units m2"),
        ("--units ha --order lexicographic", "open --area 0.05"),
    ],
)
def test_a_stored_graph_gives_what_its_image_gives(run, building, command):
    write_map("in.tif", pixels((4, 12, 14)), nodata=3, photometric="rgb", alpha="yes")
    run(f"{command} in.tif direct.tif {building}")
    nodes = run(f"build in.tif in.cgraph {building}")
    run(f"{command} in.cgraph out.tif")
    assert_array_equal(read_map("out.tif"), read_map("direct.tif"))
    assert map_facts("out.tif") == map_facts("in.tif")
    assert f"{json.loads(run('info in.cgraph --json'))['nodes']} nodes" in nodes


def test_a_graph_saved_from_python(run):
    image = pixels((3, 9, 9))
    cg.component_graph(image, channel_axis=0).save("in.cgraph")
    run("open in.cgraph out.npy --area 4")
    assert_array_equal(np.load("out.npy"), cg.area_opening(image, 4, channel_axis=0))
    assert "stored graph" in run("info in.cgraph")
    run.fails("close in.cgraph out.npy --area 4", "--dual")
    run.fails("open in.cgraph out.npy --area 4 --connectivity 4", "already built")
