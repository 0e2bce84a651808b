"""A map's metadata, from GDAL and back.

Both ways go through GDAL's own description of a dataset, the XML of a VRT. It has what rasterio
has no call for, such as legends and attribute tables, and any driver can copy from it.
"""

import math
import re
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from . import _rasterio
from ._details import Storage, metadata_of, with_metadata
from ._info import ImageInfo, as_text, band_count, is_map, legible, nodata_of_bands, omitting
from ._metadata import (
    BAND_COLOURS,
    BAND_NODATA,
    BANDS,
    CONTROL_POINTS,
    EPOCH,
    FRAGMENTS,
    MAP_TAGS,
    OF_A_MAP,
    PLAIN_BAND,
    Fragment,
)
from ._xml import parse_leniently, without_controls

_FRAGMENTS = {"CategoryNames": "legend", "GDALRasterAttributeTable": "attribute table"}
# Elements that have a field of their own, say where pixels come from, or are stale after a filter.
_UNDERSTOOD = re.compile(
    "SRS|GeoTransform|GCPList|VRTRasterBand|MaskBand|OverviewList|Overview|Histograms|.*Source"
    "|Description|NoDataValue|HideNoDataValue|UnitType|Offset|Scale|ColorInterp|ColorTable"
)
_OWN_DOMAINS = ("", "IMAGE_STRUCTURE", "DERIVED_SUBDATASETS", "SUBDATASETS", "OVERVIEWS", "RPC")
_PLACE_DOMAINS = ("xml:gml.root-instance",)  # JPEG 2000 restates its place there
_TIFF_DOMAINS = ("COLOR_PROFILE", "xml:XMP", "EXIF")  # which the reader of the format has found
_ENVI_LAYOUT = re.compile(
    "samples|lines|bands|header_offset|file_type|data_type|interleave|byte_order|band_names"
    "|map_info|coordinate_system_string|projection_info|data_ignore_value|data_(gain|offset)_values"
    "|classes|class_(lookup|names)|default_bands|description|file_compression"
)
_NETCDF_LAYOUT = ".*#_FillValue|.*_Unsigned|.*valid_range|NC_GLOBAL#GDAL$"
_TYPES = {"uint8": "Byte", "uint16": "UInt16", "uint32": "UInt32", "uint64": "UInt64"}


def names(info: ImageInfo) -> set[str]:
    """Of the metadata that only GDAL understands."""
    return {name for kind in OF_A_MAP for name in kind.all_of(info)}


def is_wanted(info: ImageInfo) -> bool:
    """Whether it takes GDAL to write all this."""
    return is_map(info) or bool(names(info))


def as_bytes(root: Element) -> bytes:
    return without_controls(tostring(root, "unicode")).encode()


def same_crs(a: str, b: str) -> bool:
    if a == b:
        return True
    with _rasterio.library() as rasterio:
        return bool(rasterio.CRS.from_user_input(a) == rasterio.CRS.from_user_input(b))


def is_nodata(band: Any, nodata: float) -> Any:
    """By GDAL's rule for floats, which allows for the digits that older programs left off."""
    rows, columns = band.size // band.shape[-1], band.shape[-1]
    with _rasterio.library() as rasterio:
        size = {"width": columns, "height": rows, "count": 1, "dtype": band.dtype}
        with _rasterio.open_quietly(
            rasterio, "band", "w+", "MEM", nodata=nodata, **size
        ) as dataset:
            dataset.write(band.reshape(1, rows, columns))
            return dataset.read_masks(1).reshape(band.shape) == 0


def _pixel_size(crs: Any, transform: Any) -> dict[str, Any]:
    width = math.hypot(transform.a, transform.d)
    if not width or not transform.determinant:
        return {}
    # The height is taken across the rows, so that the area of a sheared pixel is right.
    unit, factor = None, 1.0
    if crs and crs.is_geographic:
        unit = "degree"
    elif crs and crs.units_factor[0] != "unknown":
        unit, factor = "m", crs.units_factor[1]
    return {"spacing": (abs(transform.determinant) / width * factor, width * factor), "unit": unit}


