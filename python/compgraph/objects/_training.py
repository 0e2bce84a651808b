"""Fitting a model's two networks to variations of labelled images."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from .. import _checks, _core
from ..image._array import Array, Indices
from ..image._context import Context
from ._examples import Example, empty_well, vary
from ._parameters import Network, Parameters, predict

_SCORE_UNITS, _OUTLINE_UNITS = (48, 24), (24, 12)
_OPTIMISM = 0.05  # the best of an object's many nodes tends to be scored too high by this
_JITTER = 0.2  # of the logarithm of a crop's diameter
_WRONG_DIAMETERS = {2: 0.3, 3: 0.15}  # their share of the crops, in 2-D and 3-D
_EMPTY_WELLS = 0.55  # their share of those
_NODES_A_CROP = 300
_OUTLINES_A_CROP, _PIXELS_A_CROP = 24, 1500
_EPOCHS = 20
_BATCH = 512
_RATE_SHARES = (1, 1, 0.5, 0.2, 0.05)  # of the learning rate, in the stages of a fit


def _rescale_inputs(network: Network, offset: Array, scale: Array) -> Network:
    """The network that gives for x what this one gives for offset + scale * x."""
    bias, weights = network[0][:, 0], network[0][:, 1:]
    return np.column_stack([bias + weights @ offset, weights * scale]), *network[1:]


def _standard_scale(features: Array) -> tuple[Array, Array]:
    """Each feature's mean, and a little more than its deviation."""
    rows = features[:: len(features) // 50_000 + 1] if len(features) else features.sum(0)[None]
    return rows.mean(axis=0), rows.std(axis=0) + np.float32(0.02)


def _new_network(features: Array, units: Sequence[int], rng: np.random.Generator) -> Network:
    """With random weights, but none on a feature that is constant, as a grey image's tints are."""
    sizes = pairwise([features.shape[1], *units, 1])
    layers = tuple(rng.normal(0, n**-0.5, (m, 1 + n)).astype(np.float32) for n, m in sizes)
    layers[0][:, 1:] *= (features != features[:1]).any(axis=0)
    centre, spread = _standard_scale(features)
    return _rescale_inputs(layers, -centre / spread, 1 / spread)


def _fit_network(
    features: Array,
    targets: Array,
    start: Network,
    steps: int,
    rate: float,
    rng: np.random.Generator,
) -> Network:
    networks = _checks.optional_import("sklearn.neural_network", "learning a model")
    centre, spread = _standard_scale(features)
    features, network = (features - centre) / spread, _rescale_inputs(start, centre, spread)
    for share in _RATE_SHARES:
        regressor = networks.MLPRegressor(
            hidden_layer_sizes=[len(layer) for layer in network[:-1]],
            alpha=1e-3,
            batch_size=_BATCH,
            learning_rate_init=share * rate,
            shuffle=False,
            random_state=0,
        )
        # The first call makes the regressor's arrays, which then take the weights so far.
        regressor.partial_fit(
            np.zeros((_BATCH, len(centre)), np.float32), np.zeros(_BATCH, np.float32)
        )
        for k, layer in enumerate(network):
            regressor.intercepts_[k][:], regressor.coefs_[k][:] = layer[:, 0], layer[:, 1:].T
        for left in range(steps // len(_RATE_SHARES) + 1, 0, -100):
            rows = rng.integers(0, len(targets), min(left, 100) * _BATCH)
            regressor.partial_fit(features[rows], targets[rows])
        layers = zip(regressor.intercepts_, regressor.coefs_, strict=True)
        network = tuple(np.column_stack([bias, weights.T]) for bias, weights in layers)
    # Unused weights shrink without end, and processors are slow on the least floats.
    network = tuple(np.where(abs(layer) < 1e-6, np.float32(0), layer) for layer in network)
    return _rescale_inputs(network, -centre / spread, 1 / spread)


def _choose(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    keys = rng.exponential(size=len(weights)) / np.maximum(weights, 1e-9)
    return np.argsort(keys)[:count].astype(np.int32)


def _score_of(
    nodes: _core.learnt.Examples, chosen: Indices, overlap: Array, model: Parameters, job: _core.Job
) -> Array:
    """Half is whether a node's outline matches a true object, and half how closely it fits."""
    outlined, close = overlap.copy(), overlap > 0.15
    outlined[close] = np.maximum(nodes.overlaps(chosen[close], model.core, job), 0)
    matches = 1 / (1 + np.exp((0.5 - outlined) / 0.05))
    score: Array = 0.5 * matches + 0.35 * outlined + 0.15 * overlap - _OPTIMISM
    return score


@dataclass
class Trainer:
    """`shares` says how often each example is drawn, and `crops` how many are drawn for a fit."""

    examples: Sequence[Example]
    shares: Array
    crops: int
    strength: float
    rng: np.random.Generator
    context: Context

    def _variations(
        self, model: Parameters, wrong_share: float
    ) -> Iterator[tuple[_core.learnt.Examples, Array, bool]]:
        """Nodes, their features, and whether they are of an empty well or a far wrong diameter."""
        ranges = [example.ranges(model) for example in self.examples]
        diameters = np.array([example.diameter for example in self.examples])
        diameters[np.isnan(diameters)] = np.nanmedian(diameters)
        while True:
            k = self.rng.choice(len(self.examples), p=self.shares / self.shares.sum())
            strength = self.strength * (self.rng.random() < 0.75)
            context = self.context.part(0, 0)
            ratio = np.exp(self.rng.normal(0.03, _JITTER))
            if wrong := self.rng.random() < wrong_share:
                ratio = (
                    self.rng.uniform(0.2, 0.45)
                    if self.rng.random() < 0.4
                    else 2 ** self.rng.uniform(1.2, 4.5)
                )
            sizes = ranges[k], diameters[k], ratio
            if wrong and self.rng.random() < _EMPTY_WELLS:
                nodes = empty_well(self.examples[k], diameters[k], model, self.rng, context)
            else:
                nodes = vary(self.examples[k], *sizes, model, strength, self.rng, context)
            yield nodes, nodes.take_features(), wrong

    def node_examples(self, model: Parameters, crops: int, outlined: bool) -> tuple[Array, Array]:
        """Nodes that the model scores high are drawn more, as it is among those that it errs."""
        rows, targets, job = [], [], self.context.part(0, 0).core
        for nodes, features, wrong in islice(
            self._variations(model, _WRONG_DIAMETERS[model.ndim]), crops
        ):
            weights = 0.03 + np.clip(predict(model.score, features), 0, 0.7) ** 2
            count = min(_NODES_A_CROP, int(weights.sum() + 30))
            chosen = _choose(weights, count, self.rng)
            overlap = nodes.overlaps(chosen, None, job)
            # A wrong diameter only teaches what is no object, so that the right one scores best.
            kept = (overlap >= 0) & (overlap < (0.25 if wrong else np.inf))
            chosen, overlap = chosen[kept], overlap[kept]
            target = _score_of(nodes, chosen, overlap, model, job) if outlined else overlap
            rows.append(features[chosen])
            targets.append(target)
        return np.concatenate(rows), np.concatenate(targets)

    def pixel_examples(self, model: Parameters, crops: int) -> tuple[Array, Array]:
        """Round the nodes that the model is likely to choose, and that are objects."""
        rows, targets, job = [], [], self.context.part(0, 0).core
        for nodes, features, _ in islice(self._variations(model, 0), crops):
            weights = np.clip(predict(model.score, features), 0, 0.7) ** 4
            chosen = _choose(weights, min(_OUTLINES_A_CROP, int(weights.sum() + 4)), self.rng)
            pixels, inside = nodes.pixels(chosen[nodes.overlaps(chosen, None, job) > 0.3], job)
            known = self.rng.permutation(np.flatnonzero(inside >= 0))
            known = known[: min(_PIXELS_A_CROP, len(known) // 4)]
            rows.append(pixels[known])
            targets.append(inside[known])
        return np.concatenate(rows), np.concatenate(targets)

    def _fit(
        self, examples: tuple[Array, Array], start: Network, epochs: int, rate: float
    ) -> Network:
        features, targets = examples
        if len(targets) < _BATCH // 4:
            return start
        steps = epochs * len(targets) // _BATCH
        return _fit_network(features, targets, start, steps, rate, self.rng)

    def train(self, model: Parameters, *, from_scratch: bool) -> Parameters:
        """The score is that of a node's outline, and outlines are learnt round the nodes that
        score well. So a rough score, of the nodes as they are, comes first."""
        few, rate = self.crops // 4 + 1, 5e-3 if from_scratch else 1.5e-3
        nodes = self.node_examples(replace(model, score=Parameters.score), few, outlined=False)
        rough = replace(
            model, score=self._fit(nodes, _new_network(nodes[0], (32,), self.rng), 10, 6e-3)
        )
        self.context.report(0.15)

        pixels = self.pixel_examples(rough, few)
        start = _new_network(pixels[0], _OUTLINE_UNITS, self.rng) if from_scratch else model.outline
        rough = replace(rough, outline=self._fit(pixels, start, 8, rate))
        self.context.report(0.3)

        nodes = self.node_examples(rough, self.crops // 3, outlined=True)
        start = _new_network(nodes[0], _SCORE_UNITS, self.rng) if from_scratch else model.score
        model = replace(rough, score=self._fit(nodes, start, 10, rate))
        self.context.report(0.5)

        more = self.node_examples(model, self.crops * 2 // 3, outlined=True)
        self.context.report(0.85)
        nodes = np.concatenate([nodes[0], more[0]]), np.concatenate([nodes[1], more[1]])
        return replace(model, score=self._fit(nodes, model.score, _EPOCHS, rate * 0.6))
