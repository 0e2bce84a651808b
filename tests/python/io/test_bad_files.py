"""Odd names, damage, limits, missing extras, and formats that would lose something."""

import os
import resource
import shutil
import struct
import sys
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import compgraph as cg
from sample_files import pixels, write_map, write_volume

ENDINGS = ["png", "jpg", "tif", "ppm", "bmp", "webp", "npy", "nii", "nii.gz"]


@pytest.mark.parametrize("ending", [*ENDINGS, "zarr"])
def test_names_do_not_matter(ending):
    name = f"Été 2024 [1].{ending.upper()}"
    cg.imwrite(name, pixels((6, 7)))
    image = cg.imread(name)
    assert image.shape[:2] == (6, 7)
    assert image.flags.writeable
    shutil.move(name, "disguised.jpg")
    assert_array_equal(cg.imread("disguised.jpg"), image)


@pytest.mark.parametrize("ending", ENDINGS)
def test_damage_gives_an_error_that_names_the_file(ending):
    name = Path(f"in.{ending}")
    cg.imwrite(name, pixels((24, 24, 3)))
    whole = name.read_bytes()
    for size in np.linspace(0, len(whole) - 20, 12).astype(int):
        name.write_bytes(whole[:size])
        with pytest.raises(ValueError, match=f"cannot read {name}"):
            cg.imread(name)


@pytest.mark.parametrize("options", [{"metadata": None, "compression": "zlib"}, {"imagej": True}])
@pytest.mark.parametrize("level", ["WARNING", "CRITICAL"])
def test_a_stack_cut_short_is_not_a_shorter_stack(options, level, caplog):
    caplog.set_level(level, "tifffile")
    tifffile.imwrite("in.tif", pixels((6, 20, 20)), **options)
    whole = Path("in.tif").read_bytes()
    for size in range(100, 2400, 97):
        Path("in.tif").write_bytes(whole[:size])
        with pytest.raises(ValueError, match="damaged or cut short"):
            cg.imread("in.tif")


def test_a_header_that_claims_too_much():
    Image.new("L", (1, 1)).save("in.png")
    data = bytearray(Path("in.png").read_bytes())
    data[16:24] = struct.pack(">II", 10**5, 10**5)
    data[29:33] = zlib.crc32(data[12:29]).to_bytes(4)
    Path("in.png").write_bytes(data)
    Path("in.pgm").write_bytes(b"P5 100000 100000 255 ")
    for name in ("in.png", "in.pgm"):
        with pytest.raises(cg.LimitError, match=r"10,000,000,000 pixels.*max_pixels"):
            cg.imread(name)
    Path("in.pgm").write_bytes(b"P5 100000000 100000000 255 ")
    with pytest.raises(cg.LimitError, match="this machine has"):
        cg.imread("in.pgm", max_pixels=10**17)


def test_limits_are_inclusive_and_adjustable(monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 5)
    cg.imwrite("in.png", pixels((4, 5, 3)))
    assert cg.imread("in.png", max_pixels=20, max_channels=3).shape == (4, 5, 3)
    with pytest.raises(cg.LimitError, match="20 pixels"):
        cg.imread("in.png", max_pixels=19)
    with pytest.raises(cg.LimitError, match="3 channels"):
        cg.imread("in.png", max_channels=2)


@pytest.mark.parametrize("ending", [*ENDINGS, "zarr"])
def test_a_full_disk_damages_nothing(ending):
    name = f"out.{ending}"
    cg.imwrite(name, pixels((4, 4, 3)))
    before, limits = cg.imread(name), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(OSError, match=name):
            cg.imwrite(name, pixels((60, 60, 3)))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert os.listdir() == [name]
    assert_array_equal(cg.imread(name), before)


@pytest.mark.parametrize(
    ("name", "image", "cause"),
    [
        ("out.jpg", pixels((4, 4), np.uint16), "would lose values"),
        ("out.png", pixels((4, 4), np.float32), "would lose values"),
        ("out.png", pixels((4, 4), np.int16), "would lose values"),
        ("out.jpg", pixels((4, 4, 4)), "alpha"),
        ("out.gif", pixels((4, 4, 3)), "256 colours"),
        ("out.webp", pixels((1, 20000)), "at most 16383"),
        ("out.tif", pixels((4, 5, 6)), "channel_axis"),
        ("out.png", pixels((0, 4)), "no pixels"),
        ("out.xyz", pixels((4, 4)), r"\.png"),
    ],
)
def test_a_format_that_would_lose_values_refuses(name, image, cause):
    with pytest.raises(ValueError, match=cause):
        cg.imwrite(name, image)
    assert not os.listdir()


def test_bands_volumes_and_indices_are_not_passed_off_as_pictures():
    for source, cause in (
        (write_map("bands.tif", pixels((4, 5, 5), np.uint16)), "not 4 bands"),
        (write_volume("volume.nii", pixels((5, 5, 3))), "one flat picture"),
    ):
        with pytest.raises(ValueError, match=cause):
            cg.imwrite("out.png", cg.imread(source), like=source)
    with pytest.raises(ValueError, match="indices"):
        cg.imwrite("out.jpg", pixels((5, 5)), write_map("ids.tif", pixels((5, 5)), {0: (1, 2, 3)}))


def test_a_format_that_would_lose_metadata_warns():
    write_map("in.tif", pixels((5, 5)), nodata=0)
    with pytest.warns(UserWarning, match="without the georeferencing, nodata value") as caught:
        cg.imwrite("out.bmp", pixels((5, 5)), like="in.tif")
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="written as uint16"):
        cg.imwrite("out.png", np.array([[1, 300]]))
    assert cg.imread("out.png").tolist() == [[1, 300]]


def test_without_an_extra_the_message_has_the_command(monkeypatch):
    Path("deep.png").write_bytes(imagecodecs.png_encode(pixels((2, 2, 3), np.uint16)))
    write_map("map.tif", pixels((2, 2)))
    write_volume("volume.nii", pixels((2, 2, 2)))
    cg.imwrite("store.zarr", pixels((2, 2)))
    for module, name in (
        ("rasterio", "map.tif"),
        ("tifffile", "map.tif"),
        ("imagecodecs", "deep.png"),
        ("nibabel", "volume.nii"),
        ("zarr", "store.zarr"),
    ):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError, match=f"pip install {module}"):
            cg.imread(name)
    for name in ("out.png", "out.jpg"):
        cg.imwrite(name, np.full((2, 2, 3), 128, np.uint8))
        assert_array_equal(cg.imread(name), 128)
