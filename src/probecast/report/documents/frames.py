"""A feature control frame as HTML. Its symbols (ISO 1101) are drawn, since many fonts lack them."""

import re
from collections.abc import Sequence

from markupsafe import Markup, escape


def _circle(radius: float) -> str:
    return f"M{8 - radius} 8a{radius} {radius} 0 1 0 {2 * radius} 0a{radius} {radius} 0 1 0 {-2 * radius} 0"


# SVG paths in a square of 16.
_SYMBOLS = {
    "straightness": "M1 8H15",
    "flatness": "M1 12L5 4H15L11 12Z",
    "roundness": _circle(5.5),
    "cylindricity": f"{_circle(3.7)}M1.5 14L6.5 1M9.5 15L14.5 2",
    "line-profile": "M1.5 11a6.5 6.5 0 0 1 13 0",
    "profile": "M1.5 11a6.5 6.5 0 0 1 13 0Z",
    "parallelism": "M3 14L8 2M8 14L13 2",
    "perpendicularity": "M2 13H14M8 13V2",
    "angularity": "M14 13H2L13 4",
    "position": f"{_circle(4.2)}M1 8H15M8 1V15",
    "coaxiality": _circle(6) + _circle(3),
    "concentricity": _circle(6) + _circle(3),
    "symmetry": "M4 4H12M1 8H15M4 12H12",
    "circular-runout": "M4 14L12 2M7.5 4.5L12 2L11.5 7",
    "total-runout": "M6 2L1 14H9L14 2M3 4.5L6 2L6.5 6M11 4.5L14 2L14.5 6",
}


def frame_html(kind: str, compartments: Sequence[str]) -> Markup:
    """The frame of a characteristic of this type. The users' names in it stay text."""
    symbol = escape(kind)
    if kind in _SYMBOLS:
        drawn = Markup('<svg viewBox="0 0 16 16" role="img" aria-label="{}"><path d="{}"/></svg>')
        symbol = drawn.format(kind, _SYMBOLS[kind])
    # A modifier such as (M) gets its circle.
    texts = (Markup(re.sub(r" ?\(([MLPTU])\)", r"<i>\1</i>", str(escape(text)))) for text in compartments)
    cells = Markup().join(Markup("<span>{}</span>").format(cell) for cell in (symbol, *texts))
    return Markup('<span class="frame">{}</span>').format(cells)
