"""Small readers that the file formats share: for numbers, numbered lines and XML.

Each takes a description of where the text stood, so that an error can name the line at fault.
"""

import re
from math import isfinite, nan
from xml.etree.ElementTree import Element, ParseError

from almanacs.errors import AlmanacError

Line = tuple[int, str]


def numbered_lines(text: str) -> list[Line]:
    """The lines that are not blank, without trailing space."""
    return [
        (index, line.rstrip()) for index, line in enumerate(text.split("\n"), 1) if line.strip()
    ]


def number(text: str, where: str) -> float:
    """A finite number; Fortran's D exponent is allowed."""
    try:
        value = float(text.replace("D", "E").replace("d", "e"))
    except ValueError:
        value = nan
    # Python reads more than these formats write.
    if isfinite(value) and text.isascii() and "_" not in text:
        return value
    raise AlmanacError(
        f"{where}: expected a number, found {text.strip()[:40]!r}; the file is corrupt or cut short"
    )


def whole_number(text: str, where: str, most: int = 999_999_999) -> int:
    """From 0 to `most`; `where` starts the message if it is not."""
    value = number(text, where)
    if value != int(value) or not 0 <= value <= most:
        raise AlmanacError(
            f"{where}: expected a whole number from 0 to {most}, found {text.strip()!r}"
        )
    return int(value)


def parse_xml(text: str) -> Element:
    """The tree without namespaces. Entities are refused, never expanded."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip()))
    except DefusedXmlException:
        raise AlmanacError(
            "the XML declares entities, which are not expanded; remove them"
        ) from None
    except ParseError as error:
        raise AlmanacError(f"the XML is corrupt or cut short ({error})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def leaves(element: Element) -> dict[str, str]:
    """The text of each element without children, by tag."""
    return {leaf.tag: (leaf.text or "").strip() for leaf in element.iter() if len(leaf) == 0}
