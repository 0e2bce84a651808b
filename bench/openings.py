"""The exact area opening of real photographs and scenes, beside Higra's per-channel max-trees."""

from functools import partial

import numpy as np
from scipy import ndimage

import compgraph as cg
from graph_speed import higra_trees
from harness import (
    added_peak,
    geometric_mean,
    in_new_process,
    photographs,
    race,
    real_image,
    table,
)

AREAS = (20, 200, 5000)
LARGE = "photograph_8mpx.jpg"
SCENES = {
    "Fluorescence, 2 channels": "foci_2ch.tif",
    "Fluorescence, 3 channels": "cell_painting_3ch.tif",
    "Sentinel-2, 6 bands": "sentinel2_6band.tif",
}


def check_opening(image, opened, area, pixels=12):
    """Floods again the nodes that some changed pixels, and some others, had and were given."""

    def support(at, value):
        parts, _ = ndimage.label((image >= value).all(axis=-1), np.ones((3, 3)))
        return parts == parts[at]

    assert (opened <= image).all()
    changed, rng = (opened != image).any(axis=-1), np.random.default_rng(0)
    for among in (changed, ~changed):
        for at in map(tuple, rng.choice(np.argwhere(among), pixels // 2)):
            assert (support(at, image[at]).sum() < area) == changed[at]
            given = image[support(at, opened[at])]
            is_root = len(given) == changed.size
            assert len(given) >= area and (is_root or (given == opened[at]).all(axis=-1).any())


def over_higra(image, areas, rounds):
    opening = partial(cg.area_opening, image, channel_axis=-1)
    jobs = {(a, t): partial(opening, a, threads=t) for a in areas for t in (1, 2)}
    times, answers = race({"Higra": higra_trees(image), **jobs}, rounds)
    for area in areas:
        assert np.array_equal(answers[area, 1], answers[area, 2])
        check_opening(image, answers[area, 1], area, 12 if image.size < 1e7 else 4)
    return {job: times[job] / times["Higra"] for job in jobs}


def ratio_table():
    small = [over_higra(image, AREAS, 7) for image in photographs().values()]
    ratios = {
        "The four photographs": {job: geometric_mean(r[job] for r in small) for job in small[0]},
        "A photograph of 8 Mpx": over_higra(real_image(LARGE), AREAS, 1),
        **{name: over_higra(real_image(file), AREAS, 4) for name, file in SCENES.items()},
    }
    rows = [
        [name, *(f"{r[area, 1]:.2f} / {r[area, 2]:.2f}" for area in AREAS)]
        for name, r in ratios.items()
    ]
    return table(["Image", *(f"Area {area:,}" for area in AREAS)], rows)


def bytes_a_pixel():
    image = real_image(LARGE)
    cg.area_opening(image[:8, :8], AREAS[0])
    return added_peak(partial(cg.area_opening, image, AREAS[0], threads=2))[1] / (image.size / 3)


def large_table():
    image = real_image(LARGE)
    opening = partial(cg.area_opening, min_area=AREAS[0], threads=2)
    halves = np.array_split(image, 2)
    tenths = [part.copy() for half in halves for part in np.array_split(half, 5, axis=1)]
    jobs = {
        "whole": partial(opening, image),
        "marginal": partial(opening, image, strategy="marginal"),
        "tenths": lambda: [opening(part) for part in tenths],
        "denoise": partial(cg.denoise, image, AREAS[0], threads=2),
    }
    times, answers = race(jobs, 3)
    assert (answers["whole"] <= answers["marginal"]).all()
    assert np.array_equal(answers["denoise"], cg.area_closing(answers["whole"], AREAS[0]))
    rows = [
        ["Seconds", f"{times['whole']:.2f}"],
        ["Seconds for `denoise`, which also closes", f"{times['denoise']:.2f}"],
        ['Time over `strategy="marginal"`', f"{times['whole'] / times['marginal']:.1f}"],
        [
            "Time over that for a tenth of it, on average",
            f"{10 * times['whole'] / times['tenths']:.1f}",
        ],
        ["Peak bytes a pixel that the call adds", f"{in_new_process(bytes_a_pixel):.0f}"],
    ]
    return table([f"The 8 Mpx photograph at area {AREAS[0]}, two threads", ""], rows)


def criteria_table():
    image = photographs()["astronaut"]

    def through_graph(name, least):
        graph = cg.component_graph(image, threads=2)
        return graph.reconstruct(graph.attribute(name) >= least)

    rows = []
    for name, least in (("diameter", 10), ("height", 40), ("contrast", 40)):
        jobs = {
            "filter": partial(cg.attribute_filter, image, name, min=least, threads=2),
            "graph": partial(through_graph, name, least),
        }
        times, answers = race(jobs, 3)
        assert np.array_equal(answers["filter"], answers["graph"])
        rows.append([f"{name} ≥ {least}", f"{times['filter'] / times['graph']:.2f}"])
    return table(["`attribute_filter` of the astronaut", "Time over the way by the graph"], rows)


def report() -> str:
    return "\n\n".join(
        [
            "## The exact opening",
            "Whole calls of `area_opening` on one thread / on two, over the time of Higra's "
            "per-channel max-trees, which run on one and filter nothing; 8-connectivity, best of "
            "up to seven. The four photographs are those of the next section, as a geometric mean. "
            "The scenes have 16 bits. Floods in SciPy check a sample of each result's pixels.",
            ratio_table(),
            large_table(),
            criteria_table(),
        ]
    )


if __name__ == "__main__":
    print(report())
