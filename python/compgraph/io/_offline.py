"""Keeping GDAL off the network: a file can name other files, and GDAL would fetch any URL.

Every name is followed here first. Behind that, GDAL's own client is left with no way out.
"""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from xml.etree import ElementTree

from ._beside import side_files
from ._errors import Unsupported
from ._recognize import format_to_read

OPTIONS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    # curl gives up on a proxy of an unknown scheme before it opens a socket.
    "GDAL_HTTP_PROXY": "offline://none",
    "GDAL_HTTPS_PROXY": "offline://none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
}
_NAMES_A_FILE = re.compile(r"filename|dataset$|dempath", re.IGNORECASE)
_VARIABLE = re.compile(r'(?:NETCDF|HDF5):(?:"([^"]+)"|([^":]+)):(?://)?[\w/ .-]+', re.IGNORECASE)

# Opens a file with a driver, and gives the file that its metadata names for overviews.
OverviewFile = Callable[[Path, str], str | None]


def _local(name: str, owner: Path, *, relative: bool) -> Path:
    if variable := _VARIABLE.fullmatch(name):
        name = variable[1] or variable[2]
    if re.search(r"^[/\\]vsi|^[/\\]{2}|^\w{2,}:|://|<", name):
        raise Unsupported(f"{owner.name} refers to {name}, and only local files are read")
    path = owner.parent / name if relative else Path(name)
    if not path.is_file():
        raise Unsupported(f"{owner.name} refers to {path}, which is not there")
    return path


def vrt_sources(path: Path) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it holds bare samples. GDAL ignores case, and takes an attribute
    for an element of the same name."""
    root = ElementTree.parse(path).getroot()
    warped = any(element.tag.lower() == "gdalwarpoptions" for element in root)
    if warped and os.environ.get("PROJ_NETWORK", "").upper() in ("ON", "YES", "TRUE", "1"):
        raise Unsupported("warping it could fetch grids: unset PROJ_NETWORK")
    notes = {item for block in root.findall("Metadata") for item in block.iter()}
    for parent in root.iter():
        raw = parent.get("subClass") == "VRTRawRasterBand"
        for key, value in parent.attrib.items():
            if _NAMES_A_FILE.search(key) and parent not in notes:
                yield _local(value, path, relative=False), raw
        for element in parent:
            given = {key.lower(): value for key, value in element.attrib.items()}
            label = given.get("name") or given.get("key") or ""
            text = (element.text or "").strip()
            if (
                text
                and element not in notes
                and _NAMES_A_FILE.search(f"{element.tag} {label}".strip())
            ):
                relative = given.get("relativetovrt", str(int(raw))) != "0"
                yield _local(text, path, relative=relative), raw


def check(path: Path, driver: str, overview_file: OverviewFile, seen: set[Path]) -> None:
    """Refuse a file that leads, by any number of steps, to one that is not a local image."""
    seen.add(path.resolve())
    sides = (side for side in side_files(path) if side.suffix.lower() in (".ovr", ".msk"))
    others = [side for side in sides if side.stat().st_size]
    if driver == "VRT":
        others += [source for source, raw in vrt_sources(path) if not raw]
    for other in others:
        _follow(other, overview_file, seen)
    if name := overview_file(path, driver):
        based = name.removeprefix(":::BASE:::")
        _follow(_local(based, path, relative=based != name), overview_file, seen)


def _follow(path: Path, overview_file: OverviewFile, seen: set[Path]) -> None:
    if path.resolve() in seen:
        return
    try:
        format = format_to_read(path)
    except ValueError as error:
        raise Unsupported(str(error).replace("cannot read", "it refers to", 1)) from None
    with path.open("rb") as file:  # GDAL tries VRT first, whatever else the file may be
        driver = "VRT" if b"<VRTDataset" in file.read(1024) else format.gdal_driver
    if not driver:
        raise Unsupported(f"it refers to {path}, and GDAL is not given {format.name} files")
    check(path, driver, overview_file, seen)
