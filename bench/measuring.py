"""`measure` beside scikit-image, DIPlib and cc3d, each asked for the columns that it has."""

from functools import partial

import cc3d
import diplib as dip
import numpy as np
from scipy import ndimage
from skimage.measure import regionprops_table

import compgraph as cg
import harness

# Each has its shape, its objects and their radius.
SCENES = {
    "1 megapixel, 500 objects": ((1000, 1000), 500, 13),
    "16 megapixels, 8,000 objects": ((4000, 4000), 8000, 13),
    "1 megapixel, 20,000 objects": ((1000, 1000), 20_000, 2.5),
    "64 × 256 × 256, 500 objects": ((64, 256, 256), 500, 8),
}
INTENSITIES = ("mean", "min", "max", "std")
DIPLIB = ["Size", "Center", "Minimum", "Maximum", "Mu", "Statistics", "MinVal", "MaxVal", "Mass"]


def scene(shape, count, radius):
    """Discs or balls at random, which share what they would both cover."""
    rng = np.random.default_rng(0)
    seeds = np.zeros(shape, np.uint32)
    seeds.flat[rng.choice(seeds.size, count, replace=False)] = np.arange(1, count + 1)
    distance, nearest = ndimage.distance_transform_edt(seeds == 0, return_indices=True)
    return seeds[tuple(nearest)] * (distance <= radius), rng.integers(0, 4096, shape, np.uint16)


def row(name, labels, image):
    flat = labels.ndim == 2
    properties = ["label", "area", "centroid", "bbox", "inertia_tensor_eigvals"]
    properties += [f"intensity_{what}" for what in INTENSITIES] + ["perimeter_crofton"] * flat
    features = [*DIPLIB, "Perimeter" if flat else "SurfaceArea"]
    geometry = ["area", "centroid", "bbox"]
    times, answers = harness.race(
        {
            "ours": partial(cg.measure, labels, image),
            "one thread": partial(cg.measure, labels, image, threads=1),
            "DIPlib": partial(dip.MeasurementTool.Measure, labels, image, features),
            "geometry": partial(cg.measure, labels, columns=geometry),
            "cc3d": partial(cc3d.statistics, labels, no_slice_conversion=True),
        }
    )
    slow, theirs = harness.race({"": partial(regionprops_table, labels, image, properties)}, 2)
    ours = answers["ours"]
    for what in INTENSITIES:
        np.testing.assert_allclose(ours[what], theirs[""][f"intensity_{what}"], atol=1e-6)
    np.testing.assert_array_equal(ours["area"], np.asarray(answers["DIPlib"]["Size"])[:, 0])
    np.testing.assert_array_equal(answers["geometry"]["area"], answers["cc3d"]["voxel_counts"][1:])
    return [
        name,
        f"{times['ours'] * 1e3:.1f}",
        f"{times['one thread'] * 1e3:.1f}",
        f"{times['ours'] / slow['']:.3f}",
        f"{times['ours'] / times['DIPlib']:.2f}",
        f"{times['geometry'] / times['cc3d']:.2f}",
    ]


def report(scenes=SCENES):
    header = ["Labels", "ms", "ms, one thread", "÷ scikit-image", "÷ DIPlib", "÷ cc3d"]
    rows = [row(name, *scene(*settings)) for name, settings in scenes.items()]
    return (
        "## Measuring\n\n"
        "`measure` gives its default columns for generated discs or balls and one 16-bit channel. "
        "The last three columns divide its time by each peer's. `regionprops_table` and DIPlib's "
        "`MeasurementTool` are asked for the nearest properties that they have. `cc3d.statistics` "
        "has only the area, centroid and box, so `measure` is asked for only those beside it.\n\n"
        + harness.table(header, rows)
    )


if __name__ == "__main__":
    print(report())
