"""The time of `despeckle` beside that of the marginal `denoise`."""

from functools import partial

import numpy as np

import compgraph as cg
import harness
from specks import changed, dust, impulses


def row(name, image, area):
    jobs = {
        f"{function.__name__}{threads}": partial(
            function, image, area, channel_axis=-1, threads=threads, **options
        )
        for function, options in [(cg.despeckle, {}), (cg.denoise, {"strategy": "marginal"})]
        for threads in (1, 2)
    }
    times, answers = harness.race(jobs, rounds=2 if image.size > 4e6 else 5)
    assert np.array_equal(answers["despeckle1"], answers["despeckle2"])
    assert changed(image, answers["despeckle1"]).mean() < changed(image, answers["denoise1"]).mean()
    ratios = [f"{times[f'despeckle{n}'] / times[f'denoise{n}']:.2f}" for n in (1, 2)]
    size = "×".join(map(str, image.shape))
    return [name, size, area, f"{1e9 * times['despeckle1'] / image.size:.0f}", *ratios]


def report() -> str:
    rng, photo = np.random.default_rng(0), harness.photographs()["astronaut"]
    spoilt, bands = impulses(photo, rng, 0.05), harness.real_image("landsat8_10band.tif")
    rows = [
        row("A clean photograph", photo, 16),
        row("Dust", dust(photo, rng), 16),
        row("15% impulses", impulses(photo, rng, 0.15), 8),
        *(row("5% impulses", np.tile(spoilt, (n, n, 1)), 5) for n in (1, 2, 4)),
        *(row("Landsat 8", np.dstack([bands] * 4)[..., :n].copy(), 3) for n in (2, 10, 40)),
    ]
    header = ["Image", "Shape", "Area", "ns a sample", "One thread", "Two threads"]
    return f"""### Time of `despeckle`

Whole calls with the default contrast: the time a sample on one thread, and the time over that of
`denoise(strategy="marginal")`. The larger images repeat the smaller.

{harness.table(header, rows)}
"""


if __name__ == "__main__":
    print(report())
