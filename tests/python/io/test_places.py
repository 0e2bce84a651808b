"""Axes and places in NRRD, NIfTI, FITS and Zarr, as each format's own reader has them."""

from pathlib import Path

import nibabel
import nrrd
import numpy as np
import pytest
import xarray
import zarr
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal
from ome_zarr_models import open_ome_zarr

import compgraph as cg
from sample_files import copy, pixels, warnings_of_copy

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
STEPS = np.diag([2.0, 3, 4, 5])
PLACE = [[2, 0, 0, 10], [0, 3, 0, 20], [0, 0, 4, 30]]
NONE = [np.nan] * 3


@pytest.mark.parametrize("name", ["a.nrrd", "a.nhdr"])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 0, 1, 2]])
@pytest.mark.parametrize("space_has_time", [True, False])
def test_nrrd_with_time(name, order, space_has_time):
    voxels = pixels((5, 4, 3, 2), "i2")
    header = {"kinds": np.array(["space"] * 3 + ["time"])[order].tolist(), "note": "mine"}
    if space_has_time:
        header |= {"space": "right-anterior-superior-time", "space origin": [10, 20, 30, 0]}
        header |= {"space directions": STEPS[order], "space units": ["mm"] * 3 + ["ms"]}
    else:
        header |= {"space": "right-anterior-superior", "space origin": [10, 20, 30]}
        header["space directions"] = np.vstack([STEPS[:3, :3], NONE])[order]
        header["spacings"] = np.array([*NONE, 0.005])[order]
    nrrd.write(name, voxels.transpose(order), header)
    assert_array_equal(cg.imread(name), voxels.T)
    copy(name, "o.nrrd")
    after, header = nrrd.read("o.nrrd")
    assert_array_equal(after, voxels)
    assert (header["kinds"][3], header["note"]) == ("time", "mine")
    assert header["space"] == "left-posterior-superior-time"
    assert_allclose(header["space directions"], STEPS * [-1, -1, 1, 0.001])
    assert warnings_of_copy("o.nrrd", "o.nii").endswith("header fields")
    assert_allclose(nibabel.load("o.nii").affine[:3], PLACE)
    assert_allclose(nibabel.load("o.nii").header.get_zooms(), (2, 3, 4, 0.005))


def test_nrrd_of_coloured_planes_in_time():
    header = {"kinds": ["RGB-color", "space", "space", "time"], "spacings": [np.nan, 2, 3, 5]}
    planes = pixels((3, 5, 4, 2))
    nrrd.write("a.nrrd", planes, header | {"units": ["", "um", "um", "s"]})
    info = cg.iminfo("a.nrrd")
    assert (info.axes, info.spacing, info.unit, info.color) == ("TYXC", (3, 2), "um", "rgb")
    copy("a.nrrd", "o.nrrd")
    after, header = nrrd.read("o.nrrd")
    assert_array_equal(after, planes)
    assert (header["kinds"], header["spacings"][3]) == (["RGB-color", *["domain"] * 2, "time"], 5)


@pytest.mark.parametrize("name", ["a.nii", "a.mgz", "a.nrrd", "a.mha"])
def test_a_sheared_voxel_has_its_true_volume(name):
    affine = np.array([[2, 0, 0, 0], [0, 1.6, 0, 0], [0, 1.2, 3, 0], [0, 0, 0, 1]])
    nibabel.Nifti1Image(pixels((4, 5, 6)), affine).to_filename("in.nii")
    warnings_of_copy("in.nii", name)
    assert_allclose(np.prod(cg.iminfo(name).spacing), 9.6, rtol=1e-6)
    assert_allclose(cg.iminfo(name).affine, affine, atol=1e-5)


def tube():
    volume = np.zeros((9, 10, 5), "u1")
    volume[2:7, 2:7] = 100
    volume[4, 4] = 0
    nibabel.Nifti1Image(volume, np.vstack([PLACE, [0, 0, 0, 1]])).to_filename("a.nii")


