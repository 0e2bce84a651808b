"""From a file to a view, its code and its saved result, with neither napari nor a window."""

import csv
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import compgraph as cg
from compgraph.graph._criterion import Criterion
from compgraph.image._context import Context
from compgraph.viewer import _saving
from compgraph.viewer._files import read_layers
from compgraph.viewer._numbers import number, numbers
from compgraph.viewer._script import script
from compgraph.viewer._session import Recipe, start
from compgraph.viewer._source import ORIGIN, LayerData, LayerImage, Origin, Reading
from compgraph.viewer._views import OneCall, View, default_fill
from expected import new_class, small_regions_left

CONTEXT, PLAIN = Context.of(), Recipe()
NAMES = ("DAPI", "=GFP; live")


def noise(*shape, levels=9):
    return np.random.default_rng(0).integers(0, levels, shape, np.uint16)


def write(path, array, axes, **known):
    cg.imwrite(path, array, cg.ImageInfo(shape=array.shape, dtype=array.dtype, axes=axes, **known))
    return path


def layers_of(path):
    return [
        LayerData(
            options["name"],
            data,
            options["metadata"][ORIGIN],
            options.get("scale", (1.0,) * (data.ndim - options.get("rgb", False))),
            rgb=options.get("rgb", False),
            labels=kind == "labels",
        )
        for data, options, kind in read_layers(path)
    ]


def bare(data, name="in", **options):
    return LayerData(name, data, Origin(data.shape), (1.0,) * data.ndim, **options)


def as_proposed(layers):
    return LayerImage.of(layers, layers[0].origin.reading)


def opened(source, least, recipe=PLAIN, fill="ancestor"):
    session = start(source, recipe, CONTEXT)
    return View.of_graphs(session, Criterion("area", least), "nearest", fill, CONTEXT)


def check(view, expected):
    """The view and its code both give the library's result."""
    layers = {layer.name: layer for layer in view.source.layers}
    names = {"viewer": SimpleNamespace(layers=layers)}
    exec(script(view, list(layers), removed=False), names)
    assert_array_equal(view.result, expected, strict=True)
    assert_array_equal(names["result"], expected, strict=True)
    return names


@pytest.fixture
def cells(tmp_path):
    """Two frames of two channels. Only the first two cells of each frame are in both."""
    image = noise(2, 2, 30, 40, levels=4)
    image[:, :, 4:10, 5:11] += 200
    image[0, :, 18:25, 24:31] += 90
    image[1, :, 16:21, 6:11] += 90
    image[:, 0, 3:9, 28:34] += 200
    known = {"channel_names": NAMES, "spacing": (0.5, 0.25), "unit": "um"}
    return image, write(tmp_path / "in.ome.tif", image, "TCYX", **known)


def test_fluorescence_opens_as_a_composite_with_names_and_units(cells):
    image, path = cells
    layers = read_layers(path)
    assert [(o["name"], o["colormap"], o["blending"]) for _, o, _ in layers] == [
        (NAMES[0], "green", "translucent_no_depth"),
        (NAMES[1], "magenta", "additive"),
    ]
    for k, (data, options, _) in enumerate(layers):
        assert_array_equal(data, image[:, k])
        assert (options["scale"], options["units"]) == ((1, 0.5, 0.25), ("pixel", "um", "um"))


@pytest.mark.parametrize("chosen", [[0, 1], [1]])
def test_frames_are_filtered_alone_and_saved_as_they_came(cells, tmp_path, chosen):
    image, path = cells
    source = as_proposed([one for k, one in enumerate(layers_of(path)) if k in chosen])
    view = opened(source, 0.6, Recipe(scaled=True))
    expected = np.stack([cg.area_opening(frame, 5, channel_axis=0) for frame in image[:, chosen]])
    check(view, expected.swapaxes(0, 1).squeeze())
    assert "viewer" not in script(view, ["name"] * len(chosen), removed=False)
    _saving.save_result(tmp_path / "out.ome.tif", view)
    saved = cg.iminfo(tmp_path / "out.ome.tif")
    assert_array_equal(cg.imread(tmp_path / "out.ome.tif"), expected.squeeze())
    assert (saved.axes, saved.spacing) == ("TCYX" if chosen[1:] else "TYX", (0.5, 0.25))
    assert saved.channel_names == tuple(NAMES[k] for k in chosen)


