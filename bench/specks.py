"""What `despeckle` removes and what it leaves, under its automatic contrast."""

from functools import partial

import numpy as np
from scipy import ndimage
from skimage import color, feature

import compgraph as cg
import harness

SIDES, CONTRASTS = (3, 5, 7), range(10, 105, 5)  # of the switching median
SCENES = {
    "Nuclei and foci, 2 channels": "foci_2ch.tif",
    "Nucleosomes, 2 channels": "nucleosomes_2ch.tif",
    "Cell Painting, 3 channels": "cell_painting_3ch.tif",
    "Sentinel-2, 6 bands": "sentinel2_6band.tif",
    "Landsat 8, 10 bands": "landsat8_10band.tif",
}


def impulses(image, rng, share):
    hit = rng.random(image.shape[:2]) < share
    return np.where(hit[..., None], rng.integers(0, 256, image.shape, np.uint8), image)


def dust(image, rng, levels=None):
    """Random walks of 2 to 15 steps, each in one random colour, or one of these greys."""
    image, shape = image.copy(), np.array(image.shape[:2])
    moves = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])
    for _ in range(shape.prod() // 260):
        walk = rng.integers(shape) + moves[rng.integers(4, size=rng.integers(2, 16))].cumsum(0)
        paint = rng.integers(0, 256, image.shape[2]) if levels is None else rng.choice(levels)
        image[*walk.clip(0, shape - 1).T] = paint
    return image


# What spoils a photograph, whether that is made grey first, and each area and connectivity.
NOISES = {
    "5% impulses": (partial(impulses, share=0.05), False, [(5, 8)]),
    "15% impulses": (partial(impulses, share=0.15), False, [(8, 8)]),
    "Coloured dust": (dust, False, [(16, 8)]),
    "Black and white dust": (partial(dust, levels=(0, 255)), False, [(16, 8), (32, 8)]),
    "5% impulses, grey": (partial(impulses, share=0.05), True, [(5, 8)]),
    "15% impulses, grey": (partial(impulses, share=0.15), True, [(8, 8), (8, 4)]),
}


def psnr(image, clean):
    return 10 * np.log10(255**2 / np.square(image - clean.astype(np.float32)).mean(dtype=float))


def changed(before, after):
    return (before != after).any(axis=-1)


def new_colors(before, after):
    had, has = (np.unique(image @ 256 ** np.arange(image.shape[2])) for image in (before, after))
    return np.count_nonzero(~np.isin(has, had, assume_unique=True))


def medians(noisy, clean):
    """The PSNR of the best plain median, and that of each switching one."""
    plain, switching = [], []
    for side in SIDES:
        median = ndimage.median_filter(noisy, (side, side, 1))
        off = np.abs(noisy.astype(np.int16) - median).max(axis=-1, keepdims=True)
        plain.append(psnr(median, clean))
        switching += [psnr(np.where(off > c, median, noisy), clean) for c in CONTRASTS]
    return max(plain), switching


def photograph_rows(name, spoil, grey, settings):
    photos = list(harness.photographs().values())
    if grey:
        photos = [np.rint(255 * color.rgb2gray(p))[..., None].astype(np.uint8) for p in photos]
    rng = np.random.default_rng(0)
    pairs = [(spoil(clean, rng), clean) for clean in photos]
    plain, switching = zip(*(medians(*pair) for pair in pairs), strict=True)
    peer = np.mean(switching, axis=0).max()
    for area, connectivity in settings:
        how, scores = {"min_area": area, "connectivity": connectivity}, []
        for noisy, clean in pairs:
            result = cg.despeckle(noisy, **how)
            assert new_colors(noisy, result) == 0
            kept = 1 - changed(clean, cg.despeckle(clean, **how)).mean()
            scores.append((psnr(cg.denoise(noisy, **how), clean), psnr(result, clean), kept))
        denoised, ours, kept = np.transpose(scores)
        gains = ours - np.max(switching, axis=1)
        yield [
            name,
            area if connectivity == 8 else f"{area}, `connectivity=4`",
            *(f"{np.mean(x):.1f}" for x in (plain, peer, denoised, ours)),
            f"{ours.mean() - peer:+.1f}",
            f"{gains.min():+.1f} to {gains.max():+.1f}",
            f"{kept.min():.2%}",
        ]


def photon_counts():
    """Cells of 40 photons in a third of 20 channels each, on a background of 1."""
    rate = np.ones((256, 256, 20))
    for k, (y, x) in enumerate(np.ndindex(8, 8)):
        rate[32 * y + 8 : 32 * y + 22, 32 * x + 8 : 32 * x + 22, k % 3 :: 3] = 40
    return np.random.default_rng(0).poisson(rate).astype(np.uint16)


def scene_row(name, clean):
    rng, image = np.random.default_rng(0), clean.astype(np.float32)
    y, x = np.mgrid[8 : clean.shape[0] - 8 : 23, 8 : clean.shape[1] - 8 : 23].reshape(2, -1)
    c = rng.integers(clean.shape[2], size=len(y))
    hot = np.r_[y, y[::2]], np.r_[x, x[::2] + 1], np.r_[c, c[::2]]
    low, high = np.quantile(clean, [0.001, 0.999], axis=(0, 1))
    added = (high - low)[hot[2]] + 20  # the 20 is for the channels of a few photons
    image[hot] += added
    result = cg.despeckle(image, 3, channel_axis=-1)
    left = result[hot] - clean[hot] >= added / 2
    in_the_open = ndimage.morphological_gradient(clean, (5, 5, 1))[hot] < added / 4
    sound = ~changed(image, clean)

    # A spot is a peak of the smoothed channel, and must keep its light over the channel's median.
    spots = []
    for channel, after in zip(np.moveaxis(clean, -1, 0), np.moveaxis(result, -1, 0), strict=True):
        before, after = (
            ndimage.gaussian_filter(a - np.median(channel), 1) for a in (channel, after)
        )
        at = tuple(feature.peak_local_max(before, 3, 0.25 * np.quantile(before, 0.999)).T)
        spots += list(after[at] > 0.8 * before[at])
    same = 1 - changed(image, result)[sound].mean()
    hot_cells = [f"{len(added):,}", left.sum(), (left & in_the_open).sum()]
    return [name, *hot_cells, f"{same:.2%}", f"{sum(spots):,} of {len(spots):,}"]


def report() -> str:
    header = ["Noise", "Area", "Median", "Switching median", "`denoise`", "`despeckle`", "Gain"]
    photographs = harness.table(
        [*header, "Gain on each", "Clean pixels unchanged"],
        [row for name, how in NOISES.items() for row in photograph_rows(name, *how)],
    )
    scenes = {name: harness.real_image(file) for name, file in SCENES.items()}
    scenes["Photon counts, 20 channels"] = photon_counts()
    hot = harness.table(
        ["Image", "Planted", "Left", "Left in the open", "Other pixels unchanged", "Spots kept"],
        [scene_row(*scene) for scene in scenes.items()],
    )
    return f"""## Specks

Mean PSNR in dB on the four photographs, with `despeckle`'s default contrast. It made no new colour.
Impulses are random colours, and dust is random walks of 2 to 15 steps, which now and then touch.
The switching median replaces a pixel that is far from the median in some channel, and has the best
of {len(SIDES)} windows and {len(CONTRASTS)} thresholds for each row; under "Gain on each", for each
photograph. The last column is the least share of an unspoilt photograph that `despeckle` leaves
alone. The photographs are real, and the specks are generated. None of the images in this section
was held out while `despeckle` was developed.

{photographs}

Hot pixels and pairs, each raised in one channel by that channel's range, and an area of 3. One is
left when half of that remains. It is in the open when the 5×5 pixels around it spanned less than a
quarter of that, so that it touches no real object. Spots are the peaks of each smoothed channel,
such as foci, cells, roofs and clouds, and are kept when they still have 80% of their height. The
photon counts are generated; [the other images](#the-strategies-on-real-images) are real.

{hot}
"""


if __name__ == "__main__":
    print(report())
