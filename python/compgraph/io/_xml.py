"""Text in XML, which has no way to write control characters and two others."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

_UNWRITABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")
_NONCHARACTERS = "\ufffe\uffff"
_STAND_INS = "\U0010fffe\U0010ffff"  # noncharacters too, but XML allows them


def without_controls(text: str) -> str:
    return _UNWRITABLE.sub("\ufffd", text)


def as_xml_text(text: str) -> str:
    """With the replacement character for each that XML forbids."""
    return re.sub(f"[{_NONCHARACTERS}]", "\ufffd", without_controls(text))


def parse_leniently(xml: str) -> Element:
    """Of the XML that GDAL writes, in which those two characters can stand.

    As for GDAL, a prefix is part of a name. ElementTree would move its declaration to the root,
    which GDAL does not copy.
    """
    allowed = xml.translate(str.maketrans(_NONCHARACTERS, _STAND_INS))
    tree, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = tree.start, tree.end
    parser.CharacterDataHandler = tree.data
    parser.Parse(without_controls(allowed), True)
    root = tree.close()
    back = str.maketrans(_STAND_INS, _NONCHARACTERS)
    for element in root.iter() if allowed != xml else ():
        element.text = element.text and element.text.translate(back)
        element.attrib = {key: value.translate(back) for key, value in element.attrib.items()}
    return root
