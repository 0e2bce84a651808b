"""Medical and astronomical formats, rarer pictures, and formats that are only recognised."""

import os
import sys
from pathlib import Path

import imagecodecs
import nibabel
import nrrd
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import compgraph as cg
from sample_files import copy, look, pixels, warnings_of_copy, write_map

AFFINE = np.array([[0, -0.5, 0, 9], [0.25, 0, 0, 8], [0, 0, 2, 7], [0, 0, 0, 1]])
VOXELS = pixels((4, 5, 6), "i2")


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (nibabel.Nifti1Pair, "a.hdr"),
        (nibabel.Nifti2Pair, "a.img"),
        (nibabel.Spm2AnalyzeImage, "a.img"),
        (nibabel.MGHImage, "a.mgz"),
        (nibabel.MGHImage, "a.mgh"),
    ],
)
@pytest.mark.filterwarnings("ignore:unclosed file .*a.mgh:ResourceWarning")  # in nibabel.load
def test_what_nibabel_opens(run, kind, name):
    os.mkdir("in")
    kind(VOXELS, AFFINE).to_filename(f"in/{name}")
    assert_array_equal(cg.imread(f"in/{name}"), VOXELS, strict=True)
    run("open in out --area 3")
    assert sorted(os.listdir("out")) == sorted(os.listdir("in"))
    run(f"open in/{name} out.nii --area 3", None if "Pair" in kind.__name__ else " header")
    for after in map(nibabel.load, (f"out/{name}", "out.nii")):
        assert_array_equal(after.dataobj, cg.area_opening(VOXELS, 3, channel_axis=None))
        assert_allclose(after.affine, AFFINE, atol=1e-6)
    assert type(nibabel.load(f"out/{name}")) is kind


def test_minc_comes_out_as_nifti(run):
    sample = Path(nibabel.__file__).parent / "tests" / "data" / "tiny.mnc"
    run(f"open {sample} out/ --area 1", "MINC is only read, so the result is out/tiny.nii.gz")
    before, after = nibabel.load(sample), nibabel.load("out/tiny.nii.gz")
    assert_array_equal(after.get_fdata(), before.get_fdata())
    assert_allclose(after.affine, before.affine)


@pytest.mark.parametrize("ending", ["nrrd", "nhdr", "mha", "mhd"])
def test_nrrd_and_metaimage_lie_where_nifti_does(ending):
    nibabel.Nifti1Image(VOXELS, AFFINE).to_filename("in.nii")
    image = sitk.ReadImage("in.nii")
    image.SetMetaData("Segment0_Name", "liver")
    sitk.WriteImage(image, f"in.{ending}")
    info = cg.iminfo(f"in.{ending}")
    assert (info.axes, info.spacing, info.unit) == ("ZYX", (2, 0.5, 0.25), "mm")
    copy(f"in.{ending}", f"out.{ending}")
    after = sitk.ReadImage(f"out.{ending}")
    assert after.GetMetaData("Segment0_Name") == "liver"
    assert_array_equal(sitk.GetArrayFromImage(after), VOXELS.T)
    assert warnings_of_copy(f"out.{ending}", "back.nii").endswith("without the header fields")
    assert_array_equal(nibabel.load("back.nii").dataobj, VOXELS)
    assert_allclose(nibabel.load("back.nii").affine, AFFINE, atol=1e-6)


def test_nrrd_in_its_own_unit_and_space():
    header = {"space": "right-anterior-superior", "space units": ["microns"] * 3}
    header |= {"space directions": AFFINE[:3, :3].T, "space origin": AFFINE[:3, 3]}
    nrrd.write("in.nrrd", VOXELS, header)
    info = cg.iminfo("in.nrrd")
    assert (info.spacing, info.unit) == ((2, 0.5, 0.25), "um")
    assert_allclose(info.affine, AFFINE)
    copy("in.nrrd", "out.nrrd")
    assert_array_equal(nrrd.read("out.nrrd")[0], VOXELS)
    assert cg.iminfo("out.nrrd").unit == "mm"
    assert_allclose(cg.iminfo("out.nrrd").affine[:3] * 1000, AFFINE[:3])


