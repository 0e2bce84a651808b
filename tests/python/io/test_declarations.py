"""What a format declares is what it keeps, what it warns of, and what the manual says."""

import pickle
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import compgraph as cg
from compgraph.io import formats as registry
from compgraph.io._details import Storage
from compgraph.io._meaning import white_of
from compgraph.io._metadata import OF_A_MAP
from compgraph.io.formats import formats
from compgraph.io.formats._pillow import PLACED_BY_SIDE_FILES
from compgraph.io.formats._protocol import Feature
from sample_files import pixels

HERE = Path(__file__).parent
WRITERS = {name: format for name, format in formats().items() if format.writable}


def test_every_module_is_registered():
    found = {path.stem for path in Path(registry.__file__).parent.iterdir()}
    assert {name for name in found if not name.startswith("_")} == set(registry.MODULES)


def image(axes="YX", dtype="u1", storage=None, channels=4, **fields):
    array = (
        pixels([{"Y": 16, "X": 24, "C": channels}.get(letter, 2) for letter in axes], dtype) % 200
    )
    fields.setdefault("color", "bands" if "C" in axes else "grey")
    info = cg.ImageInfo(shape=array.shape, dtype=array.dtype, axes=axes, **fields)
    return array, (storage or Storage()).on(info)


COLOURS = np.column_stack([pixels((256, 3)), np.full(256, 255, np.uint8)])
CLEAR = COLOURS * np.where(np.arange(256)[:, None] == 3, np.uint8([1, 1, 1, 0]), 1)
PLACE = {"crs": "EPSG:32632", "transform": (10, 0, 4e5, 0, -10, 5e6)}
VOXELS = {"spacing": (2.0, 1.0, 1.0), "unit": "mm", "affine": np.diag([1.0, 1, 2, 1])}
# An image that has each feature, and how to see that a file has it.
SAMPLES = {
    Feature.GEOREFERENCING: (image(**PLACE), lambda info: info.crs and info.transform),
    Feature.NODATA: (image(nodata=7, **PLACE), lambda info: info.nodata == 7),
    Feature.CHANNEL_NAMES: (
        image(channel_names=("red",), **PLACE),
        lambda info: info.channel_names,
    ),
    Feature.AFFINE: (image("ZYX", **VOXELS), lambda info: info.affine is not None),
    Feature.PIXEL_SIZE: (image(spacing=(0.127, 0.127), unit="mm"), lambda info: info.spacing),
    Feature.FRAME_INTERVAL: (
        image("TZYX", storage=Storage(frame_interval=3.0), **VOXELS),
        lambda info: Storage.of(info).frame_interval == 3,
    ),
    Feature.PALETTE: (
        image(color="palette", palette=COLOURS),
        lambda info: info.palette is not None,
    ),
    Feature.PALETTE_ALPHA: (
        image(color="palette", palette=CLEAR),
        lambda info: info.palette is not None and info.palette[3, 3] == 0,
    ),
    Feature.COLOUR_PROFILE: (image(icc_profile=b"profile" * 20), lambda info: info.icc_profile),
    Feature.COLOUR_MODEL: (image("YXC", color="cmyk"), lambda info: info.color == "cmyk"),
    Feature.ALPHA: (image("YXC", color="rgb", alpha=3), lambda info: info.alpha == 3),
    Feature.PREMULTIPLIED: (
        image("YXC", storage=Storage(premultiplied=True), color="rgb", alpha=3),
        lambda info: Storage.of(info).premultiplied,
    ),
    Feature.BIT_DEPTH: (
        image(dtype="u2", storage=Storage(bits=12)),
        lambda info: white_of(info) == 4095,
    ),
}
MASKED = image("YXC", storage=Storage(mask=True), alpha=1, **PLACE, channels=2)
# These are kept only in a form that no sample here has, such as ENVI's classes or OME-Zarr's times.
IN_OTHER_FORMS = {
    "TIFF": {Feature.BIT_DEPTH, Feature.PALETTE_ALPHA},
    "GIF": {Feature.ALPHA},
    "Zarr": {Feature.FRAME_INTERVAL},
    "FITS": {Feature.PIXEL_SIZE},
    "DICOM": set(Feature),
    "NetCDF": {Feature.PIXEL_SIZE, Feature.CHANNEL_NAMES},
    "ENVI": {Feature.PALETTE, Feature.PALETTE_ALPHA},
    "ESRI raster": {Feature.PALETTE_ALPHA},
}


