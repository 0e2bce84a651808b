"""The multivariate tree, beside Higra's fusion of trees."""

import higra as hg
import numpy as np

import compgraph as cg
import harness


def higra_tree(image):
    graph = hg.get_8_adjacency_implicit_graph(image.shape[:2])
    planes = np.ascontiguousarray(np.moveaxis(image, 2, 0))
    depth = hg.tree_fusion_depth_map([hg.component_tree_max_tree(graph, p)[0] for p in planes])
    return hg.component_tree_max_tree(graph, depth), depth


def measure(name, image):
    # Higra departs from the paper on components of one pixel, which an enlarged image lacks.
    enlarged = image[:128, :128].repeat(2, 0).repeat(2, 1)
    depth = higra_tree(enlarged)[1].ravel()
    assert np.array_equal(cg.multivariate_tree(enlarged).depth_map.ravel(), depth - 1)  # from 0
    jobs = {
        "one": lambda: cg.multivariate_tree(image, threads=1),
        "all": lambda: cg.multivariate_tree(image),
        "Higra": lambda: higra_tree(image),
    }
    times, trees = harness.race(jobs, 3)
    return [
        name,
        "×".join(map(str, image.shape[:2])),
        f"{trees['one'].num_nodes:,}",
        *(f"{times[job] * 1e3:.0f} ms" for job in jobs),
        f"{times['one'] / times['Higra']:.2f}",
    ]


def report() -> str:
    hg.set_num_threads(1)
    header = ["Photograph", "Size", "Nodes", "One thread", "All threads", "Higra", "One / Higra"]
    rows = [measure(name, image) for name, image in harness.photographs().items()]
    return f"""## The multivariate tree

The whole call of `multivariate_tree`, beside Higra's three max-trees on its implicit graph,
`tree_fusion_depth_map` and the max-tree of that map. The depth maps are equal on a crop of each
photograph, enlarged twice, except that Higra counts from 1.

{harness.table(header, rows)}
"""


if __name__ == "__main__":
    print(report())
