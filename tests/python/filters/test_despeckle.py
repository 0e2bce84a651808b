"""`despeckle`: against the oracle, in pieces, and on what it is for."""

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import compgraph as cg
from oracle import specks as oracle

PHOTO = data.astronaut()[100:292, 150:342]


def with_impulses(image, share, seed=0):
    rng = np.random.default_rng(seed)
    hit = rng.random(image.shape[:2]) < share
    return np.where(hit[..., None], rng.integers(0, 256, image.shape, np.uint8), image)


def changed(before, after):
    return (before != after).any(axis=-1)


def random_case(seed):
    rng = np.random.default_rng(seed)
    shape = [(40,), (11, 13), (1, 30), (3, 7, 8)][seed % 4]
    channels = int(rng.integers(1, 4))
    image = rng.integers(0, 100, (*shape, channels))
    image = np.where(rng.random((*shape, 1)) < rng.random(), image, image // 10)
    options = {
        "specks": str(rng.choice(["both", "bright", "dark"])),
        "fill": str(rng.choice(["neighbor", "channel"])),
        "connectivity": int(rng.integers(1, len(shape) + 1)),
    }
    valid = rng.random(shape) >= rng.choice([0, 0, 0.05, 0.4])
    return image, valid, int(rng.integers(1, 8)), rng.integers(0, 50, channels), options


@pytest.mark.parametrize("seed", range(120))
def test_a_given_contrast_follows_the_definition(seed):
    image, valid, area, contrast, options = random_case(seed)
    dtype = ["u1", "i1", ">u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "g"][seed // 10]
    got = cg.despeckle(image.astype(dtype), area, contrast, mask=valid, channel_axis=-1, **options)
    assert got.dtype == dtype
    usable = oracle.without_islands(valid, area, options["connectivity"])
    found = oracle.specks(image, usable, area, contrast, options["specks"], options["connectivity"])
    together = [[c] for c in range(len(contrast))] if options["fill"] == "channel" else [np.s_[:]]
    for channels in together:
        before, after = image[..., channels], got[..., channels]
        speck = found[..., channels].any(axis=-1)
        assert np.array_equal(after[~speck], before[~speck])
        for pixel, colors in oracle.allowed_colors(before, usable, speck, area):
            assert (colors == after[pixel]).all(axis=-1).any()


@pytest.mark.parametrize("seed", range(20))
def test_the_automatic_contrast_changes_only_what_is_small(seed):
    image, valid, area, contrast, options = random_case(seed)
    options["fill"] = "channel"
    got = cg.despeckle(image, area, mask=valid, channel_axis=-1, **options)
    usable = oracle.without_islands(valid, area, options["connectivity"])
    small = oracle.specks(
        image, usable, area, 0 * contrast, options["specks"], options["connectivity"]
    )
    assert not (got != image)[~small].any()


@pytest.mark.parametrize("normal", [(0, 1), (1, 0), (1, 1), (1, -1)])
@pytest.mark.parametrize("line", [False, True])
def test_the_filling_carries_edges_and_thin_lines_through(normal, line):
    side = np.tensordot(normal, np.indices((15, 15)) - 7, 1)
    drawing = np.where((side == 0 if line else side >= 0)[..., None], [90, 20, 60], [10, 70, 30])
    for pixel in [(7, 7), (7, 6), (6, 7), (8, 8)]:
        spoilt = drawing.copy()
        spoilt[pixel] = 255
        assert np.array_equal(cg.despeckle(spoilt, 2, 100), drawing)


@pytest.mark.parametrize("seed", range(40))
def test_pieces_give_the_whole_images_result(seed):
    image, valid, area, contrast, options = random_case(seed)
    times = {1: (8,), 2: (5, 6), 3: (1, 6, 6)}[valid.ndim]
    image, valid = np.tile(image, (*times, 1)), np.tile(valid, times)
    image = np.where(np.random.default_rng(seed).random(image.shape) < 0.1, image, image // 20)
    options |= {
        "mask": valid,
        "channel_axis": -1,
        "contrast": contrast if seed % 3 == 0 else "auto",
    }
    whole = cg.despeckle(image, area, **options)
    assert np.array_equal(cg.despeckle(image, area, patches=cg.Patches(17), **options), whole)
    lazy = cg.despeckle(da.from_array(image, 30), area, **options)
    assert np.array_equal(lazy.compute(scheduler="sync"), whole)


@pytest.mark.parametrize("visible", [192, 24])
def test_a_photograph_is_the_same_in_pieces_and_on_any_threads(visible):
    noisy, mask = with_impulses(PHOTO, 0.1), np.zeros(PHOTO.shape[:2], bool)
    mask[-visible:, -visible:] = True
    whole = cg.despeckle(noisy, 6, mask=mask, threads=1)
    assert 0.05 < changed(noisy, whole)[mask].mean() < 0.15
    assert np.array_equal(cg.despeckle(noisy, 6, mask=mask, threads=3), whole)
    assert np.array_equal(cg.despeckle(noisy, 6, mask=mask, patches=cg.Patches(45)), whole)
    lazy = cg.despeckle(da.from_array(noisy, (70, 50, 1)), 6, mask=mask, patches=cg.Patches(32))
    assert np.array_equal(lazy.compute(), whole)


def test_it_beats_the_switching_median_with_no_new_colour():
    noisy = with_impulses(PHOTO, 0.05)
    result = cg.despeckle(noisy, 5)
    median = ndimage.median_filter(noisy, (3, 3, 1))
    off = np.abs(noisy.astype(int) - median).max(axis=-1, keepdims=True)

    def error(image):
        return np.square(image - PHOTO.astype(float)).mean()

    assert error(result) < 10**-0.15 * min(
        error(np.where(off > c, median, noisy)) for c in range(20, 80, 5)
    )
    assert np.isin(result @ [65536, 256, 1], noisy @ [65536, 256, 1]).all()
    assert changed(PHOTO, cg.despeckle(PHOTO, 16)).mean() < 0.01


@pytest.mark.parametrize(
    ("dtype", "scale", "shift"),
    [("u2", 257, 0), ("i2", [1, 100, 3], -99), ("f4", 1 / 255, 0), ("f8", [1e-9, 1, 1e9], 0)],
)
def test_the_automatic_contrast_has_no_unit(dtype, scale, shift):
    noisy = with_impulses(PHOTO, 0.05)
    scaled = (noisy * np.array(scale) + shift).astype(dtype)
    want = cg.despeckle(noisy, 5, fill="channel") != noisy
    assert np.mean((cg.despeckle(scaled, 5, fill="channel") != scaled) != want) < 1e-4


@pytest.mark.parametrize(("dark", "bright", "gain"), [(1, 40, 1), (0.05, 5, 0.37), (20, 900, 2)])
def test_hot_pixels_go_from_photon_counts_and_the_cells_stay(dark, bright, gain):
    rate = np.full((48, 48, 20), dark, float)
    rate[4:20, 4:20, ::3] = rate[26:40, 20:44, 1::3] = bright
    counts = np.random.default_rng(0).poisson(rate) * gain
    image = counts.copy()
    image[23, 5:7, 2] = image[10, 10, 0] = image[0, 47, 19] = 20 * bright * gain
    result = cg.despeckle(image, 3, channel_axis=-1)
    assert result.max() <= counts.max()
    assert changed(image, result).sum() <= 4 + 5
    alone = cg.despeckle(image, 3, fill="channel", channel_axis=-1)
    assert alone.max() <= counts.max()
    assert (alone != image).sum() <= 4 + 5


@pytest.mark.parametrize("rate", [0.002, 0.01, 0.05, 0.3])
@pytest.mark.parametrize("patches", [None, cg.Patches(50)])
def test_lone_photons_are_no_specks(rate, patches):
    counts = np.random.default_rng(0).poisson(rate, (200, 300))
    image = counts.copy()
    image[77, 255] = 200
    assert np.argwhere(cg.despeckle(image, 3, patches=patches) != image).tolist() == [[77, 255]]


def test_a_cube_that_loses_many_pixels_to_few_bands_warns_once():
    rng = np.random.default_rng(0)
    cube = rng.normal(100, 2, (64, 64, 40))
    spoilt = np.where(rng.random(cube.shape) < 0.005, 255, cube)
    cube[0] = spoilt[0] = np.nan
    with pytest.warns(cg.ResultWarning, match="fill='channel'") as said:
        cg.despeckle(spoilt, 3, axes="YXC", patches=cg.Patches(32))
    assert len(said) == 1
    assert np.nanmean(np.abs(cg.despeckle(spoilt, 3, axes="YXC", fill="channel") - cube)) < 0.05
    cube[1::3, ::3] = rng.uniform(0, 255, (21, 22, 40))  # specks in all bands
    assert np.nanmax(cg.despeckle(cube, 3, axes="YXC")) < 120


def test_small_spots_of_light_are_no_specks():
    rng = np.random.default_rng(0)
    at = np.mgrid[8:90:12, 8:90:12].reshape(2, -1, 1, 1) + rng.random((2, 49, 1, 1))
    squares = np.square(np.mgrid[:96, :96][:, None] - at).sum(axis=0)
    spots = rng.poisson(20 + (rng.uniform(200, 1000, (49, 1, 1)) * np.exp(-squares / 2)).sum(0))
    image = spots.copy()
    image[2, 2::12] += 500
    assert np.array_equal(cg.despeckle(image, 5) != image, image != spots)


@pytest.mark.parametrize("levels", [(False, True), (0, 255), (100, 200), (0.25, 0.5)])
def test_drawings_lose_their_salt_and_pepper(levels):
    shape = np.zeros((40, 40), int)
    shape[10:31, 10:31] = 1
    noisy = shape.copy()
    noisy[2::5, 2::5] ^= 1
    assert np.array_equal(cg.despeckle(np.take(levels, noisy), 2), np.take(levels, shape))


def test_extreme_values():
    top = np.iinfo(np.int64).max
    assert cg.despeckle([-top, -top, top, -top, -top], 2, 1e19).tolist() == [-top] * 5
    steps = [top - 9] * 2 + [top] + [top - 9] * 2
    assert cg.despeckle(steps, 2, 8).tolist() == [top - 9] * 5
    assert cg.despeckle(steps, 2, 9).tolist() == steps
    image = np.full((9, 9), -0.0)
    image[:, :2], image[7, 7] = np.inf, np.nan
    spoilt = image.copy()
    spoilt[2, 6], spoilt[5, 5] = np.inf, -np.inf
    for contrast in ("auto", 1):
        assert cg.despeckle(spoilt, 2, contrast).tobytes() == image.tobytes()


def test_what_has_no_surroundings_stays():
    assert cg.despeckle([0, 0, 9, 0], np.inf).tolist() == [0, 0, 9, 0]
    island = np.ma.masked_equal([5, 5, 5, 5, -1, 0, 9, -1], -1)
    assert cg.despeckle(island, 3, 1).tolist() == island.tolist()
    assert cg.despeckle(np.empty((0, 4)), 3).shape == (0, 4)
    assert np.isnan(cg.despeckle(da.full((8, 8), np.nan, chunks=4), 2).compute()).all()


def test_the_area_is_in_the_spacings_units():
    line = [0, 0, 0, 9, 9, 0, 0, 0]
    assert cg.despeckle(line, 1, spacing=0.5).tolist() == line
    assert not cg.despeckle(line, 1.1, spacing=0.5).any()


@pytest.mark.parametrize(
    ("error", "options"),
    [
        (ValueError, {"contrast": -1}),
        (ValueError, {"contrast": np.nan}),
        (ValueError, {"contrast": [1, 2]}),
        (ValueError, {"contrast": []}),
        (ValueError, {"contrast": "high"}),
        (TypeError, {"contrast": None}),
        (ValueError, {"specks": "hot"}),
        (ValueError, {"fill": "median"}),
        (cg.LimitError, {"limits": cg.Limits(memory=1000)}),
    ],
)
def test_bad_arguments_are_named(error, options):
    with pytest.raises(error, match=f"(?i){next(iter(options))}"):
        cg.despeckle(PHOTO, 3, **options)
