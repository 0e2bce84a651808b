import itertools

import numpy as np
import pytest
from skimage import morphology

import compgraph as cg
from cases import VARIANTS, any_case, noisy_photograph
from compgraph.graph._selection import largest_fraction
from oracle.graph import LabelOrder, nodes_of

POLICIES = ["min", "min_any", "direct", "max"]


def chosen(nodes, flags):
    return set(itertools.compress(nodes, flags))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(45))
def test_every_policy_and_rule_equals_the_oracle(variant, seed):
    case = any_case(seed)
    graph, oracle = case.graph(variant=variant), case.oracle(variant)
    nodes = nodes_of(graph)
    met = np.random.default_rng(seed).random(len(nodes)) < (0.3, 0.6)[seed % 2]
    lattice = not isinstance(oracle.order, LabelOrder) or oracle.order.has_joins()
    smaller = set()
    for policy in POLICIES:
        keep = graph.select(met, policy)
        kept = chosen(nodes, keep)
        assert kept == oracle.select(chosen(nodes, met), policy)
        assert smaller <= kept
        smaller = kept

        for rule in ["nearest", "inherit"] + ["supremum"] * lattice:
            expected = oracle.reconstruct(kept, rule)
            case.check(graph.reconstruct(keep, rule), expected)
            assert all(oracle.order.leq(expected[p], oracle.pixels[p]) for p in expected)
        covered = set().union(*(x for x, _ in chosen(nodes[1:], keep[1:])))
        assert set(np.flatnonzero(graph.segment(keep))) == covered

        lower, upper = (chosen(nodes, graph.resolve(keep, rule)) for rule in ("lower", "upper"))
        assert lower == oracle.lower(kept)
        assert kept <= upper
        assert not oracle.conflicts(upper)
        if lattice or variant == "generators":  # elsewhere F+ has no least result
            assert upper <= oracle.upper(kept)
            assert oracle.reconstruct(upper) == oracle.reconstruct(oracle.upper(kept))
        if not oracle.conflicts(kept):
            assert lower == kept == upper
        case.check(graph.reconstruct(keep, "lower"), oracle.reconstruct(lower))
        case.check(graph.reconstruct(keep, "upper"), oracle.reconstruct(upper))

    for rule in set(graph.rules) - (set() if lattice else {"supremum"}):
        if rule != "subtractive" or case.image.dtype.kind != "f":
            case.check(graph.reconstruct(np.ones(len(nodes), bool), rule), oracle.pixels)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(24))
def test_a_subgraph_is_the_hasse_diagram_of_its_nodes(variant, seed):
    case = any_case(seed)
    graph, oracle = case.graph(variant=variant), case.oracle(variant)
    rng = np.random.default_rng(seed)
    for _ in range(2):  # a subgraph of a subgraph too
        keep = graph.select(rng.random(graph.num_nodes) < 0.6)
        nodes = list(itertools.compress(nodes_of(graph), keep))
        graph = graph.subgraph(keep)
        assert nodes_of(graph) == nodes
        parents = oracle.hasse(set(nodes))
        assert [{nodes[p] for p in graph.parents(n)} for n in range(len(nodes))] == [
            parents[n] for n in nodes
        ]
        assert graph.attribute("area").tolist() == [len(x) for x, _ in nodes]
        for rule in ("nearest", "inherit"):
            case.check(
                graph.reconstruct(np.ones(len(nodes), bool), rule), oracle.reconstruct(set(nodes))
            )
        assert [nodes[n] for n in graph.nodes_at((0,) * len(graph.shape))] == oracle.holders(
            nodes, 0
        )


def test_the_supremum_of_a_maximal_area_filter_is_the_opening_of_each_channel():
    image = noisy_photograph(40) // 8
    graph = cg.component_graph(image, variant="maximal")
    expected = [morphology.area_opening(image[..., c], 12, connectivity=2) for c in range(3)]
    result = graph.reconstruct(graph.attribute("area") >= 12, "supremum")
    np.testing.assert_array_equal(result, np.dstack(expected))


def test_a_photograph_gets_no_new_colour_and_nothing_brighter():
    image = noisy_photograph(128)
    graph = cg.component_graph(image)
    area = graph.attribute("area")
    keep = graph.select((area >= 20) & (area <= 5000))
    colors = set(map(tuple, graph.values.tolist()))
    results = {rule: graph.reconstruct(keep, rule) for rule in graph.rules}
    for rule, result in results.items():
        assert (result <= image).all()
        assert rule == "supremum" or set(map(tuple, result.reshape(-1, 3).tolist())) <= colors
    assert (results["lower"] <= results["supremum"]).all()
    assert (results["supremum"] <= results["upper"]).all()
    for rule in ("upper", "lower"):  # without a conflict, the join is the highest node
        np.testing.assert_array_equal(
            graph.reconstruct(graph.resolve(keep, rule), "supremum"), results[rule]
        )
    np.testing.assert_array_equal(cg.area_opening(image, 20), graph.reconstruct(area >= 20))


def test_the_supremum_needs_a_lattice():
    bowtie = cg.orders.Poset([(0, 1), (0, 2), (1, 3), (2, 3), (1, 4), (2, 4)])
    graph = cg.component_graph([1, 3, 2, 0], order=bowtie)
    with pytest.raises(ValueError, match="lattice"):
        graph.reconstruct(graph.attribute("area") >= 2, "supremum")


@pytest.mark.parametrize(
    ("fraction", "expected"),
    [(0, []), (0.1, [9]), (0.11, [8, 9]), (0.3, [6, 7, 8, 9]), (1, list(range(10)))],
)
def test_a_fraction_is_rounded_up_and_takes_ties(fraction, expected):
    attribute = np.array([0, 1, 2, 3, 4, 5, 7, 7, 8, 9])
    assert np.flatnonzero(largest_fraction(attribute, fraction)).tolist() == expected
