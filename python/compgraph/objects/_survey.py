"""What `segment` settles once for a whole image: its model, channels, ranges and diameter.

All four come from a sample whose place depends on the image's shape alone. So the tiles of a large
image share them, and get the objects that the whole image would.
"""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import _core
from .._core import LimitError
from .._messages import option, spelled
from ..image._array import Array, Image, Indices, Layout
from ..image._context import Context
from ..image._memory import reserve
from ._model import Model, shipped, shipped_nuclei
from ._parameters import Parameters
from ._picture import Ranges, picture_of, three_axes

ModelChoice = Model | str | os.PathLike[str]
NAMES = ("auto", "nuclei", "stained")
_PROBES = 4096  # the pixels by which "auto" tells the kind of image


class Window(NamedTuple):
    """A part of an image, or all of it, and where its first pixel lies in the whole."""

    image: Image
    origin: tuple[int, ...]


def sample_boxes(shape: Sequence[int]) -> list[tuple[slice, ...]]:
    """The windows of an image that `survey` needs."""
    windows = _core.learnt.sample_windows(three_axes(shape, 1), _dimensions(shape))
    boxes = [[slice(a, a + n) for a, n in zip(*window, strict=True)] for window in windows]
    return [tuple(box[-len(shape) :]) for box in boxes]


def _dimensions(shape: Sequence[int]) -> int:
    """A stack of one slice is a 2-D image."""
    return 3 if len(shape) == 3 and shape[0] > 1 else 2


def open_model(model: ModelChoice) -> Model | str:
    """A `Model`, or one of `NAMES`, which waits for the image."""
    if isinstance(model, Model) or (isinstance(model, str) and model in NAMES):
        return model
    if not isinstance(model, str | os.PathLike):
        raise TypeError(f"model must be a name, a Model or the path of one, not {model!r}")
    try:
        return Model.load(model)
    except FileNotFoundError as error:
        raise FileNotFoundError(
            f"there is no model {os.fspath(model)!r}: give {', '.join(map(repr, NAMES))}, or the "
            "path of a model's file"
        ) from error


def _probe(windows: Sequence[Window]) -> Array:
    """Some valid pixels, as rows of floats."""
    rows = []
    for image, _ in windows:
        step = image.layout.size * len(windows) // _PROBES | 1
        valid = slice(None) if image.valid is None else image.valid[::step]
        rows.append(image.samples[::step][valid])
    with np.errstate(over="ignore"):
        probe = np.concatenate(rows).astype(float) / 4  # so that no difference overflows
    finite: Array = probe[np.isfinite(probe).all(axis=1)]
    return finite


def _background_place(probe: Array) -> float:
    """Where the median lies between the darkest and the brightest pixels, from 0 to 1."""
    low, middle, high = np.quantile(probe, [0.002, 0.5, 0.998], axis=0, method="nearest")
    return float((middle - low).mean() / span) if (span := (high - low).mean()) > 0 else 0.5


def is_bright_field(probe: Array) -> bool:
    """Whether most pixels are bright, as where light has passed through a section."""
    place, lit = _background_place(probe), np.median(probe, axis=0).mean() > 0.4 * probe.max()
    return bool(place > 0.55 or (place > 0.3 and lit))


def _distinct_channels(windows: Sequence[Window], probe: Array) -> list[int]:
    """Leaves out those that are constant, as an opaque alpha is, or copies of an earlier one."""

    def differs(a: int, b: int | None) -> bool:
        if (probe[:, a] != (probe[:1, a] if b is None else probe[:, b])).any():
            return True
        valid = [im.samples if im.valid is None else im.samples[im.valid] for im, _ in windows]
        return any(
            (rows[:, a] != (rows[:1, a] if b is None else rows[:, b])).any() for rows in valid
        )

    distinct: list[int] = []
    for channel in range(probe.shape[1]):
        if len(distinct) < 4 and all(differs(channel, other) for other in (None, *distinct)):
            distinct.append(channel)
    return distinct or [0]


def check_fit(model: Model | str, layout: Layout) -> None:
    """Refuse what can be told from the image's shape."""
    ndim, channels = _dimensions(layout.shape), layout.channels
    if len(layout.shape) == 1:
        raise ValueError("objects are found in 2-D and 3-D images, not in one of a single axis")
    wanted = shipped(model) if model == "stained" else model
    if isinstance(wanted, str):
        return
    if wanted.ndim != ndim:
        slices = f": give {option('axes', 'TYX')} to take each slice alone" * (ndim == 3)
        raise ValueError(f"the model is for {wanted.ndim}-D images, and this is {ndim}-D{slices}")
    if channels != wanted.channels and not (wanted._parameters.absorbs and channels == 4):
        raise ValueError(
            f"the model is for images of {wanted.channels} channel{'s' * (wanted.channels > 1)}, "
            f"and this has {channels}"
        )


