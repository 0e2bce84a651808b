"""NIfTI and Zarr."""

from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_array_equal

import compgraph as cg
from sample_files import copy, map_facts, pixels, write_map, write_volume


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("name", ["in.nii", "in.nii.gz"])
@pytest.mark.parametrize("shape", [(4, 5, 3), (4, 5, 3, 2), (4, 5, 3, 1, 2)])
def test_nifti_comes_out_identical(kind, name, shape):
    affine = np.array([[0, -0.5, 0, 9], [0.3, 0, 0, 8], [0, 0, 2, 7], [0, 0, 0, 1]])
    image = kind(pixels(shape, np.int16), affine)
    image.header["descrip"] = "a scan"
    image.header.set_qform(affine, "scanner")
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"notes"))
    nibabel.save(image, name)
    info = cg.iminfo(name)
    assert (info.axes, info.spacing, info.unit) == ("XYZTC"[: len(shape)], (0.3, 0.5, 2), "mm")
    copy(name, "out.nii.gz")
    assert nibabel.load("out.nii.gz").to_bytes() == nibabel.load(name).to_bytes()


def test_scaled_nifti_is_read_as_values_and_stored_as_it_was():
    image = nibabel.Nifti1Image(pixels((4, 5, 3), np.int16), np.eye(4))
    image.header.set_slope_inter(0.3, -1024)
    nibabel.save(image, "in.nii")
    values = nibabel.load("in.nii").get_fdata()
    assert_array_equal(cg.imread("in.nii"), values)
    copy("in.nii", "out.nii")
    assert Path("out.nii").read_bytes() == Path("in.nii").read_bytes()
    cg.imwrite("out.nii", values + 0.01, like="in.nii")
    assert_array_equal(nibabel.load("out.nii").get_fdata(), values + 0.01)


def test_rgb_nifti():
    colors = pixels((4, 5, 6, 3))
    write_volume("in.nii", colors.view([(name, "u1") for name in "RGB"])[..., 0])
    assert_array_equal(cg.imread("in.nii"), colors)
    copy("in.nii", "out.nii")
    assert Path("out.nii").read_bytes() == Path("in.nii").read_bytes()


def test_voxel_size_crosses_formats():
    voxels = pixels((4, 5, 3), np.uint16)
    with pytest.warns(UserWarning, match="without the affine"):
        copy(write_volume("in.nii", voxels), "out.tif")
    assert_array_equal(tifffile.imread("out.tif"), voxels.T)
    assert cg.iminfo("out.tif").spacing == (2, 0.5, 0.5)
    with pytest.warns(UserWarning, match="without the OME metadata$"):
        copy("out.tif", "out.nii")
    assert nibabel.load("out.nii").header.get_zooms() == (0.5, 0.5, 2)
    assert_array_equal(nibabel.load("out.nii").dataobj, voxels)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_array_keeps_chunks_and_attributes(version):
    image = pixels((2, 20, 30), np.uint16)
    names = ["band", "y", "x"]
    attributes = {"nodata": 7} | ({"_ARRAY_DIMENSIONS": names} if version == 2 else {})
    options = {"dimension_names": names, "shards": (2, 16, 16)} if version == 3 else {}
    before = zarr.create_array(
        "in.zarr",
        data=image,
        chunks=(1, 8, 8),
        zarr_format=version,
        attributes=attributes,
        **options,
    )
    assert (cg.iminfo("in.zarr").axes, cg.iminfo("in.zarr").nodata) == ("CYX", 7)
    copy("in.zarr", "out.zarr")
    after = zarr.open("out.zarr", mode="r")
    assert_array_equal(after[...], image)
    assert after.metadata == before.metadata


def test_ome_zarr():
    axes = [{"name": "c"}, *({"name": name, "unit": "micrometer"} for name in "yx")]
    levels = [
        {"path": f"s{k}", "coordinateTransformations": [{"type": "scale", "scale": [1, k, k]}]}
        for k in (2, 4)
    ]
    attributes = {"multiscales": [{"version": "0.4", "axes": axes, "datasets": levels}]}
    group = zarr.create_group("in.zarr", zarr_format=2, attributes=attributes)
    image = pixels((2, 8, 8))
    group["s2"], group["s4"] = image, image[:, ::2, ::2]
    info = cg.iminfo("in.zarr")
    assert (info.axes, info.spacing, info.unit) == ("CYX", (2, 2), "um")
    with pytest.warns(UserWarning, match="without the reduced copies$"):
        copy("in.zarr", "out.zarr")
    out = zarr.open("out.zarr", mode="r")
    assert out.attrs["multiscales"] == [{"version": "0.4", "axes": axes, "datasets": levels[:1]}]
    assert_array_equal(out["s2"][...], image)
    with pytest.raises(OSError, match="not a Zarr store of one array"):
        copy("out.zarr", "in.zarr")


@pytest.mark.parametrize("store", ["between.zarr", "between.ome.zarr"])
def test_a_map_survives_a_stay_in_zarr(store):
    write_map("in.tif", pixels((6, 7)), {1: (1, 2, 3)}, nodata=0)
    copy("in.tif", store)
    copy(store, store)
    with pytest.warns(UserWarning, match="attributes$") if "ome" in store else np.errstate():
        copy(store, "out.tif")
    assert map_facts("out.tif") == map_facts("in.tif")


def test_like_a_store_with_fewer_axes():
    zarr.create_array("in.zarr", data=pixels((1, 4, 5)), dimension_names=["band", "y", "x"])
    cg.imwrite("out.zarr", pixels((4, 5)), like="in.zarr")
    assert_array_equal(zarr.open("out.zarr")[...], pixels((4, 5)))


def test_a_folder_that_is_no_store_is_left_alone():
    Path("mine.zarr").mkdir()
    Path("mine.zarr/notes.txt").write_text("mine")
    with pytest.raises(OSError, match="not a Zarr store"):
        cg.imwrite("mine.zarr", pixels((2, 2)))
    assert Path("mine.zarr/notes.txt").read_text() == "mine"
