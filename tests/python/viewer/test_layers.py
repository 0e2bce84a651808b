"""The layers that the widget reads and adds, in napari's model, which has no window."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import compgraph as cg
from compgraph.graph._criterion import Criterion
from compgraph.image._context import Context
from compgraph.viewer._files import read_layers
from compgraph.viewer._saving import save_result
from compgraph.viewer._session import Recipe, start
from compgraph.viewer._source import LayerImage
from compgraph.viewer._views import View

NAMES = ("DNA", "ER", "RNA")


class Bench:
    """What the widget does, less its controls."""

    def __init__(self, model):
        from compgraph.viewer import _layers, _outputs

        self.model, self.reads, self.outputs = model, _layers, _outputs.Outputs(model)

    def open(self, path):
        from napari.layers import Layer

        self.model.layers.extend(Layer.create(*layer) for layer in read_layers(path))

    def filter(self, name, channels="as proposed", **recipe):
        layer, reads, context = self.model.layers[name], self.reads, Context.of()
        assert layer in reads.candidates(self.model)
        proposed, frames = reads.proposed(layer)
        reading = reads.reading_of(proposed if channels == "as proposed" else channels, frames)
        inputs = reads.siblings(self.model, layer) if reading.grouped else [layer]
        self.outputs.follow(inputs)
        source = LayerImage.of(list(map(reads.data_of, inputs)), reading)
        session = start(source, Recipe(**recipe), context)
        view = View.of_graphs(session, Criterion("area", 20), "nearest", "ancestor", context)
        self.outputs.show(view, "Result")
        return view

    def shown(self):
        return [layer.name for layer in self.model.layers if layer.visible]


@pytest.fixture
def bench(model):
    return Bench(model)


@pytest.fixture
def stains(photo, tmp_path):
    image = np.moveaxis(photo, -1, 0)
    known = {"channel_names": NAMES, "spacing": (0.5, 0.5), "unit": "um"}
    info = cg.ImageInfo(shape=image.shape, dtype=image.dtype, axes="CYX", **known)
    cg.imwrite(tmp_path / "in.ome.tif", image, info)
    return image, tmp_path / "in.ome.tif"


def test_results_keep_the_order_and_the_look_of_their_inputs(bench, stains):
    layers = bench.model.layers
    bench.open(stains[1])
    bench.filter("RNA", channels=None)
    assert bench.shown() == ["DNA", "ER", "RNA result"]
    layers["ER"].gamma = 0.5
    bench.filter("RNA")
    assert bench.shown() == [f"{name} result" for name in NAMES]
    assert [one.name for one in layers] == [n + end for n in NAMES for end in ("", " result")]
    layers["DNA"].colormap, layers["RNA result"].contrast_limits = "cyan", (9, 99)
    for name in NAMES:
        for setting in "blending", "colormap", "contrast_limits", "gamma", "units":
            assert getattr(layers[name], setting) == getattr(layers[f"{name} result"], setting)
    bench.filter("DNA", channels=None)
    assert bench.shown() == ["DNA result", "ER", "RNA"]


@pytest.mark.parametrize("how", ["composite", "stack", "split"])
def test_a_result_knows_what_its_input_knew(bench, stains, tmp_path, how):
    from napari.layers._layer_actions import _split_stack
    from napari.layers._source import layer_source

    image, path = stains
    if how == "composite":
        bench.open(path)
    else:
        with layer_source(path=str(path)):
            bench.model.add_image(image, name="in")
    if how == "split":
        bench.filter("in")
        _split_stack(bench.model.layers)
    name = bench.reads.first_choice(bench.model).name
    assert "result" not in name
    bench.filter(name)
    view = bench.filter(f"{name} result", dark=True)
    assert_array_equal(view.result, cg.denoise(image, 20, channel_axis=0))
    assert {name[-14:] for name in bench.shown()} == {" result result"}
    save_result(tmp_path / "out.ome.tif", view)
    saved = cg.iminfo(tmp_path / "out.ome.tif")
    assert (saved.axes, saved.channel_names, saved.spacing) == ("CYX", NAMES, (0.5, 0.5))


def test_a_result_keeps_the_channels_that_the_user_chose(bench, photo):
    bench.model.add_image(np.moveaxis(photo, -1, 1), name="in")
    bench.filter("in", channels=1)
    view = bench.filter("in result", dark=True)
    assert_array_equal(np.moveaxis(view.result, 1, -1), cg.denoise(photo, 20))


def test_axes_named_time_are_frames_and_a_copy_is_no_further_channel(bench, stains):
    from napari.layers._layer_actions import _duplicate_layer

    film = bench.model.add_image(stains[0], name="film", axis_labels=("time", "y", "x"))
    assert bench.reads.proposed(film) == (None, (0,))
    bench.open(stains[1])
    _duplicate_layer(bench.model.layers)
    assert_array_equal(bench.filter("DNA").source.image, stains[0])


def test_frames_that_a_file_has_last(bench, stains, tmp_path):
    film = stains[0][:, :20, :20].repeat(2, axis=0).reshape(3, 2, 20, 20)
    info = cg.ImageInfo(shape=film.shape, dtype=film.dtype, axes="TZYX")
    cg.imwrite(tmp_path / "film.nii", film, info)
    bench.open(tmp_path / "film.nii")
    layer = bench.model.layers["film"]
    bench.reads.put_frames_on_sliders(bench.model, layer)
    assert 3 not in bench.model.dims.displayed
    assert bench.reads.frame_options(layer, None)["axis 3 (3 long)"] == (3,)
    assert_array_equal(bench.filter("film").result.T, cg.area_opening(film, 20, axes="TZYX"))
