"""A grey filter warns when it fuses the objects of a label image, and only then."""

import warnings

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import compgraph as cg


def cells(shape, count, radius):
    seeds = np.zeros(shape, np.uint16)
    seeds.flat[np.random.default_rng(0).choice(seeds.size, count, False)] = np.arange(1, count + 1)
    distance, nearest = ndimage.distance_transform_edt(seeds == 0, return_indices=True)
    return seeds[tuple(nearest)] * (distance < radius)


@pytest.mark.parametrize(
    "labels",
    [
        cells((120, 120), 60, 10),
        cells((120, 120), 60, 99).astype(np.uint8),
        cells((120, 120), 60, 10).astype(np.int64) * 1001,
        cells((700, 900), 3000, 9),
        cells((30, 40, 50), 200, 5),
    ],
)
def test_fused_objects_are_reported(labels):
    with pytest.warns(cg.ResultWarning, match="label image.*sieve"):
        cg.area_opening(labels, 300, channel_axis=None)


@pytest.mark.parametrize(
    "image",
    [
        data.coins(),
        data.camera() // 16,
        data.camera()[::8, ::8].repeat(4, 0).repeat(4, 1),
        (np.hypot(*np.mgrid[-60:60, -60:60]) // 6).max().astype(int)
        - np.hypot(*np.mgrid[-60:60, -60:60]).astype(int) // 6,
        (data.shepp_logan_phantom() * 255).astype(np.uint8),
        ndimage.label(cells((120, 120), 60, 5) > 0)[0],  # no two objects touch
    ],
    ids=["photograph", "few levels", "enlarged", "terraces", "drawing", "apart"],
)
def test_other_images_get_no_warning(image):
    with warnings.catch_warnings(action="error"):
        assert (cg.area_opening(image, 150) != image).any()


def test_the_command_names_a_command(run):
    cg.imwrite("in.tif", cells((120, 120), 60, 10))
    run("filter in.tif out.tif --attribute area --min 150", warning="compgraph sieve")
