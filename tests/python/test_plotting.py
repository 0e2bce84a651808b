"""What the plots draw, read back from their artists."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import compgraph as cg
from compgraph.plotting import MAX_NODES, compare, plot_graph


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("variant", ["generators", "maximal", "full"])
def test_the_diagram_has_each_node_and_edge(variant):
    image = np.random.default_rng(0).choice([0, 120, 255], (3, 3, 3)).astype(np.uint8)
    graph = cg.component_graph(image, variant=variant)
    ax = graph.plot()
    ax.figure.canvas.draw()
    lines, dots = ax.collections
    np.testing.assert_allclose(dots.get_facecolors()[:, :3], graph.values / 255)
    node_at = {tuple(point): node for node, point in enumerate(dots.get_offsets().tolist())}
    assert len(node_at) == graph.num_nodes
    routes = [[node_at.get(tuple(point)) for point in line] for line in lines.get_segments()]
    assert [[route[0], route[-1]] for route in routes] == graph.edges.tolist()
    assert all(node is None for route in routes for node in route[1:-1])
    assert all((np.diff(line[:, 1]) == 1).all() for line in lines.get_segments())


def test_removed_nodes_are_pale_and_values_are_written():
    graph = cg.component_graph([0, 2, 2, 0, 4])
    keep = graph.attribute("area") >= 2
    given = plt.subplot()
    assert plot_graph(graph, keep, ax=given) is given
    rims = given.collections[1].get_edgecolors()[:, 0]
    np.testing.assert_array_equal(rims < 0.5, keep)
    assert [text.get_text() for text in given.texts[1::2]] == list(map(str, graph.values))
    with pytest.raises(ValueError):
        plot_graph(graph, [True])


def test_labels_get_distinct_colours():
    graph = cg.component_graph([5, 900, 901], order=cg.orders.Hierarchy({5: 0, 900: 5, 901: 5}))
    colors = plot_graph(graph).collections[1].get_facecolors()
    assert len(np.unique(colors, axis=0)) == len(np.unique(graph.values))


def test_the_limit_on_nodes():
    dots = plot_graph(cg.component_graph(np.arange(MAX_NODES))).collections[1]
    assert len(dots.get_offsets()) == MAX_NODES
    with pytest.raises(cg.LimitError, match=r"201 nodes.*subgraph"):
        plot_graph(cg.component_graph(np.arange(MAX_NODES + 1)))


def panels(figure):
    figure.canvas.draw()
    return [np.asarray(ax.images[0].get_array()) for ax in figure.axes[:3]]


def test_compare_shows_colours_as_they_are():
    before, after = np.random.default_rng(1).integers(9, 200, (2, 6, 7, 3), np.uint8)
    first, second, change = panels(compare(before, after))
    np.testing.assert_allclose([first, second], [before / 255, after / 255])
    np.testing.assert_array_equal(change, np.abs(before.astype(int) - after).sum(axis=-1))
    planar = panels(compare(before.transpose(2, 0, 1), after.transpose(2, 0, 1), channel_axis=0))
    np.testing.assert_array_equal(planar[2], change)


@pytest.mark.parametrize(
    ("before", "after", "change"),
    [
        (np.int8([[-128, 127]]), np.int8([[-128, -128]]), [0, 255]),
        ([[False, True]], [[False, False]], [0, 1]),
        ([[1, 3, np.nan, np.inf]], [[1, 1, np.nan, np.inf]], [0, 2, 0, 0]),
    ],
)
def test_compare_shares_one_grey_scale(before, after, change):
    first, second, found = panels(compare(before, after))
    assert (first[0, :2, 0].tolist(), second[0, :2, 0].tolist()) == ([0, 1], [0, 0])
    assert found[0].tolist() == change


def test_compare_labels():
    first, second, change = panels(compare([[1, 2, 9000]], [[1, 2, 2]], labels=True))
    assert len(np.unique(first[0], axis=0)) == 3
    np.testing.assert_array_equal(second[0], first[0, [0, 1, 1]])
    assert change.tolist() == [[0, 0, 1]]


def test_compare_refuses(monkeypatch):
    with pytest.raises(ValueError, match="shape"):
        compare(np.zeros((2, 3)), np.zeros((3, 2)))
    with pytest.raises(ValueError, match="one slice"):
        compare(np.zeros((5, 5, 5)), np.zeros((5, 5, 5)), channel_axis=None)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        compare([[1]], [[1]])
