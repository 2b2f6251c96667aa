"""A first alignment in the degrees of freedom that the datums leave free, from which the exact fit starts.

A frame's free axes are arbitrary, so the features may lie anywhere and at any angle from their nominals.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.transform import Transform, nearest_rotation
from probecast.geometry.vectors import cross, dot, perpendiculars, unit
from probecast.geometry.zone_fit.fit import Freedoms

_ANGLES = 721  # in each of three ever finer scans of the rotation about z
_CLEARLY = 0.1  # the view from the other side is taken if it leaves less than this share of the squares
_UPSIDE_DOWN = np.diag([1.0, -1.0, -1.0])


@dataclass(frozen=True)
class Anchor:
    """Points of a measured feature, and the nominal place that they should come near."""

    points: Floats  # (n, 3), in the frame
    place: Floats  # (3,) or (n, 3)
    directions: Floats  # (d, 3): along which the place is given
    axis: Floats | None = None  # the measured axis or normal, in the frame


def align(anchors: Sequence[Anchor], free: Freedoms, *, may_turn_over: bool) -> tuple[Transform, bool]:
    """Where the nominals' frame lies in the datum frame, by least squares, and whether it was turned over.

    If it `may_turn_over`, the nominals may be drawn as seen from either end of z.
    """
    # One row for each point and each of its directions: direction · (R point + t - place) should be zero.
    points = np.vstack([np.repeat(each.points, len(each.directions), axis=0) for each in anchors])
    directions = np.vstack([np.tile(each.directions, (len(each.points), 1)) for each in anchors])
    wanted = np.concatenate(
        [((each.place + 0 * each.points) @ each.directions.T).ravel() for each in anchors]
    )
    by_translation = directions @ free.translations.T
    inverse = np.linalg.pinv(by_translation, 1e-9)

    def solved(start: Floats, spin: Floats | None) -> tuple[float, Transform]:
        """The sum of squares and the transform, with the best rotation about `spin` after the rotation `start`."""
        rotation = start
        if spin is not None:
            turned = points @ start.T
            upright = np.outer(turned @ spin, spin)
            terms = np.column_stack(
                [dot(directions, part) for part in (turned - upright, cross(spin, turned), upright)]
            )
            terms[:, 2] -= wanted
            rotation = _about(spin, _best_angle(terms - by_translation @ (inverse @ terms))) @ start
        misses = dot(directions, points @ rotation.T) - wanted
        amounts = -inverse @ misses
        misses = misses + by_translation @ amounts
        return float(misses @ misses), Transform(-rotation.T @ (amounts @ free.translations), rotation)

    if len(free.rotations) == 3:
        starts = [solved(*each) for each in _free_starts(anchors, free)]
        _, best = min(starts, key=lambda found: found[0])
        return best, False
    spin = free.rotations[0] if len(free.rotations) == 1 else None
    squares, upright = solved(np.eye(3), spin)
    if may_turn_over and spin is not None:
        other_squares, turned_over = solved(_UPSIDE_DOWN, spin)
        if other_squares < _CLEARLY * squares - 1e-12:
            return turned_over, True
    return upright, False


def _free_starts(anchors: Sequence[Anchor], free: Freedoms) -> list[tuple[Floats, Floats | None]]:
    """For a part that is free to tilt: rotations to start from, each with the axis that is left to rotate about."""
    with_axis = [each for each in anchors if each.axis is not None and len(each.directions) < 3]
    if not with_axis:
        points = np.vstack([each.points for each in anchors])
        places = np.vstack([each.place + 0 * each.points for each in anchors])
        if len(free.translations):
            points, places = points - points.mean(axis=0), places - places.mean(axis=0)
        return [(nearest_rotation(places.T @ points), None)]
    # Holes keep their own direction: a tilt would foreshorten the pattern, and so hide an error of its pitch.
    nominals = np.array(
        [cross(*each.directions) if len(each.directions) == 2 else each.directions[0] for each in with_axis]
    )
    axes = np.array([each.axis for each in with_axis])[np.abs(nominals @ nominals[0]) > 1 - 1e-9]
    mean = unit(np.sign(axes @ axes[0]) @ axes)
    return [(_basis(nominals[0]).T @ _basis(sense * mean), nominals[0]) for sense in (1, -1)]


def _basis(third: Floats) -> Floats:
    return np.array([*perpendiculars(third), third])


def _about(axis: Floats, angle: float) -> Floats:
    """The matrix of a rotation about a unit vector (Rodrigues)."""
    upright = np.outer(axis, axis)
    rotation: Floats = (
        upright + np.cos(angle) * (np.eye(3) - upright) + np.sin(angle) * cross(axis, np.eye(3)).T
    )
    return rotation


def _best_angle(terms: Floats) -> float:
    """The angle θ with the least |terms · (cos θ, sin θ, 1)|²."""
    triangle = np.linalg.qr(terms)[1]
    best, reach = 0.0, np.pi
    for _ in range(3):
        angles = best + np.linspace(-reach, reach, _ANGLES)
        squares = np.square(triangle @ [np.cos(angles), np.sin(angles), np.ones(_ANGLES)]).sum(axis=0)
        best, reach = float(angles[squares.argmin()]), 2 * reach / (_ANGLES - 1)
    return best
