"""`segment` on real labelled nuclei, beside a tuned watershed and the same method on a tree."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import feature, filters, segmentation

import compgraph as cg
import harness

sys.path.append(str(Path(__file__).parents[1] / "tools"))
import nuclei

COLLECTIONS = {
    "bbbc038_fluorescence": ("BBBC038, fluorescence", "nuclei"),
    "sbsst265": ("S-BSST265", "nuclei"),
    "bbbc038_stained": ("BBBC038, stained", "stained"),
    "tnbc": ("TNBC", "stained"),
    "bbbc050": ("BBBC050, 3-D", "nuclei-3d"),
}
EFFORT = 0.25  # of the shipped models' crops, for the models that are learnt here


def image_of(example):
    return example.pixels[..., 0] if example.pixels.shape[-1] == 1 else example.pixels


def watershed(example, threshold=filters.threshold_otsu):
    """Smooth, threshold, and flood the distance map from its peaks, with the true diameter."""
    plane, spacing, diameter = example.pixels[..., 0], example.spacing, example.diameter
    pixels = diameter / np.asarray(spacing)
    plane = plane.astype(float) if example.pixels.shape[-1] == 1 else -np.log((plane + 1.0) / 256)
    smooth = ndimage.gaussian_filter(plane, pixels / 15)
    inside = ndimage.binary_fill_holes(smooth > threshold(smooth))
    distance = ndimage.gaussian_filter(ndimage.distance_transform_edt(inside, spacing), pixels / 15)
    apart = max(int(pixels.max() / 3), 1)
    peaks = feature.peak_local_max(
        distance, min_distance=apart, threshold_abs=diameter / 10, exclude_border=False
    )
    seeds = np.zeros(inside.shape, np.int32)
    seeds[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    return segmentation.watershed(-distance, seeds, mask=inside)


def ours(example, model="auto", diameter=None, **keywords):
    axis = -1 if example.pixels.shape[-1] > 1 else None
    keywords |= {"model": model, "spacing": example.spacing, "channel_axis": axis}
    return cg.segment(image_of(example), diameter, **keywords)


def f1_of(found, examples):
    """At overlaps of 0.5 and 0.7, over all the objects."""
    counts = sum(
        np.array([cg.compare(labels, example.truth, overlap)[:3] for overlap in (0.5, 0.7)])
        for labels, example in zip(found, examples, strict=True)
    )
    return tuple(2 * matched / (number + true) for matched, number, true in counts)


def scores(method, examples):
    return f1_of(map(method, examples), examples)


def cell(pair):
    return f"{pair[0]:.3f} ({pair[1]:.2f})"


def quality_rows():
    trees = {name: nuclei.learn_model(name, effort=EFFORT, on_tree=True) for name in nuclei.RECIPES}
    for collection, (title, name) in COLLECTIONS.items():
        held = nuclei.read_collection(collection)[1]
        thresholds = filters.threshold_otsu, filters.threshold_li
        unseen = "the only one"
        if len(nuclei.RECIPES[name].collections) > 1:
            other = nuclei.learn_model(name, without=collection, effort=EFFORT)
            unseen = cell(scores(lambda e, other=other: ours(e, other), held))
        yield [
            f"{title}: {len(held)} images, {sum(e.count for e in held):,} nuclei",
            cell(scores(ours, held)),
            cell(scores(lambda e: ours(e, diameter=e.diameter), held)),
            unseen,
            cell(scores(lambda e, tree=trees[name]: ours(e, tree), held)),
            cell(max(scores(lambda e, one=one: watershed(e, one), held) for one in thresholds)),
        ]


def speed_rows():
    fluorescent, crowded = (nuclei.read_collection(name)[1] for name in list(COLLECTIONS)[:2])
    totals = {}
    for title, examples in ("BBBC038", fluorescent[::4]), ("S-BSST265", crowded[::4]):
        jobs = {"watershed": lambda examples=examples: [watershed(e) for e in examples]}
        for threads in 1, 2:
            for given in True, False:
                jobs[threads, given] = lambda examples=examples, threads=threads, given=given: [
                    ours(e, diameter=e.diameter if given else None, threads=threads)
                    for e in examples
                ]
        times, found = harness.race(jobs, 3)
        assert f1_of(found[2, False], examples)[0] > f1_of(found["watershed"], examples)[0]
        totals[f"{len(examples)} images of {title}"] = np.array(list(times.values()))
    totals["All of those"] = sum(totals.values())
    for title, (peer, *times) in totals.items():
        yield [title, f"{peer:.2f} s", *(f"{time / peer:.2f}" for time in times)]


def bytes_a_working_pixel(collection):
    """Of the collection's most crowded image, repeated to about four million working pixels."""
    example = max(nuclei.read_collection(collection)[1], key=lambda e: (e.truth > 0).mean())
    zoom = (20 / example.diameter) ** 2
    times = int(np.sqrt(4e6 / zoom / example.truth.size)) + 1
    image = np.tile(example.pixels, (times, times, 1))
    labels, peak = harness.added_peak(lambda: cg.segment(image, example.diameter, threads=2))
    assert labels.max() > times**2 * example.count / 3
    return (peak - labels.nbytes) / (labels.size * zoom)