def test_axes_in_the_wrong_order_for_nifti(run):
    tube()
    run("fill-holes a.nii o.nii --axes TYX", "--axes XYT")
    run("fill-holes a.nii o.nii --axes XYT")
    assert nibabel.load("o.nii").get_fdata()[4, 4].all()


@pytest.mark.parametrize("target", ["o.nii", "o.nrrd"])
@pytest.mark.parametrize(("source", "axes"), [("a.nii", "XYT"), ("a.nrrd", "TYX")])
def test_labels_of_slices_overlay_the_volume(run, source, axes, target):
    tube()
    warnings_of_copy("a.nii", "a.nrrd")
    assert run.status(f"objects {source} {target} --axes {axes}") == 0
    warnings_of_copy(target, "labels.nii")
    labels = nibabel.load("labels.nii")
    assert labels.shape == (9, 10, 5) and labels.get_fdata()[2, 2].all()
    assert_allclose(labels.affine[:3], PLACE)


def sky(axes=2, longitude=10):
    wcs = WCS(naxis=axes)
    wcs.wcs.ctype = ["RA---TAN", "DEC--TAN", "FREQ"][:axes]
    wcs.wcs.crval, wcs.wcs.cdelt = [longitude, 20, 1e9][:axes], [-0.01, 0.01, 1e6][:axes]
    return wcs.to_header()


@pytest.mark.parametrize("shape", [(6, 8), (3, 6, 8)])
def test_a_fits_stack_keeps_the_sky_on_its_rows_and_columns(run, shape):
    bands = pixels((2, *shape))
    for name, band in zip("ab", bands, strict=True):
        fits.writeto(f"{name}.fits", band, sky(len(shape)))
    run("open a.fits b.fits o.fits --stack --area 1 --strategy marginal")
    assert_array_equal(fits.getdata("o.fits"), bands)
    assert cg.iminfo("o.fits").channel_axis == 0
    fits.writeto("b.fits", bands[1], sky(len(shape), 10.02), overwrite=True)
    run.fails("open a.fits b.fits o.fits --stack --area 1", "places on the sky differ")


@pytest.mark.parametrize("crop", [np.s_[1:], np.s_[:, 1:], np.s_[:, :, 1:]])
def test_a_cropped_fits_cube_does_not_take_the_wcs(crop):
    fits.writeto("a.fits", pixels((5, 6, 8)), sky(3))
    with pytest.raises(ValueError, match="WCS"):
        cg.imwrite("o.fits", cg.imread("a.fits")[crop], like="a.fits")


def test_other_bands_of_a_fits_cube_keep_only_the_sky():
    fits.writeto("a.fits", pixels((5, 6, 8)), sky(3))
    with pytest.warns(UserWarning, match="WCS of axis 3"):
        cg.imwrite("o.fits", pixels((7, 6, 8)), like="a.fits", channel_axis=0)
    assert list(WCS(fits.getheader("o.fits")).wcs.ctype) == ["RA---TAN", "DEC--TAN", ""]


def space(name):
    return {"name": name, "type": "space", "unit": "micrometer"}


def pyramid(first, scale, translation):
    """Of two levels, with five planes."""
    axes, image = [first, space("y"), space("x")], np.zeros((5, 20, 24), "u1")
    image[:, 4:12, 4:12] = 99
    levels = []
    for k in (1, 2):
        steps = [{"type": "scale", "scale": [scale, k / 2, k / 2]}]
        steps += [{"type": "translation", "translation": [translation, 100 + k, 200 + k]}]
        levels.append({"path": f"s{k}", "coordinateTransformations": steps})
    ome = {"version": "0.5", "multiscales": [{"axes": axes, "datasets": levels}]}
    group = zarr.create_group("a.ome.zarr", attributes={"ome": ome})
    for k in (1, 2):
        names = [axis["name"] for axis in axes]
        group.create_array(f"s{k}", data=image[:, ::k, ::k], dimension_names=names)
    return image


