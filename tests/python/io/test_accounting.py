"""Whatever a file holds is carried over or named, and means the same in another format."""

import io
import struct
from pathlib import Path

import imagecodecs
import nibabel
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, PngImagePlugin

import compgraph as cg
from sample_files import copy, look, pixels, warnings_of_copy

GREY, RGB = pixels((16, 24)), pixels((16, 24, 3))
IPTC = b"\x1c\x02\x78\x00\x07caption"


def png_with(*chunks, **texts):
    extra = PngImagePlugin.PngInfo()
    for key, text in texts.items():
        extra.add_itxt(key.replace("xmp", "XML:com.adobe.xmp"), text, zip=True)
    data = io.BytesIO()
    Image.fromarray(GREY).save(data, "PNG", pnginfo=extra)
    with open("in.png", "wb") as file:
        file.write(data.getvalue()[:33])
        for chunk in chunks:
            PngImagePlugin.putchunk(file, *chunk)
        file.write(data.getvalue()[33:])


@pytest.mark.parametrize("byteorder", "<>")
def test_tiff_tags_are_kept_or_named(byteorder):
    kept = [(34682, "s", 0, "[Scan]\r\nPixelWidth=2.5e-009\r\n"), (33723, "B", 12, IPTC)]
    kept += [(286, "2I", 1, (3, 2)), (297, "H", 2, (0, 1)), (65000, "s", 0, "mine")]
    options = {"byteorder": byteorder, "description": "Notes", "software": "A scanner"}
    tifffile.imwrite("in.tif", GREY, extratags=[*kept, (65001, "I", 1, 8)], **options)
    assert warnings_of_copy("in.tif", "out.tif").endswith("without the TIFF tag 65001")
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        for code in (270, 305, *(tag[0] for tag in kept)):
            assert after.pages.first.tags[code].value == before.pages.first.tags[code].value
    lost = warnings_of_copy("in.tif", "out.png")
    assert all(str(tag[0]) in lost for tag in kept)


def test_side_files_are_named_unless_they_stay_beside_it():
    cg.imwrite("in.nii.gz", GREY)
    for name in ("in.json", "in.bval", "in.nii.gz.unheard", "in.txt", "input.json", "in.png"):
        Path(name).write_text("{}")
    lost = warnings_of_copy("in.nii.gz", "out.nii.gz").partition(" the ")[2]
    assert lost == "side file in.bval, side file in.json, side file in.nii.gz.unheard"
    copy("in.nii.gz", "in.nii.gz")


def test_png_chunks_are_kept_if_they_are_safe_to_copy():
    png_with((b"prVt", b"mine"), (b"prVT", b"of the pixels"), (b"bKGD", b"\0\7"))
    assert warnings_of_copy("in.png", "out.png").endswith("without the PNG chunk prVT")
    assert all(part in Path("out.png").read_bytes() for part in (b"prVtmine", b"bKGD\0\7"))


def test_long_texts(monkeypatch):
    png_with(notes="x" * 1_200_000, xmp=f"<x>{'x' * 70_000}</x>")
    copy("in.png", "out.png")
    assert warnings_of_copy("in.png", "out.jpg").endswith("without the PNG text, XMP data")
    monkeypatch.setattr(PngImagePlugin, "MAX_TEXT_CHUNK", 2**21)
    with Image.open("in.png") as before, Image.open("out.png") as after:
        assert after.text == before.text


def test_jpeg_segments_and_further_pictures():
    first, second = Image.fromarray(RGB), Image.fromarray(~RGB)
    first.save("pair.jpg", "MPO", save_all=True, append_images=[second])
    assert warnings_of_copy("pair.jpg", "out.jpg").endswith("without the further pictures")
    first.save("in.jpg")
    iptc = b"Photoshop 3.0\x008BIM\x04\x04\0\0" + struct.pack(">I", len(IPTC)) + IPTC
    segments = [
        bytes([255, m]) + (len(c) + 2).to_bytes(2) + c for m, c in ((237, iptc), (233, b"Odd"))
    ]
    data = Path("in.jpg").read_bytes()
    Path("in.jpg").write_bytes(data[:20] + b"".join(segments) + data[20:] + b"a film")
    lost = warnings_of_copy("in.jpg", "out.jpg")
    assert lost.endswith("without the JPEG segment APP9 Odd, data after the picture")
    with Image.open("out.jpg") as out:
        assert out.info["photoshop"] == {0x404: IPTC}


