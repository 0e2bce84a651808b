"""Stored graphs: a ZIP archive of NPY arrays and a JSON header, as in docs/stored-graphs.md."""

import io
import json
import lzma
import os
import tokenize
import zipfile
import zlib
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from .. import _checks, _core
from .._atomic import atomic_path
from .._names import VARIANTS
from .._tables import TREES
from ..image._array import Array, Image, Layout, Mask, as_samples
from ..image._mesh import check_edges, check_weights
from ..orders._base import Structure
from ._selection import check_nodes

FORMAT = "compgraph"
VERSION = 3
_FIRST_WITH_WRAP = 3
HEADER = "compgraph.json"
KINDS = ("product", "total", "preorder", "poset", "hierarchy", *TREES)
INDEX_ARRAYS = ("parent_start", "parents", "level", "node_map", "area", "ranks")

# What zipfile, NumPy and our own checks raise on bytes that are not what they should be.
DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError),
    *(ValueError, TypeError, LookupError, OverflowError, SyntaxError, tokenize.TokenError),
)


@dataclass(frozen=True)
class Record:
    """The contents of a stored graph."""

    structure: Structure
    image: Image
    variant: str
    metadata: dict[str, Any]
    kept: Mask | None = None  # the nodes of a subgraph


def _arrays_of(record: Record) -> dict[str, Array]:
    structure, image, core = record.structure, record.image, record.structure.core
    arrays = {name: getattr(core, name) for name in INDEX_ARRAYS} | {
        "ranks": core.ranks.reshape(core.num_levels, core.width),
        "palette": structure.palette[: core.num_levels],
        "image": image.layout.from_rows(image.samples),
        "depths": structure.depths,
        "mesh": image.mesh,
        "weights": image.weights,
    }
    if image.masking is not None:
        arrays |= {"masked": image.masking[0], "fill_value": np.asarray(image.masking[1])}
    arrays["kept"] = record.kept
    return {name: array for name, array in arrays.items() if array is not None}


def _oldest_version(record: Record) -> int:
    """The first version of the format that can hold a graph, so that older releases read it."""
    kind = record.structure.kind
    of_kind = TREES[kind].version if kind in TREES else 1
    return max(of_kind, _FIRST_WITH_WRAP) if record.image.layout.wrap else of_kind


def _write(record: Record, file: IO[bytes], compression: int) -> None:
    arrays, layout = _arrays_of(record), record.image.layout
    header = {
        "format": FORMAT,
        "version": _oldest_version(record),
        "kind": record.structure.kind,
        "variant": record.variant,
        "directions": record.structure.directions,
        "channel_axis": layout.channel_axis,
        "connectivity": layout.connectivity,
        "spacing": layout.spacing,
        **({"wrap": layout.wrap_in_array} if layout.wrap else {}),
        "arrays": list(arrays),
        "metadata": record.metadata,
    }
    with zipfile.ZipFile(file, "w", compression, compresslevel=1) as archive:
        with archive.open(HEADER, "w") as member:
            member.write(json.dumps(header).encode())
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)


def read_array(archive: zipfile.ZipFile, name: str) -> Array:
    """One member. Its checksum is verified first, and its own length bounds the memory."""
    data = archive.read(f"{name}.npy")
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    flat = np.frombuffer(data, dtype, offset=stream.tell())
    return flat.reshape(shape, order="F" if fortran else "C")


def _expect(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _image_from(header: dict[str, Any], arrays: dict[str, Array]) -> Image:
    array = arrays["image"]
    reading = {name: header[name] for name in ("channel_axis", "connectivity", "spacing")}
    layout = Layout.of(array.shape, array.dtype, wrap=header.get("wrap"), **reading)
    _expect(arrays["node_map"].shape == (layout.size,), "the node map does not fit the image")
    valid = arrays["node_map"] >= 0
    image = Image(layout, layout.to_rows(array), None if valid.all() else valid)
    if "masked" in arrays:
        _expect(arrays["masked"].shape == array.shape, "the mask does not fit the image")
        image = replace(image, masking=(arrays["masked"].astype(bool), arrays["fill_value"][()]))
    if "mesh" in arrays:
        image = replace(image, mesh=check_edges(arrays["mesh"], layout.size))
    if "weights" in arrays:
        image = replace(image, weights=check_weights(arrays["weights"], layout.size))
    return image


def _structure_from(header: dict[str, Any], arrays: dict[str, Array], image: Image) -> Structure:
    kind, channels = _checks.one_of("the kind", header["kind"], KINDS), image.layout.channels
    core = _core.build.assemble(
        *(arrays[name].astype(np.int32, order="C", casting="equiv") for name in INDEX_ARRAYS)
    )
    palette = as_samples(arrays["palette"])
    _expect(palette.shape == (core.num_levels, channels), "the palette does not fit the levels")
    _expect(palette.dtype == image.samples.dtype, "the palette and the image differ in dtype")
    _expect(kind != "product" or core.width in (0, channels), "the ranks do not fit the channels")
    directions = header["directions"]
    if directions is not None:
        directions = tuple(_checks.integer("a direction", sign) for sign in directions)
        _expect([abs(sign) for sign in directions] == [1] * channels, "the directions are wrong")
    if kind in TREES:
        _expect(core.num_edges + 1 == core.num_nodes, "the tree has a node of several parents")
    if not (kind in TREES and TREES[kind].has_depths):
        return Structure(core, palette, kind, directions)
    _expect(arrays["depths"].shape == (core.num_nodes,), "the depths do not fit the nodes")
    return Structure(core, palette, kind, directions, arrays["depths"].astype(np.int32))


def read(file: IO[bytes], name: str) -> Record:
    try:
        with zipfile.ZipFile(file) as archive:
            header = json.loads(archive.read(HEADER))
            _expect(header["format"] == FORMAT, "the header is of another format")
            version = _checks.integer("the version", header["version"], minimum=1)
            if version <= VERSION:
                return _record_from(header, {n: read_array(archive, n) for n in header["arrays"]})
    except _core.LimitError:
        raise
    except DAMAGE as error:
        raise ValueError(f"{name} is damaged, or is not a stored graph: {error}") from error
    raise ValueError(
        f"{name} is in version {version} of the format, and this release reads up to version "
        f"{VERSION}: upgrade compgraph"
    )


def _record_from(header: dict[str, Any], arrays: dict[str, Array]) -> Record:
    image = _image_from(header, arrays)
    structure = _structure_from(header, arrays, image)
    variant = _checks.one_of("the variant", header["variant"], VARIANTS)
    nodes = structure.core.num_nodes
    kept = check_nodes("kept", arrays["kept"], nodes) if "kept" in arrays else None
    return Record(structure, image, variant, dict(header["metadata"]), kept)


def to_bytes(record: Record) -> bytes:
    stream = io.BytesIO()
    _write(record, stream, zipfile.ZIP_STORED)
    return stream.getvalue()


def save(record: Record, path: str | os.PathLike[str]) -> None:
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        _write(record, file, zipfile.ZIP_DEFLATED)
