"""The drift of a sample's position over a series of scans (Moroni, Syam and Petrò 2018).

A scan's residuals do not show it, since the fit follows the sample. So each scan's least-squares element is set
against that of the earliest scan with the same settings.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Element

_FEWEST_DOF = 2


@dataclass(frozen=True)
class PositionDrift:
    distances: (
        Floats  # (rows,): from the reference; a plane's is positive upward, and the others have no sign
    )
    u: float  # the standard deviation of a scan's height among those with the same settings
    dof: int


def position_drift(
    elements: Sequence[Element], times: Floats, factors: Mapping[str, Sequence[str]]
) -> PositionDrift | None:
    """Of the scans with these fitted `elements`; None if too few of them share their settings."""
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row in np.argsort(times, kind="stable").tolist():
        groups[tuple(levels[row] for levels in factors.values())].append(row)
    if (dof := len(elements) - len(groups)) < _FEWEST_DOF:
        return None
    distances, squares = np.zeros(len(elements)), 0.0
    for rows in groups.values():
        reference = elements[rows[0]]
        moves = np.array([_move(reference, elements[row]) for row in rows])
        signs = np.sign(moves[:, 2]) if reference.shape == "plane" else 1.0
        distances[rows] = signs * np.linalg.norm(moves, axis=1)
        squares += len(rows) * float(np.var(moves[:, 2]))
    return PositionDrift(distances, math.sqrt(squares / dof), dof)


def _move(reference: Element, element: Element) -> Floats:
    """How far the element's middle lies from the reference, without what is free along a plane or an axis."""
    move: Floats = element.point[0] - reference.point[0]
    if reference.shape == "sphere":
        return move
    along: Floats = (move @ reference.direction[0]) * reference.direction[0]
    return along if reference.shape == "plane" else move - along
