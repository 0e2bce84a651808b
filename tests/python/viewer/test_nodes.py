"""A click on the canvas lists the nodes that hold the pixel, and outlines one."""

import numpy as np

import compgraph as cg


def column(user, title):
    from qtpy.QtCore import Qt

    model = user.widget.inspector.nodes.model()
    titles = [model.headerData(k, Qt.Orientation.Horizontal) for k in range(model.columnCount())]
    return [model.index(row, titles.index(title)).data() for row in range(model.rowCount())]


def test_a_click_lists_and_outlines(user, photo):
    user.viewer.add_image(photo, name="in", scale=(2, 3), translate=(5, 7))
    user.wait()
    user.type(low=300)
    user.click((5 + 2 * 30, 7 + 3 * 41))
    graph = cg.component_graph(photo)
    nodes = [int(text) for text in column(user, "node")]
    assert sorted(nodes) == [n for n in range(graph.num_nodes) if graph.support(n)[30, 41]]
    areas = graph.attribute("area")[nodes]
    assert column(user, "area") == [str(area) for area in sorted(areas)]
    assert column(user, "height") == [f"{x:.0f}" for x in graph.attribute("height")[nodes]]
    assert column(user, "value")[0] == "{}, {}, {}".format(*photo[30, 41])
    assert column(user, "kept") == np.where(areas >= 300, "yes", "no").tolist()

    outline = user.viewer.layers[-1]
    assert (outline.name, outline.contour) == ("in node", 1)
    np.testing.assert_array_equal(outline.data, graph.support(nodes[(areas >= 300).argmax()]))
    user.widget.inspector.nodes.selectRow(0)
    user.type(low=1000)
    np.testing.assert_array_equal(outline.data, graph.support(nodes[0]))
    assert column(user, "kept") == np.where(areas >= 1000, "yes", "no").tolist()

    user.press(user.widget.shown["Removed"])
    assert user.shown() == ["in removed", "in node"]
    user.press(user.widget.shown["Result"])
    user.press(user.widget.inspector.all_attributes)
    assert column(user, "perimeter") == list(map(str, graph.attribute("perimeter")[nodes]))

    user.click((20, 20), (40, 60), (60, 100))  # a drag pans, and picks nothing
    assert column(user, "node") == list(map(str, nodes))
    user.click((0, 0))  # beside the image
    assert not user.widget.inspector.nodes.isVisible() and user.shown() == ["in result"]


def test_nodes_of_each_channel_of_a_patch_of_a_volume(user):
    volume = np.random.default_rng(3).integers(0, 5, (2, 3, 20, 36), np.uint8)
    user.viewer.add_image(volume, name="in")
    choices = user.widget.choices
    choices.patch_size.setValue(16)
    choices.overlap.setValue(2)
    choices.patches.click()
    user.choose(channels="axis 0 (2 long)", strategy="marginal")
    user.viewer.dims.set_point(1, 2)
    user.click((18, 20))
    box = np.s_[:, 14:, 14:34]
    trees = [cg.component_graph(channel[box], channel_axis=None) for channel in volume]
    held = [(c, tree, n) for c, tree in enumerate(trees) for n in tree.nodes_at((2, 4, 6))[::-1]]
    assert column(user, "value") == [f"{tree.values[n]} in channel {c}" for c, tree, n in held]
    support = np.zeros(volume.shape[1:], bool)
    support[box] = held[0][1].support(held[0][2])
    np.testing.assert_array_equal(user.viewer.layers["in node"].data, [support, support])