def _xml_of(dataset: Any) -> Element:
    from rasterio import MemoryFile, shutil

    with MemoryFile(ext="vrt") as memory:
        # The copy of a VRT is its own text, without its sources' facts.
        if dataset.driver == "VRT" and (text := dataset.tags(ns="xml:VRT").get("xml:VRT")):
            return parse_leniently(text)
        shutil.copy(dataset, memory.name, driver="VRT", COPY_SRC_MDD="YES")
        return parse_leniently(legible(memory.read()))


def _tags(dataset: Any, parent: Element, band: int, domain: str = "") -> dict[str, str]:
    """rasterio skips those that are not UTF-8, and the XML lacks some domains."""
    blocks = (one for one in parent.findall("Metadata") if one.get("domain", "") == domain)
    items = {item.get("key", ""): item.text or "" for one in blocks for item in one.findall("MDI")}
    rest = {key: text for key, text in items.items() if not (key + text).isascii()}
    return rest | dict(dataset.tags(band, ns=domain or None))


def _domain(name: str, items: dict[str, str]) -> Element:
    block = Element("Metadata", {"domain": name} if name else {})
    for key, value in items.items():
        SubElement(block, "MDI", key=key).text = value
    return block


def _fragments(
    dataset: Any, root: Element, known: tuple[str, ...]
) -> tuple[dict[str, Fragment], list[str]]:
    """What is carried as XML, each piece with its band or 0; and the names of what is unknown."""
    found: dict[str, Fragment] = {}
    unknown = []
    for band, parent in enumerate([root, *root.findall("VRTRasterBand")]):
        blocks = [one for one in parent.findall("Metadata") if one.get("format")]
        for name in dataset.tag_namespaces(band):
            if name not in (*known, *(one.get("domain") for one in blocks)) and ":" not in name:
                items = dict(sorted(_tags(dataset, parent, band, name).items()))
                if name == "ENVI":
                    items = {k: v for k, v in items.items() if not _ENVI_LAYOUT.fullmatch(k)}
                blocks += [_domain(name, items)] if items else []
        pieces = [
            (f"{b.get('domain')} metadata", b) for b in blocks if b.get("domain") not in known
        ]
        for element in parent:
            if element.tag in _FRAGMENTS:
                pieces.append((_FRAGMENTS[element.tag], element))
            elif element.tag != "Metadata" and not _UNDERSTOOD.fullmatch(element.tag):
                unknown += [element.tag] * (dataset.driver != "VRT")  # whose others are a recipe
        for name, element in pieces:
            text = re.sub(r">\s*\n\s*<", "><", tostring(element, "unicode").strip())
            found.setdefault(name, {"GDAL": []})["GDAL"].append([band, without_controls(text)])
    return found, list(dict.fromkeys(unknown))


def _with_tags(info: ImageInfo, dataset: Any, root: Element, stale: str) -> ImageInfo:
    parents = [root, *root.findall("VRTRasterBand")]

    def own(band: int) -> dict[str, str]:
        found = _tags(dataset, parents[band], band)
        return {key: text for key, text in found.items() if not re.match(stale, key)}

    if (tags := own(0)) not in ({}, {"AREA_OR_POINT": "Area"}):
        info = MAP_TAGS.on(info, tags)
    units = (band.findtext("UnitType") or None for band in parents[1:])
    described = zip(dataset.scales, dataset.offsets, units, strict=True)
    bands = [[*facts, own(band)] for band, facts in enumerate(described, 1)]
    if any(band != PLAIN_BAND for band in bands):
        info = BANDS.on(info, bands)
    points, crs = dataset.gcps
    if (rpcs := dataset.tags(ns="RPC")) or points:
        listed = [[p.row, p.col, p.x, p.y, p.z, p.id, p.info] for p in points]
        wkt = crs.to_wkt() if crs else None
        info = CONTROL_POINTS.on(info, {"points": listed, "crs": wkt, "rpcs": rpcs})
    if (srs := root.find("SRS")) is not None and srs.get("coordinateEpoch"):
        info = EPOCH.on(info, srs.get("coordinateEpoch"))
    return info


def _colours(info: ImageInfo, count: int) -> list[str]:
    """GDAL's word for each band, as far as `color` and `alpha` tell."""
    first = {"rgb": ["Red", "Green", "Blue"], "palette": ["Palette"]}.get(info.color, ["Gray"])
    words = (first + ["Undefined"] * count)[:count]
    return ["Alpha" if k == info.alpha else word for k, word in enumerate(words)]


