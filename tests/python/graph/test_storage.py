import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import compgraph as cg
from cases import noisy_photograph

IMAGE = noisy_photograph(7)
LABELS = np.random.default_rng(0).integers(0, 4, (5, 6))


def subgraph():
    graph = cg.component_graph(IMAGE)
    return graph.subgraph(np.arange(graph.num_nodes) % 2 == 0)


GRAPHS = {
    "colour": lambda: cg.component_graph(IMAGE, spacing=(0.5, 2), connectivity=4),
    "full": lambda: cg.component_graph(
        IMAGE // 16, variant="full", order=cg.orders.Product([1, -1, 1])
    ),
    "channels first": lambda: cg.component_graph(IMAGE.T.astype(">f4"), channel_axis=0),
    "masked": lambda: cg.component_graph(np.ma.masked_greater(IMAGE, IMAGE.max() - 3)),
    "grey": lambda: cg.component_graph(np.where(LABELS == 0, np.nan, LABELS)),
    "empty": lambda: cg.component_graph(np.zeros((0, 3, 2), bool)),
    "pre-order": lambda: cg.component_graph(IMAGE, order=cg.orders.Distance([(0, 0, 0)], "mean")),
    "key": lambda: cg.component_graph(IMAGE, order=cg.orders.Key(lambda c: c[..., 1])),
    "poset": lambda: cg.component_graph(
        LABELS, order=cg.orders.Poset([(0, 1), (0, 2), (1, 3), (2, 3)])
    ),
    "hierarchy": lambda: cg.component_graph(LABELS, order=cg.orders.Hierarchy({1: 0, 2: 1, 3: 1})),
    "mesh": lambda: cg.component_graph_from_edges(
        IMAGE[0], [(0, 1), (1, 5), (2, 5)], weights=range(7)
    ),
    "multivariate": lambda: cg.multivariate_tree(IMAGE),
    "subgraph": subgraph,
}


def everything(graph):
    keep = graph.select(np.arange(graph.num_nodes) % 3 > 0, "min_any")
    rules = [rule for rule in graph.rules if rule != "upper" or type(graph) is cg.ComponentGraph]
    return {
        "facts": [repr(graph), type(graph.image), graph.image.dtype, graph.spacing],
        "arrays": [graph.values, graph.edges, graph.node_map, graph.image, graph.segment(keep)],
        "attributes": {name: graph.attribute(name) for name in graph.attribute_names},
        "images": {rule: graph.reconstruct(keep, rule) for rule in rules},
        "subgraph": graph.subgraph(keep).edges,
        "depth map": getattr(graph, "depth_map", None),
    }


@pytest.mark.parametrize("name", GRAPHS)
def test_a_loaded_or_unpickled_graph_does_all_that_it_did(name, tmp_path):
    graph = GRAPHS[name]()
    graph.save(tmp_path / "graph.cgraph", metadata={"source": "été.png"})
    loaded = cg.load(tmp_path / "graph.cgraph")
    assert loaded.metadata == {"source": "été.png"}
    for copy in (loaded, pickle.loads(pickle.dumps(graph))):
        np.testing.assert_equal(everything(copy), everything(graph))


def test_a_file_of_version_1_opens():
    graph = cg.load(Path(__file__).with_name("version-1.cgraph"))
    assert graph.values.tolist() == [[0, 0], [1, 4], [5, 1], [6, 6]]
    assert graph.edges.tolist() == [[0, 1], [0, 2], [1, 3], [2, 3]]
    assert graph.attribute("area").tolist() == [5, 3, 2, 1]
    assert graph.attribute("perimeter").tolist() == [21, 13, 9, 5]
    assert graph.reconstruct([True, True, True, False], "supremum").tolist() == [
        [[0, 0], [5, 1], [5, 4], [1, 4], [1, 4], [9, 9]]
    ]
    assert graph.metadata == {"note": "a fixture"}


@pytest.fixture
def path(tmp_path):
    GRAPHS["colour"]().save(tmp_path / "graph.cgraph")
    return tmp_path / "graph.cgraph"


