"""Document binarisation: `find_text` against its definition, and whole generated pages."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data, filters

import compgraph as cg
import pages
from compgraph import _core
from compgraph.image._context import Context
from oracle.trees import find_text

WANTED = ["#000000", "#102070"]


@pytest.fixture(scope="module")
def page():
    return pages.generate(0, (260, 420), size=22)


@pytest.mark.parametrize("seed", range(12))
def test_the_chosen_nodes_follow_the_definition(seed):
    rng = np.random.default_rng(seed)
    relief = ndimage.gaussian_filter(rng.random((15, 17)), seed % 3 / 2)
    level = relief.argsort(axis=None).argsort().astype(np.int32).reshape(relief.shape)
    rough = (level > rng.integers(100, 230)) & (rng.random(level.shape) < 0.9)
    domain, job = _core.Domain.grid(level.shape, 2), Context.of().core
    text = _core.segment.find_text(domain, level.ravel(), level.size, rough.ravel(), job)
    assert text.any()
    np.testing.assert_array_equal(text.reshape(level.shape), find_text(level, rough))


@pytest.mark.parametrize(
    "settings",
    [{}, {"noise": 20}, {"size": 14}, {"size": 45, "blur": 1.2}, {"shade": 0.65}, {"noise": 0}],
)
def test_wanted_inks_are_found_and_others_left(settings):
    page = pages.generate(1, (320, 600), inks=tuple(pages.INKS), **settings)
    assert pages.f_measure(cg.binarize_document(page.image), page.text("black")) >= 0.85
    truth, grey = page.text("black", "blue"), page.image.mean(axis=2)
    score = pages.f_measure(cg.binarize_document(page.image, WANTED), truth)
    assert score >= 0.85
    for threshold in (filters.threshold_otsu(grey), filters.threshold_sauvola(grey, 25, r=128)):
        assert score > pages.f_measure(grey <= threshold, truth)


def test_an_ink_need_only_be_named_roughly(page):
    assert pages.f_measure(cg.binarize_document(page.image, (0, 0, 255)), page.text("blue")) > 0.9
    assert pages.f_measure(cg.binarize_document(page.image, "#ff0000"), page.text("red")) > 0.9


def test_an_absent_ink_gets_a_warning(page):
    with pytest.warns(cg.ResultWarning, match=r"like the ink \(25, 115, 55\).*inks='any'"):
        assert not cg.binarize_document(page.image, pages.INKS["green"]).any()


def test_any_ink(page):
    assert pages.f_measure(cg.binarize_document(page.image, "any"), page.text(*page.ink)) > 0.9


@pytest.mark.parametrize("color", [(120, 120, 120), (112, 66, 20), (190, 165, 130), (20, 40, 140)])
def test_the_pages_own_ink_is_found_whatever_it_is(color, monkeypatch):
    monkeypatch.setitem(pages.INKS, "own", color)
    page = pages.generate(2, (200, 400), inks=("own",), noise=4)
    assert pages.f_measure(cg.binarize_document(page.image), page.text("own")) > 0.9


def test_faded_ink_stays_and_ink_from_the_back_goes(monkeypatch):
    monkeypatch.setitem(pages.INKS, "faded", (160, 155, 145))
    page = pages.generate(2, (260, 420), inks=("black", "faded"), noise=3)
    back = pages.generate(3, (260, 420), size=40, inks=("black",)).text("black")[:, ::-1]
    back &= ~ndimage.binary_dilation(page.text("faded"), iterations=8)
    image = page.image * (1 - 0.4 * ndimage.gaussian_filter(1.0 * back, 2))[..., None]
    found = cg.binarize_document(image)
    assert found[page.text("faded")].mean() > 0.85
    assert found[back & ~page.text("black", "faded")].mean() < 0.1


@pytest.mark.parametrize("mark", ["frame", "stamp"])
def test_a_black_mark_does_not_cost_pale_text(mark, monkeypatch):
    monkeypatch.setitem(pages.INKS, "pale", (200, 190, 165))
    page = pages.generate(2, (400, 700), inks=("pale",), noise=3, blur=1)
    y, x = np.indices(page.image.shape[:2])
    black = {
        "frame": (abs(y - 15 - x / 40) < 2) | (abs(y - 370 - x / 40) < 2) | (abs(x - 12) < 2),
        "stamp": (y < 60) & (x < 120) & (np.hypot(y % 30 - 15, x % 30 - 15) // 4 == 2),
    }[mark]
    found = cg.binarize_document(np.where(black[..., None], 10, page.image))
    clear = ~ndimage.binary_dilation(black, iterations=8)
    assert found[black].mean() > 0.9
    assert found[page.text("pale") & clear].mean() > 0.9


def test_a_heading_stays_and_the_scanners_border_goes():
    page = pages.generate(2, (260, 420), inks=("black",))
    image, truth = (
        np.pad(a, [(90, 0), (0, 0), (0, 0)][: a.ndim], "edge")
        for a in (page.image.copy(), page.text("black"))
    )
    image[30:80, 100:150], truth[30:80, 100:150] = 25, True
    image[:12] = image[:, :4] = image[:, -22:] = 15
    found = cg.binarize_document(image)
    assert found[truth].mean() > 0.99
    assert not found[~ndimage.binary_dilation(truth, iterations=2)].any()


@pytest.mark.parametrize("surround", [0, 255])
def test_a_blank_surround_does_not_hide_the_grain(surround):
    page = pages.generate(2, (200, 400), inks=("black",), noise=0, shade=0)
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 20, (200, 400)), 1)
    faint = 110 + 0.2 * page.image.mean(axis=2) + grain
    found = cg.binarize_document(np.pad(faint, 100, constant_values=surround))
    assert pages.f_measure(found, np.pad(page.text("black"), 100)) > 0.8


@pytest.mark.parametrize("size", [20, 60, 180])
def test_the_scales_follow_the_page(size):
    page = pages.generate(2, (6 * size, 12 * size), size, ("black",), blur=size / 60)
    assert pages.f_measure(cg.binarize_document(page.image), page.text("black")) > 0.9


def test_light_text_on_dark_paper(page):
    assert pages.f_measure(cg.binarize_document(~page.image, "#ffffff"), page.text("black")) > 0.9


def test_a_line_of_another_ink_through_the_text(page):
    image, truth = page.image.copy(), page.text("black", "blue")
    image[98:102], truth[98:102] = pages.INKS["red"], False
    found = cg.binarize_document(image, WANTED)
    assert pages.f_measure(found, truth) > 0.9
    assert found[98:102].mean() < 0.05


def test_a_photographed_page_is_read_in_the_shade_too():
    grey = data.page()
    text, sauvola = cg.binarize_document(grey), grey <= filters.threshold_sauvola(grey, 25)
    assert pages.f_measure(text[:140, :100], sauvola[:140, :100]) > 0.8
    assert pages.f_measure(text, sauvola) > 0.8
    letters, _ = ndimage.label(sauvola[45:135], np.ones((3, 3)))
    large = np.flatnonzero(np.bincount(letters.ravel()) >= 15)
    assert set(large) <= {0, *letters[text[45:135]]}


def test_dtypes_layouts_and_threads_agree(page):
    expected = cg.binarize_document(page.image, WANTED, threads=1)
    np.testing.assert_array_equal(cg.binarize_document(page.image, WANTED, threads=2), expected)
    planar = np.moveaxis(page.image, 2, 0)
    np.testing.assert_array_equal(cg.binarize_document(planar, WANTED, channel_axis=0), expected)
    rgba = np.dstack([page.image, np.full_like(page.image[..., 0], 255)])
    np.testing.assert_array_equal(cg.binarize_document(rgba, WANTED), expected)
    for image in (page.image / 255, page.image.astype(">u2") * 257, page.image.astype(int)):
        assert pages.f_measure(cg.binarize_document(image, WANTED), expected) > 0.999


def test_a_page_that_is_already_binary(page):
    np.testing.assert_array_equal(cg.binarize_document(~page.text("black")), page.text("black"))


def test_text_so_dense_that_no_pixel_is_far_from_it():
    y, x = np.indices((96, 96))
    strokes = (x % 3 == 0) & (y % 12 > 1)
    np.testing.assert_array_equal(cg.binarize_document(np.where(strokes, 20, 230)), strokes)


def test_invalid_pixels_are_not_text(page):
    valid = np.ones(page.image.shape[:2], bool)
    valid[:, :150] = False
    masked = cg.binarize_document(page.image * valid[..., None], mask=valid)
    assert not masked[~valid].any()
    assert pages.f_measure(masked, page.text("black") & valid) > 0.9
    holed = np.where(valid[..., None], page.image, np.nan)
    assert pages.f_measure(cg.binarize_document(holed), masked) > 0.999


@pytest.mark.parametrize(
    "image",
    [
        np.zeros((0, 5)),
        np.zeros((1, 1, 3)),
        np.full((40, 1), 200),
        np.full((9, 9), np.nan),
        np.random.default_rng(0).normal(200, 8, (100, 100, 3)),
    ],
)
def test_blank_pages(image):
    done = []
    text = cg.binarize_document(image, progress=done.append)
    assert (text.shape, text.dtype, text.any(), done[-1]) == (image.shape[:2], bool, False, 1)


@pytest.mark.parametrize(
    ("shape", "inks", "message"),
    [
        ((9,), None, "two axes"),
        ((9, 9, 3), [], "at least one"),
        ((9, 9, 3), "blue", "#102070"),
        ((9, 9, 3), (1, 2), "2 channels"),
        ((9, 9, 3), [(np.nan, 0, 0)], "finite"),
    ],
)
def test_bad_arguments_are_named(shape, inks, message):
    with pytest.raises(ValueError, match=message):
        cg.binarize_document(np.zeros(shape), inks)
