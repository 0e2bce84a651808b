"""Scans in PDF files, which the tests put together from their parts."""

import zlib
from pathlib import Path

import numpy as np
import pypdfium2
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import compgraph as cg
from sample_files import copy, pixels

GREY, RGB, BITS = pixels((50, 70)), pixels((50, 70, 3)), pixels((50, 70), bool)
WHOLE = "q 16.8 0 0 12 0 0 cm /I0 Do Q "  # 70 by 50 pixels at 300 dpi
TEXT = "BT /F 4 Tf 1 1 Td (Hi) Tj ET "


def stream(entries, data):
    return f"<<{entries}/Length {len(data)}>>\nstream\n".encode() + data + b"\nendstream"


def image(values, more=""):
    bits = 1 if values.dtype == bool else 8
    space = "/ColorSpace/DeviceRGB" if values.ndim > 2 else "/ColorSpace/DeviceGray"
    space = "" if "ImageMask" in more or "ColorSpace" in more else space
    size = f"/Width {values.shape[1]}/Height {values.shape[0]}/BitsPerComponent {bits}"
    data = zlib.compress((np.packbits(values, axis=1) if bits == 1 else values).tobytes())
    return stream(f"/Type/XObject/Subtype/Image{size}{space}/Filter/FlateDecode{more}", data)


def write(images, *pages, path="a.pdf"):
    """A page is its contents and its entries. The images are objects 3, 4, ..., and I0, I1, ...."""
    names = "".join(f"/I{k} {k + 3} 0 R" for k in range(len(images)))
    font = "/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>"
    first = len(images) + 3
    kids = " ".join(f"{first + 2 * k} 0 R" for k in range(len(pages)))
    tree = f"/Kids[{kids}]/Count {len(pages)}/MediaBox[0 0 16.8 12]"
    tree += f"/Resources<</XObject<<{names}>>{font}>>"
    objects = [b"<</Type/Catalog/Pages 2 0 R>>", f"<</Type/Pages{tree}>>".encode(), *images]
    for contents, entries in pages:
        page = f"<</Type/Page/Parent 2 0 R/Contents {len(objects) + 2} 0 R{entries}>>"
        objects += [page.encode(), stream("", contents.encode())]
    data, table = b"%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, one in enumerate(objects, 1):
        table += f"{len(data):010} 00000 n \n"
        data += b"%d 0 obj\n%s\nendobj\n" % (number, one)
    table += f"trailer<</Size {len(objects) + 1}/Root 1 0 R>>\nstartxref\n{len(data)}\n%%EOF"
    Path(path).write_bytes(data + table.encode())


def papers(path):
    with pypdfium2.PdfDocument(path) as document:
        return [page.get_size() for page in document]


@pytest.mark.parametrize("values", [GREY, RGB, BITS])
@pytest.mark.parametrize("turns", range(4))
def test_a_scan_is_read_exactly_and_upright(values, turns):
    write([image(values)], (WHOLE, f"/Rotate {90 * turns}"))
    assert_array_equal(cg.imread("a.pdf"), np.rot90(values, -turns), strict=True)
    assert_allclose(cg.iminfo("a.pdf").spacing, [25.4 / 300] * 2)
    copy("a.pdf", "o.pdf")
    assert_array_equal(cg.imread("o.pdf"), np.rot90(values, -turns), strict=True)
    assert_allclose(papers("o.pdf"), papers("a.pdf"), atol=1e-4)


@pytest.mark.parametrize(
    ("contents", "entries", "wanted"),
    [
        ("16.8 0 0 -12 0 12 cm /I0 Do", "", GREY[::-1]),
        ("0 16.8 -12 0 12 0 cm /I0 Do", "/MediaBox[0 0 12 16.8]", np.rot90(GREY)),
        ("1 g 0 0 99 99 re f 17.01 0 0 23.3 5.17 7.77 cm /I0 Do", "/MediaBox[-3 2 50 60]", GREY),
        (WHOLE, "/CropBox[2.4 0 16.8 9.6]", GREY[10:, 10:]),
        ("2 0 0 2 0 0 cm /I1 Do", "", GREY),
    ],
)
def test_a_scan_is_read_as_it_is_placed(contents, entries, wanted):
    form = "/Subtype/Form/BBox[0 0 99 99]/Matrix[.5 0 0 .5 0 0]"
    write([image(GREY), stream(form, WHOLE.encode())], (contents, entries))
    assert_array_equal(cg.imread("a.pdf"), wanted)
    copy("a.pdf", "o.pdf")
    assert_allclose(papers("o.pdf"), papers("a.pdf"), atol=1e-4)
    assert_allclose(cg.iminfo("o.pdf").spacing, cg.iminfo("a.pdf").spacing, rtol=1e-4)


def test_strips_are_one_image():
    edges = [(0, 17), (17, 34), (34, 50)]
    places = [f"16.8 0 0 {(b - a) * 0.24:.1f} 0 {12 - b * 0.24:.1f}" for a, b in edges]
    contents = "".join(f"q {place} cm /I{k} Do Q " for k, place in enumerate(places))
    write([image(GREY[a:b]) for a, b in edges], (contents, ""))
    assert_array_equal(cg.imread("a.pdf"), GREY)


