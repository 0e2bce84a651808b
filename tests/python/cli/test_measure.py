"""`compgraph measure`, and the flags that it shares with the commands that find objects."""

import csv
import io
import json
import random
from argparse import ArgumentTypeError
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.features
import shapely
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import compgraph as cg
from compgraph.cli._objects.conditions import condition

RNG = np.random.default_rng(0)
LABELS = ndimage.label(ndimage.gaussian_filter(RNG.normal(size=(70, 90)), 2) > 0.08)[0]
LABELS = (3 * LABELS).astype(np.uint16)
IMAGE = (RNG.integers(0, 99, (2, 70, 90)) + 900 * (LABELS > 0)).astype(np.uint16)
HALVES = (1 + (np.indices(LABELS.shape)[1] > 44)).astype(np.uint8)


def write_cells(path, image=IMAGE, axes="CYX", **options):
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}
    metadata = {"axes": axes, "Channel": {"Name": ["DAPI", "GFP"]}, **sizes}
    tifffile.imwrite(path, image, ome=True, metadata=metadata, **options)


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(path, name):
    return np.array([float(row[name]) for row in rows(path)])


def features(path):
    return json.loads(Path(path).read_text())["features"]


@pytest.fixture
def files(run):
    write_cells("cells.ome.tif", tile=(32, 32))
    tifffile.imwrite("labels.tif", LABELS, tile=(32, 32))
    tifffile.imwrite("halves.tif", HALVES, tile=(32, 32))


def test_the_table_is_the_librarys_in_the_images_units(run, files):
    assert "um2" in run("measure labels.tif cells.ome.tif --table t.csv --parents halves.tif")
    expected = cg.measure(LABELS, IMAGE, parents=HALVES, spacing=0.5)
    titles = list(rows("t.csv")[0])
    assert titles[-3:] == ["std-DAPI", "std-GFP", "parent"]
    assert_allclose([column("t.csv", title) for title in titles], list(expected.values()))
    run("measure labels.tif cells.ome.tif --table t.tsv --columns median,solidity --bands GFP")
    assert Path("t.tsv").read_text().split("\n")[0] == "label\tmedian-GFP\tsolidity"


def test_with_no_output_the_table_is_printed(run, files):
    printed = list(csv.reader(io.StringIO(run("measure labels.tif --columns area"))))
    table = cg.measure(LABELS, columns="area")
    assert printed == [list(table), *np.transpose(list(table.values())).astype(str).tolist()]


def test_keep_drops_objects_from_every_output(run, files):
    tests = '--keep "5<=area<30" --keep "circularity>0.8" --keep "mean-GFP > 940"'
    outputs = "--output kept.png --table t.csv --columns area --outlines o.geojson --overlay o.png"
    report = run(f"measure labels.tif cells.ome.tif {tests} {outputs}")
    table = cg.measure(LABELS, IMAGE, spacing=0.5)
    sized = (table["area"] >= 5) & (table["area"] < 30)
    ids = table["label"][sized & (table["circularity"] > 0.8) & (table["mean-1"] > 940)]
    assert 0 < len(ids) < sized.sum()
    assert f"found {len(sized)} objects and kept {len(ids)}" in report
    kept = cg.keep_objects(LABELS, ids)
    assert_array_equal(cg.imread("kept.png"), kept, strict=True)
    assert list(rows("t.csv")[0]) == ["label", "area"]
    assert_array_equal(column("t.csv", "label"), ids)
    assert [one["properties"]["label"] for one in features("o.geojson")] == ids.tolist()
    yellow = (cg.imread("o.png") == (255, 255, 0)).all(axis=-1)
    assert_array_equal(yellow, (kept > 0) & ~ndimage.binary_erosion(kept))


@pytest.mark.parametrize("seed", range(3))
def test_outlines_are_valid_and_cover_their_pixels(run, seed):
    labels = np.random.default_rng(seed).choice(
        np.int64([0, -4, 2**40]), (24, 31), p=(0.2, 0.1, 0.7)
    )
    labels[:5, :5], labels[1:4, 1:4], labels[2, 2] = 7, 0, 7  # an island in a hole
    np.save("labels.npy", labels)
    run("measure labels.npy --outlines o.geojson")
    assert len(features("o.geojson")) == 3
    for feature in features("o.geojson"):
        shape = shapely.geometry.shape(feature["geometry"])
        assert shape.is_valid, shapely.is_valid_reason(shape)
        assert all(part.exterior.is_ccw for part in shape.geoms)
        y, x = np.indices(labels.shape) + 0.5
        own = labels == feature["properties"]["label"]
        assert_array_equal(shapely.contains_xy(shape, x, y), own)
        assert shape.area == own.sum() == feature["properties"]["measurements"]["area"]


