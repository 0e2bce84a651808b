"""Grey area openings and max-trees, beside Pylene, Higra, DIPlib and scikit-image."""

import diplib
import higra as hg
import numpy as np
import pylena
from scipy import ndimage
from skimage import data, morphology

import compgraph as cg
import harness

AREA = 50
SLOW_PEER_PIXELS = 300_000  # scikit-image takes minutes on larger images


def higra_tree(image):
    steps = np.argwhere(np.ones((3,) * image.ndim)) - 1
    graph = hg.get_nd_regular_implicit_graph(image.shape, steps[steps.any(axis=1)])
    return hg.component_tree_max_tree(graph, image)


def higra_opening(image):
    tree, levels = higra_tree(image)
    return hg.reconstruct_leaf_data(tree, levels, hg.attribute_area(tree) < AREA)


def pylene_tree(image):
    return (
        pylena.morpho.maxtree(image, 8) if image.ndim == 2 else pylena.morpho.maxtree3d(image, 26)
    )


def pylene_opening(image):
    tree = pylene_tree(image)
    tree.filter(tree.compute_area() >= AREA)
    return tree.reconstruct()


def images():
    rng = np.random.default_rng(0)
    luma = data.astronaut() @ [0.299, 0.587, 0.114]
    volume = ndimage.gaussian_filter(rng.normal(size=(96, 96, 96)), 1.5)
    return {
        "camera, 8-bit": data.camera(),
        "astronaut, 8-bit": luma.astype(np.uint8),
        "noise, 8-bit": rng.integers(0, 256, (512, 512), np.uint8),
        "retina, 8-bit": data.retina()[..., 1].copy(),
        "astronaut, 16-bit": (luma * 257).astype(np.uint16),
        "astronaut, float32": luma.astype(np.float32),
        "astronaut with noise, float64": luma + rng.normal(0, 2, luma.shape),
        "smoothed noise, 8-bit": (volume * 400 + 128).clip(0, 255).astype(np.uint8),
    }


def pylene_reads(image):
    return image.dtype == np.uint8


def row(name, image, times, peers):
    ours = times["compgraph"]
    cells = [
        f"{times[peer] * 1e3:.0f} ms ({ours / times[peer]:.2f})" if peer in times else "–"
        for peer in peers
    ]
    return [name, "×".join(map(str, image.shape)), f"{ours * 1e3:.1f} ms", *cells]


def time_openings(image):
    jobs = {
        "compgraph": lambda: cg.area_opening(image, AREA, channel_axis=None, threads=1),
        "Higra": lambda: higra_opening(image),
        "DIPlib": lambda: diplib.AreaOpening(diplib.Image(image, None), filterSize=AREA),
    }
    if pylene_reads(image):
        jobs["Pylene"] = lambda: pylene_opening(image)
    times, answers = harness.race(jobs, 5 if image.size < SLOW_PEER_PIXELS else 2)
    if image.size < SLOW_PEER_PIXELS:
        slow = {"scikit-image": lambda: morphology.area_opening(image, AREA, image.ndim)}
        for known, more in zip((times, answers), harness.race(slow, 1), strict=True):
            known.update(more)
    for peer, answer in answers.items():
        assert np.array_equal(np.reshape(answer, image.shape), answers["compgraph"]), peer
    return times


def time_trees(image):
    jobs = {
        "compgraph": lambda: cg.component_graph(image, channel_axis=None, threads=1).num_nodes,
        "Higra": lambda: higra_tree(image)[0].num_vertices() - image.size,
    }
    if pylene_reads(image):
        jobs["Pylene"] = lambda: len(pylene_tree(image).parent)
    times, nodes = harness.race(jobs, 5 if image.size < SLOW_PEER_PIXELS else 2)
    assert len(set(nodes.values())) == 1, nodes
    return times


def report() -> str:
    diplib.SetNumberOfThreads(1)
    hg.set_num_threads(1)
    tables = [
        harness.table(
            ["Image", "Size", "compgraph", *peers],
            [row(name, image, measure(image), peers) for name, image in images().items()],
        )
        for measure, peers in [
            (time_openings, ["Pylene", "Higra", "DIPlib", "scikit-image"]),
            (time_trees, ["Pylene", "Higra"]),
        ]
    ]
    return f"""## Grey area openings and max-trees

The whole call of an area opening of {AREA} pixels, with full connectivity, on one thread. All the
results are equal. In brackets is compgraph's time as a share of the peer's. Higra runs on its
implicit graph, Pylene on 8-bit images, and scikit-image once, on the small images.

{tables[0]}

Building the max-tree alone, with equal numbers of nodes:

{tables[1]}
"""


if __name__ == "__main__":
    print(report())
