"""DICOM as its standard has it: where frames lie, what values mean, and what a derived image is."""

import os
import shutil
import zipfile
from pathlib import Path

import imagecodecs
import nibabel
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydicom import uid

import compgraph as cg
from sample_files import copy, pixels

AXIAL = [1, 0, 0, 0, 1, 0]
SLICE = pixels((6, 8), "u1").astype("u2")
KIND = ["ORIGINAL", "PRIMARY", "VOLUME", "NONE"]


def item(**tags):
    dataset = pydicom.Dataset()
    for keyword, value in tags.items():
        if isinstance(value, tuple):  # with its VR, where the standard allows two
            dataset.add_new(keyword, *value)
        else:
            setattr(dataset, keyword, value)
    return dataset


def write(path, values, model="MONOCHROME2", syntax=uid.ExplicitVRLittleEndian, **tags):
    dataset = item(SOPClassUID=uid.CTImageStorage, SeriesInstanceUID="1.2.3", PixelSpacing=[2, 2])
    dataset.set_pixel_data(values, model, values.itemsize * 8)
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.update(item(**tags))
    dataset.save_as(path, enforce_file_format=True)


def at(depth, **tags):
    return {"ImagePositionPatient": [0, 0, depth], "ImageOrientationPatient": AXIAL} | tags


def series(folder, depths):
    os.makedirs(folder)
    for k, depth in enumerate(depths):
        write(f"{folder}/{k}.dcm", SLICE + depth, **at(depth, InstanceNumber=k + 1))


def numbered(count):
    return np.stack([np.full_like(SLICE, k) for k in range(count)])


def enhanced(depths, **indices):
    """Each frame is filled with its index in the file."""
    shared = item(
        PlaneOrientationSequence=[item(ImageOrientationPatient=AXIAL)],
        CTImageFrameTypeSequence=[item(FrameType=KIND)],
    )
    own = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=[0, 0, depth])],
            FrameContentSequence=[item(**{key: values[k] for key, values in indices.items()})],
        )
        for k, depth in enumerate(depths)
    ]
    groups = {"SharedFunctionalGroupsSequence": [shared], "PerFrameFunctionalGroupsSequence": own}
    write("a.dcm", numbered(len(depths)), ImageType=KIND, **groups)


def nuclear(count, kind, **tags):
    detector = item(ImagePositionPatient=[10, 20, 30], ImageOrientationPatient=AXIAL)
    tags |= {"Modality": "NM", "ImageType": ["ORIGINAL", "PRIMARY", kind, "EMISSION"]}
    write("a.dcm", numbered(count), DetectorInformationSequence=[detector], **tags)


def frames(path="a.dcm"):
    return cg.imread(path)[..., 0, 0].tolist()


def assert_copies_whole():
    copy("a.dcm", "o.dcm")
    assert_array_equal(pydicom.dcmread("o.dcm").pixel_array, pydicom.dcmread("a.dcm").pixel_array)


@pytest.mark.parametrize("step", [3, -3])
def test_spect_is_placed_by_its_detector_and_its_signed_step(step):
    nuclear(4, "RECON TOMO", SpacingBetweenSlices=step, SliceVector=[1, 2, 3, 4])
    assert frames() == [0, 1, 2, 3]
    assert_allclose(cg.iminfo("a.dcm").affine @ [2, 1, 3, 1], [-14, -22, 30 + 3 * step, 1])


def test_gates_and_projections_are_no_slices():
    vectors = {"TimeSlotVector": [1, 2] * 3, "SliceVector": [1, 1, 2, 2, 3, 3]}
    nuclear(6, "RECON GATED TOMO", SpacingBetweenSlices=3, **vectors)
    assert (cg.iminfo("a.dcm").axes, frames()) == ("TZYX", [[0, 2, 4], [1, 3, 5]])
    assert_copies_whole()
    nuclear(3, "TOMO", SpacingBetweenSlices=3, AngularViewVector=[1, 2, 3])
    assert cg.iminfo("a.dcm").axes == "TYX"


def test_a_cine_loop_keeps_its_interval(run):
    cine = {"FrameIncrementPointer": 0x00181063, "FrameTime": 40, "SpacingBetweenSlices": 3}
    write("a.dcm", numbered(3), **cine)
    run("open a.dcm o.nii --area 1", "DICOM tags")
    assert nibabel.load("o.nii").shape == (8, 6, 1, 3)
    assert_allclose(nibabel.load("o.nii").header.get_zooms()[3], 0.04)


