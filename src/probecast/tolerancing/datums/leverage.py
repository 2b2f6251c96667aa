"""A datum's leverage: how much larger its errors become at the toleranced feature.

An error e between the two ends of a datum of length s tilts the frame by e/s. At a distance d from the datum's
middle, that moves a point by e d/s. The ratio d/s is the leverage.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.vectors import cross, norm, perpendiculars, reject
from probecast.shown_units import length_text

# An error across a datum that reaches the feature more than this many times larger is worth a warning.
LARGE_LEVERAGE = 2.0
_MOST_POINTS = 2000  # a sample of this many is enough to find the furthest


@dataclass(frozen=True)
class Lever:
    """A datum that constrains the rotation about the direction `pivot` through `middle`, over the length `span`."""

    datum: str
    middle: Floats
    pivot: Floats
    span: float


def lever(datum: str, points: Floats, pivot: Floats, direction: Floats) -> Lever:
    """The lever of `points` (n, 3) that stretch along `direction`."""
    return Lever(datum, points.mean(axis=0), pivot, float(np.ptp(points @ direction)))


def plane_levers(datum: str, points: Floats, normal: Floats) -> list[Lever]:
    """The two levers of a plane: along the longest direction of its `points` (n, 3), and across that."""
    flat = reject(points - points.mean(axis=0), normal)
    longest = np.linalg.eigh(flat.T @ flat)[1][:, 2]
    shortest = cross(normal, longest)
    return [lever(datum, points, shortest, longest), lever(datum, points, longest, shortest)]


def axis_levers(datum: str, points: Floats, direction: Floats) -> list[Lever]:
    """The two levers of an axis, which are equally long."""
    return [lever(datum, points, pivot, direction) for pivot in perpendiculars(direction)]


def leverage_warnings(
    levers: Iterable[Lever], feature: str, points: Floats, directions: Floats, *, located: bool
) -> list[str]:
    """A warning's text for each datum with a large leverage on the feature.

    Its `points` (n, 3) are judged along `directions` (m, 3). If they are not `located`, as under an
    orientation tolerance, the arm is the feature's own length and not its distance from the datum.
    """
    points = points[:: 1 + len(points) // _MOST_POINTS]
    by_datum: dict[str, list[Lever]] = {}
    for item in levers:
        by_datum.setdefault(item.datum, []).append(item)
    warnings = []
    for datum, own in by_datum.items():
        arms = [points - item.middle if located else 2 * (points - points.mean(axis=0)) for item in own]
        moves = [
            cross(item.pivot, arm) @ directions.T / item.span for item, arm in zip(own, arms, strict=True)
        ]
        ratio = np.linalg.norm(np.stack(moves, axis=1), ord=2, axis=(1, 2)).max()
        if ratio > LARGE_LEVERAGE:
            span = own[int(np.argmax([norm(move).max() for move in moves]))].span
            warnings.append(
                f"datum {datum!r} has a leverage of {ratio:.1f} on feature {feature!r}: it spans only "
                f"{length_text(span)}, and its tilt is carried over {length_text(ratio * span, '.4g')}; "
                "probe it over a greater length if it has one"
            )
    return warnings
