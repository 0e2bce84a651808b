"""`compgraph segment` and `compgraph learn`."""

import csv
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import compgraph as cg
from compgraph.cli.commands import segment as command
from nuclei_scenes import nuclei

IMAGE, TRUTH = nuclei((100, 140), 16)


def write(path, image=IMAGE, axes="YX", sizes=(0.5, 0.5), **metadata):
    sizes = {f"PhysicalSize{axis}": size for axis, size in zip("XYZ", sizes[::-1], strict=False)}
    Path(path).parent.mkdir(exist_ok=True)
    tifffile.imwrite(path, image, ome=True, metadata={"axes": axes, **sizes, **metadata})


def diameter(report):
    return float(re.search(r"diameter ([\d.]+)", report)[1])


def test_the_report_has_the_count_and_the_diameter(run):
    cg.imwrite("in.png", IMAGE)
    report = run("segment in.png out.png --table out.csv --overlay o.png --outlines o.geojson")
    labels = cg.segment(IMAGE)
    assert_array_equal(cg.imread("out.png"), labels)
    assert f"found {labels.max()} objects" in report
    assert 12 < diameter(report) < 20
    assert len(Path("out.csv").read_text().splitlines()) == labels.max() + 1
    assert cg.imread("o.png").shape == (*IMAGE.shape, 3)


def test_flags_are_the_arguments(run):
    write("in.ome.tif", np.stack([IMAGE[::-1], IMAGE]), "CYX", Channel={"Name": ["GFP", "DAPI"]})
    valid = np.indices(IMAGE.shape)[1] < 90
    cg.imwrite("mask.png", valid)
    cg.Model.load("nuclei").save("mine.cgmodel")
    run.fails("segment in.ome.tif out.tif", "--bands")
    flags = "--bands DAPI --diameter 18 --threshold 0.7 --mask mask.png --model mine.cgmodel"
    assert "diameter 18 pixels" in run(f"segment in.ome.tif out.tif {flags}")
    assert_array_equal(cg.imread("out.tif"), cg.segment(IMAGE, 18, threshold=0.7, mask=valid))


def test_thick_slices_count_whatever_the_diameters_unit(run):
    volume = nuclei((12, 40, 60), 12, (3, 1, 1))[0]
    write("in.ome.tif", volume, "ZYX", (1.5, 0.5, 0.5))
    expected = cg.segment(volume, 12, channel_axis=None, spacing=(3, 1, 1))
    assert (expected != cg.segment(volume, 12, channel_axis=None)).any()
    for flags, unit in ("12", "pixels"), ("6 --units um3", "um"), ("24 --spacing 6,2,2", "in the"):
        report = run(f"segment in.ome.tif out.tif --diameter {flags}")
        assert f"diameter {flags.split()[0]} {unit}" in report
        assert_array_equal(cg.imread("out.tif"), expected)


def test_a_folder_with_a_series_and_labels(run):
    larger = nuclei(IMAGE.shape, 30)[0]
    write("in/a.ome.tif", np.stack([IMAGE, larger]), "TYX")
    write("in/b.ome.tif")
    cg.imwrite("in/b_labels.png", TRUTH.astype(np.uint16))
    report = run("segment in out --table plate.csv", warning="skipped in/b_labels.png")
    assert re.search(r"diameter [\d.]+ to [\d.]+ pixels", report)
    assert sorted(os.listdir("out")) == ["a.ome.tif", "b.ome.tif"]
    assert_array_equal(cg.imread("out/a.ome.tif"), [cg.segment(IMAGE), cg.segment(larger)])
    with open("plate.csv", newline="") as file:
        assert len({row["file"] for row in csv.DictReader(file)}) == 2
    run.fails("segment in/b.ome.tif in/b.ome.tif", "is an input")


@pytest.mark.parametrize("output", ["out.zarr", "out.tif"])
def test_a_streamed_level_has_the_ids_of_the_whole(run, output):
    image = nuclei((200, 700), 12)[0]
    with tifffile.TiffWriter("in.ome.tif", ome=True) as file:
        file.write(image.repeat(2, 0).repeat(2, 1), tile=(64, 64), subifds=1)
        file.write(image, tile=(64, 64), subfiletype=1)
    line = f"segment in.ome.tif {output} --level 1 --chunks 100 --table out.csv"
    report = run(line, warning="without the reduced copies")
    whole = cg.segment(image)
    assert "streamed" in report
    assert 9 < diameter(report) < 15
    assert (cg.imread(output) == whole).mean() > 0.999
    assert sorted(os.listdir()) == sorted(["in.ome.tif", "out.csv", output])


