"""`measure`, `keep_objects` and `compare`, against scikit-image and the definitions."""

import itertools
import pickle

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, sparse
from skimage.measure import regionprops_table

import compgraph as cg
from compgraph.image._context import Context
from compgraph.objects._aligned import Frame
from compgraph.objects._columns import COLUMNS, DEFAULT
from compgraph.objects._sums import Wanted, totals_in_memory

IN_SKIMAGE = {
    **{name: name for name in ("area", "centroid", "bbox", "solidity", "orientation")},
    **{name: f"intensity_{name}" for name in ("mean", "min", "max", "std", "median")},
    "equivalent_diameter": "equivalent_diameter_area",
    "axis_major": "axis_major_length",
    "axis_minor": "axis_minor_length",
    "perimeter": "perimeter_crofton",
}
MERGEABLE = [name for name, column in COLUMNS.items() if column.from_sums]


def blobs(seed, shape, sigma=1.5):
    """Touching objects, some in several parts and some on the border, with gaps in their ids."""
    rng = np.random.default_rng(seed)
    parts, count = ndimage.label(ndimage.gaussian_filter(rng.normal(size=shape), sigma) > 0)
    ids = np.r_[0, rng.integers(1, 3 * count + 2, count)]
    return (ids[parts] * (1 + (np.arange(shape[-1]) > shape[-1] // 2))).astype(np.int32)


def noise(seed, shape, dtype=np.uint16):
    return np.random.default_rng(seed).uniform(0, 120, shape).astype(dtype)


def assert_same(table, expected, rtol=0.0):
    assert list(table) == list(expected)
    for name, column in expected.items():
        assert table[name].dtype == column.dtype, name
        assert_allclose(table[name], column, rtol=rtol, atol=rtol, err_msg=name)


@pytest.mark.parametrize(
    ("shape", "spacing", "lacks"),
    [
        ((40, 53), None, ()),
        ((31, 37), (0.3, 0.3), ()),
        ((31, 37), (0.5, 2.0), ("perimeter",)),
        ((9, 14, 12), (2.0, 0.5, 0.7), ("perimeter", "orientation", "solidity")),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_values_are_those_of_regionprops(seed, shape, spacing, lacks):
    labels, image = blobs(seed, shape, seed * 0.6 + 0.4), noise(seed, (*shape, 2), float)
    names = [name for name in IN_SKIMAGE if name not in lacks]
    table = cg.measure(labels, image, columns=names, spacing=spacing)
    properties = ["label", *(IN_SKIMAGE[name] for name in names)]
    expected = regionprops_table(labels, image, properties, spacing=spacing)
    for (name, ours), theirs in zip(table.items(), expected.values(), strict=True):
        if name == "orientation":  # an angle of an axis, which a round object lacks
            has_axis = table["axis_major"] > table["axis_minor"] + 1e-6
            assert_allclose(np.sin(ours - theirs)[has_axis], 0, atol=1e-7)
        else:
            assert_allclose(ours, theirs, rtol=1e-9, atol=1e-6, err_msg=name)


def test_the_solidity_of_volumes_is_that_of_regionprops():
    labels = blobs(1, (12, 15, 17))
    box = np.array([cg.measure(labels)[f"bbox-{k}"] for k in range(6)])
    table = cg.measure(labels)
    thick = (box[3:] - box[:3] > 2).all(axis=0)  # scikit-image has no hull for a flat object
    labels = cg.keep_objects(labels, table["label"][thick])
    expected = regionprops_table(labels, properties=["solidity"])["solidity"]
    assert len(expected) > 1
    assert_allclose(cg.measure(labels, columns="solidity")["solidity"], expected)
    assert cg.measure(np.ones((1, 5, 7), int), columns="solidity")["solidity"] == [1]


@pytest.mark.parametrize(
    ("shape", "spacing"), [((90,), 2), ((30, 41), None), ((8, 9, 11), (3, 1, 2))]
)
def test_the_columns_of_a_graphs_table_are_the_same(shape, spacing):
    mask = blobs(3, shape) > 0
    graph = cg.component_graph(mask.astype(np.uint8), channel_axis=None, spacing=spacing)
    chosen = np.arange(graph.num_nodes) > 0
    expected = graph.table(chosen)
    table = cg.measure(graph.label(chosen), mask, spacing=spacing)
    assert_same({name: table[name] for name in expected}, expected)


@pytest.mark.parametrize("spacing", [(1, 1), (1, 3), (1, 1, 1), (3, 1, 1), (1, 2, 1.5)])
def test_a_disc_and_a_ball_are_circular(spacing):
    axes = np.ix_(*(np.arange(-33.3, 33, step) for step in spacing))
    ball = sum(axis**2 for axis in axes) <= 30**2
    table = cg.measure(ball, columns=["circularity", "perimeter"], spacing=spacing)
    assert_allclose(table["circularity"], 1, atol=0.03)
    assert_allclose(table["perimeter"], np.pi * 60 ** (ball.ndim - 1), rtol=0.015)


def test_a_surface_is_the_same_in_a_mirror_and_on_its_side():
    labels = blobs(0, (10, 11, 12))
    expected = cg.measure(labels, columns="perimeter")
    for turned in labels[::-1], labels[:, :, ::-1], labels.transpose(2, 0, 1):
        assert_same(cg.measure(turned, columns="perimeter"), expected, 1e-12)


@pytest.mark.parametrize("dtype", [*"?bBhHiIlLefdg", ">u2", ">f4"])
def test_any_dtype_of_labels_and_of_image(dtype):
    labels = (blobs(0, (20, 30)) % 100).astype(dtype)
    image = noise(0, (20, 30), float) - 60 * (np.dtype(dtype).kind in "if")
    image = image.astype(dtype)
    table = cg.measure(labels, image, columns=["sum", "min", "max", "std", "median"])
    assert_array_equal(table["label"], np.unique(labels[labels != 0]))
    for name in list(table)[1:]:
        expected = [getattr(np, name)(image[labels == k].astype(float)) for k in table["label"]]
        assert_allclose(table[name], expected, atol=1e-9, err_msg=name)
    kept = cg.keep_objects(labels, table["label"][::2])
    assert kept.dtype == labels.dtype
    assert_array_equal(kept, np.where(np.isin(labels, table["label"][::2]), labels, 0))


def test_huge_and_negative_ids_and_values_are_exact():
    huge = np.array([2**64 - 1, 0, 2**63 + 1, 5, 2**64 - 1], np.uint64)
    table = cg.measure(huge, huge)
    assert table["label"].tolist() == table["max"].tolist() == [5, 2**63 + 1, 2**64 - 1]
    assert cg.keep_objects(huge, [5, 2**63 + 1, -1]).tolist() == [0, 0, 2**63 + 1, 5, 0]
    table = cg.measure(np.int8([-3, -3, 4, -128]), np.array([2**61 + 1, 2**61 + 3, -(2**63), 7]))
    assert table["label"].tolist() == [-128, -3, 4]
    assert table["sum"].tolist() == [7, 2**62 + 4, -(2**63)]
    assert table["std"].tolist() == [0, 1, 0]
    assert_allclose(cg.measure([1, 1, 1], 1e9 + np.array([0.25, 0.5, 0.75]))["std"], 24**-0.5)


def test_no_result_depends_on_the_threads():
    labels, image = blobs(0, (1300, 900), 4), noise(0, (1300, 900), np.float32)
    tables = [cg.measure(labels, image, columns=COLUMNS, threads=n) for n in (1, 2, 5)]
    assert_same(tables[1], tables[0])
    assert_same(tables[2], tables[0])
    expected = regionprops_table(labels, image.astype(float), ["intensity_std"])
    assert_allclose(tables[0]["std"], expected["intensity_std"])


@pytest.mark.parametrize(
    ("shape", "chunks"),
    [((50,), 7), ((23, 31), (4, 5)), ((23, 31), ((1, 0, 22), (30, 1))), ((7, 9, 8), (3, 4, 5))],
)
@pytest.mark.parametrize("lazy", ["labels", "image", "parents"])
def test_objects_may_cross_chunks(shape, chunks, lazy):
    image = noise(0, (*shape, 2), float)
    image[image < 3] = np.nan
    given = {"labels": blobs(0, shape) - 2, "image": image, "parents": blobs(1, shape)}
    names = [name for name in MERGEABLE if name != "orientation" or len(shape) == 2]
    options = {"columns": names, "mask": noise(2, shape) > 9, "spacing": 0.5}
    expected = cg.measure(**given, **options)
    if lazy == "image" and np.ndim(chunks[0] if isinstance(chunks, tuple) else 0) == 0:
        chunks = (*np.atleast_1d(chunks), 1)
    elif lazy == "image":
        chunks = (*chunks, (1, 1))
    given[lazy] = da.from_array(given[lazy], chunks)
    assert_same(cg.measure(**given, **options), expected, 1e-7)


def test_each_chunk_is_read_once_and_sums_survive_pickling():
    labels, reads = blobs(0, (30, 30)), []
    lazy = da.from_array(labels, 10).map_blocks(lambda x: reads.append(1) or x, meta=labels)
    assert_same(
        cg.measure(lazy, lazy, parents=lazy), cg.measure(labels, labels, parents=labels), 1e-9
    )
    assert len(reads) == 9
    sums = totals_in_memory(Frame(labels, labels[..., None]), Wanted(), Context.of())[0].sums
    copy = pickle.loads(pickle.dumps(sums))
    assert_array_equal(copy.columns(["std"], 2, ()), sums.columns(["std"], 2, ()))


def test_missing_pixels_belong_to_no_object():
    labels, image, valid = blobs(0, (20, 30)), noise(0, (20, 30), float), noise(1, (20, 30)) > 30
    expected = cg.measure(labels * valid, image)
    for table in (
        cg.measure(labels, image, mask=valid),
        cg.measure(labels, np.where(valid, image, np.nan)),
        cg.measure(labels, np.ma.array(image, mask=~valid)),
        cg.measure(np.ma.array(labels, mask=~valid), image),
        cg.measure(np.where(valid, labels, np.nan), image),
        cg.measure(xr.DataArray(np.where(valid, labels, -9), attrs={"nodata": -9}), image),
        cg.measure(labels, xr.DataArray(np.where(valid, image, -9), attrs={"nodata": -9})),
        cg.measure(labels, da.from_array(np.ma.array(image, mask=~valid), 8)),
    ):
        assert_same(table, expected, 1e-9)


def test_the_channels_are_the_axis_that_the_labels_lack():
    labels, image = blobs(0, (20, 30)), noise(0, (20, 30, 7))
    expected, first = cg.measure(labels, image), np.moveaxis(image, -1, 0)
    assert list(expected)[-1] == "std-6"
    for given, options in [
        (first, {}),
        (first, {"channel_axis": 0}),
        (first, {"axes": "CYX"}),
        (first, {"axes": "YX"}),
        (xr.DataArray(first, dims=("band", "y", "x")), {}),
    ]:
        assert_same(cg.measure(labels, given, **options), expected)
    turned = xr.DataArray(labels.T[None], dims=("band", "x", "y"))
    assert_same(cg.measure(turned, xr.DataArray(image, dims=("y", "x", "c"))), expected)


@pytest.mark.parametrize("wrap", [np.asarray, lambda array: da.from_array(array, 9)])
def test_a_series_has_a_column_of_frames(wrap):
    labels = np.stack([blobs(0, (12, 15)), np.zeros((12, 15), np.int32), blobs(1, (12, 15))])
    image = noise(0, (3, 2, 12, 15))
    table = cg.measure(wrap(labels), wrap(image), axes="TCYX", parents=labels[0])
    last = cg.measure(labels[2], image[2], parents=labels[0])
    assert set(table["frame"]) == {0, 2}
    assert_same({name: table[name][table["frame"] == 2] for name in last}, last, 1e-9)
    named = xr.DataArray(wrap(labels), dims=("t", "y", "x"))
    assert_same(cg.measure(named, image, parents=labels[0]), table, 1e-9)
    traces = cg.measure(wrap(labels[2]), image, axes="TCYX")
    assert_array_equal(traces["label"], np.tile(last["label"], 3))
    none = cg.measure(wrap(labels[:0]), image[:0], axes="TCYX", parents=labels[0])
    assert_same(none, {name: column[:0] for name, column in table.items()})


def test_a_parent_has_most_of_the_object():
    labels, parents = blobs(0, (40, 50)), blobs(1, (40, 50), 3)
    table = cg.measure(labels, parents=parents)
    assert table["parent"].tolist() == [
        np.bincount(parents[labels == k]).argmax() for k in table["label"]
    ]
    assert 0 < np.count_nonzero(table["parent"]) < len(table["parent"])


@pytest.mark.parametrize("shape", [(0, 4), (4, 0), (3, 3)])
def test_no_objects_give_empty_columns(shape):
    done, labels = [], np.zeros(shape, int)
    table = cg.measure(labels, labels, columns=COLUMNS, parents=labels, progress=done.append)
    assert {len(column) for column in table.values()} == {0}
    assert done[-1] == 1
    assert {name.partition("-")[0] for name in cg.measure(labels, labels)} == {"label", *DEFAULT}


ONES = np.ones((4, 5), int)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ((ONES, ONES.T), {}, ValueError, r"shape \(4, 5\), but the image has \(5, 4\)"),
        ((ONES,), {"parents": ONES.T}, ValueError, r"parents has shape \(5, 4\)"),
        ((ONES,), {"mask": ONES.T}, ValueError, r"mask has shape \(5, 4\)"),
        ((ONES / 2,), {}, ValueError, "whole numbers.* 0.5"),
        ((ONES * np.inf,), {}, ValueError, "whole numbers"),
        ((ONES * 1j,), {}, TypeError, "labels must hold"),
        ((ONES,), {"columns": ["aera"]}, ValueError, "'area'.*not 'aera'"),
        ((ONES,), {"columns": "mean"}, ValueError, "'mean' needs an image"),
        ((ONES,), {"columns": "parent"}, ValueError, "needs parents"),
        ((ONES[0],), {"columns": "orientation"}, ValueError, "needs 2-D"),
        ((ONES,), {"axes": "XC"}, ValueError, "one number a pixel"),
        ((ONES,), {"spacing": (1, 2, 3)}, ValueError, "spacing must be 2"),
        ((da.ones((4, 5), dtype=int), ONES), {"columns": "median"}, ValueError, "'median' cannot"),
    ],
)
def test_bad_arguments_are_named(arguments, options, error, message):
    with pytest.raises(error, match=message):
        cg.measure(*arguments, **options)


def test_kept_labels_are_of_the_kind_that_came():
    labels = np.array([[1, 2, 255], [3, 0, 2]], np.uint8)
    named = xr.DataArray(da.from_array(labels, 2), dims=("y", "x"), attrs={"nodata": 255})
    kept = cg.keep_objects(named, {2, 258})
    assert isinstance(kept.data, da.Array) and kept.attrs == named.attrs
    assert_array_equal(kept, [[0, 2, 255], [0, 0, 2]])
    masked = cg.keep_objects(np.ma.masked_equal(labels, 3), [])
    assert masked.tolist() == [[0, 0, 0], [None, 0, 0]]
    assert labels[0, 0] == 1
    with pytest.raises(TypeError, match="not booleans"):
        cg.keep_objects(labels, np.array([True, False]))
    with pytest.raises(TypeError, match="whole numbers"):
        cg.keep_objects(labels, [1.5])


@pytest.mark.parametrize(("seed", "overlap"), list(itertools.product(range(4), (0, 0.1, 0.5, 0.7))))
def test_compare_matches_as_many_as_can_be(seed, overlap):
    truth = blobs(seed, (40, 40), 0.8)
    labels = np.roll(truth, 1, 0) if overlap else blobs(seed + 9, (40, 40), 0.6)
    found, true = ([one == k for k in np.unique(one) if k] for one in (labels, truth))
    close = np.array([[(a & b).sum() / (a | b).sum() > overlap for b in true] for a in found])
    matched = (sparse.csgraph.maximum_bipartite_matching(sparse.csr_array(close)) >= 0).sum()
    expected = (matched, len(found), len(true), 2 * matched / (len(found) + len(true)))
    assert cg.compare(labels.astype(np.uint64) << 50, -truth.astype(float), overlap) == expected
    assert cg.compare(da.from_array(labels, 17), truth, overlap) == expected


def test_compare_at_its_edges():
    assert cg.compare([1, 0], [1, 1]).matched == 0  # exactly a half
    assert cg.compare([0, 0], [0, 0]) == (0, 0, 0, 1)
    assert cg.compare([1, 0, 0], [1, 1, 2], mask=[True, False, False]).f1 == 1
    assert cg.compare([[1, 1], [1, 0]], [[2, 2], [0, 2]], axes="TX") == (1, 2, 2, 0.5)
    with pytest.raises(ValueError, match=r"truth has shape \(3,\)"):
        cg.compare([1, 0], [1, 1, 1])
    with pytest.raises(ValueError, match="from 0 to 1"):
        cg.compare([1], [1], 50)
