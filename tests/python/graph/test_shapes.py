import json
import pickle
import zipfile

import numpy as np
import pytest
from skimage import data

import compgraph as cg
from cases import DTYPES, noisy_photograph, scale_of
from expected import flat_volume
from oracle import shapes as slow
from oracle.trees import supports

pytestmark = flat_volume


def random_image(seed, channels=()):
    """Noise or blobs in 2-D or 3-D, of any dtype, and which of its pixels are valid."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 6, 3) if seed % 3 == 0 else rng.integers(1, 10, 2))
    scale = np.sort(scale_of(rng, np.dtype(DTYPES[seed % len(DTYPES)]), rng.integers(2, 9)))
    levels = rng.integers(0, len(scale), shape + channels)
    if seed % 2:  # rings, for holes
        for c in np.ndindex(channels):
            centre = rng.normal(np.array(shape) / 2, 0.7).astype(int)
            rings = np.abs(np.indices(shape).T - centre).T.max(axis=0)
            ringed = rng.integers(0, len(scale), 20)[rings]
            levels[(..., *c)] = np.where(rng.random(shape) < 0.8, ringed, levels[(..., *c)])
    valid = rng.random(shape) < rng.choice([0.8, 1, 1])
    valid.flat[0] = True
    return scale[levels], valid


def assert_nested(tree):
    sets = supports(tree)
    assert tree.is_tree and len(set(sets)) == len(sets)
    for parent, child in tree.edges:
        assert sets[parent] == min((s for s in sets if sets[child] < s), key=len)
    assert tree.attribute("area").tolist() == list(map(len, sets))


@pytest.mark.parametrize("seed", range(150))
def test_grey_shapes_are_those_of_the_definition(seed):
    image, valid = random_image(seed)
    tree = cg.tree_of_shapes(image, mask=valid, channel_axis=None)
    expected = {slow.as_set(s & valid): value for s, value in slow.grey_shapes(image, valid)}
    assert dict(zip(supports(tree), tree.values, strict=True)) == expected
    assert_nested(tree)
    np.testing.assert_array_equal(tree.reconstruct(np.ones(tree.num_nodes, bool)), image)


@pytest.mark.parametrize("seed", range(120))
def test_multivariate_shapes_are_those_of_the_definition(seed):
    image, valid = random_image(seed, (2 + seed % 5 // 2,))
    tree = cg.tree_of_shapes(image, mask=valid, channel_axis=-1, threads=1 + seed % 2)
    assert set(supports(tree)) == slow.multivariate_shapes(image, valid)
    assert_nested(tree)
    keep = np.random.default_rng(seed).random(tree.num_nodes) < 0.6
    keep[0] = True
    result, stays = tree.reconstruct(keep), keep[tree.node_map] | ~valid
    np.testing.assert_array_equal(result[stays], image[stays])
    colors = {*map(tuple, image[valid].tolist()), tuple(tree.values[0].tolist())}
    assert set(map(tuple, result[valid].tolist())) <= colors


@pytest.mark.parametrize("seed", range(40))
def test_copies_of_one_channel_give_its_own_tree_and_filters(seed):
    image, valid = random_image(seed)
    image = np.unique(image, return_inverse=True)[1].reshape(image.shape)
    spread = lambda grey: np.stack([grey, -grey, grey**2], axis=-1)  # noqa: E731
    grey = cg.tree_of_shapes(image, mask=valid, channel_axis=None)
    tree = cg.tree_of_shapes(spread(image), mask=valid, channel_axis=-1)
    assert set(supports(tree)) == set(supports(grey))
    for kept in (lambda area: area >= 4, lambda area: area % 2 == 0):
        np.testing.assert_array_equal(
            tree.reconstruct(kept(tree.attribute("area"))),
            spread(grey.reconstruct(kept(grey.attribute("area")))),
        )


def grey_images():
    rng, photo = np.random.default_rng(0), data.camera()[100:170, 200:290]
    return {
        "uint8": photo,
        "uint16": photo * np.uint16(256) + rng.integers(0, 256, photo.shape, np.uint16),
        "float": photo + rng.normal(0, 1, photo.shape),
        "volume": data.camera()[100:130, 200:320].reshape(30, 10, 12),
    }


@pytest.mark.parametrize("name", grey_images())
def test_the_grain_filter_is_higras_and_self_dual(name):
    image, options = grey_images()[name], {"strategy": "shapes", "channel_axis": None}
    outside = slow.outside_value(image, np.ones(image.shape, bool))
    invert = np.negative if name == "float" else np.invert
    for area in (2, 30, 1000):
        result = cg.area_opening(image, area, **options)
        np.testing.assert_array_equal(result, slow.higra_grain_filter(image, area, outside))
        np.testing.assert_array_equal(
            invert(cg.area_opening(invert(image), area, **options)), result
        )
        for same in (cg.area_closing, cg.denoise):
            np.testing.assert_array_equal(same(image, area, **options), result)


def test_the_colour_grain_filter_is_self_dual_and_runs_once():
    image, flip = noisy_photograph(48), np.array([255, 0, 255], np.uint8)
    result = cg.area_opening(image, 20, strategy="shapes")
    assert 0.2 < (result != image).any(axis=-1).mean() < 0.9
    np.testing.assert_array_equal(cg.denoise(image ^ flip, 20, strategy="shapes") ^ flip, result)


@pytest.mark.parametrize("corner", [20, 100, 330])
def test_the_colour_grain_filter_is_that_of_the_definition(corner):
    image = data.astronaut()[corner:, corner:][:20, :20].astype(int)
    tree = cg.tree_of_shapes(image)
    for area in 4, 40:
        keep = tree.attribute("area") >= area
        expected = slow.colour_grain_filter(image, tree, keep)
        np.testing.assert_array_equal(tree.reconstruct(keep), expected)


def test_a_gap_takes_the_colour_beside_it_that_is_nearest_to_its_own():
    image = np.zeros((7, 9, 2), int)
    image[1:6, 1:4], image[1:6, 4:8], image[3, 3] = (10, 0), (0, 10), (1, 12)
    expected = image.copy()
    expected[3, 3] = (0, 10)
    np.testing.assert_array_equal(cg.area_opening(image, 2, strategy="shapes"), expected)


def test_two_middle_values_of_the_border_are_told_apart_without_a_direction():
    for image, outside in [([[1, 1, 1], [1, 9, 5], [5, 5, 5]], 5), ([[5, 1], [1, 5]], 5)]:
        assert cg.tree_of_shapes(image).values[0] == outside
        assert cg.tree_of_shapes(np.negative(image)).values[0] == -outside


def test_a_collar_of_missing_pixels_changes_nothing():
    image = noisy_photograph(24).astype(float)
    for plain in (image, image[..., 0]):
        collar = [(2, 1), (0, 3), (0, 0)][: plain.ndim]
        result = cg.denoise(np.pad(plain, collar, constant_values=np.nan), 9, strategy="shapes")
        expected = np.pad(cg.denoise(plain, 9, strategy="shapes"), collar, constant_values=np.nan)
        np.testing.assert_array_equal(result, expected)


@pytest.mark.parametrize("shape", [(0, 4), (3, 0, 2), (1, 1), (1, 1, 3), (3, 4), (3, 4, 2)])
def test_blank_and_empty_images_have_a_root_alone(shape):
    for value in (7, np.nan):
        tree = cg.tree_of_shapes(np.full(shape, value))
        assert tree.num_nodes == 1
        np.testing.assert_array_equal(tree.reconstruct([True]), np.full(shape, value))


def test_geometry_is_measured_where_neighbours_are_not_nested():
    tree = cg.tree_of_shapes(noisy_photograph(14))
    padded = [np.pad(tree.support(n), 1).astype(int) for n in range(tree.num_nodes)]
    faces = [sum(np.abs(np.diff(one, axis=k)).sum() for k in (0, 1)) for one in padded]
    assert tree.attribute("perimeter").tolist() == faces


@pytest.mark.parametrize("channels", [0, slice(None)])
def test_a_tree_of_shapes_is_stored_in_version_2(tmp_path, channels):
    image = noisy_photograph(20)[..., channels]
    tree = cg.tree_of_shapes(image)
    keep = tree.attribute("area") >= 6
    tree.save(tmp_path / "shapes")
    cg.component_graph(image).save(tmp_path / "graph")
    for copy in (cg.load(tmp_path / "shapes"), pickle.loads(pickle.dumps(tree))):
        np.testing.assert_array_equal(copy.reconstruct(keep), tree.reconstruct(keep))
    part = pickle.loads(pickle.dumps(tree.subgraph(keep)))
    np.testing.assert_array_equal(part.reconstruct(keep[keep]), tree.reconstruct(keep))
    for name, version in (("shapes", 2), ("graph", 1)):
        with zipfile.ZipFile(tmp_path / name) as archive:
            assert json.loads(archive.read("compgraph.json"))["version"] == version


def test_what_a_tree_of_shapes_cannot_do_is_named():
    image = noisy_photograph(16)
    with pytest.raises(ValueError, match="2 or 3 axes"):
        cg.tree_of_shapes([1, 2, 3])
    with pytest.raises(ValueError, match="Product"):
        cg.denoise(image, 5, strategy="shapes", order=cg.orders.Lexicographic())
    with pytest.raises(cg.LimitError, match="edges"):
        cg.tree_of_shapes(image, limits=cg.Limits(edges=50))
    with pytest.warns(cg.ResultWarning, match="faces"):
        cg.denoise(image, 5, strategy="shapes", connectivity=8)
    with pytest.warns(cg.ResultWarning, match="length 1"):
        cg.denoise(image[None], 5, strategy="shapes", axes="ZYXC")