def test_a_map_keeps_its_place_and_its_nodata(run):
    classes = np.where(HALVES == 2, 255, LABELS % 5).astype(np.uint8)
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}
    with rasterio.open(
        "map.tif", "w", "GTiff", 90, 70, 1, dtype="uint8", nodata=255, **place
    ) as file:
        file.write(classes, 1)
    run("measure map.tif --keep label!=3 --output out.tif --outlines o.geojson --units ha")
    assert_array_equal(cg.imread("out.tif"), np.where(classes == 3, 0, classes))
    assert cg.iminfo("out.tif").nodata == 255
    assert json.loads(Path("o.geojson").read_text())["crs"]["properties"]["name"].endswith("32633")
    found = features("o.geojson")
    shapes = [(one["geometry"], one["properties"]["label"]) for one in found]
    drawn = rasterio.features.rasterize(shapes, classes.shape, transform=place["transform"])
    assert_array_equal(drawn, classes * np.isin(classes, (1, 2, 4)))
    assert_allclose(found[0]["properties"]["area"], (classes == 1).sum() * 0.09)


def test_series_and_volumes(run):
    labels = np.stack([LABELS, LABELS * 0, LABELS[::-1]])
    write_cells("film.ome.tif", np.stack([IMAGE] * 3), "TCYX")
    tifffile.imwrite("labels.tif", labels, photometric="minisblack")
    tifffile.imwrite("one.tif", LABELS)
    run('measure labels.tif film.ome.tif --table t.csv --keep "frame>0" --output kept.tif')
    assert set(column("t.csv", "frame")) == {2}
    assert_array_equal(cg.imread("kept.tif"), labels * [[[0]], [[0]], [[1]]])
    run("measure one.tif film.ome.tif --table t.csv --outlines o.geojson")
    assert_array_equal(column("t.csv", "label"), np.tile(np.unique(LABELS)[1:], 3))
    assert {one["geometry"]["plane"]["t"] for one in features("o.geojson")} == {0, 1, 2}
    run("measure labels.tif --axes ZYX --outlines o.geojson --overlay o.png")
    assert {one["geometry"]["plane"]["z"] for one in features("o.geojson")} == {0, 2}
    assert cg.imread("o.png").shape == (144, 184, 3)


def test_streaming_changes_nothing(run, files):
    for name, flag in ("a", ""), ("b", "--chunks 32"):
        outputs = (
            f"--table {name}.csv --output {name}.tif --overlay {name}.png --outlines {name}.json"
        )
        line = f'measure labels.tif cells.ome.tif --parents halves.tif --keep "area>9" {outputs}'
        assert ("streamed" in run(f"{line} {flag}")) == bool(flag)
    for title in rows("a.csv")[0]:
        assert_allclose(column("b.csv", title), column("a.csv", title))
    for ending in "tif", "png":
        assert_array_equal(cg.imread(f"b.{ending}"), cg.imread(f"a.{ending}"), strict=True)
    assert [one["geometry"] for one in features("b.json")] == [
        one["geometry"] for one in features("a.json")
    ]
    run('measure labels.tif --keep "area>36" --output c.zarr --stream')
    assert_array_equal(cg.imread("c.zarr"), cg.imread("a.tif"))
    run.fails("measure labels.tif --stream --columns solidity", "'solidity' cannot be measured")


def test_a_plate_is_one_table_without_the_files_that_fail(run):
    Path("plate").mkdir()
    Path("labels").mkdir()
    for name in "=A1;@x", "b", "c", "d":
        write_cells(f"plate/{name}.ome.tif")
        tifffile.imwrite(f"labels/{name}_cp_masks.tif", LABELS[: 9 if name == "b" else None])
    Path("labels/d_cp_masks.tif").rename("labels/e.tif")
    assert run.status("measure labels plate --table all.csv --overlay checks/") == 1
    assert "b.ome.tif and labels/b_cp_masks.tif are not aligned" in run.err
    assert "no labels for plate/d.ome.tif" in run.err
    assert "no image has the name of the labels labels/e.tif" in run.err
    count = len(np.unique(LABELS)) - 1
    names = [row["file"] for row in rows("all.csv")]
    assert names == ["./=A1,@x.ome.tif"] * count + ["c.ome.tif"] * count
    assert sorted(path.name for path in Path("checks").iterdir()) == ["=A1;@x.png", "c.png"]


