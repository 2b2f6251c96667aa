"""Reasons to distrust a feature's fit that its uncertainty does not hold.

The uncertainty is that of small errors about the right element. It says nothing of a point that hit a chip, of
points of another shape, of ball centres or nominals that are taken for the surface, or of an axis or a plane that
the points do not settle.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.axis_choice import rival_angle
from probecast.geometry.element import FEWEST_POINTS, Element
from probecast.geometry.fitting import fit
from probecast.geometry.gross_points import SMALLEST_GROSS, GrossPoints, find_gross
from probecast.geometry.residuals import residuals
from probecast.geometry.vectors import norm, reject
from probecast.messages import Message, warning
from probecast.shown_units import length_text, point_text
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.surface import ROUND, Surface, is_track_on_face, known_axis

# The residuals' standard deviation over the feature's size. Above the first share it is large, unless it is
# below SMALLEST_GROSS, as on a sound micro-hole. Above the second it is large on any feature.
LARGE_SHARE, GROSS_SHARE = 0.01, 0.05
_WITHIN_MODEL = 3.0  # residuals up to this many times the stated form and roughness are expected
# mm. A circle's plane is in doubt if its possible tilt moves the points by more than this, which rivals a CMM's
# errors, and by more than this share of the form, which the decision sees in any case.
LARGEST_SHIFT, _SHIFT_SHARE = 0.001, 0.1
_FOLLOWS_WALL = (
    0.25  # the form is at least this share of the wall's slope times the heights, if it follows them
)
_ROUNDING, _NO_FORM = math.sqrt(3), 1e-9  # the range that rounding gives, in steps; and the least form, in mm
_MOST_NAMED = 5  # points in a message

Kind = Literal["gross-point", "shape", "plane", "axis", "file", "size"]


@dataclass(frozen=True)
class Doubt:
    kind: Kind
    message: Message  # a warning, as yet without its subject
    remedy: str  # a clause that tells the user what to do; "{}" stands for the feature
    gross: Integers | None = None  # the rows of the feature's gross points


def find_doubts(surface: Surface, kept: Integers | None = None) -> list[Doubt]:
    """What puts the surface's fit in doubt. `kept` are the rows that its outlier filter leaves; by default all."""
    return (
        []
        if surface.feature.perfect
        else _of_fit(surface, kept) + _of_file(surface) + doubts_of_model(surface.feature)
    )


def doubts_of_model(feature: Feature) -> list[Doubt]:
    """The doubts that the points lie on the model's faces that the feature names."""
    return [Doubt("file", *each) for each in feature.on_model.doubts] if feature.on_model else []


def _of_file(surface: Surface) -> list[Doubt]:
    """The doubts that the points are measured points of the surface at all."""
    feature, doubts = surface.feature, []
    if feature.may_be_centres:
        message = warning("points-in-doubt", "its points may be ball centres, and are not compensated")
        remedy = "give the ball's radius for {} as `probe_radius`, or 0 if the points are on the surface"
        doubts.append(Doubt("file", message, remedy))
    if feature.may_be_nominal:
        message = warning("points-in-doubt", "some or all of its points may be nominals")
        doubts.append(
            Doubt("file", message, "give {} its measured points alone, or do as its file's warning says")
        )
    elif feature.beside_deviations and _is_perfect(surface):
        text = "its points have no form error, and its file gives deviations beside them, so they may be nominals"
        remedy = "give {} its measured coordinates; if it has them, name them in `columns`"
        doubts.append(Doubt("file", warning("points-in-doubt", text), remedy))
    if feature.size_in_doubt:
        message = warning("points-in-doubt", "its size rests on a diameter that its form plot only prints")
        doubts.append(Doubt("size", message, "export the points of {} as text"))
    return doubts


def _is_perfect(surface: Surface) -> bool:
    """Whether the form is no more than the rounding of the coordinates, with enough points to show more."""
    feature = surface.feature
    has_spare = len(feature.points) > FEWEST_POINTS[feature.shape] + 1 and feature.shape != "point"
    return has_spare and bool(surface.element.form[0] <= max(_ROUNDING * feature.resolution, _NO_FORM))


def _of_fit(surface: Surface, kept: Integers | None) -> list[Doubt]:
    feature = surface.feature
    if feature.shape == "point":
        return []
    rows = np.arange(len(surface.points)) if kept is None else kept
    points, element = surface.points[rows], surface.element
    on_face, near = is_track_on_face(surface), known_axis(feature)

    def refit(some: Floats) -> Element:
        # A track on a face is read along its axis, and how round it was driven does not matter.
        if on_face:
            return fit("plane", some[None])
        found = surface.fit(some[None], "least-squares", start=element)
        is_sound = not found.failed[0] and _scatter(found, some) <= LARGE_SHARE * _size(found, some)
        # A point that lies very far off leaves a start from which the right element is not reached.
        options: dict[str, Any] = surface.constraints | {"near": near}
        return found if is_sound else fit(feature.shape, some[None], **options)

    if on_face or len(rows) < len(surface.points):
        element = refit(points)
    if element.failed[0]:
        return []
    stated = math.hypot(feature.form.sigma if feature.form else 0.0, feature.roughness or 0.0)
    doubts = []
    if gross := find_gross(element, points, refit, max(stated, feature.resolution / 2)):
        doubts.append(_gross(surface, gross, rows))
        rows, element = np.delete(rows, gross.rows), gross.element
        points = surface.points[rows]
    other = _off_plane(surface, element, rows) or _misfit(element, points, stated)
    if other is not None:  # the other points do not fit either, so nothing singles out the gross ones
        return [other]
    if ambiguous := _ambiguous(element, points, near):
        doubts.append(ambiguous)
    return doubts