@pytest.mark.parametrize("kind", ["stencil", "/Mask 5 0 R", "/SMask 5 0 R"])
def test_a_fine_mask_over_a_coarse_background(kind):
    paper, stencil = image(np.full((10, 14), 200, "u1")), image(BITS, "/ImageMask true")
    mask = image(~BITS * np.uint8(255)) if "SMask" in kind else stencil
    layers = [stencil] if kind == "stencil" else [image(np.zeros((5, 7), "u1"), kind), mask]
    write([paper, *layers], (WHOLE + WHOLE.replace("I0", "I1"), ""))
    assert_array_equal(cg.imread("a.pdf"), BITS * 200)


@pytest.mark.parametrize(
    ("colours", "wanted"),
    [("ffffff000000", ~BITS), ("ff0000000000", ~BITS[..., None] * np.uint8([255, 0, 0]))],
)
def test_one_bit_with_a_palette(colours, wanted):
    write([image(BITS, f"/ColorSpace[/Indexed/DeviceRGB 1<{colours}>]")], (WHOLE, ""))
    assert_array_equal(cg.imread("a.pdf"), wanted, strict=True)


def scanned(rows, columns):
    ink = np.zeros((rows, columns), bool)
    for top in range(20, rows - 30, 30):
        for left in range(20, columns - 30, 16):
            ink[top : top + 18, left : left + 4] = ink[top : top + 4, left : left + 11] = True
    return np.where(ink, 40, 220).astype("u1")


def test_pages_of_different_sizes_are_binarized_to_one_bit(run):
    scans = [scanned(160, 200), scanned(120, 90), scanned(160, 200)[::-1]]
    sizes = [(48, 38.4), (32.4, 43.2), (48, 38.4)]
    pages = [
        (f"{w} 0 0 {h} 0 0 cm /I{k} Do", f"/MediaBox[0 0 {w} {h}]")
        for k, (w, h) in enumerate(sizes)
    ]
    write(list(map(image, scans)), *pages)
    run("binarize a.pdf o.pdf")
    assert_allclose(papers("o.pdf"), sizes, atol=1e-4)
    with pypdfium2.PdfDocument("o.pdf") as document:
        for page, scan in zip(document, scans, strict=True):
            (found,) = page.get_objects()
            assert found.get_filters() == ["CCITTFaxDecode"]
            assert_array_equal(found.get_bitmap().to_numpy() == 0, cg.binarize_document(scan))
    run("open a.pdf o.tif --area 2")
    with Image.open("o.tif") as pages:
        assert (pages.n_frames, pages.info["dpi"]) == (3, (300, 300))


@pytest.mark.parametrize(
    ("contents", "entries", "told"),
    [
        (TEXT, "", "flattened into pixels: the text of page 2"),
        ("2 2 3 3 re f", "", "drawings of page 2"),
        ("1 g 2 2 3 3 re f", "", "drawings of page 2"),
        ("", "/Annots[<</Subtype/Square/Rect[1 1 5 5]/IC[0 0 0]>>]", "annotations of page 2"),
        ("3 Tr " + TEXT, "", "without the searchable text of page 2"),
    ],
)
def test_what_is_no_scan_is_not_lost_in_silence(run, contents, entries, told):
    write([image(GREY)], (WHOLE, ""), (WHOLE + contents, entries))
    run("open a.pdf o.pdf --area 1", told)
    before = Path("a.pdf").read_bytes()
    assert run.status("open a.pdf a.pdf --area 1") != 0
    assert "would be lost" in run.err and Path("a.pdf").read_bytes() == before


def test_a_page_of_text_alone_is_drawn():
    write([], (TEXT, ""))
    with pytest.warns(UserWarning, match="text of page 1"):
        page = cg.imread("a.pdf")
    assert page.shape == (50, 70, 3) and page[30:, :25].min() < 50 and page[:25].min() == 255


def test_a_picture_becomes_a_page_of_its_size():
    Image.fromarray(GREY).save("a.tif", dpi=(100, 200))
    copy("a.tif", "o.pdf")
    assert_allclose(papers("o.pdf"), [(50.4, 18)], atol=1e-4)
    with pytest.warns(UserWarning, match="sized for 300 dpi"):
        cg.imwrite("o.pdf", RGB, quality=50)
    assert b"DCTDecode" in Path("o.pdf").read_bytes()
    with pytest.raises(ValueError, match="1 or 8 bits"):
        cg.imwrite("o.pdf", GREY / 2)


def test_a_blank_page_stays_blank(run):
    write([image(GREY)], ("", ""), (WHOLE, ""))
    assert run.status("binarize a.pdf o.pdf") == 0
    assert cg.imread("o.pdf")[0].all()


@pytest.mark.parametrize("damage", ["file", "Flate", "JPEG", "no JPEG"])
def test_damage_is_not_shown_as_paper(damage):
    Image.fromarray(GREY).save("a.jpg")
    jpeg = "/Subtype/Image/Width 70/Height 50/BitsPerComponent 8/ColorSpace/DeviceGray"
    images = {
        "file": image(GREY),
        "Flate": image(GREY[:45]).replace(b"/Height 45", b"/Height 50"),
        "JPEG": stream(jpeg + "/Filter/DCTDecode", Path("a.jpg").read_bytes()[:-300]),
        "no JPEG": stream(jpeg + "/Filter/DCTDecode", bytes(300)),
    }
    write([images[damage]], (WHOLE, ""))
    Path("a.pdf").write_bytes(Path("a.pdf").read_bytes()[: -9 if damage == "file" else None])
    with pytest.raises(ValueError, match="damaged or cut short"):
        cg.imread("a.pdf")