def outcome(format, feature):
    """Whether the feature comes back, and what the warnings say; None if the image is refused."""
    (array, info), is_in = SAMPLES[feature]
    if feature == Feature.ALPHA and format.kind == "map":  # where it may only be a mask band
        (array, info), is_in = MASKED, lambda found: found.alpha == 1
    own = [e for e in format.endings if e != ".hdr" and ".ome." not in e]
    path = f"{feature.name}{own[0]}"
    if format.x_first:
        array, info = array.T, replace(info, shape=info.shape[::-1], axes=info.axes[::-1])
        info = replace(info, spacing=info.spacing and info.spacing[::-1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            cg.imwrite(path, array, replace(info, format=format.name))
        except ValueError:
            return None
    return bool(is_in(cg.iminfo(path))), " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize("name", WRITERS)
def test_a_format_keeps_what_it_declares_and_names_the_rest(name):
    format, wrong = WRITERS[name], []
    for feature in SAMPLES:
        kept, said = outcome(format, feature) or (False, feature)
        if feature in format.keeps and feature not in IN_OTHER_FORMS.get(name, ()):
            if not kept or feature in said:
                wrong.append(f"{feature} is declared and not kept: {said}")
        elif not kept and not re.search(f"{feature}|converted to RGB", said):
            harmless = {Feature.BIT_DEPTH: format.rows != "down", Feature.ALPHA: format.bare}
            wrong += [f"{feature} is lost in silence"] * (not harmless.get(feature))
    assert wrong == []


def as_the_manual_lists(format):
    """Two sets of names are so common that the manual has a phrase for each."""
    features = [one.value for one in Feature if one in format.keeps]
    kinds = [kind for kind in format.carries if kind not in OF_A_MAP]
    names = [f"{kind.name}…" if kind.family else kind.name for kind in kinds]
    names = ["all other metadata" if name == "…" else name for name in names]
    if len(kinds) == len(format.carries):
        return features + names
    if format.kind != "picture":
        return [*features, "a map's metadata", *names]
    placed = PLACED_BY_SIDE_FILES - ({Feature.NODATA} if format.grey_key else set())
    return [*(name for name in features if name not in placed), "its side files", *names]


def test_the_manual_has_one_table_of_what_each_format_keeps():
    page = (HERE.parents[2] / "docs" / "files.md").read_text()
    table = page.partition("| Format | Endings | Extra | Pixels | It keeps |\n")[2].split("\n\n")[0]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[1:]]
    found = {name: (re.findall("`(.*?)`", endings), keeps) for name, endings, *_, keeps in rows}
    assert found == {
        name: (list(format.endings), "; ".join(as_the_manual_lists(format)) or "nothing else")
        for name, format in WRITERS.items()
    }
    only_read = page.partition("These are only read")[2].split("\n\n")[0].replace("\n", " ")
    assert [name for name in formats() if name not in WRITERS and name not in only_read] == []


def test_what_the_first_release_pickled_is_written_as_it_was():
    infos = pickle.loads((HERE / "release-0.1.0-infos.pickle").read_bytes())
    assert list(infos) == ["map.tif", "imagej.tif", "deep.png", "deep.pgm", "a.nii", "a.nrrd"]
    for name, info in infos.items():
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            cg.imwrite(name, np.ones(info.shape, info.dtype), pickle.loads(pickle.dumps(info)))
        again = cg.iminfo(name)
        for field in "axes", "spacing", "nodata", "transform", "channel_names":
            assert getattr(again, field) == getattr(info, field), (name, field)
        assert white_of(again) == white_of(info)
        assert Storage.of(again).tile == Storage.of(info).tile
    assert b"bKGD" in Path("deep.png").read_bytes()
    assert b"by the window" in Path("imagej.tif").read_bytes()
    assert b"kelvin" in Path("map.tif").read_bytes()
