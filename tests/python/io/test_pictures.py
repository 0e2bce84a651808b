"""PNG, JPEG, PNM, BMP, WebP, GIF and NPY, written and read back by other libraries."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

import compgraph as cg
from sample_files import copy, map_facts, pixels, read_map, write_map

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
def test_png_of_every_colour_type(dtype, channels):
    image = pixels((5, 7, *channels), dtype)
    Path("in.png").write_bytes(imagecodecs.png_encode(image))
    assert_array_equal(cg.imread("in.png"), image, strict=True)
    info = cg.iminfo("in.png")
    assert info.channel_axis == (2 if channels else None)
    assert info.alpha == {(2,): 1, (4,): 3}.get(channels)
    copy("in.png", "out.png")
    assert_array_equal(imagecodecs.png_decode(Path("out.png").read_bytes()), image, strict=True)


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_png_of_few_bits(bits):
    image = pixels((5, 7)) >> (8 - bits)
    plain = {"driver": "PNG", "crs": None, "transform": None, "nbits": bits}
    write_map("grey.png", image, **plain)
    expected = image == 1 if bits == 1 else image * (255 // (2**bits - 1))
    assert_array_equal(cg.imread("grey.png"), expected, strict=True)
    write_map("indexed.png", image, {k: (k, 0, 9, 255) for k in range(2**bits)}, **plain)
    assert_array_equal(cg.imread("indexed.png"), image, strict=True)


@pytest.mark.parametrize("ending", ["png", "bmp", "gif", "tif"])
def test_indices_that_share_a_colour_stay_apart(ending):
    indices = pixels((6, 5)) % 3
    image = Image.fromarray(indices)
    image.putpalette([255, 0, 0, 255, 0, 0, 0, 9, 200])
    image.save(f"in.{ending}", optimize=False)
    assert_array_equal(cg.imread(f"in.{ending}"), indices)
    assert cg.iminfo(f"in.{ending}").palette[2].tolist() == [0, 9, 200, 255]
    copy(f"in.{ending}", f"out.{ending}")
    with Image.open(f"out.{ending}") as out:
        assert_array_equal(out, indices)
        assert out.getpalette()[:9] == image.getpalette()


@pytest.mark.parametrize(
    ("mode", "key"), [("P", b"\x00\x80"), ("P", 1), ("L", 1), ("RGB", (1,) * 3)]
)
def test_png_transparency_without_an_alpha_channel(mode, key):
    Image.fromarray(pixels((6, 5)) % 3).convert(mode).save("in.png", transparency=key)
    copy("in.png", "out.png")
    with Image.open("in.png") as before, Image.open("out.png") as after:
        assert np.asarray(before.convert("RGBA"))[..., 3].min() == 0
        assert_array_equal(after.convert("RGBA"), before.convert("RGBA"))


@pytest.mark.parametrize("ending", ["jpg", "png", "webp", "tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_pictures_come_upright(ending, orientation):
    exif = Image.Exif()
    exif[274], exif[271] = orientation, "Maker"
    Image.fromarray(pixels((8, 16, 3))).save(f"in.{ending}", exif=exif)
    with open(f"in.{ending}", "rb") as file:
        shown = np.asarray(ImageOps.exif_transpose(Image.open(file)))
    assert cg.iminfo(f"in.{ending}").shape == shown.shape
    assert_array_equal(cg.imread(f"in.{ending}"), shown)
    copy(f"in.{ending}", f"out.{ending}")
    with Image.open(f"out.{ending}") as out:
        assert out.getexif()[271] == "Maker"
        assert np.abs(np.asarray(ImageOps.exif_transpose(out), int) - shown).mean() < 4


@pytest.mark.parametrize("ending", ["jpg", "png", "webp", "tif"])
def test_colour_profile_is_kept(ending):
    Image.fromarray(pixels((4, 4, 3))).save("in.png", icc_profile=PROFILE)
    copy("in.png", f"out.{ending}")
    with Image.open(f"out.{ending}") as out:
        assert out.info["icc_profile"] == PROFILE


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_png_keeps_its_other_chunks(dtype):
    extra = PngImagePlugin.PngInfo()
    extra.add_text("Title", "Été")
    extra.add(b"gAMA", (45455).to_bytes(4))
    Image.new("RGB", (3, 1)).save("in.png", pnginfo=extra, dpi=(300, 600), icc_profile=PROFILE)
    assert cg.iminfo("in.png").spacing == pytest.approx((25.4 / 600, 25.4 / 300), rel=1e-4)
    image = pixels((1, 3, 3), dtype)
    cg.imwrite("out.png", image, like="in.png")
    with Image.open("in.png") as before, Image.open("out.png") as after:
        assert after.info == before.info
    assert_array_equal(np.moveaxis(read_map("out.png"), 0, -1), image)


def test_a_default_or_a_cameras_resolution_is_no_pixel_size():
    exif = Image.Exif()
    exif[0x8769] = {0x920A: 4.2}
    Image.new("L", (2, 2)).save("camera.jpg", dpi=(300, 300), exif=exif)
    Image.new("L", (2, 2)).save("screen.png", dpi=(72, 72))
    assert cg.iminfo("camera.jpg").spacing is cg.iminfo("screen.png").spacing is None
    copy("camera.jpg", "out.jpg")
    with Image.open("out.jpg") as out:
        assert out.info["dpi"] == (300, 300)


def test_cmyk_looks_as_it_did():
    image = Image.new("CMYK", (8, 8), (200, 30, 0, 40))
    image.save("in.jpg", quality=100)
    assert (cg.iminfo("in.jpg").color, cg.iminfo("in.jpg").alpha) == ("cmyk", None)
    copy("in.jpg", "out.jpg")
    copy("in.jpg", "out.tif")
    with pytest.warns(UserWarning, match="converted to RGB"):
        copy("in.jpg", "out.png")
    for name, mode in ("out.jpg", "CMYK"), ("out.tif", "CMYK"), ("out.png", "RGB"):
        with Image.open(name) as out:
            assert out.mode == mode
            assert np.abs(np.asarray(out.convert("RGB"), int) - image.convert("RGB")).max() <= 2


@pytest.mark.parametrize(
    ("name", "shape", "dtype"),
    [
        ("a.pbm", (5, 11), bool),
        ("a.png", (5, 11), bool),
        ("a.bmp", (5, 11), bool),
        ("a.pgm", (5, 7), np.uint8),
        ("a.ppm", (5, 7, 3), np.uint8),
        ("a.bmp", (5, 7), np.uint8),
        ("a.bmp", (5, 7, 3), np.uint8),
        ("a.webp", (5, 7, 3), np.uint8),
        ("a.webp", (50, 70, 4), np.uint8),
    ],
)
def test_lossless_formats_agree_with_pillow(name, shape, dtype):
    image = pixels(shape, dtype)
    Image.fromarray(image).save(name, lossless=True, exact=True)
    assert_array_equal(cg.imread(name), image, strict=True)
    copy(name, name)
    with Image.open(name) as out:
        assert_array_equal(out, image)


def test_pnm_is_never_rescaled():
    Path("text.ppm").write_bytes(b"P3\n# a comment\n1 1 # another\n1023\n1000 1001 1023\n")
    assert cg.imread("text.ppm").tolist() == [[[1000, 1001, 1023]]]
    copy("text.ppm", "out.ppm")
    assert Path("out.ppm").read_bytes() == b"P6\n1 1\n1023\n\x03\xe8\x03\xe9\x03\xff"
    image = pixels((3, 4, 5), np.uint16)
    write_map("deep.ppm", image, driver="PNM", crs=None, transform=None)
    assert_array_equal(cg.imread("deep.ppm"), np.moveaxis(image, 0, -1), strict=True)


def test_a_world_file_places_a_png():
    write_map("in.png", pixels((4, 5)), driver="PNG", worldfile="yes")
    assert cg.iminfo("in.png").spacing == (10, 10)
    copy("in.png", "out.tif")
    with rasterio.open("in.png") as before, rasterio.open("out.tif") as after:
        assert (after.crs, after.transform) == (before.crs, before.transform)
    copy("in.png", "out.png")
    assert map_facts("out.png") == map_facts("in.png")
    assert_array_equal(np.loadtxt("out.wld"), np.loadtxt("in.wld"))


def test_npy_holds_any_array_and_does_not_guess_its_axes():
    array = np.asfortranarray(pixels((4, 5, 6), np.int64).astype(">i8"))
    np.save("in.npy", array)
    assert cg.iminfo("in.npy").channel_axis == "auto"
    copy("in.npy", "out.npy")
    assert_array_equal(np.load("out.npy"), array)
    np.save("objects.npy", np.array([None]))
    with pytest.raises(ValueError, match="holds object"):
        cg.imread("objects.npy")


def test_further_frames_are_not_dropped_silently():
    frames = [Image.fromarray(pixels((4, 4, 3), seed=seed)) for seed in range(2)]
    frames[0].save("in.png", save_all=True, append_images=frames[1:])
    with pytest.warns(UserWarning, match="only the first"):
        assert_array_equal(cg.imread("in.png"), frames[0])
