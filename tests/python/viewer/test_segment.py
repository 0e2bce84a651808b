"""The panel that segments and learns, in a real window."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import compgraph as cg

Y, X = np.indices((96, 128))
DISCS = (np.hypot(Y % 32 - 16, X % 32 - 16) < 10) * (1 + Y // 32 * 4 + X // 32)
NUCLEI = np.random.default_rng(0).poisson(10 + 100 * (DISCS > 0)).astype(np.uint16)


@pytest.fixture
def panel():
    from compgraph.viewer._qt.segment import SegmentWidget

    return SegmentWidget


def segment(user):
    user.wait_until(user.widget.status.build.isVisible)
    user.press(user.widget.status.build)
    assert not user.errors()
    return user.viewer.layers[-1]


def paint(user, layer, label, size, *positions):
    """With napari's own brush, by the mouse."""
    user.viewer.layers.selection.active = layer
    layer.mode, layer.selected_label, layer.brush_size = "paint", label, size
    for position in positions:
        user.click(position)
    layer.mode = "pan_zoom"


def test_the_sliders_adjust_a_run_and_each_run_has_its_layer(user):
    user.viewer.add_image(NUCLEI, name="in", scale=(0.5, 0.5))
    first, widget = segment(user), user.widget
    assert_array_equal(first.data, cg.segment(NUCLEI))
    assert 15 < widget.diameter.value() < 25 and widget.status.line.text() == "12 objects"
    expected = cg.measure(first.data, NUCLEI, spacing=0.5)
    assert_array_equal(first.features[["area", "mean-in"]].T, [expected["area"], expected["mean"]])

    assert widget.objects.model().parent() is widget.objects
    widget.diameter.slider.setValue(0)
    user.wait()
    assert_array_equal(first.data, cg.segment(NUCLEI, 3))
    assert len(first.features) == first.data.max() != 12
    widget.threshold.box.setValue(0.3)
    widget.diameter.box.setValue(24)
    user.wait()
    adjusted = cg.segment(NUCLEI, 24, threshold=0.3)
    assert_array_equal(first.data, adjusted)
    assert len(user.viewer.layers) == 2 and not widget.estimate.isChecked()

    second = segment(user)
    assert second is not first and user.shown() == ["in", second.name]
    paint(user, second, 0, 30, (8, 8))
    user.wait_until(lambda: len(second.features) == 11)
    second.undo()
    user.wait_until(lambda: len(second.features) == 12)
    second.redo()
    widget.threshold.box.setValue(0.4)  # which must not undo that correction
    user.wait()
    assert second.data[16, 16] == 0 != user.viewer.layers[-1].data[16, 16]
    assert_array_equal(first.data, adjusted)


def test_correct_learn_and_save(user, tmp_path):
    """Only the nuclei without a dark centre are wanted, which no shipped model knows."""
    ringed = np.isin(DISCS, (2, 5, 7, 12))
    image = np.where(ringed & (np.hypot(Y % 32 - 16, X % 32 - 16) < 4), NUCLEI * 0.6, NUCLEI)
    user.viewer.add_image(image, name="in")
    first, widget = segment(user), user.widget
    assert first.data.max() == 12 and not widget.save_model.isEnabled()
    paint(user, first, 0, 30, (16, 48), (48, 16), (48, 80), (80, 112))
    corrected = first.data.copy()
    assert cg.compare(corrected, DISCS * ~ringed).f1 == 1

    user.press(widget.learn)
    learnt = user.viewer.layers[-1]
    assert not user.errors() and user.shown() == ["in", learnt.name]
    assert_array_equal(first.data, corrected)
    assert cg.compare(learnt.data, corrected).f1 == 1

    user.press(widget.save_model, tmp_path / "plain")
    assert_array_equal(cg.segment(image, model=tmp_path / "plain.cgmodel"), learnt.data)
    user.press(widget.save_labels, tmp_path / "in_labels")
    assert_array_equal(cg.imread(tmp_path / "in_labels.tif"), learnt.data)
    user.press(widget.save_table, tmp_path / "in")
    assert len(list(csv.DictReader((tmp_path / "in.csv").read_text().splitlines()))) == 8

    widget.model.setCurrentText("nuclei")
    user.wait()
    assert user.viewer.layers[-1].data.max() == 12
    user.press(widget.open_model, tmp_path / "plain.cgmodel")
    assert_array_equal(user.viewer.layers[-1].data, learnt.data)
    user.press(widget.open_model, tmp_path / "in.csv")
    assert len(user.errors()) == 1 and "in.csv" in user.errors()[0]


def test_one_channel_is_segmented_and_all_are_measured(user):
    user.viewer.add_image(np.stack([NUCLEI, NUCLEI[::-1] // 2]), channel_axis=0, name=["a", "b"])
    widget = user.widget
    user.wait_until(lambda: widget.channels.count() > 1)
    widget.channels.setCurrentIndex(1)
    user.wait()
    widget.channel.setCurrentText("channel 1: a")
    first = segment(user)
    assert {"mean-a", "mean-b"} <= set(first.features)
    widget.channel.setCurrentText("channel 2: b")
    assert segment(user).name == "b labels"
    assert user.shown() == ["a", "b", "a labels", "b labels"]
    assert_array_equal(first.data, cg.segment(NUCLEI))


@pytest.mark.parametrize("axes", ["TCYX", "CTYX"])
def test_a_series_with_an_axis_of_channels(user, monkeypatch, axes):
    film = np.stack([[NUCLEI * 0, NUCLEI], [NUCLEI * 0, NUCLEI.T[:96].repeat(2, 1)[:, :128]]])
    user.viewer.add_image(film if axes == "TCYX" else film.swapaxes(0, 1), name="in")
    widget = user.widget
    user.wait_until(lambda: widget.channels.count() > 1)
    widget.channels.setCurrentText(f"axis {axes.index('C')} (2 long)")
    widget.frames.setCurrentText(f"axis {axes.index('T')} (2 long)")
    user.wait()
    widget.channel.setCurrentText("channel 2")
    layer = segment(user)
    table = layer.features
    assert table["label"].is_unique and list(table["frame"][:12]) == [0] * 12
    user.viewer.dims.set_point(axes.index("C"), 1)
    widget.objects.selectRow(0)
    assert (
        layer.selected_label
        == 1
        == layer.get_value((*user.viewer.dims.point[:2], 16, 16), world=True)
    )

    taught = []
    monkeypatch.setattr(
        "compgraph.viewer._segmenting.learn",
        lambda *given, mask, **_: taught.append((*given, mask)) or cg.Model.load("nuclei"),
    )
    widget.region.setCurrentText("the part in view")
    user.viewer.scene.camera.zoom *= 3
    user.wait_until(lambda: layer.corner_pixels[1, -1] < 100)
    user.press(widget.learn)
    (((image,), (labels,), (mask,)),) = taught
    assert_array_equal(image, NUCLEI)
    assert labels.max() == 12 and mask[16, 16] and not mask[16, 112]
