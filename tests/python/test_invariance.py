"""Every public function, under the changes to its input that its definition ignores."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

import compgraph as cg
import pages
import scenes

SEEDS = range(2)
VIEWS = {
    "upside down": lambda a: a[::-1],
    "mirrored": lambda a: a[:, ::-1],
    "transposed": lambda a: a.swapaxes(0, 1),
}
# Gains are powers of two and samples are whole, so that nothing is rounded.
SCALES = {
    "gain": (4.0, 0.0),
    "offset": (1.0, -1000.0),
    "huge": (2.0**1000, 0.0),
    "past squaring": (2.0**530, 0.0),
    "tiny": (2.0**-560, 0.0),
    "subnormal": (2.0**-1050, 0.0),
}
WILD = (4e9, -1e300, np.inf)
EXTREMES = [0, 5e-324, -5e-324, 1, 1e155, -1e155, 1.7e308, -1.7e308, np.inf, -np.inf, np.nan]

# These take no pixels, or only store or draw them.
NOT_ON_PIXELS = {
    *("ComponentGraph", "ImageInfo", "LimitError", "Limits", "Model", "Patches", "ResultWarning"),
    *("get_include", "iminfo", "imread", "imwrite", "load", "orders", "plotting"),
}
# Training draws random crops, so another view of the examples gives another model.
RANDOM = {"learn"}


@cache
def grey(seed):
    rng = np.random.default_rng(seed)
    return np.rint(100 + 200 * ndimage.gaussian_filter(rng.normal(size=(19, 24)), 1))


@cache
def color(seed):
    return np.dstack([grey(seed + 10 * k) // 16 for k in range(3)])


@cache
def classes(seed):
    return (grey(seed) // 50 % 3).astype(np.int32)


@cache
def cells(seed):
    return ndimage.label(grey(seed) > 120)[0]


@cache
def spots(seed):
    return scenes.generate(seed, (85, 122), bands=1, flat=True, faintest=200).image[..., 0] * 1.0


@cache
def dusty(seed):
    rng = np.random.default_rng(seed)
    image = rng.poisson(50 + 10 * np.indices((41, 50)).sum(axis=0)[..., None] // [1, 2]) * 1.0
    image[3::7, 4::9] += 5000
    return image


@cache
def page(seed):
    return pages.generate(seed, (130, 200), 18, ("black",), noise=4).image * 1.0


@dataclass(frozen=True)
class Case:
    """`run(image, gain)` returns an array on the pixels. It scales its thresholds by the gain."""

    function: str
    image: Callable
    run: Callable
    returns: str = "values"  # which follow a gain and an offset; or "a mask", or "objects"
    ties: float = 0  # the share of the pixels that may differ
    scales: tuple = tuple(SCALES)
    reach: int | None = None  # of a wild pixel, if the definition bounds it


def all_but(scale):
    return tuple(name for name in SCALES if name != scale)


def of_graph(build):
    def run(image, gain):
        graph = build(image)
        return graph.reconstruct(graph.attribute("area") >= 5)

    return run


def on_mesh(image):
    pixel = np.arange(image.size).reshape(image.shape)
    ends = [(pixel[1:], pixel[:-1]), (pixel[:, 1:], pixel[:, :-1])]
    edges = np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in ends])
    return cg.component_graph_from_edges(image.ravel(), edges)


def changed(function, *arguments, **options):
    """Which pixels change, where the definition leaves their new colour to ties."""
    return lambda a, gain: (function(a, *arguments, **options) != a).any(axis=-1)


def by_pixel(labels, column):
    return np.concatenate([[0], column])[labels]


def measured(name):
    def run(image, gain):
        labels = ndimage.label(image > np.median(image))[0]
        column = cg.measure(labels, image, columns=[name])[name]
        unit = gain if name == "std" else 1
        return by_pixel(labels, np.round(column / unit, 3))

    return run


def compared(labels, gain):
    return np.full(labels.shape, cg.compare(labels, labels * (labels % 3 > 0)).f1)


LABELS = {"returns": "a mask", "scales": ()}
CASES = [
    Case("area_opening", grey, lambda a, g: cg.area_opening(a, 5), reach=5),
    Case("area_opening", color, lambda a, g: cg.area_opening(a, 5), ties=0.05),
    Case("area_closing", grey, lambda a, g: cg.area_closing(a, 5), reach=5),
    Case("area_closing", color, changed(cg.area_closing, 5), "a mask", reach=5),
    Case("denoise", grey, lambda a, g: cg.denoise(a, 3), reach=6),
    Case("denoise", color, lambda a, g: cg.denoise(a, 3), ties=0.1),
    Case("attribute_filter", grey, lambda a, g: cg.attribute_filter(a, "diameter", min=4), reach=5),
    Case("attribute_filter", grey, lambda a, g: cg.attribute_filter(a, "contrast", min=30 * g)),
    Case("attribute_filter", grey, lambda a, g: cg.attribute_filter(a, "volume", min=99.5 * g)),
    Case("attribute_filter", grey, lambda a, g: cg.attribute_filter(a, "elongation", min=1.77)),
    Case(
        "attribute_filter",
        color,
        lambda a, g: cg.attribute_filter(a, "contrast", min=2.5 * g),
        ties=0.1,
    ),
    Case(
        "attribute_profiles",
        grey,
        lambda a, g: np.moveaxis(cg.attribute_profiles(a, [3, 6]), 0, -1),
        reach=6,
    ),
    Case("reconstruction", grey, lambda a, g: cg.reconstruction(a - 20 * g, a)),
    Case("h_maxima", grey, lambda a, g: cg.h_maxima(a, 20.5 * g), "a mask"),
    Case("h_minima", grey, lambda a, g: cg.h_minima(a, 20.5 * g), "a mask"),
    Case("fill_pits", grey, lambda a, g: cg.fill_pits(a)),
    Case("component_graph", grey, of_graph(cg.component_graph), reach=5),
    Case("component_graph", color, of_graph(cg.component_graph), ties=0.05),
    Case("component_graph_from_edges", grey, lambda a, g: of_graph(on_mesh)(a, g).reshape(a.shape)),
    Case("tree_of_shapes", grey, of_graph(cg.tree_of_shapes)),
    Case("tree_of_shapes", color, of_graph(cg.tree_of_shapes), ties=0.1),
    Case("multivariate_tree", color, of_graph(cg.multivariate_tree), ties=0.01),
    Case("despeckle", dusty, changed(cg.despeckle, 3), "a mask", reach=3),
    Case("despeckle", dusty, changed(cg.despeckle, 3, psf=2, mosaic=2), "a mask", reach=6),
    Case("despeckle", dusty, lambda a, g: cg.despeckle(a, 3, 900 * g), ties=0.002, reach=4),
    Case(
        "detect_objects", spots, lambda a, g: cg.detect_objects(a).labels, "objects", 0.002, reach=1
    ),
    Case(
        "detect_objects",
        spots,
        lambda a, g: cg.detect_objects(a, 40, 70, sharpness=9 * g).labels,
        "objects",
        0.002,
        reach=1,
    ),
    # `segment` takes a range of under 1e-307 for a blank image.
    Case("segment", spots, lambda a, g: cg.segment(a, 9), "objects", 0.02, reach=8),
    # Light multiplies a page, so an offset makes another one.
    Case(
        "binarize_document",
        page,
        lambda a, g: cg.binarize_document(a),
        "a mask",
        0.004,
        all_but("offset"),
        1,
    ),
    *(Case("measure", grey, measured(name), "a mask") for name in ("area", "perimeter", "std")),
    Case("sieve", classes, lambda a, g: cg.sieve(a, 5), **LABELS),
    Case("clear_border", classes, lambda a, g: cg.clear_border(a), **LABELS),
    Case("fill_holes", cells, lambda a, g: cg.fill_holes(a), **LABELS),
    Case("keep_largest", classes, lambda a, g: cg.keep_largest(a), **LABELS),
    Case("keep_objects", cells, lambda a, g: cg.keep_objects(a, [1, 3]), **LABELS),
    Case("compare", cells, compared, **LABELS),
]


def each(cases):
    names = [f"{case.function}-{case.image.__name__}" for case in cases]
    return pytest.mark.parametrize("case", cases, ids=names)


def run(case, image, gain=1.0):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", cg.ResultWarning)
        return np.asarray(case.run(image, gain))


def check_alike(case, got, want, change, where=...):
    assert got.shape == want.shape, change
    if case.returns == "objects":
        assert abs(int(got.max()) - int(want.max())) <= (case.function == "segment"), change
        got, want = got > 0, want > 0
    assert (got != want)[where].mean() <= case.ties, change


def test_every_public_name_is_classified():
    assert {case.function for case in CASES} | NOT_ON_PIXELS | RANDOM == set(cg.__all__)


@each(CASES)
def test_flips_transposes_gains_and_offsets(case):
    for seed in SEEDS:
        image = case.image(seed)
        want = run(case, image)
        assert want.any()
        for name, view in VIEWS.items():
            check_alike(case, run(case, view(image)), view(want), name)
        for name in case.scales:
            gain, offset = SCALES[name]
            got = run(case, image * gain + offset, gain)
            check_alike(case, got, want * gain + offset if case.returns == "values" else want, name)


@each([case for case in CASES if case.reach is not None])
def test_one_wild_pixel_changes_nothing_beyond_its_reach(case):
    rng, image = np.random.default_rng(0), case.image(0)
    want = run(case, image)
    for value in WILD:
        y, x = rng.integers(2, np.subtract(image.shape[:2], 2))
        wild, far = image.copy(), np.ones(image.shape[:2], bool)
        wild[y, x] = value
        far[
            max(y - case.reach, 0) : y + case.reach + 1, max(x - case.reach, 0) : x + case.reach + 1
        ] = False
        check_alike(case, run(case, wild), want, value, far)


@each([case for case in CASES if case.scales and case.function != "measure"])
def test_a_jumble_of_extreme_floats_gets_a_result_or_an_error(case):
    rng, image = np.random.default_rng(0), case.image(0)
    shape = run(case, image).shape[2:]
    for count in 2, 2, 3, 4, len(EXTREMES):
        jumble = rng.choice(rng.permutation(EXTREMES)[:count], (17, 18, *image.shape[2:]))
        try:
            got = run(case, jumble)
        except ValueError as error:
            assert any(word in str(error) for word in ("finite", "valid", "NaN"))
        else:
            assert got.shape == (17, 18, *shape)
