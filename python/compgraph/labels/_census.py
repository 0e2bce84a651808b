"""What a tool saw of a map, and the warnings that follow from it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._messages import WarnOnce, option, spelled
from ..image._array import Array

_NEW_CLASS_SHARE = 0.01  # of the map, from which a class that it never had is worth a word
_MANY_LABELS = 24
_TINY_REGION = 4  # pixels


@dataclass(frozen=True)
class Census:
    """It adds up over tiles. The arrays have an entry for each class that the tool watches, after
    one for all classes together."""

    pixels: Array
    small: Array  # those in flat zones under their class's lower bound
    large: Array
    small_zones: int
    small_labels: int  # at least
    masked: Array  # whether a pixel of the class is masked

    def __add__(self, other: Self) -> "Census":
        return Census(
            self.pixels + other.pixels,
            self.small + other.small,
            self.large + other.large,
            self.small_zones + other.small_zones,
            max(self.small_labels, other.small_labels),
            self.masked | other.masked,
        )

    def is_nodata(self, entry: int) -> bool:
        return bool(self.masked[entry] and not self.pixels[entry])


def _unmask() -> str:
    return spelled("leave it unmasked", "give --nodata none")


def warn_of_specks(warn_once: WarnOnce) -> None:
    if not warn_once.has_said("continuous"):
        warn_once(
            "specks",
            "small regions are left, as all their neighbours were removed too: "
            f"{option('fill', 'merge')} leaves none",
        )


def warn_of_bounds_on_nodata(warn_once: WarnOnce, census: Census, labels: list[Any]) -> None:
    """`labels` are the classes that were watched after the background."""
    for entry, label in enumerate(labels, 2):
        if census.is_nodata(entry):
            holes = spelled(f"fill_holes(background={label})", f"fill-holes --background {label}")
            warn_once(
                f"bound on {label}",
                f"the bound on {label} does nothing, as it is nodata, which never changes: to fill "
                f"its small holes, {_unmask()} and use {option('fill', 'merge')}, or use {holes}",
            )


def warn_of_masked_holes(warn_once: WarnOnce, census: Census, background: Any) -> None:
    if census.is_nodata(1):
        warn_once(
            "no holes",
            f"no hole is filled, as the background, {background}, is nodata: {_unmask()}",
        )


def warn_of_losses(
    warn_once: WarnOnce, census: Census, fill: str, background: Any, flat: bool
) -> None:
    total, ground = map(int, census.pixels[:2])
    small, large = int(census.small[0] - census.small[1]), int(census.large[0])
    # A background other than the default was chosen, so it may well be new to the map.
    lacks_zero = flat and not ground and not census.is_nodata(1) and not np.any(background)
    mostly_tiny = total - ground <= 2 * small < 2 * _TINY_REGION * census.small_zones
    if flat and census.small_labels >= _MANY_LABELS and mostly_tiny:
        filters = spelled("area_opening, denoise or despeckle", "open, denoise or despeckle")
        warn_once(
            "continuous",
            "the values look continuous, not like labels, and most of them are lost, as a region "
            f"is pixels of exactly one value: use {filters}, or sieve a threshold of them",
        )
    elif census.large[1] or (lacks_zero and 0 < total <= 2 * large):
        own = background if ground else "LABEL"
        spare = spelled(f"max_area={{{own}: inf, None: ...}}", f"--max-area {own}=inf")
        warn_once(
            "flood",
            f"{option('max_area')} removes the background too: spare it with {spare}, or name it "
            f"as {option('background')} with {option('fill', 'ancestor')}",
        )
    elif lacks_zero and fill == "ancestor" and small + large >= _NEW_CLASS_SHARE * total > 0:
        warn_once(
            "new class",
            f"{(small + large) / total:.0%} of the map becomes {background}, a class that it never "
            f"had: {option('fill', 'merge')} or {option('fill', 'neighbor')} gives removed regions "
            "the labels around them",
        )
