"""The multivariate tree against its definition, and the properties that its paper states."""

import higra as hg
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import compgraph as cg
from compgraph.orders import Lexicographic, Product
from oracle import trees as oracle


def random_case(seed):
    """An image, and the arguments of `oracle.depth_map` that follow it."""
    rng = np.random.default_rng(seed)
    shape = [(25,), (7, 8), (6, 9), (3, 4, 4)][seed % 4]
    channels = int(rng.integers(1, 5))
    image = rng.integers(0, rng.choice([3, 6, 100]), (*shape, channels))
    valid = rng.random(shape) < rng.choice([1, 1, 0.6])
    return image, rng.choice([1, -1], channels), valid, int(rng.integers(1, len(shape) + 1))


def build(image, directions, valid, connectivity):
    return cg.multivariate_tree(
        image, order=Product(directions), mask=valid, connectivity=connectivity, channel_axis=-1
    )


@pytest.mark.parametrize("seed", range(60))
def test_the_tree_and_its_rules_follow_the_definition(seed):
    image, directions, valid, connectivity = case = random_case(seed)
    tree, depth = build(*case), oracle.depth_map(*case)
    np.testing.assert_array_equal(tree.depth_map, depth)
    sets = oracle.supports(tree)
    assert tree.is_tree
    assert len(set(sets)) == len(sets)
    assert set(sets) == oracle.components(depth, valid, connectivity) | {sets[0]}

    keep = tree.select(np.random.default_rng(seed).random(tree.num_nodes) < 0.5)
    infimum = image.copy()
    for node in range(tree.num_nodes):
        value = (image[tree.support(node)] * directions).min(axis=0) * directions
        np.testing.assert_array_equal(tree.values[node], value)
        if keep[node]:
            infimum[tree.support(node)] = value
    np.testing.assert_array_equal(tree.reconstruct(keep, "infimum"), infimum)
    for kept in (keep, tree.select(tree.attribute("area") >= 5)):
        nearest = oracle.nearest_colors(image, tree, kept, connectivity)
        np.testing.assert_array_equal(tree.reconstruct(kept), nearest)


def test_gaps_that_nest_deeply():
    image = np.full((2, 60, 2), 0)
    image[0], image[1] = np.arange(60)[:, None], np.random.default_rng(0).permutation(60)[:, None]
    tree = cg.multivariate_tree(image)
    keep = tree.attribute("depth") % 2 == 0
    np.testing.assert_array_equal(
        tree.reconstruct(keep), oracle.nearest_colors(image, tree, keep, 2)
    )


def test_the_depth_map_equals_higras():
    # Higra treats components of one pixel differently, so the image is enlarged. It counts from 1.
    image = data.astronaut()[100:164, 200:264].repeat(2, 0).repeat(2, 1)
    depth = hg.tree_fusion_depth_map([oracle.higra_tree(image[..., c])[0] for c in range(3)])
    np.testing.assert_array_equal(cg.multivariate_tree(image).depth_map.ravel(), depth.ravel() - 1)


@pytest.mark.parametrize("rule", ["nearest", "infimum"])
@pytest.mark.parametrize("copies", [1, 3])
def test_single_band_equivalence(rule, copies):
    band = np.random.default_rng(1).integers(0, 20, (12, 13))
    grey, tree = cg.component_graph(band), cg.multivariate_tree(np.dstack([band] * copies))
    assert set(oracle.supports(tree)) == set(oracle.supports(grey))
    results = [
        t.reconstruct(t.attribute("area") % 3 > 0, r) for t, r in [(grey, "nearest"), (tree, rule)]
    ]
    np.testing.assert_array_equal(results[1], np.dstack([results[0]] * copies))


def test_components_that_meet_no_other_are_preserved():
    preserved = 0
    for case in map(random_case, range(40)):
        _, _, valid, connectivity = case
        found, nodes = oracle.marginal_components(*case), oracle.supports(build(*case))
        for one in found:
            support = np.isin(np.arange(valid.size), list(one)).reshape(valid.shape)
            near = ndimage.binary_dilation(support, oracle.footprint(valid.ndim, connectivity))
            if all(one <= o or o <= one or not near.flat[list(o)].any() for o in found):
                assert one in nodes
                preserved += 1
    assert preserved > 200


