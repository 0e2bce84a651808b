"""No output lands on a file that the run reads, or on another output."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import compgraph as cg
from compgraph._atomic import atomic_path
from compgraph.cli import _file_flags
from compgraph.cli.commands import COMMANDS
from sample_files import pixels, write_map

GREY = pixels((20, 24))


def files():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize("output", ["zones/", "zones/a.png", "link/", "link/../zones/a.png"])
@pytest.mark.parametrize(
    "flags", ["open --area 3 --mask", "open --area 3 --protect", "reconstruct --marker"]
)
def test_a_flags_file_is_an_input(run, flags, output):
    os.mkdir("zones")
    os.symlink("zones", "link")
    cg.imwrite("a.png", GREY)
    cg.imwrite("zones/a.png", GREY // 2)
    before, (name, rest) = files(), flags.split(" ", 1)
    run.fails(f"{name} a.png {output} {rest} zones/a.png", "is an input")
    assert files() == before


def test_every_flag_that_names_a_file_is_on_the_list():
    from compgraph.cli._parser import make_parser

    flags = [a for parser in make_parser()[1].values() for a in parser._actions if a.option_strings]
    named = [flag for flag in flags if flag.metavar in ("FILE", "CSV", "PNG", "GEOJSON", "MODEL")]
    assert {"mask", "hierarchy", "table"} <= {flag.dest for flag in named}
    for flag in named:
        assert flag.type is _file_flags.Input or isinstance(flag.type, _file_flags.Output), (
            flag.dest
        )


def test_the_parts_of_an_input_are_inputs(run):
    write_map("a.tif", GREY)
    source = '<SimpleSource><SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource>'
    band = f'<VRTRasterBand dataType="Byte">{source}</VRTRasterBand>'
    for name, inner in ("b.vrt", "a.tif"), ("c.vrt", "b.vrt"):
        xml = f'<VRTDataset rasterXSize="24" rasterYSize="20">{band.format(inner)}</VRTDataset>'
        Path(name).write_text(xml)
    write_map("d.dat", GREY, driver="ENVI")
    write_map("e.png", GREY, driver="PNG", worldfile="YES")
    cg.imwrite("f.zarr/inner", GREY)
    before = files()
    run.fails("open c.vrt a.tif --area 3", "a.tif is part of the input c.vrt")
    run.fails("open d.dat d.bsq --area 3", "d.hdr is part of the input d.dat")
    run.fails("objects e.png o.png --table e.wld", "e.wld is part of the input e.png")
    run.fails("open f.zarr/inner f.zarr --area 3", "f.zarr holds f.zarr/inner")
    run.fails("objects a.tif o.zarr --table o.zarr/t.csv", "inside another output")
    assert files() == before
    run("open d.hdr d.hdr --area 3")
    run("open d.dat d.dat --area 3")


def test_namesakes_do_not_share_a_table(run):
    os.mkdir("in")
    cg.imwrite("in/a.png", GREY)
    cg.imwrite("in/a.tif", GREY[::-1])
    assert run.status("objects in labels/ --table tables/") == 1
    assert "would both be tables/a.csv" in run.err
    assert (os.listdir("labels"), os.listdir("tables")) == (["a.png"], ["a.csv"])


def test_namesakes_do_not_share_a_header(run):
    write_map("a.bil", np.stack([GREY] * 3), driver="ENVI", suffix="ADD")
    write_map("a.bsq", GREY, driver="ENVI")
    header = Path("a.hdr").read_bytes()
    run("open a.bil a.bil --area 3 --strategy marginal")
    assert Path("a.hdr").read_bytes() == header
    assert (cg.imread("a.bil").shape, cg.imread("a.bsq").shape) == ((3, 20, 24), (20, 24))
    shutil.copy("a.bsq", "a.dat")  # which reads a.hdr too
    cg.imwrite("a.dat", GREY[:5])
    assert Path("a.hdr").read_bytes() == header
    assert (cg.imread("a.dat").shape, cg.imread("a.bsq").shape) == ((5, 24), (20, 24))


@pytest.mark.parametrize("name", ["t.xlsx", "t.XLS", "t.ods", "t.parquet", "t.png"])
def test_a_table_is_csv(run, name):
    cg.imwrite("a.png", GREY)
    run.fails(f"objects a.png o.png --table {name}", "--table writes CSV")
    assert os.listdir() == ["a.png"]


def test_a_users_files_in_a_store_stay(run):
    cg.imwrite("a.zarr", GREY)
    os.mkdir("a.zarr/notes")
    for name in "a.zarr/README.txt", "a.zarr/notes/1":
        Path(name).write_text("taken on Monday")
    for flags in "", "--chunks 16":
        assert run.status(f"open a.zarr a.zarr --area 3 {flags}") == 0
        assert Path("a.zarr/README.txt").read_text() == Path("a.zarr/notes/1").read_text() != ""


def test_one_file_gathers_the_inputs_that_went_well(run, monkeypatch):
    def gather(path, parts):
        with atomic_path(path) as new:
            new.write_text(" ".join(parts))

    def add_flags(parser):
        parser.add_argument("--table", type=_file_flags.table(gather))

    def convert(inputs, outputs, args, progress):
        args.table.parts.append(inputs[0].name)
        cg.imwrite(outputs[0], GREY)
        cg.imread(inputs[0])
        return ["copied"]

    command = replace(COMMANDS["objects"], add_flags=add_flags, convert=convert, check=None)
    monkeypatch.setitem(COMMANDS, "objects", command)
    for name in "abc":
        cg.imwrite(f"{name}.png", GREY)
    os.truncate("b.png", 50)
    assert run.status("objects a.png b.png c.png out/ --table all.csv") == 1
    assert Path("all.csv").read_text() == "a.png c.png"
    assert sorted(os.listdir("out")) == ["a.png", "c.png"]


def test_a_stored_graph_names_no_file(run):
    os.mkdir("PATIENT_7")
    write_map("PATIENT_7/PATIENT_7.png", GREY, driver="PNG", worldfile="YES")
    Path("PATIENT_7/PATIENT_7.json").write_text("{}")
    run("build PATIENT_7/PATIENT_7.png a.cgraph")
    assert "PATIENT" not in str(cg.load("a.cgraph").metadata)
    run("open a.cgraph out.png --area 3", warning="without the side files")
    assert cg.iminfo("out.png").transform and Path("out.wld").exists()


def test_a_world_file_that_two_pictures_share_stays(run):
    write_map("a.png", GREY, driver="PNG", worldfile="YES")
    with pytest.warns(cg.ResultWarning, match="GDAL will apply the old a.wld"):
        cg.imwrite("a.bmp", GREY)
    place = Path("a.wld").read_text().replace("400005", "7")
    Path("b.wld").write_text(place)
    shutil.copy("a.bmp", "b.bmp")
    shutil.copy("a.bmp", "b.png")
    run.fails("open a.png b.png --area 3", "it would replace b.wld")
    assert Path("b.wld").read_text() == place
