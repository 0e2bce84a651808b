"""The package's shape: its imports, its names, and what its first release pickled."""

import ast
import graphlib
import inspect
import pickle
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import compgraph as cg
from compgraph._messages import warn
from compgraph.orders import Distance, Hierarchy, Key, Lexicographic, Product

PACKAGE = Path(cg.__file__).parent
# Each imports only from those before it. Private modules at the top come before them all.
LAYERS = (
    *("image", "orders", "graph", "tiling", "filters", "labels", "objects"),
    *("io", "plotting", "viewer", "cli", "__main__"),
)
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(module):
    """Wherever the import stands: in a function and under TYPE_CHECKING too."""
    package = module if FILES[module].stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                name = f"{home}.{alias.name}" if f"{home}.{alias.name}" in FILES else home
                if name in FILES and name != "compgraph":
                    yield name


def layer(module):
    top = [*module.split("."), "__main__"][1]
    return LAYERS.index(top) if top in LAYERS or top[0] != "_" else -1


def test_imports_point_one_way():
    imports = {module: set(imported_by(module)) for module in FILES}
    assert "compgraph.image._array" in imports["compgraph.graph._graph"]
    assert [(a, b) for a in imports for b in imports[a] if layer(b) > layer(a)] == []
    graphlib.TopologicalSorter(imports).prepare()  # raises CycleError


@pytest.mark.parametrize("package", [cg, cg.orders], ids=lambda package: package.__name__)
def test_public_names_are_explicit(package):
    for name in package.__all__:
        member = getattr(package, name)
        if inspect.isclass(member):
            assert member.__module__ == package.__name__
        elif inspect.isfunction(member):
            kinds = [p.kind for p in inspect.signature(member).parameters.values()]
            assert inspect.Parameter.VAR_KEYWORD not in kinds, name


def test_shared_keywords_are_spelt_out_and_checked():
    parameters = inspect.signature(cg.area_opening).parameters
    assert (parameters["rule"].default, parameters["mask"].default) == ("nearest", None)
    for function in cg.area_opening, cg.sieve, cg.component_graph:
        listed = function.__doc__.partition("\nExamples")[0].replace(", ", "\n").splitlines()
        assert set(inspect.signature(function).parameters) <= set(listed)
    with pytest.raises(TypeError, match=r"sieve\(\) got an unexpected keyword argument 'rule'"):
        cg.sieve([1], 2, rule="nearest")


def test_a_warning_points_at_the_caller():
    with pytest.warns(cg.ResultWarning, match="odd") as caught:
        cg.area_opening([1, 2], 2, progress=lambda _: warn("odd"))
    assert caught[0].filename == __file__


def test_what_the_first_release_pickled_loads():
    saved = pickle.loads((Path(__file__).parent / "graph" / "release-0.1.0.pickle").read_bytes())
    image = np.uint8([[[0, 0], [5, 1], [6, 6], [1, 4], [1, 4]]])
    graph = saved["graph"]
    assert_array_equal(graph.image, image)
    assert sorted(graph.attribute("area")) == [6, 12, 18, 30]
    assert sorted(saved["subgraph"].attribute("area")) == [12, 18, 30]
    assert_array_equal(saved["multivariate"].depth_map, cg.multivariate_tree(image).depth_map)
    assert saved["limits"] == cg.Limits(edges=7)
    assert saved["patches"] == cg.Patches(9, 2, "weighted")
    assert isinstance(saved["error"], cg.LimitError)
    assert (saved["info"].shape, saved["info"].axes) == ((2, 3), "YX")
    *on_values, poset, hierarchy = saved["orders"]
    assert list(map(type, on_values)) == [Product, Lexicographic, Distance, Key]
    assert on_values[:2] == [Product([1, -1]), Lexicographic([1, 0]).dual()]
    assert (poset.covers, hierarchy) == (((0, 1),), Hierarchy({1: 0}, {1: "crop"}, {1: "red"}))
    for name, function in saved["functions"].items():
        assert function is getattr(cg.plotting if name in cg.plotting.__all__ else cg, name)


def test_a_pickled_graph_keeps_its_limits():
    graph = cg.component_graph([1, 2], limits=cg.Limits(edges=7))
    assert pickle.loads(pickle.dumps(graph))._context.limits == cg.Limits(edges=7)
