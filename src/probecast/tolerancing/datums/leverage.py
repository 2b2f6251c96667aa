"""How far a short datum's tilt is carried."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.vectors import norm, perpendiculars, reject

# An error across a datum that reaches the feature more than this many times larger is worth a warning.
LARGE_LEVERAGE = 2.0


@dataclass(frozen=True)
class Lever:
    """A datum that fixes the turn about `pivot` through `middle`, over a length of `span`."""

    datum: str
    middle: Floats
    pivot: Floats
    span: float


def lever(datum: str, points: Floats, pivot: Floats, direction: Floats) -> Lever:
    """The lever of `points` (n, 3) that stretch along `direction`."""
    return Lever(datum, points.mean(axis=0), pivot, float(np.ptp(points @ direction)))


def plane_levers(datum: str, points: Floats, normal: Floats) -> list[Lever]:
    flat = reject(points - points.mean(axis=0), normal)
    longest = np.linalg.eigh(flat.T @ flat)[1][:, 2]
    shortest = np.cross(normal, longest)
    return [lever(datum, points, shortest, longest), lever(datum, points, longest, shortest)]


def axis_levers(datum: str, points: Floats, direction: Floats) -> list[Lever]:
    return [lever(datum, points, pivot, direction) for pivot in perpendiculars(direction)]


def leverage_warnings(
    levers: Iterable[Lever], feature: str, points: Floats, directions: Floats, *, located: bool
) -> list[str]:
    """For `points` (n, 3) that are judged along `directions` (m, 3). Unless `located`, only their tilt counts."""
    worst: dict[str, tuple[float, float]] = {}
    for item in levers:
        moves = (
            np.cross(item.pivot, points - (item.middle if located else points.mean(axis=0))) @ directions.T
        )
        arm = float(norm(moves).max()) * (1 if located else 2)
        worst[item.datum] = max(worst.get(item.datum, (0.0, 0.0)), (arm / item.span, item.span))
    return [
        f"datum {datum!r} has a leverage of {ratio:.1f} on feature {feature!r}: it spans only {span:.3g} mm, and "
        f"its tilt is carried over {ratio * span:.3g} mm; probe the datum over a greater length if it has one"
        for datum, (ratio, span) in worst.items()
        if ratio > LARGE_LEVERAGE
    ]
