"""Advice names only what the command can do, and warnings say what the file will lose."""

import re

import numpy as np
import pytest
import xarray as xr
from skimage import data

import compgraph as cg
from compgraph.cli import _parser

COMMANDS = _parser.make_parser()[1]
NEEDS = {
    "open": "--area 5",
    "despeckle": "--area 5",
    "objects": "",
    "build": "",
    "maxima": "--count 2",
    "profiles": "--thresholds 5 --strategy graph",
    "fill-pits": "",
}


@pytest.mark.parametrize("command", NEEDS)
@pytest.mark.parametrize("limit", ["memory=1000", "pixels=1000", "edges=10"])
def test_a_refusal_names_only_the_commands_flags(run, command, limit):
    cg.imwrite("in.png", data.astronaut()[:60, :60])
    out = "out.cgraph" if command == "build" else "out.tif"
    failed = run.status(f"{command} in.png {out} {NEEDS[command]} --limits {limit}")
    assert failed or not limit.startswith("memory")
    has = COMMANDS[command]._option_string_actions
    assert set(re.findall(r"--[a-z-]+", run.err)) <= set(has)
    assert ("patches" in run.err) == bool(failed and "--patches" in has)
    assert ("--limits" in run.err) == bool(failed)


def test_a_warning_names_only_the_commands_choices(run):
    np.save("in.npy", np.random.default_rng(0).random((30, 30, 8)))
    run("build in.npy out.cgraph --channel-axis -1", warning="--strategy multivariate")
    assert "marginal" not in run.err
    run("open in.npy out.npy --area 3 --channel-axis -1", warning="--strategy marginal")


@pytest.mark.parametrize("shape", [(2, 100, 160), (2, 5, 100, 160)])
def test_the_hint_for_channels_first(shape):
    with pytest.raises(ValueError, match=r"2 channels first \(channel_axis=0\)"):
        cg.area_opening(np.zeros(shape), 2)


def test_valid_pixels_that_become_nodata_are_reported(run):
    terrain = np.full((20, 20), 100, np.uint16)
    terrain[:, 10], terrain[:, 11:] = 0, 30
    cg.imwrite(
        "in.tif",
        terrain,
        like=cg.ImageInfo(shape=terrain.shape, dtype=terrain.dtype, axes="YX", nodata=0),
    )
    run("reconstruct in.tif out.tif --height 40", warning="180 valid pixels became 0")
    run("reconstruct in.tif out.tif --height 20")
    labelled = xr.DataArray(terrain, dims=("y", "x"), attrs={"nodata": 0})
    with pytest.warns(cg.ResultWarning, match="nodata"):
        cg.reconstruction(np.maximum(terrain, 40) - 40, labelled)
