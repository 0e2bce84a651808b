"""Teaching a model objects of one's own, from a few labelled images."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from ..image._array import Array, ChannelAxis, Image, Spacing
from ..image._context import Context, Progress
from ..image._keywords import Keyword, RunKeywords, shared_keywords
from ._compare import compare
from ._examples import UNKNOWN, Example
from ._mixing import discriminant_mixes
from ._model import Model, shipped_nuclei
from ._parameters import MIXES, Network, Parameters
from ._read_examples import read_examples
from ._survey import ModelChoice, Window, check_fit, check_size, choose_model, open_model
from ._training import Trainer

_CROPS = {2: 100, 3: 24}  # for each image, up to `_MOST_IMAGES` of them
_MOST_IMAGES = 12
_STRENGTH = 0.6  # of the variations: a user's later images are much like the examples
_LEAST_SPREAD = 0.5  # of the logarithm of the diameters that a learnt model expects
_NEW_MIX_GAIN = 0.1  # in F1, for a mix of channels fitted to the examples to replace the start's
_SHARES = (0.5, 1.0)  # of the way from the start's weights to the learnt ones


class LearnKeywords(RunKeywords, total=False):
    channel_axis: Annotated[
        ChannelAxis,
        Keyword('An axis, or None. "auto" takes the axis that the labels do not have.', "auto"),
    ]
    axes: Annotated[str | None, Keyword('A letter an axis, such as "CYX", in its place.')]
    spacing: Annotated[
        Spacing | Sequence[Spacing],
        Keyword("The size of a pixel along each axis; or a list with such a tuple for each image."),
    ]


def tally(model: Parameters, examples: Sequence[Example], context: Context) -> Array:
    """Twice the matched objects, and the found and true ones together, where labels are known."""
    counts = np.zeros(2, np.int64)
    for example in examples:
        picture, ranges, job = example.picture, example.ranges(model), context.part(0, 0).core
        diameter = _core.learnt.diameter([picture], ranges, model.core, job)
        labels = _core.learnt.label(picture, ranges, diameter, 0.5, model.core, job)[0]
        known = example.truth.ravel() > UNKNOWN
        mostly_known = np.bincount(labels, known) * 2 > np.bincount(labels)
        truth = np.maximum(example.truth.ravel(), 0)
        result = compare(labels * (mostly_known[labels] & known), truth, threads=context.threads)
        counts += 2 * result.matched, result.found + result.true
    return counts


def _f1(counts: Array) -> float:
    return float(counts[0] / max(counts[1], 1))


def _halves(examples: Sequence[Example]) -> list[list[Example]]:
    """Two parts with about as many objects each: of the images, or else of the fullest one."""
    halves: list[list[Example]] = [[], []]
    fullest, *others = sorted(examples, key=lambda example: -example.count)
    if fullest.count > 4 * sum(example.count for example in others):
        truth = fullest.truth
        places = np.arange(truth.size).reshape(truth.shape)
        first = places < np.median(places[truth > 0])
        sizes = np.bincount(truth[truth > 0])
        owned = np.bincount(truth[(truth > 0) & first], minlength=len(sizes)) * 2 > sizes
        first = np.where(truth > 0, owned[np.maximum(truth, 0)], first)
        for half, own in zip(halves, (first, ~first), strict=True):
            half.append(replace(fullest, truth=np.where(own, truth, np.int32(UNKNOWN))))
    else:
        others.insert(0, fullest)
    for example in others:
        min(halves, key=lambda half: sum(one.count for one in half)).append(example)
    return halves


def _reading(model: Parameters, channels: Sequence[int], count: int) -> Parameters:
    """The same model, for images of `count` channels of which it reads these."""
    mixes = np.zeros((MIXES, 1 + count), np.float32)
    mixes[:, [0, *(channel + 1 for channel in channels)]] = model.mixes
    return replace(model, mixes=mixes)


def _starts(
    start: Model | str | None,
    images: Sequence[Image],
    examples: Sequence[Example],
    diameter: float,
    context: Context,
) -> Iterator[Parameters]:
    """The models to build on. The first is the one that `segment` would use, if there is one."""
    layout, ndim = images[0].layout, examples[0].truth.ndim
    bases = [shipped_nuclei(ndim)]
    if start is not None:
        check_fit(start, layout)
        try:
            whole = Window(images[0], (0,) * len(layout.shape))
            chosen, channels = choose_model(start, [whole], layout.shape)
        except ValueError:  # no shipped model reads these channels as they are
            pass
        else:
            yield _reading(chosen._parameters, channels, layout.channels)
            bases = [chosen, *bases * (start == "auto" and chosen not in bases)]
    for base in bases:
        blank = np.zeros((MIXES, 1 + layout.channels), np.float32)
        model = replace(base._parameters, mixes=blank)
        yield replace(model, mixes=discriminant_mixes(examples, diameter, model, context))


def _between(start: Parameters, learnt: Parameters, share: float) -> Parameters:
    def blend(old: Network, new: Network) -> Network:
        return tuple(a + np.float32(share) * (b - a) for a, b in zip(old, new, strict=True))

    if share == 1:
        return learnt
    return replace(
        learnt, score=blend(start.score, learnt.score), outline=blend(start.outline, learnt.outline)
    )


def _rising(progress: Progress) -> Progress:
    """Steps that only poll report their start, which would make the progress go back."""
    most = 0.0

    def report(done: float) -> None:
        nonlocal most
        progress(most := max(most, done))

    return report


def expecting(model: Parameters, examples: Sequence[Example]) -> Parameters:
    """The model, with the diameters that it expects taken from the examples."""
    sizes = np.log([e.diameter / min(e.spacing) for e in examples if e.count])
    spread = max(_LEAST_SPREAD, 2 * float(sizes.std()))
    return replace(model, diameter=math.exp(np.median(sizes)), spread=spread)


@shared_keywords
def learn(
    images: Sequence[ArrayLike],
    labels: Sequence[ArrayLike],
    *,
    start: ModelChoice | None = "auto",
    mask: Sequence[ArrayLike | None] | None = None,
    seed: int = 0,
    **keywords: Unpack[LearnKeywords],
) -> Model:
    """Learn a model of your own objects, for `segment`, from images that you have labelled.

    Two images with a few dozen objects are often enough. The objects may be dark, of any dye, or
    spread over several channels. Each half of the examples is first held out in turn. If what the
    other half teaches is no better there than `start`, the result segments as `start` does.

    It needs scikit-learn, which the extra "learn" installs.

    Parameters
    ----------
    images, labels
        Lists of 2-D or 3-D images with the same channels, and of their label images.
    start
        The model to build on, as for `segment`, or None to start from nothing. "auto" takes the
        shipped one that suits the examples best.
    mask
        For each image, True where every object is labelled, or None if that is everywhere.
    seed
        The same inputs and seed give the same model.

    Returns
    -------
    Model
        Its `score` is the F1 on the halves that were held out.

    References
    ----------
    B. Naegel and N. Passat, "Colour image filtering with component-graphs", 2014.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> y, x = np.indices((96, 96))
    >>> truth = (np.hypot(y % 32 - 16, x % 32 - 16) < 10) * (1 + y // 32 * 3 + x // 32)
    >>> dark = np.random.default_rng(0).poisson(200 - 120 * (truth > 0))
    >>> model = cg.learn([dark], [truth])
    >>> cg.compare(cg.segment(dark.T, model=model), truth.T).f1
    1.0
    """
    seed = _checks.integer("seed", seed, minimum=0)
    context = Context.of(keywords["threads"], keywords["progress"], keywords["limits"])
    context = replace(context, progress=context.progress and _rising(context.progress))
    opened = None if start is None else open_model(start)
    read, examples = read_examples(images, labels, mask, dict(keywords))
    if (count := sum(example.count for example in examples)) < 2:
        raise ValueError(
            f"the labels hold {count} objects where they are complete: label a few dozen"
        )
    _checks.optional_import("sklearn.neural_network", "learning a model")
    diameter = float(np.nanmedian([example.diameter for example in examples]))
    largest = shipped_nuclei(examples[0].truth.ndim)._parameters
    for image in read:
        check_size(image.layout, diameter, largest, context, "learn from a crop of the image")

    halves = _halves(examples)
    trial = [example for half in halves for example in half[: _MOST_IMAGES // 2]]
    starts = list(_starts(opened, read, examples, diameter, context.part(0, 0)))
    counts = [tally(model, trial, context) for model in starts]
    chosen = int(np.argmax([_f1(one) - _NEW_MIX_GAIN * (k > 0) for k, one in enumerate(counts)]))
    # A gain of a few objects may be chance, or hold for these images alone.
    margin = min(0.02 + 2 / max(counts[0][1], 1), 0.05)
    base, shares = starts[chosen], _SHARES if opened is not None else (1.0,)

    def train(on: Sequence[Example], part: int) -> Parameters:
        crops = _CROPS[base.ndim] * min(len(on), _MOST_IMAGES)
        drawn = np.sqrt([example.count + 1.0 for example in on])
        step = context.part(part / 3, (part + 1) / 3)
        trainer = Trainer(on, drawn, crops, _STRENGTH, np.random.default_rng([seed, part]), step)
        return trainer.train(expecting(base, on), from_scratch=opened is None)

    held_out = np.zeros((len(shares), 2), np.int64)
    for part, (on, held) in enumerate(zip(halves, halves[::-1], strict=True)):
        learnt = train(on, part)
        for row, share in zip(held_out, shares, strict=True):
            row += tally(_between(base, learnt, share), held[: _MOST_IMAGES // 2], context)
    best = int(np.argmax([_f1(row) - margin / 2 * k for k, row in enumerate(held_out)]))
    score = _f1(held_out[best])
    if opened is not None and score <= _f1(counts[chosen]) + margin:
        model = Model._of(base, diameter, _f1(counts[chosen]))
    else:
        model = Model._of(_between(base, train(examples, 2), shares[best]), diameter, score)
    context.report(1.0)
    return model