@pytest.mark.parametrize(("mode", "model"), [("LAB", "Lab"), ("YCbCr", "YCbCr")])
def test_other_colour_models_look_the_same(mode, model):
    image = Image.fromarray(RGB).convert(mode)
    image.save("in.tif")
    assert f"PNG has no {model}" in warnings_of_copy("in.tif", "out.png")
    assert_allclose(look("out.png")[..., :3], image.convert("RGB"), atol=1)
    assert f"{model} colour model" in warnings_of_copy("in.tif", "out.npy")
    copy()
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        assert after.pages.first.photometric == before.pages.first.photometric
        assert_array_equal(after.asarray(), before.asarray())


def test_premultiplied_alpha_looks_the_same():
    stored = np.dstack([RGB // 2, np.full_like(GREY, 128)])
    tifffile.imwrite("in.tif", stored, photometric="rgb", extrasamples=["assocalpha"])
    assert "premultiplied" in warnings_of_copy("in.tif", "out.png")
    assert_allclose(look("out.png"), look("in.tif"), atol=1)


def test_an_odd_depth_is_kept_or_named():
    tifffile.imwrite("in.tif", GREY // 16, bitspersample=4)
    assert "white is 15" in warnings_of_copy("in.tif", "out.png")
    copy("in.tif", "out.pgm")
    assert_array_equal(look("out.pgm"), look("in.tif"))


def test_a_palettes_transparency_is_named():
    Image.fromarray(GREY % 3).convert("P").save("in.png", transparency=b"\0\x80")
    for name in "out.tif", "out.bmp", "out.gif":
        assert warnings_of_copy("in.png", name).endswith("palette's transparency")


def test_x_stays_x(run):
    volume = pixels((3, 4, 5))
    metadata = {"axes": "ZYX", "unit": "mm", "spacing": 3}
    tifffile.imwrite("in.tif", volume, imagej=True, resolution=(1, 0.5), metadata=metadata)
    for flags in "", "--channel-axis none":
        run(f"open in.tif out.nii --area 1 {flags}", "without the ImageJ metadata")
        assert_array_equal(nibabel.load("out.nii").dataobj, volume.T)
        assert nibabel.load("out.nii").header.get_zooms() == (1, 2, 3)
        run(f"open out.nii back.tif --area 1 {flags}", "without the affine")
        assert_array_equal(tifffile.imread("back.tif"), volume)
    cg.imwrite("again.nii", volume.T, like="out.nii", channel_axis=None)
    assert_array_equal(nibabel.load("again.nii").dataobj, volume.T)


def test_an_array_that_names_no_axes_keeps_its_order(run):
    np.save("in.npy", pixels((3, 4, 5)))
    run("open in.npy command.nii --area 1 --channel-axis none")
    cg.imwrite("python.nii", pixels((3, 4, 5)), channel_axis=None)
    assert nibabel.load("command.nii").shape == nibabel.load("python.nii").shape == (3, 4, 5)


def test_nifti_spacing_follows_the_affine():
    image = nibabel.Nifti1Image(pixels((5, 6, 7)), np.eye(4))
    image.set_sform(np.diag([2.0, 2, 2, 1]), 2)
    image.header.set_zooms((1, 1, 1))
    image.to_filename("in.nii")
    assert cg.iminfo("in.nii").spacing == (2, 2, 2)


@pytest.mark.parametrize(
    ("unit", "size"), [("Å", (0.2, "nm")), ("pm", (0.002, "nm")), ("ft", (0.6096, "m"))]
)
def test_rarer_units(unit, size):
    metadata = {f"PhysicalSize{a}{k}": v for a in "XY" for k, v in (("", 2), ("Unit", unit))}
    tifffile.imwrite("in.ome.tif", GREY, metadata=metadata)
    copy("in.ome.tif", "out.ome.tif")
    for info in map(cg.iminfo, ("in.ome.tif", "out.ome.tif")):
        assert (info.spacing[0], info.unit) == pytest.approx(size)


def test_a_stack_without_a_z_step_has_the_size_of_its_pixels(run):
    stack = np.zeros((2, 9, 9), "u1")
    stack[0, 1, :2] = stack[1, 5, :3] = 9
    metadata = {"axes": "ZYX", "PhysicalSizeX": 2, "PhysicalSizeY": 2}
    tifffile.imwrite("in.ome.tif", stack, metadata=metadata)
    run("open in.ome.tif out.ome.tif --area 9 --units um2 --axes TYX")
    assert tifffile.imread("out.ome.tif").sum(axis=(1, 2)).tolist() == [0, 27]


def test_ome_tiff_with_a_further_axis():
    data = pixels((3, 2, 8, 9), "u2")
    tifffile.imwrite("in.ome.tif", data, photometric="minisblack", metadata={"axes": "TRYX"})
    copy("in.ome.tif", "out.ome.tif")
    with tifffile.TiffFile("out.ome.tif") as out:
        assert out.series[0].axes == "TRYX"
        assert_array_equal(out.asarray(), data)


@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
@pytest.mark.parametrize("kind", ["imagej", "ome", "shaped"])
def test_a_stale_description_is_no_damage(kind, compression):
    tifffile.imwrite("stack.tif", np.stack([GREY] * 5), metadata={"axes": "ZYX"}, **{kind: True})
    with Image.open("stack.tif") as stack:
        Image.fromarray(GREY[:9]).save(
            "in.tif", description=stack.tag_v2[270], compression=compression
        )
    assert "description does not fit" in warnings_of_copy("in.tif", "out.tif")
    assert_array_equal(tifffile.imread("out.tif"), GREY[:9])


def test_a_stack_of_one_page_that_is_cut_short_is_damaged():
    tifffile.imwrite("in.tif", np.stack([GREY] * 5), imagej=True, truncate=True)
    assert cg.imread("in.tif").shape == (5, 16, 24)
    Path("in.tif").write_bytes(Path("in.tif").read_bytes()[:-500])
    with pytest.raises(ValueError, match="cut short"):
        cg.imread("in.tif")


def test_12_bit_jpeg():
    ramp = np.tile(np.arange(0, 4096, 128, dtype="u2"), (8, 1))
    Path("in.jpg").write_bytes(imagecodecs.jpeg8_encode(ramp, 100, bitspersample=12))
    copy("in.jpg", "out.jpg")
    assert_allclose(imagecodecs.jpeg8_decode(Path("out.jpg").read_bytes()), ramp, atol=8)
    assert "white is 4095" in warnings_of_copy("in.jpg", "out.png")


def test_64_bit_labels_stream(run):
    labels = (GREY % 3).astype("i8") << 40
    tifffile.imwrite("in.tif", labels, tile=(16, 16), compression="zlib")
    run("sieve in.tif out.tif --area 3 --fill neighbor --stream")
    assert_array_equal(tifffile.imread("out.tif"), cg.sieve(labels, 3, fill="neighbor"))


def test_gif_and_bmp_go_back_under_their_own_endings(run):
    Image.fromarray(RGB).quantize(16).save("a.gif", transparency=3, comment="Notes")
    Path("b.bmp").write_bytes(imagecodecs.bmp_encode(pixels((4, 4, 4))))
    run("denoise a.gif b.bmp out/ --area 1")
    for name in "a.gif", "b.bmp":
        assert_array_equal(look(f"out/{name}"), look(name))
    Image.fromarray(pixels((60, 60, 3))).quantize(256).save("a.gif")
    run("denoise a.gif out/ --area 4 --strategy marginal", "256 colours; the result is out/a.png")
    expected = cg.denoise(look("a.gif")[..., :3], 4, strategy="marginal")
    assert_array_equal(look("out/a.png")[..., :3], expected)