def ome_place(path):
    (image,) = open_ome_zarr(zarr.open_group(path, mode="r")).ome_attributes.multiscales
    scale, shift = image.datasets[0].coordinateTransformations
    return image.axes[0].type, image.axes[0].unit, scale.scale, shift.translation


@pytest.mark.parametrize(("kind", "axes"), [("channel", "CYX"), ("time", "TYX"), ("space", "ZYX")])
@pytest.mark.parametrize("name", ["c", "t", "z", "dye"])
def test_the_type_of_an_ome_axis_decides(kind, name, axes):
    pyramid({"name": name, "type": kind}, 1, 0)
    assert cg.iminfo("a.ome.zarr").axes == axes


@pytest.mark.parametrize(
    ("first", "flags"),
    [
        (space("z"), ""),
        (space("z"), "--axes TYX"),
        ({"name": "t", "type": "time", "unit": "minute"}, ""),
    ],
)
def test_labels_lie_where_the_ome_image_does(run, first, flags):
    pyramid(first, 30, 10)
    run(f"objects a.ome.zarr o.ome.zarr {flags}", "reduced copies")
    assert ome_place("o.ome.zarr") == ome_place("a.ome.zarr")
    run(f"objects a.ome.zarr o.tif {flags}", "translation")


def test_a_level_of_an_ome_pyramid():
    image = pyramid(space("z"), 3, 10)
    info = cg.iminfo("a.ome.zarr", level=1)
    assert (info.shape, info.spacing) == ((5, 10, 12), (3, 1, 1))
    assert_array_equal(cg.imread("a.ome.zarr", level=1), image[:, ::2, ::2])
    cg.imwrite("o.ome.zarr", image[:, ::2, ::2], like=info)
    assert ome_place("o.ome.zarr")[2:] == ([3, 1, 1], [10, 102, 202])


@pytest.mark.parametrize("flags", ["", "--chunks 8"])
@pytest.mark.parametrize(("store", "inner"), [("a.zarr", "c"), ("a.ome.zarr", "0/c/0")])
def test_a_users_files_in_a_store(run, store, inner, flags):
    cg.imwrite(store, pixels((9, 12)))
    mine = [Path(store, name) for name in ("notes.txt", "docs/1", f"{inner}/list.csv")]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text(path.name)
    run(f"open {store} {store} --area 3 {flags}")
    assert [path.read_text() for path in mine] == [path.name for path in mine]
    assert_array_equal(cg.imread(store), cg.area_opening(pixels((9, 12)), 3))
    run(f"open {store} o.zarr --area 3 {flags}", "file docs, file notes.txt")


@pytest.mark.parametrize("version", [2, 3])
def test_an_xarray_store_has_a_pixel_size_and_missing_values(run, version):
    cover = np.ones((8, 8), "i2")
    cover[1, 1:3], cover[5, 1:5], cover[7, 0], cover[7, 7] = 2, 3, 8, 99
    steps = {name: (name, 10.0 * np.arange(8), {"units": "m"}) for name in "yx"}
    marks = {"missing_value": [7, 8], "valid_range": [0, 50]}
    xarray.Dataset({"cover": (("y", "x"), cover)}, steps).to_zarr("a.zarr", zarr_format=version)
    zarr.open_array("a.zarr/cover", mode="r+").attrs.update(marks)
    assert_array_equal(cg.imread("a.zarr/cover", masked=True).mask, cover > 3)
    run("open a.zarr/cover a.zarr/out --area 300 --units m2")
    out = zarr.open_array("a.zarr/out", mode="r")
    assert_array_equal(out[...], np.where(cover == 2, 1, cover))
    assert out.attrs.asdict() == zarr.open_array("a.zarr/cover", mode="r").attrs.asdict()
