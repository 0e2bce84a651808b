"""From an image to its nuclei, or to the objects that a model has learnt."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._messages import option
from ..image._array import Indices, Spacing
from ..image._call import Call, one_call
from ..image._frames import Makes
from ..image._keywords import GridKeywords, Keyword, shared_keywords
from ._model import Model
from ._segment_chunks import segment_lazily
from ._survey import ModelChoice, Survey, Window, check_fit, open_model, survey


class SegmentKeywords(GridKeywords, total=False):
    spacing: Annotated[
        Spacing,
        Keyword("The size of a pixel along each axis. Give it for a stack whose slices are thick."),
    ]


@dataclass(frozen=True)
class Settings:
    """The checked arguments of `segment`."""

    diameter: float | None
    model: Model | str
    threshold: float

    @classmethod
    def of(cls, diameter: float | None, model: ModelChoice, threshold: float) -> Self:
        if diameter is not None:
            diameter = _checks.number(option("diameter"), diameter)
            if not 0 < diameter < math.inf:
                raise ValueError(f"{option('diameter')} must be a positive number, not {diameter}")
        if not 0 <= (threshold := _checks.number(option("threshold"), threshold)) <= 1:
            raise ValueError(f"{option('threshold')} must be from 0 to 1, not {threshold}")
        return cls(diameter, open_model(model), threshold)


class Segmenter:
    """One image in memory, with all but the threshold settled."""

    def __init__(self, call: Call, settings: Settings) -> None:
        layout = call.layout
        check_fit(settings.model, layout)
        self._call, self._window = call, Window(call.read(), (0,) * len(layout.shape))
        self.survey: Survey | None = None  # of an image that has a valid pixel
        if not self._window.image.is_blank:
            asked = settings.model, settings.diameter, call.context.part(0, 0), call.warn
            self.survey = survey([self._window], layout.shape, *asked)

    def labels(self, threshold: float) -> Indices:
        if self.survey is None:
            return np.zeros(self._call.layout.shape, np.int32)
        return self.survey.label(self._window, threshold, self._call.context)


class Candidates(Segmenter):
    """The same, from the arguments of `segment`."""

    def __init__(
        self,
        image: ArrayLike,
        diameter: float | None = None,
        *,
        model: ModelChoice = "auto",
        **keywords: Any,
    ) -> None:
        defaults = dict.fromkeys(SegmentKeywords.__annotations__) | {"channel_axis": "auto"}
        super().__init__(Call.of(image, defaults | keywords), Settings.of(diameter, model, 0.5))
        self.diameter = diameter if self.survey is None else self.survey.diameter


@shared_keywords
def segment(
    image: ArrayLike,
    diameter: float | None = None,
    *,
    model: ModelChoice = "auto",
    threshold: float = 0.5,
    **keywords: Unpack[SegmentKeywords],
) -> Indices:
    """Outline each nucleus of an image, touching ones too, or each object that a model has learnt.

    The candidates are the nodes of the component-graph of the image's brightness and curvature.
    A model scores each, and the best ones that do not overlap become the objects.

    Parameters
    ----------
    image
        2-D or 3-D, besides its channels.
    diameter
        Of a typical object, in the units of `spacing`. None estimates it for each image.
    model
        "nuclei" for one fluorescent channel, "stained" for RGB sections, a `Model`, or the path of
        one. "auto" chooses between the first two by the image.
    threshold
        The least score of an object, from 0 to 1. Lower it to find more.
    mask
        True where valid. Other pixels, and those that are not finite, are in no object.

    Returns
    -------
    numpy.ndarray
        int32, without the channels' axis: 1, 2, ... for the objects in raster order, else 0. Each
        object is one piece with no hole. A Dask array gives a lazy one, whose ids are unique but
        have gaps and no order.

    References
    ----------
    B. Naegel and N. Passat, "Colour image filtering with component-graphs", 2014.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> y, x = np.indices((80, 100))
    >>> touching = np.minimum(np.hypot(y - 40, x - 39), np.hypot(y - 42, x - 61)) < 12
    >>> image = np.random.default_rng(0).poisson(10 + 100 * touching)
    >>> labels = cg.segment(image)
    >>> labels[40, [10, 39, 61]].tolist()
    [0, 1, 2]
    """
    settings = Settings.of(diameter, model, threshold)

    def work(call: Call) -> Any:
        if call.is_lazy:
            return segment_lazily(call, settings.model, settings.diameter, settings.threshold)
        return Segmenter(call, settings).labels(settings.threshold)

    makes = Makes(np.int32, channels=False)
    labels: Indices = one_call(work, image, keywords, lazy=True, makes=makes)
    return labels
