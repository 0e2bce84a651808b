"""Models' files. `version-1.cgmodel` was saved by the release that brought the format."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import compgraph as cg
import fields

STORED = Path(__file__).with_name("version-1.cgmodel")
IMAGE, TRUTH = fields.field(0, (90, 100), count=8)


def rewritten(folder, header=None, numbers=None):
    with zipfile.ZipFile(STORED) as archive:
        old = json.loads(archive.read("model.json")), np.load(archive.open("parameters.npy"))
    array = io.BytesIO()
    np.save(array, numbers(old[1]) if numbers else old[1])
    with zipfile.ZipFile(folder / "changed.cgmodel", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.json", json.dumps(old[0] | (header or {})))
        archive.writestr("parameters.npy", array.getvalue())
    return folder / "changed.cgmodel"


def test_the_first_version_opens_and_segments_as_it_did():
    model = cg.Model.load(STORED)
    assert (model.ndim, model.channels, round(model.diameter), model.score) == (2, 1, 22, 1.0)
    y, x = np.indices((80, 110))
    discs = np.hypot(y[..., None] - [25, 30, 58], x[..., None] - [25, 44, 80]) / [10, 10, 13]
    dark = 200 - 120 * np.clip(4 * (1 - discs.min(axis=-1)), 0, 1) + (7 * x * y) % 11
    areas = cg.measure(cg.segment(dark, 20, model=model))["area"]
    assert areas == pytest.approx([341, 343, 572], abs=2)


def test_a_saved_or_pickled_model_is_the_same(tmp_path):
    model = cg.Model.load("nuclei")
    model.save(tmp_path / "mine.cgmodel")
    assert cg.Model.load(tmp_path / "mine.cgmodel") == pickle.loads(pickle.dumps(model)) == model
    assert model != cg.Model.load(STORED) == cg.Model.load(rewritten(tmp_path))
    assert_array_equal(cg.segment(IMAGE, model=tmp_path / "mine.cgmodel"), cg.segment(IMAGE))


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    with pytest.raises(ValueError, match=r"version 2 of the model format.*upgrade"):
        cg.Model.load(rewritten(tmp_path, {"version": 2}))


@pytest.mark.parametrize(
    "change",
    [
        {"header": {"format": "compgraph"}},
        {"header": {"channels": 2}},
        {"header": {"score": "high"}},
        {"numbers": lambda numbers: numbers[:-1]},
        {"numbers": lambda numbers: np.append(numbers, numbers[:1])},
        {"numbers": lambda numbers: numbers * np.float32("nan")},
        {"numbers": lambda numbers: numbers.astype(object)},
        {"numbers": lambda numbers: np.zeros(2**21, np.float32)},
    ],
)
def test_a_wrong_part_is_named(tmp_path, change):
    with pytest.raises(ValueError, match=r"changed\.cgmodel is damaged, or is not a model"):
        cg.Model.load(rewritten(tmp_path, **change))


def test_damaged_bytes_give_an_error_or_the_same_model(tmp_path):
    whole, model, rng = STORED.read_bytes(), cg.Model.load(STORED), np.random.default_rng(0)
    refused = 0
    for k in range(300):
        damaged = bytearray(whole[: rng.integers(1, len(whole))] if k % 10 == 0 else whole)
        damaged[rng.integers(-300, 400) % len(damaged)] ^= 1 << rng.integers(8)
        (tmp_path / "a").write_bytes(damaged)
        try:
            assert cg.Model.load(tmp_path / "a") == model
        except ValueError as error:
            refused += "damaged" in str(error)
    assert refused > 150


def test_wild_numbers_give_an_error_or_labels(tmp_path):
    rng, outcomes = np.random.default_rng(0), set()

    def wild(numbers):
        places = rng.integers(0, rng.choice([16, len(numbers)]), rng.integers(1, 4))
        numbers[places] = rng.choice([0, 1, 2, 3, 0.5, 4, 32, 96, -1e6, 1e6, np.inf], len(places))
        return numbers

    for _ in range(120):
        try:
            outcomes.add(cg.segment(IMAGE, model=rewritten(tmp_path, numbers=wild)).shape)
        except (ValueError, cg.LimitError):
            outcomes.add("refused")
    assert outcomes == {IMAGE.shape, "refused"}


def test_a_model_cannot_be_made_empty():
    with pytest.raises(TypeError, match="learn"):
        cg.Model()
