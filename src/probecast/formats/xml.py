"""The one XML loader: no entities, no outside references, and limits on size and nesting."""

from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from probecast.errors import InputError
from probecast.files import decode

MAX_XML_BYTES = 256_000_000
MAX_XML_ELEMENTS = 5_000_000
MAX_XML_DEPTH = 100


class _LimitedBuilder(TreeBuilder):
    depth = 0
    count = 0

    def start(self, tag: Any, attrs: Any, /) -> Any:
        self.depth += 1
        self.count += 1
        if self.depth > MAX_XML_DEPTH:
            raise InputError(f"the XML is nested deeper than the limit of {MAX_XML_DEPTH} levels")
        if self.count > MAX_XML_ELEMENTS:
            raise InputError(f"the XML has more than the limit of {MAX_XML_ELEMENTS} elements")
        return super().start(tag, attrs)

    def end(self, tag: Any, /) -> Any:
        self.depth -= 1
        return super().end(tag)


def parse_xml(data: bytes, place: object) -> Element:
    """The root element. Comments are dropped, and the text on their two sides is joined.

    `place` starts every error message.
    """
    if len(data) > MAX_XML_BYTES:
        raise InputError(f"the XML is larger than the limit of {MAX_XML_BYTES / 1e6:g} MB", file=place)
    # Counting the tags is quicker than building the elements up to the limit.
    if (
        b"\0" not in data[:4]
        and data.count(b"<") - sum(map(data.count, (b"</", b"<!", b"<?"))) > MAX_XML_ELEMENTS
    ):
        raise InputError(f"the XML has more than the limit of {MAX_XML_ELEMENTS} elements", file=place)
    try:
        try:
            return _parse(data)
        except (InputError, DefusedXmlException):
            raise
        except (ParseError, LookupError, ValueError):
            # Editors save in another encoding than the declaration says, or put blank lines before it.
            return _parse(decode(data).lstrip())
    except InputError as error:
        raise InputError(f"{error}", file=place) from None
    except DefusedXmlException:
        raise InputError("the XML declares entities, which are not read", file=place) from None
    except (ParseError, ValueError) as error:
        cut = "; the file may be cut short" if getattr(error, "code", 0) in (3, 5) else ""
        raise InputError(f"not well-formed XML ({error}){cut}", file=place) from None


def _parse(source: bytes | str) -> Element:
    parser = XMLParser(target=_LimitedBuilder())
    parser.feed(source)
    root: Element = parser.close()
    return root


def local_name(element: Element) -> str:
    """The tag without its namespace."""
    return element.tag.rpartition("}")[2]