def test_nrrd_of_diffusion_keeps_its_frame_and_kinds():
    frame = np.array([[0, 1, 0], [0.6, 0, 0.8], [0.8, 0, -0.6]])
    header = {"space": "right-anterior-superior", "kinds": ["list", *["domain"] * 3]}
    header |= {"space directions": np.vstack([[np.nan] * 3, np.eye(3)]), "measurement frame": frame}
    header |= {"labels": list("gxyz"), "sample units": "ADU", "DWMRI_b-value": "1000"}
    nrrd.write("in.nrrd", pixels((7, 4, 5, 6), "i2"), header)
    copy("in.nrrd", "out.nrrd")
    after = nrrd.read_header("out.nrrd")
    for field in ("kinds", "labels", "sample units", "DWMRI_b-value"):
        assert after[field] == header[field]
    along_the_axes = after["measurement frame"] @ np.linalg.inv(after["space directions"][1:])
    assert_allclose(along_the_axes, frame)
    assert "NRRD field measurement frame" in warnings_of_copy("in.nrrd", "out.mha")


def test_nrrd_with_units_for_each_axis_and_older_text():
    Path("in.nrrd").write_bytes(
        "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 3 2 1\nkinds: RGB-color space space\n"
        'spacings: nan 0.5 2\nunits: "" "µm" "µm"\nencoding: raw\nstain:=Grün\n\nabcdef'.encode(
            "latin-1"
        )
    )
    assert (cg.iminfo("in.nrrd").spacing, cg.iminfo("in.nrrd").unit) == ((2, 0.5), "um")
    copy("in.nrrd", "out.nrrd")
    assert sitk.ReadImage("out.nrrd").GetMetaData("stain") == "Grün"
    assert cg.iminfo("out.nrrd").color == "rgb"


@pytest.mark.parametrize("ending", ["nrrd", "mha", "jp2"])
def test_a_name_that_a_library_cannot_take(ending):
    name = os.fsdecode(b"caf\xe9.") + ending
    with pytest.raises(ValueError, match="only paths in UTF-8"):
        cg.imwrite(name, VOXELS[0])
    cg.imwrite(f"a.{ending}", VOXELS[0])
    os.rename(f"a.{ending}", name)
    with pytest.raises(ValueError, match="only paths in UTF-8"):
        cg.imread(name)


def write_slice(name, values, depth, series="1.2.3", **tags):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SeriesInstanceUID = pydicom.uid.CTImageStorage, series
    dataset.set_pixel_data(values, "MONOCHROME2", 12)
    dataset.update({"PatientName": "Phantom", "Modality": "CT", "PixelSpacing": [0.5, 0.25]} | tags)
    dataset.ImageOrientationPatient = [0, 1, 0, 0, 0, -1]
    dataset.ImagePositionPatient = [-depth, 8, 9]
    dataset.RescaleSlope, dataset.RescaleIntercept = 1, -1024
    dataset.save_as(name, enforce_file_format=True)
    return dataset


def read_series(folder):
    return sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(folder))


def test_a_dicom_series_is_one_volume(run):
    stored = pixels((4, 6, 7), "u2") >> 4
    os.mkdir("scan")
    for name, k in zip("cadb", range(4), strict=True):
        write_slice(f"scan/{name}", stored[k], 2 * k)
    units = stored.astype("i2") - 1024
    assert_array_equal(cg.imread("scan"), units, strict=True)
    assert cg.iminfo("scan").spacing == (2, 0.5, 0.25)
    run("open scan out.nii --area 3", "without the DICOM tags")
    run("open scan out/ --area 3")
    run("open scan out/scan.dcm --area 3")
    for after in sitk.ReadImage("out.nii"), read_series("out/scan.dcm"):
        assert_array_equal(
            sitk.GetArrayFromImage(after), cg.area_opening(units, 3, channel_axis=None)
        )
        for fact in ("GetOrigin", "GetSpacing", "GetDirection"):
            assert_allclose(getattr(after, fact)(), getattr(read_series("scan"), fact)(), atol=1e-6)
    derived = pydicom.dcmread("out/scan.dcm/filtered-00001.dcm")
    assert (derived.PatientName, derived.ImageType[0]) == ("Phantom", "DERIVED")
    assert derived.SeriesInstanceUID != "1.2.3"
    with pytest.raises(ValueError, match="cannot scale to these values"):
        cg.imwrite("halves.dcm", units / 2, like="scan")
    os.rename("scan", "scan.dcm")
    run.fails("open scan.dcm scan.dcm --area 3", "that name is taken")


