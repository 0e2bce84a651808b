"""Which files a command reads, and where each result goes."""

import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from .._messages import warn
from .._names import GRAPH_ENDING
from ..io._names import format_named, split_ending
from ..io._recognize import list_images, series_format, store_format

_MOST_NAMED = 5  # of the files that are skipped for one reason


def is_folder(path: Path) -> bool:
    return path.is_dir() and not store_format(path)


def _is_graph(path: Path) -> bool:
    return path.suffix == GRAPH_ENDING


def _skipped(reasons: dict[Path, str]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for path, reason in reasons.items():
        by_reason.setdefault(reason, []).append(str(path))
    return [
        f"skipped {', '.join(names[:_MOST_NAMED])}"
        + f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
        + f": {reason}"
        for reason, names in by_reason.items()
    ]


def list_inputs(names: Sequence[str]) -> list[Path]:
    """A folder stands for the images in it, unless it is one image."""
    paths = []
    for path in map(Path, names):
        if not is_folder(path) or series_format(path):
            paths.append(path)
            continue
        images, reasons = list_images(path, _is_graph)
        if not images:
            raise ValueError("; ".join([f"the folder {path} has no image", *_skipped(reasons)]))
        for line in _skipped(reasons):
            warn(line)
        paths += images
    return paths


def output_folder(args: Namespace, several: bool) -> Path | None:
    output = Path(args.output)
    format = format_named(output)
    if not (format or _is_graph(output)) or (is_folder(output) and not (format and format.folder)):
        if several or is_folder(output) or args.output.endswith(("/", os.sep)):
            return output
    elif several:
        raise ValueError(
            f"several inputs go to a folder, not to {output}; "
            "if they are the bands of one image, add --stack"
        )
    if args.format is not None:
        raise ValueError(f"--format is for a folder; the ending of {output} decides its format")
    return None


def names_in_folder(path: Path, args: Namespace) -> list[str]:
    """The name for an input's result, then others for when that format cannot hold it."""
    stem, ending, format = split_ending(path)
    if series := series_format(path):
        format, ending = series, series.endings[0]
        stem = path.resolve().name.removesuffix(ending)
    if args.spec.ending is not None:
        return [f"{stem}{args.spec.ending}"]
    if args.format is not None:
        return [f"{stem}.{args.format.lstrip('.')}"]
    if format is None:
        return [f"{stem}.tif"]
    others = [stem + other for other in (format.fallback, ".tif")]
    if args.spec.lossless and format.lossy:
        return others
    if not format.writable and any(path.with_name(name).exists() for name in others):
        others = [path.name + other[len(stem) :] for other in others]  # a.vrt, beside its a.tif
    return list(dict.fromkeys([stem + ending, *others] if format.writable else others))
