"""Pages with highlights, light text, alpha, photographs and wild pixels."""

import warnings

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

import compgraph as cg
import pages

MARKERS = [
    (255, 255, 0),
    (120, 240, 110),
    (255, 130, 190),
    (255, 170, 60),
    (130, 210, 250),
    (255, 255, 170),
]


def lettering(size=22, shape=(200, 420)):
    """How much of each pixel the ink covers. Lines start at row 12, and are 1.8 sizes apart."""
    sheet, font = Image.new("L", shape[::-1]), ImageFont.load_default(size)
    for y in range(12, shape[0] - size - 8, int(1.8 * size)):
        ImageDraw.Draw(sheet).text((14, y), "How vexingly quick daft zebras jump", 255, font)
    return np.array(sheet) / 255


def scanned(page, noise=3):
    grain = np.random.default_rng(0).normal(0, noise, page.shape)
    return np.clip(page + grain, 0, 255).astype(np.uint8)


def check_reads(text, cover, zone=...):
    ink, paper = cover > 0.6, ~ndimage.binary_dilation(cover > 0.1, iterations=2)
    assert text[zone][ink[zone]].mean() > 0.95
    assert text[zone][paper[zone]].mean() < 0.02


@pytest.mark.parametrize("marker", MARKERS, ids=str)
@pytest.mark.parametrize(("size", "lines", "blur"), [(14, 1.3, 0), (22, 5, 0.7), (40, 1.3, 1.2)])
def test_text_under_a_highlighter_is_text(marker, size, lines, blur):
    cover, top = lettering(size), 12 + int(1.8 * size)
    page = (245 - 225 * cover[..., None]) * np.linspace(1, 0.7, 420)[:, None] * (1, 0.98, 0.92)
    page[top : top + int(lines * size), 30:380] *= np.divide(marker, 255)
    page = scanned(ndimage.gaussian_filter(page, (blur, blur, 0)))
    for inks in None, "#000000", "any":
        check_reads(cg.binarize_document(page, inks), cover, np.s_[top - 4 :])


def test_a_coloured_block_with_no_text_in_it_is_no_highlight():
    page = np.dstack([245 - 225 * lettering(shape=(260, 420))] * 3)
    page[200:] = 245
    page[215:245, 50:90] = (240, 20, 20)
    assert cg.binarize_document(scanned(page), "#ff0000")[217:243, 52:88].all()


@pytest.mark.parametrize("size", [14, 28, 70])
@pytest.mark.parametrize("surround", [0, 255])
@pytest.mark.filterwarnings("ignore:the page seems to have a photograph")
def test_the_polarity_is_found_or_given(size, surround):
    page = pages.generate(
        2, (max(6 * size, 160), max(14 * size, 300)), size, ("black",), noise=4, shade=0.2
    )
    day, truth = np.pad(page.image.mean(axis=2), 9, constant_values=surround), page.text("black")
    for image, polarity in (day, "dark"), (255 - day, "light"):
        text = cg.binarize_document(image)
        assert pages.f_measure(text[9:-9, 9:-9], truth) > 0.8
        np.testing.assert_array_equal(cg.binarize_document(image, polarity=polarity), text)
    assert (
        pages.f_measure(cg.binarize_document(255 - day, polarity="dark")[9:-9, 9:-9], truth) < 0.1
    )


def test_a_named_ink_must_have_the_given_polarity():
    night = scanned(30 + 200 * lettering())
    check_reads(cg.binarize_document(night, "#ffffff", polarity="light"), lettering())
    with pytest.warns(cg.ResultWarning, match="like the ink"):
        assert not cg.binarize_document(night, "#ffffff", polarity="dark").any()
    with pytest.raises(ValueError, match="polarity"):
        cg.binarize_document(night, polarity="white")


@pytest.mark.parametrize("ink", [(0,), (255,), (0, 0, 0), (20, 40, 140), (255, 255, 255)], ids=str)
def test_ink_that_only_the_alpha_channel_draws(ink, run):
    cover = lettering()
    page = np.dstack([np.full((*cover.shape, len(ink)), ink), 255 * cover]).astype(np.uint8)
    for image in page, page / 255, page.astype(np.uint16) * 257:
        check_reads(cg.binarize_document(image), cover)
    Image.fromarray(page).save("in.png")
    run("binarize in.png out.png --invert")
    assert pages.f_measure(cg.imread("out.png") != 0, cg.binarize_document(page)) > 0.99


def test_a_fourth_band_that_is_nowhere_transparent_is_ignored():
    page = scanned(np.dstack([245 - 225 * lettering()] * 4))
    np.testing.assert_array_equal(cg.binarize_document(page), cg.binarize_document(page[..., :3]))


def test_the_commands_polarity(run):
    Image.fromarray(scanned(30 + 200 * lettering())).save("in.png")
    for flag in "", "--polarity light":
        run(f"binarize in.png out.png {flag}")
        check_reads(cg.imread("out.png") == 0, lettering())
    run("binarize in.png out.png --polarity dark")
    assert (cg.imread("out.png") == 0)[lettering() > 0.6].mean() < 0.1


@pytest.mark.parametrize("photograph", [data.astronaut, data.coffee, data.chelsea])
def test_a_photograph_gets_a_warning_until_it_is_masked(photograph):
    cover, valid = lettering(22, (420, 520)), np.ones((420, 520), bool)
    valid[110:260, 160:360] = cover[100:270, 150:370] = 0
    page = np.dstack([245 - 225 * cover] * 3)
    page[110:260, 160:360] = photograph()[:300:2, 50:450:2]
    with pytest.warns(cg.ResultWarning, match=r"photograph round row [12]\d\d, column [123]\d\d"):
        cg.binarize_document(scanned(page))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_reads(cg.binarize_document(scanned(page), mask=valid), cover)


@pytest.mark.parametrize("value", [-9999, 65535, 1e300])
@pytest.mark.parametrize("inks", [None, "#000000"])
def test_wild_pixels_hide_no_text(value, inks):
    page = scanned(245 - 225 * lettering()).astype(float)
    want = cg.binarize_document(page, inks)
    page[0, 0] = page[5, 100:103] = value
    assert (cg.binarize_document(page, inks) != want).sum() < 10


def test_a_page_of_the_least_floats():
    assert cg.binarize_document([[0, 5e-324]]).tolist() == [[True, False]]
