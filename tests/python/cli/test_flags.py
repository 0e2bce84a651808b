"""Each flag does what the keyword of its name does, and the command behaves like a command."""

import inspect
import json
import os
import pty
import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import compgraph as cg
from compgraph.cli import _console, _parser
from compgraph.orders import Distance, Hierarchy, Key, Lexicographic, Poset, Product
from sample_files import pixels

PHOTO = pixels((20, 24, 3)) // 64 * 80
COMMANDS = _parser.make_parser()[1]


@pytest.fixture(autouse=True)
def photo(run):
    Image.fromarray(PHOTO).save("photo.png")


def written(name="out.png"):
    with Image.open(name) as image:
        return np.asarray(image)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--threads 1 --method flood --limits edges=1e6,nodes=1e6", {}),
        ("--connectivity 4", {"connectivity": 4}),
        ("--directions -1,1,1", {"order": Product((-1, 1, 1))}),
        ("--dual", {"order": Product().dual()}),
        ("--order lexicographic", {"order": Lexicographic()}),
        ("--channels 2,0", {"order": Lexicographic((2, 0))}),
        ("--reference red --reference 0,9,0", {"order": Distance([(255, 0, 0), (0, 9, 0)])}),
        ("--references '#00f' --ties mean --step 90", {"order": Distance((0, 0, 255), "mean", 90)}),
        ("--function 2,-1,0", {"order": Key(lambda colors: colors @ [2, -1, 0])}),
        ("--key max --ties median", {"order": Key(lambda colors: colors.max(axis=1), "median")}),
        ("--strategy marginal", {"strategy": "marginal"}),
        ("--strategy multivariate --rule infimum", {"strategy": "multivariate", "rule": "infimum"}),
        ("--variant maximal --rule supremum", {"variant": "maximal", "rule": "supremum"}),
        ("--color-space sv", {"color_space": "sv"}),
        ("--spacing 1,0.5", {"spacing": (1, 0.5)}),
        ("--channel-axis none", {"channel_axis": None}),
        ("--patches 8 --overlap 1 --blend weighted", {"patches": cg.Patches(8, 1, "weighted")}),
    ],
)
def test_flags_are_keywords(run, flags, keywords):
    expected = cg.area_opening(PHOTO, 5, **keywords)
    assert not keywords or (expected != cg.area_opening(PHOTO, 5)).any()
    run(f"open photo.png out.png --area 5 {flags}")
    assert_array_equal(written(), expected)


def test_each_command_is_its_function(run):
    for line, expected in (
        ("close --area 5", cg.area_closing(PHOTO, 5)),
        ("denoise --min-area 5", cg.denoise(PHOTO, 5)),
        (
            "filter --attribute contrast --min 80 --max 400 --policy min",
            cg.attribute_filter(PHOTO, "contrast", min=80, max=400, policy="min"),
        ),
        (
            "filter --attribute area --keep-fraction 0.3",
            cg.attribute_filter(PHOTO, "area", keep_fraction=0.3),
        ),
    ):
        summary = run(f"{line} photo.png out.png")
        assert_array_equal(written(), expected)
        changed = (expected != PHOTO).any(axis=-1).sum()
        assert re.fullmatch(
            rf"photo.png -> out.png: changed {changed} of 480 pixels .* s\n", summary
        )


def test_orders_on_labels(run):
    labels = pixels((12, 12)) % 4
    np.save("labels.npy", labels)
    for flags, order in (
        ("--covers 0:1,0:2,1:3,2:3", Poset([(0, 1), (0, 2), (1, 3), (2, 3)])),
        ("--parents 1:0,2:1,3:1", Hierarchy({1: 0, 2: 1, 3: 1})),
    ):
        run(f"open labels.npy out.npy --area 4 {flags}")
        assert_array_equal(np.load("out.npy"), cg.area_opening(labels, 4, order=order))


