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

from harness import in_new_process

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
MODULES = (
    "openings",
    "graph_speed",
    "graph_scale",
    "kernel_times",
    "grey_trees",
    "multivariate_tree",
    "shapes",
    "sieve",
    "label_tools",
    "large_images",
    "memory",
    "which_filter",
    "specks",
    "speck_times",
    "denoising",
    "binarization",
    "real_pages",
    "objects",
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


def heading() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        "# Benchmarks\n\n`make bench` writes this page. Each benchmark checks its answer, and runs "
        "its peers in the same process. Trust the ratios more than the seconds; on a shared "
        "machine they too can move by a quarter from run to run.\n\n"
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
        sections[module] = in_new_process(report_of, module)
        body = [f"<!-- bench/{m}.py -->\n\n{sections[m].strip()}" for m in MODULES if m in sections]
        PAGE.write_text("\n\n".join([heading(), *body]) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
