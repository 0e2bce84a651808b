"""What an `ImageInfo` holds besides its public fields, and the typed ways to reach it.

Both kinds rest as JSON values, so that they outlast a stored graph and a pickle whatever becomes
of the classes that declare them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field, dataclass, fields, replace
from functools import cache
from typing import Any, ClassVar, Generic, Protocol, Self, TypedDict, TypeVar, cast

_Value = TypeVar("_Value")


class Holder(Protocol):
    """An `ImageInfo`."""

    @property
    def _metadata(self) -> Mapping[str, object]: ...
    @property
    def _details(self) -> Mapping[str, object]: ...


_Info = TypeVar("_Info", bound=Holder)


def _changed(info: _Info, **changes: object) -> _Info:
    return cast(_Info, replace(cast(Any, info), **changes))


@dataclass(frozen=True)
class Metadata(Generic[_Value]):
    """A kind of metadata that has no public field, under the name that a warning gives it.

    A format declares its own, as in `XMP = Metadata[str]("XMP data")`, and lists those that it
    writes in `Format.carries`. Any other format loses them, and says so.
    """

    name: str
    of_channels: bool = False  # it describes the channels, and goes when they change
    family: bool = False  # `name` starts the names of many, such as "TIFF tag 297"

    _about_channels: ClassVar[set[str]] = set()

    def __post_init__(self) -> None:
        if self.of_channels:
            self._about_channels.add(self.name)

    def covers(self, name: str) -> bool:
        return name.startswith(self.name) if self.family else name == self.name

    def member(self, rest: str) -> "Metadata[_Value]":
        """One of a family."""
        return Metadata(self.name + rest, self.of_channels)

    def of(self, info: Holder) -> _Value | None:
        return cast(_Value | None, info._metadata.get(self.name))

    def all_of(self, info: Holder) -> dict[str, _Value]:
        """Those of a family, by their whole names."""
        return {k: cast(_Value, v) for k, v in info._metadata.items() if self.covers(k)}

    def on(self, info: _Info, value: _Value | None) -> _Info:
        """A copy of `info` with this value, or without any for None."""
        if value is not None:
            return _changed(info, _metadata={**info._metadata, self.name: value})
        return _changed(
            info, _metadata={k: v for k, v in info._metadata.items() if not self.covers(k)}
        )


def metadata_of(info: Holder) -> Mapping[str, object]:
    """All of it, by name, for code that lists or compares it without knowing its kinds."""
    return info._metadata


def with_metadata(info: _Info, metadata: Mapping[str, object]) -> _Info:
    """A copy of `info` with this in place of all its own."""
    return _changed(info, _metadata=metadata)


def is_about_channels(name: str) -> bool:
    return name in Metadata._about_channels


def _key(field: str) -> str:
    return field.replace("_", " ")


@dataclass(frozen=True)
class Details:
    """How a file stores its pixels: reused where a writer can, and no loss where it cannot.

    A format subclasses it as a frozen dataclass. Each field has a default, a name that no other
    subclass uses, and a JSON value (a tuple may come back as a list, so declare a `Sequence`).
    `Layout.of(info)` reads, and `replace(Layout.of(info), tile=None).on(info)` changes.
    """

    lasting: ClassVar[tuple[str, ...]] = ()  # the fields that hold for other channels too
    local: ClassVar[tuple[str, ...]] = ()  # those that name files, which no stored graph may hold
    of_axes: ClassVar[tuple[str, ...]] = ()  # those that go when the axes change their order

    _owners: ClassVar[dict[str, type["Details"]]] = {}

    def __init_subclass__(cls) -> None:
        for name in cls.__annotations__.keys() - {"lasting", "local", "of_axes"}:
            owner = cls._owners.setdefault(_key(name), cls)
            if owner.__qualname__ != cls.__qualname__:
                raise TypeError(f"{cls.__name__}.{name} is a field of {owner.__name__} already")

    @classmethod
    @cache
    def _fields(cls) -> dict[str, Field[Any]]:
        return {_key(one.name): one for one in fields(cls)}

    @classmethod
    def of(cls, info: Holder) -> Self:
        own, held = cls._fields(), info._details.items()
        return cls(**{own[key].name: value for key, value in held if key in own})

    def on(self, info: _Info) -> _Info:
        """A copy of `info` with these in place of its own."""
        own = self._fields()
        held = {key: value for key, value in info._details.items() if key not in own}
        for key, one in own.items():
            if (value := getattr(self, one.name)) != one.default:
                held[key] = value
        return _changed(info, _details=held)


def _without(info: _Info, goes: Callable[[type[Details], str], bool]) -> _Info:
    keys = {key for key, owner in Details._owners.items() if goes(owner, key.replace(" ", "_"))}
    return _changed(info, _details={k: v for k, v in info._details.items() if k not in keys})


def for_other_channels(info: _Info) -> _Info:
    keys = {_key(name) for owner in Details._owners.values() for name in owner.lasting}
    return _changed(info, _details={k: v for k, v in info._details.items() if k in keys})


def for_other_axes(info: _Info) -> _Info:
    return _without(info, lambda owner, name: name in owner.of_axes)


def without_paths(info: _Info) -> _Info:
    """For a stored graph, which travels: the names of files and folders can name a patient."""
    return _without(info, lambda owner, name: name in owner.local)


class PixelSize(TypedDict, total=False):
    spacing: tuple[float, ...]
    unit: str | None


@dataclass(frozen=True)
class Storage(Details):
    """The details that mean the same in every format, and that code outside a format may read."""

    source: str = ""  # the absolute path that `iminfo` described, for a writer that copies the file
    files: Sequence[str] = ()  # the names of the files beside it that were read
    variable: str = ""  # which of the file's arrays it is
    note: str = ""  # a warning for whoever decodes it
    windows: bool = False  # `Format.read_window` can read part of it
    levels: int = 1  # of its pyramid, with the full size
    level: int = 0  # the one that is described
    tile: Sequence[int] | None = None  # its rows and columns
    paged: bool = False  # it is a stack of pages, which `Format.pages` lists
    unnamed: bool = False  # the letters of its axes are a guess
    band_axis: str = "C"  # the axis that GDAL calls bands, if it has no C
    upwards: bool = False  # its first row is the lowest
    orientation: int = 1  # EXIF's, which the reader undoes
    mask: bool = False  # its last channel is a mask band
    rounded_nodata: bool = False  # floats near its nodata value count too, as GDAL has it
    bits: int = 0  # of a sample
    white: int = 0  # the greatest value, where bits do not tell it
    photometric: int = 1  # the colour model, by TIFF's numbers
    premultiplied: bool = False  # its colours, by its alpha
    dpi: Sequence[float] = ()  # along x and y, even if that is no true pixel size
    page_size: PixelSize | None = None  # along Y and X, when that along Z is unknown
    frame_interval: float | None = None  # in seconds, along T

    lasting = ("unnamed", "tile", "dpi", "page_size", "frame_interval")
    local = ("source", "files")
    of_axes = ("paged",)
