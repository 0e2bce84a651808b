"""`compgraph demo`."""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from .. import _flags
from .._command import Command
from .._console import Console

if TYPE_CHECKING:
    from ...image._array import Array

_NOISE = 0.10  # the share of the pixels that get a random colour
_AREA = 10
_CREDIT = "Eileen Collins, photographed by NASA (public domain), from scikit-image"
_SHOWN = slice(20, 260), slice(100, 420)
_MARGIN, _LINE = 8, 30


def _add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", default="demo", metavar="FOLDER", help="where to write (demo)"
    )
    _flags.add_running(parser)


def _add_noise(photo: Array) -> Array:
    import numpy as np

    rng = np.random.default_rng(0)
    hit = rng.random(photo.shape[:2]) < _NOISE
    return np.where(hit[..., None], rng.integers(0, 256, photo.shape, np.uint8), photo)


def _error(image: Array, photo: Array) -> str:
    import numpy as np

    squared = np.square(image - photo.astype(float)).mean()
    return f"RMSE {np.sqrt(squared):.1f}, PSNR {10 * np.log10(255**2 / squared):.1f} dB"


def _side_by_side(panels: dict[str, Array], credit: str) -> Array:
    import numpy as np
    from PIL import Image, ImageDraw, ImageFont

    rows, columns = next(iter(panels.values())).shape[:2]
    size = (len(panels) * (columns + _MARGIN) + _MARGIN, rows + 2 * _LINE)
    canvas = Image.new("RGB", size, "white")
    draw = ImageDraw.Draw(canvas)
    for k, (label, panel) in enumerate(panels.items()):
        left = _MARGIN + k * (columns + _MARGIN)
        canvas.paste(Image.fromarray(panel), (left, _LINE))
        draw.text((left, 7), label, "black", ImageFont.load_default(15))
    draw.text((_MARGIN, _LINE + rows + 8), credit, "#555555", ImageFont.load_default(12))
    return np.asarray(canvas)


def _segment(threads: int, console: Console) -> Array:
    """Returns the picture."""
    import numpy as np

    from ...objects._aligned import Frame
    from ...objects._compare import compare
    from ...objects._segment import segment
    from .._demo_nuclei import generate_nuclei
    from .._objects.overlay import overlay

    image, truth = generate_nuclei()
    start = time.perf_counter()
    labels = segment(image, threads=threads, progress=console.progress("segment"))
    seconds, result = time.perf_counter() - start, compare(labels, truth)
    console.say(
        f"segment     {result.found} objects, which match {result.matched} of {result.true} "
        f"generated nuclei, in {seconds:.2f} s"
    )
    plain, outlined = (
        overlay([Frame(shown, image[..., None], None)], is_rgb=False)
        for shown in (np.zeros_like(labels), labels)
    )
    panels = {"Nuclei that touch, in uneven light": plain, "compgraph segment": outlined}
    return _side_by_side(panels, "A generated image")


def _run(args: Namespace, console: Console) -> None:
    from ..._checks import optional_import
    from ...filters._attribute import denoise
    from ...filters._despeckle import despeckle
    from ...graph._build import component_graph
    from ...image._context import Context
    from ...io import imwrite

    photo = optional_import("skimage.data", "the demo's photograph").astronaut()
    folder = Path(args.folder)
    folder.mkdir(parents=True, exist_ok=True)
    noisy = _add_noise(photo)
    rows, columns = photo.shape[:2]
    console.say(f"photograph  {columns} x {rows}, {_NOISE:.0%} of its pixels made random")

    threads = Context.of(args.threads).threads
    start = time.perf_counter()
    graph = component_graph(noisy, threads=threads, progress=console.progress("graph"))
    built = time.perf_counter()
    console.say(
        f"graph       {graph.num_nodes:,} nodes and {graph.num_edges:,} edges, "
        f"built in {built - start:.2f} s on {threads} thread{'s' * (threads > 1)}"
    )
    console.say(f"noisy       {_error(noisy, photo)}")

    results = {"noisy": noisy}
    panels = {f"Before: {_NOISE:.0%} impulse noise": noisy[_SHOWN]}
    for name, file, filter in ("denoise", "clean", denoise), ("despeckle", "despeckled", despeckle):
        start = time.perf_counter()
        result = filter(noisy, _AREA, threads=threads, progress=console.progress(name))
        seconds, changed = time.perf_counter() - start, (result != noisy).any(axis=-1).mean()
        console.say(
            f"{name:<11} {_error(result, photo)}, {changed:.0%} of the pixels changed, "
            f"in {seconds:.2f} s"
        )
        results[file] = result
        panels[f"compgraph {name} --area {_AREA}"] = result[_SHOWN]

    pictures = {"before-after.png": _side_by_side(panels, _CREDIT)}
    pictures["nuclei-outlines.png"] = _segment(threads, console)
    pictures |= {f"{file}.png": result for file, result in results.items()}
    for name, picture in pictures.items():
        imwrite(folder / name, picture)
    console.say(f"wrote       {', '.join(str(folder / name) for name in pictures)}")


DEMO = Command(
    name="demo",
    summary="clean a sample photograph and segment nuclei, and draw both",
    usage="[FOLDER]",
    examples=("pictures",),
    add_flags=_add_flags,
    run=_run,
)
