"""Opening and saving, the plug-in's manifest, and `launch`."""

import os
import subprocess
import sys
from dataclasses import replace
from importlib import resources

import numpy as np
import pytest
from PIL import Image

import compgraph as cg
from compgraph.cli import main
from compgraph.viewer import launch
from compgraph.viewer._files import read_layers
from expected import few_comparable


def open_file(user, path):
    from napari.layers import Layer

    for layer in read_layers(path):
        user.viewer.add_layer(Layer.create(*layer))
    user.wait()


def test_a_saved_graph_opens_and_filters_without_a_build(user, photo, tmp_path, monkeypatch):
    user.viewer.add_image(np.moveaxis(photo, -1, 0), name="in")
    user.choose(channels="axis 0 (3 long)", objects="dark")
    user.press(user.widget.files.save_graph, tmp_path / "dark.cgraph")
    monkeypatch.delattr("compgraph.filters._pipeline.Pipeline.build")
    user.press(user.widget.files.open_graph, tmp_path / "dark.cgraph")
    monkeypatch.undo()
    assert user.widget.choices.objects.isHidden()
    dark = cg.orders.Product().dual()
    user.type(low=20, high=900)
    user.check(cg.attribute_filter(photo, "area", min=20, max=900, order=dark), "dark")
    user.choose(attribute="contrast", rule="inherit")
    user.press(user.widget.bounds.adaptive)
    expected = cg.attribute_filter(photo, "contrast", keep_fraction=0.5, order=dark, rule="inherit")
    user.check(expected, "dark")
    user.press(user.widget.files.save_result, tmp_path / "out.png")
    np.testing.assert_array_equal(cg.imread(tmp_path / "out.png"), expected)


@pytest.mark.parametrize("reader", ["compgraph", "another"])
@few_comparable
def test_a_map_keeps_its_nodata_and_its_place(user, tmp_path, reader):
    from napari.layers._source import layer_source

    bands = np.random.default_rng(4).integers(0, 9, (5, 20, 24), np.int16)
    bands[:, 8:10] = -99
    info = cg.ImageInfo(shape=bands.shape, dtype=bands.dtype, axes="CYX", nodata=-99)
    info = replace(info, transform=(10, 0, 500, 0, -10, 900))
    path = tmp_path / "in.tif"
    cg.imwrite(path, bands, info)
    axis = cg.iminfo(path).channel_axis
    if reader == "compgraph":
        open_file(user, path)
    else:
        with layer_source(path=str(path)):
            user.viewer.add_image(cg.imread(path), name="in")
        user.wait()
    user.type(low=4)
    expected = cg.area_opening(bands, 4, channel_axis=0, mask=bands[0] != -99)
    user.check(expected if reader == "compgraph" else np.moveaxis(expected, 0, axis), "in")
    user.press(user.widget.files.save_result, tmp_path / "out.tif")
    np.testing.assert_array_equal(np.moveaxis(cg.imread(tmp_path / "out.tif"), axis, 0), expected)
    saved = cg.iminfo(tmp_path / "out.tif")
    assert (saved.nodata, saved.transform) == (-99, info.transform)


def test_a_palette_file_is_colours_or_labels(user, photo, tmp_path):
    picture = Image.fromarray(photo).quantize(12)
    picture.save(tmp_path / "in.png")
    open_file(user, tmp_path / "in.png")
    user.type(low=15)
    user.check(cg.area_opening(np.array(picture.convert("RGB")), 15), "in")
    user.choose(layer="in labels")
    assert user.shown() == ["in labels result"]
    user.check(cg.sieve(np.array(picture), 15), "in labels")
    user.viewer.layers["in labels"].paint((9, 9), 3)  # now the file is not what is shown
    user.wait()
    user.check(cg.sieve(user.viewer.layers["in labels"].data, 15), "in labels")


@pytest.mark.parametrize(("shape", "axis"), [((5, 8, 9), None), ((8, 9, 2), -1)])
def test_an_array_file_that_names_no_axes(user, tmp_path, shape, axis):
    array = np.random.default_rng(5).integers(0, 9, shape).astype(">i4")
    np.save(tmp_path / "in.npy", array)
    open_file(user, tmp_path / "in.npy")
    user.type(low=4)
    user.press(user.widget.files.save_result, tmp_path / "out.npy")
    expected = cg.area_opening(array, 4, channel_axis=axis)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), expected)