def test_a_dicom_folder_that_is_no_plain_volume():
    os.mkdir("scan")
    for k, depth in enumerate([0, 2, 0, 2]):
        write_slice(f"scan/{k}.dcm", np.full((3, 3), 1024 + k, "u2"), depth, InstanceNumber=k)
    assert (cg.iminfo("scan").axes, cg.imread("scan")[..., 0, 0].tolist()) == (
        "TZYX",
        [[0, 1], [2, 3]],
    )
    os.remove("scan/3.dcm")
    write_slice("scan/2.dcm", np.zeros((3, 3), "u2"), 6)
    with pytest.warns(UserWarning, match="some are missing"):
        cg.imread("scan")
    write_slice("scan/other.dcm", np.zeros((3, 3), "u2"), 0, series="1.2.4")
    with pytest.raises(ValueError, match="2 DICOM series"):
        cg.imread("scan")


def test_dicom_with_a_palette_gives_its_colours(run):
    dataset = write_slice("in.dcm", np.uint16([[0, 1], [1, 0]]), 0)
    dataset.PhotometricInterpretation, dataset.RescaleIntercept = "PALETTE COLOR", 0
    for colour, entries in ("Red", (0, 65535)), ("Green", (0, 0)), ("Blue", (65535, 0)):
        setattr(dataset, f"{colour}PaletteColorLookupTableDescriptor", [2, 0, 16])
        setattr(dataset, f"{colour}PaletteColorLookupTableData", np.uint16(entries).tobytes())
    dataset.save_as("in.dcm")
    run("open in.dcm out.nrrd --area 1", "without the DICOM tags")
    assert cg.imread("out.nrrd")[0, 0].tolist() == [[0, 0, 255], [255, 0, 0]]


def test_lossless_jpeg_in_dicom():
    values = pixels((6, 7), "i2") >> 4
    dataset = write_slice("in.dcm", values, 0)
    coded = imagecodecs.jpeg8_encode(values.view("u2") % 4096, lossless=True, bitspersample=12)
    dataset.PixelData = pydicom.encaps.encapsulate([coded])
    dataset["PixelData"].VR = "OB"
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.JPEGLosslessSV1
    dataset.save_as("in.dcm")
    copy("in.dcm", "out.dcm")
    assert_array_equal(cg.imread("in.dcm"), values - 1024)
    assert_array_equal(pydicom.dcmread("out.dcm").pixel_array, values)


@pytest.mark.parametrize("name", ["a.fits", "a.fits.gz", "a.fits.fz"])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_fits_keeps_its_header_wcs_and_tables(run, name, dtype):
    sky = WCS(naxis=2)
    sky.wcs.ctype, sky.wcs.crval, sky.wcs.cdelt = ["RA---TAN", "DEC--TAN"], [83, -5], [-0.25, 0.5]
    image = pixels((9, 12), dtype)
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.5])], name="STARS")
    primary = fits.PrimaryHDU(header=fits.Header({"OBJECT": "M42"}))
    science = fits.ImageHDU(image, sky.to_header(), name="SCI")
    if name.endswith("fz"):
        science = fits.CompImageHDU(image, science.header, "SCI", "GZIP_1", quantize_level=0)
    fits.HDUList([primary, science, table]).writeto(name, checksum=True)
    assert (cg.iminfo(name).spacing, cg.iminfo(name).unit) == ((0.5, 0.25), "degree")
    run(f"open {name} out/ --area 3")
    with fits.open(f"out/{name}", checksum=True) as out:
        assert_array_equal(out["SCI"].data, cg.area_opening(image, 3))
        assert WCS(out["SCI"].header).to_header() == sky.to_header()
        assert (out[0].header["OBJECT"], out["STARS"].data["flux"][0]) == ("M42", 1.5)
    assert "FITS header" in warnings_of_copy(name, "out.tif")