def _scatter(element: Element, points: Floats) -> float:
    """The standard deviation of the residuals; zero if any such points lie on a perfect element."""
    freedom = len(points) - FEWEST_POINTS[element.shape]
    return math.sqrt(np.sum(residuals(element, points[None]) ** 2) / freedom) if freedom > 0 else 0.0


def _size(element: Element, points: Floats) -> float:
    """How far the points reach, or a round element's diameter if that is less."""
    reach = 2 * float(norm(points - points.mean(axis=0)).max())
    return min(reach, 2 * abs(element.radius[0])) if element.shape in ROUND else reach


def _gross(surface: Surface, gross: GrossPoints, rows: Integers) -> Doubt:
    own, shape = rows[gross.rows], gross.element.shape
    others = f"the {shape} through the other {len(rows) - len(own)} points"
    if len(own) == 1:
        place = point_text(surface.feature.points[own[0]])
        named = f"point {own[0] + 1}"
        text = f"{named}, at {place}, lies {length_text(gross.distances[0])} off {others}"
    else:
        named = f"points {_listed(own)}"
        text = f"{named} lie up to {length_text(gross.distances[0])} off {others}"
    remedy = f"probe {named} of {{}} again, or remove {'it' if len(own) == 1 else 'them'}"
    if len(gross.alike):
        alike = rows[gross.alike]
        text += f"; with so few points, point {_listed(alike, 'or')} may be at fault instead"
        remedy = f"probe points {_listed(np.append(own, alike))} of {{}} again"
    return Doubt("gross-point", warning("gross-point", text), remedy, own)


def _listed(rows: Integers, last: str = "and") -> str:
    """The first of the rows as point numbers, from 1, in words."""
    words = [str(row + 1) for row in np.sort(rows[:_MOST_NAMED])]
    if len(rows) > _MOST_NAMED:
        words.append(f"{len(rows) - _MOST_NAMED} more")
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def _misfit(element: Element, points: Floats, stated: float) -> Doubt | None:
    """The doubt that the points are of this shape at all. `stated` is the deviation that the task expects."""
    scatter, size = _scatter(element, points), _size(element, points)
    limit = max(LARGE_SHARE * size, min(SMALLEST_GROSS, GROSS_SHARE * size), _WITHIN_MODEL * stated)
    if scatter <= limit:
        return None
    text = (
        f"the residuals range over {length_text(element.form[0])}, "
        f"which is {100 * element.form[0] / size:.0f} % of the "
        f"feature's size, so the points may be of no {element.shape}, or of more than one surface"
    )
    return Doubt("shape", warning("residuals-large", text), "check the shape and the points of {}")


def _off_plane(surface: Surface, element: Element, rows: Integers) -> Doubt | None:
    """The doubt that a circle's points, at uneven heights, belong to one section.

    Heights that range over H can tilt the points' plane by about H / w, where w is their lesser width within it.
    Projecting them along that tilt moves them by H² / w.
    """
    feature, points = surface.feature, surface.points[rows]
    if element.shape != "circle" or feature.planar:
        return None
    axis, form = element.direction[0], element.form[0]
    offsets = points - points.mean(axis=0)
    heights, within = offsets @ axis, reject(offsets, axis)
    height = float(np.ptp(heights))
    narrowest = np.linalg.eigh(within.T @ within).eigenvectors[:, 1]
    if height**2 / np.ptp(within @ narrowest) <= max(LARGEST_SHIFT, _SHIFT_SHARE * form):
        return None
    farthest = rows[np.abs(heights - np.median(heights)).argmax()] + 1
    text = f"the points lie at heights that differ by {length_text(height)} (point {farthest} most)"
    if feature.normal is None:
        text += ", so their own plane may not be the circle's"
        remedy = "give the axis of {} as `normal`, or its points' normals, or fit it as a cylinder"
    else:
        # In a known plane, heights matter only where the radius changes with them. On a thread it does not.
        change = abs(float(np.mean(surface.normals @ axis))) * height
        if change <= LARGEST_SHIFT or form < _FOLLOWS_WALL * change:
            return None
        text += " on a wall that leans, so they belong to circles of different sizes"
        remedy = "probe {} at one height, or fit it as a cone or a sphere"
    return Doubt("plane", warning("points-off-plane", text), remedy)


def _ambiguous(element: Element, points: Floats, near: Floats | None) -> Doubt | None:
    if (angle := rival_angle(element, points, near)) is None:
        return None
    axis = ", ".join(f"{value:.2f}" for value in element.direction[0].round(2) + 0.0)
    text = (
        f"the axis is taken along ({axis}), but another {element.shape}, whose axis is turned by "
        f"{math.degrees(angle):.0f}°, fits the points about as well"
    )
    remedy = "probe {} at more points"
    if near is None:
        remedy = "give the axis of {} roughly as `normal`, or its points' normals, or probe a further level"
    return Doubt("axis", warning("axis-ambiguous", text), remedy)


def warning_of(doubt: Doubt, without: str = "") -> Message:
    """The doubt's whole warning. `without` gives values without the gross points, as in "the diameter is 2 mm"."""
    text = doubt.message.text
    if doubt.gross is not None:
        it, are = ("it", "It is") if len(doubt.gross) == 1 else ("them", "They are")
        text += f". {are} kept in the result" + (f"; without {it}, {without}" if without else "")
    remedy = doubt.remedy.format("the feature")
    return replace(doubt.message, text=f"{text}. {remedy[0].upper()}{remedy[1:]}")
