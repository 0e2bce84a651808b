"""`axes` and DataArrays, which every one-call function gets from one mechanism."""

import inspect
import pickle
import warnings
from functools import partial

import dask
import dask.array as da
import numpy as np
import pytest
import rasterio
import rioxarray
import xarray

import compgraph as cg
from compgraph._messages import WarnOnce
from compgraph.image._call import Makes, one_call
from expected import inexact_in_chunks, small_regions_left

opening = partial(cg.area_opening, min_area=3)


def noise(*shape):
    return np.random.default_rng(0).integers(0, 4, shape, np.uint8)


def never(*_, **__):
    raise AssertionError("a lazy array was computed")


@pytest.mark.parametrize("axes", ["TUYXC", "CYTXU", "YXUCT", "ucytx"])
@pytest.mark.parametrize("lazy", [False, True])
@inexact_in_chunks
def test_each_image_is_filtered_alone(axes, lazy):
    image, mask = noise(2, 3, 6, 7, 2), noise(2, 3, 6, 7)[::-1] > 0
    want = np.array([[opening(image[t, u], mask=mask[t, u]) for u in range(3)] for t in range(2)])
    want_shared = np.array([[opening(one, mask=mask[0, 0]) for one in row] for row in image])
    order = ["TUYXC".index(letter) for letter in axes.upper()]
    array, masks = image.transpose(order), mask.transpose([k for k in order if k < 4])
    if lazy:
        array = da.from_array(array, [1 if k < 2 else -1 for k in order])
    result = opening(array, axes=axes, mask=masks)
    assert not lazy or result.chunks == array.chunks
    assert np.array_equal(np.asarray(result), want.transpose(order))
    shared = np.asarray(opening(array, axes=axes, mask=mask[0, 0]))
    assert np.array_equal(shared, want_shared.transpose(order))


def test_frames_keep_masks_and_add_up_their_progress():
    image, seen = np.ma.masked_equal(noise(3, 5, 5), 1), []
    result = opening(image, axes="TYX", progress=seen.append)
    assert np.array_equal(result.mask, image.mask)
    assert np.array_equal(result.data, [opening(frame).data for frame in image])
    assert seen == sorted(seen)
    assert {1 / 3, 1.0} <= set(seen)
    assert opening(noise(0, 5, 5), axes="TYX").shape == (0, 5, 5)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"axes": "YX"}, ValueError, "one letter for each"),
        ({"axes": "1YX"}, ValueError, "one letter for each"),
        ({"axes": "XYX"}, ValueError, "once"),
        ({"axes": "TUC"}, ValueError, "axis of space"),
        ({"axes": (0, 1, 2)}, TypeError, "string"),
        ({"axes": "CYX", "channel_axis": 0}, ValueError, "not both"),
        ({"axes": "TYX", "mask": np.ones((2, 5), bool)}, ValueError, "in each image"),
    ],
)
def test_bad_axes_are_named(keywords, error, message):
    with pytest.raises(error, match=message):
        opening(noise(2, 5, 6), **keywords)


@pytest.mark.parametrize(
    ("function", "shape", "keywords", "advice"),
    [
        (cg.sieve, (8, 8, 3), {}, "YXC"),
        (cg.sieve, (3, 16, 16), {}, "TYX"),
        (cg.sieve, (1, 8, 8), {"spacing": 30}, "CYX"),
        (cg.denoise, (1, 8, 8), {"spacing": 30, "channel_axis": None}, "CYX"),
        (cg.denoise, (8, 8, 3), {"axes": "YXS"}, "YXC"),
    ],
)
def test_a_likely_misreading_warns(function, shape, keywords, advice):
    image = np.ones(shape, np.uint8)
    with pytest.warns(cg.ResultWarning, match=advice) as said:
        function(image, 2, **keywords)
    assert [warning.filename for warning in said] == [__file__]
    with warnings.catch_warnings(action="error"):
        function(image, 2, axes="ZYX", spacing=keywords.get("spacing"))


