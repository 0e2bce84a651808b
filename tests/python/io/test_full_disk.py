"""Every writer, with the room cut short at many sizes: it must fail, and change nothing.

The cases come from the registry, so a new format is tried without a word here. The limit holds for
a whole process, so this file runs them as a program.
"""

import json
import os
import resource
import shutil
import subprocess
import sys
import warnings
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pytest

import compgraph as cg
from compgraph.cli import main
from compgraph.io.formats import formats

WRITERS = [name for name, format in formats().items() if format.writable]
SOURCES = ("map.tif", "plain_map.tif", "grey.png", "series/0.dcm", "analyze.img")
OTHERS = {
    "streamed GeoTIFF": "open map.tif out/a.tif --area 3 --chunks 64",
    "graph": "build grey.png out/a.cgraph",
    "labels and table": "objects grey.png out/a.png --table out/a.csv",
    "pages": "open pages.tif out/a.tif --area 3",
    "bands": "open grey.png same.png out/ --stack --area 3 --strategy marginal",
    "side files": "open placed.png out/a.png --area 3",
    "COG": "open cog.tif out/a.tif --area 3",
    "NetCDF copy": "open map.nc out/a.nc --area 3",
    "streamed NetCDF copy": "open map.nc out/a.nc --area 3 --chunks 64",
    "labels on a NetCDF grid": "objects map.nc out/a.nc",
    "new NetCDF": "open series out/a.nc --area 3",
    "PDF pages": "binarize pages.tif out/a.pdf",
    "one bit": "binarize grey.png out/a.pbm",
    "DICOM series": "open series out/a.dcm --area 3",
}


def write_sources():
    import nibabel
    import pydicom
    import rasterio
    from PIL import Image

    from sample_files import pixels, write_map

    grey = pixels((96, 112))  # noise, so that a result is no smaller than its scratch files
    for name in "grey.png", "same.png":
        cg.imwrite(name, grey)
    write_map("map.tif", grey, nodata=255)
    with rasterio.open("map.tif", "r+") as dataset:
        dataset.write_mask(grey > 20)
    write_map("plain_map.tif", grey, nodata=255)
    assert succeeds("open plain_map.tif map.nc --area 1")
    write_map("placed.png", grey, driver="PNG")
    write_map("cog.tif", grey, driver="COG", blocksize=64)
    pages = [Image.fromarray(grey), Image.fromarray(grey[:50])]
    pages[0].save("pages.tif", save_all=True, append_images=pages[1:])
    nibabel.save(nibabel.AnalyzeImage(grey, np.eye(4)), "analyze.img")
    os.mkdir("series")
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SeriesInstanceUID = pydicom.uid.CTImageStorage, "1.2.3"
    dataset.set_pixel_data(grey, "MONOCHROME2", 8)
    dataset.PixelSpacing, dataset.ImageOrientationPatient = [1, 1], [1, 0, 0, 0, 1, 0]
    for k in range(2):
        dataset.ImagePositionPatient = [0, 0, k]
        dataset.save_as(f"series/{k}.dcm", enforce_file_format=True)


def succeeds(line):
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        return main(line.split()) == 0


def empty_output():
    shutil.rmtree("out", ignore_errors=True)
    os.mkdir("out")


def lines_for(name):
    """For each of its endings, from the first source that it takes; and streamed, if it streams."""
    format, lines = formats()[name], []
    for ending in format.endings:
        for source in SOURCES[0 if format.streams else 2 :]:
            empty_output()
            line = f"open {source} out/a{ending} --area 3"
            if succeeds(line) and cg.iminfo(f"out/a{ending}").format == name:
                lines.append(line)
                break
    return lines + [f"{line} --chunks 64" for line in lines[:1] if format.streams]


@contextmanager
def room_for(size):
    _, hard = before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path("out").rglob("*")}


def faults_of(line):
    """Each size at which it goes wrong. The old output has other pixels than the new."""
    empty_output()
    assert succeeds(line), line
    sizes = {len(data) for data in contents().values() if data}
    assert succeeds(line.replace("--area 3", "--area 9")), line
    before, largest = contents(), max(sizes)
    short = 32 if "a.dcm" in line else 1  # DICOM's new ids vary in length
    rooms = {size - short for size in sizes} | {0, largest // 2, largest - 700, largest - 5000}
    for room in sorted(room for room in rooms if room >= 0):
        with room_for(room):
            went_well = succeeds(line)
        if went_well or contents() != before:
            yield f"{line}: {'success' if went_well else 'a change'} in {room} of {largest} bytes"
            before = contents()
    with room_for(4 * largest + 2**20):
        assert succeeds(line), line


def try_all():
    warnings.simplefilter("ignore")
    write_sources()
    lines = {name: lines_for(name) for name in WRITERS} | {k: [v] for k, v in OTHERS.items()}
    return {name: {line: list(faults_of(line)) for line in own} for name, own in lines.items()}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folders = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    ended = subprocess.run(
        [sys.executable, "-B", __file__],
        cwd=tmp_path_factory.mktemp("full"),
        env=os.environ | {"PYTHONPATH": folders},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stderr[-3000:]
    return json.loads(ended.stdout.splitlines()[-1])


@pytest.mark.parametrize("writer", [*WRITERS, *OTHERS])
def test_a_full_disk_changes_nothing(outcomes, writer):
    assert outcomes[writer], "no source suits it: add one to SOURCES"
    assert [fault for faults in outcomes[writer].values() for fault in faults] == []


@pytest.mark.parametrize("name", ["a.npy", "a.tif", "map.tif", "a.nii", "a.pgm", "a.png"])
def test_a_file_that_is_short_for_no_visible_reason_is_not_renamed(name, monkeypatch):
    """As when another program frees some room between a write that failed and our look at it."""
    image = np.random.default_rng(0).integers(0, 256, (96, 112), np.uint8)
    place = {"crs": "EPSG:32632", "transform": (1, 0, 5, 0, -1, 9)} if name == "map.tif" else {}
    like = cg.ImageInfo(shape=image.shape, dtype=image.dtype, axes="YX", color="grey", **place)
    cg.imwrite(name, image[::-1], like)
    before, format = Path(name).read_bytes(), formats()[cg.iminfo(name).format]
    write = format.write

    def write_short(path, *arguments):
        missed = write(path, *arguments)
        os.truncate(path, path.stat().st_size - 100)
        return missed

    monkeypatch.setattr(format, "write", write_short)
    with pytest.raises(OSError, match=f"cannot write {name}: it did not read back whole"):
        cg.imwrite(name, image, like)
    assert Path(name).read_bytes() == before
    assert os.listdir() == [name]


if __name__ == "__main__":
    print(json.dumps(try_all()))
