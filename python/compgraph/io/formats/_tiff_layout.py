"""What the readers and writers of TIFF share: its details, and its kinds of metadata."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import _geo
from .._details import Details, Metadata
from .._info import ImageInfo

FAX = {2: "tiff_ccitt", 3: "group3", 4: "group4"}  # Pillow's names, by TIFF's compression

TEXTS = Metadata[dict[str, str]]("TIFF tags")  # by their codes
COPIED_TAGS = Metadata[list[Any]]("TIFF tag ", family=True)  # the code, the type and the bytes
DESCRIPTION = Metadata[dict[str, Any]]("TIFF description")  # the entries of tifffile's JSON
IMAGEJ = Metadata[dict[str, Any]]("ImageJ metadata", of_channels=True)
OME = Metadata[str]("OME metadata", of_channels=True)


@dataclass(frozen=True)
class TiffLayout(Details):
    compression: int = 0
    predictor: bool = False
    bigtiff: bool = False
    sparse: bool = False  # some of its tiles are not stored
    cog: bool = False
    geotiff: bool = False
    software: str | None = None
    channel_pages: bool | None = None  # whether each channel is a page; None if it is not known
    letters: Mapping[str, str] | None = None  # tifffile's, for each axis
    by_gdal: str = ""  # what only GDAL reads rightly
    page: int | None = None  # its index, if it is one page of the file
    appended: bool = False  # the page is an array that was added to the file
    pages: Sequence[Mapping[str, Any]] = ()  # of a document, each described in JSON

    lasting = ("compression", "cog")
    of_axes = ("pages",)


def is_geotiff(info: ImageInfo) -> bool:
    """Whether a TIFF needs GDAL to hold all this."""
    return _geo.is_wanted(info) or TiffLayout.of(info).geotiff
