"""Document binarisation on the pages of the DIBCO contests, beside three thresholds."""

import io
import itertools
import sys
from pathlib import Path

import doxapy
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import filters

import compgraph as cg
import harness

sys.path.append(str(Path(__file__).parents[1] / "tests" / "python"))
from pages import f_measure

SETTINGS = list(itertools.product((25, 45, 75), (0.1, 0.2, 0.3)))  # the window, and k
PEERS = {"Sauvola": "SAUVOLA", "ISauvola": "ISAUVOLA"}


def doxa(algorithm, grey, window, k):
    method = doxapy.Binarization(getattr(doxapy.Binarization.Algorithms, algorithm))
    method.initialize(grey)
    binary = np.empty_like(grey)
    method.to_binary(binary, {"window": window, "k": k})
    return binary == 0


def halved(image, truth):
    small_truth = np.array(Image.fromarray(truth.astype(np.float32)).reduce(2)) > 0.5
    return np.array(Image.fromarray(image).reduce(2)), small_truth


def compressed(image, truth):
    file = io.BytesIO()
    Image.fromarray(image).save(file, "JPEG", quality=30)
    return np.array(Image.open(file)), truth


def surrounded(image, truth):
    margins = [(60, 60), (60, 60), (0, 0)][: image.ndim]
    return np.pad(image, margins, constant_values=255), np.pad(truth, 60)


def ruled(image, truth):
    image, truth = image.copy(), truth.copy()
    image[20:26, 20:-20], truth[20:26, 20:-20] = 10, True
    return image, truth


def stamped(image, truth):
    stamp = Image.new("1", truth.shape[::-1])
    ImageDraw.Draw(stamp).text((30, 10), "No. 4711", 1, ImageFont.load_default(50))
    image = image.copy()
    image[np.array(stamp)] = 10
    return image, truth | np.array(stamp)


CHANGES = {
    "Half the resolution": halved,
    "JPEG of quality 30": compressed,
    "A white surround of 60 pixels": surrounded,
    "A black rule, 6 pixels thick, across the page": ruled,
    "A black shelf mark in a corner": stamped,
}


def read(path):
    return cg.imread(path), np.array(
        Image.open(path.with_stem(f"{path.stem}_gt")).convert("L")
    ) < 128


def score_changed(name, paths):
    changed = (CHANGES[name](*read(path)) for path in paths)
    scores = [100 * f_measure(cg.binarize_document(image), truth) for image, truth in changed]
    return [name, f"{np.mean(scores):.1f}", f"{min(scores):.1f}"]


def score(path):
    """Each method's F-measures, one a setting."""
    image, truth = read(path)
    grey = np.array(Image.fromarray(image).convert("L"))
    found = {
        "compgraph": [cg.binarize_document(image)],
        "Otsu": [grey <= filters.threshold_otsu(grey)],
    } | {name: [doxa(peer, grey, *one) for one in SETTINGS] for name, peer in PEERS.items()}
    return {name: [100 * f_measure(text, truth) for text in texts] for name, texts in found.items()}


def report() -> str:
    folder = harness.real_path("dibco")
    paths = [path for path in sorted(folder.glob("*/*.png")) if not path.stem.endswith("_gt")]
    scores, years = [score(path) for path in paths], np.array([path.parent.name for path in paths])
    tables = {name: np.array([page[name] for page in scores]) for name in scores[0]}
    best = {name: table.mean(axis=0).argmax() for name, table in tables.items()}
    columns = np.array([table[:, best[name]] for name, table in tables.items()]).T
    rows = {
        f"{year} ({np.sum(years == year)} pages)": columns[years == year].mean(axis=0)
        for year in np.unique(years)
    } | {f"All {len(paths)}": columns.mean(axis=0), "The worst page": columns.min(axis=0)}
    cells = [[name, *(f"{value:.1f}" for value in row)] for name, row in rows.items()]
    settings = " and ".join(f"{SETTINGS[best[name]]} for {name}" for name in PEERS)
    lost = int(np.sum(columns[:, 0] < columns[:, 1:].max(axis=1)))
    return f"""## Real degraded pages

The mean F-measure, in percent, on pages of the DIBCO and H-DIBCO contests (Gatos, Ntirogiannis,
Pratikakis and colleagues), from `$COMPGRAPH_DATA/dibco/YEAR/`, as the GitHub repository
`Leedeng/SauvolaNet` has them. `binarize_document` has its defaults, whose constants were chosen on
these pages, so expect less on others. Otsu's threshold is scikit-image's. The other two are
doxapy's, with the best of {len(SETTINGS)} settings over all pages:
a window and k of {settings}.

{harness.table(["Pages", *tables], cells)}

On {lost} of the pages, one of the three thresholds does better than compgraph. The same pages,
changed, by `binarize_document`:

{harness.table(["Change", "Mean", "The worst page"], [score_changed(c, paths) for c in CHANGES])}
"""


if __name__ == "__main__":
    print(report())
