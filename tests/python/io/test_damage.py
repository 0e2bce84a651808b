"""Seeded truncations and byte flips, under caps on memory and time, for each format of which some
part is parsed here. Run as a program, this file tries the samples in a folder."""

import os
import resource
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pydicom
import tifffile
from PIL import Image, PngImagePlugin

import compgraph as cg

TRIALS = int(os.environ.get("COMPGRAPH_SEEDS", 40))
SPARE_BYTES, CPU_SECONDS = 2**30, 5  # for each trial


def write_samples():
    from sample_files import pixels, write_map

    grey, texts = pixels((12, 14)), PngImagePlugin.PngInfo()
    texts.add_itxt("XML:com.adobe.xmp", "<x/>" * 9, zip=True)
    exif = Image.Exif()
    exif[274] = 6
    page = Image.fromarray(grey)
    page.convert("P").save(
        "a.png", pnginfo=texts, exif=exif, icc_profile=b"profile", transparency=1
    )
    page.save("a.jpg", exif=exif, comment="notes")
    page.convert("1").save(
        "fax.tif", save_all=True, append_images=[page.convert("1")], compression="group4"
    )
    Path("text.pgm").write_bytes(b"P2 # notes\n3 2 999\n1 2 3 4 5 6\n")
    for name in ("a.ppm", "a.npy", "a.nii", "a.mgh", "a.fits", "a.nrrd", "a.mha"):
        cg.imwrite(name, pixels((5, 6), "u2"))
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.PixelSpacing = pydicom.uid.CTImageStorage, [1, 2]
    dataset.ImagePositionPatient, dataset.RescaleSlope = [1, 2, 3], 2
    dataset.set_pixel_data(np.stack([grey] * 2), "MONOCHROME2", 8)
    dataset.save_as("a.dcm", enforce_file_format=True)
    tags = [(65000, "s", 0, "notes"), (297, "H", 2, (0, 1))]
    for kind in ("ome", "imagej", "shaped"):
        tifffile.imwrite(f"{kind}.tif", np.stack([grey] * 2), extratags=tags, **{kind: True})
    write_map("map.tif", grey, nodata=0, compress="lzw")
    source = (
        '<SimpleSource><SourceFilename relativeToVRT="1">map.tif</SourceFilename></SimpleSource>'
    )
    band = f'<VRTRasterBand dataType="Byte">{source}</VRTRasterBand>'
    Path("a.vrt").write_text(f'<VRTDataset rasterXSize="14" rasterYSize="12">{band}</VRTDataset>')


def damaged(data, rng):
    if rng.random() < 0.3:
        return data[: rng.integers(len(data))]
    flipped = bytearray(data)
    for at in rng.integers(min(len(data), 1000), size=rng.integers(1, 4)):
        flipped[at] = rng.choice([0, 255, flipped[at] ^ 1 << rng.integers(8)])
    return flipped


def try_all():
    """Any outcome but an image or a clear refusal ends the process."""
    warnings.simplefilter("ignore")
    samples = sorted(Path().iterdir())
    for sample in samples:
        cg.imread(sample)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_BYTES,) * 2)
    for sample in samples:
        name, refused = Path(f"damaged{sample.suffix}"), 0
        for seed in range(TRIALS):
            print(sample, seed, file=sys.stderr, flush=True)
            name.write_bytes(damaged(sample.read_bytes(), np.random.default_rng(seed)))
            signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
            try:
                assert cg.imread(name, max_pixels=10**6).shape == cg.iminfo(name).shape
            except (ValueError, cg.LimitError) as error:
                assert str(name) in str(error)
                refused += 1
        assert refused


def test_damage_is_refused_within_the_caps():
    write_samples()
    done = subprocess.run([sys.executable, "-P", __file__], capture_output=True, errors="replace")
    assert done.returncode == 0, done.stderr[-2000:]


if __name__ == "__main__":
    try_all()
