"""The code in the manual, the docstrings and the examples runs."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import compgraph as cg
from compgraph.cli._parser import parse

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
MODULES = [module.name for module in pkgutil.walk_packages(cg.__path__, "compgraph.")]


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_python(arguments, folder):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", [p for p in PAGES if blocks_of(p, "python")], ids=lambda p: p.name)
def test_the_python_of_a_page_runs(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks_of(page, "python")))
    run_python(["page.py"], tmp_path)


def test_the_commands_in_the_manual_parse():
    blocks = [
        block for page in PAGES for kind in ("sh", "console") for block in blocks_of(page, kind)
    ]
    lines = re.findall(
        r"^(?:\$ )?compgraph (\w.*)", "".join(blocks).replace("\\\n", ""), re.MULTILINE
    )
    assert len(lines) > 20
    for line in lines:
        parse(shlex.split(line, comments=True))  # a misuse exits


def test_the_cpp_in_the_manual_runs(tmp_path):
    blocks = [block for page in PAGES for block in blocks_of(page, "cpp")]
    blocks.remove((ROOT / "tests" / "consumer" / "main.cpp").read_text())  # built on its own
    body = "".join(f"{{\n{block}}}\n" for block in blocks)
    includes = "#include <cassert>\n#include <compgraph/compgraph.hpp>\n"
    (tmp_path / "docs.cpp").write_text(f"{includes}int main() {{\n{body}}}\n")
    compiler = ["c++", "-std=c++17", "-pthread", "-I", cg.get_include()]
    subprocess.run([*compiler, "docs.cpp", "-o", "docs"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "docs"]).returncode == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)# ]+)[)#]", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "api.md").read_text()
    members = [name for name in dir(cg.ComponentGraph) if not name.startswith("_")]
    names = [*cg.__all__, *cg.orders.__all__, *members]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []


def test_the_docstrings_are_right(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [name for name in MODULES if not re.search("viewer|__main__|_core", name)]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    # A public class names a module that does not define it, so that no search finds it.
    runner = doctest.DocTestRunner()
    public = [getattr(module, name) for module in (cg, cg.orders) for name in module.__all__]
    for cls in filter(inspect.isclass, public):
        results += map(runner.run, doctest.DocTestFinder().find(cls, module=False, globs={}))
    assert sum(result.attempted for result in results) > 40
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("[!_]*.py")), ids=lambda p: p.name
)
def test_an_example_draws_its_picture(example, tmp_path):
    run_python([example, tmp_path], tmp_path)
    assert list(tmp_path.glob(f"{example.stem}*.png"))
