"""The XML of an OME-TIFF."""

from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from ._info import ImageInfo, with_size

_UNITS = {"um": "µm", "inch": "in"}


def _pixels(root: ElementTree.Element) -> ElementTree.Element:
    pixels = root.find("{*}Image/{*}Pixels")
    if pixels is None:
        raise ValueError("its OME metadata describes no image")
    return pixels


def describe(info: ImageInfo, xml: str) -> ImageInfo:
    root = ElementTree.fromstring(xml)
    if root.find("{*}BinaryOnly") is not None:  # the metadata is in another file
        return replace(info, _omitted=(*info._omitted, "companion OME metadata"))
    pixels = _pixels(root)
    sizes = {
        letter: (pixels.get(f"PhysicalSize{letter}"), pixels.get(f"PhysicalSize{letter}Unit", "µm"))
        for letter in "ZYX"
    }
    names = tuple(channel.get("Name", "") for channel in pixels.findall("{*}Channel"))
    return replace(
        with_size(info, sizes),
        channel_names=names if any(names) and len(names) == info.channels else None,
        _native={**info._native, "OME metadata": xml},
    )


def metadata(info: ImageInfo, space: str, channel_pages: bool) -> dict[str, Any]:
    """What tifffile takes to write the XML."""
    found: dict[str, Any] = {}
    if info.spacing is not None and info.unit is not None:
        for letter, size in zip(space, info.spacing, strict=True):
            found[f"PhysicalSize{letter}"] = size
            found[f"PhysicalSize{letter}Unit"] = _UNITS.get(info.unit, info.unit)
    if info.channel_names and channel_pages:
        found["Channel"] = {"Name": list(info.channel_names)}
    return found


def graft(original: str, written: str) -> bytes | None:
    """The original XML's first image, pointing at the pixels just written, if it fits them."""
    root, new = ElementTree.fromstring(original), _pixels(ElementTree.fromstring(written))
    pixels = _pixels(root)
    if any(pixels.get(f"Size{letter}") != new.get(f"Size{letter}") for letter in "ZCT"):
        return None
    for image in root.findall("{*}Image")[1:]:
        root.remove(image)
    for block in pixels.findall("{*}TiffData"):
        pixels.remove(block)
    for stale in ("BigEndian", "Interleaved", "SignificantBits"):
        pixels.attrib.pop(stale, None)
    pixels.attrib.update(new.attrib, ID=pixels.get("ID", "Pixels:0"))
    root.attrib.pop("UUID", None)
    namespace = root.tag.removesuffix("OME")
    pixels.insert(len(pixels.findall("{*}Channel")), ElementTree.Element(f"{namespace}TiffData"))
    for element in root.iter():  # readers look for a plain <OME>
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return b'<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root)
