"""`segment` in the chunks of a Dask array, against the whole image."""

import pickle
from functools import cache

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from skimage import measure

import compgraph as cg
import fields
from compgraph.objects import _segment_chunks, _survey
from compgraph.objects._runs import Runs
from nuclei_scenes import nuclei

IMAGE = nuclei((600, 900), 12)[0]


@cache
def whole():
    return cg.segment(IMAGE, 12, threads=1)


def refuse(*_, **__):
    raise AssertionError("computed at the call")


def lazily(*arguments, **keywords):
    with dask.config.set(scheduler=refuse):
        return cg.segment(*arguments, **keywords)


def regions(lazy):
    """The tasks that read a block: one for each region, and one for each window of the sample."""
    return sum(key[0].startswith("compgraph-region") for key in lazy.dask)


def assert_same_objects(labels, expected, overlap=0.99):
    labels = np.asarray(labels)
    result = cg.compare(labels, expected, overlap)
    assert result.true > 20
    assert result.matched >= 0.99 * max(result.true, result.found)
    assert measure.label(labels, connectivity=1).max() == result.found  # one piece to an id


@pytest.fixture
def narrow(monkeypatch):
    """A small image is then cut, though its diameter is unknown."""
    monkeypatch.setitem(_segment_chunks._BLOCK_PIXELS, 2, 9 * 100**2)


@pytest.mark.parametrize("chunks", [50, (600, 7), ((1, 299, 300), (450, 449, 1))])
def test_any_chunks_give_the_whole_images_objects(chunks):
    image = da.from_array(IMAGE, chunks)
    lazy = lazily(image, 12)
    assert (lazy.chunks, lazy.dtype) == (image.chunks, np.int32)
    assert regions(lazy) > 2
    assert_same_objects(lazy, whole())


def test_the_diameter_is_estimated_lazily_and_once(narrow):
    lazy = lazily(da.from_array(IMAGE, 300))
    assert regions(lazy) == 6 + 1
    assert_same_objects(lazy, cg.segment(IMAGE))


def test_a_large_image_is_surveyed_by_its_sample():
    image = np.tile(nuclei((200, 550), 40)[0], (1, 8)) * np.linspace(1, 3, 4400)
    lazy = lazily(da.from_array(image, 700), 40)
    assert 1 < len(_survey.sample_boxes(image.shape)) < regions(lazy) - 1
    assert_same_objects(lazy, cg.segment(image, 40))


def test_one_region_has_the_ids_of_the_whole():
    image = IMAGE[:150, :200]
    assert_array_equal(lazily(da.from_array(image, 64)), cg.segment(image))


def test_a_volume_with_thick_slices():
    keywords = {"channel_axis": None, "spacing": (2.5, 1, 1)}
    volume = nuclei((14, 54, 260), 12, keywords["spacing"])[0]
    lazy = lazily(da.from_array(volume, (1, 20, 20)), 12, **keywords)
    assert regions(lazy) > 2
    assert_same_objects(lazy, cg.segment(volume, 12, **keywords), 0.8)


def test_channels_in_separate_chunks():
    section = np.moveaxis(np.tile(fields.section(0, diameter=14)[0], (1, 7, 1)), -1, 0)
    keywords = {"model": "stained", "channel_axis": 0, "threshold": 0.3}
    lazy = lazily(da.from_array(section, (1, 128, 128)), 14, **keywords)
    assert regions(lazy) > 2
    assert_same_objects(lazy, cg.segment(section, 14, **keywords))


@pytest.mark.parametrize("kind", ["array", "lazy", "nan", "masked"])
def test_missing_pixels(kind):
    image, valid = IMAGE[:300], np.ones((300, 900), bool)
    valid[100:140, 200:400] = valid[:, 500:] = False
    given, mask = {
        "array": (image, valid),
        "lazy": (image, da.from_array(valid, 170)),
        "nan": (np.where(valid, image, np.nan), None),
        "masked": (np.ma.array(image, mask=~valid), None),
    }[kind]
    labels = lazily(da.from_array(given, 100, asarray=False), 12, mask=mask).compute()
    assert not labels[~valid].any()
    assert_same_objects(labels, cg.segment(image, 12, mask=valid))


