"""Label images that lie beside their images, as NAME_labels.tif does beside NAME.png."""

from collections.abc import Sequence
from pathlib import Path

from ...io._names import split_ending

# What may follow an image's name in that of its labels. Cellpose adds the last two.
_SUFFIXES = ("_labels", "_label", "_mask", "_masks", "_cp_masks")


def stem_of(path: Path) -> str:
    return split_ending(path)[0]


def without_suffix(stem: str) -> str:
    return min((stem.removesuffix(suffix) for suffix in _SUFFIXES), key=len)


def labels_among(paths: Sequence[Path]) -> dict[Path, list[Path]]:
    """Each file that is named as the labels of others in its folder, with those others."""
    named: dict[tuple[Path, str], list[Path]] = {}
    for path in paths:
        named.setdefault((path.parent, stem_of(path)), []).append(path)
    return {
        path: named[path.parent, name]
        for path in paths
        if (name := without_suffix(stem_of(path))) != stem_of(path) and (path.parent, name) in named
    }


def first_and_count(paths: Sequence[Path]) -> str:
    return str(paths[0]) + f" and {len(paths) - 1:,} more" * (len(paths) > 1)
