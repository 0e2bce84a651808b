"""The fields of an NRRD header that SimpleITK drops or garbles, read and put back as text."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ._axes import spatial
from ._info import ImageInfo, legible, with_size

# ITK reads and writes these, they go into fields of `ImageInfo`, or a filter makes them stale.
_UNDERSTOOD = re.compile(
    "type|dimension|sizes|encoding|endian|space|space(dimension|origin|directions|units)|spacings"
    "|units|kinds|centers|centerings|axismins|axismaxs|datafile|lineskip|byteskip|number|min|max"
)
_OF_THE_IMAGE = ("content", "oldmin", "oldmax", "sampleunits", "measurementframe")
_OF_EACH_AXIS = ("labels", "thicknesses")
_OF_SPACE = ("domain", "space", "time", "???", "none")  # kinds of axis
_FIELD = "NRRD field "


def _fields(path: Path) -> dict[str, tuple[str, str]]:
    """Each one's name and value, by its name without spaces, which are optional."""
    fields = {}
    with path.open("rb") as file:
        for line in file:
            if not line.strip():
                break
            if field := re.match(r"([a-zA-Z ]+): (.*)", legible(line).strip()):
                fields[field[1].replace(" ", "").lower()] = field[1].lower(), field[2]
    return fields


def _frame_in_lps(frame: str, space: str) -> str:
    """ITK turns an anatomical space into that one, whose axes point left and back."""
    signs = [
        -1 if re.match(start, space, re.IGNORECASE) else 1 for start in ("r", "[rl]a|.*anterior")
    ]
    vectors = np.array([text.split(",") for text in re.findall(r"\((.*?)\)", frame)], float)
    vectors[:, :2] *= signs
    return " ".join(f"({','.join(map(repr, vector))})" for vector in (vectors + 0.0).tolist())


def describe(path: Path, info: ImageInfo) -> ImageInfo:
    fields = _fields(path)
    values = {key: value for key, (_, value) in fields.items()}
    units = re.findall(r'"([^"]*)"', values.get("spaceunits") or values.get("units", ""))
    kinds = values.get("kinds", "").split()
    channels = next((k for k, kind in enumerate(kinds) if kind.lower() not in _OF_SPACE), None)
    if "spaceunits" not in values and channels is not None:
        del units[channels : channels + 1]
    if any(units):
        sizes = zip(spatial(info.axes)[::-1], (info.spacing or ())[::-1], units, strict=False)
        info = with_size(replace(info, unit=None), {a: (size, unit) for a, size, unit in sizes})
    if "measurementframe" in values:
        frame = _frame_in_lps(values["measurementframe"], values.get("space", ""))
        values["measurementframe"] = frame
    native, omitted = dict(info._native), []
    for key, (name, _) in fields.items():
        # ITK writes the channels first, and what is said of each axis would not follow.
        if key in _OF_THE_IMAGE or (key in _OF_EACH_AXIS and not channels):
            native[_FIELD + name] = values[key]
        elif not _UNDERSTOOD.fullmatch(key):
            omitted.append(_FIELD + name)
    storage = {**info._storage, "NRRD axes": info.axes}
    if channels is not None:
        storage["NRRD kind"] = kinds[channels]
    return replace(info, _native=native, _storage=storage, _omitted=(*info._omitted, *omitted))


def complete(path: Path, info: ImageInfo) -> set[str]:
    """Add them to the header that ITK wrote. Returns their names."""
    header, gap, samples = path.read_bytes().partition(b"\n\n")
    colors = {3: "RGB-color", 4: "RGBA-color"}.get(info.channels) if info.color == "rgb" else None
    if kind := info._storage.get("NRRD kind", colors):
        header = header.replace(b"\nkinds: vector", b"\nkinds: " + kind.encode())
    kept = {name for name in info._native if name.startswith(_FIELD)}
    if info._storage.get("NRRD axes") != info.axes:
        kept = {name for name in kept if name.removeprefix(_FIELD) not in _OF_EACH_AXIS}
    lines = "".join(f"\n{n.removeprefix(_FIELD)}: {info._native[n]}" for n in sorted(kept))
    header = header.replace(b"\nencoding:", lines.encode() + b"\nencoding:", 1)
    with path.open("wb") as file:
        file.writelines((header, gap, samples))
    return kept
