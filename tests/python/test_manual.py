"""The references leave nothing out."""

import inspect
import re
import subprocess
from pathlib import Path

import pytest

import compgraph as cg
import compgraph.viewer

ROOT = Path(__file__).parents[2]
HEADERS = ROOT / "cpp" / "include" / "compgraph"


def public_cpp_names(header):
    """clang-format starts every declaration in a namespace, and nothing else, at the margin."""
    inside = []
    for line in header.read_text().splitlines():
        if opened := re.match(r"namespace (\S*) ?\{", line):
            inside.append(opened[1])
        elif line.startswith("}  // namespace"):
            inside.pop()
        elif inside and "detail" not in str(inside) and re.match(r"(?!template)[\w\[]", line):
            yield re.search(r"(\w+)(?:\(| =| \{| :|;)", line)[1]


def test_the_cpp_page_has_every_public_name():
    names = {name for header in HEADERS.rglob("*.hpp") for name in public_cpp_names(header)}
    assert {"sieve", "Policy", "kNone", "Flags", "area"} <= names
    reference = (ROOT / "docs" / "cpp.md").read_text().partition("\n## Reference")[2]
    listed = re.findall(r"\w+", " ".join(re.findall("`(.*?)`", reference)))
    assert names - set(listed) == set()


def public_functions():
    for module in cg, cg.orders, cg.plotting, cg.viewer:
        for member in (getattr(module, name) for name in module.__all__):
            methods = dir(member) if inspect.isclass(member) else ()
            for one in member, *(getattr(member, name) for name in methods if name[0] != "_"):
                if inspect.isfunction(one) or inspect.ismethod(one):
                    yield one


FUNCTIONS = {function.__qualname__: function for function in public_functions()}
# They follow no paper.
WITHOUT_REFERENCES = {
    *("load", "imread", "iminfo", "imwrite", "get_include"),
    *("keep_largest", "fill_holes", "clear_border", "keep_objects", "compare"),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_is_whole(name):
    """`test_docs.py` runs the examples, and the viewer's tests that of `launch`."""
    function = FUNCTIONS[name]
    sections = set(re.findall(r"^(.+)\n---+$", inspect.getdoc(function), re.MULTILINE))
    assert "Examples" in sections and ">>> " in function.__doc__
    assert "+SKIP" not in function.__doc__
    assert "Returns" in sections or inspect.signature(function).return_annotation is None
    assert "References" in sections or name not in set(cg.__all__) - WITHOUT_REFERENCES


def test_the_cpp_macros_give_the_version():
    source = "#include <compgraph/version.hpp>\nCOMPGRAPH_VERSION"
    preprocess = ["c++", "-E", "-P", "-x", "c++", "-I", cg.get_include(), "-"]
    expanded = subprocess.check_output(preprocess, input=source, text=True)
    major, minor, patch = cg.__version__.split(".")
    assert expanded.strip() == f"({major} * 10000 + {minor} * 100 + {patch})"
