"""Axes whose ends touch: every kernel against an oracle, or against the same edges as a mesh."""

import json
import pickle
import zipfile
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import compgraph as cg
from cases import VARIANTS, any_case
from expected import all_on_the_border, no_border, small_regions_left
from oracle import label_tools, wrapped
from oracle import sieve as sieve_oracle
from oracle.graph import Oracle, assert_same_graph
from oracle.label_maps import random_chunks, random_sieve
from sample_files import read_map, write_map


def random_wrap(seed, ndim):
    rng = np.random.default_rng(seed)
    return tuple(sorted(rng.choice(ndim, rng.integers(1, ndim + 1), replace=False).tolist()))


def random_image(seed):
    """Wider than a kernel's window, with channels last; and the keywords that read it."""
    rng = np.random.default_rng(seed)
    shape = [(150,), (9, 70), (40, 33), (4, 5, 37), (12, 1, 9), (2, 64), (7, 6, 1)][seed % 7]
    image = rng.integers(0, 4, (*shape, (1, 2, 3)[seed % 3]), np.uint8)
    mask = rng.random(shape) < 0.9 if seed % 4 == 0 else None
    reading = {"connectivity": int(rng.integers(1, len(shape) + 1)), "channel_axis": -1}
    return image, reading | {"mask": mask, "wrap": random_wrap(seed, len(shape))}


def as_mesh(image, options, **more):
    edges = wrapped.edges(image.shape[:-1], options["connectivity"], options["wrap"])
    mask = None if options["mask"] is None else options["mask"].ravel()
    return cg.component_graph_from_edges(
        image.reshape(-1, image.shape[-1]), edges, mask=mask, **more
    )


