"""The widget in a napari window: its layers and its copied code against the library."""

import threading

import numpy as np
import pytest

import compgraph as cg
from compgraph.filters._pipeline import Pipeline

DARK = cg.orders.Product().dual()


def add(user, data, **options):
    layer = user.viewer.add_image(data, name="in", **options)
    user.wait()
    return layer


@pytest.fixture
def builds(monkeypatch):
    """The threads on which graphs were built."""
    threads, build = [], Pipeline.build

    def counted(*arguments):
        threads.append(threading.current_thread())
        return build(*arguments)

    monkeypatch.setattr(Pipeline, "build", counted)
    return threads


def test_a_drag_filters_live_from_one_graph(user, photo, builds, monkeypatch):
    add(user, photo)
    assert user.shown() == ["in result"]
    results = []
    user.viewer.layers["in result"].events.data.connect(lambda event: results.append(event.value))
    slider = user.widget.bounds.slider
    width, y = slider.width(), slider.height() / 2
    with monkeypatch.context() as patch:
        patch.delattr(cg.orders.Product, "_open")  # it would start again from the pixels
        user.mouse(slider, *[(x, y) for x in (6, width * 0.2, width * 0.4, width * 0.6)])
    assert len({result.tobytes() for result in results}) == 3
    assert len(builds) == 1 and builds[0] is not threading.main_thread()
    least = int(user.widget.bounds.low.text())
    assert 30 < least < 300  # a linear scale would give about 1800
    user.check(cg.area_opening(photo, least), "in")


def test_every_choice_reaches_the_filter(user, photo):
    add(user, photo)
    user.check(photo, "in")
    assert not user.widget.choices.rule.isVisible()
    user.press(user.widget.choices.more)
    assert user.widget.choices.rule.isVisible()
    user.choose(attribute="contrast")
    user.type(low=60, high=500)
    options = {"min": 60, "max": 500}
    previous = photo
    for choice, option in [
        ({}, {}),
        ({"objects": "dark"}, {"order": DARK}),
        ({"rule": "supremum"}, {"rule": "supremum"}),
        ({"rule": "inherit"}, {"rule": "inherit"}),
        ({"policy": "max"}, {"policy": "max"}),
        ({"connectivity": "faces only"}, {"connectivity": 1}),
        ({"color_space": "sv"}, {"color_space": "sv"}),
        ({"color_space": "hsv"}, {"color_space": "hsv"}),
        ({"strategy": "marginal", "rule": "nearest"}, {"strategy": "marginal", "rule": "nearest"}),
        ({"strategy": "multivariate"}, {"strategy": "multivariate"}),
        ({"rule": "infimum"}, {"rule": "infimum"}),
        ({"strategy": "shapes"}, {"strategy": "shapes", "rule": "nearest", "connectivity": None}),
        ({"strategy": "graph"}, {"strategy": "graph", "connectivity": 1}),
    ]:
        user.choose(**choice)
        options |= option
        expected = cg.attribute_filter(photo, "contrast", **options)
        assert (expected != previous).any(), choice
        user.check(expected, "in")
        previous = expected


@pytest.mark.parametrize("strategy", ["graph", "marginal"])
def test_patches_adapt_without_a_new_build(user, photo, builds, strategy):
    add(user, photo)
    choices, bounds = user.widget.choices, user.widget.bounds
    choices.patch_size.setValue(24)
    choices.overlap.setValue(5)
    choices.patches.click()
    user.choose(strategy=strategy, blend="weighted")
    options = {"strategy": strategy, "patches": cg.Patches(24, 5, "weighted")}
    builds.clear()
    bounds.adaptive.click()
    bounds.share.setValue(30)
    user.wait()
    assert not builds and not user.widget.files.save_graph.isEnabled()
    user.check(cg.attribute_filter(photo, "area", keep_fraction=0.3, **options), "in")
    bounds.adaptive.click()
    user.type(low=5, high=200)
    user.check(cg.attribute_filter(photo, "area", min=5, max=200, **options), "in")


def test_the_toggle_shows_what_was_removed_and_alpha_is_carried(user, photo):
    alpha = np.random.default_rng(0).integers(0, 256, (*photo.shape[:2], 1), np.uint8)
    add(user, np.dstack([photo, alpha]))
    user.type(low=40)
    opened = cg.area_opening(photo, 40)
    user.check(np.dstack([opened, alpha]), "in")
    user.press(user.widget.shown["Removed"])
    assert user.shown() == ["in removed"]
    np.testing.assert_array_equal(user.viewer.layers["in removed"].data, photo - opened)
    np.testing.assert_array_equal(user.run_copied_code()["removed"], photo - opened)
    user.press(user.widget.shown["Original"])
    assert user.shown() == ["in"]


