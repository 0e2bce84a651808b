"""What the panel for segmenting computes: labels at the sliders' values, tables and models."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..image._array import Array, Mask
from ..image._context import Context
from ..objects._learn import learn
from ..objects._measure import measure
from ..objects._model import Model
from ..objects._segment import Candidates
from ._source import LayerImage
from ._views import View

_MOST_PIXELS_KEPT = 20_000_000  # of a series, whose frames' scores wait for the next threshold
_SPARE_IDS = 5000  # which a 16-bit layer leaves for the brush


class Plain(NamedTuple):
    """One frame as `segment` takes it."""

    image: Array  # with its channels last, if it has several
    mask: Mask | None
    channel_axis: int | None
    spacing: tuple[float, ...] | None  # in pixels along X, if the pixels are not square


@dataclass(frozen=True, eq=False)
class Target:
    """The image to segment. Its other channels are only measured."""

    source: LayerImage
    channel: int | None  # None for all of them
    has_unit: bool

    def places(self) -> list[tuple[Any, ...]]:
        """The index of each frame, in an array of the pixels' shape."""
        whole = [slice(None)] * len(self.source.shape)
        return [self.source.index(frame, whole) for frame in np.ndindex(self.source.frames.shape)]

    def __iter__(self) -> Iterator[Plain]:
        frames, steps = self.source.frames, self.source.spacing
        axis = frames.own_channel_axis
        spacing = None if len(set(steps)) == 1 else tuple(step / steps[-1] for step in steps)
        for image, mask in frames:
            if axis is None:
                yield Plain(image, mask, None, spacing)
            elif self.channel is None:
                yield Plain(np.moveaxis(image, axis, -1), mask, -1, spacing)
            else:
                yield Plain(image.take(self.channel, axis), mask, None, spacing)

    def measured(self, labels: Array) -> View:
        source = self.source
        spacing = source.spacing if self.has_unit else None
        table = measure(labels, source.image, mask=source.mask, axes=source.axes, spacing=spacing)
        count = len(table["label"])
        return View(source, labels, f"{count:,} object{'s' * (count != 1)}", table=table)


@dataclass
class Segmenter:
    """Keeps the scores of the last model and diameter, so that a new threshold is quick.

    Only the worker's one thread may use it.
    """

    target: Target
    _settings: tuple[Any, float | None] | None = None
    _scored: list[Candidates] = field(default_factory=list)

    def run(
        self, model: Model | str, diameter: float | None, threshold: float, context: Context
    ) -> tuple[View, float | None]:
        """The labels, whose ids differ from frame to frame, and the first frame's diameter."""
        if self._settings != (model, diameter):
            self._settings, self._scored = (model, diameter), []
        target, places = self.target, self.target.places()
        labels, used, largest = np.zeros(target.source.shape, np.int32), None, 0
        for k, (place, frame) in enumerate(zip(places, target, strict=True)):
            if k < len(self._scored):
                scored = self._scored[k]
            else:
                step = context.part(k / len(places), (k + 1) / len(places))
                scored = _score(frame, model, diameter, step)
                self._scored += [scored] * (k * labels.size <= _MOST_PIXELS_KEPT * len(places))
            own = scored.labels(threshold)
            labels[place] = np.where(own > 0, own + largest, 0)
            used, largest = used or scored.diameter, largest + int(own.max(initial=0))
        small = largest + _SPARE_IDS < 2**16  # napari draws 16 bits without compiling anything
        return target.measured(labels.astype(np.uint16) if small else labels), used


def _score(frame: Plain, model: Model | str, diameter: float | None, step: Context) -> Candidates:
    image, mask, axis, spacing = frame
    reading = {"mask": mask, "channel_axis": axis, "spacing": spacing}
    return Candidates(image, diameter, model=model, progress=step.progress, **reading)


class Example(NamedTuple):
    frame: Plain
    labels: Array
    complete: Mask  # where the user vouches for the labels

    @property
    def kind(self) -> object:
        """Equal for examples that one model can learn from."""
        channels = 1 if self.frame.channel_axis is None else self.frame.image.shape[-1]
        return self.labels.ndim, channels, self.frame.spacing


def examples_of(target: Target, labels: Array, complete: Mask) -> dict[int, Example]:
    """Those of the frames in which any labels are complete, by the frame's number."""
    found = {}
    for k, (place, frame) in enumerate(zip(target.places(), target, strict=True)):
        own = complete[place] if frame.mask is None else complete[place] & frame.mask
        if own.any():
            found[k] = Example(frame, labels[place], own)
    return found


def learn_from(examples: Sequence[Example], start: Model | str, context: Context) -> Model:
    frames, labels, masks = zip(*examples, strict=True)
    reading = {"channel_axis": frames[0].channel_axis, "spacing": frames[0].spacing}
    images = [frame.image for frame in frames]
    return learn(
        images, list(labels), start=start, mask=list(masks), progress=context.progress, **reading
    )
