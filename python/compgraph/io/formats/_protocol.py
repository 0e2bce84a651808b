"""What a file format declares, and what it does.

To add a format, write one module in this folder. It subclasses `Format`, sets `FORMATS` to a tuple
of instances, and imports its library only inside its methods. Then list the module in
`__init__.py`. No other code asks for a format by name: it asks what the format declares.

Reading
    `claim` says whether a file is of the format. `describe` reads its header into an `ImageInfo`,
    and `read` decodes what that describes. All that the file holds is accounted for: in a public
    field, as `Metadata`, or by name in `_omitted`. How it is stored goes in `Storage` and in the
    format's own `Details`. `io/_details.py` has those three.
Writing
    `_files.encode` calls `prepare`, restates the image in the format's terms (`_meaning.adapt`),
    and then, inside `staged`, calls `write` and `prove`. A format never renames, syncs or warns of
    a loss itself. Whatever the image has beyond `keeps` and `carries` is named as lost, and so is
    what `write` returns.
A format that edits a copy, such as NetCDF
    finds the original at `Storage.of(info).source`, which is still untouched even if it is the
    target. That is empty if the image came through a stored graph or has other channels.
A document, such as PDF
    sets `Storage.paged`, and lists its pages in `pages`. Each goes to `read` alone, and
    `write_pages` draws the results from an iterator, so that few are in memory at once.
A pyramid
    sets `Storage.levels`. `describe_level` then describes one level as an image of its own.

A method raises `Unsupported` for a sound file or array that it cannot take. Any other error in a
reader is reported as damage.
"""

import re
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager
from enum import IntEnum, StrEnum
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np

from ... import _atomic
from ...image._array import Array
from .._details import Metadata
from .._errors import Unsupported
from .._info import ImageInfo

Pixels = Any  # a NumPy array; or a Dask array, for a format that `streams`
Window = tuple[slice, ...]  # a range along each axis
Missed = Collection[str]  # the names of what a format declares, and could not hold this time

TILE = 512  # the side of a streamed file's tiles, unless it had its own


class Feature(StrEnum):
    """What an image can have besides its samples, in any format. A warning uses these names."""

    GEOREFERENCING = "georeferencing"
    AFFINE = "affine"
    PIXEL_SIZE = "pixel size"
    FRAME_INTERVAL = "frame interval"
    NODATA = "nodata value"
    PALETTE = "palette"
    PALETTE_ALPHA = "palette's transparency"
    COLOUR_PROFILE = "colour profile"
    CHANNEL_NAMES = "channel names"
    COLOUR_MODEL = "colour model"  # other than grey or RGB
    ALPHA = "alpha"
    PREMULTIPLIED = "premultiplied alpha"
    BIT_DEPTH = "bit depth"  # less than the dtype's
    OVERVIEWS = "reduced copies"


class Kind(StrEnum):
    PICTURE = "picture"  # one flat image of grey or RGB, whose pixels have a size only in print
    DOCUMENT = "document"  # pages that are pictures
    STACK = "stack"  # any named axes
    ARRAY = "array"  # any array, whose axes need no names
    MAP = "map"
    VOLUME = "volume"


class Claim(IntEnum):
    """How sure a format is that a file is its own. The surest reads it; on a tie, the first."""

    NONE = 0
    ENDING = 1  # by the name alone
    SIGNATURE = 2
    SPECIFIC = 3  # by more than the signature, which another format may share
    HEADER = 4  # by a header beside it: bare samples can start like anything
    SIGNATURE_AND_ENDING = 5


