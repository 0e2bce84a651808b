"""From an image to labelled objects and their table."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._messages import option, spelled
from ..graph._build import resolve_order
from ..image._array import Array, Image, Indices
from ..image._call import Call, calls_of
from ..image._frames import Frames, Makes
from ..image._keywords import Keyword, SizeKeywords, shared_keywords
from ..orders._product import Product
from ._columns import OF_DETECTED, Table
from ._measure import measure_found

# Objects are taken for texture if together they cover little of a region whose contour is not much
# softer than theirs. These figures were set on the nuclei of BBBC038 and S-BSST265.
_COVERED, _SOFTER = 0.5, 0.4
_FEWEST_PARTS, _SHARE_OF_PARTS = 5, 0.3


class Objects(NamedTuple):
    """What `detect_objects` returns: a label image, and a table with a row for each label."""

    labels: Indices
    table: Table


class ObjectKeywords(SizeKeywords, total=False):
    order: Annotated[
        Product | None,
        Keyword("A `Product`, whose direction is -1 in the channels where objects are dark."),
    ]


def _one_each(name: str, value: Any, count: int, each: str) -> list[float]:
    entries = np.asarray(value).tolist() if np.ndim(value) else [value] * count
    numbers = [_checks.number(option(name), entry, 0) for entry in entries]
    if len(numbers) not in (1, count) or math.inf in numbers:
        raise ValueError(
            f"{option(name)} must be a finite number, or one for each {each} ({count}), "
            f"not {value!r}"
        )
    return numbers


def _warn_of_constant_channels(image: Image, call: Call) -> None:
    if image.layout.channels == 1 or image.is_blank:
        return
    rows = image.samples if image.valid is None else image.samples[image.valid]
    constant = [k for k, column in enumerate(rows.T) if (column == column[0]).all()]
    if 0 < len(constant) < image.layout.channels:
        k = constant[0]
        call.warn(
            "constant channel",
            f"{spelled(f'channel {k}', f'band {k + 1} of those in use')} is constant, and an "
            "object must stand out in every one, so none is found: "
            + spelled("pass only the channels that show the objects", "pick others with --bands"),
        )


def _warn_of_texture(wholes: Array, count: int, call: Call) -> None:
    pixels, sharpness, parts, part_pixels, part_sharpness = wholes.T
    textured = (parts > 1) & (part_pixels < _COVERED * pixels)
    textured &= sharpness * parts > _SOFTER * part_sharpness
    inside = int(parts[textured].sum())
    if inside < max(_FEWEST_PARTS, _SHARE_OF_PARTS * count):
        return
    call.warn(
        "texture",
        f"{inside:,} of the {count:,} objects lie within larger ones, of about "
        f"{np.median(pixels[textured]):,.0f} pixels, and may be only their texture: give "
        f"{option('min_area')} for the large ones or {option('max_area')} for the small, or use "
        f"{spelled('segment', 'compgraph segment')} for nuclei",
    )


@shared_keywords
def detect_objects(
    image: ArrayLike,
    min_area: float = 1,
    max_area: float | None = None,
    *,
    sharpness: Literal["auto"] | float | Sequence[float] = "auto",
    smooth: float | Sequence[float] = 1.0,
    **keywords: Unpack[ObjectKeywords],
) -> Objects:
    """Find, label and measure the objects that stand out in every channel.

    Of the nested and overlapping components that make up one object, it takes the one with the
    sharpest contour. So each object has its own thresholds, however bright it or its surroundings
    are.

    Parameters
    ----------
    image
        Of 1 to 3 axes besides its channels.
    min_area, max_area
        Bounds on an object's size, in the units of `spacing`. An object outside them is left out.
    sharpness
        The least mean step down from one pixel to the next across an object's contour, in the
        smoothed image: a number, or one a channel. "auto" follows each channel's noise.
    smooth
        The deviation of a Gaussian blur, always in pixels: a number, or one an axis. Raise it for
        large, faint or textured objects.

    Returns
    -------
    labels : numpy.ndarray
        int32, without the channels' axis: 1, 2, ... for the objects in raster order, else 0.
    table : dict
        As `measure` gives it for the unsmoothed image, without "min", "max" and "std". Where `axes`
        counts separate images, each has its own labels from 1, and the column "frame" tells them
        apart.

    Warns
    -----
    ResultWarning
        If a channel is constant, or if with no bounds many objects lie within larger ones.

    See Also
    --------
    segment : Finds nuclei, also where they touch or have a texture.

    References
    ----------
    B. Naegel and N. Passat, "Colour image filtering with component-graphs", 2014.

    Examples
    --------
    >>> import numpy as np, compgraph as cg
    >>> image = np.zeros((30, 40, 2), np.uint8)
    >>> image[5:10, 5:10] = (200, 40)
    >>> image[20:26, 25:31] = (200, 0)  # in one channel only
    >>> labels, table = cg.detect_objects(image, smooth=0)
    >>> table["area"].tolist(), table["centroid-0"].tolist(), table["mean-1"].tolist()
    ([25], [7.0], [40.0])
    """
    frames, labels, _ = find_labels(image, min_area, max_area, sharpness, smooth, keywords)
    return Objects(labels, measure_found(labels, frames, OF_DETECTED, keywords))


def find_labels(
    image: ArrayLike,
    min_area: float,
    max_area: float | None,
    sharpness: str | float | Sequence[float],
    smooth: float | Sequence[float],
    keywords: Mapping[str, Any],
) -> tuple[Frames, Indices, list[list[float]]]:
    """The images, their labels, and for each the sharpness that "auto" chose in each channel."""
    order = resolve_order(keywords["order"])
    if not isinstance(order, Product):
        raise TypeError(
            f"objects need a direction for each channel: order must be a Product, not {order!r}"
        )
    least = _checks.number(option("min_area"), min_area, 0)
    most = math.inf if max_area is None else _checks.number(option("max_area"), max_area, least)
    automatic = isinstance(sharpness, str)
    if automatic:
        _checks.one_of("sharpness, if not a number,", sharpness, ("auto",))
    thresholds: list[list[float]] = []

    def detect(call: Call) -> Indices:
        layout, context = call.layout, call.context
        steps = [] if automatic else _one_each("sharpness", sharpness, layout.channels, "channel")
        sigmas = _one_each("smooth", smooth, len(layout.shape), "axis")
        read, signs = call.read(), order._signs(layout.channels)
        context.reserve("search for objects", read)
        _warn_of_constant_channels(read, call)
        smoothed = _core.segment.Smoothed(
            read.domain, read.samples, read.valid, signs, sigmas, context.core
        )
        levels = read.with_samples(smoothed.levels())
        graph = Product()._build(levels, "generators", "auto", context.part(0.05, 0.5)).core
        bounds = layout.pixels_for(least), layout.pixels_for(most, upper=True)
        unguided = automatic and bounds[0] <= 1 and most == math.inf
        labels, chosen, wholes = smoothed.choose(
            graph, read.domain, *bounds, steps, unguided, context.part(0.5, 0.95).core
        )
        _warn_of_texture(wholes, int(labels.max(initial=0)), call)
        if automatic:
            thresholds.append(chosen)
        return labels.reshape(layout.shape)

    frames = Frames.of(image, keywords)
    found = (detect(call) for call in calls_of(frames, keywords))
    return frames, frames.join(found, Makes(np.int32, channels=False)), thresholds
