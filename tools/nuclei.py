"""The labelled nuclei in COMPGRAPH_DATA, and how the shipped models learn from them.

`python tools/nuclei.py [NAME ...]` learns the shipped models again. docs/models.md lists the
collections. The benchmark of segmentation uses this file too.
"""

import os
import sys
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

import compgraph as cg
from compgraph.image._context import Context
from compgraph.objects._examples import Example
from compgraph.objects._learn import expecting, tally
from compgraph.objects._parameters import Parameters
from compgraph.objects._read_examples import read_examples
from compgraph.objects._training import Trainer

MODELS = Path(__file__).parents[1] / "python" / "compgraph" / "objects" / "models"


@dataclass(frozen=True)
class Recipe:
    collections: dict[str, float]  # the share of the crops that each gives
    blank: Parameters
    crops: int
    credit: str
    generated: float = 0  # the share of the crops that generated clusters give


GREY = np.float32([[0, 1], [0, 0], [0, 0]])
# Haematoxylin absorbs red. The tints are green's density and blue's, less red's.
STAINED = np.float32([[0, 0.7, 0, 0], [0, -1, 1, 0], [0, -1, 0, 1]])
RECIPES = {
    "nuclei": Recipe(
        {"bbbc038_fluorescence": 0.72, "sbsst265": 0.28},
        Parameters(2, False, size=20, smoothing=1, diameter=24, spread=1, mixes=GREY),
        crops=4000,
        credit="Learnt from BBBC038 (Caicedo et al. 2019, with the corrections of K. Lopuhin and "
        "others; CC0) and S-BSST265 (Kromp et al. 2020; CC0).",
        generated=0.12,
    ),
    "stained": Recipe(
        {"bbbc038_stained": 0.45, "tnbc": 0.55},
        Parameters(2, True, size=20, smoothing=1.5, diameter=24, spread=1, mixes=STAINED),
        crops=2400,
        credit="Learnt from BBBC038 (Caicedo et al. 2019, with the corrections of K. Lopuhin and "
        "others; CC0) and TNBC (Naylor et al. 2019).",
    ),
    "nuclei-3d": Recipe(
        {"bbbc050": 1},
        Parameters(3, False, size=12, smoothing=0.9, diameter=24, spread=1, mixes=GREY),
        crops=280,  # more would learn the few embryos by heart
        credit="Learnt from BBBC050 (Tokuoka et al. 2020).",
        generated=0.2,
    ),
}


def is_held_out(collection: str, name: str, place: int) -> bool:
    """Whole embryos and whole patients where the names tell them, and else every third image."""
    if collection == "bbbc050":
        return int(name[3:5]) % 3 == 0
    if collection == "tnbc":
        return name[:2] in ("02", "05")
    return place % 3 == 0


@cache
def read_collection(collection: str) -> tuple[list[Example], list[Example]]:
    """The images to learn from, and those held out."""
    parts: tuple[list[Example], list[Example]] = [], []
    folder = Path(os.environ["COMPGRAPH_DATA"], "nuclei", collection)
    if not (paths := sorted(folder.glob("*_labels.*"))):
        raise FileNotFoundError(f"there are no NAME_labels files in {folder}")
    for place, labels in enumerate(paths):
        image, truth = labels.with_name(labels.name.replace("_labels", "")), cg.imread(labels)
        keywords = dict.fromkeys(("axes", "threads", "progress", "limits"))
        keywords |= {
            "channel_axis": "auto",
            "spacing": cg.iminfo(image).spacing if truth.ndim == 3 else None,
        }
        examples = read_examples([cg.imread(image)], [truth], None, keywords)[1]
        parts[is_held_out(collection, image.stem, place)].extend(examples)
    return parts


def generated_clusters(ndim: int, rng: np.random.Generator) -> Example:
    """Round objects that overlap with no dip in brightness, so that only their shape parts them.
    The real collections have few such."""
    diameter = rng.uniform(12, 30) if ndim == 2 else rng.uniform(12, 16)
    shape = (int(diameter * (9 if ndim == 2 else 4.5)),) * ndim
    centres, radii = np.empty((0, ndim)), np.empty(0)
    for _ in range(rng.integers(8, 50)):
        radius, centre = diameter / 2 * rng.uniform(0.85, 1.15), rng.uniform(0, shape)
        if len(radii) and rng.random() < 0.6:
            other, way = rng.integers(len(radii)), rng.normal(size=ndim)
            way *= (radius + radii[other]) * rng.uniform(0.72, 1.02) / np.linalg.norm(way)
            centre = centres[other] + way
        if np.all(np.linalg.norm(centres - centre, axis=1) > 0.7 * (radii + radius)):
            centres, radii = np.vstack([centres, centre]), np.append(radii, radius)
    places = np.moveaxis(np.indices(shape, np.float32), 0, -1)
    truth, nearest, squeeze = np.zeros(shape, np.int32), np.ones(shape), rng.uniform(0, 0.12)
    for label, (centre, radius) in enumerate(zip(centres, radii, strict=True), 1):
        stretch = np.eye(ndim) + rng.normal(0, squeeze, (ndim, ndim))
        distance = np.linalg.norm((places - centre) @ stretch, axis=-1) / radius
        truth[distance < nearest], nearest = label, np.minimum(nearest, distance)
    light = np.exp(rng.normal(0, 0.3 * rng.random() ** 2, len(radii) + 1))[truth] * (truth > 0)
    mottle = ndimage.gaussian_filter(rng.normal(size=shape), diameter * rng.uniform(0.04, 0.1))
    light *= 1 + 0.25 * rng.random() ** 2 * mottle / mottle.std()
    light = ndimage.gaussian_filter(light, diameter * rng.uniform(0, 0.07))
    pixels = light + rng.normal(0, 0.15 * rng.random() ** 2, shape)
    return Example(pixels[..., None].astype(np.float32), None, truth, (1.0,) * ndim)


def learn_model(name: str, without: str = "", effort: float = 1, on_tree: bool = False) -> cg.Model:
    """By the code of `learn`. `without` leaves a collection out; `effort` scales the crops."""
    recipe, examples, shares, held = RECIPES[name], [], [], []
    for collection, share in recipe.collections.items():
        if collection != without:
            part, rest = read_collection(collection)
            weights = np.sqrt([example.count for example in part])
            examples, held = examples + part, held + rest
            shares.extend(share * weights / weights.sum())
    context, rng = Context.of(1), np.random.default_rng(0)
    drawn = [generated_clusters(recipe.blank.ndim, rng) for _ in range(80 * (recipe.generated > 0))]
    shares += [recipe.generated * sum(shares) / 80] * len(drawn)
    trainer = Trainer(
        examples + drawn, np.array(shares), int(effort * recipe.crops), 1, rng, context
    )
    parameters = trainer.train(
        expecting(replace(recipe.blank, on_tree=on_tree), examples), from_scratch=True
    )
    matches, objects = tally(parameters, held, context)
    diameter = float(np.median([example.diameter for example in examples]))
    return cg.Model._of(parameters, diameter, round(float(matches / objects), 4), recipe.credit)


if __name__ == "__main__":
    for name in sys.argv[1:] or RECIPES:
        model = learn_model(name)
        model.save(MODELS / f"{name}.cgmodel")
        print(name, model)