def test_labels_may_lie_beside_their_images(run):
    Path("in").mkdir()
    write_cells("in/a.ome.tif")
    tifffile.imwrite("in/b.tif", IMAGE[0])
    for name in "ab":
        tifffile.imwrite(f"in/{name}_labels.tif", HALVES)
    run("measure in in --table t.csv --columns area,max", "mixes units: um2 for in/a.ome.tif and")
    table = rows("t.csv")
    assert [row["file"] for row in table] == ["a.ome.tif"] * 2 + ["b.tif"] * 2
    assert (table[0]["max"], table[2]["max-DAPI"]) == ("", "")
    assert table[0]["max-DAPI"] == table[2]["max"] != ""


def test_the_objects_command_has_the_same_flags(run):
    Path("plate").mkdir()
    for name in "ac":
        write_cells(f"plate/{name}.ome.tif")
    Path("plate/b.tif").write_bytes(Path("plate/a.ome.tif").read_bytes()[:999])
    flags = '--table all.csv --keep "area>9" --columns area,max --overlay checks/ --outlines rois/'
    assert run.status(f"objects plate labels --smooth 0 {flags}") == 1
    assert "b.tif" in run.err
    labels, table = cg.detect_objects(IMAGE, smooth=0, axes="CYX")
    ids = table["label"][table["area"] > 36]
    assert_array_equal(cg.imread("labels/c.ome.tif"), cg.keep_objects(labels, ids))
    assert list(rows("all.csv")[0]) == ["file", "label", "area", "max-DAPI", "max-GFP"]
    assert_array_equal(column("all.csv", "label"), np.tile(ids, 2))
    assert len(features("rois/c.geojson")) == len(ids) > 0
    assert cg.imread("checks/a.png").shape == (70, 90, 3)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--keep area", "put it in quotes"),
        ('--keep "size>3"', "--keep names 'size'"),
        ('cells.ome.tif --keep "mean>3"', "the table has mean-DAPI, mean-GFP"),
        ('--keep "mean>3"', "needs an image"),
        ('--keep "parent>0"', "needs --parents"),
        ("--columns area,roundness", "--columns must be one of"),
        ("--parents cells.ome.tif", "has 2 bands"),
        ("--output labels.tif", "is an input"),
        ("cells.ome.tif --output labels.tif", "is an input"),
        ("--parents halves.tif --output halves.tif", "is an input"),
        ("--output out.jpg", "could not hold the labels"),
        ("--overlay out.jpg", "writes PNG"),
        ("--overlay same.png --output same.png", "would both be"),
        ("--outlines missing/out.geojson", "no folder"),
    ],
)
def test_a_refusal_writes_nothing(run, files, flags, cause):
    run.fails(f"measure labels.tif {flags} --table t.csv", cause)
    assert len(list(Path().iterdir())) == 3


def test_conditions_mean_what_they_say():
    values = np.array([1, 2, 3, np.nan])
    for text, met in {
        "area>=2": [2, 3],
        " 2 > area": [1],
        "1<area<=3e0": [2, 3],
        "area=2": [2],
        "area!=2": [1, 3],
        "-inf<=mean-a b": [1, 2, 3],
    }.items():
        assert values[condition(text).holds(values)].tolist() == met
    ids = np.array([2**63 + 1, 2**63], np.uint64)
    assert condition(f"label=={2**63 + 1}").holds(ids).tolist() == [True, False]


def test_any_text_is_a_condition_or_is_refused(run, files):
    rng, parsed = random.Random(0), []
    signs = ["<", ">", "<=", ">=", "==", "!=", "=", "<<", "=>", ""]
    words = ["area", "label", "bbox-0", "mean", "1", "-2.5", "1e999", "nan", "9" * 5000, "1_0", "٣"]
    words += [
        "open('made','w')",
        "__import__('os').mkdir('made')",
        "(",
        "\0",
        "\n",
        " or ",
        "2**9",
        "",
    ]
    for _ in range(5000):
        text = "".join(rng.choice(signs if k % 2 else words) for k in range(rng.randint(1, 7)))
        try:
            column, bounds = condition(text)
        except ArgumentTypeError:
            continue
        assert column in text and 1 <= len(bounds) <= 2
        assert all(type(number) in (int, float) and number == number for _, number in bounds)
        parsed.append(text)
    assert len(parsed) > 100
    for text in rng.sample(parsed, 12) + [text for text in parsed if "made" in text][:4]:
        quoted = text.replace("'", "'\\''")
        assert run.status(f"measure labels.tif --keep='{quoted}'") == 0 or "Error" not in run.err
    assert not Path("made").exists()
