"""Circular and total run-out (ISO 1101): the range of an indicator's readings as the part rotates."""

from typing import ClassVar, Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.angles import widest_gap
from probecast.geometry.vectors import dot
from probecast.tolerancing.association import is_surface
from probecast.tolerancing.characteristics.coaxiality import NO_AXIS
from probecast.tolerancing.deviations import Deviations, in_frame
from probecast.tolerancing.limits import is_within
from probecast.tolerancing.line_elements import SLICES_OVERSTATE, slices
from probecast.tolerancing.part import Part
from probecast.tolerancing.related import ASKEW, Related
from probecast.tolerancing.situation import degrees_between

# The direction in which the indicator reads.
Reading = Literal["radial", "axial", "conical"]
_READING_NAMES: dict[Reading, str] = {"radial": "radial", "axial": "axial", "conical": "normal to the cone"}

# A step along the surface starts a new section if it exceeds this share of the radius, or this length in mm.
_STEP, _LONGEST_STEP = 0.02, 1.0
_WIDEST = 0.1  # a section's greatest width, as a share of the radius
_FEWEST = 3  # points in a section
_ALONG_AXIS = 0.9  # a circle lies on a face if all its normals have this cosine with the datum axis
# Degrees. With gaps this wide, an eccentricity alone can be understated by more than 3 %.
_WIDE_GAP = 30.5
_OPEN_ARC = 170.0  # degrees: a gap from which the points are taken to span an arc


