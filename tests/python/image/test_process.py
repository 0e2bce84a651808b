"""Living in a process with other libraries, forks and daemon threads."""

import os
import subprocess
import sys

import pytest
import threadpoolctl

from compgraph.image._context import Context


def python(script, **environment):
    """What a new interpreter prints. It must end well."""
    env = {k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"} | environment
    done = subprocess.run(
        [sys.executable, "-c", script], env=env, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


@pytest.mark.parametrize("in_parent", ["", "opening(1)"], ids=["first use in the child", "used"])
def test_a_child_filters_after_another_librarys_openmp(in_parent):
    script = f"""
import ctypes, os, signal, numpy as np, compgraph as cg
image = np.random.default_rng(0).integers(0, 256, (16, 16, 3), np.uint8)
opening = lambda threads: cg.area_opening(image, 3, patches=cg.Patches(4), threads=threads)
{in_parent}
nothing = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
ctypes.CDLL("libgomp.so.1").GOMP_parallel(nothing, None, 2, 0)
if not (child := os.fork()):
    signal.alarm(60)
    os._exit(0 if (opening(2) == opening(1)).all() else 1)
print(os.waitpid(child, 0)[1])"""
    assert python(script, PYTHONWARNINGS="ignore") == ["0"]


def test_an_exit_while_daemon_threads_work():
    script = """
import threading, time, numpy as np, compgraph as cg
image = np.random.default_rng(0).integers(0, 256, (96, 96, 3), np.uint8)
graph = cg.component_graph(image)
def repeat(work):
    while True: work()
for work in (
    lambda: cg.area_opening(image, 5, threads=1),
    lambda: cg.denoise(image, 5, threads=2, patches=cg.Patches(32), progress=lambda _: None),
    lambda: graph.select(np.ones(graph.num_nodes, bool), "max"),
):
    threading.Thread(target=repeat, args=[work], daemon=True).start()
time.sleep(0.3)
print("done")"""
    assert python(script) == ["done"]


def test_threadpoolctl_sets_the_default_threads():
    usual = Context.of().threads
    for limit in 1, os.cpu_count() + 1:
        with threadpoolctl.threadpool_limits(limit, "openmp"):
            assert (Context.of().threads, Context.of(2).threads) == (limit, 2)
    assert Context.of().threads == usual


def test_binding_threads_to_cpus_does_not_lessen_them():
    script = "from compgraph.image._context import Context; print(Context.of().threads)"
    assert python(script, OMP_PROC_BIND="true") == python(script)


def test_helpers_do_not_share_the_cpu_that_the_caller_is_bound_to():
    script = """
import os, threading, numpy as np
allowed, seen, both = os.sched_getaffinity(0), set(), threading.Barrier(2, timeout=60)
import compgraph as cg
def score(colors):
    seen.update(os.sched_getaffinity(0))
    both.wait()
    return colors[:, 0]
image = np.arange(96, dtype=np.uint8).reshape(4, 8, 3)
cg.area_opening(image, 2, order=cg.orders.Key(score), patches=cg.Patches(4), threads=2)
print(seen == allowed)"""
    assert python(script, OMP_PROC_BIND="true") == ["True"]


def test_work_past_the_address_space_is_refused_and_the_rest_runs():
    script = """
import resource, numpy as np, compgraph as cg
rng = np.random.default_rng(0)
large, small = (rng.integers(0, 256, (n, n, 3), np.uint8) for n in (4000, 150))
huge = np.broadcast_to(np.uint8(1), (40_000, 40_000))
cg.denoise(small, 5, threads=2)
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 10**8, resource.RLIM_INFINITY))
for work in (
    lambda: cg.component_graph(large),
    lambda: cg.multivariate_tree(large),
    lambda: cg.denoise(large, 5),
    lambda: cg.denoise(large, 5, color_space="hsv"),
    lambda: cg.denoise(huge, 5),
    lambda: cg.denoise(huge, 5, patches=cg.Patches()),
):
    try:
        work()
    except cg.LimitError as error:
        print("needs about" in str(error) and "patches" in str(error).lower())
print(cg.component_graph(small, threads=2).num_nodes > 20_000)"""
    assert python(script) == ["True"] * 7
