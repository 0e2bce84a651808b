"""The tree of shapes, reconstruction and profiles, beside Pylene, Higra, DIPlib and sap."""

from contextlib import redirect_stderr
from io import StringIO

import diplib as dip
import higra as hg
import numpy as np
import pylena as pln
import sap
from scipy import ndimage
from skimage import color, data

import compgraph as cg
import harness

THRESHOLDS = [25, 100, 500, 1000, 5000, 10000]


def grey(photograph):
    return (color.rgb2gray(photograph) * 255).round().astype(np.uint8)


def row(name, image, peer, times):
    size = "×".join(map(str, image.shape))
    ours, theirs = times["ours"], times["peer"]
    cells = (f"{ours * 1e3:,.1f} ms", peer, f"{theirs * 1e3:,.1f} ms", f"{ours / theirs:.2f}")
    return [name, f"{size} {image.dtype}", *cells]


def assert_same_regions(ours, theirs):
    pairs = np.unique(ours.astype(np.int64) << 32 | theirs)
    assert len(pairs) == len(np.unique(ours)) == len(np.unique(theirs))


def framed(image, outside):
    """So that the peers see the same outside, and pad nothing themselves."""
    ndim = image.ndim - np.ndim(outside)
    frame = np.full((*np.add(image.shape[:ndim], 2), *np.shape(outside)), outside, image.dtype)
    frame[(slice(1, -1),) * ndim] = image
    return frame


def higra_node_map(tree, shape):
    return tree.parents()[: tree.num_leaves()].reshape(shape)


def grey_tree(name, image):
    def ours():
        return cg.tree_of_shapes(image, channel_axis=None, threads=1)

    frame = framed(image, ours().values[0])

    def pylene():
        return (pln.morpho.tos if image.ndim == 2 else pln.morpho.tos3d)(frame).nodemap

    def higra():
        return higra_node_map(hg.component_tree_tree_of_shapes_image(frame, "none")[0], frame.shape)

    peer, rounds = (pylene, 3) if image.dtype == np.uint8 else (higra, 1)
    times, made = harness.race({"ours": ours, "peer": peer}, rounds if image.size < 1e6 else 1)
    assert_same_regions(made["ours"].node_map, made["peer"][(slice(1, -1),) * image.ndim])
    return row(name, image, peer.__name__.title(), times)


def check_multivariate(image):
    """Against the bright shapes of Higra's depth map, on an image with no shape of one pixel."""
    tree = cg.tree_of_shapes(image)
    planes = np.moveaxis(framed(image, tree.values[0]), -1, 0)
    trees = [hg.component_tree_tree_of_shapes_image(p, "none", False)[0] for p in planes]
    depth = hg.tree_fusion_depth_map(trees).reshape(2 * planes.shape[1] - 1, -1)
    shapes, levels = hg.component_tree_tree_of_shapes_image(depth, "none")
    dark = levels < levels[shapes.parents()]
    nodes = hg.reconstruct_leaf_data(shapes, np.arange(len(levels)), dark).reshape(depth.shape)
    assert_same_regions(tree.node_map, nodes[2:-2:2, 2:-2:2])


def multivariate_tree(name, image):
    check_multivariate(image[:48, :48].repeat(2, 0).repeat(2, 1))
    frame = framed(image, cg.tree_of_shapes(image).values[0])
    jobs = {
        "ours": lambda: cg.tree_of_shapes(image, threads=1),
        "peer": lambda: hg.component_tree_multivariate_tree_of_shapes_image2d(frame, "none"),
    }
    return row(name, image, "Higra", harness.race(jobs, 1)[0])


def markers(image):
    def lowered(share):
        step = (np.ptp(image) * share).astype(image.dtype)
        return np.maximum(image, image.min() + step) - step

    border = image.copy()
    border[1:-1, 1:-1] = image.min()
    return {
        "1% lower": lowered(0.01),
        "15% lower": lowered(0.15),
        "eroded by 15": ndimage.grey_erosion(image, 15),
        "the border": border,
        "flat, so that nothing spreads": np.full_like(image, image.min()),
    }


