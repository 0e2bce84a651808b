"""The exact graph of a photograph, and what is done with it, beside Higra's three max-trees."""

from functools import partial

import higra as hg
import numpy as np

import compgraph as cg
from harness import geometric_mean, photographs, race, table

AREA = 20


def higra_trees(image):
    """Higra at its best: the implicit grid and contiguous channels, both made beforehand."""
    grid = hg.get_8_adjacency_implicit_graph(image.shape[:2])
    channels = [np.ascontiguousarray(channel) for channel in np.moveaxis(image, -1, 0)]
    return lambda: [hg.component_tree_max_tree(grid, channel) for channel in channels]


def check_graph(graph, image):
    """Floods some nodes again, and rebuilds the image."""
    from scipy import ndimage

    for pixel in np.random.default_rng(0).integers(0, graph.shape, (8, len(graph.shape))):
        at = tuple(pixel)
        parts, _ = ndimage.label((image >= image[at]).all(axis=-1), np.ones((3,) * len(at)))
        support = parts == parts[at]
        assert graph.attribute("area")[graph.node_map[at]] == support.sum()
        assert np.array_equal(graph.support(graph.node_map[at]), support)
    assert np.array_equal(graph.reconstruct(np.ones(graph.num_nodes, bool)), image)


def slide(graph, rule):
    return graph.reconstruct(graph.select(graph.attribute("area") >= AREA), rule)


def measure(image):
    graph = cg.component_graph(image)
    check_graph(graph, image)
    # The same ranks in wider samples. Channel sums keep their order, so the graph is the same.
    wide, real = image.astype(np.uint16) * 257, image.astype(np.float32) / 256
    jobs = {
        "Higra": higra_trees(image),
        "Graph, 1 thread": partial(cg.component_graph, image, threads=1),
        "Graph, 2 threads": partial(cg.component_graph, image, threads=2),
        "16-bit": partial(cg.component_graph, wide, threads=1),
        "float": partial(cg.component_graph, real, threads=1),
    } | {f'Select and "{rule}"': partial(slide, graph, rule) for rule in graph.rules}
    times, answers = race(jobs, rounds=5)
    for name, answer in answers.items():
        if isinstance(answer, cg.ComponentGraph):
            assert np.array_equal(answer.edges, graph.edges)
        elif name != "Higra":
            assert (answer <= image).all() and (answer != image).any()
    assert np.array_equal(answers['Select and "nearest"'], cg.area_opening(image, AREA))
    return times


def attribute_rows(image):
    graph = cg.component_graph(image, threads=1)

    def fresh(name):
        graph._measured.clear()
        return graph.attribute(name)

    jobs = {name: partial(fresh, name) for name in graph.attribute_names}
    times, answers = race(jobs | {"build": partial(cg.component_graph, image, threads=1)}, rounds=2)
    assert np.allclose(answers["mean"][0], image.mean(axis=(0, 1)))
    assert np.allclose(answers["variance"][0], image.var(axis=(0, 1)))
    return [f"{times[name] / times['build']:.2f}" for name in jobs], list(jobs)


def sum_rows(image):
    graph, rng = cg.component_graph(image, threads=1), np.random.default_rng(0)
    amounts = {
        f"{count} of {kind}": (rng.random((*graph.shape, count)) * 256).astype(dtype)
        for count in (1, 20)
        for kind, dtype in (("integers", np.uint8), ("floats", np.float64))
    }

    def whole_table():
        graph._measured.clear()
        return graph.table(np.ones(graph.num_nodes, bool), graph.attribute_names)

    jobs = {name: partial(graph.accumulate, values) for name, values in amounts.items()}
    jobs["A table of all the attributes"] = whole_table
    times, answers = race(jobs | {"build": partial(cg.component_graph, image, threads=1)})
    for node in rng.integers(0, graph.num_nodes, 20):
        for name, values in amounts.items():
            assert np.allclose(answers[name][node], values[graph.support(node)].sum(axis=0))
    return list(jobs), [[f"{times[name] / times['build']:.2f}" for name in jobs]]


def report() -> str:
    images = photographs()
    times = {name: measure(image) for name, image in images.items()}

    def row(label, job, base):
        ratios = [t[job] / t[base] for t in times.values()]
        return [label, *(f"{r:.2f}" for r in ratios), f"**{geometric_mean(ratios):.2f}**"]

    jobs = [job for job in times["astronaut"] if job not in ("Higra", "16-bit", "float")]
    rows = [["Higra, seconds", *(f"{t['Higra']:.2f}" for t in times.values()), ""]]
    rows += [row(job, job, "Higra") for job in jobs]
    rows += [
        row(f"{kind} graph over 8-bit", kind, "Graph, 1 thread") for kind in ("16-bit", "float")
    ]
    ratios, names = attribute_rows(images["astronaut"])
    return "\n\n".join(
        [
            "## The component-graph of a photograph",
            "Whole calls over the time of Higra's three per-channel max-trees, which run on one "
            f"thread; 8-connectivity, area {AREA}, best of five. The graph's time includes its "
            "areas. The last two rows compare wider samples with the same ranks, on one thread.",
            table(["Time over Higra's", *images, "Geometric mean"], rows),
            "Each attribute of the astronaut's graph, over the time to build it, on one thread:",
            table(names, [ratios]),
            "The same for `accumulate`, by the number and the type of the columns that it sums. "
            "Sums of floats are compensated, which doubles their size.",
            table(*sum_rows(images["astronaut"])),
        ]
    )


if __name__ == "__main__":
    print(report())