def learning_rows():
    """Two images that nothing learnt from teach a model, and the others score it."""
    for collection, title, change in [
        ("sbsst265", "S-BSST265", lambda image: image),
        ("sbsst265", "S-BSST265, inverted", lambda image: 255 - image),
        ("tnbc", "TNBC", lambda image: image),
        ("tnbc", "TNBC, with its colours rotated", lambda image: np.roll(image, 1, axis=-1)),
    ]:
        held = nuclei.read_collection(collection)[1]
        held = [replace(example, pixels=change(example.pixels)) for example in held]
        two = [held.pop(len(held) // 2), held.pop(len(held) // 2)]
        job = {"": lambda two=two: cg.learn([image_of(e) for e in two], [e.truth for e in two])}
        times, models = harness.race(job, 1)
        before, after = (
            scores(lambda e, model=model: ours(e, model), held)
            for model in (COLLECTIONS[collection][1], models[""])
        )
        yield [title, sum(e.count for e in two), cell(before), cell(after), f"{times['']:.0f} s"]


def report() -> str:
    harness.real_path("nuclei")
    quality = ["Held-out images", "`segment`", "With the true diameter", "Collection unseen"]
    speed = ["Images", "Watershed", "One thread, diameter given", "not given"]
    taught = ["Images", "Nuclei taught", "Shipped model", "Learnt model", "Time"]
    memory = [
        harness.in_new_process(bytes_a_working_pixel, name)
        for name in ("bbbc038_fluorescence", "tnbc")
    ]
    return f"""## Nuclei

The F1 score over all the nuclei, at an overlap of 0.5 and, in brackets, 0.7. The images are real,
and [their authors labelled them](models.md#what-the-shipped-models-learnt-from). No model learnt
from these images, but the method's constants were chosen by its scores on them,
so expect a little less elsewhere. No deep network was run beside it.

{harness.table([*quality, "On a tree", "Watershed"], quality_rows())}

- `segment` has its defaults, and is given only the voxels' spacing.
- For "collection unseen", a model learnt from the other collection of the same stain alone. That
  is the nearest thing here to images from another laboratory.
- "On a tree" has the same features and networks, but only the nodes of the brightness's max-tree.
  Both of these models learnt from {EFFORT:.0%} of the crops that the shipped ones did.
- The watershed smooths, thresholds, and floods the distance map from its peaks, with SciPy and
  scikit-image. It has the true diameter, and the better of Otsu's and Li's thresholds for each row.

### Time and memory of `segment`

Whole calls, as a share of that watershed's time. The watershed has one thread.

{harness.table([*speed, "Two threads, given", "not given"], speed_rows())}

Besides the labels, a call takes {memory[0]:.0f} bytes for each pixel of the resampled image on the
most crowded fluorescent image, and {memory[1]:.0f} on the most crowded section.

### Learning from two images

`learn` gets two held-out images, and the collection's other held-out images score its model.

{harness.table(taught, learning_rows())}
"""


if __name__ == "__main__":
    print(report())
