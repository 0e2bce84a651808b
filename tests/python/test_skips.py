"""COMPGRAPH_NO_SKIPS=1 turns any skip into a failure."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("setting", "status", "words"),
    [("", 0, "3 skipped: no screen"), ("1", 1, "1 failed, 2 errors")],
)
def test_a_skip_is_explained_or_fails(tmp_path, setting, status, words):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_module.py").write_text(
        "import pytest\npytest.skip('no screen', allow_module_level=True)\n"
    )
    (tmp_path / "test_functions.py").write_text(
        "import pytest\n"
        "def test_called(): pytest.skip('no screen')\n"
        "@pytest.mark.skip(reason='no screen')\n"
        "def test_marked(): pass\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--continue-on-collection-errors", "--color=no"],
        cwd=tmp_path,
        env=os.environ | {"COMPGRAPH_NO_SKIPS": setting, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status and words in done.stdout, done.stdout
