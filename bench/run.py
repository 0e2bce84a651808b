"""Runs the benchmarks and writes docs/benchmarks.md.

With module names as arguments, it runs only those, and keeps the page's other sections.
"""

import importlib
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from harness import NoDataError, in_new_process

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
MODULES = (
    "segmentation",
    "openings",
    "graph_speed",
    "threads",
    "graph_scale",
    "hard_inputs",
    "kernel_times",
    "grey_trees",
    "multivariate_tree",
    "shapes",
    "operators",
    "sieve",
    "label_tools",
    "large_images",
    "writing",
    "memory",
    "which_filter",
    "specks",
    "speck_times",
    "denoising",
    "binarization",
    "real_pages",
    "objects",
    "measuring",
    "indian_pines",
)
PEERS = (
    "higra",
    "pylena",
    "diplib",
    "sap",
    "scikit-image",
    "rasterio",
    "connected-components-3d",
    "fill-voids",
    "doxapy",
    "opencv-python-headless",
)

SOURCES = """\
## The real images

They are not in the repository. The benchmarks read them from the folder in `COMPGRAPH_DATA`, and
leave a section as it is when its files are missing. "The four photographs" are the astronaut, coffee,
immunohistochemistry and motorcycle of `skimage.data`.

| File | Is | Credit | From |
| --- | --- | --- | --- |
| `photograph_8mpx.jpg` | a landscape of 3264×2448 | Aitzol Berasategi, CC BY 4.0 | "picosdeeuropa" in Debian's `lomiri-wallpapers-16.04` |
| `sentinel2_6band.tif` | the 20 m bands, first 512² | Copernicus Sentinel data | GitHub, `sat-utils/sat-testdata` |
| `landsat8_10band.tif` | ten bands, first 384² | USGS and NASA | the same |
| `cell_painting_3ch.tif` | three stains, from BBBC022 | Gustafsdottir et al. 2013, CC0 | GitHub, `haesleinhuepf/BioImageAnalysisNotebooks` |
| `foci_2ch.tif` | nuclei and foci, rows 200–839 and columns 300–939 | CellProfiler, BSD-3-Clause | GitHub, `CellProfiler/examples`, ExampleSpeckles |
| `nucleosomes_2ch.tif` | spots in two dyes, rows 200–711 and columns 400–911 | J. Reifenberger, BSD-3-Clause | the same, ExampleColocalization |
| `land_cover.tif` | Zion National Park | National Land Cover Database 2011, MRLC | GitHub, `Nowosad/spDataLarge` |
| `nuclei/` | 631 labelled images of nuclei | see [the models](models.md#what-the-shipped-models-learnt-from) | listed there |
| `dibco/YEAR/` | 46 pages, with their truth in `*_gt.png` | the DIBCO and H-DIBCO contests | GitHub, `Leedeng/SauvolaNet` |
"""  # noqa: E501


def heading() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        "# Benchmarks\n\n`make bench` writes this page. A benchmark of speed checks its answer, "
        "and one of quality scores it against the truth; peers run in the same process. Trust the "
        "ratios more than the seconds; on a shared machine they too can move by a quarter from "
        "run to run. The [real images](#the-real-images) are listed at the end.\n\n"
        f"Measured on {os.cpu_count()} cores of {cpu[1] if cpu else platform.machine()}, with "
        f"Python {platform.python_version()}, {', '.join(f'{p} {version(p)}' for p in PEERS)}."
    )


def report_of(module: str) -> str:
    return importlib.import_module(module).report().strip()


def main(chosen: list[str]) -> None:
    if unknown := set(chosen) - set(MODULES):
        sys.exit(f"there is no benchmark {unknown.pop()}: choose from {', '.join(MODULES)}")
    parts = re.split(r"\n*<!-- bench/(\w+)\.py -->\n*", PAGE.read_text() if PAGE.exists() else "")
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    for module in chosen or MODULES:
        print(f"running {module}", flush=True)
        try:
            sections[module] = in_new_process(report_of, module)
        except NoDataError as error:
            print(f"left as it is: {error}")
        body = [f"<!-- bench/{m}.py -->\n\n{sections[m].strip()}" for m in MODULES if m in sections]
        PAGE.write_text("\n\n".join([heading(), *body, f"<!-- bench/run.py -->\n\n{SOURCES}"]))


if __name__ == "__main__":
    main(sys.argv[1:])
