"""The shapes that a machined surface may have, for a feature of which nothing else is known.

A surface has a background of waves, whose variance falls with a power of their wavenumber. Often one shape
stands out of that: the lobes of a chuck, a taper, a bow, a twist, or a dent.

Each function takes places (n, 3) in an element's frame, and gives modes (k, n) at an arbitrary scale.
"""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.angles import TURN, spanned_arc, spiral
from probecast.geometry.element_frame import ElementFrame

HIGHEST_LOBES = 9  # the highest order that may stand out
_LOBES = np.arange(2, HIGHEST_LOBES + 1)
_SEVERAL_ORDERS = 0.25  # the odds that they all stand out, against those that one does
# The shortest waves of the background, which the dense samples must resolve.
_CIRCLE_ORDERS, _WALL_ORDERS = np.arange(2, 41), np.arange(13)
_ALONG_AXIS = np.array([0.0, 1.5, -1.5, 3.0, -3.0, 6.0, -6.0])  # radians over half of a wall's length
# For other shapes, in radians over half of the largest extent: how many wavenumbers, and their range.
_WAVES = {"line": (32, 1.5, 40.0), "plane": (96, 1.5, 12.0), "sphere": (96, 2.0, 10.0)}
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class Alternatives:
    """g shapes that may stand out, each of r modes."""

    modes: Floats  # (g, r, n)
    odds: Floats  # (g,), against the other regular shapes of the feature
    size: float = 1.0  # as a share of the feature's usual one


@dataclass(frozen=True)
class Shapes:
    """Each wave has the variance `density` × `wavenumbers`^(-p), for the spectrum's power p."""

    waves: Floats  # (k, n)
    wavenumbers: Floats
    density: Floats
    standouts: list[Alternatives]


def shapes_on(frame: ElementFrame, places: Floats, cells: Floats) -> Shapes:
    """The shapes at `places`, on the surface that `cells` cover evenly."""
    if frame.shape == "circle":
        return _of_circle(_angles(places, cells))
    if frame.shape in ("cylinder", "cone"):
        aspect = float(np.ptp(cells[:, 2])) / (2 * frame.radius)
        return _of_wall(_angles(places, cells), _within_one(places[:, 2], cells[:, 2]), aspect)
    dimensions = {"line": 1, "plane": 2, "sphere": 3}[frame.shape]
    middle = cells.mean(axis=0)
    offsets, spanning = (places - middle)[:, :dimensions], (cells - middle)[:, :dimensions]
    isotropic = offsets / np.linalg.norm(spanning, axis=1).max()
    waves, wavenumbers = _plane_waves(isotropic, *_WAVES[frame.shape])
    # The wavenumbers grow by equal factors, so each stands for a band that is as wide as itself.
    return Shapes(waves, wavenumbers, wavenumbers, _polynomial_standouts(offsets, spanning))


def dents(places: Floats, centres: Floats, width: float) -> Floats:
    """A bell of depth one at each centre, (g, n), which is `width` wide at half its depth."""
    squares = sum((centres[:, None, axis] - places[:, axis]) ** 2 for axis in range(3))
    bells: Floats = np.exp2(-4 * squares / width**2)
    return bells


def _angles(places: Floats, cells: Floats) -> Floats:
    """The angles about the axis. An arc of less than half a turn is stretched to that, to have as many waves."""
    angles: Floats = np.arctan2(places[:, 1], places[:, 0])
    arc = spanned_arc(np.arctan2(cells[:, 1], cells[:, 0]), None)
    if arc is None or arc[1] - arc[0] >= math.pi:
        return angles
    from_middle = (angles - (arc[0] + arc[1]) / 2 + math.pi) % TURN - math.pi
    return from_middle * math.pi / (arc[1] - arc[0])


def _within_one(values: Floats, spanning: Floats) -> Floats:
    """`values`, scaled so that `spanning` reach from -1 to 1."""
    scaled: Floats = 2 * (values - spanning.min()) / (np.ptp(spanning) or 1.0) - 1
    return scaled


def _cos_and_sin(phases: Floats) -> Floats:
    """(g, 2, n) from phases (g, n)."""
    return np.stack([np.cos(phases), np.sin(phases)], axis=1)


