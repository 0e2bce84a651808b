"""Generated colour pages whose text is known, to score a binarisation against."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

INKS = {"black": (25, 25, 30), "blue": (20, 40, 140), "red": (190, 35, 40), "green": (25, 115, 55)}
PAPERS = [(240, 230, 200), (215, 230, 240), (240, 215, 215), (220, 235, 205)]
LETTERS = list("eeeeeettttaaaaoooiiinnnsssrrhhlldcumfpgwybvkx")


@dataclass(frozen=True)
class Page:
    image: NDArray[np.uint8]
    ink: dict[str, NDArray[np.bool_]]  # the pixels that each ink covers by half or more

    def text(self, *names: str) -> NDArray[np.bool_]:
        return np.logical_or.reduce([self.ink[name] for name in names])


def _write(shape, size, names, rng):
    """Each ink's coverage, from 0 to 1: a heading, then lines of made-up words."""
    layers = {name: Image.new("L", shape[::-1]) for name in names}
    y, height = size, 2 * size
    while y + 1.5 * height < shape[0]:
        font, x = ImageFont.load_default(height), size
        while True:
            word = "".join(rng.choice(LETTERS, rng.integers(2, 9)))
            word = word.capitalize() + "." if rng.random() < 0.15 else word
            if x + font.getlength(word) > shape[1] - size:
                break
            layer = layers[names[0] if rng.random() < 0.3 else rng.choice(names)]
            ImageDraw.Draw(layer).text((x, y), word, 255, font, stroke_width=height // 40)
            x += font.getlength(word) + height / 2
        y, height = y + 1.5 * height, size
    return {name: np.asarray(layer, np.float32) / 255 for name, layer in layers.items()}


def _smooth_field(shape, rng):
    """Slow random waves between 0 and 1."""
    y, x = (np.linspace(0, 1, n, dtype=np.float32) for n in shape)
    field = sum(
        np.sin(np.float32(a) * y[:, None] + np.float32(b) * x + np.float32(phase))
        for a, b, phase in rng.uniform(-6, 6, (3, 3))
    )
    return (field - field.min()) / np.ptp(field)


def generate(
    seed, shape=(500, 700), size=28, inks=("black", "blue", "red"), noise=8, blur=0.6, shade=0.4
) -> Page:
    """A page in `inks`, `size` pixels a line, on paper of two tints, whose light falls by the
    share `shade`; then a Gaussian blur and Gaussian noise of the given deviations."""
    rng = np.random.default_rng(seed)
    first, second = rng.permutation(np.array(PAPERS, np.float32))[:2]
    image = first + (second - first) * _smooth_field(shape, rng)[..., None]
    coverage = _write(shape, size, inks, rng)
    for name, cover in coverage.items():
        image += (np.array(INKS[name], np.float32) - image) * cover[..., None]
    image *= 1 - shade * _smooth_field(shape, rng)[..., None]
    image = ndimage.gaussian_filter(image, (blur, blur, 0))
    image += noise * rng.standard_normal(image.shape, np.float32)
    ink = {name: cover >= 0.5 for name, cover in coverage.items()}
    return Page(np.rint(image).clip(0, 255).astype(np.uint8), ink)


def f_measure(found: NDArray[np.bool_], truth: NDArray[np.bool_]) -> float:
    return float(2 * np.sum(found & truth) / (found.sum() + truth.sum()))
