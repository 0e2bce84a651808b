"""NRRD by SimpleITK. The fields that it drops or garbles are read and put back as text."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....image._array import Array
from ..._axes import arrange, series, spatial
from ..._details import Details, Metadata
from ..._info import ImageInfo, color_of, with_size
from .._itk import FIELDS, ItkFormat, dtype_of, with_fields
from .._protocol import Feature, Missed
from . import _time
from ._header import Header, as_vectors, key_of

FIELD = Metadata[str]("NRRD field ", family=True)
# ITK reads and writes these, they go into fields of `ImageInfo`, or a filter makes them stale.
_UNDERSTOOD = re.compile(
    "type|dimension|sizes|encoding|endian|space|space(dimension|origin|directions|units)|spacings"
    "|units|kinds|centers|centerings|axismins|axismaxs|datafile|lineskip|byteskip|number|min|max"
)
_OF_THE_IMAGE = ("content", "oldmin", "oldmax", "sampleunits", "measurementframe")
_OF_EACH_AXIS = ("labels", "thicknesses")
_OF_THE_PLACE = ("space", "spacedimension", "spacedirections", "spaceorigin", "kinds")


@dataclass(frozen=True)
class Axes(Details):
    nrrd_axes: str = ""  # to which the fields of each axis refer
    nrrd_kind: str = ""  # of the channels


def _with_units(info: ImageInfo, header: Header) -> ImageInfo:
    units, channels = header.quoted("spaceunits") or header.quoted("units"), header.channel_axis
    if "spaceunits" not in header.values and channels is not None:
        del units[channels : channels + 1]
    if not any(units):
        return info
    sizes = zip(spatial(info.axes)[::-1], (info.spacing or ())[::-1], units, strict=False)
    return with_size(replace(info, unit=None), {a: (size, unit) for a, size, unit in sizes})


def _with_other_fields(info: ImageInfo, header: Header) -> ImageInfo:
    values, omitted = dict(header.values), []
    if "measurementframe" in values:
        frame = np.array(header.vectors("measurementframe"))
        values["measurementframe"] = as_vectors(frame * header.to_lps[: frame.shape[1]])
    # ITK writes the channels first and time last, and what is said of each axis would not follow.
    in_order = not header.channel_axis and header.time_axis in (None, len(info.axes) - 1)
    for key, name in header.names.items():
        if key in _OF_THE_IMAGE or (key in _OF_EACH_AXIS and in_order):
            info = FIELD.member(name).on(info, values[key])
        elif not _UNDERSTOOD.fullmatch(key):
            omitted.append(FIELD.name + name)
    return replace(info, _omitted=(*info._omitted, *omitted))


class Nrrd(ItkFormat):
    name = "NRRD"
    endings = (".nrrd", ".nhdr")
    signature = rb"NRRD000"
    keeps = ItkFormat.keeps | {Feature.ALPHA}
    carries = (FIELDS, FIELD)
    reader = "NrrdImageIO"
    detached = ".nhdr"

    def _describe_series(self, path: Path, header: Header) -> ImageInfo:
        letters = _time.letters_of(header)
        with _time.samples_only(path, header) as plain:
            found = self.header(plain)
        sizes = dict(zip(letters, found.GetSize(), strict=True))
        axes = "".join(letter for letter in "TZYXC" if letter in letters)
        info = ImageInfo(
            format=self.name,
            shape=tuple(sizes[letter] for letter in axes),
            dtype=dtype_of(found),
            axes=axes,
            color="bands" if "C" in axes else "grey",
        )
        return _time.with_place(with_fields(info, found), header)

    def describe_image(self, path: Path) -> ImageInfo:
        header = Header.of(path)
        if header.time_axis is None:
            info = _with_units(super().describe_image(path), header)
        else:
            info = self._describe_series(path, header)
        kind = "" if header.channel_axis is None else header.words("kinds")[header.channel_axis]
        if "RGB" in kind:
            info = replace(info, **color_of(info.channels))
        return Axes(info.axes, kind).on(_with_other_fields(info, header))

    def read(self, path: Path, info: ImageInfo) -> Array:
        if (header := Header.of(path)).time_axis is None:
            return super().read(path, info)
        with _time.samples_only(path, header) as plain:
            stored = super().read(plain, info)
        return np.ascontiguousarray(arrange(stored, _time.letters_of(header)[::-1], info.axes))

    def written_axes(self, info: ImageInfo) -> str:
        """A file of planes in time stays so. Others get an axis Z, which tells ITK what T is."""
        axes = super().written_axes(info)
        planes = info.format == self.name and series(info.axes) and "Z" not in info.axes
        return axes.replace("Z", "") if planes else axes

    def complete(self, path: Path, info: ImageInfo) -> Missed:
        text, gap, samples = path.read_bytes().partition(b"\n\n")
        lines, axes, own = text.split(b"\n"), self.written_axes(info), Axes.of(info)
        fields = {name.removeprefix(FIELD.name): v for name, v in FIELD.all_of(info).items()}
        missed = [] if own.nrrd_axes == info.axes else [n for n in fields if n in _OF_EACH_AXIS]
        if series(axes):
            lines = [line for line in lines if key_of(line) not in _OF_THE_PLACE]
            frame = fields.get("measurement frame")
            if frame and frame.count("(") != len(axes.replace("C", "")):  # of another space
                missed.append("measurement frame")
            fields = _time.fields_of(info, volume="Z" in axes) | fields
        added = [
            f"{name}: {value}".encode() for name, value in fields.items() if name not in missed
        ]
        at = [key_of(line) for line in lines].index("encoding")
        text = b"\n".join([*lines[:at], *added, *lines[at:]])
        colors = {3: "RGB-color", 4: "RGBA-color"}.get(info.channels * (info.color == "rgb"))
        if kind := own.nrrd_kind or colors:
            text = text.replace(b"\nkinds: vector", b"\nkinds: " + kind.encode())
        with path.open("wb") as file:
            file.writelines((text, gap, samples))
        return [FIELD.name + name for name in missed]


FORMATS = (Nrrd(),)
