"""Characteristics whose zones may move: by what the datums leave free, and by the shift of a modified datum."""

import math
from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from probecast.geometry.vectors import cross, norm
from probecast.geometry.zone_fit.fit import HeldPoints, ZoneFit
from probecast.shown_units import length_text
from probecast.tolerancing.characteristic import Basis, Bias
from probecast.tolerancing.datums import Frame
from probecast.tolerancing.datums.shift import boundary_doubts, freedoms, unplaced_boundaries
from probecast.tolerancing.gauge import Gauge
from probecast.tolerancing.limits import is_within
from probecast.tolerancing.part import Part
from probecast.tolerancing.related import Related


class Movable(Related):
    """A characteristic whose value is the least over the motions that its gauge allows."""

    takes_modifiers: ClassVar[bool] = True
    only_oriented: ClassVar[bool] = False  # whether the datums give its zone a direction, but no place

    @abstractmethod
    def zones(self, part: Part, frame: Frame) -> list[HeldPoints]:
        """Its zones in the frame, with the points that they must hold."""

    def moves(self, part: Part) -> bool:
        """Whether its value depends on a fit of its zones."""
        return any(self.modifiers)

    def gauge(self, part: Part) -> Gauge:
        return Gauge(part, self.gauge_key, self.frame(part), self.modifiers, self.only_oriented)

    @property
    def gauge_key(self) -> Hashable:
        return self.own_key("gauge")

    def fit(self, part: Part) -> ZoneFit:
        return part.memo(self.gauge_key, lambda: self._checked(part, self._fit(part)))

    def _fit(self, part: Part) -> ZoneFit:
        gauge = self.gauge(part)
        return gauge.fit(self.zones(part, gauge.frame))

    def fitted_frame(self, part: Part) -> Frame:
        """The frame in which its zones lie, once they have moved."""
        return replace(self.frame(part), transform=self.fit(part).slid_frame)

    def _checked(self, part: Part, fit: ZoneFit) -> ZoneFit:
        """The fit, after a note on the measured part's datum shift."""
        if not (part.measured and any(self.modifiers) and np.isfinite(fit.width[0])):
            return fit
        gauge = self.gauge(part)
        if violation := gauge.violation(fit):
            part.warn(
                "datum-boundary-violated",
                f"datum {violation.datum} misses its boundary by {length_text(violation.excess, '.2g')}, so a gauge "
                "would not go on; it is held where it misses least, and gives no shift",
                subject=f"features.{violation.feature}",
            )
        for text in boundary_doubts(part, gauge.frame, self.modifiers):
            part.warn("datum-size-implausible", text)
        # What the datums leave free anyway is no part of the shift.
        before, after = gauge.frame.transform, fit.frame
        free = freedoms(gauge.frame.definition, (None,) * len(self.modifiers))
        step = before.axes[0] @ (after.origin - before.origin)[0]
        turn = before.axes[0] @ cross(before.axes[0], after.axes[0]).sum(axis=0) / 2
        shift = round(float(norm(step - free.translations.T @ (free.translations @ step))), 5)
        angle = round(math.degrees(float(norm(turn - free.rotations.T @ (free.rotations @ turn)))), 5)
        rotated = f", and rotates by {angle:f}°" if angle else ""
        part.note(
            "datum-shift",
            f"for {self.type} {self.subject}, the origin of {self.datum_text} shifts by {length_text(shift)}{rotated}",
        )
        return fit

    @property
    def subject(self) -> str:
        others = len(self.own_features) - 1
        return f"of {self.feature!r}" + (f" and {others} more" if others else "")

    @property
    def upper_limit(self) -> float | None:
        """The zone's stated width, which `limits` may give in place of a tolerance."""
        return self.tolerance if self.limits is None else self.limits[1]

    def passes(self, part: Part, margin: float = 0.0) -> bool:
        """Whether it has limits, and its measured value lies within them by this margin."""
        limits = self.specification(part)
        return limits is not None and is_within(float(self.values(part)[0]), limits, margin)

    def doubt(self, part: Part) -> str | None:
        if not any(self.modifiers):
            return None
        if violation := self.gauge(part).violation(self.fit(part)):
            return (
                f"check the size and the orientation of datum {violation.datum}; if its own tolerance allows them, "
                "give its `boundary` with that tolerance included"
            )
        frame = self.frame(part)
        unplaced = unplaced_boundaries(part, frame, self.modifiers)
        if not (unplaced or boundary_doubts(part, frame, self.modifiers)) or not self.passes(part):
            return None
        unshifted = self.model_copy()
        unshifted._modifiers = (None,) * len(self.modifiers)
        if unshifted.passes(part):
            return None
        remedy = (
            f"give datum {unplaced[0]!r} its `distance`"
            if unplaced
            else "check its datums' `size` and `boundary`"
        )
        return f"it conforms only by its datum shift, so {remedy}"

    def bias(self, part: Part) -> Bias:
        # The shift is used up at zero, which puts a kink of the other sense into the value.
        return "either" if any(self.modifiers) else super().bias(part)

    def rests_on(self, part: Part) -> Basis:
        basis = super().rests_on(part)
        if not self.moves(part):
            return basis
        return "fitted centres" if basis == "centres" else "extremes"
