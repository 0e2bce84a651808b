"""`learn`, with fewer crops than it takes by default."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import compgraph as cg
import fields
from compgraph.objects import _learn

(A, A_TRUTH), (B, B_TRUTH), (NEW, NEW_TRUTH) = (
    fields.field(k, (110, 120), count=14) for k in range(3)
)


@pytest.fixture(autouse=True)
def few_crops(monkeypatch):
    monkeypatch.setattr(_learn, "_CROPS", {2: 16, 3: 4})


def f1_on_new(model, image=NEW, truth=NEW_TRUTH, **keywords):
    return cg.compare(cg.segment(image, model=model, **keywords), truth).f1


def test_dark_objects_are_learnt_from_one_image():
    model = cg.learn([500 - A], [A_TRUTH])
    assert f1_on_new(model, 500 - NEW) > 0.9
    assert (model.ndim, model.channels) == (2, 1)
    assert model.diameter == pytest.approx(20, abs=2)
    assert model.score > 0.85


def test_the_channel_that_shows_the_objects_is_found():
    def with_decoys(image, seed):
        decoy = fields.field(seed, image.shape, count=14)[0]
        return np.stack(
            [decoy, np.full_like(image, 9), image + decoy // 2, decoy[::-1], decoy[:, ::-1]]
        )

    model = cg.learn(
        [with_decoys(A, 10), with_decoys(B, 11)], [A_TRUTH * 1000, B_TRUTH.astype(float)]
    )
    assert f1_on_new(model, with_decoys(NEW, 12), channel_axis=0) > 0.85


def test_what_the_start_gets_wrong_is_learnt_and_the_same_each_time():
    """The objects are the nuclei with a margin, as whole cells might be."""
    from skimage.segmentation import expand_labels

    fields_of = [fields.field(seed, (130, 140), 14, 12) for seed in range(3)]
    images, truths = zip(
        *((image, expand_labels(truth, 3.5)) for image, truth in fields_of), strict=True
    )
    done = []
    model = cg.learn(images[:2], truths[:2], progress=done.append)
    assert f1_on_new(model, images[2], truths[2]) > f1_on_new("nuclei", images[2], truths[2]) + 0.3
    assert done == sorted(done) and done[-1] == 1
    assert cg.learn(images[:2], truths[:2], threads=1) == model


def test_a_model_is_never_worse_than_its_start():
    assert_array_equal(cg.segment(NEW, model=cg.learn([A, B], [A_TRUTH, B_TRUTH])), cg.segment(NEW))


def test_objects_outside_the_mask_are_not_taken_for_background():
    complete = np.zeros(A.shape, bool)
    complete[:, :70] = True
    model = cg.learn(
        [A, B], [A_TRUTH * complete, B_TRUTH * complete], mask=[complete] * 2, start=None
    )
    assert f1_on_new(model) > 0.8


def test_a_volume():
    image, truth = fields.field(0, (20, 60, 60), 16, 8, spacing=(2, 1, 1))
    model = cg.learn([400 - image], [truth], spacing=(2, 1, 1))
    assert f1_on_new(model, 400 - image[::-1], truth[::-1], axes="ZYX", spacing=(2, 1, 1)) > 0.8


@pytest.mark.parametrize(
    ("images", "labels", "error", "cause"),
    [
        (A, A_TRUTH, TypeError, r"write \[images\]"),
        ([A, B], [A_TRUTH], ValueError, "2 images, and labels has 1"),
        ([], [], ValueError, "hold 0 objects"),
        ([A], [0 * A_TRUTH], ValueError, "hold 0 objects"),
        ([A, B], [A_TRUTH, B_TRUTH[1:]], ValueError, "example 2: its labels have shape"),
        ([A, np.dstack([B, B])], [A_TRUTH, B_TRUTH], ValueError, "differ in their channels"),
        ([A], [A / 7], ValueError, "whole numbers"),
    ],
)
def test_bad_examples_are_named(images, labels, error, cause):
    with pytest.raises(error, match=cause):
        cg.learn(images, labels)


def test_a_start_must_fit_the_examples():
    with pytest.raises(ValueError, match="3 channels"):
        cg.learn([A], [A_TRUTH], start="stained")


def test_only_learning_needs_scikit_learn(monkeypatch):
    for name in "sklearn", "sklearn.neural_network", "scipy", "scipy.ndimage":
        monkeypatch.setitem(sys.modules, name, None)
    assert cg.segment(A).max() > 10
    with pytest.raises(ImportError, match="pip install scikit-learn"):
        cg.learn([A], [A_TRUTH])