def _with_colours(info: ImageInfo, bands: list[Element], *, tagged: bool) -> ImageInfo:
    words = [band.findtext("ColorInterp", "Undefined") for band in bands]
    table = bands[0].find("ColorTable")
    if info.alpha is None and "Alpha" in words[1:]:
        info = replace(info, alpha=words.index("Alpha", 1))
    # GDAL makes up a table for one bit, and for a TIFF in which 0 is white.
    made_up = info.dtype.kind == "b" or Storage.of(info).photometric == 0
    if table is not None and not made_up and info.dtype.kind in "iu":
        palette = np.array([[int(e.get(f"c{k}", 255)) for k in "1234"] for e in table], np.uint8)
        if tagged and info.nodata in range(len(palette)):
            palette[int(info.nodata or 0), 3] = 255  # which GDAL shows as transparent
        info = replace(info, palette=palette.reshape(-1, 4), color="palette")
    elif not tagged and words[:3] == ["Red", "Green", "Blue"]:
        info = replace(info, color="rgb")
    elif info.color == "bands" and len(words) == 2 and info.alpha == 1:
        info = replace(info, color="grey")
    plain = {"Undefined", "Gray", "Palette"}
    pairs = zip(words, _colours(info, len(words)), strict=True)
    if any(word != implied and not {word, implied} <= plain for word, implied in pairs):
        info = BAND_COLOURS.on(info, words)
    return info


def _nodata(dataset: Any, bands: list[Element]) -> list[Any]:
    values: list[Any] = []
    for band, value in zip(bands, dataset.nodatavals, strict=True):
        text = band.findtext("NoDataValue", "")
        if re.fullmatch(r"-?\d+", text):  # which a float may not hold
            value = int(text)
        values.append(float(text) if text and value is None else value)
    return values


def add_metadata(info: ImageInfo, dataset: Any, *, colours: bool, alone: bool) -> ImageInfo:
    """With all that GDAL knows.

    `colours` if its bands are those that `imread` gives, and `alone` if no other library has
    described the file.
    """
    root, tagged = _xml_of(dataset), dataset.driver == "GTiff"
    bands = root.findall("VRTRasterBand")
    # A filter makes statistics stale; the others are found elsewhere too.
    stale = "STATISTICS_|" + (_NETCDF_LAYOUT if alone else "TIFFTAG_|EXIF_|LAYER_TYPE")
    known = _OWN_DOMAINS + _PLACE_DOMAINS * bool(dataset.crs) + _TIFF_DOMAINS * (not alone)
    fragments, unknown = _fragments(dataset, root, known)
    info = omitting(_with_tags(info, dataset, root, stale), *unknown)
    info = with_metadata(info, {**metadata_of(info), **fragments})
    found: dict[str, Any] = {}
    if dataset.crs:
        found["crs"] = dataset.crs.to_wkt(version="WKT2_2019")
    if not dataset.transform.is_identity:
        found |= {"transform": tuple(dataset.transform)[:6], "spacing": None, "unit": None}
        if "Z" not in info.axes:
            found |= _pixel_size(dataset.crs, dataset.transform)
    nodata = _nodata(dataset, bands)
    if colours or tagged or (info.nodata is None and info.color == "grey"):
        found["nodata"] = next((value for value in nodata if value is not None), None)
        if len(set(map(str, nodata))) > 1:
            info = BAND_NODATA.on(info, [None if one is None else str(one) for one in nodata])
    labels = [band.findtext("Description", "") for band in bands]
    if any(labels) and band_count(info) == info.channels - Storage.of(info).mask:
        found["channel_names"] = tuple(labels + ["mask"] * (info.channels - len(labels)))
    info = replace(info, **found)
    return _with_colours(info, bands, tagged=tagged) if colours else info


def _wkt(crs: str) -> str:
    """WKT 2 names only the outermost code, and GeoTIFF needs those of the parts."""
    with _rasterio.library() as rasterio:
        given = rasterio.CRS.from_user_input(crs)
        if code := re.search(r'ID\["(\w+)",(\d+)\]\]$', crs):
            try:
                if (named := rasterio.CRS.from_authority(*code.groups())) == given:
                    return str(named.to_wkt())
            except rasterio.errors.CRSError:  # a code that this PROJ does not have
                pass
        return crs if "[" in crs else str(given.to_wkt())


