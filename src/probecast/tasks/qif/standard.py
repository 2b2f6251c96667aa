"""Whether ISO's or ASME's rules govern a QIF file."""

import re

from probecast.formats.qif.document import Document, NotEvaluable, text
from probecast.messages import Messages
from probecast.schema import Standard

_ASME = re.compile(r"\b(ASME|ANSI)|Y14", re.IGNORECASE)
_ISO = re.compile(r"\b(ISO|DIN|BS|JIS|GOST|EASC)", re.IGNORECASE)  # and the bodies that adopt its rules


def governing_standard(document: Document, messages: Messages) -> Standard:
    """The standard that the file names for its characteristics, or else ISO."""
    lists = document.root.find("Characteristics")
    try:
        standard = document.follow(lists, "FormalStandardId", "Standard")
        words = (
            text(standard, "Organization/*"),
            text(standard, "Designator"),
            text(lists, "FormalStandard/*"),
        )
        named = " ".join(word for word in words if word)
    except NotEvaluable as reason:
        raise NotEvaluable(f"the governing standard is not known, so give `standard`: {reason}") from None
    if _ASME.search(named):
        return "asme"
    if named and not _ISO.search(named):
        messages.warn(
            "qif-standard-unknown",
            f"the file's standard {named!r:.80} is not known, so ISO's rules are used; see `standard`",
        )
    return "iso"
