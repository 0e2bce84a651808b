"""From the lists that `learn` is given to checked examples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..image._array import Image
from ..image._call import Call
from ._examples import UNKNOWN, Example
from ._ids import as_ids
from ._survey import check_fit


def _as_list(name: str, arrays: Any, count: int | None = None) -> list[Any]:
    if hasattr(arrays, "shape") or not isinstance(arrays, Sequence):
        raise TypeError(f"{name} must be a list with an array for each example: write [{name}]")
    if count is not None and len(arrays) != count:
        raise ValueError(f"there are {count} images, and {name} has {len(arrays)} entries")
    return list(arrays)


def _channel_axis_beside(shape: tuple[int, ...], labels: tuple[int, ...]) -> int | None:
    without = {k: shape[:k] + shape[k + 1 :] for k in range(len(shape))}
    return max((k for k, rest in without.items() if rest == labels), default=None)


def _read_example(
    image: Any, labels: Any, mask: Any, keywords: dict[str, Any]
) -> tuple[Image, Example]:
    ids = as_ids(labels)
    if keywords["axes"] is None and keywords["channel_axis"] == "auto":
        keywords = keywords | {"channel_axis": _channel_axis_beside(np.shape(image), ids.shape)}
        if keywords["channel_axis"] is None and np.shape(image) != ids.shape:
            raise ValueError(f"its labels have shape {ids.shape}, but the image {np.shape(image)}")
    read = Call.of(image, keywords | {"mask": None}).read()
    layout = read.layout
    if ids.shape != layout.shape:
        raise ValueError(f"its labels have shape {ids.shape}, but its pixels {layout.shape}")
    if layout.size == 0:
        raise ValueError("it has no pixels")
    truth = np.zeros(ids.shape, np.int32)
    truth[ids != 0] = np.unique(ids[ids != 0], return_inverse=True)[1] + 1
    known = ~np.ma.getmaskarray(labels)
    if mask is not None:
        mask = np.asarray(np.ma.filled(mask, False))
        layout.check_mask(mask.shape, mask.dtype)
        known &= mask != 0
    valid = None if read.valid is None else read.valid.reshape(ids.shape)
    truth[~known if valid is None else ~(known & valid)] = UNKNOWN
    shape = ids.shape[1:] if ids.ndim == 3 and len(ids) == 1 else ids.shape
    spacing = (layout.spacing or (1.0,) * ids.ndim)[-len(shape) :]
    pixels = read.samples.reshape(*shape, -1)
    return read, Example(
        pixels, valid if valid is None else valid.reshape(shape), truth.reshape(shape), spacing
    )


def read_examples(
    images: Any, labels: Any, masks: Any, keywords: dict[str, Any]
) -> tuple[list[Image], list[Example]]:
    images = _as_list("images", images)
    labels = _as_list("labels", labels, len(images))
    masks = [None] * len(images) if masks is None else _as_list("mask", masks, len(images))
    spacing = keywords["spacing"]
    each = isinstance(spacing, list) and any(one is None or np.ndim(one) for one in spacing)
    spacings = _as_list("spacing", spacing, len(images)) if each else [spacing] * len(images)
    found: list[tuple[Image, Example]] = []
    for k, (image, truth, mask, one) in enumerate(
        zip(images, labels, masks, spacings, strict=True)
    ):
        try:
            found.append(_read_example(image, truth, mask, keywords | {"spacing": one}))
            check_fit("auto", found[-1][0].layout)
        except ValueError as error:
            raise ValueError(f"example {k + 1}: {error}") from error
    kinds = {f"{e.truth.ndim}-D with {e.pixels.shape[-1]}" for _, e in found}
    if len(kinds) > 1:
        raise ValueError(
            f"the images differ in their channels or axes: {' and '.join(sorted(kinds))}"
        )
    kept = [pair for pair in found if pair[1].truth.max() > UNKNOWN]
    return [image for image, _ in kept], [example for _, example in kept]
