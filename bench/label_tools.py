"""The tools for label maps beside GDAL, cc3d, fill-voids, scikit-image and OpenCV."""

import warnings
from collections.abc import Callable
from functools import partial

import cc3d
import cv2
import fill_voids
import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio import features
from scipy import ndimage
from skimage import measure, morphology, segmentation

import compgraph as cg
from harness import race, real_image, table

AREA, FOREST = 50, 42
Map = NDArray[np.integer | np.bool_]
Labeller = Callable[..., Map]


def segmentation_volume() -> Map:
    """Three nested classes of blobs with rough surfaces and specks, as a network's output has."""
    rng = np.random.default_rng(0)
    field = ndimage.zoom(rng.standard_normal((16,) * 3, np.float32), 4)
    for axis in range(3):
        field = ndimage.uniform_filter1d(field.repeat(4, axis), 4, axis)
    field += 0.05 * rng.standard_normal(field.shape, np.float32)
    return sum((field > cut).view(np.uint8) for cut in (0.5, 1, 1.5))


def by_cc3d(labels: Map, faces: bool = False) -> Map:
    connectivity = {2: (8, 4), 3: (26, 6)}[labels.ndim][faces]
    return cc3d.connected_components(labels, connectivity=connectivity)


def small_removed(labels: Map) -> Map:
    if labels.dtype == bool:
        return morphology.remove_small_objects(labels, max_size=AREA - 1, connectivity=labels.ndim)
    regions = measure.label(labels)
    return labels * (np.bincount(regions.ravel()) >= AREA)[regions]


def largest_of_each(labels: Map, labeller: Labeller) -> Map:
    regions = labeller(labels)
    areas = np.bincount(regions.ravel())
    own = np.zeros(len(areas), labels.dtype)
    own[regions] = labels
    kept = np.zeros_like(own)
    for label in np.unique(own[1:]):
        kept[np.argmax(areas * (own == label))] = label
    return kept[regions]


def inner_regions(regions: Map) -> Map:
    """Whether each pixel's region misses the border."""
    inner = np.ones(regions.max() + 1, bool)
    for axis in range(regions.ndim):
        inner[regions.take([0, -1], axis)] = False
    return inner[regions]


def contests(labels: Map) -> dict[str, dict[str, Callable[[], Map]]]:
    """For each tool, ours and then the peers', which must all give one answer."""
    binary = labels.dtype == bool
    found = {
        "`sieve`": {
            "ours": partial(cg.sieve, labels, AREA, threads=1),
            "cc3d": partial(cc3d.dust, labels, AREA, binary_image=binary),
            "scikit-image": partial(small_removed, labels),
        },
        "`keep_largest`": {
            "ours": partial(cg.keep_largest, labels, threads=1),
            "cc3d": partial(largest_of_each, labels, by_cc3d),
            "scikit-image": partial(largest_of_each, labels, measure.label),
        },
        "`clear_border`": {
            "ours": partial(cg.clear_border, labels, threads=1),
            "cc3d": lambda: labels * inner_regions(by_cc3d(labels)),
            "scikit-image": partial(segmentation.clear_border, labels),
        },
    }
    if binary:
        found["`keep_largest`"]["cc3d"] = partial(cc3d.largest_k, labels, 1, binary_image=True)
        found["`fill_holes`"] = {
            "ours": partial(cg.fill_holes, labels, threads=1),
            "cc3d": lambda: labels | inner_regions(by_cc3d(~labels, faces=True)),
            "fill-voids": partial(fill_voids.fill, labels),
        }
    return found


def milliseconds(seconds: float | None) -> str:
    return "" if seconds is None else f"{seconds * 1e3:.{int(seconds < 0.1)}f} ms"