@pytest.mark.parametrize(
    ("dims", "axes"),
    [
        (("band", "y", "x"), "CYX"),
        (("time", "latitude", "longitude"), "TYX"),
        (("Z", "Y", "X"), "ZYX"),
        (("y", "member", "x"), "YTX"),
        (("north", "east", "channel"), "YXC"),
        (("time", "north", "east"), "TYX"),
        (("dim_0", "dim_1", "dim_2"), "YXC"),
    ],
)
def test_the_names_of_dimensions_give_the_axes(dims, axes):
    image = xarray.DataArray(noise(3, 5, 2), dims=dims, name="a", attrs={"units": "K"})
    want = image.copy(data=opening(image.data, axes=axes))
    xarray.testing.assert_identical(opening(image), want)
    assert np.array_equal(opening(image, channel_axis=1), opening(image.data, channel_axis=1))


def test_dimensions_that_say_too_little_are_refused():
    with pytest.raises(ValueError, match="give axes"):
        opening(xarray.DataArray(noise(2, 2, 4, 4), dims=("band", "channel", "y", "x")))


@pytest.fixture
def raster(tmp_path):
    path, place = tmp_path / "in.tif", rasterio.Affine(30, 0, 500_000, 0, -30, 4_000_000)
    profile = {"width": 12, "height": 10, "count": 2, "dtype": "uint8", "nodata": 3}
    with rasterio.open(path, "w", crs="EPSG:32612", transform=place, **profile) as file:
        file.write(noise(2, 10, 12))
    return path


@pytest.mark.parametrize("reading", [{}, {"chunks": 6}, {"masked": True, "chunks": 6}])
@small_regions_left
def test_a_raster_keeps_its_place_its_nodata_and_its_laziness(raster, reading):
    bands, marginal = noise(2, 10, 12), partial(opening, strategy="marginal")
    with rioxarray.open_rasterio(raster, **reading) as image:
        with dask.config.set(scheduler=never):
            result = marginal(image)
        assert result.chunks == image.chunks
        result.rio.to_raster(raster.with_name("out.tif"))
        sieved = cg.sieve(image, 2, fill="neighbor").fillna(3).to_numpy()
    with rasterio.open(raster) as before, rasterio.open(raster.with_name("out.tif")) as after:
        assert after.meta == before.meta
        assert np.array_equal(after.read(), marginal(bands, axes="CYX", mask=(bands != 3).all(0)))
    assert np.array_equal(sieved, [cg.sieve(b, 2, fill="neighbor", mask=b != 3) for b in bands])


@pytest.mark.parametrize("decoded", [True, False])
def test_a_zarr_store_goes_there_and_back(tmp_path, decoded):
    cube = noise(2, 8, 9)
    given = xarray.DataArray(cube, {"time": [5, 6]}, ("time", "y", "x"), name="v")
    encoding = {"v": {"_FillValue": 3, "chunks": (1, 4, 5)}}
    given.to_zarr(tmp_path / "in.zarr", encoding=encoding, consolidated=False)
    image = xarray.open_zarr(tmp_path / "in.zarr", mask_and_scale=decoded, consolidated=False).v
    opening(image).to_zarr(tmp_path / "out.zarr", consolidated=False)
    back = xarray.open_zarr(tmp_path / "out.zarr", mask_and_scale=False, consolidated=False).v
    assert np.array_equal(back, opening(cube, axes="TYX", mask=cube != 3))
    assert (back.dtype, back.attrs["_FillValue"], list(back.time)) == (np.uint8, 3, [5, 6])


def test_a_labelled_mask_is_matched_by_name():
    image = xarray.DataArray(noise(2, 6, 6, 2), {"x": range(6)}, ("time", "y", "x", "band"))
    valid = image.isel(time=0) > 0
    want = opening(image.data, axes="TYXC", mask=valid.all("band").data)
    assert np.array_equal(opening(image, mask=valid.T), want)
    with pytest.raises(ValueError, match="not on the image's grid"):
        opening(image, mask=valid.assign_coords(x=range(1, 7)))