class Runout(Related):
    """The range of the readings about the datum axis: in the worst section, or for total run-out over all.

    The indicator reads radially on a circle or cylinder, axially on a face, and along the normal on a cone.
    """

    takes_tolerance: ClassVar[bool] = True
    reads_faces: ClassVar[bool] = True
    may_be_own_datum: ClassVar[bool] = True

    type: Literal["circular-runout", "total-runout"]

    def deviations(self, part: Part) -> Floats:
        """The indicator's readings (runs, n), from an arbitrary zero."""
        frame = self.frame(part)
        reading = self._reading(part)
        local = frame.coordinates(part.points(self.feature))
        if reading == "axial":
            return local[:, :, 2]
        radii: Floats = np.sqrt(local[:, :, 0] ** 2 + local[:, :, 1] ** 2)
        if reading == "radial":
            return radii
        cone = part.element(self.feature)
        half_angle = (cone.angle / 2 * np.sign(dot(cone.direction, frame.axes[:, 2])))[:, None]
        along_normal: Floats = radii * np.cos(half_angle) - local[:, :, 2] * np.sin(half_angle)
        return along_normal

    def values(self, part: Part) -> Floats:
        readings = self.deviations(part)
        order, starts = self.sections(part)
        if len(starts) == 1:
            whole: Floats = np.ptp(readings, axis=1)
            return whole
        readings = readings[:, order]
        ranges = np.maximum.reduceat(readings, starts, axis=1) - np.minimum.reduceat(readings, starts, axis=1)
        worst: Floats = ranges.max(axis=1)
        return worst

    def picture(self, part: Part) -> Deviations:
        readings = self.deviations(part)[0]
        return in_frame(part, self.feature, readings - readings.mean())  # an indicator's zero is arbitrary

    def sections(self, part: Part) -> tuple[Integers, Integers]:
        """The points' indices by section, and where each section starts among them."""
        return part.once(self.own_key("sections"), lambda: self._sections(part))

    def describe(self, part: Part) -> str:
        count = len(self.sections(part)[1])
        worst = f", worst of {count} sections" if count > 1 else ""
        if self._is_sliced(part):
            worst = f", worst of {count} slices, as its points lie in no circles"
        direction = _READING_NAMES[self._reading(part)]
        return self.described(part, f"{self.type.removesuffix('-runout')} run-out, {direction}{worst}")

    def _is_on_model(self, part: Part) -> bool:
        """Whether its points are those of a cloud that fell on a model's face, and so lie anyhow."""
        surface = part.surface(self.feature)
        return surface is not None and surface.feature.on_model is not None

    def _is_sliced(self, part: Part) -> bool:
        self.sections(part)
        return self.own_key("sliced") in part.setup.choices

    def doubt(self, part: Part) -> str | None:
        limits = self.specification(part)
        if self._is_sliced(part) and limits and not is_within(float(self.values(part)[0]), limits):
            return SLICES_OVERSTATE
        return None

    def _reading(self, part: Part) -> Reading:
        return part.once(self.own_key("reading"), lambda: self._choose_reading(part))

    def _choose_reading(self, part: Part) -> Reading:
        """The direction of the indicator. Refuses a feature or datums that have no run-out."""
        frame, surface = self.frame(part), part.surface(self.feature)
        if self.type == "total-runout":
            shape = part.require(self.feature, "cylinder", "plane", "circle")
        else:
            shape = part.require(self.feature, "circle", "cylinder", "plane", "cone")
        if not is_surface(part, self.feature):
            raise InputError(
                f"run-out is read on a surface, and feature {self.feature!r} is derived from others"
            )
        if not frame.definition.has_axis:
            raise frame.definition.refusal(NO_AXIS)
        if (angle := degrees_between(part.element(self.feature).direction, frame.axes[:, 2])) > ASKEW:
            raise InputError(f"feature {self.feature!r} is tilted by {angle:.0f}° from the datum axis")
        on_face = (
            shape == "circle"
            and surface is not None
            and np.abs(surface.normals @ frame.axes[0, 2]).min() > _ALONG_AXIS
        )
        if shape == "plane" or on_face:
            self.check_leverage(part, part.points(self.feature), np.eye(3)[2:], located=False)
            return "axial"
        self.check_leverage(part, part.points(self.feature), np.eye(3)[:2])
        return "conical" if shape == "cone" else "radial"

    def _sections(self, part: Part) -> tuple[Integers, Integers]:
        """Split the measured points into circles about the datum axis: by height, or on a face by radius."""
        x, y, z = self.frame(part).coordinates(part.points(self.feature))[0].T
        radii, shape = np.hypot(x, y), part.shape(self.feature)
        levels = radii if shape == "plane" else z
        order: Integers = np.argsort(levels)
        starts: Integers = np.zeros(1, int)
        if self.type == "circular-runout" and shape != "circle":
            step = min(_STEP * radii.mean(), _LONGEST_STEP)
            found = _split(levels, step, _WIDEST * radii.mean())
            if found is None and shape != "plane":
                # Circles may lie closer than that, as a short wall's dense samples do, if each is sharply
                # apart from the next. A tilt to the datum axis would blur them, so the wall's own axis is taken.
                levels = part.points(self.feature)[0] @ part.element(self.feature).direction[0]
                step = min(step, np.diff(np.sort(levels)).max() / 3)
                found = _split(levels, step, step)
            if found is None and self._is_on_model(part):
                found = slices(levels)
                part.once(self.own_key("sliced"), lambda: True)
            if found is None:
                raise InputError(
                    f"the points of feature {self.feature!r} do not lie in circles of {_FEWEST} or more about "
                    "the datum axis; probe it in sections, or use total-runout, which is never smaller"
                )
            order, starts = found
        gap = np.degrees(max(map(widest_gap, np.split(np.arctan2(y, x)[order], starts[1:]))))
        surface = part.surface(self.feature)
        modelled = surface and surface.feature.form and surface.feature.form.smooth
        # An inferred form fills the gaps of a whole turn, but does not reach beyond an arc.
        accounted = surface and surface.feature.form_choice and gap < _OPEN_ARC
        if gap > _WIDE_GAP and not (modelled or accounted):
            part.warn(
                "runout-of-probed-points",
                f"the run-out is that of its probed points, which are up to "
                f"{gap:.0f}° apart; the surface's may be larger",
                feature=self.feature,
            )
        return order, starts


def _split(levels: Floats, step: float, widest: float) -> tuple[Integers, Integers] | None:
    """The order of the levels, and where a `step` starts a section. None if one is too wide or too sparse."""
    order = np.argsort(levels)
    starts = np.flatnonzero(np.diff(levels[order], prepend=-np.inf) > step)
    sections = np.split(levels[order], starts[1:])
    if any(len(section) < _FEWEST or np.ptp(section) > widest for section in sections):
        return None
    return order, starts
