"""The cells of docs/coming-from.md run, and agree with the peer's where the page says so."""

import contextlib
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from compgraph.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "coming-from.md").read_text(encoding="utf-8")
TABLES = re.findall(r"^\|[-|]+\n((?:\|.*\n)+)", PAGE, re.MULTILINE)
ROWS = [
    [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in "".join(TABLES).splitlines()
]
COMMANDS = [row[1] for row in ROWS if row[1].startswith("compgraph ")]
CALLS = [row for row in ROWS if row[1] not in COMMANDS]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("coming-from")


@pytest.fixture(scope="module")
def names(folder):
    """What the page's blocks of Python define. They also write the commands' inputs."""
    defined = {}
    with contextlib.chdir(folder):
        for block in re.findall(r"^```python\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE):
            exec(block, defined)
    return defined


def test_the_tables_are_found():
    assert len(CALLS) > 30 and len(COMMANDS) > 3


@pytest.mark.parametrize(("theirs", "ours", "result"), CALLS, ids=[row[1] for row in CALLS])
def test_a_call_gives_what_its_row_says(theirs, ours, result, names):
    answer = eval(ours, names)
    if "(" not in theirs:  # the name of a module of CellProfiler
        assert len(answer) > 0
    elif result.startswith("Equal"):
        assert np.any(answer)
        np.testing.assert_allclose(answer, eval(theirs, names), rtol=1e-12)
    else:
        assert result.startswith("Differs")
        assert not np.array_equal(answer, eval(theirs, names))


@pytest.mark.usefixtures("names")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_writes_its_files(command, folder, monkeypatch):
    monkeypatch.chdir(folder)
    arguments = shlex.split(command)[1:]
    outputs = [Path(word) for word in arguments[2:] if "." in word]
    for output in outputs:
        output.unlink(missing_ok=True)
    assert main(arguments) == 0
    assert all(output.exists() for output in outputs)