@pytest.mark.parametrize("lazy", [False, True])
def test_results_of_another_shape_and_further_arguments(lazy):
    def work(call):
        assert not call.is_lazy
        assert (call.space, call.nodata) == ("YX", 9)
        return np.stack([(call.array > call.others[0] + k).any(0) for k in range(2)])

    data, other = noise(2, 3, 4, 5), noise(5, 4, 3, 2)
    image = xarray.DataArray(data, {"band": [1, 2]}, ("band", "t", "y", "x"), attrs={"nodata": 9})
    keywords = dict.fromkeys(("mask", "threads", "progress", "limits")) | {"channel_axis": "auto"}
    result = one_call(
        work,
        image.chunk(2) if lazy else image,
        keywords,
        makes=Makes(bool, channels=False, first=("step", 2)),
        others={"other": xarray.DataArray(other, dims=image.dims[::-1])},
    )
    assert (result.dims, result.attrs, bool(result.chunks)) == (("step", "t", "y", "x"), {}, lazy)
    assert np.array_equal(result, [(data > other.T + k).any(0) for k in range(2)])


def test_copies_in_a_worker_warn_once_between_them():
    sent = pickle.dumps(WarnOnce())
    with pytest.warns(cg.ResultWarning) as said:
        for topic in "aab":
            pickle.loads(sent)(topic, topic)
    assert [str(warning.message) for warning in said] == ["a", "b"]


def test_pages_are_binarized_one_by_one():
    pages = np.full((2, 3, 20, 40), 230, np.uint8)
    pages[0, :, 5:15, 5:8] = pages[1, :, 5:15, 25:30] = 20
    want = [cg.binarize_document(page, channel_axis=0) for page in pages]
    assert np.array_equal(cg.binarize_document(pages, axes="PCYX"), want)
    text = cg.binarize_document(xarray.DataArray(pages, dims=("page", "band", "y", "x")).chunk(9))
    assert (text.dims, text.dtype) == (("page", "y", "x"), bool)
    assert np.array_equal(text.data.compute(), want)


def test_a_graph_is_of_one_image():
    image = noise(1, 2, 4, 5)
    graph = cg.component_graph(image, axes="TCYX")
    assert np.array_equal(graph.reconstruct(graph.attribute("area") > 0), image[0])
    with pytest.raises(ValueError, match="2 separate images"):
        cg.component_graph(image, axes="CTYX")


@pytest.mark.parametrize("build", [cg.component_graph, cg.multivariate_tree, cg.tree_of_shapes])
@pytest.mark.parametrize("reading", [{}, {"chunks": 6}])
def test_a_graph_knows_a_rasters_bands_and_nodata(raster, build, reading):
    bands = noise(2, 10, 12)
    want = build(bands, axes="CYX", mask=(bands != 3).all(0))
    with rioxarray.open_rasterio(raster, **reading) as image:
        assert np.array_equal(build(image, progress=float).node_map, want.node_map)
    assert build(xarray.DataArray(bands[0], dims=("time", "x"))).shape == (10, 12)


@pytest.mark.parametrize("function", [opening, cg.component_graph])
def test_a_dataset_is_refused_with_advice_that_works(raster, function):
    with rioxarray.open_rasterio(raster, band_as_variable=True) as dataset:
        with pytest.raises(TypeError, match=r"band_1.*band_2.*to_dataarray"):
            function(dataset)
        assert function(dataset[["band_1", "band_2"]].to_dataarray("band")).shape[-2:] == (10, 12)


def test_every_function_of_an_image_takes_axes():
    functions = filter(inspect.isfunction, (getattr(cg, name) for name in cg.__all__))
    takes = {f.__name__: inspect.signature(f).parameters.keys() for f in functions}
    of_images = [name for name in takes if takes[name] & {"image", "labels"}]
    assert len(of_images) > 10
    # keep_objects looks at one pixel at a time, so no axis means anything to it.
    assert [name for name in of_images if "axes" not in takes[name]] == ["keep_objects"]
