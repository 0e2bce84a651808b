"""The C++ headers as a program meets them: at their released paths, and after others' macros."""

import subprocess

import compgraph as cg

# Each with a name that no header before it declares.
MOVED = {
    "filter/label_tool": "LabelClasses",
    "filter/sieve": "sieve",
    "filter/clear_border": "clear_border",
    "filter/fill_holes": "fill_holes",
    "filter/keep_largest": "keep_largest",
    "filter/cut": "cut",
    "filter/page/find_text": "find_text",
    "filter/binarize": "binarize_document",
    "filter/detect_objects": "detect_objects",
    "filter/despeckle": "despeckle",
}
UNMOVED = """
    attribute/contour attribute/distances attribute/extinction attribute/shape
    attribute/statistics attribute/supports attribute/volume build/component_graph
    build/hierarchy_tree build/max_tree build/multivariate build/node_colors
    build/tree_of_shapes core/context core/domain core/graph core/lists core/palette core/types
    core/validate filter/area_opening filter/geodesic filter/grey_opening filter/nearest_color
    filter/patches filter/reconstruct filter/select filter/shape_colors filter/subgraph
    filter/subtractive order/hierarchy order/own_order order/poset order/product version
"""
WINDOWS_MACROS = "near far small pascal interface hyper IN OUT OPTIONAL CONST ERROR DELETE"
QT_MACROS = "slots signals emit foreach forever"


def run_compiler(source, *flags):
    command = ["c++", "-std=c++17", "-I", cg.get_include(), *flags, "-x", "c++", "-"]
    done = subprocess.run(command, input=source, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr[:2000]
    return done.stdout


def test_every_released_path_compiles():
    lines = [f"#include <compgraph/{h}.hpp>\nusing compgraph::{n};" for h, n in MOVED.items()]
    lines += [f"#include <compgraph/{header}.hpp>" for header in UNMOVED.split()]
    run_compiler("\n".join(lines), "-fsyntax-only")


def test_no_name_is_a_macro_of_windows_or_qt():
    names = f"{WINDOWS_MACROS} {QT_MACROS}".split()
    lines = ["#include <cstddef>"]  # which with libstdc++ would undefine min and max
    lines += [f"#define {name} replaced_{name}" for name in names]
    lines += [f"#define {name}(...) replaced_{name}" for name in ("min", "max")]
    lines += ["#include <compgraph/compgraph.hpp>", "min(1, 2) max(1, 2)"]
    words = run_compiler("\n".join(lines), "-E", "-P").split("replaced_")
    assert [word[:20].strip() for word in words[1:]] == ["min", "max"]
