"""`compgraph objects`."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile

import compgraph as cg
import scenes

IMAGE = scenes.generate(0, (84, 112)).image


def write(path, names=("GFP", "RFP"), image=IMAGE, axes="CYX"):
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}
    metadata = {"axes": axes, "Channel": {"Name": list(names)}, **sizes}
    tifffile.imwrite(path, np.moveaxis(image, -1, -3), ome=True, metadata=metadata)


def read(path):
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, float).reshape(-1, len(header)).T, strict=True))


def test_labels_and_a_table_in_the_files_units(run):
    write("in.ome.tif")
    labels, table = cg.detect_objects(IMAGE, 10, spacing=0.5)
    for bound in "--min-area 40", "--min-area 10 --units um2":
        assert "um2" in run(f"objects in.ome.tif labels.ome.tif --table out.csv {bound}")
        np.testing.assert_array_equal(cg.imread("labels.ome.tif"), labels)
        assert cg.iminfo("labels.ome.tif").spacing == pytest.approx((0.5, 0.5))
        written = read("out.csv")
        assert list(written)[-4:] == ["mean-GFP", "mean-RFP", "sum-GFP", "sum-RFP"]
        np.testing.assert_allclose(list(written.values()), list(table.values()))


def test_a_channels_name_stays_text(run):
    write("in.ome.tif", ["=1+1", 'a;@SUM(1)\t-2,"x"'])
    run("objects in.ome.tif labels.png --table out.csv")
    header = list(read("out.csv"))
    assert "mean-=1+1" in header
    assert all(cell[0].isalpha() for name in header for cell in re.split("[;\t\n]", name))


def test_bands_frames_and_folders(run):
    Path("in").mkdir()
    write("in/a.ome.tif", image=np.stack([IMAGE, IMAGE]), axes="TCYX")
    np.save("in/b.npy", ~IMAGE[..., 1])
    run("objects in out --table tables/")
    assert set(read("tables/a.csv")["frame"]) == {0, 1}
    assert cg.imread("out/a.ome.tif").shape == (2, 84, 112)
    run("objects in/a.ome.tif a.tif --table a.csv --bands RFP")
    run("objects in/b.npy b.tif --table b.csv --dual")
    assert "mean-RFP" in read("a.csv")
    np.testing.assert_array_equal(cg.imread("a.tif")[0], cg.imread("b.tif"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("labels.jpg", "could not hold the labels"),
        ("in.ome.tif", "would replace the image"),
        ("labels.tif --table in.ome.tif", "would replace the image"),
        ("labels.tif --table missing/out.csv", "no folder"),
        ("labels.tif --table out.csv --smooth 1,2,3", "--smooth"),
    ],
)
def test_a_refusal_writes_nothing(run, line, cause):
    write("in.ome.tif")
    run.fails(f"objects in.ome.tif {line}", cause)
    assert [path.name for path in Path().iterdir()] == ["in.ome.tif"]


def test_the_report_gives_the_automatic_sharpness(run):
    np.save("in.npy", IMAGE[..., 0])
    chosen = re.search(r"sharpness was about ([\d.]+)", run("objects in.npy a.tif"))[1]
    assert "sharpness" not in run(f"objects in.npy b.tif --sharpness {chosen} --min-area 20")
    assert cg.compare(cg.imread("b.tif"), cg.imread("a.tif")).f1 > 0.8