@pytest.mark.parametrize("seed", range(40))
def test_graphs_follow_the_definition(seed, tuning):
    case, variant = any_case(seed), VARIANTS[seed // 3 % 3]
    shape = case.image.shape[:-1]
    wrap = random_wrap(seed, len(shape))
    edges = list(map(tuple, wrapped.edges(shape, case.connectivity, wrap).tolist()))
    oracle = Oracle(case.oracle().pixels, edges, case.slow_order, variant)
    assert_same_graph(case.graph(variant=variant, wrap=wrap), oracle)


@pytest.mark.parametrize("seed", range(42))
def test_filters_are_those_of_the_same_edges_as_a_mesh(seed, tuning):
    image, options = random_image(seed)
    mesh = as_mesh(image, options)
    for name, least in ("area", 4), ("area", 45), ("contrast", 3), ("height", 2), ("volume", 9):
        expected = mesh.reconstruct(mesh.attribute(name) >= least).reshape(image.shape)
        assert_array_equal(cg.attribute_filter(image, name, min=least, **options), expected)


@pytest.mark.parametrize("seed", range(21))
def test_a_shift_along_a_wrapped_axis_commutes(seed):
    image, options = random_image(seed)
    shift = partial(np.roll, shift=3, axis=options["wrap"])
    moved = options | {"mask": None if options["mask"] is None else shift(options["mask"])}
    functions = [
        partial(cg.h_maxima, h=2),
        partial(cg.denoise, min_area=6, order=cg.orders.Lexicographic()),
        lambda image, **on: cg.reconstruction(image // 3 * 3, image, **on),
        lambda image, **on: cg.multivariate_tree(image, **on).depth_map,
        lambda image, **on: cg.attribute_profiles(image, [5], **on)[0],
    ]
    if options["mask"] is not None or len(options["wrap"]) < image.ndim - 1:
        functions.append(cg.fill_pits)
    for function in functions:
        assert_array_equal(function(shift(image), **moved), shift(function(image, **options)))


@pytest.mark.parametrize("seed", range(21))
def test_a_wrapped_axis_has_no_border(seed):
    image, options = random_image(seed)
    graph, wrap = cg.component_graph(image, **options), options["wrap"]
    ends = np.ones(graph.shape, bool)
    ends[tuple(slice(None) if k in wrap else slice(1, -1) for k in range(ends.ndim))] = False
    for node in range(0, graph.num_nodes, 7):
        support = graph.support(node)
        padded = np.pad(support, [(0, 0) if k in wrap else (1, 1) for k in range(ends.ndim)])
        faces = sum((padded != np.roll(padded, 1, k)).sum() for k in range(ends.ndim))
        assert graph.attribute("perimeter")[node] == faces
        assert graph.attribute("border")[node] == (support & ends).sum()


def test_sharpness_steps_across_the_ends():
    tree = cg.component_graph([5, 1, 1, 3], wrap=0)
    assert_allclose(tree.attribute("sharpness"), [0, 3, 3])


@pytest.mark.parametrize("seed", range(90))
@no_border
@all_on_the_border
@small_regions_left
def test_label_tools_follow_their_definitions_whole_and_in_tiles(seed, monkeypatch):
    labels, parents, settings = random_sieve(seed)
    wrap = random_wrap(seed, labels.ndim)
    for module in label_tools, sieve_oracle:
        monkeypatch.setattr(module, "ndimage", wrapped.Ndimage(wrap))
    touches = label_tools.touches_border
    monkeypatch.setattr(
        label_tools, "touches_border", lambda r, axes: touches(r, set(axes) - set(wrap))
    )
    on = {name: settings[name] for name in ("connectivity", "mask")}
    ground = on | {"background": settings["background"] if parents is None else 0}
    area, axes = settings["min_area"], list(range(labels.ndim))
    expected = [
        (partial(cg.sieve, **settings), sieve_oracle.sieve(labels, parents=parents, **settings)),
        (
            partial(cg.sieve, min_area=area, fill="merge", **on),
            label_tools.merge(labels, area, parents=parents, **on),
        ),
        (
            partial(cg.keep_largest, **ground),
            label_tools.keep_largest(labels, 1, parents=parents, **ground),
        ),
        (
            partial(cg.fill_holes, **ground),
            label_tools.fill_holes(labels, None, parents=parents, **ground),
        ),
        (
            partial(cg.clear_border, **ground),
            label_tools.clear_border(labels, axes, parents=parents, **ground),
        ),
    ]
    options = {"hierarchy": parents and cg.orders.Hierarchy(parents), "wrap": wrap}
    chunked = da.from_array(labels, random_chunks(np.random.default_rng(seed), labels.shape))
    for k, (tool, result) in enumerate(expected):
        assert_array_equal(tool(labels, **options), result)
        assert_array_equal(tool(labels, patches=cg.Patches(1 + seed % 4), **options), result)
        if k == seed % 5:
            assert_array_equal(tool(chunked, **options).compute(scheduler="sync"), result)


def test_a_hierarchys_tree():
    classes = cg.orders.Hierarchy({1: 0, 2: 1, 3: 1})
    tree = cg.component_graph([2, 0, 0, 3, 3], order=classes, wrap=0)
    assert sorted(tree.attribute("area")) == [1, 2, 3, 5]


def test_an_axis_goes_by_its_number_its_letter_or_its_name():
    stack = data.astronaut()[:20, :30].transpose(2, 0, 1)
    each = np.stack([cg.area_opening(plane, 9, wrap=1) for plane in stack])
    assert (each != cg.area_opening(stack, 9, axes="TYX")).any()
    for wrap in 2, -1, "x", ["X"]:
        assert_array_equal(cg.area_opening(stack, 9, axes="TYX", wrap=wrap), each)
        assert_array_equal(
            cg.area_opening(stack, 9, channel_axis=0, strategy="marginal", wrap=wrap), each
        )
    cube = xr.DataArray(stack, dims=("time", "lat", "lon")).transpose("lon", "time", "lat")
    assert_array_equal(cg.area_opening(cube, 9, wrap="lon").transpose("time", "lat", "lon"), each)
    for wrap in 0, 3, -4, "Z", "T":
        with pytest.raises(ValueError, match=r"axes of space \(1 or 'Y', 2 or 'X'\)"):
            cg.area_opening(stack, 9, axes="TYX", wrap=wrap)
    with pytest.raises(TypeError, match="an axis in wrap"):
        cg.area_opening(stack[0], 9, wrap=True)


def test_pieces_that_span_the_axis_are_exact():
    image = data.camera()[100:190, 200:240]
    whole = cg.denoise(image, 6, wrap=1)
    assert_array_equal(cg.denoise(da.from_array(image, 16), 6, wrap=1), whole)
    assert_array_equal(cg.denoise(image, 6, wrap=1, patches=cg.Patches(40)), whole)


def test_what_cannot_be_exact_is_refused():
    image = data.camera()[:40, :40]
    refusals = {
        r"Patches\(size=40\)": lambda: cg.area_opening(image, 6, wrap=1, patches=cg.Patches(16)),
        "needs a border": lambda: cg.area_opening(image, 6, wrap=1, strategy="shapes"),
        "diameter needs coordinates": lambda: cg.attribute_filter(image, "diameter", min=3, wrap=0),
        "bbox needs coordinates": lambda: cg.component_graph(image, wrap=0).attribute("bbox"),
        "no outlet": lambda: cg.fill_pits(image, wrap=(0, 1)),
    }
    for message, call in refusals.items():
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(cg.ResultWarning, match="no border"):
        cg.fill_holes(image > 200, wrap=(0, 1))


def test_a_stored_graph_keeps_it(tmp_path):
    image = data.astronaut()[:9, :12].transpose(2, 0, 1)
    for wrap, version in ((2,), 3), ((), 1):
        graph = cg.component_graph(image, channel_axis=0, wrap=wrap)
        graph.save(path := tmp_path / "graph.cgraph")
        with zipfile.ZipFile(path) as archive:
            assert json.loads(archive.read("compgraph.json"))["version"] == version
        for copy in cg.load(path), pickle.loads(pickle.dumps(graph)):
            assert copy.wrap == wrap
            assert_array_equal(copy.attribute("perimeter"), graph.attribute("perimeter"))


def test_a_file_of_version_3_opens():
    graph = cg.load(Path(__file__).parents[1] / "graph" / "version-3.cgraph")
    assert (graph.wrap, graph.image.tolist()) == ((1,), [[7, 0, 0, 7]])
    assert graph.attribute("area").tolist() == [4, 2]
    assert graph.attribute("perimeter").tolist() == [8, 6]


@pytest.mark.parametrize(
    ("command", "function"),
    [
        ("open --area 9", partial(cg.area_opening, min_area=9)),
        ("open --area 9 --chunks 16", partial(cg.area_opening, min_area=9)),
        ("sieve --area 9 --fill merge --chunks 16", partial(cg.sieve, min_area=9, fill="merge")),
        ("clear-border", cg.clear_border),
        ("fill-pits", cg.fill_pits),
        ("reconstruct --border --dual", cg.fill_pits),
    ],
)
def test_the_flag(run, command, function):
    world = np.random.default_rng(0).integers(0, 4, (40, 50), np.uint8)
    write_map("in.tif", world, tiled=True, blockxsize=16, blockysize=16)
    assert run.status(f"{command} in.tif out.tif --wrap X") == 0, run.err
    assert_array_equal(read_map("out.tif")[0], function(world, wrap=1))
    assert (function(world) != function(world, wrap=1)).any()
    run.fails(f"{command} in.tif out.tif --wrap Z", "axes of space, of YX")


def test_the_flag_is_settled_when_a_graph_is_built(run):
    write_map("in.tif", image := data.camera()[200:240, 200:250])
    run("build in.tif in.cgraph --wrap X")
    run("open in.cgraph out.tif --area 9")
    assert_array_equal(read_map("out.tif")[0], cg.area_opening(image, 9, wrap=1))
    run.fails("open in.cgraph out.tif --area 9 --wrap Y", "already built")
    run.fails("build in.tif in.cgraph --wrap X --strategy shapes", "omit --wrap")