@pytest.mark.filterwarnings("ignore:every pixel of the windows")
def test_nothing_to_find(narrow):
    for image in np.zeros((300, 300)), np.full((300, 300), np.nan), np.zeros((0, 9)):
        labels = lazily(da.from_array(image, 100)).compute()
        assert labels.shape == image.shape
        assert not labels.any()


def test_a_lazy_series_keeps_its_coordinates():
    frames = xr.DataArray(IMAGE.reshape(3, 200, 900), {"time": [2, 4, 8]}, ("time", "y", "x"))
    lazy = lazily(frames.chunk(x=100), 12)
    assert lazy.time.values.tolist() == [2, 4, 8]
    for labels, frame in zip(lazy.values, frames.values, strict=True):
        assert_same_objects(labels, cg.segment(frame, 12))


def test_a_chunk_needs_only_its_neighbours_and_pickles():
    image = da.from_array(np.tile(IMAGE[:100], (1, 3)), 300)
    lazy = lazily(image, 12)
    part = lazy.blocks[0, 0]
    needed = part.dask.cull(set(dask.core.flatten(part.__dask_keys__())))
    assert regions(da.Array(needed, part.name, part.chunks, part.dtype)) <= 4 < regions(lazy) - 2
    assert_array_equal(pickle.loads(pickle.dumps(part)), lazy.compute()[:, :300])
    assert lazy.name == lazily(image, 12).name != lazily(image, 13).name


def test_a_large_chunk_is_split_to_fit_the_limits():
    limits = cg.Limits(pixels=400_000)
    with pytest.raises(cg.LimitError):
        cg.segment(IMAGE, 12, limits=limits)
    assert_same_objects(lazily(da.from_array(IMAGE, -1), 12, limits=limits), whole())


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"diameter": 0.5}, "larger diameter"),
        ({"diameter": 1e-300}, "larger diameter"),
        ({"diameter": 20, "spacing": 500}, "units of spacing"),
        ({"diameter": 8000}, "reduced copy"),
        ({"diameter": 20, "limits": cg.Limits(pixels=999)}, "single tile"),
    ],
)
def test_what_cannot_be_done_is_refused_at_the_call(keywords, cause):
    with pytest.raises(cg.LimitError, match=cause):
        lazily(da.zeros((60_000, 60_000), chunks=4000, dtype=np.uint8), **keywords)


def test_objects_too_large_for_the_overlap_get_a_warning(narrow):
    lazy = lazily(da.from_array(nuclei((400, 400), 70)[0], 100))
    with pytest.warns(cg.ResultWarning, match="give diameter"):
        lazy.compute()


def test_tiles_that_disagree_cut_and_double_nothing(monkeypatch):
    """Each tile moves its objects its own way, as no real one would."""
    truth, turn = np.pad(nuclei((589, 893), 14)[1], ((5, 6), (3, 4))), iter(range(99))

    def label(self, window, threshold, context):
        box = tuple(map(slice, window.origin, np.add(window.origin, window.image.layout.shape)))
        return np.roll(truth, next(turn) % 3, (0, 1))[box]

    monkeypatch.setattr(_survey.Survey, "label", label)
    labels = cg.segment(da.from_array(IMAGE, 100), 12).compute(scheduler="synchronous")
    result = cg.compare(labels, np.roll(truth, 1, (0, 1)), 0.4)
    assert result.matched > 0.97 * max(result.true, result.found)
    assert measure.label(labels, connectivity=1).max() == result.found


@pytest.mark.parametrize("seed", range(20))
def test_runs_are_painted_as_they_were_read(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 9, 2 + seed % 2).tolist())
    labels = rng.integers(0, 4, shape) * 3
    runs = Runs.of(labels, tuple(slice(0, n) for n in shape), shape)
    box = tuple(slice(*np.sort(rng.choice(n + 1, 2, replace=False)).tolist()) for n in shape)
    assert_array_equal(runs.paint(box, int), labels[box])
    assert runs.parted() is runs


def test_the_larger_object_takes_a_shared_pixel():
    box, shape = (slice(0, 4), slice(0, 12)), (4, 12)
    layers = np.zeros((4, *shape), int)
    layers[0, :, :5], layers[1, :3, 4:9], layers[2, :, :5], layers[3, 1:, 1:4] = 1, 2, 3, 4
    parted = Runs.joined([Runs.of(layer, box, shape) for layer in layers]).parted()
    assert_array_equal(parted.paint(box, int), np.where(layers[0], 1, layers[1]))
