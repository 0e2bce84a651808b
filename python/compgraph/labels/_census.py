"""What a tool saw of a map, and the warnings that follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from .._messages import option, spelled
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
    hidden: Array  # whether a pixel of the class is masked

    def __add__(self, other: Self) -> "Census":
        return Census(
            self.pixels + other.pixels,
            self.small + other.small,
            self.large + other.large,
            self.small_zones + other.small_zones,
            max(self.small_labels, other.small_labels),
            self.hidden | other.hidden,
        )

    def is_nodata(self, entry: int) -> bool:
        return bool(self.hidden[entry] and not self.pixels[entry])


def _unmask() -> str:
    return spelled("leave it unmasked", "give --nodata none")


def specks_are_left() -> str:
    return (
        "small regions are left, as all their neighbours were removed too: "
        f"{option('fill', 'merge')} leaves none"
    )


def bounds_on_nodata(census: Census, labels: list[Any]) -> Iterator[str]:
    """`labels` are the classes that were watched after the background."""
    for entry, label in enumerate(labels, 2):
        if census.is_nodata(entry):
            yield (
                f"the bound on {label} does nothing, as it is nodata, which never changes: to fill "
                f"its small holes, {_unmask()} and use {option('fill', 'merge')} or "
                + spelled(f"fill_holes(background={label})", f"fill-holes --background {label}")
            )


def holes_of_nodata(census: Census, background: Any) -> Iterator[str]:
    if census.is_nodata(1):
        yield (
            f"no hole is filled, as the background, {background}, is nodata, which never changes: "
            + _unmask()
        )


def sieve_surprises(census: Census, fill: str, background: Any, *, flat: bool) -> Iterator[str]:
    total, ground = map(int, census.pixels[:2])
    small = int(census.small[0] - census.small[1])
    lost = small + int(census.large[0])
    if (
        flat
        and census.small_labels >= _MANY_LABELS
        and total - ground <= 2 * small < 2 * _TINY_REGION * census.small_zones
    ):
        filters = spelled("area_opening, denoise or despeckle", "open, denoise or despeckle")
        yield (
            "the values look continuous, not like labels, and most of them are lost, as a region "
            f"is pixels of exactly one value: use {filters}, or sieve a threshold of them"
        )
    elif census.large[1] or (not ground and 0 < total <= 2 * census.large[0]):
        spared = f"{background}" if ground else "its label"
        yield (
            f"{option('max_area')} removes the background too: spare it with "
            + spelled(f"max_area={{{spared}: inf, None: ...}}", f"--max-area {spared}=inf")
            + f", or name it as {option('background')} with {option('fill', 'ancestor')}"
        )
    elif (
        flat
        and fill == "ancestor"
        and not ground
        and not any(background if isinstance(background, tuple) else [background])
        and not census.is_nodata(1)
        and lost >= _NEW_CLASS_SHARE * total > 0
    ):
        yield (
            f"{lost / total:.0%} of the map becomes {background}, a class that it never had: "
            f"{option('fill', 'merge')} or {option('fill', 'neighbor')} gives removed regions the "
            "labels around them"
        )
