"""Bad arguments, limits, progress and interrupts."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from skimage import data

import compgraph as cg
from cases import noisy_photograph
from compgraph.image import _process

IMAGE = noisy_photograph(24)
DIAMOND = cg.orders.Poset([(0, 1), (0, 2), (1, 3), (2, 3)])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: cg.component_graph(IMAGE, variant="all"), ValueError, "variant"),
        (lambda: cg.component_graph(IMAGE, method="quick"), ValueError, "method"),
        (lambda: cg.component_graph(IMAGE, order="product"), TypeError, "order"),
        (lambda: cg.component_graph(IMAGE, connectivity=6), ValueError, "connectivity"),
        (lambda: cg.component_graph(IMAGE, threads=0), ValueError, "threads"),
        (lambda: cg.component_graph(IMAGE, spacing=(1, 0)), ValueError, "spacing"),
        (lambda: cg.component_graph(IMAGE, mask=np.ones(3, bool)), ValueError, "mask"),
        (lambda: cg.component_graph(IMAGE * 1j), TypeError, "complex"),
        (
            lambda: cg.component_graph(IMAGE, order=cg.orders.Product([1, -1])),
            ValueError,
            "3 channels",
        ),
        (lambda: cg.orders.Product([1, 0]), ValueError, "1 or -1"),
        (
            lambda: cg.orders.Poset([(0, 4), (4, 7), (7, 9), (9, 4)]),
            ValueError,
            "cycle: 4 < 7 < 9 < 4",
        ),
        (lambda: cg.orders.Poset([(5, 3), (6, 3)]), ValueError, "minimum.* 5 .* 6"),
        (lambda: cg.orders.Poset([(0, 1, 2)]), TypeError, "pairs"),
        (lambda: DIAMOND.dual(), TypeError, "no dual"),
        (lambda: cg.component_graph([0, 8], order=DIAMOND), ValueError, "label 8"),
        (lambda: cg.component_graph([0.5], order=DIAMOND), TypeError, "integers"),
        (
            lambda: cg.component_graph(np.uint8([1]), order=cg.orders.Poset([(-1, 1)])),
            ValueError,
            "label -1",
        ),
        (lambda: cg.component_graph_from_edges([1, 2], [(0, 2)]), ValueError, "vertex 2"),
        (lambda: cg.component_graph_from_edges([1], [], weights=[-1]), ValueError, "weights"),
        (lambda: cg.component_graph(IMAGE).attribute("size"), ValueError, "'area'"),
        (lambda: cg.component_graph(IMAGE).select([True]), ValueError, "one entry a node"),
        (lambda: cg.component_graph([0, 1]).reconstruct([1, 0]), TypeError, "boolean"),
        (lambda: cg.component_graph([0, 1]).support(2), ValueError, "no node 2"),
        (lambda: cg.component_graph([0, 1]).accumulate([1, 2, 3]), ValueError, "shape"),
    ],
)
def test_a_bad_argument_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_graph_is_immutable_and_independent_of_its_input():
    image = IMAGE.copy()
    graph = cg.component_graph(image)
    image[:] = 0
    np.testing.assert_array_equal(graph.reconstruct(np.ones(graph.num_nodes, bool)), IMAGE)
    arrays = [graph.values, graph.edges, graph.node_map, graph.image, graph.attribute("area")]
    assert not any(a.flags.writeable for a in [*arrays, graph.parents(5), graph.children(0)])
    assert all(5 in graph.children(parent) for parent in graph.parents(5))


@pytest.mark.parametrize("method", ["auto", "flood"])
@pytest.mark.parametrize(
    ("variant", "budget"), [("generators", "edges"), ("maximal", "nodes"), ("full", "nodes")]
)
def test_a_budget_is_exact(method, variant, budget):
    image = IMAGE // 16
    size = getattr(cg.component_graph(image, variant=variant), f"num_{budget}")
    options = {"variant": variant, "method": method}
    cg.component_graph(image, limits=cg.Limits(**{budget: size}), **options)
    with pytest.raises(cg.LimitError, match=budget):
        cg.component_graph(image, limits=cg.Limits(**{budget: size - 1}), **options)


def test_a_large_image_is_sent_to_patches():
    for build in (
        cg.component_graph,
        lambda image, **options: cg.area_opening(image, 5, **options),
    ):
        with pytest.raises(cg.LimitError, match="patches"):
            build(IMAGE, limits=cg.Limits(pixels=100))


@pytest.mark.parametrize(
    "options", [{"variant": "maximal"}, {"variant": "full"}, {"method": "exhaustive"}]
)
def test_an_astronomical_graph_is_refused(options):
    with pytest.raises(cg.LimitError, match=r"quantise.*generators"):
        cg.component_graph(data.astronaut(), **options)


def test_a_large_image_is_judged_by_a_slab_of_it():
    with pytest.raises(cg.LimitError, match="quantise"):
        cg.component_graph(np.tile(data.astronaut(), (2, 3, 1)), variant="maximal")
    blocks = np.kron(IMAGE[:4, :4] // 8, np.ones((260, 260, 1), np.uint8))
    small = cg.component_graph(blocks[::260, ::260], variant="maximal")
    assert np.array_equal(cg.component_graph(blocks, variant="maximal").edges, small.edges)


def test_noise_is_refused_from_windows_of_it():
    noise = np.random.default_rng(0).integers(0, 256, (640, 640, 3), np.uint8)
    fractions, limits = [0], cg.Limits(edges=30 * 640**2)
    with pytest.raises(cg.LimitError, match="edges, as happens on noise"):
        cg.component_graph(noise, limits=limits, progress=fractions.append)
    assert max(fractions) == 0


@pytest.mark.parametrize("levels", [8, 32])
@pytest.mark.parametrize("noisy_rows", [100, 250, 320])
def test_windows_refuse_no_graph_that_fits(levels, noisy_rows):
    image = np.random.default_rng(0).integers(0, levels, (320, 320, 3), np.uint8)
    image[noisy_rows:] = 0
    edges = cg.component_graph(image).num_edges
    assert cg.component_graph(image, limits=cg.Limits(edges=edges)).num_edges == edges


@pytest.mark.parametrize("method", ["auto", "flood"])
def test_progress_rises_to_one_and_can_cancel(method):
    image, fractions = noisy_photograph(80), []
    cg.component_graph(image, method=method, progress=fractions.append)
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < fractions[-1] == 1
    with pytest.raises(ZeroDivisionError):
        cg.component_graph(image, method=method, progress=lambda done: 1 / 0)


@pytest.mark.parametrize("method", ["auto", "flood"])
def test_ctrl_c_stops_a_build_that_would_take_minutes(method):
    script = f"""
import signal, numpy as np, compgraph as cg
signal.signal(signal.SIGINT, signal.default_int_handler)
noise = np.random.default_rng(0).integers(0, 256, (1000, 1000, 3), np.uint8)
say_started = lambda done: done > 0.1 and print(flush=True)
cg.component_graph(noise, method="{method}", threads=2, progress=say_started)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=-1, stderr=-1, text=True) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert child.communicate()[1].endswith("KeyboardInterrupt\n")


@pytest.mark.parametrize(
    ("files", "membership"),
    [
        ({"cpu.max": "200000 100000"}, "0::/"),
        ({"cpu.max": "max 100000", "job/cpu.max": "150000 100000"}, "0::/job/step"),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, "3:cpu,cpuacct:/x"),
    ],
)
def test_a_cpu_quota_bounds_the_threads(files, membership, tmp_path, monkeypatch):
    for name, text in {**files, "cgroup": membership}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    quota = _process.cpu_quota(tmp_path, tmp_path / "cgroup")
    monkeypatch.setattr(_process, "cpu_quota", lambda: quota)
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert _process.default_threads() == 2
    monkeypatch.setenv("OMP_NUM_THREADS", "5,1")
    assert _process.default_threads() == 5