def test_a_volume_with_channels_and_a_scale(user):
    volume = np.random.default_rng(1).integers(0, 4, (2, 5, 9, 10)).astype(np.float32)
    volume[0, 2, 3, 4] = np.nan
    add(user, volume, scale=(1, 2, 0.5, 0.5), translate=(0, 3, 0, 0))
    assert "1 to 3 axes" in user.errors()[0]
    user.notes.clear()
    user.choose(channels="axis 0 (2 long)", units="the layer's scale", variant="maximal")
    options = {"channel_axis": 0, "spacing": (2, 0.5, 0.5), "variant": "maximal"}
    user.type(low=2.5)
    user.check(cg.area_opening(volume, 2.5, **options), "in")
    user.choose(attribute="diameter")
    user.type(low=3)
    user.check(cg.attribute_filter(volume, "diameter", min=3, **options), "in")
    extents = [layer.extent.world for layer in user.viewer.layers]
    np.testing.assert_array_equal(*extents)


def test_layers_as_channels(user, photo, monkeypatch):
    monkeypatch.setattr("compgraph.viewer._qt.widget.AUTO_BUILD_LAYERS", 2)
    user.viewer.add_image(photo, channel_axis=-1, name=["r", "g", "b"])
    user.wait()
    user.choose(channels="the 3 layers of this shape")
    assert "r result" not in user.viewer.layers
    user.press(user.widget.status.build)
    user.type(low=30)
    user.check(np.moveaxis(cg.area_opening(photo, 30), -1, 0), "r", "g", "b")
    assert user.shown() == ["r result", "g result", "b result"]
    assert user.viewer.layers["g result"].colormap == user.viewer.layers["g"].colormap


def test_labels_with_and_without_a_hierarchy(user, tmp_path):
    labels = np.random.default_rng(2).choice([0, 2, 11, 12], (20, 24)).astype(np.uint16)
    layer = user.viewer.add_labels(labels.copy(), name="in")
    user.wait()
    user.type(low=6)
    user.check(cg.sieve(labels, 6), "in")

    file = tmp_path / "classes.csv"
    file.write_text("id,parent,name,colour\n0,,all,\n1,0,crop,#ff0000\n2,0,,\n11,1,,\n12,1,,\n")
    user.press(user.widget.choices.hierarchy, file)
    hierarchy = cg.orders.Hierarchy.read(file)
    expected = cg.sieve(labels, 6, hierarchy=hierarchy)
    assert (expected == 1).any()
    user.check(expected, "in")
    assert user.viewer.layers["in result"].get_color(1).tolist() == [1, 0, 0, 1]

    layer.paint((10, 10), 2)
    user.wait()
    assert (layer.data != labels).any()
    expected = cg.sieve(layer.data, 6, hierarchy=hierarchy)
    user.check(expected, "in")
    user.press(user.widget.shown["Removed"])
    lost = np.where(expected != layer.data, layer.data, 0)
    np.testing.assert_array_equal(user.viewer.layers["in removed"].data, lost)
    np.testing.assert_array_equal(user.run_copied_code()["removed"], lost)


def test_errors_are_notifications(user, photo):
    add(user, photo[..., 0])
    user.type(low=9)
    user.type(low="many")
    user.type(high=3)
    user.viewer.layers["in"].data = np.full((4, 4), np.nan)
    user.wait()
    assert user.errors() == [
        "'many' is not a number",
        "min (9) is greater than max (3)",
        "in has no valid pixel",
    ]
    assert not any(hasattr(note, "exception") for note in user.notes)
    user.notes.clear()
    user.viewer.layers["in"].data = photo[..., 1]
    user.wait()
    user.check(cg.area_opening(photo[..., 1], 9), "in")


def test_a_build_shows_progress_and_can_be_cancelled(user, photo, monkeypatch):
    outcomes, build = [], Pipeline.build

    def endless(pipeline, image, order, run):
        try:
            while True:
                build(pipeline, image, order, run.part(0.5, 0.5))
                run.report(0.5)
        except Exception as error:
            outcomes.append(type(error).__name__)
            raise

    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "build", endless)
        user.viewer.add_image(photo, name="in")
        user.wait_until(lambda: user.widget.status.progress.value() == 50)
        assert user.widget.status.progress.isVisible()
        user.press(user.widget.status.cancel)
    assert outcomes == ["CancelledError"] and not user.errors()
    assert user.shown() == ["in"] and not user.widget.files.copy.isEnabled()
    user.press(user.widget.status.build)
    user.check(photo, "in")
    photo[:9] = 0  # napari tells nobody of this
    user.press(user.widget.status.build)
    user.check(photo, "in")