@pytest.mark.parametrize(
    ("depths", "indices", "order"),
    [
        ([0, 6, 3, 9], {}, [0, 2, 1, 3]),
        ([9, 6, 3, 0], {}, [0, 1, 2, 3]),
        ([0, 0, 3, 3], {}, [[0, 2], [1, 3]]),
        ([0, 3, 0, 3], {"TemporalPositionIndex": [2, 2, 1, 1]}, [[2, 3], [0, 1]]),
    ],
)
def test_enhanced_frames_are_sorted_and_go_back_to_their_places(depths, indices, order):
    enhanced(depths, **indices)
    assert (frames(), cg.iminfo("a.dcm").spacing) == (order, (3, 2, 2))
    assert_copies_whole()


@pytest.mark.parametrize(
    ("depths", "indices"), [([0, 3, 3], {}), ([0, 3, 6], {"ReferencedSegmentNumber": [1, 1, 2]})]
)
def test_frames_that_make_no_volume_are_separate_images(depths, indices):
    enhanced(depths, **indices)
    with pytest.warns(UserWarning, match="do not fill whole volumes"):
        assert frames() == [0, 1, 2]
    assert (cg.iminfo("a.dcm").axes, cg.iminfo("a.dcm").affine) == ("TYX", None)


def test_a_repeated_slice():
    series("scan", [0, 3, 6])
    shutil.copy("scan/1.dcm", "scan/again.dcm")
    with pytest.warns(UserWarning, match="each is read once"):
        assert_array_equal(cg.imread("scan"), [SLICE, SLICE + 3, SLICE + 6])
    write("scan/again.dcm", SLICE, **at(3, InstanceNumber=9))
    with pytest.raises(ValueError, match=r"repeated at one position \(1.dcm, again.dcm\)"):
        cg.imread("scan")


def test_slices_of_other_pixel_sizes_are_no_volume():
    series("scan", [0, 3])
    write("scan/2.dcm", SLICE, **at(6, PixelSpacing=[1, 1]))
    with pytest.raises(ValueError, match="differ in size or direction"):
        cg.imread("scan")


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("syntax", [uid.JPEGLSLossless, uid.JPEGLosslessSV1, None])
def test_luminance_and_chrominance_become_rgb(syntax, dtype):
    colours, half = pixels((6, 8, 3), dtype), 2 ** (8 * np.dtype(dtype).itemsize - 1)
    matrix = [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]]
    stored = np.rint(colours @ np.transpose(matrix) + [0, half, half]).astype(dtype)
    coded = imagecodecs.jpegls_encode(stored)
    if syntax == uid.JPEGLosslessSV1:
        depth = {"bitspersample": 8 * stored.itemsize, "colorspace": "RGB", "outcolorspace": "RGB"}
        coded = imagecodecs.jpeg8_encode(stored, lossless=True, **depth)
    packed = {"PixelData": pydicom.encaps.encapsulate([coded]), "syntax": syntax} if syntax else {}
    write("a.dcm", stored, "YBR_FULL", **packed)
    assert_allclose(cg.imread("a.dcm").astype(int), colours, atol=2)
    copy("a.dcm", "o.dcm")
    assert_array_equal(pydicom.dcmread("o.dcm").pixel_array, cg.imread("a.dcm"))


@pytest.mark.parametrize("padding", [("SS", -2000), ("US", 2**16 - 2000)])
def test_padding_is_nodata_and_is_not_filtered(run, padding):
    stored = np.full((6, 8), 50, "i2")
    stored[0, 0], stored[2, 2], stored[4, 4] = -2000, -1995, 7
    limits = {"PixelPaddingValue": padding, "PixelPaddingRangeLimit": ("SS", -1990)}
    write("a.dcm", stored, RescaleSlope=1, RescaleIntercept=-1024, **limits)
    assert_array_equal(cg.imread("a.dcm") == cg.iminfo("a.dcm").nodata, stored < 0)
    run("close a.dcm o.dcm --area 3")
    assert_array_equal(pydicom.dcmread("o.dcm").pixel_array, np.where(stored < 0, stored, 50))


def test_padding_of_slices_with_their_own_slopes():
    os.mkdir("scan")
    for k in (1, 2):
        scale = {"RescaleSlope": k / 3, "RescaleIntercept": 0, "PixelPaddingValue": ("US", 9)}
        write(f"scan/{k}.dcm", np.uint16([[9, 18]]), **at(k), **scale)
    assert_allclose(cg.imread("scan"), [[[np.nan, 6]], [[np.nan, 12]]])
    copy("scan", "o.dcm")
    assert pydicom.dcmread("o.dcm/filtered-00002.dcm").pixel_array.tolist() == [[9, 18]]