def beside_peers(maps: dict[str, Map]) -> str:
    peers, rows = ["cc3d", "fill-voids", "scikit-image"], []
    for name, labels in maps.items():
        for tool, jobs in contests(labels).items():
            if labels.dtype == bool and labels.ndim == 2:
                jobs["OpenCV"] = partial(cv2.connectedComponents, labels.view(np.uint8))
            times, answers = race(jobs, 5 if labels.ndim == 2 else 2)
            answers.pop("OpenCV", None)
            assert all(np.array_equal(answer, answers["ours"]) for answer in answers.values()), tool
            ratio = times["ours"] / min(times[peer] for peer in peers if peer in times)
            shown = [milliseconds(times.get(who)) for who in ("ours", *peers, "OpenCV")]
            rows.append([name, tool, *shown, f"{ratio:.2f}"])
    return (
        "### On one thread\n\nAll give the same answer. Where a peer has no function for the job, "
        "its labelling is followed by a look-up in NumPy. OpenCV only labels the regions, so it is "
        "not in the ratio.\n\n"
        + table(["Map", "Tool", "Ours", *peers, "OpenCV's labelling", "Over the fastest"], rows)
    )


def small_regions(labels: Map, connectivity: int) -> int:
    """In each slice."""
    counts = (
        np.bincount(cc3d.connected_components(one + 1, connectivity=connectivity).ravel())[1:]
        for one in labels
    )
    return sum(int((areas < AREA).sum()) for areas in counts)


def gdal_sieve(stack: Map, connectivity: int) -> Map:
    return np.stack([features.sieve(one, AREA, connectivity=connectivity) for one in stack])


def beside_gdal(stacks: dict[str, Map]) -> str:
    rows = []
    for name, stack in stacks.items():
        for connectivity in 4, 8:
            merge = partial(cg.sieve, stack, AREA, fill="merge", threads=1)
            jobs = {
                "GDAL": partial(gdal_sieve, stack, connectivity),
                "ours": partial(merge, axes="TYX", connectivity=connectivity),
            }
            if len(stack) > 1:
                jobs["whole"] = partial(merge, connectivity={4: 6, 8: 26}[connectivity])
            times, answers = race(jobs, 5 if len(stack) == 1 else 2)
            left = [small_regions(answers[who], connectivity) for who in ("GDAL", "ours")]
            assert left[1] == 0
            same = (answers["ours"] == answers["GDAL"])[answers["GDAL"] != stack].mean()
            ours = [
                f"{milliseconds(times[who])} ({times[who] / times['GDAL']:.2f})"
                if who in times
                else ""
                for who in ("ours", "whole")
            ]
            gdal = milliseconds(times["GDAL"])
            rows.append([name, connectivity, gdal, *ours, *left, f"{same:.1%}"])
    header = ["Map", "Connectivity", "GDAL", "Merge", "Merge in 3-D"]
    header += ["Small regions that GDAL leaves", "That we leave", "GDAL's changes that we make too"]
    return (
        f'### Merging, beside GDAL\n\n`fill="merge"` on one thread, and GDAL '
        f"{rasterio.__gdal_version__}, which takes the volume slice by slice, as does the column "
        '"Merge". In 3-D the connectivity is 6 or 26. In brackets, the share of GDAL\'s time.\n\n'
        + table(header, rows)
    )


def report() -> str:
    cv2.setNumThreads(1)
    cover = real_image("land_cover.tif")
    volume = segmentation_volume()
    maps = {"Land cover": cover, "Its evergreen forest": cover == FOREST}
    maps |= {"Volume": volume, "Its foreground": volume > 0}
    method = (
        "## Tools for label maps\n\nThe land cover of Zion National Park (National Land Cover "
        "Database 2011, MRLC; 1.5 Mpx, 14 classes), and a generated segmentation of 256³ voxels "
        f"with three classes of rough blobs. The area is {AREA}. Times are the best of five on the "
        "map, and of two on the volume."
    )
    with warnings.catch_warnings(action="ignore", category=cg.ResultWarning):
        merging = beside_gdal({"Land cover": cover[None], "Volume": volume})
        return "\n\n".join([method, merging, beside_peers(maps)])


if __name__ == "__main__":
    print(report())