def _add_place(root: Element, info: ImageInfo) -> None:
    if info.crs:
        epoch = EPOCH.of(info)
        SubElement(root, "SRS", {"coordinateEpoch": epoch} if epoch else {}).text = _wkt(info.crs)
    if info.transform:
        a, b, c, d, e, f = map(float, info.transform[:6])
        SubElement(root, "GeoTransform").text = ", ".join(map(repr, (c, a, b, f, d, e)))
    if control := CONTROL_POINTS.of(info):
        root.append(_domain("RPC", control["rpcs"]))
        if control["points"]:
            points = SubElement(root, "GCPList", Projection=control["crs"] or "")
            for point in control["points"]:
                facts = zip(("Line", "Pixel", "X", "Y", "Z", "Id", "Info"), point, strict=False)
                SubElement(points, "GCP", {k: str(v) for k, v in facts if v is not None})


def _add_band(root: Element, info: ImageInfo, index: int, colour: str, nodata: Any) -> Element:
    kind = _TYPES.get(info.dtype.name, info.dtype.name.capitalize())
    band = SubElement(root, "VRTRasterBand", dataType=kind, band=str(index + 1))
    described = BANDS.of(info) or []
    scale, offset, unit, tags = described[index] if index < len(described) else PLAIN_BAND
    band.append(_domain("", tags))
    facts = {
        "Description": info.channel_names[index] if info.channel_names else None,
        "NoDataValue": nodata,
        "UnitType": unit,
        "Offset": offset or None,
        "Scale": None if scale == 1 else scale,
        "ColorInterp": colour,
    }
    for name, value in facts.items():
        if value is not None:
            SubElement(band, name).text = str(value)
    if info.palette is not None and index == 0:
        table = SubElement(band, "ColorTable")
        # A 16-bit TIFF pads its table with black, and GDAL does so again.
        used = np.flatnonzero((info.palette != (0, 0, 0, 255)).any(axis=1)).max(initial=255)
        for entry in info.palette[: used + 1 if len(info.palette) == 2**16 else None].tolist():
            SubElement(table, "Entry", {f"c{k}": str(v) for k, v in enumerate(entry, 1)})
    return band


def as_side_file(info: ImageInfo) -> Element:
    """The .aux.xml file of a picture, which has the words of a VRT under other headings."""
    bare = replace(info, dtype=np.dtype(np.uint8), palette=None, icc_profile=None)
    root = as_vrt(bare, (1, 1), info.channels, {})
    root.tag, root.attrib = "PAMDataset", {}
    for band in root.findall("VRTRasterBand"):
        band.tag, band.attrib = "PAMRasterBand", {"band": band.attrib["band"]}
        for colour in band.findall("ColorInterp") * (not BAND_COLOURS.of(info)):
            band.remove(colour)
    return root


def as_vrt(info: ImageInfo, size: tuple[int, ...], count: int, tags: dict[str, str]) -> Element:
    """A dataset of `count` bands with this metadata and further `tags`, and no pixels yet."""
    root = Element("VRTDataset", rasterYSize=str(size[0]), rasterXSize=str(size[1]))
    _add_place(root, info)
    root.append(_domain("", tags | (MAP_TAGS.of(info) or {})))
    if info.icc_profile:
        root.append(_domain("COLOR_PROFILE", {"SOURCE_ICC_PROFILE": as_text(info.icc_profile)}))
    colours = BAND_COLOURS.of(info) or []
    colours = colours if len(colours) == count else _colours(info, count)
    nodata = nodata_of_bands(info, count)
    parents = [root, *(_add_band(root, info, k, colours[k], nodata[k]) for k in range(count))]
    for value in FRAGMENTS.all_of(info).values():
        for band, text in value["GDAL"]:
            element = parse_leniently(text)
            # A stored graph brings these too, and must not add a source or an overview.
            harmless = element.get("domain", "-").upper() not in _OWN_DOMAINS
            if element.tag in (*_FRAGMENTS, "Metadata") and harmless and band <= count:
                parents[band].append(element)
    return root
