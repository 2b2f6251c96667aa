"""How places lie around a circle, and directions that are spread over a sphere."""

import math

import numpy as np

from probecast.arrays import Floats

TURN = 2 * math.pi
# Points go all round unless their widest gap is nearly half a turn, or stands out from the others.
_OPEN_GAP, _OPEN_RATIO = math.radians(170), 3.0
_SMALL_GAP = math.radians(10)  # never an opening, however dense the other points are


def widest_gap(places: Floats, period: float = TURN) -> float:
    """The longest step between neighbours, all the way round."""
    places = np.sort(places)
    return float(np.diff(places, append=places[0] + period).max())


def spanned_arc(angles: Floats, closed: bool | None) -> tuple[float, float] | None:
    """The first and last angle of the arc that `angles` cover, or None for a whole turn.

    If `closed` is None, the gaps between the angles decide which it is.
    """
    angles = np.sort(angles)
    gaps = np.diff(angles, append=angles[0] + TURN)
    widest = int(np.argmax(gaps))
    if closed is None:
        closed = gaps[widest] < min(_OPEN_GAP, max(_OPEN_RATIO * np.sort(gaps)[-2], _SMALL_GAP))
    first = float(angles[widest] + gaps[widest])
    return None if closed else (first, first + TURN - float(gaps[widest]))


def on_sphere(z: Floats, azimuth: Floats) -> Floats:
    """Unit vectors (n, 3) from their heights and their angles about z."""
    across = np.sqrt(1 - z**2)
    return np.column_stack([across * np.cos(azimuth), across * np.sin(azimuth), z])


def spiral(z: Floats, first: float = 0.0) -> Floats:
    """Unit vectors (n, 3) at the heights `z`, each rotated from the one before by the golden angle.

    At evenly spaced heights they form a Fibonacci lattice, in which each stands for the same area.
    """
    return on_sphere(z, (np.arange(len(z)) + first) * math.pi * (3 - math.sqrt(5)))