def test_a_key_from_the_users_module(run, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("my_scores.py").write_text("def green(colors): return colors[:, 1]")
    run("open photo.png out.png --area 5 --function my_scores:green")
    assert_array_equal(written(), cg.area_opening(PHOTO, 5, order=Lexicographic([1])))


def test_every_keyword_has_a_flag():
    for command, functions in {
        "open": (cg.area_opening, cg.Patches, Product, Lexicographic, Distance, Key, Poset),
        "filter": (cg.attribute_filter,),
        "sieve": (cg.sieve,),
        "keep-largest": (cg.keep_largest,),
        "fill-holes": (cg.fill_holes,),
        "clear-border": (cg.clear_border,),
        "build": (cg.component_graph,),
        "binarize": (cg.binarize_document,),
    }.items():
        keywords = {name for one in functions for name in inspect.signature(one).parameters}
        keywords -= {"image", "labels"} | (
            {"limits"} if command not in ("open", "filter", "build") else set()
        )
        flags = set(COMMANDS[command]._option_string_actions)
        assert {"--" + name.replace("_", "-") for name in keywords} <= flags


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_that_parse(run, command):
    examples = re.findall(r"^  compgraph (.*)", run(f"{command} --help"), re.MULTILINE)
    assert {_parser.parse(shlex.split(line)).command for line in examples} == {command}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("open photo.png out.png", "--area"),
        ("open photo.png out.png --area -3", "at least 0"),
        ("open photo.png out.png --area nan", "--area"),
        ("open photo.png out.png --area 3 --colour", "--colour"),
        ("filter photo.png out.png --attribute area", "--keep-fraction"),
        ("filter photo.png out.png --attribute area --min 9 --max 3", "greater"),
        ("open absent.png out.png --area 3", "absent.png: no such file"),
        ("open photo.png absent/out.png --area 3", "no folder absent"),
        ("open photo.png out.xyz --area 3", ".png"),
        ("open photo.png out.png --area 3 --directions 1,-1", "3"),
        ("open photo.png out.png --area 3 --order distance", "needs --references"),
        ("open photo.png out.png --area 3 --channels 1 --step 2", "--step does not go"),
        ("open photo.png out.png --area 3 --reference nocolour", "not a colour"),
        ("open photo.png out.png --area 3 --key brightest", "luma"),
        ("open photo.png out.png --area 3 --bands 4", "1 to 3"),
        ("open photo.png out.png --area 3 --axes ZCYX", "does not fit"),
        ("open photo.png out.png --area 3 --max-pixels 100", "raise --max-pixels"),
        ("open photo.png out.png --area 3 --max-channels 2", "raise --max-channels"),
        ("open photo.png out.png --area 3 --limits pixels=9", "--patches"),
        ("open photo.png out.png --area 3 --limits memory=999", "raise --limits memory="),
        ("build photo.png out.cgraph --limits edges=9", "--limits"),
        ("sieve photo.png out.png --area 3 --parents 1:0", "one channel, not 3"),
        ("view absent.png", "absent.png: no such file"),
    ],
)
def test_an_error_is_one_line_and_leaves_nothing(run, line, cause):
    run.fails(line, cause)
    assert os.listdir() == ["photo.png"]


def test_help_and_version_import_nothing_heavy():
    script = (
        "import sys; from compgraph.cli import main; main(['--version']); main(['open', '--help']);"
        "print(sorted({'numpy', 'PIL', 'compgraph._core'} & set(sys.modules)))"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert (lines[0], lines[-1]) == (f"compgraph {cg.__version__}", "[]")


def test_numpy_and_pillow_are_enough():
    script = """
import sys
for name in "tifffile imagecodecs rasterio nibabel zarr dask distributed scipy skimage".split():
    sys.modules[name] = None
from compgraph.cli import main
for line in "denoise photo.png out.jpg --area 5", "open out.jpg out.tif --area 5", "demo":
    main(line.split())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert written("out.jpg").shape == PHOTO.shape
    assert re.findall(r"pip install (\S+)", done.stderr) == ["tifffile", "scikit-image"]


def test_a_bar_on_a_terminal_only(run):
    reader, terminal = pty.openpty()
    line = "-m compgraph denoise photo.png out.png --area 5"
    subprocess.run([sys.executable, *line.split()], stderr=terminal, check=True)
    assert b"] 100%" in os.read(reader, 2**16)
    for descriptor in reader, terminal:
        os.close(descriptor)
    assert run("denoise photo.png out.png --area 5 --quiet") == ""
    run("denoise photo.png out.png --area 5 --progress", warning="100%")


def test_the_bar_shows_the_time_left(capsys, monkeypatch):
    clock = iter([0, 0, 10, 600, 610])
    monkeypatch.setattr(_console, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    report = _console.Console(quiet=False, progress=True).progress("photo")
    for fraction in 0.25, 0.05, 1:
        report(fraction)
    shown = re.findall(r"% (.*?) *(?:\r|$)", capsys.readouterr().err)
    assert shown == ["0 s", "10 s, 30 s left", "10 min, 3.2 h left", "10 min"]


def test_an_interrupt_leaves_nothing(run, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    assert run.status("open photo.png out.png --area 5") == 130
    assert os.listdir() == ["photo.png"]


def test_info(run):
    assert "20 x 24 x 3" in run("info photo.png")
    facts, graph = json.loads(run("info photo.png --json --graph")), cg.component_graph(PHOTO)
    assert (facts["shape"], facts["channel_axis"]) == ([20, 24, 3], 2)
    assert (facts["nodes"], facts["edges"]) == (graph.num_nodes, graph.num_edges)


def test_demo(run):
    noisy, denoised, despeckled = map(float, re.findall(r"RMSE ([\d.]+)", run("demo shown")))
    assert max(denoised, despeckled) < noisy / 3
    assert re.search(r"[\d,]+ nodes and [\d,]+ edges", run.out)
    assert written("shown/before-after.png").shape[1] > 900
    found, matched, true = map(int, re.search(r"(\d+) objects\D+(\d+) of (\d+)", run.out).groups())
    assert matched > 0.85 * max(found, true)
    assert (written("shown/nuclei-outlines.png") == (255, 255, 0)).all(axis=-1).sum() > 40 * found


def test_view_hands_the_path_to_the_viewer(run, monkeypatch):
    opened = []
    monkeypatch.setattr("compgraph.viewer.launch", opened.append)
    run("view photo.png")
    run("view")
    assert opened == ["photo.png", None]
