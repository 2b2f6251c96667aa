"""Circular and total run-out (ISO 1101): the range of an indicator's readings as the part turns."""

from typing import ClassVar, Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.angles import widest_gap
from probecast.geometry.vectors import dot
from probecast.tolerancing.association import is_surface
from probecast.tolerancing.characteristics.coaxiality import NO_AXIS
from probecast.tolerancing.deviations import Deviations, in_frame
from probecast.tolerancing.part import Part
from probecast.tolerancing.related import ASKEW, Related
from probecast.tolerancing.situation import degrees_between

# As shares of the radius: the step that starts a new section (1 mm always does), and a section's greatest width.
_STEP, _WIDEST = 0.02, 0.1
_FEWEST = 3
# Degrees. With gaps this wide, an eccentricity alone can be understated by more than 3 %.
_WIDE_GAP = 30.5


class Runout(Related):
    """Radial on a circle or cylinder, axial on a face, and along the normal on a cone."""

    takes_tolerance: ClassVar[bool] = True
    reads_faces: ClassVar[bool] = True
    may_be_own_datum: ClassVar[bool] = True

    type: Literal["circular-runout", "total-runout"]

    def deviations(self, part: Part) -> Floats:
        """The indicator's readings (runs, n), from an arbitrary zero."""
        frame = self.frame(part)
        way = part.once(("run-out", self.type, self.feature, self.datums), lambda: self._way(part))
        local = frame.coordinates(part.points(self.feature))
        if way == "axial":
            return local[:, :, 2]
        radii = np.sqrt(local[:, :, 0] ** 2 + local[:, :, 1] ** 2)
        if way == "radial":
            return radii
        cone = part.element(self.feature)
        half = (cone.angle / 2 * np.sign(dot(cone.direction, frame.axes[:, 2])))[:, None]
        return radii * np.cos(half) - local[:, :, 2] * np.sin(half)

    def values(self, part: Part) -> Floats:
        readings = self.deviations(part)
        order, starts = self.sections(part)
        if len(starts) == 1:
            return np.ptp(readings, axis=1)
        readings = readings[:, order]
        ranges = np.maximum.reduceat(readings, starts, axis=1) - np.minimum.reduceat(readings, starts, axis=1)
        return ranges.max(axis=1)

    def picture(self, part: Part) -> Deviations:
        readings = self.deviations(part)[0]
        return in_frame(part, self.feature, readings - readings.mean())  # an indicator's zero is arbitrary

    def sections(self, part: Part) -> tuple[Integers, Integers]:
        """The points' indices by section, and where each section starts among them."""
        return part.once(("sections", self.type, self.feature, self.datums), lambda: self._sections(part))

    def describe(self, part: Part) -> str:
        count = len(self.sections(part)[1])
        worst = f", worst of {count} sections" if count > 1 else ""
        return self.described(f"{self.type.removesuffix('-runout')} run-out, {self._way(part)}{worst}")

    def _way(self, part: Part) -> str:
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
        on_face = shape == "circle" and surface and np.abs(surface.normals @ frame.axes[0, 2]).min() > 0.9
        way = (
            "axial" if shape == "plane" or on_face else "normal to the cone" if shape == "cone" else "radial"
        )
        ways = np.eye(3)[2:] if way == "axial" else np.eye(3)[:2]
        self.check_leverage(part, part.points(self.feature), ways, located=way != "axial")
        return way

    def _sections(self, part: Part) -> tuple[Integers, Integers]:
        x, y, z = self.frame(part).coordinates(part.points(self.feature))[0].T
        radii, shape = np.hypot(x, y), part.shape(self.feature)
        levels = radii if shape == "plane" else z
        order, starts = np.argsort(levels), np.zeros(1, int)
        if self.type == "circular-runout" and shape != "circle":
            starts = np.flatnonzero(np.diff(levels[order], prepend=-np.inf) > min(_STEP * radii.mean(), 1.0))
            for section in np.split(levels[order], starts[1:]):
                if len(section) < _FEWEST or np.ptp(section) > _WIDEST * radii.mean():
                    raise InputError(
                        f"the points of feature {self.feature!r} do not lie in circles of {_FEWEST} or more about "
                        "the datum axis; probe it in sections, or use total-runout, which is never smaller"
                    )
        gap = np.degrees(max(map(widest_gap, np.split(np.arctan2(y, x)[order], starts[1:]))))
        surface = part.surface(self.feature)
        modelled = surface and surface.feature.form and surface.feature.form.smooth
        if gap > _WIDE_GAP and not modelled:
            part.warn(
                "runout-of-probed-points",
                f"the run-out is that of its probed points, which are up to "
                f"{gap:.0f}° apart; the surface's may be larger",
                feature=self.feature,
            )
        return order, starts
