import numpy as np
import pytest
import rasterio
from scipy import ndimage
from skimage import data

import compgraph as cg
from cases import noisy_photograph

DUAL = cg.orders.Product().dual()
GRID = rasterio.Affine(20, 0, 500_000, 0, -20, 4_000_000)


def write_scene(path, bands, **tags):
    layout = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    place = {"crs": "EPSG:32633", "transform": GRID, "dtype": bands.dtype}
    with rasterio.open(path, "w", **layout, **place, **tags) as file:
        file.write(bands)
        file.descriptions = ("blue", "red", "nir")[: len(bands)]


def test_profiles_are_written_as_named_bands_of_the_same_map(run):
    bands = np.moveaxis(noisy_photograph(24), -1, 0) + np.uint16(1)
    bands[:, :3] = 0
    write_scene("scene.tif", bands, nodata=0)
    assert "10 bands" in run(
        "profiles scene.tif out.tif --thresholds 0.8,0.2 --units ha --bands 3,2"
    )
    expected = cg.attribute_profiles(bands[[2, 1]], [5, 20], channel_axis=0, mask=bands[0] > 0)
    with rasterio.open("out.tif") as file:
        np.testing.assert_array_equal(file.read(), expected.reshape(10, 24, 24))
        assert (file.transform, file.nodata) == (GRID, 0)
        assert file.descriptions[1:6:2] == ("red closing area 0.8", "red closing area 0.2", "red")


def test_profiles_of_a_picture_and_of_frames(run):
    image = noisy_photograph(24)
    cg.imwrite("grey.png", image[..., 0])
    run("profiles grey.png out.tif --thresholds 3,9 --attribute diameter --strategy shapes")
    expected = cg.attribute_profiles(image[..., 0], [3, 9], "diameter", strategy="shapes")
    written = np.moveaxis(cg.imread("out.tif"), cg.iminfo("out.tif").channel_axis, 0)
    np.testing.assert_array_equal(written, expected)
    run.fails("profiles grey.png out.png --thresholds 3", "write TIFF")

    np.save("frames.npy", np.moveaxis(image, -1, 0))
    run("profiles frames.npy out.npy --thresholds 5 --axes TYX", "without the channel names")
    expected = cg.attribute_profiles(np.load("frames.npy"), [5], axes="TYX")
    np.testing.assert_array_equal(np.load("out.npy"), np.moveaxis(expected, 0, -1))


@pytest.mark.parametrize("dtype", ["u1", "i1", "u8", "i8", "f4"])
def test_reconstruct_from_a_height_stops_at_the_end_of_the_range(run, dtype):
    image = data.coins()[:40, :60].astype(int) - (128 if dtype[0] == "i" else 0)
    np.save("in.npy", image.astype(dtype))
    low, high = (np.iinfo(dtype).min, np.iinfo(dtype).max) if dtype != "f4" else (-999, 999)
    run("reconstruct in.npy out.npy --height 150 --residue")
    expected = image - cg.reconstruction((image - 150).clip(low), image)
    np.testing.assert_array_equal(np.load("out.npy"), expected.clip(max=min(high, 999)))
    run("reconstruct in.npy out.npy --height 150 --dual")
    expected = cg.reconstruction((image + 150).clip(max=min(high, 999)), image, order=DUAL)
    np.testing.assert_array_equal(np.load("out.npy"), expected)


def test_reconstruct_from_the_border_fills_holes(run):
    image = data.coins()[:90, :130] > 120
    cg.imwrite("in.png", image)
    run("reconstruct in.png out.png --border --dual --connectivity 4")
    np.testing.assert_array_equal(cg.imread("out.png"), ndimage.binary_fill_holes(image))
    for height in "0.5", "-3", "inf":
        run.fails(f"reconstruct in.png out.png --height {height}", "--height")


def test_a_marker_is_cut_to_the_image_frame_by_frame(run):
    image = noisy_photograph(20).reshape(2, 10, 20, 3)
    seeds = np.where(np.random.default_rng(0).random((2, 10, 20, 1)) < 0.05, 999, -1)
    np.save("in.npy", image)
    np.save("seeds.npy", seeds)
    np.save("other.npy", seeds[:, 1:])
    run("reconstruct in.npy out.npy --marker seeds.npy --axes TYXC")
    expected = cg.reconstruction(np.where(seeds > 0, image, 0), image, axes="TYXC")
    np.testing.assert_array_equal(np.load("out.npy"), expected)
    run.fails("reconstruct in.npy out.npy --marker other.npy --axes TYXC", "not aligned")

    for fewer in seeds[..., 0], seeds[0, ..., 0]:  # no axis of channels; one for all frames
        np.save("seeds.npy", fewer)
        run("reconstruct in.npy out.npy --marker seeds.npy --axes TYXC")
        expected = cg.reconstruction(np.where(fewer[..., None] > 0, image, 0), image, axes="TYXC")
        np.testing.assert_array_equal(np.load("out.npy"), expected)


def test_maxima_and_the_tree_of_shapes(run):
    image = data.coins()[:60, :80]
    cg.imwrite("in.png", image)
    run("maxima in.png out.png --count 3 --attribute volume --dual")
    tree = cg.component_graph(image, order=DUAL)
    expected = tree.reconstruct(tree.most_persistent("volume", 3))
    np.testing.assert_array_equal(cg.imread("out.png"), expected)

    run("build in.png tree.cgraph --strategy shapes")
    for source in ("tree.cgraph", "in.png --strategy shapes"):
        name, *flags = source.split()
        run(f"open {name} out.png --area 30 {' '.join(flags)}")
        np.testing.assert_array_equal(
            cg.imread("out.png"), cg.denoise(image, 30, strategy="shapes")
        )
    run.fails("build in.png tree.cgraph --strategy shapes --dual", "omit --dual")
