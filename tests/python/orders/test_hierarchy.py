"""Hierarchies and their trees."""

import pickle

import numpy as np
import pytest

import compgraph as cg
from compgraph.orders import Hierarchy, Poset
from oracle.graph import LabelOrder, Oracle, as_image, assert_same_graph, grid_edges, nodes_of
from oracle.label_maps import random_map, random_parents

VARIANTS = ("generators", "maximal", "full")
POLICIES = ("min", "direct", "max")
COVER = Hierarchy({1: 0, 2: 0, 11: 1, 12: 1, 21: 2})


def cases(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        parents, labels = random_parents(rng)
        image, mask = random_map(rng, labels)
        if mask is None or mask.any():
            reading = {"mask": mask, "connectivity": int(rng.integers(1, image.ndim + 1))}
            yield rng, parents, image, reading


def covers(parents):
    return [(parent, label) for label, parent in parents.items()]


def diagram(graph):
    nodes = nodes_of(graph)
    return sorted(map(hash, nodes)), {(nodes[a], nodes[b]) for a, b in graph.edges.tolist()}


@pytest.mark.parametrize("variant", VARIANTS)
def test_trees_and_policies_equal_the_oracle(variant):
    for rng, parents, image, reading in cases(range(120)):
        graph = cg.component_graph(image, order=Hierarchy(parents), variant=variant, **reading)
        order = LabelOrder(covers(parents))
        oracle = Oracle.of_image(image[..., None], order, variant=variant, **reading)
        assert graph.is_tree
        assert_same_graph(graph, oracle)
        nodes = nodes_of(graph)
        met = rng.random(len(nodes)) < 0.6
        for policy in POLICIES:
            keep = graph.select(met, policy)
            kept = oracle.select({nodes[n] for n in np.flatnonzero(met)}, policy)
            assert {nodes[n] for n in np.flatnonzero(keep)} == kept
            expected = as_image(oracle.reconstruct(kept), image[..., None])
            assert np.array_equal(graph.reconstruct(keep), expected[..., 0])


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_general_paths_and_a_mesh_give_the_same_tree(variant):
    for _, parents, image, reading in cases(range(200, 240)):
        settings = {"order": Hierarchy(parents), "variant": variant, **reading}
        tree = diagram(cg.component_graph(image, **settings))
        for other in {"order": Poset(covers(parents))}, {"method": "flood"}:
            assert diagram(cg.component_graph(image, **settings | other)) == tree
        edges = np.reshape(grid_edges(image.shape, settings.pop("connectivity")), (-1, 2))
        settings["mask"] = None if reading["mask"] is None else reading["mask"].ravel()
        mesh = cg.component_graph_from_edges(image.ravel(), edges.astype(int), **settings)
        assert diagram(mesh) == tree


def test_the_inclusions_of_property_18_and_no_new_label_from_generators():
    strict = 0
    for _, parents, image, reading in cases(range(300, 360)):
        kept = np.empty((3, 3), object)
        for v, variant in enumerate(VARIANTS):
            graph = cg.component_graph(image, order=Hierarchy(parents), variant=variant, **reading)
            nodes = nodes_of(graph)
            met = np.array([hash(node) % 3 > 0 for node in nodes])
            for p, policy in enumerate(POLICIES):
                keep = graph.select(met, policy)
                kept[v, p] = {nodes[n] for n in np.flatnonzero(keep)}
                if variant == "generators":
                    assert set(graph.reconstruct(keep).flat) <= {*image.flat, graph.values[0]}
        assert (kept[:, :-1] <= kept[:, 1:]).all()
        assert (kept[:-1, 1:] <= kept[1:, 1:]).all()
        strict += (kept[:-1, 1:] < kept[1:, 1:]).all()
    assert strict > 0


def test_the_sieve_is_the_direct_filter_of_the_tree():
    for _, parents, image, reading in cases(range(400, 440)):
        order = Hierarchy(parents)
        filtered = cg.attribute_filter(image, "area", min=3, max=12, order=order, **reading)
        assert np.array_equal(cg.sieve(image, 3, max_area=12, hierarchy=order, **reading), filtered)


def test_attributes_of_a_volume():
    volume = np.full((4, 5, 6), 21, np.uint8)
    volume[1:3, 1:4, 2], volume[1:3, 1:4, 3] = 11, 12
    graph = cg.component_graph(volume, order=COVER, spacing=(2, 1, 0.5))
    assert graph.variant == "maximal"
    (crop,) = np.flatnonzero(graph.values == 1)
    assert graph.attribute("area")[crop] == 12
    assert graph.attribute("diameter")[crop] == 4
    assert graph.attribute("centroid")[crop].tolist() == [3, 2, 1.25]
    assert sorted(graph.values[graph.children(crop)]) == [11, 12]


def test_node_numbers_do_not_depend_on_the_threads():
    image = np.random.default_rng(0).choice([11, 12, 21, 1], (700, 600))
    one, three = (cg.component_graph(image, order=COVER, threads=n) for n in (1, 3))
    assert np.array_equal(one.edges, three.edges)
    assert np.array_equal(one.node_map, three.node_map)


def test_a_very_deep_hierarchy():
    depth = 20_000
    forks = Hierarchy({k: k - 1 for k in range(1, depth)} | {-k: k - 1 for k in range(1, depth)})
    row = np.array([-5000, depth - 1, -19_000])
    assert sorted(cg.component_graph(row, order=forks).values) == sorted([0, 4999, 18_999, *row])
    assert cg.sieve(row, 2, hierarchy=forks).tolist() == [4999, 18_999, 18_999]
    with pytest.raises(cg.LimitError, match="use the maximal variant"):
        cg.component_graph(row, order=forks, variant="full", limits=cg.Limits(nodes=1000))


def test_a_node_whose_label_does_not_fit_is_an_error():
    wide = Hierarchy({300: 0, 1: 300, 2: 300})
    row = np.array([1, 2, 0], np.uint8)
    assert sorted(cg.component_graph(row, order=wide, variant="generators").values) == [0, 1, 2]
    with pytest.raises(ValueError, match="label 300, which uint8 cannot hold"):
        cg.component_graph(row, order=wide)


@pytest.mark.parametrize("label", [77, -4, 11.5, 4_000_000_000])
def test_a_label_that_the_hierarchy_lacks_is_named(label):
    with pytest.raises(ValueError, match=f"label {label} is not in the hierarchy"):
        cg.component_graph([11, label], order=COVER)


def test_members():
    crops = Hierarchy({7: 3, 3: 9, 1: 9, 9: None}, {7: "rye"}, {7: "#102030", 1: np.arange(4)})
    assert (crops.root, crops.labels) == (9, (9, 1, 3, 7))
    assert (crops.parents, crops.names) == ({7: 3, 3: 9, 1: 9}, {7: "rye"})
    assert crops.colors == {7: (16, 32, 48), 1: (0, 1, 2)}
    assert len({crops, pickle.loads(pickle.dumps(crops)), Hierarchy(crops.parents)}) == 2
    with pytest.raises(TypeError):
        crops.parents[7] = 1


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ([{1: 0, 5: 6, 6: 7, 7: 6}], ValueError, "label 6 is its own ancestor.* 6 -> 7 -> 6"),
        ([{4: 4}], ValueError, "label 4 is its own ancestor"),
        ([{1: 0, 3: 2}], ValueError, "labels 0, 2 have no parent"),
        ([{}], ValueError, "at least one label"),
        ([{2**64: 0}], ValueError, "64 bits"),
        ([{1: "crop"}], TypeError, "the parent of label 1"),
        ([[(1, 0)]], TypeError, "must be a mapping"),
        ([{1: 0}, {2: "rye"}], ValueError, "names has label 2"),
        ([{1: 0}, None, {1: (0, 0, 256)}], ValueError, "not a colour"),
    ],
)
def test_bad_hierarchies(arguments, error, message):
    with pytest.raises(error, match=message):
        Hierarchy(*arguments)