def choose_model(
    model: Model | str, windows: Sequence[Window], shape: Sequence[int]
) -> tuple[Model, list[int]]:
    """The model, and the channels of the image that it reads."""
    ndim, count = _dimensions(shape), windows[0].image.layout.channels
    if isinstance(model, Model) or model == "stained":
        chosen = model if isinstance(model, Model) else shipped(model)
        return chosen, list(range(chosen.channels))
    distinct = [0]
    if count > 1 and len(probe := _probe(windows)):
        distinct = _distinct_channels(windows, probe)
        is_rgb = count in (3, 4) and ndim == 2 and model == "auto"
        if is_rgb and len(distinct) > 1 and is_bright_field(probe[:, :3]):
            return shipped("stained"), [0, 1, 2]
    if len(distinct) > 1:
        axis = windows[0].image.layout.channel_axis
        index = "image[0]" if axis == 0 else f"image[{':, ' * (axis or 0)}0]"
        raise ValueError(
            f"the image has {count} channels, and nuclei are found in one: pick the stain's "
            f"channel, as in {spelled(index, '--bands DAPI or --bands 1')}; give "
            f"{option('model', 'stained')} if it is an RGB section; or learn a model of all of them"
        )
    return shipped_nuclei(ndim), distinct


def _with_channels(image: Image, channels: list[int]) -> Image:
    if len(channels) == image.layout.channels:
        return image
    return image.with_samples(image.samples[:, channels])


def check_size(
    layout: Layout, diameter: float, parameters: Parameters, context: Context, advice: str = ""
) -> None:
    """Refuse a diameter at which the resampled copy of an image would be past the budgets."""
    steps = layout.spacing or [1.0] * len(layout.shape)
    sides = [
        max(min(length * step / diameter * parameters.size, 1e15), 1) if length > 1 else 1
        for length, step in zip(layout.shape, steps, strict=True)
    ]
    advice = advice or (
        f"give a larger {option('diameter')}, which is in the units of {option('spacing')}, or "
        f"work in tiles, with {spelled('a Dask array', '--stream')}"
    )
    if (pixels := math.prod(sides)) > (most := min(context.limits.pixels, 2**29)):
        raise LimitError(
            f"for objects {diameter:.3g} across, the image would be resampled to {pixels:,.0f} "
            f"pixels, and the limit on pixels is {most:,}: {advice}"
        )
    working = replace(layout, shape=tuple(map(round, sides)), channels=1)
    reserve("segmentation", working, context.limits.memory, advice)


@dataclass(frozen=True)
class Survey:
    shape: tuple[int, ...]  # of the whole image
    parameters: Parameters
    channels: list[int]  # of the image, that the model reads
    ranges: Ranges
    diameter: float

    def label(self, window: Window, threshold: float, context: Context) -> Indices:
        """1, 2, ... for the objects of a window. Those near its sides may not be the whole's."""
        layout = window.image.layout
        check_size(layout, self.diameter, self.parameters, context)
        picture = picture_of(_with_channels(window.image, self.channels), window.origin, self.shape)
        labels, _ = _core.learnt.label(
            picture, self.ranges, self.diameter, threshold, self.parameters.core, context.core
        )
        return labels.reshape(layout.shape)


def survey(
    windows: Sequence[Window],
    shape: tuple[int, ...],
    model: Model | str,
    diameter: float | None,
    context: Context,
    warn: Callable[[str, str], None],
) -> Survey:
    """From the whole image as one window, or from those of `sample_boxes`."""
    if all(image.is_blank for image, _ in windows):
        warn(
            "blank sample",
            "every pixel of the windows that set the brightness and the diameter is masked, so "
            "objects elsewhere may be missed: crop the image to its valid part",
        )
    chosen, channels = choose_model(model, windows, shape)
    parameters = chosen._parameters
    windows = [Window(_with_channels(image, channels), origin) for image, origin in windows]
    by_default = model == "auto" and not parameters.absorbs
    if by_default and len(probe := _probe(windows)) and _background_place(probe) > 0.75:
        warn(
            "dark objects",
            "the image is bright with darker parts, and the model finds bright nuclei: invert the "
            f"image, or teach a model your objects with {spelled('learn', 'compgraph learn')}",
        )
    pictures = [picture_of(image, origin, shape) for image, origin in windows]
    ranges = _core.learnt.ranges(pictures, parameters.core)
    if diameter is None:
        diameter = _core.learnt.diameter(pictures, ranges, parameters.core, context.core)
    return Survey(shape, parameters, channels, ranges, diameter)
