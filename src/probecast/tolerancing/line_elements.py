"""Forms that hold for each line of a surface (ISO 1101): the roundness of a wall, and straightness in one direction.

Scattered points lie on no such lines. They are cut into slices, whose form is never less than that of a line.
"""

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.element import FEWEST_POINTS, Criterion
from probecast.geometry.residuals import residuals
from probecast.geometry.vectors import along, cross, perpendiculars, reject, unit
from probecast.tolerancing.median_line import sections_of
from probecast.tolerancing.part import Part

SLICES_OVERSTATE = (
    "probe it line by line, since a slice of scattered points also holds the form across the lines"
)
_FEWEST_IN_SLICE, _MOST_SLICES = 36, 24  # so many scattered points seldom miss a sixth of a line
_SAME_LINE = (
    0.01  # of the surface's width: points that are further apart across the lines are on different ones
)
_FEWEST_ON_LINE = 3
_THIN = 0.1  # of the radius: a section that is thicker is a slice, and no ring


def are_rings(part: Part, name: str) -> bool:
    """Whether the wall was probed in circles."""
    wall, radius = sections_of(part, name), float(part.element(name).radius[0])
    return all(np.ptp(wall.heights[rows]) <= _THIN * radius for rows in wall.sections)


def worst_roundness(part: Part, name: str, criterion: Criterion) -> Floats:
    """The largest roundness (runs,) of the sections, each seen along the least-squares axis.

    On a cone, each point first slides along its generating line to the section's mean height.
    """
    element, points, forms = part.element(name), part.points(name), []
    axis = element.direction[:, None]
    heights = along(points, element.point, element.direction)[:, :, None]
    across = points - element.point[:, None] - heights * axis
    slopes = np.tan(element.angle / 2)[:, None, None] * unit(across)
    for number, rows in enumerate(sections_of(part, name).sections):
        if len(rows) <= FEWEST_POINTS["circle"]:
            raise InputError(
                f"a section of feature {name!r} has {len(rows)} points; roundness needs four or more"
            )
        above = heights[:, rows] - heights[:, rows].mean(axis=1, keepdims=True)
        section, key = across[:, rows] - above * slopes[:, rows], ("section", name, number, criterion)
        forms.append(part.fitted(key, "circle", section, criterion, direction=element.direction).form)
    worst: Floats = np.max(forms, axis=0)
    return worst


def slices(levels: Floats) -> tuple[Integers, Integers]:
    """The order of the levels, and where each of some equally full slices starts."""
    count = min(max(len(levels) // _FEWEST_IN_SLICE, 1), _MOST_SLICES)
    return np.argsort(levels), np.arange(count) * len(levels) // count


def lines_of(part: Part, name: str, direction: Floats) -> tuple[list[Integers], bool]:
    """The points of each line in this direction on a plane or a wall, and whether those are only slices."""

    def choose() -> tuple[list[Integers], bool]:
        shape, element = part.require(name, "plane", "cylinder", "cone"), part.element(name)
        offsets, axis = part.points(name)[0] - element.point[0], element.direction[0]
        if (abs(direction @ axis) > 0.5) == (shape == "plane"):
            raise InputError(f"no straight line of feature {name!r} runs in this direction", key="along")
        if shape == "plane":
            levels = offsets @ unit(cross(axis, direction))
        else:
            # The angles start in their widest gap, so that no line is cut in two.
            angles = np.arctan2(*(offsets @ each for each in perpendiculars(axis)))
            ordered = np.sort(angles)
            gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
            levels = (angles - ordered[gaps.argmax()] - gaps.max() / 2) % (2 * np.pi)
        order, near = np.argsort(levels), _SAME_LINE * (np.ptp(levels) if shape == "plane" else 2 * np.pi)
        lines: list[Integers] = np.split(order, np.flatnonzero(np.diff(levels[order]) > near) + 1)
        kept = [rows for rows in lines if len(rows) >= _FEWEST_ON_LINE]
        if len(kept) == len(lines) and all(np.ptp(levels[rows]) <= near for rows in lines):
            return lines, False
        return np.split(order, slices(levels)[1][1:]), True

    return part.once(("lines", name, tuple(direction)), choose)


def worst_straightness(part: Part, name: str, direction: Floats, criterion: Criterion) -> Floats:
    """The largest straightness (runs,) of the lines, from the points' deviations off the least-squares surface."""
    lines, element, points = lines_of(part, name, direction)[0], part.element(name), part.points(name)
    is_plane = element.shape == "plane"
    run = unit(reject(direction, element.direction)) if is_plane else element.direction
    places = along(points, element.point, run)
    unrolled = np.stack([places, residuals(element, points), np.zeros_like(places)], axis=2)
    forms = [
        part.fitted(
            ("line", name, tuple(direction), number, criterion),
            "line",
            unrolled[:, rows],
            criterion,
            normal=np.eye(3)[1],
        ).form
        for number, rows in enumerate(lines)
    ]
    worst: Floats = np.max(forms, axis=0)
    return worst