@pytest.mark.parametrize("recipe", [PLAIN, Recipe(patches=cg.Patches(16, 4))])
def test_the_nodes_at_a_pixel_are_those_of_its_frame(recipe):
    film = noise(3, 2, 12, 20)
    source = LayerImage.of([bare(film)], Reading(channel_axis=1, frames=(0,)))
    view = opened(source, 4, recipe)
    check(view, cg.area_opening(film, 4, axes="TCYX", patches=recipe.patches))
    session = view.selection.session
    (nodes,) = session.nodes_at((2, 5, 6), ["area"], CONTEXT)
    support = session.support(nodes.piece, nodes.numbers[0])
    assert support[2, 5, 6] and not support[:2].any()
    assert_array_equal(nodes.piece.graph.values[nodes.numbers[0]], film[2, :, 5, 6])
    assert session.graph_to_save is None


def test_frames_that_the_user_named_are_saved_as_such(tmp_path):
    view = opened(LayerImage.of([bare(noise(3, 8, 9))], Reading(frames=(0,))), 4)
    assert _saving.usual_ending(view) == ".tif"
    _saving.save_result(tmp_path / "out.tif", view)
    assert cg.iminfo(tmp_path / "out.tif").axes == "TYX"
    with pytest.raises(ValueError, match=r"4 axes of space.*Frames"):
        LayerImage.of([bare(noise(2, 3, 8, 9))], Reading())


def test_bands_from_several_files_keep_their_place_and_each_its_nodata(tmp_path):
    bands, place = noise(2, 12, 14), (10, 0, 500, 0, -10, 900)
    paths = [
        write(tmp_path / f"{name}.tif", bands[k], "YX", nodata=k, transform=place)
        for k, name in enumerate(["red", "nir"])
    ]
    view = opened(LayerImage.of([layers_of(p)[0] for p in paths], Reading(grouped=True)), 3)
    valid = (bands[0] != 0) & (bands[1] != 1)
    check(view, cg.area_opening(bands, 3, channel_axis=0, mask=valid))
    _saving.save_result(tmp_path / "out.tif", view)
    saved = cg.iminfo(tmp_path / "out.tif")
    assert (saved.transform, saved.channel_names, saved.nodata) == (place, ("red", "nir"), None)


@pytest.mark.parametrize("fill", ["ancestor", "neighbor", "merge"])
@pytest.mark.parametrize("has_classes", [False, True])
@small_regions_left
@new_class
def test_labels_take_the_fills_of_the_sieve(tmp_path, fill, has_classes):
    cover = np.uint8([2, 11, 12, 255])[noise(20, 24, levels=4)]
    palette = np.repeat(np.arange(256, dtype=np.uint8)[:, None], 4, axis=1) | np.uint8(
        [0, 0, 0, 255]
    )
    known = {"color": "palette", "palette": palette, "transform": (10, 0, 500, 0, -10, 900)}
    source = as_proposed(layers_of(write(tmp_path / "in.tif", cover, "YX", nodata=255, **known)))
    (file := tmp_path / "classes.csv").write_text("id,parent\n1,0\n2,0\n11,1\n12,1\n")
    recipe = Recipe(hierarchy=str(file) if has_classes else None, connectivity=1)
    assert default_fill(source, recipe) == ("ancestor" if has_classes else "merge")
    classes = cg.orders.Hierarchy.read(file) if has_classes else None
    expected = cg.sieve(cover, 5, fill=fill, hierarchy=classes, mask=cover != 255, connectivity=1)
    check(opened(source, 5, recipe, fill), expected)


def test_a_map_with_a_background_falls_to_it():
    assert default_fill(as_proposed([bare(noise(6, 6), labels=True)]), PLAIN) == "ancestor"