class Format(Protocol):
    name: str  # which `ImageInfo.format` has
    kind: Kind
    endings: tuple[str, ...]  # in small letters; one that ends another goes after it
    signature: bytes = b""  # a pattern for the file's start; without one, the ending decides
    library: str = ""  # the optional package without which a folder's files are skipped
    gdal_driver: str = ""  # where GDAL may open it: as a source of a VRT, or for its side files
    usual: bool = False  # a folder's files with its endings are tried, so that damage is an error
    has_header: bool = False  # its samples are bare, and a .hdr file describes them
    # A folder can be one image: a store that is marked as one, or a series of the format's files.
    folder: Literal["store", "series"] | None = None

    writable: bool = True
    keeps: frozenset[Feature] = frozenset()
    carries: tuple[Metadata[Any], ...] = ()
    lossy: bool = False  # it may change values, so it holds no labels
    holds_labels: bool = True  # false if it is lossy, or has too few values
    plain_colours: bool = (
        False  # CMYK, Lab and premultiplied alpha become RGB, unless it keeps them
    )
    rows: Literal["down", "up"] | None = (
        None  # how it is shown; "down" has the greatest value white
    )
    x_first: bool = False  # its arrays have the axes XYZ, not ZYX
    bare: bool = False  # it holds an array of any size and dtype, and nothing else
    streams: bool = False  # `write` takes a Dask array, whose chunks are rows of tiles
    parallel: bool = False  # it has `create`
    fallback: str = ".tif"  # the ending for a result that it cannot hold
    save_as: str = ""  # the ending that the viewer proposes, if that is not `fallback`

    def declared(self, info: ImageInfo) -> set[str]:
        """The names of all that it can keep of this image."""
        return {*self.keeps, *(name for kind in self.carries for name in kind.all_of(info))}

    def is_named(self, path: Path) -> bool:
        return path.name.lower().endswith(self.endings)

    def is_signed(self, start: bytes) -> bool:
        return bool(self.signature and re.match(self.signature, start, re.DOTALL))

    def claim(self, path: Path, start: bytes) -> Claim:
        """Given the first kilobyte of a file."""
        if self.is_signed(start):
            return Claim.SIGNATURE_AND_ENDING if self.is_named(path) else Claim.SIGNATURE
        by_name = start and not (self.signature or self.has_header or self.folder == "store")
        return Claim.ENDING if by_name and self.is_named(path) else Claim.NONE

    def claims_folder(self, path: Path) -> bool:
        """Whether a folder is one of its stores. `_recognize` finds a series by itself."""
        return False

    def claims_output(self, path: Path) -> bool:
        """Whether a name without a known ending asks for it, as one inside a Zarr group does."""
        return False

    def sources(self, path: Path) -> list[Path]:
        """The files that its file names, and that need not lie beside it."""
        return []

    def may_read(self, path: Path, side: Path) -> bool:
        """Whether its file may depend on another with the same stem, such as a header."""
        places_it = bool(self.gdal_driver) and side.suffix.lower() == ".wld"
        return places_it or side.name in {one.name for one in self.companions(path)}

    def describe(self, path: Path) -> ImageInfo:
        """From the header alone."""

    def describe_level(self, path: Path, info: ImageInfo, level: int) -> ImageInfo:
        """Given what `describe` found, and 0 < level < `Storage.levels`.

        The result has the level's own shape, pixel size and place. The caller sets
        `Storage.level` on it, by which `read` and `read_window` know the level.
        """
        raise Unsupported(f"the levels of a {self.name} file are not read")

    def pages(self, path: Path, info: ImageInfo, *, volume: bool) -> list[ImageInfo]:
        """All the images of a `Storage.paged` file. With `volume`, alike pages may stay a stack."""
        return [info]

    def read(self, path: Path, info: ImageInfo) -> Array:
        """What `describe`, `describe_level` or `pages` described."""

    def read_window(self, path: Path, info: ImageInfo, window: Window) -> Array:
        """Part of it, with all its channels. Called only where `Storage.windows` is set."""
        return self.read(path, info).reshape(info.shape)[window]

    def misalignment(self, a: ImageInfo, b: ImageInfo) -> str | None:
        """How two of its files lie in different places, beyond what their public fields show."""
        return None

    def usual_ending(self, info: ImageInfo) -> str:
        """The one that the viewer proposes for a result of its image."""
        return self.save_as or self.fallback

    def file_axes(self, path: Path, axes: str) -> str | None:
        """The order in which to write these axes; None if it takes any, even without names."""
        letters = iter(sorted((one for one in axes if one in "ZYX"), reverse=not self.x_first))
        return re.sub("[ZYX]", lambda _: next(letters), axes)

    def prepare(self, path: Path, info: ImageInfo) -> ImageInfo:
        """With whatever `write` must know of the true target, as it sees only a scratch path."""
        return info

    def companions(self, path: Path) -> list[Path]:
        """The other files that an output always has, such as its header."""
        return []

    def check_target(self, path: Path, info: ImageInfo) -> None:
        """Refuse a place that `staged` would refuse. A command asks before it starts its work."""
        _atomic.check_target(path)

    def staged(self, path: Path, info: ImageInfo) -> AbstractContextManager[Path]:
        """`atomic_path`, with the arguments that a format needs if it writes a folder."""
        return _atomic.atomic_path(path)

    def write(self, path: Path, array: Pixels, info: ImageInfo, quality: int | None) -> Missed:
        """Write and close a file in an empty folder. Side files go beside it."""
        raise Unsupported(f"{self.name} is only read")

    def takes_pages(self, path: Path) -> bool:
        """Whether a file of this name can be written by `write_pages`."""
        return False

    def write_pages(
        self, path: Path, pages: Iterable[tuple[Array, ImageInfo]], quality: int | None, size: int
    ) -> list[Missed]:
        """As `write`, for each page in turn. The arrays have at most about `size` bytes in all."""
        raise Unsupported(f"{self.name} holds one image")

    def create(self, path: Path, info: ImageInfo) -> tuple[Any, Missed]:
        """An empty Zarr array with all the metadata, whose blocks each hold at most one frame."""
        raise Unsupported(f"{self.name} cannot be written in parallel")

    def prove(self, path: Path, array: Pixels | None, info: ImageInfo) -> None:
        """Raise unless the closed file is whole, whatever its library reported.

        By default, the file is opened and decoded anew. Its values are compared too, if it comes
        back with the shape, axes and dtype that went in. `array` is None where they may differ or
        are no longer at hand: after `write_pages` and `create`, and for a lossy file.
        """
        found = self.describe(path)
        for page in self.pages(path, found, volume=False) if self.takes_pages(path) else [found]:
            values = self.read(path, page)
        alike = (found.shape, found.axes, found.dtype) == (info.shape, info.axes, info.dtype)
        if alike and isinstance(array, np.ndarray) and values.size == array.size:
            nan = array.dtype.kind == "f"
            if not np.array_equal(values.reshape(array.shape), array, equal_nan=nan):
                raise ValueError("it has other values than were written")
