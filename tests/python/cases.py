"""Seeded random images, orders and meshes, each with its oracle."""

from dataclasses import dataclass

import numpy as np

import compgraph as cg
from oracle.graph import LabelOrder, Oracle, ProductOrder, as_image

DTYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "bool", ">u2", ">f8"]
VARIANTS = ["generators", "maximal", "full"]


@dataclass
class Case:
    image: np.ndarray  # channels last
    order: object
    slow_order: object
    connectivity: int
    mask: np.ndarray | None

    @property
    def options(self):
        return {
            "order": self.order,
            "connectivity": self.connectivity,
            "mask": self.mask,
            "channel_axis": -1,
        }

    def graph(self, **options):
        return cg.component_graph(self.image, **self.options, **options)

    def oracle(self, variant="generators"):
        return Oracle.of_image(
            self.image,
            self.slow_order,
            variant=variant,
            connectivity=self.connectivity,
            mask=self.mask,
        )

    def check(self, result, expected):
        assert result.dtype == self.image.dtype
        np.testing.assert_array_equal(result, as_image(expected, self.image))


def scale_of(rng, dtype, levels):
    """Some values of a dtype, its extremes among the likely ones."""
    if dtype.kind == "b":
        return np.array([False, True])
    if dtype.kind == "f":
        pool = [-np.inf, -300.5, -1, -0.0, 0.0, 0.1, 0.2, 0.3, 1, 7, np.finfo(dtype).max, np.inf]
    else:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        pool = [low, low + 1, 0, 1, 2, 3, 5, 100, high - 2, high - 1, high]
    return rng.permutation(np.array(pool, dtype))[:levels]


def random_shape(rng, pixels):
    ndim = rng.choice([1, 2, 2, 2, 3])
    side = pixels ** (1 / ndim)
    return tuple(int(rng.integers(max(1, side / 2), side * 1.3 + 1)) for _ in range(ndim))


def finish(rng, image, order, slow_order):
    shape = image.shape[:-1]
    mask = rng.random(shape) < 0.8 if rng.random() < 0.3 else None
    if mask is not None:
        mask.flat[0] = True
    if image.dtype.kind == "f" and rng.random() < 0.5:
        image.reshape(-1, image.shape[-1])[1::7, -1] = np.nan
    return Case(image, order, slow_order, int(rng.integers(1, len(shape) + 1)), mask)


def product_case(seed, pixels=30, channels=(1, 2, 2, 3, 3), levels=4, dtypes=DTYPES):
    rng = np.random.default_rng(seed)
    width, dtype = int(rng.choice(channels)), np.dtype(dtypes[seed % len(dtypes)])
    shape = random_shape(rng, pixels)
    signs = rng.choice([1, -1], width).tolist() if rng.random() < 0.5 else [1] * width
    # With many channels, values are comparable only if the channels go together.
    shared = rng.integers(0, levels, shape)
    planes = []
    for sign in signs:
        scale = np.sort(scale_of(rng, dtype, levels))[::sign]
        own = rng.integers(0, levels, shape)
        planes.append(scale[np.where(rng.random(shape) < 2.5 / width, own, shared) % len(scale)])
    image = np.stack(planes, axis=-1).astype(dtype)
    return finish(rng, image, cg.orders.Product(signs), ProductOrder(signs))


def poset_case(seed, pixels=30, labels=8):
    rng = np.random.default_rng(seed)
    ids = rng.permutation(np.arange(-20, 100))[:labels].tolist()
    covers = [
        (ids[lower], ids[upper])
        for upper in range(1, labels)
        for lower in rng.integers(0, upper, rng.integers(1, 4))
    ]
    image = rng.choice(ids[seed % 3 :], (*random_shape(rng, pixels), 1)).astype(np.int16)
    return finish(rng, image, cg.orders.Poset(covers), LabelOrder(covers))


def any_case(seed, pixels=24):
    return poset_case(seed, pixels) if seed % 3 == 2 else product_case(seed, pixels, levels=3)


def noisy_photograph(side=96, seed=0):
    from skimage import data

    crop = data.astronaut()[64 : 64 + side, 128 : 128 + side]
    return (
        (crop + np.random.default_rng(seed).normal(0, 4, crop.shape)).clip(0, 255).astype(np.uint8)
    )