def _lobes(angles: Floats) -> list[Alternatives]:
    """Lobes of one order, or of all at once. None is favoured, so each is allowed for where the points miss it."""
    orders = _cos_and_sin(np.outer(_LOBES, angles))
    one = Alternatives(orders, np.full(len(_LOBES), 1 / len(_LOBES)))
    return [one, Alternatives(orders.reshape(1, -1, len(angles)), np.array([_SEVERAL_ORDERS]))]


def _of_circle(angles: Floats) -> Shapes:
    orders = np.repeat(_CIRCLE_ORDERS, 2).astype(float)
    waves = _cos_and_sin(np.outer(_CIRCLE_ORDERS, angles)).reshape(len(orders), -1)
    return Shapes(waves, orders, np.ones(len(orders)), _lobes(angles))


def _of_wall(angles: Floats, heights: Floats, aspect: float) -> Shapes:
    """Waves cos(m θ + κ z). Those that run straight along the axis have as much variance as the longest others."""
    orders, along = (each.ravel() for each in np.meshgrid(_WALL_ORDERS, _ALONG_AXIS))
    waves = _cos_and_sin(np.outer(orders, angles) + np.outer(along, heights)).reshape(2 * len(orders), -1)
    octaves = np.maximum(np.abs(along) / _ALONG_AXIS[1], 1.0)
    wavenumbers, density = np.maximum(orders, 2) * octaves, np.where(along == 0, 1.0, octaves / 2)
    # A wall that is shorter than it is wide has less room to change along its axis.
    size = math.sqrt(min(aspect, 1.0))
    taper_and_barrel = Alternatives(np.stack([heights, heights**2])[:, None], np.array([0.25, 0.25]), size)
    around = _cos_and_sin(np.outer([1, 2, 3], angles))
    bow_and_twists = around * np.stack([heights**2, heights, heights])[:, None]
    standouts = [
        *_lobes(angles),
        taper_and_barrel,
        Alternatives(bow_and_twists, np.array([0.25, 0.1, 0.05]), size),
    ]
    return Shapes(waves, np.repeat(wavenumbers, 2), np.repeat(density, 2), standouts)


def _plane_waves(offsets: Floats, count: int, lowest: float, highest: float) -> tuple[Floats, Floats]:
    """Waves (2 count, n) in directions that are spread evenly, and their wavenumbers."""
    index, wavenumbers = np.arange(count), np.geomspace(lowest, highest, count)
    directions: Floats = np.ones((count, 1))
    if offsets.shape[1] == 2:
        directions = np.column_stack([np.cos(_GOLDEN_ANGLE * index), np.sin(_GOLDEN_ANGLE * index)])
    elif offsets.shape[1] == 3:
        directions = spiral(2 * (index * math.sqrt(2) % 1) - 1)
    waves = _cos_and_sin((wavenumbers[:, None] * directions) @ offsets.T)
    return waves.reshape(2 * count, -1), np.repeat(wavenumbers, 2)


def _polynomial_standouts(offsets: Floats, spanning: Floats) -> list[Alternatives]:
    """Bow and twist, which are of degree two, and the higher degrees up to four. A plane may also be a plain dome."""
    if offsets.shape[1] == 2:  # a narrow face twists as much as a square one
        variances, axes = np.linalg.eigh(spanning.T @ spanning)
        offsets = offsets @ (axes / np.sqrt(variances)) @ axes.T
    odds = {2: 1.0, 3: 0.5, 4: 0.25}
    found = [Alternatives(_of_degree(offsets, degree)[None], np.array([own])) for degree, own in odds.items()]
    if offsets.shape[1] == 2:
        found.append(Alternatives(np.sum(offsets**2, axis=1)[None, None], np.array([0.5])))
    return found


def _of_degree(offsets: Floats, degree: int) -> Floats:
    """The monomials (r, n), weighted as in (u · v)^degree, so that their random sum prefers no direction."""
    monomials = []
    for axes in combinations_with_replacement(range(offsets.shape[1]), degree):
        orderings = math.factorial(degree) / math.prod(math.factorial(axes.count(axis)) for axis in set(axes))
        monomials.append(math.sqrt(orderings) * offsets[:, list(axes)].prod(axis=1))
    return np.array(monomials)
