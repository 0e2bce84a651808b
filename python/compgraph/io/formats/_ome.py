"""The XML of an OME-TIFF."""

from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from .._details import Storage
from .._info import METRES, ImageInfo, omitting, with_frame_interval, with_size
from .._xml import as_xml_text
from ._protocol import Feature
from ._tiff_layout import OME

_UNITS = {"um": "µm", "inch": "in"}


def _pixels(root: ElementTree.Element) -> ElementTree.Element:
    pixels = root.find("{*}Image/{*}Pixels")
    if pixels is None:
        raise ValueError("its OME metadata describes no image")
    return pixels


def describe(info: ImageInfo, xml: str) -> ImageInfo:
    root = ElementTree.fromstring(xml)
    if root.find("{*}BinaryOnly") is not None:  # the metadata is in another file
        return omitting(info, "companion OME metadata")
    pixels = _pixels(root)
    sizes = {
        letter: (pixels.get(f"PhysicalSize{letter}"), pixels.get(f"PhysicalSize{letter}Unit", "µm"))
        for letter in "ZYX"
    }
    names = tuple(channel.get("Name", "") for channel in pixels.findall("{*}Channel"))
    info = with_frame_interval(info, pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit"))
    return replace(
        OME.on(with_size(info, sizes), xml),
        channel_names=names if any(names) and len(names) == info.channels else None,
    )


def metadata(info: ImageInfo, space: str) -> dict[str, Any]:
    """What tifffile takes to write the XML. It is given no text, which it may not escape."""
    found: dict[str, Any] = {}
    if info.spacing is not None and info.unit in METRES:
        for letter, size in zip(space, info.spacing, strict=True):
            found[f"PhysicalSize{letter}"] = size
            found[f"PhysicalSize{letter}Unit"] = _UNITS.get(info.unit, info.unit)
    if (seconds := Storage.of(info).frame_interval) and "T" in info.axes:
        found |= {"TimeIncrement": seconds, "TimeIncrementUnit": "s"}
    return found


def _graft(original: str, written: ElementTree.Element) -> ElementTree.Element | None:
    """The original XML's first image, pointing at the pixels just written, if it fits them."""
    root, new = ElementTree.fromstring(original), _pixels(written)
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
    return root


def completed(written: str, info: ImageInfo) -> tuple[bytes, set[str]]:
    """tifffile's XML with the image's own and its channels' names; and which of those it keeps."""
    root, kept = ElementTree.fromstring(written), set[str]()
    if (own := OME.of(info)) and (grafted := _graft(own, root)) is not None:
        root, kept = grafted, {OME.name}
    channels, names = _pixels(root).findall("{*}Channel"), info.channel_names or ()
    if len(channels) == len(names):
        for channel, name in zip(channels, names, strict=True):
            if name or "Name" in channel.attrib:
                channel.set("Name", as_xml_text(name))
        kept |= {Feature.CHANNEL_NAMES} if all(as_xml_text(n) == n for n in names) else set()
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():  # readers look for a plain <OME>
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return b'<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root), kept
