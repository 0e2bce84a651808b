"""The kinds of metadata that several formats share."""

from typing import Any, TypedDict

from ._details import Holder, Metadata, metadata_of

XMP = Metadata[str]("XMP data")  # this and other bytes are in Base64
EXIF = Metadata[str]("EXIF data")
GAMMA = Metadata[list[list[str]]]("PNG gamma")  # which is untrue of labels and of black and white


class ControlPoints(TypedDict):
    points: list[list[Any]]  # row, column, x, y, z, id and note
    crs: str | None
    rpcs: dict[str, str]


class Fragment(TypedDict):
    GDAL: list[list[Any]]  # the band, or 0 for the dataset; and the XML


class _Fragments(Metadata[Fragment]):
    """Pieces of GDAL's XML, such as a legend or a domain of tags. Each has a name of its own."""

    def all_of(self, info: Holder) -> dict[str, Fragment]:
        held = metadata_of(info).items()
        return {k: Fragment(GDAL=v["GDAL"]) for k, v in held if isinstance(v, dict) and "GDAL" in v}


MAP_TAGS = Metadata[dict[str, str]]("map metadata")
CONTROL_POINTS = Metadata[ControlPoints]("control points")
EPOCH = Metadata[str]("coordinate epoch")
FRAGMENTS = _Fragments("legends, attribute tables and metadata domains")
BANDS = Metadata[list[list[Any]]]("band metadata", of_channels=True)  # rows like PLAIN_BAND
BAND_COLOURS = Metadata[list[str]]("band colours", of_channels=True)
BAND_NODATA = Metadata[list[str | None]]("nodata of each band", of_channels=True)
# Further marks of a missing sample, and the least and the greatest valid value, all as text.
MISSING = Metadata[list[list[str]]]("valid range and further missing values", of_channels=True)
PLAIN_BAND: list[Any] = [1, 0, None, {}]  # the scale, offset, unit and tags

# What only GDAL can write.
OF_A_MAP: tuple[Metadata[Any], ...] = (
    MAP_TAGS,
    BANDS,
    BAND_COLOURS,
    CONTROL_POINTS,
    EPOCH,
    FRAGMENTS,
)
