"""The labelled nuclei in COMPGRAPH_DATA, and how the shipped models learn from them.

`python tools/nuclei.py [NAME ...]` learns the shipped models again. docs/models.md lists the
collections. The benchmark of segmentation uses this file too.
"""

import os
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

import compgraph as cg
from compgraph.image._context import Context
from compgraph.objects._examples import Example
from compgraph.objects._learn import expecting, read_examples, tally
from compgraph.objects._parameters import Parameters
from compgraph.objects._training import Trainer

MODELS = Path(__file__).parents[1] / "python" / "compgraph" / "objects" / "models"


@dataclass(frozen=True)
class Recipe:
    collections: dict[str, float]  # the share of the crops that each gives
    blank: Parameters
    crops: int
    credit: str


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
    ),
    "stained": Recipe(
        {"bbbc038_stained": 0.45, "tnbc": 0.55},
        Parameters(2, True, size=20, smoothing=1.3, diameter=24, spread=1, mixes=STAINED),
        crops=2400,
        credit="Learnt from BBBC038 (Caicedo et al. 2019, with the corrections of K. Lopuhin and "
        "others; CC0) and TNBC (Naylor et al. 2019).",
    ),
    "nuclei-3d": Recipe(
        {"bbbc050": 1},
        Parameters(3, False, size=12, smoothing=0.8, diameter=24, spread=1, mixes=GREY),
        crops=800,
        credit="Learnt from BBBC050 (Tokuoka et al. 2020).",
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


def learn_model(name: str, without: str = "", effort: float = 1, seed: int = 0) -> cg.Model:
    """By the code of `learn`. `without` leaves a whole collection out."""
    recipe, examples, shares, held = RECIPES[name], [], [], []
    for collection, share in recipe.collections.items():
        if collection != without:
            part, rest = read_collection(collection)
            weights = np.sqrt([example.count for example in part])
            examples, held = examples + part, held + rest
            shares.extend(share * weights / weights.sum())
    context, rng = Context.of(1), np.random.default_rng(seed)
    trainer = Trainer(examples, np.array(shares), int(effort * recipe.crops), 1, rng, context)
    parameters = trainer.train(expecting(recipe.blank, examples), from_scratch=True)
    matches, objects = tally(parameters, held, context)
    diameter = float(np.median([example.diameter for example in examples]))
    return cg.Model._of(parameters, diameter, round(float(matches / objects), 4), recipe.credit)


if __name__ == "__main__":
    for name in sys.argv[1:] or RECIPES:
        model = learn_model(name)
        model.save(MODELS / f"{name}.cgmodel")
        print(name, model)