def test_channels_that_a_stored_graph_lacks_are_not_lost_in_silence(user, photo, tmp_path):
    cg.imwrite(tmp_path / "in.png", np.dstack([photo, photo[..., 0]]))
    main(["build", str(tmp_path / "in.png"), str(tmp_path / "in.cgraph")])
    open_file(user, tmp_path / "in.cgraph")
    with pytest.warns(UserWarning, match="without the channels"):
        user.press(user.widget.files.save_result, tmp_path / "out.png")
    np.testing.assert_array_equal(cg.imread(tmp_path / "out.png"), photo)


def test_bad_files_are_notifications(user, photo, tmp_path):
    user.viewer.add_image(photo, name="in")
    user.wait()
    (tmp_path / "bad.cgraph").write_bytes(b"no graph")
    user.press(user.widget.files.open_graph, tmp_path / "bad.cgraph")
    user.press(user.widget.files.save_result, tmp_path / "missing" / "out.png")
    user.press(user.widget.files.save_result, None)
    first, second = user.errors()
    assert "bad.cgraph" in first and "no folder" in second
    assert [path.name for path in tmp_path.iterdir()] == ["bad.cgraph"]


def test_napari_finds_the_widget_and_the_reader(user, photo, tmp_path):
    import npe2

    window, manager = user.viewer.window, npe2.PluginManager.instance()
    window.remove_dock_widget(user.widget)
    if "compgraph" not in manager:  # run from the sources, without an entry point
        manifest = resources.files("compgraph.viewer") / "napari.yaml"
        manager.register(npe2.PluginManifest.from_file(str(manifest)))
    _, user.widget = window.add_plugin_dock_widget("compgraph", "Connected filter")
    cg.component_graph(photo).save(tmp_path / "in.cgraph")
    user.viewer.open(tmp_path / "in.cgraph", plugin="compgraph")
    user.wait()
    user.type(low=25)
    user.check(cg.area_opening(photo, 25), "in")
    window.remove_dock_widget(user.widget)


LAUNCH = """
import napari, numpy as np, skimage.data, compgraph as cg
from compgraph.cli import main
from qtpy.QtCore import QTimer

def look():
    viewer = napari.current_viewer()
    if "astronaut result" in viewer.layers:
        expected = cg.area_opening(skimage.data.astronaut(), 200)
        fits = viewer.scene.camera.zoom * 512 <= min(viewer.canvas.size)
        right = np.array_equal(viewer.layers[-1].data, expected)
        print(right and fits, list(viewer.window.dock_widgets))
        viewer.window.dock_widgets["Connected filter"].choices.objects.setCurrentText("dark")
        QTimer.singleShot(50, viewer.close)  # in the middle of a build
    else:
        QTimer.singleShot(100, look)

run = napari.run
napari.run = lambda: (QTimer.singleShot(0, look), run())
raise SystemExit(main(["view"]))
"""


def test_the_command_opens_the_sample(screen, tmp_path, monkeypatch):
    monkeypatch.setenv("NAPARI_CONFIG", str(tmp_path / "settings.yaml"))
    done = subprocess.run(
        [sys.executable, "-c", LAUNCH], capture_output=True, text=True, timeout=200
    )
    assert (done.returncode, done.stdout) == (0, "True ['Connected filter']\n"), done.stderr
    assert "Traceback" not in done.stderr


def test_launch_refuses_before_it_opens_a_window(tmp_path, monkeypatch):
    np.save(tmp_path / "line.npy", np.arange(5))
    with pytest.raises(ValueError, match="2-D and 3-D"):
        launch(tmp_path / "line.npy")
    monkeypatch.setattr(sys, "platform", "linux")
    for name in "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM":
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(OSError, match="needs a display"):
        launch()


def test_the_example_of_launch_runs(screen, tmp_path):
    script = """
import doctest, napari, compgraph.viewer
from qtpy.QtCore import QTimer

def close():
    viewer = napari.current_viewer()
    print(viewer.layers[0].name, *viewer.window.dock_widgets, file=open("seen", "w"), flush=True)
    viewer.close()

run = napari.run
napari.run = lambda: (QTimer.singleShot(500, close), run())
results = doctest.testmod(compgraph.viewer)
raise SystemExit(results.failed or not results.attempted)
"""
    environment = os.environ | {"NAPARI_CONFIG": str(tmp_path / "settings.yaml")}
    subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True, timeout=200
    )
    assert (tmp_path / "seen").read_text() == "photo Connected filter\n"
