import os
import shlex
from collections import Counter

import pytest

from compgraph import _core
from compgraph.cli import main

# (queries a leaf, items a task, zones a flood, steps a pixel for a filter's floods, AVX2):
# tiny images take the paths of large ones.
TUNINGS = {
    "leaf": (None, None, 0, None, True),
    "deep": (1, 0, 0, 0, True),
    "hybrid": (4, 10, 3, 1, False),
}


def _skip_reason(report):
    return report.longrepr[2].removeprefix("Skipped: ")


def _fail_if_skipped(report):
    is_skip = report.skipped and not hasattr(report, "wasxfail")
    if is_skip and os.environ.get("COMPGRAPH_NO_SKIPS") == "1":
        report.longrepr = f"skipped, and COMPGRAPH_NO_SKIPS is set: {_skip_reason(report)}"
        report.outcome = "failed"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))


def pytest_terminal_summary(terminalreporter):
    reasons = Counter(map(_skip_reason, terminalreporter.stats.get("skipped", ())))
    for reason, count in reasons.items():
        terminalreporter.write_line(f"{count} skipped: {reason}")


@pytest.fixture(params=TUNINGS)
def tuning(request):
    _core.build.tune(*TUNINGS[request.param])
    yield
    _core.build.tune(None, None, None, None, True)


class Command:
    """Runs a command line in this process, and keeps what it printed."""

    def __init__(self, capsys):
        self._capsys = capsys
        self.out = self.err = ""

    def status(self, line):
        status = main(shlex.split(line))
        self.out, self.err = self._capsys.readouterr()
        return status

    def __call__(self, line, warning=None):
        assert self.status(line) == 0, self.err
        assert (warning in self.err) if warning else self.err == "", self.err
        return self.out

    def fails(self, line, cause):
        assert self.status(line) != 0
        assert self.err.startswith("compgraph: error: "), self.err
        assert self.err.count("\n") == 1, self.err
        assert cause in self.err


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)