def test_truncations_and_flipped_bytes_give_an_error_or_the_same_graph(path):
    data, expected = path.read_bytes(), everything(cg.load(path))
    rng = np.random.default_rng(0)
    damaged = [data[:size] for size in rng.integers(0, len(data), 50)]
    for at in rng.integers(0, len(data), 500):
        damaged.append(data[:at] + bytes([data[at] ^ rng.integers(1, 256)]) + data[at + 1 :])
    refused = 0
    for content in damaged:
        path.write_bytes(content)
        try:
            graph = cg.load(path)
        except ValueError as error:
            assert "graph.cgraph" in str(error)
            refused += 1
        else:
            np.testing.assert_equal(everything(graph), expected)
    assert refused > 300


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_members(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("name", ["colour", "full", "poset", "multivariate", "subgraph"])
def test_wrong_arrays_under_right_checksums_never_crash(name, path):
    GRAPHS[name]().save(path)
    members, rng, refused = members_of(path), np.random.default_rng(1), 0
    for _ in range(60):
        member = (
            rng.choice(["parent_start", "parents", "level", "node_map", "ranks", "area"]) + ".npy"
        )
        array, stream = np.load(io.BytesIO(members[member])), io.BytesIO()
        if array.size:
            array.flat[rng.integers(array.size)] = rng.choice([-2, -1, 0, 1, 2, 5, 2**31 - 1])
        np.save(stream, array)
        write_members(path, members | {member: stream.getvalue()})
        try:
            everything(cg.load(path))
        except ValueError:
            refused += 1
    assert refused > 10


def test_a_later_version_asks_for_an_upgrade(path):
    members = members_of(path)
    header = json.loads(members["compgraph.json"]) | {"version": 4}
    write_members(path, members | {"compgraph.json": json.dumps(header)})
    with pytest.raises(ValueError, match=r"version 4 .* upgrade"):
        cg.load(path)


def test_a_failed_save_leaves_the_old_file(path):
    before = path.read_bytes()
    with pytest.raises(TypeError):
        GRAPHS["grey"]().save(path, metadata={"not JSON": object()})
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_exports():
    graph = cg.component_graph([[[0, 0], [5, 1], [1, 4]]])
    exported = graph.to_networkx()
    assert list(exported.edges) == [(0, 1), (0, 2)]
    assert exported.nodes[2] == {"value": (5, 1), "area": 1}
    assert '2 [label="2: (5, 1)"];' in graph.to_dot()
    dot = graph.to_dot(['"]; 9 -> 9; //', "back\\N", "two\nlines &lt;"]).splitlines()
    assert dot[1:6] == [
        r'  0 [label="\"]; 9 -> 9; //"];',
        r'  1 [label="back\\N"];',
        r'  2 [label="two\nlines &amp;lt;"];',
        "  0 -> 1;",
        "  0 -> 2;",
    ]


ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1,
    3,
    2**70,
    0.5,
    float("nan"),
    1e400,
    "",
    "shapes",
    "multivariate",
]
ODD_VALUES += ["product", [], [0], [1, -1], [[1]], ["image"], [None] * 3, {}, {"a": 1}]


def odd_array(array, rng):
    """The array in another shape or dtype, or with other entries."""
    flat = array.reshape(-1)
    changes = [
        lambda: flat[: rng.integers(flat.size + 1)],
        lambda: array[None],
        lambda: array.T,
        lambda: np.concatenate([np.atleast_1d(array)] * 2),
        lambda: np.zeros((), array.dtype),
        lambda: np.zeros((2**40, 0), array.dtype),
        lambda: np.zeros_like(array),
        lambda: rng.permutation(flat).reshape(array.shape),
        lambda: np.ones(
            array.shape, rng.choice(["?", "i1", "u4", "i8", "f2", "c8", "U1", "M8[s]"])
        ),
    ]
    return changes[rng.integers(len(changes))]()


@pytest.mark.parametrize("name", [*GRAPHS, "shapes"])
def test_any_header_and_any_arrays_give_an_error_or_a_graph(name, path):
    (GRAPHS[name]() if name in GRAPHS else cg.tree_of_shapes(IMAGE)).save(path)
    members, rng, refused = members_of(path), np.random.default_rng(2), 0
    for trial in range(80):
        header, changed = json.loads(members["compgraph.json"]), {}
        member = f"{rng.choice(header['arrays'])}.npy"
        if trial % 2:
            np.save(stream := io.BytesIO(), odd_array(np.load(io.BytesIO(members[member])), rng))
            changed[member] = stream.getvalue()
        elif trial % 10:
            header[rng.choice(list(header))] = ODD_VALUES[rng.integers(len(ODD_VALUES))]
        else:
            del header[rng.choice(list(header))]
        write_members(path, members | changed | {"compgraph.json": json.dumps(header)})
        try:
            everything(cg.load(path))
        except (ValueError, cg.LimitError):
            refused += 1
    assert refused > 20


@pytest.mark.parametrize("header", ["[" * 100_000, "1" * 10_000, "null", "[]", "\udc80"])
def test_a_header_that_is_no_object_is_refused(path, header):
    write_members(
        path, members_of(path) | {"compgraph.json": header.encode(errors="surrogateescape")}
    )
    with pytest.raises(ValueError, match="is damaged"):
        cg.load(path)