def test_despeckling_leaves_opacity_out(photo, tmp_path):
    picture = np.dstack([photo, noise(*photo.shape[:2]).astype(np.uint8)])
    picture[9, 9] = (0, 255, 0, 200)
    cg.imwrite(tmp_path / "in.png", picture)
    call = OneCall(cg.despeckle, {"min_area": 3, "contrast": [40, 50, 60], "specks": None})
    view = View.of_call(as_proposed(layers_of(tmp_path / "in.png")), call, CONTEXT)
    expected = np.dstack([cg.despeckle(picture[..., :3], 3, [40, 50, 60]), picture[..., 3]])
    exec(script(view, ["in"], removed=True), names := {})
    _saving.save_result(tmp_path / "out.png", view)
    assert_array_equal(names["result"], expected)
    assert_array_equal(cg.imread(tmp_path / "out.png"), expected)
    assert view.removed[9, 9].any() and (names["removed"] == view.removed).all()


def test_objects_and_their_table(cells, tmp_path):
    image, path = cells
    call = OneCall(cg.detect_objects, {"min_area": 2, "smooth": 0}, Recipe(scaled=True))
    view = View.of_call(as_proposed(layers_of(path)), call, CONTEXT)
    labels, table = cg.detect_objects(image, 2, smooth=0, axes="TCYX", spacing=(0.5, 0.25))
    assert_array_equal(check(view, labels)["table"]["area"], table["area"])
    assert view.summary == "4 objects"
    assert [view.row_at(pixel) for pixel in [(0, 20, 26), (1, 18, 8), (1, 20, 26)]] == [1, 3, None]
    assert view.support(3).sum() == view.support(3)[1, 16:21, 6:11].sum() == 25

    _saving.save_table(tmp_path / "out.csv", view)
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["area"]) * 8 for row in rows] == [36, 49, 36, 25]
    assert [float(row["mean-=GFP, live"]) for row in rows] == table["mean-1"].tolist()
    _saving.save_result(path := tmp_path / f"out{_saving.usual_ending(view)}", view)
    saved = cg.iminfo(path)
    assert_array_equal(cg.imread(path), labels)
    assert (saved.axes, saved.spacing, saved.unit) == ("TYX", (0.5, 0.25), "um")


def test_dark_objects_of_a_file_that_names_no_axes(tmp_path):
    page = np.full((20, 20), 200, np.uint8)
    page[5:10, 5:10] = 10
    np.save(tmp_path / "in.npy", np.dstack([page, page]))
    call = OneCall(cg.detect_objects, {"smooth": 0}, Recipe(dark=True))
    view = View.of_call(as_proposed(layers_of(tmp_path / "in.npy")), call, CONTEXT)
    check(view, (page == 10).astype(np.int32))
    _saving.save_result(tmp_path / "out.png", view)
    assert_array_equal(cg.imread(tmp_path / "out.png"), page == 10)


@pytest.mark.parametrize(
    ("typed", "ending", "saved"),
    [
        ("out", ".tif", "out.tif"),
        ("day 1.5", ".png", "day 1.5.png"),
        ("out.NII.GZ", ".tif", "out.NII.GZ"),
        ("out", ".csv", "out.csv"),
        ("out.txt", ".csv", "out.txt"),
        ("out", ".cgraph", "out.cgraph"),
    ],
)
def test_a_name_without_an_ending_gets_one(typed, ending, saved):
    assert _saving.with_ending(typed, ending) == saved


def test_typed_numbers():
    assert [numbers(text) for text in ("", " Auto", "3", "1.5, 2")] == [None, None, 3, [1.5, 2]]
    for text in "many", "nan", "9" * 400:
        with pytest.raises(ValueError, match="is not a number"):
            number(text)


def test_unsuited_bands_warn_once_however_the_slider_moves(tmp_path):
    source = as_proposed(layers_of(write(tmp_path / "in.tif", noise(12, 24, 24), "CYX")))
    with pytest.warns(cg.ResultWarning, match="multivariate") as said:
        session = start(source, PLAIN, CONTEXT)
        for least in (2, 5, 9):
            View.of_graphs(session, Criterion("area", least), "nearest", "ancestor", CONTEXT)
    assert len(said) == 1
