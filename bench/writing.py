"""Writing a large GeoTIFF, and what it costs to prove the file whole before it is renamed."""

import os
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import rasterio
from numpy.typing import NDArray
from skimage import data

import compgraph as cg
from compgraph import _atomic
from compgraph.io import _files
from compgraph.io.formats import _gdal_writer
from harness import race, table

SIDE = 8192
TILES = {"tiled": True, "blockxsize": 512, "blockysize": 512}
LAYOUTS: dict[str, dict[str, Any]] = {
    "uncompressed strips": {},
    "Deflate tiles": TILES | {"compress": "deflate", "zlevel": 5},
}
# All that looks at a file once it is written.
CHECKS = ((_files, "prove"), (_atomic, "check_room"), (_gdal_writer, "check_room"))


def scene(side: int) -> NDArray[np.uint16]:
    photo = np.tile(data.camera(), (-(-side // 512),) * 2)[:side, :side].astype(np.uint16)
    return photo * 16 + np.random.default_rng(0).integers(0, 16, photo.shape, np.uint16)


def by_rasterio(path: Path, image: NDArray[Any], layout: dict[str, Any]) -> None:
    place = {"crs": "EPSG:32632", "transform": rasterio.Affine(10, 0, 4e5, 0, -10, 5e6)}
    size = {"height": len(image), "width": len(image), "count": 1, "dtype": image.dtype}
    with rasterio.open(path, "w", "GTiff", **size, **place, **layout) as dataset:
        dataset.write(image, 1)
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def share_of_checks(write: Callable[[], None]) -> float:
    """Timed within one write, since the difference of two would be mostly noise."""
    spent = []

    def timed(check: Callable[..., None], *arguments: Any) -> None:
        start = time.perf_counter()
        check(*arguments)
        spent.append(time.perf_counter() - start)

    with ExitStack() as patches:
        for module, name in CHECKS:
            patches.enter_context(
                mock.patch.object(module, name, partial(timed, getattr(module, name)))
            )
        start = time.perf_counter()
        write()
        return sum(spent) / (time.perf_counter() - start)


def report(side: int = SIDE) -> str:
    image, rows = scene(side), []
    with tempfile.TemporaryDirectory() as folder:
        theirs, ours = Path(folder, "theirs.tif"), Path(folder, "ours.tif")
        for name, layout in LAYOUTS.items():
            peer = partial(by_rasterio, theirs, image, layout)
            peer()
            write = partial(cg.imwrite, ours, image, cg.iminfo(theirs))
            times, _ = race({"ours": write, "peer": peer}, rounds=3)
            with rasterio.open(ours) as written:
                assert np.array_equal(written.read(1), image)
            share = min(share_of_checks(write) for _ in range(3))
            ratio = times["ours"] / times["peer"]
            rows.append(
                (name, *(f"{t:.2f} s" for t in times.values()), f"{ratio:.2f}", f"{share:.1%}")
            )
    return f"""## Writing a GeoTIFF

One band of {side}×{side} 16-bit pixels. Both times include forcing the file to the disk. `imwrite`
also copies the pixels through a scratch file, reads the metadata back to name what was lost, and
proves the file whole before it renames it. The last column is the proof's share of its time.

{table(("Layout", "imwrite", "rasterio", "imwrite / rasterio", "The proof"), rows)}
"""


if __name__ == "__main__":
    print(report())