def test_disjoint_components_that_touch_can_merge():
    # The paper claims that any component that overlaps no other is preserved.
    tree = cg.multivariate_tree(np.array([[[0, 0], [1, 0], [0, 1], [0, 0]]]))
    assert oracle.supports(tree) == [{0, 1, 2, 3}, {1, 2}]


def test_invariance_to_the_contrast_of_each_channel():
    image = data.coffee()[100:160, 200:280]
    changed = np.dstack(
        [np.sqrt(image[..., 0] / 1), image[..., 1] * 1e6 - 5, np.exp(image[..., 2] / 9)]
    )
    tree, other = cg.multivariate_tree(image), cg.multivariate_tree(changed, threads=1)
    np.testing.assert_array_equal(tree.node_map, other.node_map)
    np.testing.assert_array_equal(tree.edges, other.edges)


@pytest.mark.parametrize("rule", ["nearest", "infimum"])
def test_closings_are_dual_to_openings(rule):
    image, options = data.coffee()[100:160, 200:280], {"strategy": "multivariate", "rule": rule}
    closed = cg.area_closing(image, 30, **options)
    assert (closed != image).any()
    np.testing.assert_array_equal(closed, ~cg.area_opening(~image, 30, **options))
    flip = np.array([0, 255, 0], np.uint8)
    mixed = cg.area_opening(image, 30, order=Product([1, -1, 1]), **options)
    np.testing.assert_array_equal(mixed, flip ^ cg.area_opening(flip ^ image, 30, **options))


def test_nearest_makes_no_colour_and_infimum_raises_no_channel():
    image = data.astronaut()[100:164, 200:264]
    tree = cg.multivariate_tree(image)
    keep = tree.attribute("area") >= 30
    before, after = ({*map(tuple, a.reshape(-1, 3))} for a in (image, tree.reconstruct(keep)))
    assert after < before
    assert (tree.reconstruct(keep, "infimum") <= image).all()


def test_a_saved_tree_and_a_subtree_still_filter(tmp_path):
    tree = cg.multivariate_tree(data.astronaut()[100:132, 200:232], order=Product([1, -1, 1]))
    keep = tree.attribute("area") >= 10
    tree.save(tmp_path / "tree.cgz")
    loaded, subtree = cg.load(tmp_path / "tree.cgz"), tree.subgraph(keep)
    np.testing.assert_array_equal(loaded.depth_map, tree.depth_map)
    for rule in tree.rules:
        np.testing.assert_array_equal(loaded.reconstruct(keep, rule), tree.reconstruct(keep, rule))
    everything = np.ones(subtree.num_nodes, bool)
    np.testing.assert_array_equal(
        subtree.reconstruct(everything, "infimum"), tree.reconstruct(keep, "infimum")
    )


@pytest.mark.parametrize(
    "image", [np.zeros((0, 4, 3)), np.full((2, 2, 3), np.nan), np.ones((1, 1, 3))]
)
def test_images_with_nothing_to_filter(image):
    tree = cg.multivariate_tree(image)
    assert tree.num_nodes == 1
    for rule in tree.rules:
        np.testing.assert_array_equal(tree.reconstruct(np.zeros(1, bool), rule), image)


def test_refusals():
    image = np.random.default_rng(2).random((8, 8, 3))
    with pytest.raises(ValueError, match="Product"):
        cg.multivariate_tree(image, order=Lexicographic())
    with pytest.raises(ValueError, match="'nearest', 'infimum'"):
        cg.area_opening(image, 3, strategy="multivariate", rule="supremum")
    with pytest.raises(cg.LimitError, match="fewer channels"):
        cg.multivariate_tree(image, limits=cg.Limits(edges=50))
