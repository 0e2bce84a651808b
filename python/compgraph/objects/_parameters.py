"""All that a model has learnt, and its form as the one list of numbers that `_core` reads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from .. import _core
from ..image._array import Array

MIXES = 3  # of the channels: the brightness, and two tints
Network = tuple[Array, ...]  # for each layer a row a unit: its bias, then its weights


def predict(network: Network, features: Array) -> Array:
    for layer in network[:-1]:
        features = np.maximum(features @ layer[:, 1:].T + layer[:, 0], 0)
    result: Array = features @ network[-1][0, 1:] + network[-1][0, 0]
    return result


@dataclass(frozen=True, eq=False)
class Parameters:
    """The fields are those of `learnt::Parameters` in C++, and docs/models.md explains them."""

    ndim: int
    absorbs: bool
    size: float
    smoothing: float
    diameter: float
    spread: float
    mixes: Array  # (MIXES, 1 + channels)
    score: Network = (np.zeros((1, 1 + _core.learnt.NODE_FEATURES), np.float32),)
    outline: Network = (np.zeros((1, 1 + _core.learnt.PIXEL_FEATURES), np.float32),)
    on_tree: bool = False

    @property
    def channels(self) -> int:
        return int(self.mixes.shape[1]) - 1

    @cached_property
    def core(self) -> _core.learnt.Parameters:
        return _core.learnt.Parameters(self.numbers())

    def numbers(self) -> Array:
        parts: list[Any] = [self.ndim, self.channels, self.absorbs, self.size, self.smoothing]
        parts += [self.on_tree, self.diameter, self.spread, self.mixes]
        for network in self.score, self.outline:
            parts += [len(network), *(part for layer in network for part in (len(layer), layer))]
        return np.concatenate([np.ravel(part) for part in parts], dtype="<f4")

    @classmethod
    def of(cls, numbers: Array) -> Self:
        _core.learnt.Parameters(numbers)  # raises ValueError unless they make a whole model
        rest = numbers

        def take(rows: int, columns: int) -> Array:
            nonlocal rest
            taken, rest = np.split(rest, [rows * columns])
            return taken.reshape(rows, columns)

        def network(inputs: int) -> Network:
            layers: list[Array] = []
            for _ in range(int(take(1, 1).item())):
                units = int(take(1, 1).item())
                layers.append(take(units, 1 + (len(layers[-1]) if layers else inputs)))
            return tuple(layers)

        ndim, channels, absorbs, size, smoothing, on_tree, diameter, spread = take(1, 8)[0].tolist()
        return cls(
            int(ndim),
            absorbs == 1,
            size,
            smoothing,
            diameter,
            spread,
            take(MIXES, 1 + int(channels)),
            network(_core.learnt.NODE_FEATURES),
            network(_core.learnt.PIXEL_FEATURES),
            on_tree == 1,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).of, (self.numbers(),)
