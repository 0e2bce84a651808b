"""Learnt models of objects, and their files: a ZIP of JSON and an array, as in docs/models.md."""

import io
import json
import os
import zipfile
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from .. import _checks
from .._atomic import atomic_path
from .._exports import public
from ..graph._archive import DAMAGE, read_array
from ._parameters import Parameters

FORMAT = "compgraph model"
VERSION = 1
HEADER, NUMBERS = "model.json", "parameters"
SHIPPED = Path(__file__).with_name("models")
_MOST_BYTES = 2**22  # of a member: more than any model's numbers take


@public("compgraph")
class Model:
    """What `learn` has learnt of one kind of object, for `segment` to use.

    Attributes
    ----------
    ndim, channels : int
        Of the images that it takes.
    diameter : float
        Of the objects that it learnt from, in the units of their `spacing`.
    score : float
        Its F1 at an overlap of 0.5, on examples that it did not learn from.

    Examples
    --------
    >>> import compgraph as cg
    >>> model = cg.Model.load("nuclei")
    >>> model.ndim, model.channels
    (2, 1)
    """

    _parameters: Parameters
    _facts: dict[str, Any]  # the header's entries that the parameters do not give

    def __init__(self) -> None:
        raise TypeError("a Model comes from compgraph.learn or from Model.load")

    @classmethod
    def _of(cls, parameters: Parameters, diameter: float, score: float, credit: str = "") -> Self:
        model = object.__new__(cls)
        model._parameters = Parameters.of(parameters.numbers())  # rounded, as a saved one is
        model._facts = {"diameter": diameter, "score": score, "credit": credit}
        return model

    @property
    def ndim(self) -> int:
        return self._parameters.ndim

    @property
    def channels(self) -> int:
        return self._parameters.channels

    @property
    def diameter(self) -> float:
        return float(self._facts["diameter"])

    @property
    def score(self) -> float:
        return float(self._facts["score"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, by custom named ``*.cgmodel``. Later releases will read it.

        Examples
        --------
        >>> import compgraph as cg
        >>> cg.Model.load("stained").save("copy.cgmodel")
        >>> cg.Model.load("copy.cgmodel").channels
        3
        """
        with atomic_path(path) as scratch:
            scratch.write_bytes(self._to_bytes())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        """Read a model's file. It holds no pickle, so reading it runs no code.

        Parameters
        ----------
        path
            Or the name of a shipped model: "nuclei", "nuclei-3d" or "stained".

        Returns
        -------
        Model

        Examples
        --------
        >>> import compgraph as cg
        >>> cg.Model.load("nuclei-3d").ndim
        3
        """
        if isinstance(path, str) and path in ("nuclei", "nuclei-3d", "stained"):
            return shipped(path)
        with open(os.fspath(path), "rb") as file:
            return _read(file, os.fspath(path))

    def _to_bytes(self) -> bytes:
        header = {
            "format": FORMAT,
            "version": VERSION,
            "ndim": self.ndim,
            "channels": self.channels,
        }
        numbers, stream = io.BytesIO(), io.BytesIO()
        np.lib.format.write_array(numbers, self._parameters.numbers(), version=(1, 0))
        # Uncompressed, so that C++ needs no library; undated, so that equal models are equal files.
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(header | self._facts, indent=1))
            archive.writestr(zipfile.ZipInfo(f"{NUMBERS}.npy"), numbers.getvalue())
        return stream.getvalue()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._to_bytes() == other._to_bytes()

    def __hash__(self) -> int:
        return hash(self._to_bytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return Model._from_bytes, (self._to_bytes(),)

    @staticmethod
    def _from_bytes(data: bytes) -> "Model":
        return _read(io.BytesIO(data), "the pickled model")

    def __repr__(self) -> str:
        return (
            f"<compgraph.Model: {self.ndim}-D, {self.channels} channel{'s' * (self.channels > 1)}, "
            f"diameter {self.diameter:.3g}, score {self.score:.2f}>"
        )


def _from_archive(archive: zipfile.ZipFile, header: dict[str, Any]) -> Model:
    numbers = read_array(archive, NUMBERS)
    if numbers.dtype != "<f4" or numbers.ndim != 1:
        raise ValueError("its numbers are not a list of 32-bit floats")
    parameters = Parameters.of(numbers.astype(np.float32))
    if (header["ndim"], header["channels"]) != (parameters.ndim, parameters.channels):
        raise ValueError("its header and its numbers disagree")
    diameter, score = (
        _checks.number(f"its {key}", header[key], 0) for key in ("diameter", "score")
    )
    return Model._of(parameters, diameter, score, str(header["credit"]))


def _read(file: Any, name: str) -> Model:
    try:
        with zipfile.ZipFile(file) as archive:
            if any(member.file_size > _MOST_BYTES for member in archive.infolist()):
                raise ValueError("it is too large")
            header = json.loads(archive.read(HEADER))
            if header["format"] != FORMAT:
                raise ValueError("the header is of another format")
            version = _checks.integer("the version", header["version"], minimum=1)
            if version <= VERSION:
                return _from_archive(archive, header)
    except DAMAGE as error:
        raise ValueError(f"{name} is damaged, or is not a model: {error}") from error
    raise ValueError(
        f"{name} is in version {version} of the model format, and this release reads up to "
        f"version {VERSION}: upgrade compgraph"
    )


@cache
def shipped(name: str) -> Model:
    return Model.load(SHIPPED / f"{name}.cgmodel")


def shipped_nuclei(ndim: int) -> Model:
    return shipped("nuclei" if ndim == 2 else "nuclei-3d")
