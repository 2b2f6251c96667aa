"""What the standards' words in a QIF file mean: the name of the governing one, and the kinds and modifiers of sizes."""

import re
from typing import Literal

SIZES = {
    "Diameter": "diameter", "SphericalDiameter": "diameter", "Radius": "radius", "SphericalRadius": "radius",
    "Width": "width",
}  # fmt: skip
# ISO 14405-1's modifiers, each with its criterion.
DETERMINATIONS = {
    "LP": "two-point", "GG": "least-squares", "GX": "maximum-inscribed", "GN": "minimum-circumscribed",
    "GC": "minimum-zone",
}  # fmt: skip

_ASME = re.compile(r"\b(ASME|ANSI)|Y14", re.IGNORECASE)
_ISO = re.compile(r"\b(ISO|DIN|BS|JIS|GOST|EASC)", re.IGNORECASE)  # and the bodies that adopt its rules
# DIN 7167, and the note "ISO 14405 Ⓔ" that took its place.
_ENVELOPE = re.compile(r"DIN\D*7167(?!\d)|14405\S*\s*(Ⓔ|\(E\)|E\b)", re.IGNORECASE)


def rules_named(name: str) -> Literal["iso", "asme"] | None:
    """Whose rules a standard of this name has; None if that is not known."""
    return "asme" if _ASME.search(name) else "iso" if _ISO.search(name) else None


def gives_envelopes(name: str) -> bool:
    """Whether it gives every size an envelope requirement, though its other rules are ISO's."""
    return bool(_ENVELOPE.search(name))
