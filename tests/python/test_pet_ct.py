"""The PET/CT example: two bands together find lesions that neither finds alone."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

example = SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "examples" / "pet_ct.py"))


@pytest.fixture(scope="module")
def image():
    return example.phantom()


def test_both_bands_find_every_lesion_and_nothing_else(image):
    assert image.shape == (1318, 864, 2)
    graph = example.build(image, [0, 1])
    found, false_alarms = example.score(example.detect(graph, [0, 1]))
    assert found == example.FREE_LESIONS + example.HIDDEN_LESIONS
    assert false_alarms == 0
    table = example.measure_lesions(graph, [0, 1])
    radii = np.sqrt(table["area"] / np.pi)
    discs = sorted(zip(table["centroid-0"], table["centroid-1"], radii, strict=True))
    np.testing.assert_allclose(discs, sorted(found), atol=1.5)


@pytest.mark.parametrize("band", [0, 1])
def test_no_threshold_of_one_band_finds_the_hidden_lesions(image, band):
    tree = example.build(image, [band])
    found, false_alarms = example.score(example.detect(tree, [band]))
    assert found == example.FREE_LESIONS
    assert false_alarms > 0
    # Nor could other bounds do it: no node of the tree matches a hidden lesion by half.
    for lesion in example.HIDDEN_LESIONS:
        truth = example.ellipse(*lesion)
        shared = tree.accumulate(truth.astype(int), "sum")
        assert (shared / (tree.attribute("area") + truth.sum() - shared)).max() < 0.5