def test_fits_counts_its_rows_from_the_bottom():
    fits.PrimaryHDU(pixels((4, 5))).writeto("in.fits")
    assert "upside down" in warnings_of_copy("in.fits", "out.png")
    assert "upside down" in warnings_of_copy("out.png", "out.fits")
    assert fits.getheader("out.fits")["ROWORDER"] == "TOP-DOWN"
    assert "upside down" not in warnings_of_copy("out.fits", "back.png")


def test_a_palette_of_16_bit_colours():
    header = bytes([0, 1, 1, 0, 0, 2, 0, 16, 0, 0, 0, 0, 2, 0, 1, 0, 8, 32])
    Path("in.tga").write_bytes(header + np.uint16([31 << 10, 31]).tobytes() + bytes([0, 1]))
    assert_array_equal(cg.iminfo("in.tga").palette[cg.imread("in.tga")], look("in.tga"))


def test_scaled_fits_is_read_as_values():
    unit = fits.PrimaryHDU(np.int16([[1, 2, -9]]))
    unit.header.update(BSCALE=0.5, BZERO=10, BLANK=-9)
    unit.writeto("in.fits")
    copy("in.fits", "out.fits")
    assert_array_equal(fits.getdata("out.fits"), [[10.5, 11, np.nan]])


@pytest.mark.parametrize("ending", ["tga", "pcx", "qoi", "sgi", "dds", "ico", "jp2"])
def test_what_pillow_opens(run, ending):
    picture = pixels((16, 16, 3))
    Image.fromarray(picture).save(f"a.{ending}")
    assert_array_equal(cg.imread(f"a.{ending}"), picture)
    assert run.status(f"open a.{ending} out/ --area 1") == 0
    (name,) = os.listdir("out")
    assert ("only read" in run.err) == (name == "a.png")
    assert_array_equal(look(f"out/{name}")[..., :3], picture)


def test_avif():
    ramp = np.dstack([np.tile(np.arange(0, 256, 8, dtype="u1"), (16, 1))] * 3) // (1, 2, 3)
    Image.fromarray(ramp.astype("u1")).save("in.avif")
    assert_array_equal(cg.imread("in.avif"), look("in.avif")[..., :3])
    assert "rounds colours" in warnings_of_copy("in.avif", "out.avif")
    assert_allclose(look("out.avif"), look("in.avif"), atol=3)
    deep = ramp.astype("u2") * 4 + 1
    Path("deep.avif").write_bytes(imagecodecs.avif_encode(deep, 100, bitspersample=10, speed=10))
    assert_array_equal(cg.imread("deep.avif"), deep, strict=True)


@pytest.mark.parametrize(
    ("start", "name", "tool"),
    [
        (b"ZISRAWFILE", "CZI", "bfconvert"),
        (b"\xda\xce\xbe\x0a", "ND2", "bfconvert"),
        (b"\x70\0\0\0\x10\0\0\0\x2a", "LIF", "bfconvert"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "HEIC", "heif-convert"),
    ],
)
def test_a_format_that_is_not_read_is_named(start, name, tool):
    Path("image.tif").write_bytes(start + bytes(99))
    with pytest.raises(ValueError, match=f"{name} is not read; .*{tool} image.tif"):
        cg.imread("image.tif")


def test_a_folder_names_what_it_skips(run, monkeypatch):
    os.mkdir("in")
    write_map("in/a.tif", pixels((9, 9)))
    Image.fromarray(pixels((9, 9))).save("in/b.jp2")
    sitk.WriteImage(sitk.GetImageFromArray(VOXELS), "in/c.mhd")
    for name in ("d.czi", "e.unheard", "README.txt"):
        Path("in", name).write_bytes(b"ZISRAWFILE" if "czi" in name else b"other")
    run("open in out --area 2", "skipped in/d.czi: Zeiss CZI is not read")
    assert ("e.unheard" in run.err, run.err.count("\n")) == (True, 2)
    assert sorted(os.listdir("out")) == ["a.tif", "b.jp2", "c.mhd", "c.raw"]
    monkeypatch.setitem(sys.modules, "SimpleITK", None)
    run(
        "open in out --area 2", "skipped in/c.mhd: MetaImage needs SimpleITK: pip install SimpleITK"
    )