def test_a_modality_table_is_applied_and_undone(run):
    table = np.arange(200, dtype="<u2") ** 2
    lut = item(LUTDescriptor=("US", [200, 10, 16]), LUTData=("OW", table.tobytes()))
    write("a.dcm", SLICE, ModalityLUTSequence=[lut])
    values = pydicom.pixels.apply_modality_lut(SLICE, pydicom.dcmread("a.dcm"))
    assert_array_equal(cg.imread("a.dcm"), values)
    assert_copies_whole()
    run("open a.dcm o.dcm --area 4")
    assert_array_equal(cg.imread("o.dcm"), cg.area_opening(values, 4))


def test_a_dose_of_32_bits_is_in_gray():
    stored = pixels((2, 6, 8), "u4")
    depth = {"BitsAllocated": 32, "BitsStored": 32, "HighBit": 31, "PixelData": stored.tobytes()}
    dose = at(0, DoseGridScaling=1.5e-8, GridFrameOffsetVector=[0, 3])
    write("a.dcm", stored.astype("u2"), **depth, **dose)
    assert_array_equal(cg.imread("a.dcm"), stored * 1.5e-8)
    assert_copies_whole()


def test_a_segmentation_stays_at_one_bit(run):
    wanted = np.zeros((2, 5, 7), "u1")
    wanted[:, 1:3, 1:4] = 1
    mask = wanted.copy()
    mask[1, 4, 6] = 1
    depth = {"BitsAllocated": 1, "BitsStored": 1, "HighBit": 0}
    write("a.dcm", mask, Modality="SEG", PixelData=pydicom.pixels.pack_bits(mask), **depth)
    run("open a.dcm o.dcm --area 2")
    out = pydicom.dcmread("o.dcm")
    assert (out.BitsAllocated, out.ImageType) == (1, ["DERIVED", "PRIMARY"])
    assert_array_equal(out.pixel_array, wanted)
    with pytest.raises(ValueError, match="one bit"):
        cg.imwrite("o.dcm", mask * 2, like="a.dcm")


def test_a_parametric_map_of_floats():
    values = pixels((6, 8), "f4")
    write("a.dcm", SLICE, BitsAllocated=32, FloatPixelData=values.tobytes())
    dataset = pydicom.dcmread("a.dcm")
    del dataset.PixelData, dataset.PixelRepresentation, dataset.BitsStored, dataset.HighBit
    dataset.save_as("a.dcm")
    assert_array_equal(cg.imread("a.dcm"), values, strict=True)
    assert_copies_whole()


def test_a_derived_image_says_what_it_is():
    enhanced([0, 3])
    copy("a.dcm", "o.dcm")
    kinds = [
        one.value for one in pydicom.dcmread("o.dcm").iterall() if one.keyword.endswith("Type")
    ]
    assert kinds == [["DERIVED", *KIND[1:]]] * 2
    write("a.dcm", SLICE, LargestPixelValueInSeries=("US", 900))
    copy("a.dcm", "o.dcm")
    before, after = map(pydicom.dcmread, ("a.dcm", "o.dcm"))
    assert "LargestPixelValueInSeries" not in after
    assert after.SourceImageSequence[0].ReferencedSOPInstanceUID == before.SOPInstanceUID
    assert after.file_meta.MediaStorageSOPInstanceUID == after.SOPInstanceUID
    assert after.SOPInstanceUID != before.SOPInstanceUID


def test_slices_of_one_run_share_a_new_series(run):
    series("scan", [0, 3, 6])
    found = []
    for folder in "first", "second":
        run(f"open scan/0.dcm scan/1.dcm scan/2.dcm {folder}/ --area 1")
        (one,) = {pydicom.dcmread(path).SeriesInstanceUID for path in Path(folder).iterdir()}
        found.append(one)
    assert len({"1.2.3", *found}) == 3


def test_a_stored_graph_names_no_file(run):
    series("PATIENT_0042/scan", [0, 3])
    run("build PATIENT_0042/scan g.cgraph")
    with zipfile.ZipFile("g.cgraph") as graph:
        held = b"".join(graph.read(name) for name in graph.namelist())
    assert b"PATIENT" not in held and b"0.dcm" not in held
    run.fails("open g.cgraph o.dcm --area 2", "own DICOM files")
    run("open g.cgraph o.nrrd --area 1", "DICOM tags")
    assert_array_equal(cg.imread("o.nrrd"), cg.imread("PATIENT_0042/scan"))
