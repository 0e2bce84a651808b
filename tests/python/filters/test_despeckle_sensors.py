"""`despeckle` on the frames of sensors: colour mosaics and stars."""

import itertools
import warnings

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import data

import compgraph as cg


def raw_frame(shape=(61, 74)):
    rng, (y, x) = np.random.default_rng(0), np.indices(shape)
    frame = rng.poisson((1 + (y + x) / 400) * np.array([[3000, 1500], [1500, 400]])[y % 2, x % 2])
    return (frame + 6000 * (rng.random(shape) < 0.01)).astype(np.uint16)


def night_sky(width, seed=1):
    """Stars on a sky, with hot pixels, a cosmic ray and grains; the starlight; those hits."""
    rng, (y, x) = np.random.default_rng(seed), np.indices((150, 150))
    light = np.zeros(y.shape)
    for cy, cx in 15 + 24 * np.argwhere(np.ones((6, 6))) + rng.uniform(-0.5, 0.5, (36, 2)):
        squared = ((y - cy) ** 2 + (x - cx) ** 2) / width**2
        light += 10 ** rng.uniform(2.5, 4.3) * 0.5 ** (4 * squared)
    hits = np.zeros(y.shape, bool)
    hits[27, 27:130:24] = hits[75, 73:78] = hits[99:101, 51:53] = hits[0, 0] = True
    return (rng.poisson(200 + light) + 5000 * hits).astype(np.uint16), light, hits


@pytest.mark.parametrize("period", [2, 3])
@pytest.mark.parametrize("options", [{}, {"contrast": 900}, {"psf": 4}], ids=str)
def test_a_mosaic_is_an_image_for_each_place_of_its_cell(period, options):
    frame, valid = raw_frame(), np.random.default_rng(1).random((61, 74)) > 0.05
    own = {**options, "psf": options["psf"] / period} if "psf" in options else options
    want = frame.copy()
    for y, x in itertools.product(range(period), repeat=2):
        place = np.s_[y::period, x::period]
        want[place] = cg.despeckle(frame[place], 3, mask=valid[place], mosaic=1, **own)
    assert (want != frame).any()
    options = {**options, "mosaic": period}
    assert_array_equal(cg.despeckle(frame, 3, mask=valid, **options), want)
    assert_array_equal(cg.despeckle(frame, 3, mask=valid, patches=cg.Patches(9), **options), want)
    lazy = cg.despeckle(da.from_array(frame, (29, 36)), 3, mask=valid, **options)
    assert lazy.chunksize == (29, 36)
    assert_array_equal(lazy.compute(), want)
    masked = cg.despeckle(np.ma.array(frame, mask=~valid), 3, **options)
    assert_array_equal(masked.data, want)
    assert_array_equal(masked.mask, ~valid)


def test_mosaics_in_a_series_with_channels_and_of_one_row():
    frame = raw_frame()
    want = cg.despeckle(frame, 3, mosaic=2)
    for axes in "TYX", "CYX":
        for kind in np.asarray, lambda a: da.from_array(a, (1, 40, 40)):
            got = cg.despeckle(kind(np.stack([frame, frame])), 3, mosaic=2, axes=axes)
            assert_array_equal(np.asarray(got)[1], want)
    assert cg.despeckle([[9, 1, 90, 1, 9, 1]], 2, 20, specks="bright", mosaic=2).tolist() == [
        [9, 1, 9, 1, 9, 1]
    ]


def test_a_plain_mosaic_gets_a_warning():
    photo, (y, x) = data.astronaut()[:200, :200], np.indices((200, 200))
    for frame in raw_frame(), photo[y, x, y % 2 + x % 2]:
        with pytest.warns(cg.ResultWarning, match="mosaic=2"):
            cg.despeckle(frame, 3)
    noise = np.random.default_rng(0).poisson(50, y.shape)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for image in photo[..., 0], noise, noise + 99 * (y % 2), (y + x) % 2, data.grass():
            cg.despeckle(image, 3)


@pytest.mark.parametrize("width", [1.5, 2, 3])
@pytest.mark.parametrize("contrast", ["auto", 100])
def test_stars_stay_and_hits_go(width, contrast):
    sky, light, hits = night_sky(width)
    clean = cg.despeckle(sky, 10, contrast, psf=width)
    assert_array_equal(clean[light > 20], sky[light > 20])
    assert clean[hits].max() < 300
    lazy = cg.despeckle(da.from_array(sky, 75), 10, contrast, psf=width)
    assert_array_equal(lazy.compute(), clean)


def test_without_a_psf_sharp_stars_lose_their_peaks():
    sky, light, _ = night_sky(2)
    assert (cg.despeckle(sky, 10) != sky)[light > 20].any()


def test_the_flags(run):
    np.save("raw.npy", raw_frame())
    run("despeckle raw.npy out.npy --area 3", warning="--mosaic 2")
    cg.imwrite("raw.tif", raw_frame())
    for flags in "", "--stream --chunks 32":
        run(f"despeckle raw.tif out.tif --area 3 --mosaic 2 --psf 3 {flags}")
        assert_array_equal(cg.imread("out.tif"), cg.despeckle(raw_frame(), 3, mosaic=2, psf=3))


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((9,), {"mosaic": 2}, "two axes"),
        ((9, 9), {"mosaic": 0}, "mosaic"),
        ((9, 9), {"mosaic": 99}, "at most 16"),
        ((9, 9), {"psf": 0}, "positive width"),
        ((9, 9), {"psf": np.inf}, "positive width"),
    ],
)
def test_bad_arguments_are_named(shape, options, message):
    with pytest.raises(ValueError, match=message):
        cg.despeckle(np.zeros(shape), 3, **options)