def test_a_large_image_in_memory_is_segmented_in_tiles(run, monkeypatch):
    image = nuclei((400, 500), 12)[0]
    cg.imwrite("in.png", image)
    monkeypatch.setattr(command, "_WHOLE_PIXELS", 100_000)
    line = "segment in.png out.png --diameter 12 --limits pixels=3e5"
    run.fails(f"{line} --no-stream", "limit on pixels")
    run(line)
    assert (cg.imread("out.png") == cg.segment(image, 12)).mean() > 0.999


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("segment in out --model nucleus", "there is no model 'nucleus'"),
        ("segment in out --model in/a.png", "not a model"),
        ("segment in out --diameter -1", "--diameter must be a positive"),
        ("segment in out --threshold 2", "0 to 1"),
        ("segment in/a.png out.tif --diameter 0.01", "give a larger --diameter"),
        ("segment in/a.png out.jpg", "could not hold the labels"),
        ("segment in/a.png out.tif --model m.csv --table m.csv", "is an input"),
        ("learn in/a.png in/a_labels.png", "names the model"),
        ("learn in in", "names the model"),
        ("learn in m.csv --start m.csv", "is an input"),
        ("learn in absent/m.cgmodel", "no folder absent"),
        ("learn in/a.png m.cgmodel", "in/a.png has no labels: put a_labels.tif beside it"),
        ("learn in/a_labels.png m.cgmodel", "in/a_labels.png has no image"),
        ("learn in/b.png m.cgmodel", "in/b.png: no such file"),
        ("learn in m.cgmodel --start absent", "there is no model"),
        ("learn in m.cgmodel --start stained", "3 channels"),
        ("learn in m.cgmodel --bands 2", "1 to 1"),
    ],
)
def test_an_error_is_one_line_and_leaves_nothing(run, line, cause):
    os.mkdir("in")
    cg.imwrite("in/a.png", IMAGE)
    cg.imwrite("in/a_labels.png", TRUTH.astype(np.uint16))
    cg.Model.load("nuclei").save("m.csv")
    run.fails(line, cause)
    assert sorted(os.listdir()) == ["in", "m.csv"]
    assert cg.Model.load("m.csv") == cg.Model.load("nuclei")


def test_learn_says_what_is_wrong_with_its_examples(run, monkeypatch):
    write("in/a.ome.tif")
    np.save("in/a_labels.npy", TRUTH[1:])
    run.fails("learn in m.cgmodel", "not aligned")
    np.save("in/a_labels.npy", TRUTH + 0.5)
    run.fails("learn in m.cgmodel", "in/a.ome.tif: ")
    np.save("in/a_masks.npy", TRUTH)
    run.fails("learn in m.cgmodel", "both in/a_labels.npy and in/a_masks.npy")
    os.remove("in/a_labels.npy")
    monkeypatch.setitem(sys.modules, "sklearn", None)
    run.fails("learn in m.cgmodel", "pip install scikit-learn")


def test_learn_dark_objects_in_one_band(run):
    for name, flip in ("a", 1), ("b", -1):
        write(f"in/{name}.ome.tif", np.stack([IMAGE * 0, 300 - IMAGE[::flip]]), "CYX")
        np.save(f"in/{name}_labels.npy", TRUTH[::flip])
    report = run("learn in mine.cgmodel --bands 2 --seed 3")
    model = cg.Model.load("mine.cgmodel")
    assert f"in 2 images, diameter {model.diameter:.3g} um, score {model.score:.2f}" in report
    assert (model.channels, model.diameter) == (1, pytest.approx(8, rel=0.1))
    other, truth = nuclei((120, 120), 16, seed=1)
    cg.imwrite("other.png", 300 - other)
    run("segment other.png out.png --model mine.cgmodel")
    assert cg.compare(cg.imread("out.png"), truth).f1 > 0.8