def reconstruction_ratio(marker, image):
    jobs = {
        "ours": lambda: cg.reconstruction(marker, image, threads=1),
        "peer": lambda: np.asarray(dip.MorphologicalReconstruction(marker, image, 2)),
    }
    times, made = harness.race(jobs, 3)
    assert np.array_equal(made["ours"], made["peer"])
    return f"{times['ours'] * 1e3:.1f} ms, {times['ours'] / times['peer']:.2f}"


def profiles(name, image, strategy):
    shapes = strategy == "shapes"
    options = {"strategy": strategy, "threads": 1} | ({} if shapes else {"connectivity": 4})
    peer = sap.self_dual_attribute_profiles if shapes else sap.attribute_profiles

    def race(image, rounds):
        jobs = {
            "ours": lambda: cg.attribute_profiles(image, THRESHOLDS, **options),
            "peer": lambda: peer(image, {"area": THRESHOLDS}).vectorize(),
        }
        with redirect_stderr(StringIO()):  # its progress bars
            return harness.race(jobs, rounds)

    times, made = race(image, 1 if shapes else 3)
    if shapes:  # its outside is not the median, so a frame must settle the matter
        made = race(np.pad(image[:128, :128], 1), 1)[1]
    assert np.array_equal(made["ours"], made["peer"])
    return row(f"{name}, `{strategy}`", image, "sap", times)


def report() -> str:
    hg.set_num_threads(1)
    dip.SetNumberOfThreads(1)
    scene = np.moveaxis(harness.real_image("sentinel2_6band.tif"), -1, 0).copy()
    cells = harness.real_image("cell_painting_3ch.tif")
    near, far = scene[3].astype(np.float32), scene[4].astype(np.float32)
    images = {
        "camera": data.camera(),
        "Sentinel-2, one band": scene[3],
        "Sentinel-2, a ratio of bands": (near - far) / (near + far),
        "Stained cells": cells[..., 0].copy(),
    }
    noise = ndimage.gaussian_filter(np.random.default_rng(0).random((48, 96, 96)), 1.5)
    more = {name: grey(photograph) for name, photograph in harness.photographs().items()} | {
        "A landscape": grey(harness.real_image("photograph_8mpx.jpg")[::2, ::2]),
        "Smoothed noise": ((noise - noise.min()) / np.ptp(noise) * 255).astype(np.uint8),
    }
    trees = [grey_tree(*item) for item in (more | images).items()]
    trees += [
        multivariate_tree("astronaut", data.astronaut()[:256, 100:356]),
        multivariate_tree("Stained cells", cells[:256, :256].copy()),
    ]
    reconstructions = [
        [name, image.dtype, *(reconstruction_ratio(m, image) for m in markers(image).values())]
        for name, image in images.items()
    ]
    stacks = [
        profiles(name, images[name], strategy)
        for strategy in ("marginal", "shapes")
        for name in ("camera", "Sentinel-2, one band")
    ]
    header = ["Image", "Size", "compgraph", "Peer", "Its time", "Ratio"]
    return f"""## The tree of shapes

Whole calls on one thread. The peers get the image already framed by its outside, and must give the
same smallest shape for every pixel. Pylene takes 8 bits only. The multivariate tree is checked on
an enlarged crop, against the hole-filled components of Higra's depth map.

{harness.table(header, trees)}

## Reconstruction

The whole call on one thread, and its ratio to DIPlib's `MorphologicalReconstruction`, for five
markers. The results are equal. DIPlib's time follows the pixels that change, so it does best where
the marker spreads hardly at all.

{harness.table(["Image", "Type", *markers(data.camera())], reconstructions)}

## Attribute profiles

Areas of {", ".join(map(str, THRESHOLDS))} on one thread, beside `sap`, which runs on Higra. The
profiles are equal; those of shapes on a framed crop, as the two take different outsides.

{harness.table(header, stacks)}
"""


if __name__ == "__main__":
    print(report())