def test_a_large_layer_waits_for_the_button(user, photo, monkeypatch):
    monkeypatch.setattr("compgraph.viewer._qt.widget.AUTO_BUILD_SAMPLES", photo.size - 1)
    add(user, [photo, photo[::2, ::2]], multiscale=True)
    assert user.shown() == ["in"]
    user.press(user.widget.status.build)
    user.type(low=9)
    user.check(cg.area_opening(photo, 9), "in")


def test_layers_come_and_go(user, photo):
    layers = user.viewer.layers
    add(user, photo)
    user.type(low=20)
    user.delete("in result")
    user.type(low=30)
    opened = cg.area_opening(photo, 30)
    layers["in"].name = 'it\'s "new"'
    user.check(opened, "in")

    user.viewer.add_image(photo[..., 0], name="grey")
    user.choose(layer="grey")
    user.choose(layer="in result", objects="dark")  # a result left behind is an input like any
    user.check(cg.area_closing(opened, 30), "in result")

    user.viewer.window.remove_dock_widget(user.widget)
    user.delete()
    add(user, photo)
    assert user.shown() == ["in"]
    assert not [f for f in user.viewer.mouse_drag_callbacks if "FilterWidget" in repr(f)]


def test_an_error_goes_with_the_next_gesture(user, photo, tmp_path):
    add(user, photo)
    line = user.widget.status.line
    summary = line.text()
    user.type(low="many")
    assert "many" in line.text()
    user.press(user.widget.files.save_result, tmp_path / "out")
    assert line.text() == summary
    np.testing.assert_array_equal(cg.imread(tmp_path / "out.png"), photo)


def test_a_map_without_a_background_merges(user):
    cover = np.random.default_rng(2).choice([2, 11, 12], (20, 24)).astype(np.uint8)
    user.viewer.add_labels(cover, name="in")
    user.wait()
    user.type(low=6)
    user.check(cg.sieve(cover, 6, fill="merge"), "in")
    user.choose(fill="ancestor")
    user.check(np.where(cg.sieve(cover, 6, fill="merge") == cover, cover, 0), "in")


def test_despeckle_and_then_detect(user, tmp_path):
    image = np.random.default_rng(6).integers(0, 4, (2, 30, 40), np.uint8)
    image[:, 4:10, 5:11] += 200
    image[:, 18:25, 24:31] += 90
    image[:, 25, 4] = 255
    add(user, image)
    user.choose(frames="axis 0 (2 long)", task="despeckle")
    user.type(speck_area=3, contrast=50)
    clean = cg.despeckle(image, 3, 50, axes="TYX")
    user.check(clean, "in")

    user.choose(layer="in result", task="detect objects")
    user.type(min_area=9, smooth=0)
    assert user.shown() == ["in result", "in result objects"]
    labels = cg.detect_objects(clean, 9, smooth=0, axes="TYX").labels
    np.testing.assert_array_equal(user.viewer.layers["in result objects"].data, labels)
    table = user.widget.inspector.objects
    table.model().sort(table.model().columns.index("area"))
    user.viewer.dims.set_point(0, 0)
    user.click((20, 26))
    assert table.currentIndex().row() == 2 and user.viewer.layers[-1].data.sum() == 49
    table.selectRow(1)
    user.wait()
    assert user.viewer.dims.point[0] == 1 and user.viewer.layers[-1].data[1].sum() == 36
    user.press(user.widget.files.save_table, tmp_path / "cells")
    assert len((tmp_path / "cells.csv").read_text().splitlines()) == 5


def test_a_second_search_leaves_the_objects_of_the_first(user):
    image = np.zeros((30, 40), np.uint8)
    image[4:20, 5:25], image[8:11, 9:12] = 100, 250
    add(user, image)
    user.choose(task="detect objects")
    user.type(smooth=0, min_area=100)
    nuclei = user.viewer.layers["in objects"]
    user.type(min_area=1, max_area=20)
    foci = user.viewer.layers["in objects"]
    assert (list(nuclei.features["area"]), nuclei.data.sum(), nuclei.visible) == ([320], 320, False)
    assert (list(foci.features["area"]), foci.data.sum(), foci.visible) == ([9], 9, True)
