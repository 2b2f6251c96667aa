"""Whether a file says that its points are the centres of the stylus ball, and of what radius."""

import re

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.table import Table
from probecast.formats.table.cells import length_unit
from probecast.messages import Message, warning
from probecast.units import factor, quantity

_BALLS = ("probe", "tip", "stylus", "ball")
_TO_RADIUS = {"radius": 1.0, "diameter": 0.5}
# As in "Tip diameter [mm]: 3" and "probe radius 1.5 mm": the word, a unit, the number, and a unit.
_SIZE = re.compile(
    r"(?i)\b(?:probe|tip|stylus|ball)[ _]?(radius|diameter)\b[\s:=,;]*(?:[\[(](\w+)[\])])?[\s:=,;]*"
    r"(\d+(?:[.,]\d+)?)[\s,;]*([^\W\d]*)"
)
# Remarks such as "ball centres" and "compensation: off", but not their negations.
_CENTRES = re.compile(
    r"(?i)(?<!not )(?<!no )\b(?:ball|tip|probe|stylus)[ _-]?cent(?:re|er)s?\b(?![\s:=,;]*(?:no|false|off)\b)"
    r"|\buncompensated|\bnot compensated|\bcomp(?:ensat(?:ed|ion))?[\s:=,;]+(?:off|no|false)\b"
)
_COMPENSATED = re.compile(r"(?i)\bcomp(?:ensat(?:ed|ion))?[\s:=,;]+(?:on|yes|true)\b")


def ball_radii(table: Table, units: str) -> tuple[Floats | None, list[Message]]:
    """Each point's ball radius, or None unless the file says that the points are ball centres; and warnings.

    A file that gives only the radius, or only says "ball centres", draws a warning.
    """
    text = "\n".join(table.remarks)
    radii = _stated_radii(table, text, units)
    if _COMPENSATED.search(text):
        return None, []
    centres = bool(_CENTRES.search(text))
    if centres and radii is None:
        return None, [
            warning(
                "ball-radius-missing",
                "the file says that the points are ball centres, but gives no radius; set `probe_radius`",
            )
        ]
    if radii is None or not radii.any():
        return None, []
    if not centres:
        return None, [
            warning(
                "ball-centres-unstated",
                f"the file gives a ball radius of {radii[0]:g} mm, but does not say that the points are ball "
                "centres; if they are, set `probe_radius`",
            )
        ]
    return radii, []


def _stated_radii(table: Table, text: str, units: str) -> Floats | None:
    """Each point's ball radius in millimetres, from a column or else from the remarks in `text`."""
    for size, to_radius in _TO_RADIUS.items():
        column = table.find(*(f"{ball} {size}" for ball in _BALLS))
        if column is not None:
            radii = table.lengths(column, units) * to_radius
            if radii.min() < 0:
                raise table.error(int(radii.argmin()), f"the ball's {size} is negative")
            return radii
    stated = {
        quantity(number, units="mm")
        * factor(length_unit(before or after) or units)
        * (1.0 if size.lower() == "radius" else 0.5)
        for size, before, number, after in _SIZE.findall(text)
    }
    if len(stated) > 1 and _CENTRES.search(text):
        raise InputError("the remarks give several ball sizes; put each point's in a column `probe radius`")
    return np.full(len(table), min(stated)) if stated else None
